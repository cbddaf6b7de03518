"""The plays report, and the columns of a play in any table."""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from monitor.reports.formats.cells import Cells
from monitor.reports.formats.local_times import LocalTimes
from monitor.reports.scope import ReportScope
from monitor.reports.table import ColumnPage, Row, Table, fields_of, paged
from monitor.store.plays.play import LATER_FIELDS, Play

COLUMNS = (
    *("id", "station", "track", "title", "artist", "kind", "isrc", "start", "end", "duration_s"),
    *("track_start_s", "track_end_s", "coverage", "tempo", "pitch", "confidence", "status"),
    *("alternatives", "on_connect", "source", "album", "label", "composer"),
    *LATER_FIELDS,
)
SCAN_COLUMNS = (*COLUMNS[:9], "start_s", "end_s", *COLUMNS[9:])
BRIEF_LATER_FIELDS = ("altered", "altered_at", "within")
_BRIEF_COLUMNS = (
    "start",
    "station",
    "track",
    "title",
    "artist",
    "duration_s",
    "coverage",
    "status",
    "source",
    "id",
    *BRIEF_LATER_FIELDS,
)
_SCAN_BRIEF_COLUMNS = (
    "station",
    "start_s",
    "end_s",
    "track",
    "title",
    "artist",
    "coverage",
    "confidence",
    *BRIEF_LATER_FIELDS,
)


def play_row(play: Play, zone: ZoneInfo, columns: Sequence[str] = COLUMNS) -> Row:
    times = {"start": play.start.astimezone(zone), "end": play.end.astimezone(zone)}
    return fields_of(play, columns) | times


def play_page(values: Mapping[str, Sequence[Any]], zone: ZoneInfo) -> ColumnPage:
    """Return the report's page for one of `PlayTable.column_pages`."""
    cells: dict[str, Cells] = {
        **values,
        "start": LocalTimes(values["start_ms"], zone),
        "end": LocalTimes(values["end_ms"], zone),
    }
    return ColumnPage({name: cells[name] for name in COLUMNS})


async def plays_report(scope: ReportScope) -> Table:
    async def pages() -> AsyncIterator[ColumnPage]:
        async for values in scope.log.plays.column_pages(scope.selection):
            values["alternatives"] = await scope.with_placeholders(values["alternatives"])
            yield play_page(values, scope.zone)

    return Table("plays", COLUMNS, pages(), _BRIEF_COLUMNS, await scope.notes(), "No plays.")


def plays_table(plays: Sequence[Play], zone: ZoneInfo, *, are_scanned: bool = False) -> Table:
    """Return a table of the given plays. Scanned plays also show their offsets in the recording."""
    columns: Sequence[str]
    brief: Sequence[str]
    columns, brief = (
        (SCAN_COLUMNS, _SCAN_BRIEF_COLUMNS) if are_scanned else (COLUMNS, _BRIEF_COLUMNS)
    )
    if are_scanned and any(play.within for play in plays):
        brief = (*brief[: -len(BRIEF_LATER_FIELDS)], "id", *BRIEF_LATER_FIELDS)  # for `within`
    rows = [play_row(play, zone, columns) for play in plays]
    return Table("plays", columns, paged(rows), brief, when_empty="No plays.")
