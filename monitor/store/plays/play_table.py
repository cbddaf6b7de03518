"""The table of plays."""

import json
from collections.abc import AsyncIterator, Collection, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from monitor.store.catalog.track import TAG_FIELDS
from monitor.store.database.database import Database, Row, upsert
from monitor.store.plays.logged_tracks import LoggedTrackTable
from monitor.store.plays.play import (
    COMPUTED_FIELDS,
    DERIVED_FIELDS,
    END_OF_TIME_MS,
    FIELDS,
    Play,
    Stretches,
    as_stretches,
    from_ms,
    to_ms,
)
from monitor.store.plays.present_details import PRESENT_PLAYS_SQL
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.shows import WITHIN_SQL

_ENCODED = ("alternatives", "on_connect", "altered_at")
_PLAIN = tuple(name for name in FIELDS if name not in ("start", "end", *_ENCODED, *DERIVED_FIELDS))
COLUMNS = (*_PLAIN, "start_ms", "end_ms", *_ENCODED)
_SELECT_FROM = f"SELECT {', '.join(COLUMNS)}, {WITHIN_SQL} FROM"
_SELECT = f"{_SELECT_FROM} plays"
_UPSERT = upsert("plays", COLUMNS, ["id"])
_IDENTITY = frozenset({"id", "station", "track", "status", "kind", *TAG_FIELDS})
_PAGE_ROWS = 500
# Rows cost so little by column that the queries would count.
_COLUMN_PAGE_ROWS = 2000


class PageCursor(NamedTuple):
    """Marks where one page of a list of plays ended, so that the next can start there."""

    start_ms: int
    id: str

    @classmethod
    def of(cls, play: Play) -> "PageCursor":
        return cls(to_ms(play.start), play.id)


class PlayTable:
    """Reads and stores the rows of the play log, with no check for duplicates."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.tracks = LoggedTrackTable(database)

    async def get(self, play_id: str) -> Play | None:
        rows = await self._database.fetch(f"{_SELECT} WHERE id = ?", [play_id])
        return _play(rows[0]) if rows else None

    async def with_ids(self, play_ids: Sequence[str]) -> dict[str, Play]:
        rows = await self._database.fetch_in(f"{_SELECT} WHERE id", play_ids)
        return {row["id"]: _play(row) for row in rows}

    async def with_logged_shows(self, plays: Sequence[Play]) -> list[Play]:
        """Return the plays, each with the `within` that its row has now."""
        sql = f"SELECT id, {WITHIN_SQL} FROM plays WHERE id"
        rows = await self._database.fetch_in(sql, [play.id for play in plays])
        show_ids = {row[0]: row[1] for row in rows}
        return [replace(play, within=show_ids.get(play.id, "")) for play in plays]

    async def page(
        self,
        selection: PlaySelection,
        after: PageCursor | None = None,
        limit: int = _PAGE_ROWS,
        newest_first: bool = False,
    ) -> list[Play]:
        return [_play(row) for row in await self._rows(selection, after, limit, newest_first)]

    async def pages(self, selection: PlaySelection) -> AsyncIterator[list[Play]]:
        """Yield the plays in pages. No transaction stays open, so a slow reader blocks nobody."""
        async for rows in self._row_pages(selection, _PAGE_ROWS):
            yield [_play(row) for row in rows]

    async def column_pages(
        self, selection: PlaySelection
    ) -> AsyncIterator[dict[str, Sequence[Any]]]:
        """Yield pages of each field's values, with the times as `start_ms` and `end_ms`.

        Use it for many plays: making a `Play` takes longer than reading its row.
        """
        async for rows in self._row_pages(selection, _COLUMN_PAGE_ROWS):
            yield _columns(rows)

    async def split(self, selection: PlaySelection, most_rows: int) -> list[PlaySelection]:
        """Return selections for consecutive periods, which together have the same plays.

        A part has more than `most_rows` only where plays start in the same millisecond.
        """
        # With only these filters, an index has all that is needed.
        indexed = PlaySelection(
            selection.stations,
            selection.tracks,
            end=selection.end,
            includes_void=True,
            possible_tracks=selection.possible_tracks,
        )
        edges = [selection.start]
        while True:
            condition, values = replace(indexed, start=edges[-1]).where()
            sql = f"SELECT start_ms FROM plays WHERE {condition} ORDER BY start_ms LIMIT 1 OFFSET ?"
            if not (rows := await self._database.fetch(sql, [*values, most_rows - 1])):
                break
            edges.append(from_ms(rows[0][0] + 1))
        return [replace(selection, start=a, end=b) for a, b in pairwise([*edges, selection.end])]

    async def _row_pages(self, selection: PlaySelection, size: int) -> AsyncIterator[list[Row]]:
        after = None
        while rows := await self._rows(selection, after, size, newest_first=False):
            yield rows
            if len(rows) < size:
                return
            after = PageCursor(rows[-1]["start_ms"], rows[-1]["id"])

    async def _rows(
        self, selection: PlaySelection, after: PageCursor | None, limit: int, newest_first: bool
    ) -> list[Row]:
        # The period is narrowed, so that the index is entered at the position and not at its edge.
        if after is not None and newest_first:
            selection = replace(selection, end=from_ms(after.start_ms + 1))
        elif after is not None:
            selection = replace(selection, start=from_ms(after.start_ms))
        condition, values = selection.where()
        if after is not None:
            condition += f" AND (start_ms != ? OR id {'<' if newest_first else '>'} ?)"
            values += after
        order = "start_ms DESC, id DESC" if newest_first else "start_ms, id"
        sql = (
            f"{_SELECT_FROM} {selection.table(COLUMNS)} WHERE {condition} ORDER BY {order} LIMIT ?"
        )
        return await self._database.fetch(sql, [*values, limit])

    async def all(self, selection: PlaySelection) -> list[Play]:
        return [play async for page in self.pages(selection) for play in page]

    async def playing(
        self, stations: Collection[str] | None = None, unconfirmed_since: datetime | None = None
    ) -> list[Play]:
        sql, until_ms = f"{_SELECT} WHERE status = 'playing' AND end_ms < ?", END_OF_TIME_MS
        until_ms = to_ms(unconfirmed_since) if unconfirmed_since else until_ms
        if stations is None:
            rows = await self._database.fetch(sql, [until_ms])
        else:
            rows = await self._database.fetch_in(f"{sql} AND station", list(stations), [until_ms])
        return sorted(map(_play, rows), key=PageCursor.of)

    async def latest_of(
        self,
        track_ids: Sequence[str],
        before: datetime | None,
        *,
        has_present_details: bool = False,
    ) -> dict[str, Play]:
        """Return each track's last play, which has the newest of its logged details."""
        table = PRESENT_PLAYS_SQL if has_present_details else "plays"
        rows = await self._database.fetch_for_each(
            f"{_SELECT_FROM} {table} WHERE id IN (SELECT (SELECT id FROM plays WHERE track = name "
            "AND start_ms < ? ORDER BY start_ms DESC LIMIT 1) FROM wanted)",
            track_ids,
            [to_ms(before) if before else END_OF_TIME_MS],
        )
        return {row["track"]: _play(row) for row in rows}

    async def latest_tracks(self, play_count: int) -> list[str]:
        """Return the tracks of this many of the latest plays, the one that aired last first."""
        latest = "SELECT track, start_ms FROM plays ORDER BY start_ms DESC LIMIT ?"
        sql = f"SELECT track FROM ({latest}) AS latest GROUP BY track ORDER BY MAX(start_ms) DESC"
        return [row[0] for row in await self._database.fetch(sql, [play_count])]

    async def logged_among(self, track_ids: Sequence[str]) -> list[str]:
        """Return those of the tracks that have a row."""
        sql = "SELECT name FROM wanted WHERE EXISTS (SELECT 1 FROM plays WHERE track = name)"
        return [row[0] for row in await self._database.fetch_for_each(sql, track_ids)]

    async def put(self, plays: Sequence[Play]) -> None:
        await self._database.execute_many(_UPSERT, [_values(play) for play in plays])
        await self.tracks.add(plays)

    async def prolong(self, plays: Sequence[Play]) -> None:
        """Update the times and measures of rows that are playing, and leave any other alone."""
        settings = ", ".join(f"{name} = ?" for name in COLUMNS if name not in _IDENTITY)
        sql = f"UPDATE plays SET {settings} WHERE id = ? AND status = 'playing'"
        rows = [
            [
                *(
                    it
                    for name, it in zip(COLUMNS, _values(play), strict=True)
                    if name not in _IDENTITY
                ),
                play.id,
            ]
            for play in plays
        ]
        await self._database.execute_many(sql, rows)


def _values(play: Play) -> list[object]:
    plain = [getattr(play, name) for name in _PLAIN]
    times_ms = to_ms(play.start), to_ms(play.end)
    encoded = json.dumps(play.alternatives), int(play.on_connect), json.dumps(play.altered_at)
    return [*plain, *times_ms, *encoded]


def _play(row: Row) -> Play:
    *plain, start_ms, end_ms, alternatives, on_connect, altered_at, within = row
    return Play(
        **dict(zip(_PLAIN, plain, strict=True)),
        start=from_ms(start_ms),
        end=from_ms(end_ms),
        alternatives=_alternatives(alternatives),
        on_connect=bool(on_connect),
        altered_at=_stretches(altered_at),
        within=within,
    )


def _columns(rows: Sequence[Row]) -> dict[str, Sequence[Any]]:
    values: dict[str, Sequence[Any]] = dict(
        zip((*COLUMNS, "within"), zip(*rows, strict=True), strict=True)
    )
    for name, decode in zip(_ENCODED, (_alternatives, bool, _stretches), strict=True):
        values[name] = list(map(decode, values[name]))
    for name, (compute, source) in COMPUTED_FIELDS.items():
        values[name] = list(map(compute, values[source]))
    return values


def _alternatives(stored: str) -> tuple[str, ...]:
    return () if stored == "[]" else tuple(json.loads(stored))


def _stretches(stored: str) -> Stretches:
    return () if stored == "[]" else as_stretches(json.loads(stored))
