"""The record of searched airtime. It outlives the archive, as evidence of what did not air."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from monitor.store.database.database import Database
from monitor.store.plays.history import CLOCK_TOLERANCE_MS

ANY_TRACK = ""
_ADJOINS = "station = ? AND track = ? AND catalog_ms = ? AND start_ms <= ? AND end_ms >= ?"


class Search(NamedTuple):
    """A record that one station's past broadcasts in a period have been searched for tracks."""

    track: str
    catalog_ms: int
    """The search knew the tracks that had been added by then."""
    start_ms: int
    end_ms: int


class SearchTable:
    """Stores which periods of past broadcasts have been searched, and for which tracks."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(
        self, station: str, period_ms: tuple[int, int], tracks: Collection[str], catalog_ms: int
    ) -> None:
        """Record a search for those of the tracks that had been added by `catalog_ms`."""
        start_ms, end_ms = period_ms
        for track in tracks:
            key = station, track, catalog_ms
            values = [*key, start_ms, start_ms - CLOCK_TOLERANCE_MS]
            if await self._database.fetch(f"SELECT 1 FROM searches WHERE {_ADJOINS}", values):
                sql = f"UPDATE searches SET end_ms = ? WHERE end_ms < ? AND {_ADJOINS}"
                await self._database.execute(sql, [end_ms, end_ms, *values])
            else:
                sql = "INSERT INTO searches VALUES (?, ?, ?, ?, ?)"
                await self._database.execute(sql, [*key, start_ms, end_ms])

    async def between(
        self, stations: Sequence[str], period_ms: tuple[int, int]
    ) -> dict[str, list[Search]]:
        """Return each station's searches that overlap a period."""
        sql = (
            "SELECT station, track, catalog_ms, start_ms, end_ms FROM searches "
            "WHERE end_ms > ? AND start_ms < ? AND station"
        )
        searches: dict[str, list[Search]] = {station: [] for station in stations}
        for station, *values in await self._database.fetch_in(sql, stations, period_ms):
            searches[station].append(Search(*values))
        return searches
