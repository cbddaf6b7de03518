"""Waits with a timeout. Unlike `asyncio.wait_for` on Python 3.11, it never loses a cancellation."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import TypeVar

_Result = TypeVar("_Result")


async def within(timeout_s: float, step: Awaitable[_Result]) -> _Result:
    """Return the step's result, or raise TimeoutError."""
    async with asyncio.timeout(timeout_s):
        return await step


async def wait_for(event: asyncio.Event, timeout_s: float) -> None:
    """Wait until the event is set or `timeout_s` has passed. A timeout raises nothing."""
    with suppress(TimeoutError):
        await within(timeout_s, event.wait())
