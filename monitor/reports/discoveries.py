"""Tables of the results of `discover` and `backfill`."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from monitor.jobs.backfill.verification import Finding
from monitor.reports import plays
from monitor.reports.table import Row, Table, paged
from monitor.store.plays.discoveries import DiscoveredItem
from monitor.store.plays.play import LATER_FIELDS, from_ms

_ITEM_COLUMNS = ("id", "type", "duration_s", "count", "stations", "first", "last", "hint")
_AIRING_COLUMNS = ("station", "start", "end", "duration_s")
_FINDING_BRIEF_COLUMNS = (
    *("change", "start", "station", "track", "title", "duration_s", "id"),
    *plays.BRIEF_LATER_FIELDS,
)


def item_row(item: DiscoveredItem, zone: ZoneInfo) -> Row:
    stations = tuple(sorted({airing.station for airing in item.airings}))
    first, last = (from_ms(item.airings[n].start_ms).astimezone(zone) for n in (0, -1))
    values = (
        item.id,
        item.type,
        item.duration_s,
        len(item.airings),
        stations,
        first,
        last,
        item.hint,
    )
    return dict(zip(_ITEM_COLUMNS, values, strict=True))


def items_table(items: Sequence[DiscoveredItem], zone: ZoneInfo) -> Table:
    rows = [item_row(item, zone) for item in items]
    return Table(
        "discoveries",
        _ITEM_COLUMNS,
        paged(rows),
        when_empty="No repeated audio was found outside the catalog.",
    )


def airings_table(item: DiscoveredItem, zone: ZoneInfo) -> Table:
    rows = [
        {
            "station": station,
            "start": from_ms(start_ms).astimezone(zone),
            "end": from_ms(end_ms).astimezone(zone),
            "duration_s": (end_ms - start_ms) / 1000,
        }
        for start_ms, end_ms, station in item.airings
    ]
    return Table("airings", _AIRING_COLUMNS, paged(rows))


def findings_table(findings: Sequence[Finding], zone: ZoneInfo) -> Table:
    """Return the plays that a backfill added, corrected or voided, in order of start."""
    ordered = sorted(findings, key=lambda finding: finding.play.start)
    rows = [{**plays.play_row(it.play, zone), "change": it.outcome} for it in ordered]
    # Columns keep the positions that they were released in.
    columns = (*plays.COLUMNS[: -len(LATER_FIELDS)], "change", *LATER_FIELDS)
    return Table(
        "backfill", columns, paged(rows), _FINDING_BRIEF_COLUMNS, when_empty="No play has changed."
    )
