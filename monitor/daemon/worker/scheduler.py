"""Shares a worker's CPU time among its stations, and detects overload."""

import asyncio
import time
from itertools import compress
from typing import Protocol

from monitor.daemon.worker.settings import SCHEDULER
from monitor.daemon.worker.stages import Stages, run_together
from monitor.recognition.index.index import Index


class Task(Protocol):
    """The interface of work that is run in small steps, such as recognising a station's audio."""

    @property
    def is_faster_than_real_time(self) -> bool:
        """Whether its audio is a burst, whose wait is no sign of overload."""

    @property
    def takes_one_step(self) -> bool:
        """Whether its turn is a single step, as a live stream's is unless it has fallen behind."""

    def work(self, lag_s: float) -> Stages[bool]:
        """Do one step, given how long this turn was waited for. Return whether more remains."""


class Scheduler:
    """Lets the stations of one worker process take turns at having their audio recognised.

    Turns that are due together are run together, and nothing else runs between their stages.
    `is_shedding` is true while turns come so late that tasks should skip the deep search.
    """

    def __init__(self) -> None:
        self.index = Index()
        self.is_running = False
        self.is_shedding = False
        self._waiting: asyncio.Queue[tuple[Task, float]] = asyncio.Queue()

    def submit(self, task: Task) -> None:
        """Queue a task for one turn. Each is queued once at most, which bounds the queue."""
        self._waiting.put_nowait((task, time.monotonic()))

    async def run(self) -> None:
        self.is_running = True
        started_s = yielded_s = time.monotonic()
        while True:
            turns = [
                (task, time.monotonic() - max(due_s, started_s))
                for task, due_s in await self._next_turns()
            ]
            if lags_s := [lag_s for task, lag_s in turns if not task.is_faster_than_real_time]:
                self._update_shedding(max(lags_s))
            while turns:
                have_more = run_together([task.work(lag_s) for task, lag_s in turns])
                turns = list(compress(turns, have_more))
                if time.monotonic() - yielded_s > SCHEDULER.time_slice_s:
                    await asyncio.sleep(0.001)  # not 0, after which readers would need more turns
                    yielded_s = time.monotonic()

    async def _next_turns(self) -> list[tuple[Task, float]]:
        """Take the turns to run together, of which only the last may be a long one.

        Lag is the wait in the queue, so stations that all fell behind together would show none.
        """
        due = [await self._waiting.get()]
        while len(due) < SCHEDULER.turns_together and due[-1][0].takes_one_step:
            if self._waiting.empty():
                break
            due.append(self._waiting.get_nowait())
        return due

    def _update_shedding(self, lag_s: float) -> None:
        self.is_shedding = lag_s > (
            SCHEDULER.resume_lag_s if self.is_shedding else SCHEDULER.shed_lag_s
        )
