"""Passes jobs, through the database, to the nodes whose archives they need."""

import asyncio
import json
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from monitor.base.errors import StorageError
from monitor.store.cluster.nodes import Node, NodeTable
from monitor.store.cluster.schema import NOW_MS
from monitor.store.cluster.settings import REMOTE_JOBS
from monitor.store.database.database import Database

BlockKind = Literal["audio", "peaks"]
RemoteJobKind = BlockKind | Literal["backfill", "cold search"]


class RemoteJob(NamedTuple):
    """A request from one cluster machine to another, to read or search its archive or index."""

    number: int
    kind: str
    request: dict[str, Any]


@dataclass(slots=True)
class RemoteResults:
    """The answers to a request that was sent to other cluster machines, and their errors."""

    bodies: list[bytes] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class RemoteJobTable:
    """The queue through which one cluster node asks others for audio or for a search."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def waiting_for(self, node: str) -> list[RemoteJob]:
        """Return the node's unfinished, unexpired jobs, oldest first."""
        rows = await self._database.fetch(
            "SELECT number, kind, request FROM errands WHERE node = ? AND answer IS NULL "
            f"AND failure IS NULL AND wanted_until_ms > {NOW_MS} ORDER BY number",
            [node],
        )
        return [RemoteJob(row[0], row[1], json.loads(row[2])) for row in rows]

    async def report(self, job: RemoteJob, done: int, total: int) -> None:
        sql = "UPDATE errands SET done = ?, total = ? WHERE number = ?"
        await self._database.execute(sql, [done, total, job.number])

    async def finish(self, job: RemoteJob, answer: bytes | None, failure: str | None) -> None:
        sql = "UPDATE errands SET answer = ?, failure = ? WHERE number = ?"
        await self._database.execute(sql, [answer, failure, job.number])

    async def ask(
        self,
        nodes: Sequence[Node],
        kind: RemoteJobKind,
        request: Mapping[str, Any],
        timeout_s: float,
        progress: Callable[[int, int], None] | None = None,
    ) -> RemoteResults:
        """Queue the job for each node, and wait until each has answered or died, or time is up."""
        await self._database.execute(f"DELETE FROM errands WHERE wanted_until_ms < {NOW_MS}")
        rows = await self._database.fetch(
            "INSERT INTO errands (node, kind, request, wanted_until_ms) "
            f"SELECT unnest(?::TEXT[]), ?, ?, {NOW_MS} + ? RETURNING number",
            [[node.id for node in nodes], kind, json.dumps(request), REMOTE_JOBS.expiry_ms],
        )
        numbers, deadline_s = [row[0] for row in rows], time.monotonic() + timeout_s
        try:
            while await self._is_any_pending(numbers, progress):
                if time.monotonic() > deadline_s:
                    break
                await asyncio.sleep(REMOTE_JOBS.poll_s)
            return await self._results(numbers)
        finally:
            with suppress(StorageError):
                await self._database.execute("DELETE FROM errands WHERE number = ANY(?)", [numbers])

    async def _is_any_pending(
        self, numbers: list[int], progress: Callable[[int, int], None] | None
    ) -> bool:
        """Renew the jobs, report their progress, and return whether a live node has one to do."""
        rows = await self._database.fetch(
            f"UPDATE errands SET wanted_until_ms = {NOW_MS} + ? WHERE number = ANY(?) "
            "RETURNING node, answer IS NULL AND failure IS NULL, done, total",
            [REMOTE_JOBS.expiry_ms, numbers],
        )
        if progress:
            progress(sum(row[2] for row in rows), sum(row[3] for row in rows))
        alive = {node.id for node in await NodeTable(self._database).all() if node.is_alive}
        return any(row[1] and row[0] in alive for row in rows)

    async def _results(self, numbers: list[int]) -> RemoteResults:
        sql = "SELECT name, answer, failure FROM errands JOIN nodes ON id = node"
        results = RemoteResults()
        for name, answer, failure in await self._database.fetch(
            f"{sql} WHERE number = ANY(?)", [numbers]
        ):
            if answer is None:
                results.failures.append(f"the node {name}: {failure or 'it did not answer'}")
            else:
                results.bodies.append(answer)
        return results
