"""How much of each station's time the catalog filled."""

from collections import defaultdict
from typing import Any, Literal

from monitor.reports.scope import Scope
from monitor.reports.table import Table, paged

AirtimeBy = Literal["station", "hour", "day", "kind"]


async def airtime_report(scope: Scope, by: AirtimeBy = "station") -> Table:
    """A play counts wholly for the hour or day in which it starts."""
    if by in ("hour", "day"):
        rows, shares = await _by_time(scope, by), []
    else:
        rows, shares = await _with_shares(scope, by), ["heard_s", "share"]
    columns = list(dict.fromkeys(["station", by, "plays", "airtime_s", *shares]))
    return Table("airtime", columns, paged(rows), (), await scope.notes(), "No plays.")


async def _with_shares(scope: Scope, by: AirtimeBy) -> list[dict[str, Any]]:
    heard_s = {name: (await scope.coverage(it)).heard_s for name, it in scope.stations.items()}
    rows = []
    for total in sorted(
        await scope.log.totals.by(
            ["station", "kind"] if by == "kind" else ["station"], scope.selection
        )
    ):
        station_s = heard_s.get(total.key[0], 0.0)
        rows.append(
            {
                "station": total.key[0],
                by: total.key[-1],
                "plays": total.plays,
                "airtime_s": round(total.airtime_s, 3),
                "heard_s": round(station_s, 3),
                "share": round(min(total.airtime_s / station_s, 1.0), 4) if station_s else None,
            }
        )
    return rows


async def _by_time(scope: Scope, by: AirtimeBy) -> list[dict[str, Any]]:
    rows: dict[tuple[str, float], dict[str, Any]] = defaultdict(
        lambda: {"plays": 0, "airtime_s": 0}
    )
    for slot in await scope.log.totals.by_slot(scope.selection):
        hour = scope.local(slot.start_ms).replace(minute=0)
        # By timestamp, since the hour that a clock change repeats compares equal to itself.
        row = rows[slot.station, hour.timestamp() if by == "hour" else hour.toordinal()]
        row.update({"station": slot.station, "hour": hour, "day": hour.date()})
        row["plays"] += slot.plays
        row["airtime_s"] = round(row["airtime_s"] + slot.airtime_s, 3)
    return [rows[key] for key in sorted(rows)]
