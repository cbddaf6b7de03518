"""Plays that a node heard without the station's lease. Only the holder puts them in the log."""

import json
from collections.abc import Collection, Sequence
from typing import NamedTuple

from monitor.store.cluster.schema import NO_NODE, NOW_MS
from monitor.store.database.database import Database
from monitor.store.plays.coverage import gaps_in
from monitor.store.plays.history import HistoryTable
from monitor.store.plays.merge.comparison import is_duplicate
from monitor.store.plays.merge.hearing import Hearing
from monitor.store.plays.play import Play, as_split_json, closed, from_json, to_ms

# The lease holder gets this long to log an airing itself.
_DELAY_MS = 10_000
# A node that has not updated an open play for this long has stopped.
_ABANDONED_MS = 30_000
_PAGE_ROWS = 500


class UnleasedPlay(NamedTuple):
    """A play that a cluster node heard on a station that another node is responsible for."""

    node: str
    play: Play


class UnleasedPlayTable:
    """Queues plays that a cluster node heard on another node's station, for that node to log."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, node: str, plays: Sequence[Play]) -> None:
        await self._database.execute_many(
            f"INSERT INTO hearsay VALUES (?, ?, ?, {NOW_MS}, ?, ?) ON CONFLICT (play) DO UPDATE "
            "SET at_ms = excluded.at_ms, data = excluded.data, "
            "later_fields = excluded.later_fields",
            [(it.id, it.station, node, *map(json.dumps, as_split_json(it))) for it in plays],
        )

    async def due(self, node: str) -> list[UnleasedPlay]:
        """Return the finished plays of the stations that no other node holds, in order of time."""
        rows = await self._database.fetch(
            f"SELECT hearsay.node, data, later_fields, {NOW_MS} - at_ms "
            "FROM hearsay JOIN leases USING (station) "
            f"WHERE leases.node IN (?, ?) AND at_ms < {NOW_MS} - ? ORDER BY at_ms LIMIT ?",
            [node, NO_NODE, _DELAY_MS, _PAGE_ROWS],
        )
        unleased_plays = []
        for source, data, later_fields, age_ms in rows:
            play = from_json(json.loads(data) | json.loads(later_fields))
            if play.status != "playing":
                unleased_plays.append(UnleasedPlay(source, play))
            elif age_ms > _ABANDONED_MS:
                unleased_plays.append(UnleasedPlay(source, closed(play)))
        return sorted(unleased_plays, key=lambda unleased: unleased.play.start)

    async def hearing_of(self, unleased: UnleasedPlay) -> Hearing:
        """Return the play as the merge policy takes it."""
        return Hearing(
            unleased.play,
            "other node",
            stream=unleased.play.id.rpartition("-")[0],  # a live id starts with its connection's
            may_continue=True,
            may_add=await self._was_unheard_by_others(unleased)
            or await self._is_corroborated(unleased),
        )

    async def remove(self, play_ids: Collection[str]) -> None:
        await self._database.execute("DELETE FROM hearsay WHERE play = ANY(?)", [list(play_ids)])

    async def _was_unheard_by_others(self, unleased: UnleasedPlay) -> bool:
        """Return whether the other nodes were not listening for some of the play.

        If they were, and logged nothing, the play is suspect: a frozen node dates plays too late.
        """
        period_ms = to_ms(unleased.play.start), to_ms(unleased.play.end)
        spans = await HistoryTable(self._database).spans(unleased.play.station, *period_ms)
        return bool(gaps_in([span for span in spans if span.node != unleased.node], *period_ms))

    async def _is_corroborated(self, unleased: UnleasedPlay) -> bool:
        """Return whether a second node without the lease reports the same airing."""
        sql = "SELECT data FROM hearsay WHERE station = ? AND node != ?"
        rows = await self._database.fetch(sql, [unleased.play.station, unleased.node])
        others = (from_json(json.loads(row[0])) for row in rows)
        return any(it.status != "void" and is_duplicate(it, unleased.play) for it in others)
