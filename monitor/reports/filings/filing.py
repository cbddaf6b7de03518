"""Builds the filing that a layout describes: its rows, its notes and its file's name."""

import re
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from anyascii import anyascii

from monitor.base.errors import UsageError
from monitor.reports.filings.layout import FILE_NAME_FIELD, PLAY_SOURCES, SUMMED_SOURCES, Layout
from monitor.reports.filings.music import StationMusic, altered_notes, filed_scope, music_by_station
from monitor.reports.filings.values import GivenValues, TrackValues, cell_of
from monitor.reports.filings.writing import own_format
from monitor.reports.formats.cells import as_text
from monitor.reports.formats.rendering import Format
from monitor.reports.scope import ReportScope
from monitor.reports.table import Row, Table, paged
from monitor.store.plays.play import Play

_OWN_OPTIONS = {"service": "--service", "category": "--category", "tuning_hours": "--tuning-hours"}
"""The given values that have an option of their own."""
_SPREADSHEET_WARNING = (
    "This file is for the society's importer, so its names are not escaped. Do not open it in a "
    "spreadsheet, which could run a name as a formula: use the xlsx format for that."
)
_MOST_BRIEF_COLUMNS = 11
_Use = tuple[TrackValues, dict[str, object]]
"""A track with the sources of one play, or with its number of plays."""


@dataclass(frozen=True, slots=True)
class Filing:
    """A report of music use for a royalty collecting society, in the file format it requires."""

    table: Table
    format: Format
    """The file format that the society imports."""
    file_name: str
    play_count: int

    def output_as(self, requested: Format | None) -> tuple[Table, Format]:
        """Return the table and format to write: the society's, unless another type is requested.

        In the society's format, the table's notes begin with a warning against spreadsheets.
        """
        if requested is not None and requested.media_type != self.format.media_type:
            return self.table, requested
        return replace(self.table, notes=[_SPREADSHEET_WARNING, *self.table.notes]), self.format


async def filings_for(
    layout: Layout,
    scope: ReportScope,
    given: GivenValues,
    *,
    may_be_several: bool = False,
    includes_learned: bool = False,
) -> list[Filing]:
    """Return the filing, or one for each station that has plays if the layout asks for that.

    Raises UsageError if that makes several, unless they `may_be_several`.
    """
    scope = filed_scope(scope, layout.kinds)
    music, notes = await music_by_station(scope, includes_learned)
    if not (layout.file_per_station and music):
        return [await _filing(layout, scope, music, given, notes)]
    if len(music) > 1 and not may_be_several:
        raise UsageError(
            f"{layout.name} takes one file for each station, and {len(music)} stations have plays. "
            "Choose one with --station, or give a folder as --output"
        )
    return [await _filing(layout, it.scope, [it], given, notes) for it in music]


async def _filing(
    layout: Layout,
    scope: ReportScope,
    music: Sequence[StationMusic],
    given: GivenValues,
    learned_notes: Sequence[str],
) -> Filing:
    required = [it for it in layout.column if it.required and not it.value]
    incomplete = {
        f"Incomplete: {track.id} ({track.title}) lacks {', '.join(missing)}."
        for station in music
        for track, _ in station.counts
        if (missing := TrackValues(track, {}).missing(required))
    }
    notes = [*await scope.notes(), *learned_notes, *sorted(incomplete), *await altered_notes(music)]
    if empty := [
        _OWN_OPTIONS.get(it, f"--given {it}=VALUE") for it in given if given[it] in ("", None)
    ]:
        notes.append(
            f"Incomplete: every row has empty fields. To fill them, give {', '.join(empty)}."
        )
    notes += ["There are no plays to file."] * (not music)
    keys = layout.keys

    async def play_rows() -> AsyncIterator[list[Row]]:
        async for uses in _uses(layout, music, given):
            yield [_row(layout, keys, use) for use in uses]

    pages = play_rows() if layout.rows == "play" else _group_rows(layout, music, given)
    brief = keys[:9] if len(keys) > _MOST_BRIEF_COLUMNS else ()
    table = Table(layout.name, keys, pages, brief, [*notes, *layout.notes])
    play_count = sum(count for station in music for _, count in station.counts)
    return Filing(table, own_format(layout), _file_name(layout, scope, given), play_count)


async def _group_rows(
    layout: Layout, music: Sequence[StationMusic], given: GivenValues
) -> AsyncIterator[Sequence[Row]]:
    grouped = [column for column in layout.column if not column.uses(SUMMED_SOURCES)]
    first_uses: dict[tuple[str, ...], _Use] = {}
    sums: dict[tuple[str, ...], list[float]] = defaultdict(lambda: [0, 0.0])
    async for uses in _uses(layout, music, given):
        for track, own in uses:
            key = tuple(as_text(cell_of(column, track, own)) for column in grouped)
            first_uses.setdefault(key, (track, own))
            for n, name in enumerate(SUMMED_SOURCES):
                sums[key][n] += value if isinstance(value := own.get(name), int | float) else 0
    keys = layout.keys
    uses = [
        (track, own | dict(zip(SUMMED_SOURCES, sums[key], strict=True)))
        for key, (track, own) in first_uses.items()
    ]
    order = [it for heading in layout.sort_by for it in layout.column if it.heading == heading]
    # Dates and lengths sort by their values, whatever their formats.
    by_value = [
        it.model_copy(update={"format": "", "workbook_format": ""}) for it in (*order, *grouped)
    ]
    is_exact = [it.uses(("start", "end")) for it in by_value]
    first_of_text: dict[tuple[int, str], object] = {}

    def sort_key(use: _Use) -> list[tuple[str, object]]:
        values = [cell_of(column, *use) for column in by_value]
        for n, column in enumerate((*order, *grouped)):
            if is_exact[n]:  # times that are written alike sort as one
                values[n] = first_of_text.setdefault((n, as_text(cell_of(column, *use))), values[n])
        return [(type(it).__name__, "" if it is None else it) for it in values]

    async for page in paged(sorted(uses, key=sort_key)):
        yield [_row(layout, keys, use) for use in page]


async def _uses(
    layout: Layout, music: Sequence[StationMusic], given: GivenValues
) -> AsyncIterator[list[_Use]]:
    """Yield the plays in pages, or only each recording's count if no column needs more."""
    for station in music:
        shared = _shared_values(station, given)
        if layout.rows == "group" and not layout.uses(PLAY_SOURCES):
            yield [
                (TrackValues(track, shared), {"plays": count}) for track, count in station.counts
            ]
            continue
        async for page in station.pages(trims_overlaps=layout.trim_overlaps):
            yield [
                (TrackValues(track, shared), _play_values(station, play)) for play, track in page
            ]


def _shared_values(station: StationMusic, given: GivenValues) -> dict[str, object]:
    scope = station.scope
    start, end = scope.selection.start, (scope.selection.end or scope.now) - timedelta(seconds=1)
    return {
        "station": station.name,
        "station_id": scope.selection.stations[0],
        "period_start": start and start.astimezone(scope.zone),
        "period_end": end.astimezone(scope.zone),
        **{f"given.{name}": value for name, value in given.items()},
    }


def _play_values(station: StationMusic, play: Play) -> dict[str, object]:
    return {
        "start": play.start.astimezone(station.scope.zone),
        "end": play.end.astimezone(station.scope.zone),
        "duration": float(play.duration_s),
        "airtime": float(play.duration_s),
        "plays": 1,
        "play": play.id,
        "origin": play.source,
    }


def _row(layout: Layout, keys: Sequence[str], use: _Use) -> Row:
    return {key: cell_of(column, *use) for key, column in zip(keys, layout.column, strict=True)}


def _file_name(layout: Layout, scope: ReportScope, given: GivenValues) -> str:
    values = {
        name: re.sub(r"[^A-Za-z0-9]", "", anyascii(as_text(it))) for name, it in given.items()
    }
    values |= {"name": layout.name, "station": "-".join(scope.selection.stations), "period": ""}
    if start := scope.selection.start:
        last = (scope.selection.end or scope.now) - timedelta(milliseconds=1)
        values["period"] = (
            f"{start.astimezone(scope.zone):%Y%m%d}-{last.astimezone(scope.zone):%Y%m%d}"
        )
    # An empty field takes the mark that joins it to the one before with it.
    name = re.sub(
        rf"([-_]?){FILE_NAME_FIELD.pattern}",
        lambda it: it[1] + value if (value := values[it[2]] or it[3]) else "",
        layout.file_name,
    )
    if layout.file_per_station and "{station" not in layout.file_name and values["station"]:
        name = f"{values['station']}-{name}"  # or each station's file would replace the last
    return re.sub(r"[^\w.-]+", "-", name).lstrip(".") or layout.name
