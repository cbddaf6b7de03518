"""Searches the archive for the airtime whose search of the index on disk was put off."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from functools import partial

from monitor.base.errors import DatabaseUnavailableError, MonitorError, StorageError
from monitor.base.processes import call_in_process
from monitor.config.model import Config
from monitor.daemon.settings import DEFERRED_SEARCH
from monitor.jobs.backfill.job import ArchiveSelection
from monitor.jobs.background import work
from monitor.jobs.background.runner import run_at_low_priority
from monitor.jobs.shard_search import ColdAnswer
from monitor.recognition.index.cold import ColdQuery
from monitor.recognition.matching.cold_queries import queries_over
from monitor.store.archive.block_store import Archive
from monitor.store.archive.sessions import sessions_of
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import tracks_of
from monitor.store.plays.periods import Period, joined, outside
from monitor.store.plays.play import from_ms, now, to_ms
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.shows import is_show
from monitor.store.plays.unsearched import UnsearchedPeriod

log = logging.getLogger(__name__)

_Archived = tuple[list[tuple[ColdQuery, int]], list[Period]]
"""Queries, each with the time of its middle, and the periods that the archive lacks."""


@dataclass(slots=True)
class _Searched:
    """The first part of a pending period, which has been searched, with what that showed."""

    period: UnsearchedPeriod
    unarchived: list[Period] = field(default_factory=list)
    unlogged_ids: set[str] = field(default_factory=set)
    """The tracks that aired in it, and have no row there."""

    @property
    def for_backfill(self) -> ArchiveSelection:
        period, track_ids = self.period, sorted(self.unlogged_ids)
        start_ms = period.start_ms - DEFERRED_SEARCH.look_back_ms
        return ArchiveSelection(track_ids, [period.station], start_ms, period.end_ms)


class _SkippedError(Exception):
    """A query had no complete answer in time, so later ones would hardly have one."""


class DeferredSearcher:
    """Finds the songs that skipped searches missed, and has backfill log their plays.

    A period stays pending until that is done, so a restart only repeats some work.
    """

    def __init__(
        self,
        play_log: PlayLog,
        config: Callable[[], Config],
        node_id: Callable[[], str],
        search: Callable[[ColdQuery], Awaitable[ColdAnswer]],
        on_aired: Callable[[set[str]], None],
    ) -> None:
        self.pending_s = 0.0
        self._log, self._config, self._node_id = play_log, config, node_id
        self._search, self._on_aired = search, on_aired
        self._retry_at_s: dict[str, float] = {}
        """By station, so that one whose search fails holds up no other."""

    async def run(self, can_search: Callable[[], bool]) -> None:
        while True:
            await asyncio.sleep(DEFERRED_SEARCH.interval_s)
            try:
                self.pending_s = await self._log.unsearched.pending_s(self._node_id())
                if self.pending_s and can_search():
                    await self.search_once()
            except DatabaseUnavailableError:  # the log writer reports it
                continue
            except MonitorError as error:
                log.warning("skipped airtime cannot be searched yet: %s", error)
                await asyncio.sleep(DEFERRED_SEARCH.retry_s)
            except Exception:  # no fault here may stop the monitoring
                log.exception("skipped airtime cannot be searched")
                await asyncio.sleep(DEFERRED_SEARCH.retry_s)

    async def search_once(self) -> None:
        """Search the oldest pending airtime, as far as the budget goes. Raises MonitorError."""
        searched = await self._search_oldest()
        done = [it for it in searched if not it.unlogged_ids]
        if unlogged := [it for it in searched if it.unlogged_ids]:
            job = partial(work.backfill_each, self._config(), [it.for_backfill for it in unlogged])
            results = await call_in_process(partial(run_at_low_priority, job))
            for it, result in zip(unlogged, results, strict=True):
                if result.failures or result.has_left_plays:
                    self._put_off(it.period.station, *result.failures[:1])
                else:
                    done.append(it)
        async with self._log.transaction(exclusive=False):
            for it in done:
                await self._log.unsearched.mark_searched(it.period, it.unarchived)
        self._on_aired({track_id for it in done for track_id in it.unlogged_ids})

    def _put_off(self, station: str, failure: str = "") -> None:
        self._retry_at_s[station] = time.monotonic() + DEFERRED_SEARCH.retry_s
        if failure:
            log.warning("%s: skipped airtime cannot be searched yet: %s", station, failure)

    async def _search_oldest(self) -> list[_Searched]:
        until_ms, now_s = to_ms(now()) - DEFERRED_SEARCH.archived_after_ms, time.monotonic()
        self._retry_at_s = {it: at_s for it, at_s in self._retry_at_s.items() if at_s > now_s}
        steps_left, begun = DEFERRED_SEARCH.most_steps, list[_Searched]()
        for period in await self._log.unsearched.pending(
            self._node_id(), until_ms, steps_left, self._retry_at_s.keys()
        ):
            begun.append(searched := _Searched(replace(period, end_ms=period.start_ms)))
            last_ms = min(period.end_ms, until_ms)
            try:
                while steps_left and searched.period.end_ms < last_ms:
                    end_ms = min(searched.period.end_ms + DEFERRED_SEARCH.step_ms, last_ms)
                    steps_left -= 1
                    if not await self._advance(searched, end_ms):
                        break
            except StorageError as error:
                self._put_off(period.station, str(error))
            except _SkippedError:
                self._put_off(period.station)
                break
        return [it for it in begun if it.period.end_ms > it.period.start_ms]

    async def _advance(self, searched: _Searched, end_ms: int) -> bool:
        """Search on up to a time, or return False if that is too early. Raises _SkippedError.

        It is too early while the archive may yet get that time, and while a row that would have to
        change is on air.
        """
        station, span_ms = searched.period.station, (searched.period.end_ms, end_ms)
        if (archived := await asyncio.to_thread(self._read, station, span_ms)) is None:
            return False
        queries, unarchived = archived
        answers = await asyncio.gather(*(self._search(query) for query, _ in queries))
        if not all(answer.is_complete for answer in answers):
            raise _SkippedError
        moments_ms = defaultdict[str, list[int]](list)
        for (_, middle_ms), answer in zip(queries, answers, strict=True):
            for track in answer.tracks:
                moments_ms[track.id].append(middle_ms)
        unlogged = await self._unlogged(station, moments_ms, span_ms[0])
        on_air = await self._log.plays.playing([station]) if unlogged else []
        if any(to_ms(it.start) < end_ms and not is_show(it) for it in on_air):
            self._put_off(station)
            return False
        searched.period = replace(searched.period, end_ms=end_ms)
        searched.unarchived += unarchived
        searched.unlogged_ids |= unlogged
        return True

    def _read(self, station: str, span_ms: Period) -> _Archived | None:
        """Return a span's queries, or None if the archive has not got that far, and still may."""
        late_ms = span_ms[1] + DEFERRED_SEARCH.latest_archived_after_ms
        blocks = Archive.under(self._config().data_dir).peaks.between(station, span_ms[0], late_ms)
        reached_ms = max((it.end_ms for it in blocks), default=0)
        if reached_ms < span_ms[1] - DEFERRED_SEARCH.least_unarchived_ms and to_ms(now()) < late_ms:
            return None
        blocks = [block for block in blocks if block.start_ms < span_ms[1]]
        queries = [
            (query, session.epoch_ms(query.start_s + query.length_s / 2))
            for session in sessions_of(blocks)
            for query in queries_over(session.peaks(), *map(session.session_s, span_ms))
        ]
        lacking = outside(joined((it.start_ms, it.end_ms) for it in blocks), span_ms)
        return queries, [
            it for it in lacking if it[1] - it[0] > DEFERRED_SEARCH.least_unarchived_ms
        ]

    async def _unlogged(
        self, station: str, moments_ms: dict[str, list[int]], start_ms: int
    ) -> set[str]:
        """Return the tracks that were heard at a moment which none of their rows covers."""
        if not moments_ms:
            return set()
        start = from_ms(start_ms - DEFERRED_SEARCH.look_back_ms)
        end = from_ms(start_ms + DEFERRED_SEARCH.step_ms)
        rows = await self._log.plays.all(PlaySelection([station], start=start, end=end))
        return {
            track_id
            for track_id, times_ms in moments_ms.items()
            for moment in map(from_ms, times_ms)
            if not any(track_id in tracks_of(it) and it.start <= moment <= it.end for it in rows)
        }
