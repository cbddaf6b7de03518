"""Reads the lengths of tracks, from which the size of their index follows."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.recognition.index.settings import INDEX
from monitor.store.catalog.settings import HOT
from monitor.store.database.database import Database

Lengths = dict[int, float]
"""Each track's duration in seconds, by its serial."""


class CatalogSize(NamedTuple):
    """How many tracks the catalog has, and how long they are together."""

    track_count: int
    duration_s: float

    @property
    def length_s(self) -> float:
        """The `Index.length_s` of an index of them all."""
        return self.duration_s + INDEX.track_spacing_s * self.track_count


def is_always_hot(kind: str, duration_s: float) -> bool:
    """Return whether a track is kept in memory whatever the limit. `always_hot` says the same."""
    return kind != "song" or duration_s <= HOT.longest_short_s


class TrackLengths:
    """Queries the catalog for the tracks that may be kept in memory, and for their lengths."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def total(self) -> CatalogSize:
        sql = "SELECT COUNT(*), COALESCE(SUM(duration_s), 0) FROM tracks"
        count, duration_s = (await self._database.fetch(sql))[0]
        return CatalogSize(count, round(duration_s))  # since a sum's last digits vary

    async def always_hot(self) -> Lengths:
        sql = "SELECT serial, duration_s FROM tracks WHERE kind != 'song' OR duration_s <= ?"
        return {row[0]: row[1] for row in await self._database.fetch(sql, [HOT.longest_short_s])}

    async def added_after(self, epoch_ms: int, limit: int) -> Lengths:
        """Return the newest of the tracks that were added after a time, the newest first."""
        sql = "SELECT serial, duration_s FROM tracks WHERE added_ms > ? ORDER BY added_ms DESC"
        rows = await self._database.fetch(f"{sql} LIMIT ?", [epoch_ms, limit])
        return {row[0]: row[1] for row in rows}

    async def of_serials(self, serials: Sequence[int]) -> Lengths:
        sql = "SELECT serial, duration_s FROM tracks WHERE serial"
        return {row[0]: row[1] for row in await self._database.fetch_in(sql, serials)}

    async def of_ids(self, track_ids: Sequence[str]) -> dict[str, tuple[int, float]]:
        """Return the serial and duration of each of these tracks that exists."""
        sql = "SELECT id, serial, duration_s FROM tracks WHERE id"
        return {row[0]: (row[1], row[2]) for row in await self._database.fetch_in(sql, track_ids)}
