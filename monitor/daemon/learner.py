"""Learns songs from stations' titles in the background, in a process of low priority."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from monitor.base.errors import MonitorError
from monitor.base.processes import call_in_process
from monitor.config.model import Config
from monitor.daemon.settings import DAEMON
from monitor.jobs.background import work
from monitor.jobs.background.runner import Outcome, run_at_low_priority
from monitor.jobs.learn.collecting import collect_titles, trusted_stations
from monitor.jobs.learn.settings import SONGS
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms

log = logging.getLogger(__name__)

_Step = Callable[[Config], Coroutine[Any, Any, Outcome]]


class BackgroundLearner:
    """Learns songs when titles repeat, and then logs their past plays. A cluster's leader does."""

    def __init__(self, config: Callable[[], Config], is_leader: Callable[[], bool]) -> None:
        self._config, self._is_leader = config, is_leader
        self._rested_s: dict[_Step, float] = {}
        self._awaiting_since_s = math.inf

    async def run(self) -> None:
        while True:
            await asyncio.sleep(DAEMON.learning_poll_interval_s)
            config = self._config()
            try:
                if config.learning.enabled and trusted_stations(config) and self._is_leader():
                    await self._run_due_steps(config)
            except MonitorError as error:
                log.warning("songs cannot be learned: %s", error)
                await asyncio.sleep(DAEMON.learning_retry_s)
            except Exception:  # no fault here may stop the monitoring
                log.exception("songs cannot be learned")
                await asyncio.sleep(DAEMON.learning_retry_s)

    async def _run_due_steps(self, config: Config) -> None:
        async with (
            PlayLog.open(config.location) as play_log,
            CatalogStore.open(config.location) as catalog,
        ):
            await collect_titles(config, play_log)
            stations = [station.id for station in trusted_stations(config)]
            until_ms = to_ms(now()) - SONGS.archived_after_ms
            has_titles = await play_log.titles.has_unexamined_repeat(stations, until_ms)
            awaits_backfill = bool(await catalog.learned.awaiting_backfill())
        now_s = time.monotonic()
        self._awaiting_since_s = min(self._awaiting_since_s, now_s) if awaits_backfill else math.inf
        is_archived = now_s - self._awaiting_since_s >= DAEMON.learned_backfill_after_s
        has_run = is_archived and await self._run_if_rested(work.backfill_learned, config)
        if has_run or (has_titles and await self._run_if_rested(work.learn, config)):
            self._awaiting_since_s = math.inf

    async def _run_if_rested(self, step: _Step, config: Config) -> bool:
        if (began_s := time.monotonic()) < self._rested_s.get(step, 0.0):
            return False
        outcome = await call_in_process(partial(run_at_low_priority, partial(step, config)))
        ended_s = time.monotonic()
        self._rested_s[step] = ended_s + DAEMON.learning_rest_factor * (ended_s - began_s)
        if outcome.summary:
            log.info("%s", outcome.summary)
        for note in outcome.notes:
            log.warning("learning: %s", note)
        return True
