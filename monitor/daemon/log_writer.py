"""Commits what the workers report to the play log."""

import asyncio
import json
import logging
import time
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

from monitor.base.errors import StorageError
from monitor.base.waiting import wait_for
from monitor.daemon.backlog import FILE_NAME, Backlog
from monitor.daemon.lease_guard import LeaseGuard
from monitor.daemon.messages import PlayUpdate, WorkerReport
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.events import Event
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.hearing import Hearing
from monitor.store.plays.merge.placements import Placements
from monitor.store.plays.merge.writing import close_plays, events_of, merge_into_log
from monitor.store.plays.play import as_json, described

log = logging.getLogger(__name__)

_COMMIT_INTERVAL_S = 0.4
# Most rows only say that a play or a state goes on. A database that many nodes share gets fewer.
_SHARED_ROUTINE_INTERVAL_S = 5.0
_RETRY_S = 1.0
_PLAYS_PER_COMMIT = 500
_CLOSING_S = 1.2
# A long backlog takes long to save, and is then saved less often.
_REST_PER_SAVING = 20

OnWritten = Callable[[Sequence[Event]], None]


class LogWriter:
    """Writes live plays, station history and events to the play log, in batches.

    Nothing is announced before it is committed. While the log cannot be written, updates wait in
    the backlog, which is saved to a spool file so that they outlast a restart.
    """

    def __init__(
        self,
        play_log: PlayLog,
        catalog: CatalogStore,
        data_dir: Path,
        on_written: OnWritten,
        lease_guard: LeaseGuard | None = None,
    ) -> None:
        """In a cluster, every write passes the `lease_guard`."""
        self.backlog = Backlog()
        self.failure_cause: str | None = None
        """Why the log cannot be written, while that lasts."""
        self.failures = 0
        self.is_held = False
        """While true, plays are kept as they are when the log cannot be written."""
        self._log, self._catalog, self._on_written = play_log, catalog, on_written
        self._lease_guard, self._spool = lease_guard, data_dir / FILE_NAME
        self._placements = Placements()
        self._routine_due_s = self._saving_due_s = 0.0
        self._has_work, self._has_new_play = asyncio.Event(), asyncio.Event()
        self._write_lock = asyncio.Lock()

    @property
    def unwritten_count(self) -> int:
        return sum(not self._is_routine(update) for update in self.backlog.plays.values())

    def add(self, report: WorkerReport) -> None:
        spans, unsearched = report.spans, report.unsearched
        if self._lease_guard is not None:
            spans = [replace(span, node=self._lease_guard.node_id()) for span in spans]
            unsearched = [replace(it, node=self._lease_guard.node_id()) for it in unsearched]
        self.backlog.add(report.plays, spans, report.sounds, report.loudness, unsearched)
        self._has_work.set()
        if any(update.is_first for update in report.plays):
            self._has_new_play.set()

    def announce(self, event: Event) -> None:
        self.backlog.events.append(event)
        self._has_work.set()

    def interrupt(self, stations: Collection[str]) -> None:
        """Close these stations' open plays, at the last second that was confirmed."""
        self.backlog.interrupt(stations)
        self._has_work.set()

    async def recover(self) -> None:
        """Load an earlier daemon's spool file, and close the plays that it left open."""
        self.backlog.load(self._spool)
        self.interrupt(self.backlog.stations)
        if self._lease_guard is None:
            self.interrupt({play.station for play in await self._log.plays.playing()})

    async def run(self) -> None:
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            self._has_new_play.clear()
            # A stop waits for the running commit, whose plays would otherwise go unannounced.
            if await asyncio.shield(self._try_writing(time.monotonic() >= self._routine_due_s)):
                await wait_for(self._has_new_play, _COMMIT_INTERVAL_S)
            else:
                self._save_spool()
                await asyncio.sleep(_RETRY_S)
            if self.backlog:
                self._has_work.set()

    async def close(self) -> None:
        """Write the backlog. Save what cannot be written to the spool file, or else log it."""
        deadline_s = time.monotonic() + _CLOSING_S
        while await self._try_writing(with_routine=True) and self.backlog:
            if time.monotonic() > deadline_s:
                break
        if not (self.backlog.plays or self.backlog.spans or self.backlog.unsearched):
            return
        try:
            self.backlog.save(self._spool)
            log.warning("what could not be written waits in %s for the next start", self._spool)
        except StorageError:
            for update in self.backlog.plays.values():
                log.error("not written: %s", json.dumps(as_json(update.play)))

    def _save_spool(self) -> None:
        """Save the backlog in case of a crash. On a full disk, it stays in memory only."""
        if self.backlog.plays and (began_s := time.monotonic()) >= self._saving_due_s:
            with suppress(StorageError):
                self.backlog.save(self._spool)
            self._saving_due_s = began_s + _REST_PER_SAVING * (time.monotonic() - began_s)

    def _is_routine(self, update: PlayUpdate) -> bool:
        """Return whether an update only prolongs a play, and so may wait for a later commit."""
        return not self.failure_cause and self._placements.is_prolonging(update.play)

    async def _try_writing(self, with_routine: bool) -> bool:
        if self.is_held:
            return False
        async with self._write_lock:
            with_routine = with_routine or bool(self.backlog.orphaned)
            batch = self.backlog.oldest(
                _PLAYS_PER_COMMIT, None if with_routine else self._is_routine
            )
            is_caught_up = with_routine and len(batch.plays) < _PLAYS_PER_COMMIT
            if not batch and not (is_caught_up and self._lease_guard):
                return True
            self.backlog.orphaned -= batch.orphaned
            try:
                self._note_written(batch, await self._write(batch))
                if is_caught_up and self._lease_guard is not None:
                    self._routine_due_s = time.monotonic() + _SHARED_ROUTINE_INTERVAL_S
                    async with self._transaction():
                        events = await self._lease_guard.merge_from_other_nodes(self._placements)
                    self._on_written(events)
            except StorageError as error:
                if str(error) != self.failure_cause:
                    log.error("%s. Plays are kept until that clears", error)
                self.failure_cause, self.failures = str(error), self.failures + 1
                self.backlog.orphaned |= batch.orphaned
                return False
            return True

    def _note_written(self, batch: Backlog, events: Sequence[Event]) -> None:
        if self.failure_cause:
            log.info("the play log can be written again")
        self.failure_cause = None
        self.backlog.discard(batch)
        self._placements.forget_old()
        if len(batch.plays) < _PLAYS_PER_COMMIT:
            # A spool file that stays is harmless, since merging its plays again changes nothing.
            with suppress(OSError):
                self._spool.unlink(missing_ok=True)
        self._on_written(events)

    @asynccontextmanager
    async def _transaction(self) -> AsyncIterator[None]:
        with self._placements.undone_on_failure():
            async with self._log.transaction(exclusive=False):
                yield

    async def _write(self, batch: Backlog) -> list[Event]:
        tracks = await self._catalog.get({update.play.track for update in batch.plays.values()})
        hearings = [
            Hearing(
                described(update.play, tracks.get(update.play.track)),
                "live",
                stream=update.connection,
                may_continue=update.is_early,
                clock=update.clock,
            )
            for update in batch.plays.values()
        ]
        own = {hearing.play.station for hearing in hearings} | batch.orphaned
        async with self._transaction():
            if self._lease_guard is not None:
                asked, own = own, await self._lease_guard.own_among(own)
                await self._lease_guard.pass_on(
                    [it.play for it in hearings if it.play.station not in own]
                )
                self._placements.take_off_air(asked - own)
            events = await self._write_plays(
                [it for it in hearings if it.play.station in own], own & batch.orphaned
            )
            await self._log.history.put(list(batch.spans.values()))
            await self._log.sounds.put(list(batch.sounds.values()))
            await self._log.loudness.put(list(batch.loudness.values()))
            await self._log.unsearched.add(batch.unsearched.values())
            self._log.add_events(batch.events)
        return [*events, *batch.events]

    async def _write_plays(
        self, hearings: Sequence[Hearing], orphaned: Collection[str]
    ) -> list[Event]:
        """Merge the hearings, then close the other open plays of the `orphaned` stations."""
        self._placements.take_off_air(orphaned)
        events = events_of(await merge_into_log(self._log, hearings, self._placements))
        playing = await self._log.plays.playing(orphaned)
        left = [row for row in playing if row.id not in self._placements.on_air]
        return events + await close_plays(self._log, left, self._placements)
