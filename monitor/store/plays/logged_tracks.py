"""The tracks that the log has had plays of, with each set of details that they were logged with.

A filter on details is tried on this small table first, which spares it a reading of the whole log.
"""

from collections.abc import Sequence
from typing import Literal

from monitor.store.catalog.track import TAG_FIELDS
from monitor.store.database.database import Database, placeholders
from monitor.store.plays.play import Play
from monitor.store.plays.selection import PlaySelection

_COLUMNS = ("track", *TAG_FIELDS)
# The table has no unique key, on which two nodes could deadlock. A repeated row does no harm.
_ADD_SQL = (
    f"INSERT INTO logged_tracks ({', '.join(_COLUMNS)}) SELECT {placeholders(len(_COLUMNS))} "
    "WHERE NOT EXISTS (SELECT 1 FROM logged_tracks WHERE "
    f"{' AND '.join(f'{name} = ?' for name in _COLUMNS)})"
)


class LoggedTrackTable:
    """Stores the title, artist and other details under which each track's plays were logged."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, plays: Sequence[Play]) -> None:
        rows = {tuple(getattr(play, name) for name in _COLUMNS) for play in plays}
        await self._database.execute_many(_ADD_SQL, [2 * row for row in rows])

    async def distinct(self, field: Literal["label", "artist"]) -> list[str]:
        sql = f"SELECT DISTINCT {field} FROM logged_tracks"
        return [row[0] for row in await self._database.fetch(sql)]

    async def ids_in(self, selection: PlaySelection, limit: int) -> list[str]:
        """Return ids whose logged details pass the selection's filters on details."""
        condition, values = selection.details_where("track")
        sql = f"SELECT DISTINCT track FROM logged_tracks WHERE {condition} LIMIT ?"
        return [row[0] for row in await self._database.fetch(sql, [*values, limit])]
