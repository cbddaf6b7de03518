"""The airtime that was heard, but not searched for the songs that are only in the index on disk."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from monitor.store.database.database import Database, placeholders
from monitor.store.plays.periods import Period, joined
from monitor.store.plays.settings import UNSEARCHED_JOIN_MS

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

    def prolonged_by(self, later: Self) -> Self | None:
        """Return one period for this and a later one of its station, if that one adjoins it."""
        adjoins = self.start_ms <= later.start_ms <= self.end_ms + UNSEARCHED_JOIN_MS
        if not adjoins or later.node != self.node:
            return None
        return replace(self, end_ms=max(self.end_ms, later.end_ms))


class UnsearchedTable:
    """Stores the periods whose search of the index on disk was put off.

    A period is *pending* until its archive has been searched. What the archive lacks stays for
    good, so that no proof calls a song missed then.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, periods: Iterable[UnsearchedPeriod]) -> None:
        """Store pending periods. One that adjoins an earlier one prolongs it."""
        for period in periods:
            await self._put(period, is_pending=True)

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
        for start_ms, end_ms in unarchived:
            await self._put(replace(period, start_ms=start_ms, end_ms=end_ms), is_pending=False)

    async def between(self, stations: Sequence[str], period_ms: Period) -> dict[str, list[Period]]:
        """Return each station's unsearched times that overlap a period, pending or not."""
        sql = "SELECT station, start_ms, end_ms FROM unsearched WHERE end_ms > ? AND start_ms < ?"
        found: dict[str, list[Period]] = {station: [] for station in stations}
        for row in await self._database.fetch_in(f"{sql} AND station", stations, period_ms):
            found[row[0]].append((row[1], row[2]))
        return {station: joined(own, UNSEARCHED_JOIN_MS) for station, own in found.items()}

    async def _put(self, period: UnsearchedPeriod, *, is_pending: bool) -> None:
        reaches = "station = ? AND node = ? AND is_pending = ? AND start_ms <= ? AND end_ms >= ?"
        key, end_ms = [period.station, period.node, int(is_pending), period.start_ms], period.end_ms
        await self._database.execute(
            f"UPDATE unsearched SET end_ms = ? WHERE end_ms < ? AND {reaches}",
            [end_ms, end_ms, *key, period.start_ms - UNSEARCHED_JOIN_MS],
        )
        # Looked at afterwards, since the earlier one may have been searched meanwhile.
        sql = f"SELECT 1 FROM unsearched WHERE {reaches}"
        if not await self._database.fetch(sql, [*key, end_ms]):
            values = [period.station, period.start_ms, end_ms, period.node, int(is_pending)]
            await self._database.execute("INSERT INTO unsearched VALUES (?, ?, ?, ?, ?)", values)
