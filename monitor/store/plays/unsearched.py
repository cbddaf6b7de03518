"""The airtime that was heard, but not searched for the songs that are only in the index on disk."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from monitor.store.database.database import Database, placeholders
from monitor.store.plays.history import CLOCK_TOLERANCE_MS
from monitor.store.plays.periods import Period, joined

# Rows from before a cluster existed have no node, so any node may have their archive.
_PENDING = "is_pending = 1 AND node IN (?, '')"
_ROW = "station = ? AND node = ? AND start_ms = ? AND is_pending = 1"


@dataclass(frozen=True, slots=True)
class UnsearchedPeriod:
    """A period of one station's broadcast in which a song from the index on disk may be missing."""

    station: str
    start_ms: int
    end_ms: int
    node: str = ""
    """The cluster node that heard it, and so has its archive."""


class UnsearchedTable:
    """Stores the periods whose search of the index on disk was put off.

    A period is *pending* until its archive has been searched. What the archive lacks stays for
    good, so that no proof calls a song missed then.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, periods: Iterable[UnsearchedPeriod]) -> None:
        """Store pending periods. One that adjoins an earlier one prolongs it."""
        reaches = "station = ? AND node = ? AND is_pending = 1 AND start_ms <= ? AND end_ms >= ?"
        prolong = f"UPDATE unsearched SET end_ms = ? WHERE end_ms < ? AND {reaches}"
        for it in periods:
            key, near_ms = [it.station, it.node, it.start_ms], it.start_ms - CLOCK_TOLERANCE_MS
            await self._database.execute(prolong, [it.end_ms, it.end_ms, *key, near_ms])
            # Looked at afterwards, since the earlier one may have been searched meanwhile.
            sql = f"SELECT 1 FROM unsearched WHERE {reaches}"
            if not await self._database.fetch(sql, [*key, it.end_ms]):
                await self._insert(it, (it.start_ms, it.end_ms), is_pending=True)

    async def pending(
        self, node: str, before_ms: int, limit: int, other_than: Collection[str] = ()
    ) -> list[UnsearchedPeriod]:
        """Return a node's pending periods that start before a time, the oldest first.

        The stations in `other_than` are left out.
        """
        rows = await self._database.fetch(
            f"SELECT station, start_ms, end_ms, node FROM unsearched WHERE {_PENDING} "
            f"AND start_ms < ? AND station NOT IN ({placeholders(len(other_than) + 1)}) "
            "ORDER BY start_ms LIMIT ?",
            [node, before_ms, "", *other_than, limit],
        )
        return [UnsearchedPeriod(*row) for row in rows]

    async def pending_s(self, node: str) -> float:
        sql = f"SELECT COALESCE(SUM(end_ms - start_ms), 0) FROM unsearched WHERE {_PENDING}"
        return int((await self._database.fetch(sql, [node]))[0][0]) / 1000

    async def mark_searched(self, period: UnsearchedPeriod, unarchived: Iterable[Period]) -> None:
        """Take the first part of a pending period off it, except what the archive lacked."""
        key = [period.station, period.node, period.start_ms]
        sql = f"DELETE FROM unsearched WHERE {_ROW} AND end_ms <= ?"
        await self._database.execute(sql, [*key, period.end_ms])
        sql = f"UPDATE unsearched SET start_ms = ? WHERE {_ROW}"
        await self._database.execute(sql, [period.end_ms, *key])
        for part in unarchived:
            await self._insert(period, part, is_pending=False)

    async def between(self, stations: Sequence[str], period_ms: Period) -> dict[str, list[Period]]:
        """Return each station's unsearched times that overlap a period, pending or not."""
        sql = "SELECT station, start_ms, end_ms FROM unsearched WHERE end_ms > ? AND start_ms < ?"
        found: dict[str, list[Period]] = {station: [] for station in stations}
        for row in await self._database.fetch_in(f"{sql} AND station", stations, period_ms):
            found[row[0]].append((row[1], row[2]))
        return {station: joined(periods) for station, periods in found.items()}

    async def _insert(self, of: UnsearchedPeriod, period_ms: Period, *, is_pending: bool) -> None:
        values = [of.station, *period_ms, of.node, int(is_pending)]
        await self._database.execute("INSERT INTO unsearched VALUES (?, ?, ?, ?, ?)", values)
