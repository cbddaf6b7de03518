"""Learns songs from stations' titles in the background, in a process of low priority."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

from monitor.base.errors import DatabaseUnavailableError, MonitorError
from monitor.base.processes import call_in_process
from monitor.config.model import Config
from monitor.daemon.settings import DAEMON
from monitor.jobs.background import work
from monitor.jobs.background.runner import Outcome, run_at_low_priority
from monitor.jobs.learn.collecting import collect_titles, trusted_stations
from monitor.jobs.learn.replacing import update_former_tracks_plays
from monitor.jobs.learn.settings import LEARNED_BACKFILL, SONGS
from monitor.store.catalog.learned import BackfillExtent
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms

log = logging.getLogger(__name__)

_Step = Callable[[Config], Coroutine[Any, Any, Outcome]]


class BackgroundLearner:
    """Learns songs when titles repeat, and then logs their past plays. A cluster's leader does."""

    def __init__(self, config: Callable[[], Config], is_leader: Callable[[], bool]) -> None:
        self._config, self._is_leader = config, is_leader

    async def run(self) -> None:
        """Repeat each duty by itself, so that a long search holds up no other."""
        duties = _update_plays, _learn, _search_recent_archive, _search_whole_archive
        async with asyncio.TaskGroup() as tasks:
            for duty in duties:
                tasks.create_task(self._repeat(duty))

    async def _repeat(self, duty: Callable[[Config], Awaitable[float]]) -> None:
        """Call a duty for ever. It returns how many seconds to wait before the next call."""
        wait_s = 0.0
        while True:
            await asyncio.sleep(max(wait_s, DAEMON.learning_poll_interval_s))
            try:
                wait_s = await duty(self._config()) if self._is_leader() else 0.0
            except DatabaseUnavailableError:  # the log writer reports it
                wait_s = 0.0
            except MonitorError as error:
                log.warning("songs cannot be learned: %s", error)
                wait_s = DAEMON.learning_retry_s
            except Exception:  # no fault here may stop the monitoring
                log.exception("songs cannot be learned")
                wait_s = DAEMON.learning_retry_s


async def _update_plays(config: Config) -> float:
    async with (
        PlayLog.open(config.location) as play_log,
        CatalogStore.open(config.location) as catalog,
    ):
        await update_former_tracks_plays(play_log, catalog)
    return DAEMON.former_tracks_interval_s


async def _learn(config: Config) -> float:
    if not (stations := _learned_from(config)):
        return 0.0
    async with PlayLog.open(config.location) as play_log:
        await collect_titles(config, play_log)
        until_ms = to_ms(now()) - SONGS.archived_after_ms
        is_due = await play_log.titles.has_unexamined_repeat(stations, until_ms)
    return await _run_step(work.learn, config) if is_due else 0.0


async def _search_recent_archive(config: Config) -> float:
    if await _longest_wait_ms(config, "recent") <= LEARNED_BACKFILL.archived_after_ms:
        return 0.0
    return await _run_step(partial(work.backfill_learned, extent="recent"), config)


async def _search_whole_archive(config: Config) -> float:
    interval_ms = LEARNED_BACKFILL.whole_interval_ms
    if await _longest_wait_ms(config, "whole") <= interval_ms:
        return DAEMON.learning_retry_s
    wait_s = await _run_step(partial(work.backfill_learned, extent="whole"), config)
    return max(wait_s, interval_ms / 1000)


def _learned_from(config: Config) -> list[str]:
    return [station.id for station in trusted_stations(config) if config.learning.enabled]


async def _longest_wait_ms(config: Config, extent: BackfillExtent) -> int:
    """Return the age of the oldest learned track for which this much has not been searched."""
    if not _learned_from(config):
        return 0
    async with CatalogStore.open(config.location) as catalog:
        added_ms = await catalog.learned.awaiting_backfill(extent)
    return to_ms(now()) - min(added_ms.values()) if added_ms else 0


async def _run_step(step: _Step, config: Config) -> float:
    """Run a step in a process of low priority, and return how many seconds to wait after it."""
    began_s = time.monotonic()
    try:
        outcome = await call_in_process(partial(run_at_low_priority, partial(step, config)))
    except MonitorError as error:
        outcome = Outcome("", (str(error),))
    if outcome.summary:
        log.info("%s", outcome.summary)
    for note in outcome.notes:
        log.warning("learning: %s", note)
    wait_s = DAEMON.learning_rest_factor * (time.monotonic() - began_s)
    return max(wait_s, DAEMON.learning_retry_s) if outcome.notes else wait_s
