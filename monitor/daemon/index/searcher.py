"""Queues the searches of this machine's index on disk, and runs them within their budget."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace

from monitor.base.processes import core_count
from monitor.base.waiting import wait_for, within
from monitor.config.model import Config
from monitor.daemon.children import kill_child, start_child
from monitor.daemon.index.budget import ReadBudget
from monitor.daemon.messages import encode, receive
from monitor.daemon.settings import COLD_SEARCH, POOL
from monitor.jobs.shard_search import ColdAnswer
from monitor.recognition.index.cold import ColdQuery
from monitor.store.catalog.cold_files import ReadCount

log = logging.getLogger(__name__)

_PROCESS_MODULE = "monitor.daemon.index.process"
_NO_ANSWER = "the disk does not answer"
_Waiting = dict[asyncio.Future[ColdAnswer], ColdQuery]


class ColdSearcher:
    """Has child processes search the index on disk, and replaces any that dies or hangs.

    Live queries go before those for the archive. The newest goes first, so that under overload
    some are answered in time, and not all of them late.
    """

    def __init__(self, config: Callable[[], Config]) -> None:
        self.budget = ReadBudget(lambda: config().index.reads_per_s)
        self.read_count = ReadCount()
        self.searches = self.skipped = self.failures = 0
        self.has_started = False
        """Whether a process has been ready, or has failed."""
        self._config = config
        self._urgent: _Waiting = {}
        self._deferred: _Waiting = {}
        self._is_needed, self._has_work = asyncio.Event(), asyncio.Event()
        self._logged_cause = ""
        self._failures_in_a_row, self._failed_s = 0, -math.inf

    @property
    def is_failing(self) -> bool:
        is_recent = time.monotonic() - self._failed_s < COLD_SEARCH.failing_for_s
        return is_recent and self._failures_in_a_row >= COLD_SEARCH.most_failures

    def start(self) -> None:
        """Start the processes ahead of the first search. Most catalogs never need them."""
        self._is_needed.set()

    async def search(self, query: ColdQuery, wait_s: float, *, is_urgent: bool) -> ColdAnswer:
        """Return the answer, or one that covers no shard if there is none within `wait_s`."""
        waiting = self._urgent if is_urgent else self._deferred
        answer: asyncio.Future[ColdAnswer] = asyncio.get_running_loop().create_future()
        waiting[answer] = query
        self.start()
        self._has_work.set()
        try:
            return await within(wait_s, answer)
        except TimeoutError:
            self.skipped += is_urgent
            return ColdAnswer()
        finally:
            waiting.pop(answer, None)

    async def run(self) -> None:
        """Run as many processes as it takes to spend the budget, and one for each core at most."""
        await self._is_needed.wait()
        count = 0
        async with asyncio.TaskGroup() as tasks:
            while count < core_count():
                if self._config().index.reads_per_s > count * COLD_SEARCH.process_reads_per_s:
                    tasks.create_task(self._keep_process_running())
                    count += 1
                else:  # a reload can raise the budget
                    await asyncio.sleep(COLD_SEARCH.restart_wait_s)

    async def _keep_process_running(self) -> None:
        while True:
            process = None
            try:
                process = await start_child(_PROCESS_MODULE, self._config().log_format)
                await self._pass_queries(process)
                self._note_failure("its process died")
            except TimeoutError:
                self._note_failure(_NO_ANSWER)
            except OSError as error:
                self._note_failure(f"its process could not be started ({error.strerror})")
            self.has_started = True
            await asyncio.sleep(COLD_SEARCH.restart_wait_s)
            # One that waits for a disk cannot die yet, and more of them would fill the memory.
            while process is not None and process.returncode is None:
                self._note_failure(_NO_ANSWER)
                await asyncio.sleep(COLD_SEARCH.restart_wait_s)

    async def _pass_queries(self, process: asyncio.subprocess.Process) -> None:
        """Pass queries to a new process until it dies. Raises TimeoutError if it hangs."""
        assert process.stdin is not None and process.stdout is not None
        try:
            process.stdin.write(encode(self._config().data_dir))
            reply = await within(POOL.stuck_at_start_s, receive(process.stdout))
            self.has_started = True
            while reply is not None:
                answer, query = await self._next()
                process.stdin.write(encode(query))
                if reply := await within(COLD_SEARCH.stuck_after_s, receive(process.stdout)):
                    self._note_reply(answer, *reply)
        finally:
            await kill_child(process)

    async def _next(self) -> tuple[asyncio.Future[ColdAnswer], ColdQuery]:
        """Wait until there is a query, and the budget for it."""
        while True:
            self._has_work.clear()
            wait_s = self.budget.wait_s(0.0 if self._urgent else COLD_SEARCH.share_for_archive)
            if not (waiting := self._urgent or self._deferred):
                await self._has_work.wait()
            elif wait_s:
                if self._urgent:
                    self.budget.note_wait()
                await wait_for(self._has_work, min(wait_s, 1.0))  # a reload can raise the budget
            else:
                answer, query = waiting.popitem()
                has_room = not self.budget.wait_s(COLD_SEARCH.share_for_faint_music)
                return answer, replace(query, is_deep=query.is_deep and has_room)

    def _note_reply(
        self, future: asyncio.Future[ColdAnswer], answer: ColdAnswer, count: ReadCount, failure: str
    ) -> None:
        self.searches += 1
        self.read_count.reads += count.reads
        self.read_count.size_bytes += count.size_bytes
        self.budget.spend(count.reads)
        if failure:
            self._note_failure(failure)
        else:
            self._failures_in_a_row = 0
        if not future.done():
            future.set_result(answer)

    def _note_failure(self, cause: str) -> None:
        self.failures += 1
        self._failures_in_a_row, self._failed_s = self._failures_in_a_row + 1, time.monotonic()
        if cause != self._logged_cause:
            log.warning("the index on disk cannot be searched: %s. It is searched later", cause)
        self._logged_cause = cause
