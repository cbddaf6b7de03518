"""Serves the demo's programmes as MP3 streams on loopback."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from itertools import count

from aiohttp import web

from monitor.cli.demo.encoding import MP3_BITS_PER_S, MP3_DELAY_S, as_mp3_stream
from monitor.cli.demo.programme import DemoAiring, Programme
from monitor.cli.settings import DEMO

_BYTES_PER_S = MP3_BITS_PER_S // 8


class DemoServer:
    """A local HTTP server that broadcasts the demo's audio as internet radio stations."""

    def __init__(self, programmes: Sequence[Programme]) -> None:
        self._programmes = {programme.station: programme for programme in programmes}
        self._streams = {it.station: as_mp3_stream(it.audio) for it in programmes}
        self._began_s: dict[str, float] = {}

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[dict[str, str]]:
        """Run the server, and yield each station's URL by its id."""
        app = web.Application()
        app.router.add_get("/{station}.mp3", self._send)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", 0).start()
            port = runner.addresses[0][1]
            yield {station: f"http://127.0.0.1:{port}/{station}.mp3" for station in self._streams}
        finally:
            await runner.cleanup()

    def aired(self, station: str, until_s: float) -> Iterator[DemoAiring]:
        """Yield the station's airings that began before `until_s`, cut there, in epoch seconds."""
        loop_s = len(self._streams[station]) / _BYTES_PER_S
        for number in count() if station in self._began_s else ():
            for airing in self._programmes[station].airings:
                loop_start_s = self._began_s[station] + number * loop_s + MP3_DELAY_S
                if loop_start_s + airing.start_s >= until_s:
                    return
                yield DemoAiring(
                    airing.track,
                    loop_start_s + airing.start_s,
                    min(loop_start_s + airing.end_s, until_s),
                )

    async def _send(self, request: web.Request) -> web.StreamResponse:
        station = request.match_info["station"]
        if (stream := self._streams.get(station)) is None:
            raise web.HTTPNotFound
        # Backdate the station's start, so that the first client's burst begins the programme.
        began_s = self._began_s.setdefault(station, time.time() - DEMO.burst_s)
        sent = int((time.time() - DEMO.burst_s - began_s) * _BYTES_PER_S)
        response = web.StreamResponse(headers={"Content-Type": "audio/mpeg"})
        with suppress(ConnectionError):
            await response.prepare(request)
            while True:
                due, first = int((time.time() - began_s) * _BYTES_PER_S), sent % len(stream)
                chunk = stream[first : first + max(due - sent, 1)]
                await response.write(chunk)
                sent += len(chunk)
                await asyncio.sleep(DEMO.send_interval_s)
        return response
