"""Requests archived blocks and backfills from other nodes, and answers their requests."""

import asyncio
import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, get_args

from monitor.base.errors import MonitorError
from monitor.base.processes import call_in_process
from monitor.base.records import from_known_fields
from monitor.config.model import Config
from monitor.jobs.backfill.job import ArchiveSelection, BackfillResult, Progress, backfill
from monitor.jobs.backfill.verification import Finding
from monitor.jobs.settings import REMOTE
from monitor.store.archive.block_store import Archive
from monitor.store.archive.blocks import Block, blocks_in, encode_block
from monitor.store.catalog.store import CatalogStore
from monitor.store.cluster.nodes import Node, stored_id
from monitor.store.cluster.remote_jobs import BlockKind, RemoteJob
from monitor.store.cluster.store import ClusterStore
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import as_split_json, from_json


async def blocks_from_all_nodes(
    config: Config, log: PlayLog, kind: BlockKind, station: str, period_ms: tuple[int, int]
) -> tuple[list[Block], list[str]]:
    """Return a period's audio or peaks, and a message for each node that could not supply its own.

    The local archive is always read. Other nodes are asked if they may have heard the station then.
    """
    blocks = await asyncio.to_thread(_local_blocks, config, kind, station, period_ms)
    async with ClusterStore.open(config.location) as cluster:
        if cluster is None:
            return blocks, []
        # Airtime from before the cluster existed has no node id, so any node may have it. Nor has
        # the newest, since history is written some seconds late.
        node_ids = {span.node for span in await log.history.spans(station, *period_ms)} or {""}
        nodes = [
            node
            for node in await _other_nodes(config, cluster)
            if node.id in node_ids or ("" in node_ids and not _is_retired(config, node))
        ]
        request = {"station": station, "period_ms": period_ms}
        results = await cluster.remote_jobs.ask(
            _alive(nodes), kind, request, REMOTE.blocks_timeout_s
        )
    blocks += [block for body in results.bodies for block in blocks_in(body)]
    return blocks, _not_running_messages(nodes) + results.failures


async def backfill_everywhere(
    config: Config,
    log: PlayLog,
    catalog: CatalogStore,
    wanted: ArchiveSelection,
    progress: Progress,
) -> BackfillResult:
    """Run a backfill on every live node at once, each in its own archive, and sum the results."""
    counts = {"local": (0, 0), "remote": (0, 0)}

    def report(where: str, done: int, total: int) -> None:
        counts[where] = done, total
        progress(sum(it[0] for it in counts.values()), sum(it[1] for it in counts.values()))

    local = partial(backfill, config, log, catalog, wanted, partial(report, "local"))
    async with ClusterStore.open(config.location) as cluster:
        if cluster is None:
            return await local()
        nodes = await _other_nodes(config, cluster)
        remote = asyncio.create_task(
            cluster.remote_jobs.ask(
                _alive(nodes), "backfill", asdict(wanted), math.inf, partial(report, "remote")
            )
        )
        try:
            result, remote_results = await local(), await remote
        finally:
            remote.cancel()
            await asyncio.wait([remote])
    for other in map(json.loads, remote_results.bodies):
        result.findings += findings_from_json(other)
        result.archived_hours += other["archived_hours"]
        result.searched_hours += other["searched_hours"]
        result.failures += other["failures"]
        result.notes += other["notes"]
    recent = [node for node in nodes if not _is_retired(config, node)]
    result.failures += remote_results.failures
    result.notes += [
        f"{cause}, so its archive was not searched" for cause in _not_running_messages(recent)
    ]
    return result


async def answer(config: Config, job: RemoteJob) -> bytes:
    """Run a job that another node has requested, and return the encoded result."""
    if job.kind in get_args(BlockKind):
        wanted = job.kind, job.request["station"], job.request["period_ms"]
        blocks = await asyncio.to_thread(_local_blocks, config, *wanted)
        return b"".join(map(encode_block, blocks))
    if job.kind == "backfill":
        return await call_in_process(partial(_backfill_in_subprocess, config, job))
    raise MonitorError(f"its release does not know {job.kind!r}: upgrade it")


def findings_as_json(findings: Sequence[Finding]) -> dict[str, Any]:
    """Return the findings as a part of an answer, which nodes of every release can read."""
    split = [(it.outcome, *as_split_json(it.play)) for it in findings]
    return {
        "findings": [(outcome, play) for outcome, play, _ in split],
        "later_fields": [later for _, _, later in split],
    }


def findings_from_json(body: Mapping[str, Any]) -> list[Finding]:
    later_fields = body.get("later_fields") or [{}] * len(body["findings"])
    return [
        Finding(outcome, from_json(play | later))
        for (outcome, play, *_), later in zip(body["findings"], later_fields, strict=True)
    ]


def _local_blocks(config: Config, kind: str, station: str, period_ms: Sequence[int]) -> list[Block]:
    archive = Archive.under(config.data_dir)
    read = archive.audio_between if kind == "audio" else archive.peaks.between
    return read(station, period_ms[0], period_ms[1])


def _backfill_in_subprocess(config: Config, job: RemoteJob) -> bytes:
    os.nice(REMOTE.backfill_niceness)
    result = asyncio.run(_backfill_and_report(config, job))
    hours = {"archived_hours": result.archived_hours, "searched_hours": result.searched_hours}
    messages = {"failures": result.failures, "notes": result.notes}
    return json.dumps({**findings_as_json(result.findings), **hours, **messages}).encode()


async def _backfill_and_report(config: Config, job: RemoteJob) -> BackfillResult:
    location, latest = config.location, {"done": 0, "total": 0}
    async with (
        PlayLog.open(location) as log,
        CatalogStore.open(location) as catalog,
        ClusterStore.open(location) as cluster,
    ):
        assert cluster is not None
        work = asyncio.create_task(
            backfill(
                config,
                log,
                catalog,
                from_known_fields(ArchiveSelection, job.request),
                lambda done, total: latest.update(done=done, total=total),
            )
        )
        while not (await asyncio.wait([work], timeout=REMOTE.report_interval_s))[0]:
            await cluster.remote_jobs.report(job, **latest)
        return work.result()


async def _other_nodes(config: Config, cluster: ClusterStore) -> list[Node]:
    own_id = stored_id(config.data_dir)
    return [node for node in await cluster.nodes.all() if node.id != own_id]


def _is_retired(config: Config, node: Node) -> bool:
    """Return whether a node has been down for so long that all of its blocks have expired."""
    return not node.is_alive and node.expired_s >= 86400 * config.archive.days


def _alive(nodes: list[Node]) -> list[Node]:
    return [node for node in nodes if node.is_alive]


def _not_running_messages(nodes: list[Node]) -> list[str]:
    return [f"the node {node.name} is not running" for node in nodes if not node.is_alive]
