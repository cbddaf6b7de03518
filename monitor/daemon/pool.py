"""Spreads the stations over worker processes, and replaces any that dies or gets stuck."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection
from functools import partial

from monitor.base.processes import core_count
from monitor.config.model import Config, Enrich
from monitor.daemon.children import kill_child, start_child
from monitor.daemon.messages import Assignment, ColdReply, WorkerReport, encode, receive
from monitor.daemon.settings import POOL

log = logging.getLogger(__name__)

OnReport = Callable[[WorkerReport, Callable[[ColdReply], None]], None]
"""Is given a worker's report, and a function that sends that same process a reply."""


class WorkerProcess:
    """Runs one worker as a child process, and restarts it if it dies or stops reporting."""

    def __init__(
        self,
        on_report: OnReport,
        on_exit: Callable[[Collection[str]], None],
        unheard: set[str],
    ) -> None:
        self._unheard = unheard
        self.stations: set[str] = set()
        self.is_ready = False
        self.is_shedding = False
        self.restarts = 0
        self._on_report, self._on_exit = on_report, on_exit
        self._config = Config()
        self._process: asyncio.subprocess.Process | None = None
        self._is_stopping = False
        self._task: asyncio.Task[None] | None = None

    def assign(self, config: Config) -> None:
        own = tuple(station for station in config.station if station.id in self.stations)
        self._config = config.model_copy(
            update={
                "station": own,
                "webhook": (),
                "notify": (),
                "scheduled_report": (),
                "enrich": Enrich(),
                "token": None,
                "database": None,
            }
        )
        self._task = self._task or asyncio.create_task(self._keep_running())
        self._send_config()

    async def stop(self) -> None:
        self._is_stopping = True
        if self._task is None:
            return
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.close()
            await asyncio.wait([self._task], timeout=POOL.stop_wait_s)
        self._task.cancel()
        await asyncio.wait([self._task])

    def _send_config(self) -> None:
        if self._process is not None:
            _send(self._process, Assignment(self._config, frozenset(self._unheard & self.stations)))

    async def _keep_running(self) -> None:
        wait_s = 0.0
        while True:
            began_s = time.monotonic()
            try:
                outcome = await self._run_once()
            except OSError as error:
                outcome = f"could not be started ({error.strerror})"
            if self._is_stopping:
                return
            self.restarts += 1
            is_steady = time.monotonic() - began_s > POOL.steady_s
            longer_s = min(2 * wait_s + POOL.first_restart_wait_s, POOL.max_restart_wait_s)
            wait_s = 0.0 if is_steady else longer_s
            log.error(
                "a worker %s; starting another for its %d stations", outcome, len(self.stations)
            )
            await asyncio.sleep(wait_s)

    async def _run_once(self) -> str:
        """Run the process until it ends, and return how it ended, for the log."""
        process = self._process = await start_child(
            "monitor.daemon.worker", self._config.log_format
        )
        try:
            self._send_config()
            assert process.stdout is not None
            while (report := await self._next_report(process.stdout)) is not None:
                self.is_ready, self.is_shedding = report.is_ready, report.is_shedding
                self._on_report(report, partial(_send, process))
            return f"died (status {await process.wait()})"
        except TimeoutError:
            return "got stuck"
        finally:
            self._process, self.is_ready, self.is_shedding = None, False, False
            self._on_exit(self.stations)
            await kill_child(process)

    async def _next_report(self, pipe: asyncio.StreamReader) -> WorkerReport | None:
        report = asyncio.ensure_future(receive(pipe))
        try:
            # Counted a second at a time, so that a pause of this process cannot time it out.
            for _ in range(POOL.stuck_after_s if self.is_ready else POOL.stuck_at_start_s):
                if (await asyncio.wait([report], timeout=1))[0]:
                    result: WorkerReport | None = report.result()
                    return result
            raise TimeoutError
        finally:
            report.cancel()


class WorkerPool:
    """Starts the worker processes, and divides the stations among them."""

    def __init__(self, on_report: OnReport, on_exit: Callable[[Collection[str]], None]) -> None:
        """`on_exit` is called with the stations of a worker that has ended, for any reason."""
        self.workers: list[WorkerProcess] = []
        self.unheard: set[str] = set()
        """The stations that are known never to have been heard. The daemon keeps it current."""
        self._callbacks = on_report, on_exit

    def assign(self, config: Config, wanted: Collection[str]) -> None:
        """Give each new station to the least busy worker. The others stay where they are.

        Workers are started for all the config's stations, so that a node is ready to take more.
        """
        while len(self.workers) < min(config.workers or core_count(), len(config.monitored)):
            self.workers.append(WorkerProcess(*self._callbacks, self.unheard))
        for worker in self.workers:
            worker.stations.intersection_update(wanted)
        placed = {station for worker in self.workers for station in worker.stations}
        for station in wanted:
            if station not in placed:
                min(self.workers, key=lambda worker: len(worker.stations)).stations.add(station)
        for worker in self.workers:
            worker.assign(config)

    async def stop(self) -> None:
        await asyncio.gather(*(worker.stop() for worker in self.workers))


def _send(process: asyncio.subprocess.Process, message: Assignment | ColdReply) -> None:
    if process.stdin is not None and not process.stdin.is_closing():
        process.stdin.write(encode(message))
