"""The stations' servers, which stand in for `SourceOpener` and all that is behind it."""

import asyncio
import random
import time
from contextlib import asynccontextmanager
from functools import partial
from unittest.mock import patch

from monitor.base.errors import StreamError
from monitor.sources.opener import Stream
from monitor.sources.source import Chunk
from tests.benchmarks.simulation.clock import sleep_until
from tests.benchmarks.simulation.decoding import packet_of
from tests.benchmarks.simulation.faults import Faults, Outage
from tests.benchmarks.simulation.settings import (
    BUSY_S,
    LARGEST_BURST_S,
    LARGEST_SERVER_LAG_S,
    ROUND_S,
    STATIONS,
)

_CONNECTING_S = 0.1
_CHUNK_S = 2.0
# What aired during a leap comes in chunks of up to this length, which an archive block can hold.
_LONGEST_CHUNK_S = 100.0


def install_network(faults: Faults) -> None:
    patch("monitor.daemon.worker.connection.SourceOpener", partial(_Opener, faults)).start()


class _Opener:
    """Connects to one station, unless that is down."""

    def __init__(self, faults: Faults, link: str, *_options, **_named_options) -> None:
        (self._station,) = (name for name in STATIONS if name in link)
        self._outages = [it for it in faults.outages if it.station == self._station]

    @asynccontextmanager
    async def open(self, is_renewal: bool = False):
        await asyncio.sleep(_CONNECTING_S)
        outages = [it for it in self._outages if it.end_s > time.monotonic()]
        if any(it.start_s <= time.monotonic() and not it.is_stall for it in outages):
            raise StreamError("the connection was refused")
        source = _Source(self._station, outages)
        yield Stream(source, await source.read())


class _Source:
    """One connection, which opens with a burst of what has just aired and then keeps pace."""

    def __init__(self, station: str, outages: list[Outage]) -> None:
        self._station, self._opened_s = station, time.monotonic()
        self._stalls = [it for it in outages if it.is_stall]
        self._drop_s = next((it.start_s for it in outages if not it.is_stall), float("inf"))
        self._lag_s = random.uniform(0, LARGEST_SERVER_LAG_S)
        burst_s = random.uniform(_CHUNK_S, LARGEST_BURST_S)
        self._sent_until_s = self._opened_s - self._lag_s - burst_s

    async def read(self, idle_for_s: float | None = None) -> Chunk:
        from_s, length_s = self._sent_until_s, _CHUNK_S
        if from_s % ROUND_S > BUSY_S:
            ready_s = time.monotonic() - self._lag_s - from_s
            length_s = max(min(ready_s, _LONGEST_CHUNK_S, ROUND_S - from_s % ROUND_S), _CHUNK_S)
        arrived_s = max(from_s + length_s + self._lag_s, self._opened_s)
        for stall in self._stalls:
            if stall.start_s <= arrived_s < stall.end_s:
                arrived_s = stall.end_s
        await sleep_until(min(arrived_s, self._drop_s))
        if arrived_s > self._drop_s:
            raise StreamError("the server closed the connection")
        self._sent_until_s += length_s
        return Chunk([packet_of(self._station, from_s, length_s)], arrived_s=arrived_s)
