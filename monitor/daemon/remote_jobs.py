"""Runs the jobs that other machines request on this node's archive and shards."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from monitor.base.errors import MonitorError, StorageError
from monitor.daemon.index.service import IndexService
from monitor.daemon.membership import Membership, NodeRuntime
from monitor.daemon.settings import COLD_SEARCH, DAEMON
from monitor.jobs.remote import answer
from monitor.store.cluster.remote_jobs import RemoteJob

log = logging.getLogger(__name__)


async def run_remote_jobs(
    membership: Membership, runtime: NodeRuntime, index: IndexService
) -> None:
    """Run queued jobs, one of each kind at a time, and cancel any that is no longer awaited.

    Searches of the index all start at once, since they have a queue and a budget of their own.
    """

    async def work(job: RemoteJob) -> bytes:
        is_search = job.kind == "cold search"
        return await (index.answer_node(job.request) if is_search else answer(runtime.config, job))

    running: dict[str | int, tuple[int, asyncio.Task[None]]] = {}
    async with asyncio.TaskGroup() as tasks:
        while True:
            usual_s = DAEMON.remote_job_poll_interval_s
            await asyncio.sleep(COLD_SEARCH.gathering_s if index.is_sharing else usual_s)
            running = {key: it for key, it in running.items() if not it[1].done()}
            with suppress(StorageError):
                waiting = await membership.store.remote_jobs.waiting_for(membership.id)
                for number, task in running.values():
                    if all(job.number != number for job in waiting):
                        task.cancel()
                for job in waiting:
                    if (
                        key := job.number if job.kind == "cold search" else job.kind
                    ) not in running:
                        running[key] = job.number, tasks.create_task(_run(membership, work, job))


async def _run(
    membership: Membership, work: Callable[[RemoteJob], Awaitable[bytes]], job: RemoteJob
) -> None:
    body = failure = None
    try:
        body = await work(job)
    except MonitorError as error:
        failure = str(error)
    except Exception:
        log.exception("a remote job failed")
        failure = "internal error: its log has the details"
    with suppress(StorageError):  # the job then stays queued, and is run again
        await membership.store.remote_jobs.finish(job, body, failure)
