"""Runs the real `Worker` on the daemon's event loop, in place of the pool's child process."""

import asyncio
import logging
import random
import signal
import time
from contextvars import ContextVar
from functools import partial
from unittest.mock import patch

from monitor.daemon.worker import worker
from monitor.daemon.worker.archive_writer import ArchiveWriter
from monitor.daemon.worker.retry_policy import RetryPolicy
from tests.benchmarks.simulation.clock import sleep_until

log = logging.getLogger(__name__)

_OWN_PROCESS: ContextVar["_WorkerProcess"] = ContextVar("worker")


class Workers:
    """Starts the pool's worker, and kills it."""

    def __init__(self) -> None:
        self._latest: _WorkerProcess | None = None

    def install(self) -> None:
        patch("asyncio.create_subprocess_exec", self._start).start()
        patch.object(worker, "ArchiveWriter", _UnthreadedArchiveWriter).start()
        seeded_policy = partial(RetryPolicy, jitter=random.Random(random.random()))
        patch("monitor.daemon.worker.connection.RetryPolicy", seeded_policy).start()
        # A frozen worker would keep its files open after its death, which a real one cannot.
        patch("gc.freeze", lambda: None).start()
        patch.object(worker, "WARM_UPS", ()).start()  # those that are needed ran before the fork

    async def keep_killing(self, moments_s, on_kill) -> None:
        for at_s in moments_s:
            if at_s > time.monotonic():
                await sleep_until(at_s)
                if self._latest is not None and self._latest.is_alive:
                    self._latest.kill()
                    on_kill()

    async def _start(self, *_arguments, **_options) -> "_WorkerProcess":
        self._latest = _WorkerProcess()
        return self._latest


class _Pipe:
    """The writing end of a pipe in memory. What is written after it is closed goes nowhere."""

    def __init__(self) -> None:
        self.reader, self.is_open = asyncio.StreamReader(), True

    def write(self, data: bytes) -> None:
        if self.is_open:
            self.reader.feed_data(data)

    def is_closing(self) -> bool:
        return not self.is_open

    async def drain(self) -> None:
        await asyncio.sleep(0)

    def close(self) -> None:
        self.is_open = False
        self.reader.feed_eof()


class _WorkerProcess:
    """A worker's task, with the parts of `asyncio.subprocess.Process` that the pool uses."""

    def __init__(self) -> None:
        self.stdin, self._reports = _Pipe(), _Pipe()
        self.stdout = self._reports.reader
        self._worker = worker.Worker(self.stdin.reader, self._reports)
        self._task = asyncio.create_task(self._run())

    @property
    def is_alive(self) -> bool:
        return self._reports.is_open

    def kill(self) -> None:
        """Cut off its reports and its archive first, so that its clean-up code reaches neither."""
        self._reports.close()
        for station in self._worker._station_tasks.values():
            station.task.cancel()
        self._task.cancel()

    async def wait(self) -> int:
        await asyncio.wait([self._task])
        return -signal.SIGKILL if self._task.cancelled() else 0

    async def _run(self) -> None:
        _OWN_PROCESS.set(self)
        try:
            await self._worker.run()
        except Exception:
            log.exception("the worker crashed")
        finally:
            self._reports.close()


class _UnthreadedArchiveWriter(ArchiveWriter):
    """Writes the queued blocks on the loop's next turn, if its worker is still alive then."""

    def start(self) -> None:
        self._process = _OWN_PROCESS.get()

    def write(self, peaks, audio) -> None:
        super().write(peaks, audio)
        asyncio.get_running_loop().call_soon(self.finish)

    def finish(self) -> None:
        while self._waiting and self._process.is_alive:
            self._write_oldest()
