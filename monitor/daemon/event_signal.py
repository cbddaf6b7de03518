"""Notifies subscribers when any process commits an event."""

import asyncio
from contextlib import suppress

from monitor.base.errors import StorageError
from monitor.base.waiting import wait_for
from monitor.daemon.settings import DAEMON
from monitor.store.plays.events import Event, EventTable


class EventSignal:
    """Wakes waiting tasks when any process stores a new event in the database."""

    def __init__(self, events: EventTable) -> None:
        self.latest_number = 0
        self._events = events
        self._woken = asyncio.Event()
        self._changed = asyncio.Event()

    def wake(self) -> None:
        self._woken.set()

    async def refresh(self) -> None:
        self._woken.clear()
        with suppress(StorageError):
            if (number := await self._events.latest_number()) != self.latest_number:
                changed, self._changed = self._changed, asyncio.Event()
                self.latest_number = number
                changed.set()

    async def run(self) -> None:
        while True:
            await self.refresh()
            await wait_for(self._woken, DAEMON.event_poll_interval_s)

    async def wait(self, seen_number: int, timeout_s: float) -> None:
        if self.latest_number <= seen_number:
            await wait_for(self._changed, timeout_s)

    async def after(self, number: int, timeout_s: float) -> list[Event]:
        """Return the events after this number, waiting up to `timeout_s` for there to be any."""
        await self.wait(number, timeout_s)
        return await self._events.after(number)
