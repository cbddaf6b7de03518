"""The `leases` and `statuses` tables: which node may write each station's plays, and its status."""

import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from monitor.store.cluster.schema import NO_NODE, NOW_MS
from monitor.store.database.database import Database, upsert

# A locked row has a write in progress. It is skipped, so that taking a lease never waits.
_MOVE = (
    "UPDATE leases SET node = ? WHERE station IN "
    "(SELECT station FROM leases WHERE {} FOR UPDATE SKIP LOCKED) RETURNING station"
)


class LeaseHolder(NamedTuple):
    """The cluster node that is responsible for a station, and the status that it last published."""

    name: str
    status: dict[str, Any]


class LeaseTable:
    """Stores which cluster machine is responsible for each station."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def create_missing(self, stations: Collection[str]) -> None:
        """Create a free lease for each of the stations that has none."""
        sql = "INSERT INTO leases SELECT unnest(?::TEXT[]), ? ON CONFLICT DO NOTHING"
        await self._database.execute(sql, [sorted(stations), NO_NODE])

    async def counts(self, stations: Collection[str] | None = None) -> dict[str, int]:
        """Return how many of these leases, or of all, each node has. Free ones are NO_NODE's."""
        counted = "" if stations is None else "FILTER (WHERE station IN (SELECT unnest(?::TEXT[])))"
        sql = f"SELECT node, COUNT(*) {counted} FROM leases GROUP BY node"
        rows = await self._database.fetch(sql, [] if stations is None else [list(stations)])
        return {row[0]: row[1] for row in rows}

    async def held_by(self, node: str) -> set[str]:
        rows = await self._database.fetch("SELECT station FROM leases WHERE node = ?", [node])
        return {row[0] for row in rows}

    async def held_by_others(self, node: str) -> set[str]:
        sql = "SELECT station FROM leases WHERE node NOT IN (?, ?)"
        return {row[0] for row in await self._database.fetch(sql, [node, NO_NODE])}

    async def move(self, stations: Collection[str], old: str, new: str) -> set[str]:
        """Move the leases that `old` still holds to `new`, and return the stations that moved."""
        sql = _MOVE.format("node = ? AND station = ANY(?)")
        return {row[0] for row in await self._database.fetch(sql, [new, old, list(stations)])}

    async def free_expired(self, node: str) -> None:
        """Free the node's leases, unless it is alive."""
        alive = f"SELECT id FROM nodes WHERE alive_until_ms > {NOW_MS}"
        sql = _MOVE.format(f"node = ? AND node NOT IN ({alive})")
        await self._database.execute(sql, [NO_NODE, node])

    async def lock(self, stations: Collection[str], node: str) -> set[str]:
        """Lock the leases until the transaction ends. Return the stations no other node holds."""
        if not stations:
            return set()
        sql = "SELECT station, node FROM leases WHERE station = ANY(?) ORDER BY station FOR UPDATE"
        rows = await self._database.fetch(sql, [list(stations)])
        if len(rows) < len(set(stations)):  # monitored before any node created their lease rows
            await self.create_missing(stations)
            rows = await self._database.fetch(sql, [list(stations)])
        return set(stations) - {row[0] for row in rows if row[1] not in (node, NO_NODE)}

    async def publish(self, node: str, statuses: Mapping[str, Mapping[str, Any]]) -> None:
        rows = [(station, node, json.dumps(statuses[station])) for station in sorted(statuses)]
        sql = upsert("statuses", ["station", "node", "data"], ["station"])
        await self._database.execute_many(sql, rows)

    async def holders(self, stations: Collection[str]) -> dict[str, LeaseHolder]:
        """Return the holder of each station whose node is alive and has published its status."""
        rows = await self._database.fetch(
            "SELECT station, name, data FROM leases JOIN statuses USING (station, node) "
            f"JOIN nodes ON id = node WHERE station = ANY(?) AND alive_until_ms > {NOW_MS}",
            [list(stations)],
        )
        return {row[0]: LeaseHolder(row[1], json.loads(row[2])) for row in rows}
