"""Searches the shards of the index on disk that other nodes of a cluster hold."""

import asyncio
import base64
import json
import random
from collections.abc import Mapping, Sequence, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from typing import Any

from monitor.base.errors import MonitorError
from monitor.base.records import from_known_fields
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.cold import ColdQuery
from monitor.store.catalog.peak_format import decode_peaks, encode_peaks
from monitor.store.catalog.selection import ALL_SHARDS, SHARD_COUNT
from monitor.store.cluster.settings import SHARDS
from monitor.store.cluster.shards import ShardHolder, covering
from monitor.store.cluster.store import ClusterStore
from monitor.store.database.location import DataLocation


@dataclass(frozen=True, slots=True)
class ColdAnswer:
    """The tracks that a search of the index on disk found, and which shards it covered."""

    tracks: list[TrackPeaks] = field(default_factory=list)
    shards: frozenset[int] = frozenset()

    @property
    def is_complete(self) -> bool:
        return self.shards == ALL_SHARDS

    def joined(self, other: "ColdAnswer") -> "ColdAnswer":
        tracks = {track.serial: track for track in (*self.tracks, *other.tracks)}
        return ColdAnswer(list(tracks.values()), self.shards | other.shards)


async def search_holders(
    cluster: ClusterStore,
    holders: Sequence[ShardHolder],
    queries: Sequence[ColdQuery],
    shards: Set[int],
    wait_s: float,
    *,
    is_urgent: bool = True,
) -> list[ColdAnswer]:
    """Have these shards searched. Those whose holder fails are asked of one other holder."""
    answers = [ColdAnswer()] * len(queries)
    unasked = random.sample(holders, len(holders))  # which spreads the work over the copies
    for _ in range(2):
        due = [n for n, answer in enumerate(answers) if shards - answer.shards]
        asked = covering(unasked, {it for n in due for it in shards - answers[n].shards})
        if not asked:
            break
        unasked = [holder for holder in unasked if holder not in asked]
        request = {
            "queries": [_query_as_json(queries[n]) for n in due],
            "wait_s": wait_s,
            "is_urgent": is_urgent,
        }
        nodes = [holder.node for holder in asked]
        for body in (await cluster.remote_jobs.ask(nodes, "cold search", request, wait_s)).bodies:
            for n, answer in zip(due, json.loads(body), strict=True):
                answers[n] = answers[n].joined(_answer_from_json(answer))
    return answers


def search_cluster(location: DataLocation, query: ColdQuery) -> list[TrackPeaks]:
    """Search every shard, and block until that is done. Raises MonitorError if one cannot be."""

    async def search() -> ColdAnswer:
        async with ClusterStore.open(location) as cluster:
            if cluster is None:
                raise MonitorError(
                    "this folder has only part of a cluster's index: give the cluster's database"
                )
            holders, wait_s = await cluster.shards.holders(), SHARDS.command_answer_s
            return (await search_holders(cluster, holders, [query], ALL_SHARDS, wait_s))[0]

    with ThreadPoolExecutor(1) as thread:  # since the caller's may be running an event loop
        answer = thread.submit(asyncio.run, search()).result()
    if not answer.is_complete:
        raise MonitorError(
            f"no running node answered for {SHARD_COUNT - len(answer.shards)} of the index's "
            f"{SHARD_COUNT} shards, so part of the catalog cannot be searched"
        )
    return answer.tracks


def queries_in(request: Mapping[str, Any]) -> list[ColdQuery]:
    return [
        from_known_fields(ColdQuery, query | {"peaks": _peaks_from(query["peaks"])})
        for query in request["queries"]
    ]


def encode_answers(answers: Sequence[ColdAnswer]) -> bytes:
    def as_json(track: TrackPeaks) -> list[object]:
        return [track.serial, track.id, track.kind, track.duration_s, _peaks_as_text(track.peaks)]

    return json.dumps(
        [{"tracks": list(map(as_json, it.tracks)), "shards": sorted(it.shards)} for it in answers]
    ).encode()


def _answer_from_json(answer: Mapping[str, Any]) -> ColdAnswer:
    tracks = [
        TrackPeaks(serial, track_id, kind, duration_s, _peaks_from(peaks))
        for serial, track_id, kind, duration_s, peaks, *_ in answer["tracks"]
    ]
    return ColdAnswer(tracks, frozenset(answer["shards"]))


def _query_as_json(query: ColdQuery) -> dict[str, object]:
    values = {it.name: getattr(query, it.name) for it in fields(query)}
    return values | {"peaks": _peaks_as_text(query.peaks)}


def _peaks_as_text(peaks: Peaks) -> str:
    return base64.b64encode(encode_peaks(peaks)).decode()


def _peaks_from(text: str) -> Peaks:
    return decode_peaks(base64.b64decode(text))
