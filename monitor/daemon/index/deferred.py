"""Searches the archive for the airtime whose search of the index on disk was put off."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from functools import partial

from monitor.base.errors import DatabaseUnavailableError, MonitorError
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
from monitor.store.plays.unsearched import UnsearchedPeriod

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Searched:
    """The first part of a pending period, which has been searched, with what that showed."""

    period: UnsearchedPeriod
    unarchived: list[Period] = field(default_factory=list)
    unlogged_ids: set[str] = field(default_factory=set)
    """The tracks that aired in it, and have no row there."""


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

    async def search_once(self) -> None:
        """Search the oldest pending airtime, as far as the budget goes. Raises MonitorError."""
        done = await self._search_oldest()
        wanted = [
            ArchiveSelection(
                sorted(it.unlogged_ids),
                [it.period.station],
                it.period.start_ms - DEFERRED_SEARCH.look_back_ms,
                it.period.end_ms,
            )
            for it in done
            if it.unlogged_ids
        ]
        if wanted:
            job = partial(work.backfill_each, self._config(), wanted)
            outcome = await call_in_process(partial(run_at_low_priority, job))
            for note in outcome.notes:
                log.warning("searching skipped airtime: %s", note)
        async with self._log.transaction(exclusive=False):
            for it in done:
                await self._log.unsearched.mark_searched(it.period, it.unarchived)
        self._on_aired({track_id for it in done for track_id in it.unlogged_ids})

    async def _search_oldest(self) -> list[_Searched]:
        until_ms, steps = to_ms(now()) - DEFERRED_SEARCH.archived_after_ms, 0
        done: list[_Searched] = []
        table, most = self._log.unsearched, DEFERRED_SEARCH.most_steps
        for period in await table.pending(self._node_id(), until_ms, most):
            searched = _Searched(replace(period, end_ms=period.start_ms))
            last_ms = min(period.end_ms, until_ms)
            is_affordable = True
            while is_affordable and searched.period.end_ms < last_ms and steps < most:
                end_ms, steps = searched.period.end_ms + DEFERRED_SEARCH.step_ms, steps + 1
                if (has_advanced := await self._advance(searched, min(end_ms, last_ms))) is None:
                    break
                is_affordable = has_advanced
            done += [searched] * (searched.period.end_ms > period.start_ms)
            if not is_affordable:
                break
        return done

    async def _advance(self, searched: _Searched, end_ms: int) -> bool | None:
        """Search on up to a time. Returns False if a query was skipped, and None to wait.

        A song that is on air may have begun in this period, and its row cannot be changed yet.
        """
        station, span_ms = searched.period.station, (searched.period.end_ms, end_ms)
        queries, unarchived = await asyncio.to_thread(self._read, station, span_ms)
        answers = await asyncio.gather(*(self._search(query) for query, _ in queries))
        if not all(answer.is_complete for answer in answers):
            return False
        moments_ms = defaultdict[str, list[int]](list)
        for (_, middle_ms), answer in zip(queries, answers, strict=True):
            for track in answer.tracks:
                moments_ms[track.id].append(middle_ms)
        unlogged = await self._unlogged(station, moments_ms, span_ms[0])
        if any(unlogged & tracks_of(it) for it in await self._log.plays.playing([station])):
            return None
        searched.period = replace(searched.period, end_ms=end_ms)
        searched.unarchived += unarchived
        searched.unlogged_ids |= unlogged
        return True

    def _read(
        self, station: str, span_ms: Period
    ) -> tuple[list[tuple[ColdQuery, int]], list[Period]]:
        """Return a span's queries, each with the time of its middle, and what the archive lacks."""
        blocks = Archive.under(self._config().data_dir).peaks.between(station, *span_ms)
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
