"""One life of the daemon, in a process of its own: from its start to its kill, or the run's end."""

import asyncio
import logging
import os
import random
import signal
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

from monitor.base.errors import StorageError
from monitor.config.model import Config
from monitor.daemon.daemon import Daemon
from monitor.store.catalog.peak_format import encode_peaks
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.events import Event
from monitor.store.plays.play import from_json
from tests.benchmarks.simulation.clock import VirtualClock, VirtualLoop, sleep_until
from tests.benchmarks.simulation.decoding import install_decoding
from tests.benchmarks.simulation.disk import install_disk, keep_filling_disk
from tests.benchmarks.simulation.faults import Faults, Kill, KillPoint
from tests.benchmarks.simulation.network import install_network
from tests.benchmarks.simulation.programme import Programme
from tests.benchmarks.simulation.records import (
    Announcement,
    Crash,
    Death,
    RefusedStart,
    WorkerDeath,
)
from tests.benchmarks.simulation.sampling import take_sample
from tests.benchmarks.simulation.settings import CATALOG_CHANGE_S, ROUND_S, STOP_S, config_for
from tests.benchmarks.simulation.workers import Workers

# A kill whose point is not reached in this long happens anyway.
_LONGEST_AIM_S = 8.0
_RETRY_S = 10.0
_SAMPLE_S = ROUND_S / 2 + STOP_S / 2

Record = Callable[[object], None]


class Life:
    """Runs the daemon among the stand-ins, which it installs for good. Use it only in a fork."""

    def __init__(self, faults: Faults, folder: Path, kill: Kill | None, record: Record) -> None:
        self._faults, self._kill, self._record = faults, kill, record
        self._config, self._programme = config_for(folder), Programme(faults.seed)
        self._workers = Workers()
        self._passes = 0

    def run(self, start_s: float) -> None:
        clock = VirtualClock(self._faults, start_s)
        clock.install()
        random.seed(f"{self._faults.seed} life {start_s}")
        patch("secrets.token_bytes", random.randbytes).start()
        patch("secrets.randbits", random.getrandbits).start()
        install_disk(self._faults, self._pass)
        install_network(self._faults)
        install_decoding(self._programme)
        self._workers.install()
        logging.basicConfig(handlers=[_CrashRecorder(self._record)], force=True)
        try:
            VirtualLoop(clock).run_until_complete(self._live(is_first=start_s == 0))
        except Exception:
            self._record(Crash(clock.now_s, traceback.format_exc()))

    async def _live(self, is_first: bool) -> None:
        if is_first:
            await _update_catalog(self._config, self._programme)
        daemon = None
        try:
            async with Daemon.open(self._config, self._on_event) as daemon:
                await self._run_to_end(daemon)
        except StorageError:
            if daemon is not None or not self._faults.full_disk_at(time.monotonic()):
                raise
            self._record(RefusedStart(time.monotonic(), time.monotonic() + _RETRY_S))

    async def _run_to_end(self, daemon: Daemon) -> None:
        def on_worker_kill() -> None:
            self._record(WorkerDeath(time.monotonic()))

        async with asyncio.TaskGroup() as group:
            loops = (
                daemon.run(),
                keep_filling_disk(self._faults),
                self._workers.keep_killing(self._faults.worker_kills_s, on_worker_kill),
                self._keep_changing_catalog(),
                self._keep_sampling(daemon),
                self._kill_in_time(),
            )
            tasks = [group.create_task(loop) for loop in loops]
            await sleep_until(self._faults.duration_s)
            for task in tasks:
                task.cancel()

    async def _keep_changing_catalog(self) -> None:
        while True:
            try:
                await _update_catalog(self._config, self._programme)
                await sleep_until(_next_s(CATALOG_CHANGE_S))
            except StorageError:
                await asyncio.sleep(_RETRY_S)

    async def _keep_sampling(self, daemon: Daemon) -> None:
        while True:
            await sleep_until(_next_s(_SAMPLE_S))
            self._record(await take_sample(daemon))

    def _on_event(self, event: Event) -> None:
        if event.type.startswith("play."):
            self._record(Announcement(time.monotonic(), event.type, from_json(event.data)))
            self._pass("announcement")

    async def _kill_in_time(self) -> None:
        if kill := self._kill:
            await sleep_until(kill.at_s)
            await asyncio.sleep(0 if kill.point == "any time" else _LONGEST_AIM_S)
            self._die("any time")

    def _pass(self, point: KillPoint) -> None:
        if (kill := self._kill) and point == kill.point and time.monotonic() >= kill.at_s:
            self._passes += 1
            if self._passes == kill.passes:
                self._die(point)

    def _die(self, point: KillPoint) -> None:
        self._record(Death(time.monotonic(), point, time.monotonic() + self._kill.down_s))
        os.kill(os.getpid(), signal.SIGKILL)


class _CrashRecorder(logging.Handler):
    """Records the exceptions that the product only logs."""

    def __init__(self, record: Record) -> None:
        super().__init__()
        self._record = record

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info:
            self._record(Crash(time.monotonic(), self.format(record)))


async def _update_catalog(config: Config, programme: Programme) -> None:
    """Add and remove tracks as a command would, and leave the index to the daemon."""
    wanted = {programme.track(it).id: it for it in programme.catalog_at(time.monotonic())}
    async with CatalogStore.open(config.location) as catalog:
        present = {track.id for track in await catalog.all()}
        if added := [number for name, number in wanted.items() if name not in present]:
            async with catalog.transaction():
                for number in added:
                    track, peaks = programme.track(number), programme.track_peaks(number)
                    await catalog.insert(track, track.id, track.id, encode_peaks(peaks))
        if removed := sorted(present - wanted.keys()):
            await catalog.remove(removed)


def _next_s(second_of_round: float) -> float:
    return time.monotonic() + (second_of_round - time.monotonic()) % ROUND_S
