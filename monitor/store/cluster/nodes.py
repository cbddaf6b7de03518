"""The `nodes` table, and this node's stored id. A heartbeat renews all of a node's leases."""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from monitor.store.cluster.schema import NOW_MS
from monitor.store.cluster.settings import LEASES
from monitor.store.database.database import Database
from monitor.store.database.files import replacing

_ID_FILE = "node.id"


@dataclass(frozen=True, slots=True)
class Node:
    """One machine in a cluster, as of its last heartbeat."""

    id: str
    name: str
    capacity: float
    """Its weight in sharing out the stations. It is 0 while the node starts or stops."""
    expired_s: float
    """Seconds since its leases expired. Negative while they are valid."""

    @property
    def is_alive(self) -> bool:
        return self.expired_s < 0


class NodeTable:
    """Stores the machines of a cluster, and the time of each one's last heartbeat."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def register(self, node_id: str, run: str, name: str) -> None:
        """Register the node. `run` identifies this process, and replaces any earlier one."""
        await self._database.execute(
            f"INSERT INTO nodes VALUES (?, ?, ?, 0, {NOW_MS} + ?) ON CONFLICT (id) DO UPDATE SET "
            "run = excluded.run, name = excluded.name, alive_until_ms = excluded.alive_until_ms",
            [node_id, run, name, round(1000 * LEASES.lease_s)],
        )

    async def heartbeat(
        self, node_id: str, run: str, capacity: float, lease_s: float = LEASES.lease_s
    ) -> bool:
        """Renew the node's leases. Return False if another process has registered with its id."""
        sql = (
            f"UPDATE nodes SET capacity = ?, alive_until_ms = {NOW_MS} + ? WHERE id = ? AND run = ?"
        )
        values = [capacity, round(1000 * lease_s), node_id, run]
        return bool(await self._database.fetch(f"{sql} RETURNING id", values))

    async def all(self) -> list[Node]:
        sql = f"SELECT id, name, capacity, {NOW_MS} - alive_until_ms FROM nodes ORDER BY id"
        return [Node(it[0], it[1], it[2], it[3] / 1000) for it in await self._database.fetch(sql)]


def stored_id(data_dir: Path) -> str | None:
    """Return this node's id, if any. It is kept in the data folder, with the node's archive."""
    with suppress(OSError, ValueError):
        return (data_dir / _ID_FILE).read_bytes().decode("ascii").strip()[:64] or None
    return None


def new_id(data_dir: Path) -> str:
    """Generate a node id, save it in the data folder and return it."""
    with replacing(data_dir / _ID_FILE) as file:
        file.write((node_id := secrets.token_hex(8)).encode())
    return node_id
