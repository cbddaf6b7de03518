"""The airtime report: each station's time spent on catalog tracks, music, speech and silence."""

from collections import defaultdict
from typing import Any, Literal

from monitor.recognition.sounds.classifier import SOUNDS
from monitor.reports.scope import ReportScope
from monitor.reports.table import Table, paged
from monitor.store.plays.airtime import SLOT_MS
from monitor.store.plays.totals import Grouping

AirtimeBy = Literal["station", "hour", "day", "kind"]
_SOUND_COLUMNS = tuple(f"{sound}_s" for sound in SOUNDS)
_Rows = dict[tuple[str, Any], dict[str, Any]]


async def airtime_report(scope: ReportScope, by: AirtimeBy = "station") -> Table:
    """Return airtime totals for each station, split as `by` says.

    A play counts wholly for the hour or day in which it starts. Shows, speech, music and silence
    are divided at the edges of hours and days.
    """
    rows: _Rows = defaultdict(
        lambda: {"plays": 0, **dict.fromkeys(("airtime_s", *_SOUND_COLUMNS), 0.0)}
    )
    columns = list(dict.fromkeys(["station", by, "plays", "airtime_s"]))
    if by != "kind":
        await _add_sound_totals(scope, by, rows)
    if by in ("hour", "day"):
        for slot in await scope.log.totals.by_slot(scope.selection):
            row = _row_at(scope, by, rows, slot.station, slot.start_ms)
            row["plays"] += slot.plays
            row["airtime_s"] += slot.airtime_s
    else:
        await _add_play_totals(scope, by, rows)
        columns += ["heard_s", "share"]
    columns += [*_SOUND_COLUMNS, "music_share"] * (by != "kind")
    output_rows = [_output_row(rows[key], columns) for key in sorted(rows)]
    return Table("airtime", columns, paged(output_rows), (), await scope.notes(), "No plays.")


async def _add_sound_totals(scope: ReportScope, by: AirtimeBy, rows: _Rows) -> None:
    for station in scope.stations:
        slots_ms: dict[tuple[int, str], int] = defaultdict(int)
        for span in await scope.sounds(station):
            for slot_ms in range(span.start_ms // SLOT_MS * SLOT_MS, span.end_ms, SLOT_MS):
                edges_ms = max(span.start_ms, slot_ms), min(span.end_ms, slot_ms + SLOT_MS)
                slots_ms[slot_ms, span.sound] += edges_ms[1] - edges_ms[0]
        for (slot_ms, sound), length_ms in slots_ms.items():
            _row_at(scope, by, rows, station, slot_ms)[f"{sound}_s"] += length_ms / 1000


async def _add_play_totals(scope: ReportScope, by: AirtimeBy, rows: _Rows) -> None:
    """Add plays and airtime by station or kind, with their share of the time that was heard."""
    heard_s = {it.station: it.heard_s async for it in scope.coverages()}
    groupings: list[Grouping] = ["station", "kind"] if by == "kind" else ["station"]
    for total in await scope.log.totals.by(groupings, scope.selection):
        row = rows[total.key[0], total.key[1] if by == "kind" else 0]
        row.update(zip(groupings, total.key, strict=True))
        row["plays"] += total.plays
        row["airtime_s"] += total.airtime_s
    for row in rows.values():
        row["heard_s"] = station_s = heard_s.get(row["station"], 0.0)
        row["share"] = round(min(row["airtime_s"] / station_s, 1.0), 4) if station_s else None


def _row_at(
    scope: ReportScope, by: AirtimeBy, rows: _Rows, station: str, at_ms: int
) -> dict[str, Any]:
    """Return the station's row for the local hour or day of `at_ms`, creating it if needed."""
    hour = scope.local(at_ms).replace(minute=0)
    # By timestamp, since the hour that a clock change repeats compares equal to itself.
    row = rows[station, {"hour": hour.timestamp(), "day": hour.toordinal()}.get(by, 0)]
    row.update(station=station, hour=hour, day=hour.date())
    return row


def _output_row(row: dict[str, Any], columns: list[str]) -> dict[str, Any]:
    classified_s = sum(row[name] for name in _SOUND_COLUMNS)
    row["music_share"] = round(row["music_s"] / classified_s, 4) if classified_s else None
    return {name: round(row[name], 3) if name.endswith("_s") else row[name] for name in columns}
