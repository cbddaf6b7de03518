"""The items that `discover` found, kept so that they can be listened to and adopted later."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from monitor.base.errors import NotFoundError
from monitor.base.text import well_formed
from monitor.store.database.database import Database, Row, upsert

ItemType = Literal["repeat", "simulcast", "rebroadcast"]
ID_PREFIX = "found-"
_KEPT_MS = 30 * 24 * 3600 * 1000
_COLUMNS = ("id", "type", "duration_s", "hint", "airings", "found_ms", "peaks")
_SELECT = "SELECT id, type, duration_s, hint, airings FROM discoveries"


class Occurrence(NamedTuple):
    """When and on which station some repeated, unknown audio aired."""

    start_ms: int
    end_ms: int
    station: str


@dataclass(frozen=True, slots=True)
class DiscoveredItem:
    """Audio that aired more than once and is not in the catalog, with all its airings."""

    id: str
    type: ItemType
    duration_s: float
    hint: str
    """The title that a stream gave while it aired."""
    airings: tuple[Occurrence, ...]
    """In order of time."""


class DiscoveryTable:
    """Stores the unknown audio that was found to air repeatedly, with its fingerprints."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, items: Sequence[tuple[DiscoveredItem, bytes]], now_ms: int) -> None:
        """Store a search's items with their peaks. Those of earlier searches stay for a month."""
        rows = [
            (it.id, it.type, it.duration_s, it.hint, json.dumps(it.airings), now_ms, peaks)
            for it, peaks in items
        ]
        await self._database.execute(
            "DELETE FROM discoveries WHERE found_ms < ?", [now_ms - _KEPT_MS]
        )
        await self._database.execute("UPDATE discoveries SET is_latest = 0")
        sql = upsert("discoveries", (*_COLUMNS, "is_latest"), ["id"])
        await self._database.execute_many(sql, [(*row, 1) for row in rows])

    async def all(self) -> list[DiscoveredItem]:
        return [
            _item(row) for row in await self._database.fetch(f"{_SELECT} ORDER BY found_ms, id")
        ]

    async def latest(self) -> list[DiscoveredItem]:
        """Return the last search's items, the most aired first."""
        items = map(_item, await self._database.fetch(f"{_SELECT} WHERE is_latest = 1"))
        return sorted(items, key=lambda item: (-len(item.airings), item.airings[0]))

    async def get(self, item_id: str) -> DiscoveredItem:
        for row in await self._database.fetch(f"{_SELECT} WHERE id = ?", [well_formed(item_id)]):
            return _item(row)
        raise NotFoundError(f"no discovered item has the id {item_id}: run `monitor discover`")

    async def peaks_of(self, item: DiscoveredItem) -> bytes:
        rows = await self._database.fetch("SELECT peaks FROM discoveries WHERE id = ?", [item.id])
        return b"".join(row[0] for row in rows)

    async def peaks_by_id(self) -> dict[str, bytes]:
        rows = await self._database.fetch("SELECT id, peaks FROM discoveries")
        return {row[0]: row[1] for row in rows}

    async def remove(self, item: DiscoveredItem) -> None:
        await self._database.execute("DELETE FROM discoveries WHERE id = ?", [item.id])


def _item(row: Row) -> DiscoveredItem:
    airings = tuple(Occurrence(*airing[:3]) for airing in json.loads(row["airings"]))
    return DiscoveredItem(row["id"], row["type"], row["duration_s"], row["hint"], airings)
