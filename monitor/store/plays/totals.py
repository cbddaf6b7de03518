"""Counts and airtime of plays, summed by the database."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from monitor.store.catalog.track import TAG_FIELDS, Track
from monitor.store.database.database import Database, Row, Values, placeholders
from monitor.store.plays.airtime import SLOT_MS, Adjustment, adjustments
from monitor.store.plays.local_hours import LocalHours
from monitor.store.plays.play import from_ms
from monitor.store.plays.play_table import PlayTable
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.settings import MERGE, READING, SHOWS

Grouping = Literal["track", "artist", "label", "station", "kind"]


class Total(NamedTuple):
    """The number of plays and the airtime of one group, such as one artist."""

    key: tuple[str, ...]
    plays: int
    airtime_s: float


class SlotTotal(NamedTuple):
    """The number of plays and the airtime of one station in one quarter of an hour."""

    station: str
    start_ms: int
    plays: int
    airtime_s: float


class PlayTotals:
    """Sums plays and their airtime by track, artist, station or time.

    `airtime.py` says how the selected plays share the seconds of a show.
    """

    def __init__(self, database: Database, plays: PlayTable) -> None:
        self._database, self._plays = database, plays

    async def by(
        self,
        groupings: Sequence[Grouping],
        selection: PlaySelection,
        most_rank: int | None = None,
        also_keys: Sequence[str] = (),
    ) -> list[Total]:
        """Return each group's total, or at least those up to a rank by plays and those named."""
        sql, values = self._grouped(groupings, selection, "COUNT(*) AS n, SUM(duration_s) AS s")
        rows = None
        if most_rank is not None:
            rows = await self._leading_rows(sql, values, most_rank, groupings[0], also_keys)
        if rows is None:
            rows = await self._database.fetch(sql, values)
        added_s: dict[tuple[str, ...], float] = defaultdict(float)
        async for it in self._adjustments(selection):
            added_s[tuple(getattr(it.play, name) for name in groupings)] += it.airtime_s
        return [
            Total(tuple(key), plays, max(0.0, airtime_s + added_s.get(tuple(key), 0.0)))
            for *key, plays, airtime_s in rows
        ]

    async def overall(self, selection: PlaySelection) -> Total:
        condition, values = selection.where()
        sql = f"SELECT COUNT(*), SUM(duration_s) FROM {selection.table(())} WHERE {condition}"
        ((plays, airtime_s),) = await self._database.fetch(sql, values)
        added_s = sum([it.airtime_s async for it in self._adjustments(selection)])
        return Total((), plays, max(0.0, (airtime_s or 0.0) + added_s))

    async def counts_by(
        self, grouping: Grouping, selection: PlaySelection, least_plays: int = 1
    ) -> Counter[str]:
        sql, values = self._grouped([grouping], selection, "COUNT(*)")
        rows = await self._database.fetch(f"{sql} HAVING COUNT(*) >= ?", [*values, least_plays])
        return Counter({row[0]: row[1] for row in rows})

    async def count(self, selection: PlaySelection) -> int:
        condition, values = selection.where()
        sql = f"SELECT COUNT(*) FROM {selection.table(())} WHERE {condition}"
        return int((await self._database.fetch(sql, values))[0][0])

    async def count_in(self, hours: Sequence[LocalHours], selection: PlaySelection) -> list[int]:
        """Count the selected plays that start in each of several sets of hours, in one reading."""
        condition, values = selection.where()
        tests = [it.where(selection.period_ms) for it in hours]
        counts = ", ".join(f"COUNT(CASE WHEN {test} THEN 1 END)" for test, _ in tests)
        sql = f"SELECT {counts} FROM {selection.table(())} WHERE {condition}"
        test_values = [value for _, own_values in tests for value in own_values]
        return list((await self._database.fetch(sql, [*test_values, *values]))[0])

    async def by_recording(self, selection: PlaySelection) -> list[tuple[Track, int]]:
        """Count plays by the track details that they carry, which can differ under one id."""
        condition, values = selection.where()
        keys = ", ".join(
            map(self._database.unindexed, ("track", "kind", *TAG_FIELDS, "track_duration_s"))
        )
        table = selection.table(TAG_FIELDS)
        sql = f"SELECT {keys}, COUNT(*) FROM {table} WHERE {condition} GROUP BY {keys}"
        return [
            (Track(*details), plays) for *details, plays in await self._database.fetch(sql, values)
        ]

    async def by_slot(self, selection: PlaySelection) -> list[SlotTotal]:
        """Sum by station and quarter hour, from which any zone's hours and days can be made."""
        condition, values = selection.where()
        station = self._database.unindexed("station")
        sql = (
            f"SELECT {station}, start_ms / {SLOT_MS} * {SLOT_MS}, COUNT(*), SUM(duration_s) "
            f"FROM {selection.table(())} WHERE {condition} GROUP BY 1, 2"
        )
        slots = {
            (row[0], row[1]): SlotTotal(*row) for row in await self._database.fetch(sql, values)
        }
        async for it in self._adjustments(selection):
            # What a show airs after the period still belongs to it, as with any play.
            at_ms = min(it.at_ms, selection.period_ms[1] - 1)
            key = it.play.station, at_ms - at_ms % SLOT_MS
            slot = slots.get(key, SlotTotal(*key, 0, 0.0))
            slots[key] = slot._replace(airtime_s=slot.airtime_s + it.airtime_s)
        return [it._replace(airtime_s=max(0.0, it.airtime_s)) for it in slots.values()]

    async def _leading_rows(
        self, sql: str, values: Values, most_rank: int, column: str, also_keys: Sequence[str]
    ) -> list[Row] | None:
        """Return the named groups and those with the most plays, or None if a tie goes beyond them.

        This is a third faster than ranking every group.
        """
        named_first = f"{column} IN ({placeholders(len(also_keys))}) DESC, " * bool(also_keys)
        last_needed = len(also_keys) + min(most_rank, 1 << 60)
        limit = last_needed + READING.rows_for_ties
        rows = await self._database.fetch(
            f"SELECT * FROM ({sql}) AS totals ORDER BY {named_first}n DESC LIMIT ?",
            [*values, *also_keys, limit],
        )
        return None if len(rows) == limit and rows[-1]["n"] == rows[last_needed - 1]["n"] else rows

    def _grouped(
        self, groupings: Sequence[Grouping], selection: PlaySelection, sums: str
    ) -> tuple[str, list[object]]:
        condition, values = selection.where()
        keys = [self._database.unindexed(name) for name in groupings]
        named = ", ".join(f"{key} AS {name}" for key, name in zip(keys, groupings, strict=True))
        table = selection.table(groupings)
        return (
            f"SELECT {named}, {sums} FROM {table} WHERE {condition} GROUP BY {', '.join(keys)}",
            values,
        )

    async def _adjustments(self, selection: PlaySelection) -> AsyncIterator[Adjustment]:
        """Yield the corrections to the selected plays' durations.

        Plays outside the period take their seconds too, so that adjoining periods add up.
        """
        for station, start_ms, end_ms in await self._show_periods(selection):
            earliest = from_ms(start_ms - round(1000 * MERGE.longest_play_s))
            around = replace(selection, stations=[station], start=earliest, end=from_ms(end_ms))
            plays = await self._plays.all(replace(around, includes_void=False, hours=None))
            for it in adjustments(plays, start_ms, end_ms):
                if selection.has_start(station, it.play.start):
                    yield it

    async def _show_periods(self, selection: PlaySelection) -> list[tuple[str, int, int]]:
        """Return each station's unbroken periods of shows, in and near the selected period."""
        first_ms, after_last_ms = selection.period_ms
        stations = selection.stations
        # Without a station, the period must not tempt the planner away from the index of shows.
        column = "start_ms" if stations else self._database.unindexed("start_ms")
        rows = await self._database.fetch(
            "SELECT station, start_ms, end_ms FROM plays WHERE kind = 'show' AND status != 'void' "
            f"AND {column} BETWEEN ? AND ? AND end_ms > ? "
            + f"AND station IN ({placeholders(len(stations))}) " * bool(stations)
            + "ORDER BY station, start_ms",
            [first_ms - SHOWS.longest_ms, after_last_ms + SHOWS.longest_ms, first_ms, *stations],
        )
        periods: list[tuple[str, int, int]] = []
        for station, start_ms, end_ms in rows:
            if periods and periods[-1][0] == station and start_ms < periods[-1][2]:
                periods[-1] = station, periods[-1][1], max(periods[-1][2], end_ms)
            else:
                periods.append((station, start_ms, end_ms))
        return periods
