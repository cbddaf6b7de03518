"""Counts plays by station and by daypart."""

from monitor.reports.filters import local_hours
from monitor.reports.scope import ReportScope
from monitor.reports.table import Row
from monitor.sheets.dayparts import USUAL_DAYPARTS


async def plays_by_station(scope: ReportScope) -> list[Row]:
    """Return a row for each station that has plays, with the most first."""
    totals = await scope.log.totals.by(["station"], scope.selection)
    return [
        {"station": it.key[0], "plays": it.plays, "airtime_s": round(it.airtime_s, 3)}
        for it in sorted(totals, key=lambda it: (-it.plays, it.key))
    ]


async def plays_by_daypart(scope: ReportScope) -> list[Row]:
    """Return a row for each usual daypart, by each station's own clock."""
    hours = [local_hours([it], scope.dayparts, scope.zones, scope.zone) for it in USUAL_DAYPARTS]
    counts = await scope.log.totals.count_in(list(filter(None, hours)), scope.selection)
    return [
        {"daypart": name, "plays": plays}
        for name, plays in zip(USUAL_DAYPARTS, counts, strict=True)
    ]
