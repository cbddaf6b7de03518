"""Learns songs from stations' titles in the background, in a process of low priority."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from monitor.base.errors import DatabaseUnavailableError, MonitorError
from monitor.base.processes import call_in_process
from monitor.config.model import Config
from monitor.daemon.settings import DAEMON
from monitor.jobs.background import work
from monitor.jobs.background.runner import Outcome, run_at_low_priority
from monitor.jobs.learn.collecting import collect_titles, trusted_stations
from monitor.jobs.learn.replacing import clear_former_tracks
from monitor.jobs.learn.settings import LEARNED_BACKFILL, SONGS
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms

log = logging.getLogger(__name__)

_Step = Callable[[Config], Coroutine[Any, Any, Outcome]]


class BackgroundLearner:
    """Learns songs when titles repeat, and then logs their past plays. A cluster's leader does."""

    def __init__(self, config: Callable[[], Config], is_leader: Callable[[], bool]) -> None:
        self._config, self._is_leader = config, is_leader
        self._rested_s: dict[str, float] = {}

    async def run(self) -> None:
        while True:
            await asyncio.sleep(DAEMON.learning_poll_interval_s)
            try:
                if self._is_leader():
                    await self._run_due_steps(self._config())
            except DatabaseUnavailableError:  # the log writer reports it
                continue
            except MonitorError as error:
                log.warning("songs cannot be learned: %s", error)
                await asyncio.sleep(DAEMON.learning_retry_s)
            except Exception:  # no fault here may stop the monitoring
                log.exception("songs cannot be learned")
                await asyncio.sleep(DAEMON.learning_retry_s)

    async def _run_due_steps(self, config: Config) -> None:
        stations = [station.id for station in trusted_stations(config) if config.learning.enabled]
        if not stations and not self._is_rested("clearing"):
            return
        async with (
            PlayLog.open(config.location) as play_log,
            CatalogStore.open(config.location) as catalog,
        ):
            if self._is_rested("clearing"):
                self._rested_s["clearing"] = time.monotonic() + DAEMON.former_tracks_interval_s
                await clear_former_tracks(play_log, catalog)
            if not stations:
                return
            await collect_titles(config, play_log)
            now_ms = to_ms(now())
            until_ms = now_ms - SONGS.archived_after_ms
            has_titles = await play_log.titles.has_unexamined_repeat(stations, until_ms)
            recent = await catalog.learned.awaiting_backfill("recent")
            whole = await catalog.learned.awaiting_backfill("whole")
        interval_ms = LEARNED_BACKFILL.whole_interval_ms
        if now_ms - min(whole.values(), default=now_ms) > interval_ms:
            step = partial(work.backfill_learned, extent="whole")
            await self._run_if_rested("whole", step, config, interval_ms / 1000)
        if now_ms - min(recent.values(), default=now_ms) > LEARNED_BACKFILL.archived_after_ms:
            step = partial(work.backfill_learned, extent="recent")
            await self._run_if_rested("recent", step, config)
        if has_titles:
            await self._run_if_rested("learning", work.learn, config)

    def _is_rested(self, name: str) -> bool:
        return time.monotonic() >= self._rested_s.get(name, 0.0)

    async def _run_if_rested(
        self, name: str, step: _Step, config: Config, least_rest_s: float = 0.0
    ) -> None:
        if not self._is_rested(name):
            return
        began_s = time.monotonic()
        try:
            outcome = await call_in_process(partial(run_at_low_priority, partial(step, config)))
        except MonitorError as error:
            outcome = Outcome("", (str(error),))
            least_rest_s = max(least_rest_s, DAEMON.learning_retry_s)
        finally:
            rest_s = DAEMON.learning_rest_factor * (time.monotonic() - began_s)
            self._rested_s[name] = time.monotonic() + max(rest_s, least_rest_s)
        if outcome.summary:
            log.info("%s", outcome.summary)
        for note in outcome.notes:
            log.warning("learning: %s", note)
