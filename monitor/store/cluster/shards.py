"""Shares the shards of the index on disk among nodes, and records which node holds which.

A node's heartbeat renews its lease of its shards, as it does those of its stations. Every node
ranks the nodes for each shard alike, so no leader is needed, and a node that comes or goes moves
only the shards for which it ranks high.
"""

import hashlib
import json
from collections.abc import Collection, Sequence, Set
from typing import NamedTuple

from monitor.store.catalog.selection import ALL_SHARDS
from monitor.store.cluster.nodes import Node, NodeTable
from monitor.store.cluster.settings import SHARDS
from monitor.store.database.database import Database, upsert


class ShardHolder(NamedTuple):
    """A cluster node that shares the index on disk, with the shards that it can search."""

    node: Node
    shards: frozenset[int]
    newest_ms: int
    """They have every track that was added up to this epoch time."""


class ShardTable:
    """Stores which shards of the search index each cluster machine has on its disk."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def publish(self, node: str, shards: Collection[int], newest_ms: int) -> None:
        sql = upsert("shard_leases", ["node", "shards", "newest_ms"], ["node"])
        await self._database.execute(sql, [node, json.dumps(sorted(shards)), newest_ms])

    async def withdraw(self, node: str) -> None:
        await self._database.execute("DELETE FROM shard_leases WHERE node = ?", [node])

    async def holders(self) -> list[ShardHolder]:
        """Return every node that takes shards, alive or not."""
        nodes = {node.id: node for node in await NodeTable(self._database).all()}
        rows = await self._database.fetch("SELECT node, shards, newest_ms FROM shard_leases")
        return [
            ShardHolder(nodes[row[0]], frozenset(json.loads(row[1])), row[2])
            for row in rows
            if row[0] in nodes
        ]


def unheld_shards(holders: Sequence[ShardHolder]) -> set[int]:
    return set(ALL_SHARDS).difference(*(it.shards for it in holders if it.node.is_alive))


def shards_for(node: str, held: Set[int], holders: Sequence[ShardHolder], copies: int) -> set[int]:
    """Return the shards that a node should have on its disk, which has those in `held` now.

    A node that has only just gone keeps its place, as long as its shards have a living holder, so
    that a restart moves nothing. A shard is dropped only once the nodes in its place all have it.
    """
    alive = [it for it in holders if it.node.is_alive]
    recent = [it for it in holders if it.node.expired_s < SHARDS.absence_s]
    wanted = set()
    for shard in ALL_SHARDS:
        placed, living = _ranked(recent, shard)[:copies], _ranked(alive, shard)
        if not any(it.node.is_alive for it in placed):
            placed = [*placed, *living[:1]]
        is_replaced = all(it.node.is_alive and shard in it.shards for it in placed)
        if any(it.node.id == node for it in placed) or (shard in held and not is_replaced):
            wanted.add(shard)
    return wanted


def covering(holders: Sequence[ShardHolder], shards: Set[int]) -> list[ShardHolder]:
    """Return few living holders that together have as many of these shards as any can."""
    chosen, lacking = [], set(shards)
    alive = [it for it in holders if it.node.is_alive]
    while alive and (best := max(alive, key=lambda it: len(it.shards & lacking))).shards & lacking:
        chosen.append(best)
        lacking -= best.shards
    return chosen


def _ranked(holders: Sequence[ShardHolder], shard: int) -> list[ShardHolder]:
    return sorted(holders, key=lambda it: hashlib.sha256(f"{it.node.id} {shard}".encode()).digest())
