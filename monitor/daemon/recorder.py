"""The one writer of live plays. Nothing is announced before it is on disk."""

import asyncio
import json
import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from monitor.catalog.store import CatalogStore
from monitor.daemon.backlog import FILE_NAME, Backlog
from monitor.daemon.messages import Report
from monitor.daemon.stitcher import Stitcher
from monitor.errors import StorageError
from monitor.playlog.events import Event
from monitor.playlog.log import PlayLog
from monitor.playlog.play import Play, as_json, described
from monitor.waiting import wait_for

log = logging.getLogger(__name__)

_COMMIT_INTERVAL_S = 0.4
_RETRY_S = 1.0
_PLAYS_PER_COMMIT = 500
_CLOSING_S = 1.2

OnWritten = Callable[[Sequence[Event]], None]


class Recorder:
    def __init__(
        self, play_log: PlayLog, catalog: CatalogStore, data_dir: Path, on_written: OnWritten
    ) -> None:
        self.backlog = Backlog()
        self.trouble: str | None = None
        """Why the log cannot be written, while that lasts."""
        self.failures = 0
        self._log, self._catalog, self._on_written = play_log, catalog, on_written
        self._spool = data_dir / FILE_NAME
        self._stitcher = Stitcher(play_log)
        self._on_air: dict[str, Play] = {}
        self._has_work = asyncio.Event()
        self._has_news = asyncio.Event()
        self._turn = asyncio.Lock()

    def add(self, report: Report) -> None:
        self.backlog.add(report.plays, report.spans, report.sounds)
        self._has_work.set()
        if any(heard.is_first_word for heard in report.plays):
            self._has_news.set()

    def announce(self, event: Event) -> None:
        self.backlog.events.append(event)
        self._has_work.set()

    def interrupt(self, stations: Collection[str]) -> None:
        """Close these stations' open plays, at the last second that was confirmed."""
        self.backlog.orphan(stations)
        self._has_work.set()

    async def recover(self) -> None:
        """Take up whatever an earlier daemon left, however it ended."""
        self.backlog.load(self._spool)
        self.interrupt({play.station for play in await self._log.plays.playing()})

    async def run(self) -> None:
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            self._has_news.clear()
            # A stop waits for the commit in hand, whose plays would otherwise go unannounced.
            if await asyncio.shield(self._try_writing()):
                await wait_for(self._has_news, _COMMIT_INTERVAL_S)
            else:
                await asyncio.sleep(_RETRY_S)
            if self.backlog:
                self._has_work.set()

    async def close(self) -> None:
        """What the log will not take is put beside it for the next start, or else printed."""
        deadline_s = asyncio.get_running_loop().time() + _CLOSING_S
        while await self._try_writing() and self.backlog:
            if asyncio.get_running_loop().time() > deadline_s:
                break
        if not self.backlog.plays and not self.backlog.spans:
            return
        try:
            self.backlog.save(self._spool)
            log.warning("what could not be written waits in %s for the next start", self._spool)
        except StorageError:
            for heard in self.backlog.plays.values():
                log.error("not written: %s", json.dumps(as_json(heard.play)))

    async def _try_writing(self) -> bool:
        async with self._turn:
            if not (batch := self.backlog.oldest(_PLAYS_PER_COMMIT)):
                return True
            self.backlog.orphaned -= batch.orphaned
            try:
                events = await self._write(batch)
            except StorageError as error:
                if str(error) != self.trouble:
                    log.error("%s. Plays are kept in memory until that clears", error)
                self.trouble, self.failures = str(error), self.failures + 1
                self.backlog.orphaned |= batch.orphaned
                self._on_air.clear()
                return False
            if self.trouble:
                log.info("the play log can be written again")
            self.trouble = None
            self.backlog.discard(batch)
            self._stitcher.commit()
            if not self.backlog.plays:
                self._spool.unlink(missing_ok=True)
            self._on_written(events)
            return True

    async def _write(self, batch: Backlog) -> list[Event]:
        tracks = await self._catalog.get({heard.play.track for heard in batch.plays.values()})
        events: list[Event] = []
        prolonged: dict[str, Play] = {}
        spoken_of: set[str] = set()
        async with self._log.transaction():
            for heard in batch.plays.values():
                is_known = heard.play.id in self._on_air
                for play in [heard.play] if is_known else await self._stitcher.rows_for(heard):
                    play, before = (
                        described(play, tracks.get(play.track)),
                        self._on_air.get(play.id),
                    )
                    spoken_of.add(play.id)
                    if before and (play.status, play.track) == ("playing", before.track):
                        prolonged[play.id] = play
                    else:
                        prolonged.pop(play.id, None)
                        events += await self._store(play)
            await self._log.plays.prolong(list(prolonged.values()))
            for play in await self._log.plays.playing() if batch.orphaned else ():
                if play.station in batch.orphaned and play.id not in spoken_of:
                    events += await self._store(replace(play, status="interrupted"))
            await self._log.history.put(list(batch.spans.values()))
            await self._log.sounds.put(list(batch.sounds.values()))
            for event in batch.events:
                await self._log.events.add(event)
        return [*events, *batch.events]

    async def _store(self, play: Play) -> list[Event]:
        self._on_air.pop(play.id, None)
        if play.status == "playing":
            self._on_air[play.id] = play
        return await self._log.write(play, "more of the stream was heard")
