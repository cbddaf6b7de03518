"""Works out which days each column of a grid stands for: a day, a range, a week or a month."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise

from monitor.reports.periods import month_start
from monitor.reports.plans.cells import Cell, CellError
from monitor.reports.plans.flights import Flight, week_of, within
from monitor.reports.plans.plan import GridUnit
from monitor.reports.plans.tables import PlanTable
from monitor.sheets.date_ranges import WEEK, DateReader
from monitor.sheets.dates import date_parts
from monitor.sheets.dayparts import Dayparts
from monitor.sheets.times import DAY
from monitor.sheets.weekdays import EVERY_DAY


class GridDates:
    """Reads the dates in the column headings of an advertising schedule."""

    def __init__(
        self,
        table: PlanTable,
        dates: DateReader,
        year: int | None,
        unit: GridUnit | None,
        dayparts: Dayparts,
    ) -> None:
        self._dates, self._year = dates, year
        self._weeks = tuple(dict.fromkeys(it["week"] for it in table.grid.values() if "week" in it))
        cells = [
            Cell(it["date"], table.header.number, n)
            for n, it in sorted(table.grid.items())
            if "date" in it
        ]
        flights = [Flight(*cell.parsed(dates.read), cell) for cell in cells]
        for earlier, later in pairwise(flights):
            # A day under the wrong month or year shows as a step back.
            if later.first < earlier.first and table.has("day_of_month"):
                raise CellError(later.cell, f"{later.cell.text!r} is before the date to its left")
        days = sorted(it.first for it in flights)
        is_monthly = table.has("month") or (len(set(days)) > 1 and all(it.day == 1 for it in days))
        if unit is None and is_monthly:
            flights = [it._replace(last=month_start(it.first, 1) - DAY) for it in flights]
        elif unit == "week" or (unit is None and _are_weeks(table, flights, days, dayparts)):
            flights = [
                it._replace(last=it.first + WEEK - DAY) if it.day_count == 1 else it
                for it in flights
            ]
        self._by_position = {it.cell.column: it for it in flights}

    def of_column(self, implied: Mapping[str, Cell], flight: Flight | None) -> Flight | None:
        """Return a column's days within a line's own `flight`."""
        if "week" in implied:
            week = week_of(implied["week"], self._dates, flight, self._year, self._weeks)
            return within(week, flight)
        if "date" in implied:
            return within(self._by_position[implied["date"].column], flight)
        return as_week(flight) if "days" in implied else flight


def as_week(flight: Flight | None) -> Flight | None:
    """Return the week that one date begins, for a row that gives counts by day of the week."""
    if flight is None or flight.day_count > 1:
        return flight
    if flight.first.weekday() not in (0, 6):
        message = f"{flight.cell.text!r} is one day, and the row books days of the week"
        raise CellError(flight.cell, f"{message}. Give a start date and an end date")
    return flight._replace(last=flight.first + WEEK - DAY)


def _are_weeks(
    table: PlanTable, flights: list[Flight], days: list[date], dayparts: Dayparts
) -> bool:
    """Return whether each date across the top of a grid stands for the week that it begins."""
    if not all(b > a and (b - a).days % 7 == 0 for a, b in pairwise(days)):
        return False
    if all(it.day_count > 1 for it in flights):
        return False
    if table.has("days", "per_week"):
        return True
    if len(days) == 1:
        return False
    times = (
        it
        for n, name in table.columns.items()
        if name in ("time", "window")
        for it in table.sample(n)
    )
    if table.has("week_label") or any(dayparts.days_in(it) != EVERY_DAY for it in times):
        return True
    is_named = any(it.weekdays != EVERY_DAY for it in date_parts(flights[0].cell.text))
    if is_named and days[0].weekday() not in (0, 6):  # such as every Saturday
        return False
    message = (
        "the dates across the top are a week apart, so each may be one day or a whole week. "
        "Give --grid-unit day or --grid-unit week"
    )
    raise CellError(flights[0].cell, message, is_general=True)
