"""Works out on which days a line's airings may be, and how many fall to each day or week."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from monitor.reports.plans.cells import Cell, CellError, Per, parse_count
from monitor.reports.plans.grid import week_number
from monitor.reports.settings import PLANS
from monitor.sheets.date_ranges import WEEK, DateRange, DateReader
from monitor.sheets.times import split_date_time
from monitor.sheets.weekdays import Weekdays

_DAY = timedelta(days=1)


class Flight(NamedTuple):
    """The first and last day on which a row of an advertising schedule books an ad."""

    first: date
    last: date
    cell: Cell

    @property
    def day_count(self) -> int:
        return (self.last - self.first).days + 1


def flight_of(cells: Mapping[str, Cell], dates: DateReader, year: int | None) -> Flight | None:
    """Return the days that a line's own cells or its captions name, or None if they name none."""

    def read(cell: Cell) -> DateRange:
        return cell.parsed(lambda text: dates.read(split_date_time(text)[0]))

    names = "date", "start_date", "flight", "caption_dates"
    start = next((cells[name] for name in names if name in cells), None)
    flight = Flight(*read(start), start) if start else None
    if flight and "end_date" in cells:
        if (last := read(cells["end_date"]).last) < flight.first:
            raise CellError(cells["end_date"], "the end date is before the start date")
        flight = flight._replace(last=last)
    elif flight and "weeks" in cells and flight.day_count == 1:
        weeks = min(cells["weeks"].parsed(parse_count).airings, PLANS.longest_flight_days)
        flight = flight._replace(last=flight.first + max(weeks, 1) * WEEK - _DAY)
    if "week_end" in cells and (flight is None or flight.day_count > 7):
        last = read(cells["week_end"]).last
        flight = within(Flight(last - WEEK + _DAY, last, cells["week_end"]), flight)
    elif "week" in cells and (flight is None or flight.day_count > 7):
        flight = within(week_of(cells["week"], dates, flight, year), flight)
    if flight and flight.day_count > PLANS.longest_flight_days:
        message = f"the flight is too long: the limit is {PLANS.longest_flight_days:,} days"
        raise CellError(flight.cell, message)
    return flight


def week_of(
    cell: Cell,
    dates: DateReader,
    flight: Flight | None,
    year: int | None,
    labels: Sequence[str] = (),
) -> Flight:
    """Return the week that a date begins, or that a number names in the year or in the flight.

    `labels` are those of all the grid's weeks in order, since they are all numbered one way.
    """
    if not (numbered := _week_number(cell.text)):
        first, last = cell.parsed(dates.read)
        return Flight(first, last if last > first else first + WEEK - _DAY, cell)
    number, stated_year = numbered
    numbers = [found[0] for it in labels if (found := _week_number(it))] or [number]
    may_count_from_start = not stated_year and not cell.text.casefold().startswith(("k", "c"))
    if flight and may_count_from_start and numbers[0] == 1 and labels:
        first = flight.first + (number - 1) * WEEK
        return Flight(first, first + WEEK - _DAY, cell)
    if not flight and may_count_from_start and numbers[0] <= PLANS.most_counted_weeks:
        message = f"{cell.text!r} may count from New Year or from the plan's start: give its date"
        raise CellError(cell, message)
    if stated_year:
        years, numbers = [stated_year], [number]
    elif flight:
        years = list(range(flight.first.year - 1, flight.last.year + 2))
    elif year:
        years = [year, year - 1]  # a plan for 2027 may begin in week 53 of 2026
    else:
        raise CellError(cell, f"{cell.text!r} has no year. Give --year", is_general=True)
    for mondays in (_mondays(numbers, it) for it in years):
        if mondays and (not flight or flight.first - WEEK < mondays[number] <= flight.last):
            return Flight(mondays[number], mondays[number] + WEEK - _DAY, cell)
    raise CellError(cell, f"{cell.text!r} is not a week of the {'flight' if flight else 'year'}")


def _week_number(text: str) -> tuple[int, int | None] | None:
    return week_number(f"week {text}") or week_number(text)


def _mondays(numbers: Sequence[int], year: int) -> dict[int, date]:
    """Return the Mondays of calendar weeks that begin in `year`, or none if it lacks one."""
    mondays = {}
    for before, number in pairwise([0, *numbers]):
        year += number < before
        try:
            mondays[number] = date.fromisocalendar(year, number, 1)
        except ValueError:
            return {}
    return mondays


def within(part: Flight, flight: Flight | None) -> Flight:
    """Return the days of a week or a grid's column that lie in the line's own flight."""
    if flight is None or flight.day_count == 1:
        return part
    if part.last < flight.first or flight.last < part.first:
        raise CellError(part.cell, f"{part.cell.text!r} is outside the row's own dates")
    return Flight(max(part.first, flight.first), min(part.last, flight.last), part.cell)


@lru_cache(maxsize=256)
def grouped_days(
    first: date, last: date, weekdays: Weekdays, per: Per
) -> Sequence[tuple[date, ...]]:
    """Return the allowed days, in the groups over each of which a count is to be aired.

    Weeks run from Monday, unless the flight is a whole number of weeks from another day.
    """
    day_count = (last - first).days + 1
    days = [day for n in range(day_count) if (day := first + n * _DAY).weekday() in weekdays]
    if per == "day":
        return [(day,) for day in days]
    if per == "all":
        return [tuple(days)] if days else []
    origin = first if day_count % 7 == 0 else first - first.weekday() * _DAY
    weeks = defaultdict(list)
    for day in days:
        weeks[(day - origin) // WEEK].append(day)
    return [tuple(it) for it in weeks.values()]
