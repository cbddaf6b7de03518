"""Queues background jobs, runs each in a process of its own, and keeps their outcomes."""

import asyncio
import logging
import os
import secrets
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from monitor.base.errors import ConflictError, MonitorError, NotFoundError, QueueFullError
from monitor.base.processes import call_in_process
from monitor.jobs.backfill.job import Progress
from monitor.jobs.settings import BACKGROUND
from monitor.store.plays.play import now

log = logging.getLogger(__name__)

JobKind = Literal["import", "backfill", "discovery"]
JobState = Literal["waiting", "running", "done", "failed", "cancelled"]

_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class Outcome:
    """The result of a finished background job: a sentence for the user, and any warnings."""

    summary: str
    notes: tuple[str, ...] = ()


Work = Callable[[Progress], Coroutine[Any, Any, Outcome]]
"""It is sent to another process, so it must be picklable."""


@dataclass(slots=True)
class Job:
    """A background job and its present state."""

    kind: JobKind
    subject: str
    user: str
    id: str = field(default_factory=lambda: f"job-{secrets.token_hex(6)}")
    created: datetime = field(default_factory=now)
    state: JobState = "waiting"
    outcome: Outcome = Outcome("")
    folder: Path = field(default_factory=lambda: Path(tempfile.mkdtemp("", "broadcast-monitor-")))
    """It holds the job's upload and its progress, and is deleted when the job ends."""

    @property
    def progress(self) -> float | None:
        """The share of the work that is done, or None if that is not known."""
        try:
            return float(_progress_file(self.folder).read_text())
        except (OSError, ValueError):
            return None


class JobRunner:
    """Runs background jobs, with one queue for file imports and one for archive searches."""

    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def newest_first(self) -> list[Job]:
        return list(reversed(self._jobs.values()))

    def require_room(self, kind: JobKind) -> None:
        """Raise QueueFullError if no further job of this kind can wait."""
        count = sum(_queue_of(self._jobs[it].kind) == _queue_of(kind) for it in self._tasks)
        if count >= BACKGROUND.most_unfinished:
            raise QueueFullError(f"{count} such jobs are unfinished already")

    def start(self, kind: JobKind, subject: str, user: str, work: Callable[[Path], Work]) -> Job:
        """Queue a job. `work` is called at once, with the job's folder. Raises QueueFullError."""
        self.require_room(kind)
        job = Job(kind, subject, user)
        task = asyncio.create_task(self._run(job, work(job.folder)))
        task.add_done_callback(partial(self._finish, job))
        self._jobs[job.id], self._tasks[job.id] = job, task
        return job

    async def cancel(self, job_id: str) -> Job:
        """Stop a job, and return it once it has ended. What it has stored stays."""
        if (job := self._jobs.get(job_id)) is None:
            raise NotFoundError("no job has this id")
        if (task := self._tasks.get(job_id)) is None:
            raise ConflictError("the job has ended already")
        task.cancel()
        await asyncio.wait([task])
        return job

    async def close(self) -> None:
        for task in (tasks := list(self._tasks.values())):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _run(self, job: Job, work: Work) -> None:
        deadline_s = BACKGROUND.import_deadline_s if job.kind == "import" else None
        async with self._turns[_queue_of(job.kind)]:
            job.state = "running"
            try:
                async with asyncio.timeout(deadline_s):
                    job.outcome = await call_in_process(partial(_run_in_child, work, job.folder))
            except TimeoutError as error:
                raise MonitorError(f"{job.subject} took over {deadline_s:g} s to read") from error

    def _finish(self, job: Job, task: asyncio.Task[None]) -> None:
        if task.cancelled():
            job.state = "cancelled"
        elif (error := task.exception()) is None:
            job.state = "done"
        elif isinstance(error, MonitorError):
            job.state, job.outcome = "failed", Outcome(str(error))
        else:
            log.error("the %s of %s failed", job.kind, job.subject, exc_info=error)
            job.state, job.outcome = "failed", Outcome("the daemon's log has the cause")
        shutil.rmtree(job.folder, ignore_errors=True)
        del self._tasks[job.id]
        finished = [it for it in self._jobs if it not in self._tasks]
        for job_id in finished[: -BACKGROUND.most_finished]:
            del self._jobs[job_id]


def _queue_of(kind: JobKind) -> str:
    return "imports" if kind == "import" else "searches"


def _progress_file(folder: Path) -> Path:
    return folder / "progress"


def _run_in_child(work: Work, folder: Path) -> Outcome:
    def report(done: int, total: int) -> None:
        _progress_file(folder).write_text(f"{done / max(total, 1):.4f}")

    return run_at_low_priority(partial(work, report))


def run_at_low_priority(work: Callable[[], Coroutine[Any, Any, _Result]]) -> _Result:
    """Run work in a child process that exists for it, so that the stations keep their CPU time."""
    os.nice(BACKGROUND.niceness)
    return asyncio.run(work())
