"""The titles that trusted stations showed, and whether learning has examined each."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

from monitor.store.database.database import Database, placeholders

_SELECT = "SELECT station, start_ms, end_ms, text, song_key FROM titles"


@dataclass(frozen=True, slots=True)
class ShownTitle:
    """A title in a station's stream, from when it first appeared to when it was last shown."""

    station: str
    start_ms: int
    end_ms: int
    text: str
    song_key: str
    """The same for all spellings of one artist and title. Empty if the text names no song."""


class TitleTable:
    """Stores the titles that stations showed, so that a song's earlier airings are found fast."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, titles: Sequence[ShownTitle]) -> None:
        """Add titles, or give known ones a later end."""
        await self._database.execute_many(
            f"INSERT INTO titles VALUES ({placeholders(6)}) "
            "ON CONFLICT (station, start_ms) DO UPDATE SET end_ms = excluded.end_ms",
            [(*astuple(it), int(not it.song_key)) for it in titles],
        )

    async def latest(self, station: str, count: int) -> list[ShownTitle]:
        """Return a station's titles that ended last, in order of start."""
        sql = f"{_SELECT} WHERE station = ? ORDER BY end_ms DESC LIMIT ?"
        rows = await self._database.fetch(sql, [station, count])
        return sorted((ShownTitle(*row) for row in rows), key=lambda it: it.start_ms)

    async def songs_between(self, station: str, start_ms: int, end_ms: int) -> list[ShownTitle]:
        """Return the titles that may name songs and appeared in a period, in order."""
        rows = await self._database.fetch(
            f"{_SELECT} WHERE station = ? AND start_ms BETWEEN ? AND ? AND song_key != '' "
            "ORDER BY start_ms",
            [station, start_ms, end_ms],
        )
        return [ShownTitle(*row) for row in rows]

    async def of_song(
        self, song_key: str, stations: Sequence[str], until_ms: int, count: int
    ) -> list[ShownTitle]:
        """Return the latest times that these stations showed a song's title, the newest first."""
        rows = await self._database.fetch(
            f"{_SELECT} WHERE song_key = ? AND station IN ({placeholders(len(stations))}) "
            "AND start_ms <= ? ORDER BY start_ms DESC LIMIT ?",
            [song_key, *stations, until_ms, count],
        )
        return [ShownTitle(*row) for row in rows]

    async def unexamined(self, stations: Sequence[str]) -> list[ShownTitle]:
        sql = f"{_SELECT} WHERE is_examined = 0 AND station"
        return [ShownTitle(*row) for row in await self._database.fetch_in(sql, stations)]

    async def has_unexamined_repeat(self, stations: Sequence[str], until_ms: int) -> bool:
        """Return whether a title that has come up before, and ended by then, awaits learning."""
        return bool(
            await self._database.fetch(
                "SELECT 1 FROM titles AS own WHERE is_examined = 0 AND end_ms < ? "
                f"AND station IN ({placeholders(len(stations))}) AND EXISTS (SELECT 1 FROM titles "
                "WHERE song_key = own.song_key AND start_ms < own.start_ms) LIMIT 1",
                [until_ms, *stations],
            )
        )

    async def note_examined(self, titles: Sequence[ShownTitle]) -> None:
        sql = "UPDATE titles SET is_examined = 1 WHERE station = ? AND start_ms = ?"
        await self._database.execute_many(sql, [(it.station, it.start_ms) for it in titles])

    async def expire(self, stations: Sequence[str], before_ms: int) -> None:
        sql = "DELETE FROM titles WHERE end_ms < ? AND station"
        await self._database.fetch_in(sql, stations, [before_ms])
