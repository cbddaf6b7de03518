"""Asks a public JSON service at the pace that it allows, and asks again while it is busy."""

import asyncio
import json
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import aiohttp
from yarl import URL

from monitor.base.errors import StreamError
from monitor.jobs.enrich.settings import SERVICES
from monitor.sources.http.failures import as_stream_errors, retry_after_s

_BUSY_STATUSES = frozenset({429, 500, 502, 503, 504})


class Answer(NamedTuple):
    """An HTTP response's status code, and its body as JSON if it is valid."""

    status: int
    body: Any


class PacedClient:
    """An HTTP client that keeps to a service's rate limit by pausing between requests."""

    def __init__(self, session: aiohttp.ClientSession, name: str, pause_s: float) -> None:
        self._session, self._name, self._pause_s = session, name, pause_s
        self._next_s = 0.0

    async def ask(
        self, url: URL, body: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> Answer:
        """GET the URL, or POST `body`. Raises StreamError if the service stays busy or away."""
        for attempt in range(SERVICES.most_attempts):
            await asyncio.sleep(self._next_s - time.monotonic())
            try:
                answer = await self._ask_once(url, body, headers)
            except StreamError as error:
                cause = str(error)
                wait_s = error.retry_after_s or SERVICES.first_retry_s * 2**attempt
                self._next_s = time.monotonic() + max(wait_s, self._pause_s)
            else:
                self._next_s = time.monotonic() + self._pause_s
                return answer
        raise StreamError(f"{self._name} cannot be reached: {cause}")

    async def _ask_once(
        self, url: URL, body: bytes | None, headers: Mapping[str, str] | None
    ) -> Answer:
        method, data = "GET" if body is None else "POST", b""
        with as_stream_errors(url, f"it did not answer within {SERVICES.request_s:g} s"):
            async with (
                asyncio.timeout(SERVICES.request_s),
                self._session.request(method, url, data=body, headers=headers) as response,
            ):
                if response.status in _BUSY_STATUSES:
                    wait_s = retry_after_s(response.headers.get("Retry-After", ""))
                    raise StreamError(f"it is busy (HTTP {response.status})", wait_s)
                async for chunk in response.content.iter_any():
                    if len(data := data + chunk) > SERVICES.most_bytes:
                        raise StreamError(f"its answer is over {SERVICES.most_bytes >> 20} MB")
        try:
            return Answer(response.status, json.loads(data))
        except (ValueError, RecursionError):
            return Answer(response.status, None)
