"""The trend report: the number of plays and their airtime in each day, week or month."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Literal

from monitor.base.errors import UsageError
from monitor.reports.periods import midnight, month_start
from monitor.reports.scope import ReportScope
from monitor.reports.settings import TABLES
from monitor.reports.table import Row, Table, paged
from monitor.reports.top import TopBy, totals_with_details
from monitor.store.plays.coverage import Coverage

TrendBy = Literal["day", "week", "month"]
_COUNT_COLUMNS = "plays", "airtime_s", "manual_plays", "heard_share"


async def trend_report(scope: ReportScope, by: TrendBy = "day", per: TopBy | None = None) -> Table:
    """Return a row for each day, week or month, or for each `per` that has plays in it.

    A week is named by its Monday. `heard_share` tells a quiet day from one that was not heard.
    """
    rows: list[Row] = []
    noted: list[Coverage] = []
    if periods := await _periods(scope, by):
        whole = replace(scope.selection, start=periods[0][1], end=periods[-1][2], hours=None)
        coverages = [it async for it in replace(scope, selection=whole).coverages()]
        if whole == scope.selection:
            noted = coverages
        for day, start, end in periods:
            part = replace(scope, selection=replace(scope.selection, start=start, end=end))
            heard = {
                it.station: scope.in_hours(it.during(part.selection.period_ms)) for it in coverages
            }
            rows += [{by: day} | it for it in await _rows(part, per, heard)]
    details = ("title", "artist") * (per == "track")
    columns = by, *([per] if per else []), *details, *_COUNT_COLUMNS
    return Table("trend", columns, paged(rows), (), await scope.notes(noted), "No plays.")


async def _periods(scope: ReportScope, by: TrendBy) -> list[tuple[date, datetime, datetime]]:
    """Return each row's first day, with the start and end of what the report has of it."""
    selection = scope.selection
    if not (first := await scope.log.plays.page(selection, limit=1)):
        return []
    (last,) = await scope.log.plays.page(selection, limit=1, newest_first=True) or first
    start, after_last = selection.start or first[0].start, last.start + timedelta(milliseconds=1)
    end = max(min(selection.end or after_last, scope.now), after_last)
    day, periods = _first_day(start.astimezone(scope.zone).date(), by), []
    if (end - start).days > TABLES.most_trend_periods * (_next(day, by) - day).days:
        raise UsageError(f"that is over {TABLES.most_trend_periods:,} {by}s: give --from")
    while (opens := midnight(day, scope.zone)) < end:
        closes = midnight(_next(day, by), scope.zone)
        periods.append(
            (day, max(opens, selection.start or opens), min(closes, selection.end or closes))
        )
        day = _next(day, by)
    return periods


async def _rows(
    scope: ReportScope, per: TopBy | None, coverages: Mapping[str, Coverage]
) -> list[dict[str, object]]:
    def heard_share(station: str | None) -> float | None:
        own = [coverages[station]] if station in coverages and station else coverages.values()
        duration_s = sum(it.duration_s for it in own)
        unheard_s = sum(it.unheard_s for it in own)
        return round((duration_s - unheard_s) / duration_s, 4) if duration_s else None

    whole_share = heard_share(None)
    if per is None:
        total = await scope.log.totals.overall(scope.selection)
        manual_plays = await scope.log.totals.count(replace(scope.selection, only_manual=True))
        values = total.plays, round(total.airtime_s, 3), manual_plays, whole_share
        return [dict(zip(_COUNT_COLUMNS, values, strict=True))]
    rows = await totals_with_details(scope, per)
    return [
        row | {"heard_share": heard_share(row[per]) if per == "station" else whole_share}
        for row in rows
    ]


def _first_day(day: date, by: TrendBy) -> date:
    return {"day": day, "week": day - timedelta(day.weekday()), "month": day.replace(day=1)}[by]


def _next(first_day: date, by: TrendBy) -> date:
    return (
        month_start(first_day, 1)
        if by == "month"
        else first_day + timedelta(7 if by == "week" else 1)
    )
