"""The trend report: the number of plays and their airtime in each day, week or month."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, Literal

from monitor.base.errors import UsageError
from monitor.reports.periods import midnight, month_start
from monitor.reports.scope import ReportScope
from monitor.reports.settings import TABLES
from monitor.reports.table import Row, Table, paged
from monitor.reports.top import TopBy, totals_with_details
from monitor.store.plays.coverage import Coverage
from monitor.store.plays.selection import PlaySelection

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
        parts = [
            replace(scope, selection=replace(scope.selection, start=start, end=end))
            for _, start, end in periods
        ]
        coverages, totals = await asyncio.gather(_coverages(scope, whole), _totals(parts, per))
        if whole == scope.selection:
            noted = coverages
        for (day, _, _), part, own in zip(periods, parts, totals, strict=True):
            period_ms = part.selection.period_ms
            heard = {it.station: scope.in_hours(it.during(period_ms)) for it in coverages}
            share = _heard_share(heard.values())
            for row in own:
                station = heard.get(row[per]) if per == "station" else None
                own_share = _heard_share([station]) if station else share
                rows.append({by: day, **row, "heard_share": own_share})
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


async def _coverages(scope: ReportScope, selection: PlaySelection) -> list[Coverage]:
    """Read the coverage on a connection of its own, so that the plays are counted meanwhile."""
    async with scope.on_own_connection() as own:
        return [it async for it in replace(own, selection=selection).coverages()]


async def _totals(parts: Sequence[ReportScope], per: TopBy | None) -> list[list[dict[str, Any]]]:
    return [await totals_with_details(it, per) if per else [await _overall(it)] for it in parts]


async def _overall(scope: ReportScope) -> dict[str, Any]:
    total = await scope.log.totals.overall(scope.selection)
    manual = await scope.log.totals.count(replace(scope.selection, only_manual=True))
    return {"plays": total.plays, "airtime_s": round(total.airtime_s, 3), "manual_plays": manual}


def _heard_share(coverages: Collection[Coverage]) -> float | None:
    duration_s = sum(it.duration_s for it in coverages)
    unheard_s = sum(it.unheard_s for it in coverages)
    return round((duration_s - unheard_s) / duration_s, 4) if duration_s else None


def _first_day(day: date, by: TrendBy) -> date:
    return {"day": day, "week": day - timedelta(day.weekday()), "month": day.replace(day=1)}[by]


def _next(first_day: date, by: TrendBy) -> date:
    return (
        month_start(first_day, 1)
        if by == "month"
        else first_day + timedelta(7 if by == "week" else 1)
    )
