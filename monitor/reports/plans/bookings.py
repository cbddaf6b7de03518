"""Makes the bookings of one line: from its own count, or from each of its cells in a grid."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from monitor.base.errors import UsageError
from monitor.reports.plans.cells import (
    Cell,
    CellError,
    Count,
    Per,
    is_mark,
    is_nothing,
    parse_count,
    parse_length_s,
)
from monitor.reports.plans.columns import COUNT_COLUMNS
from monitor.reports.plans.counts import own_count, refuse_uncertain_counts
from monitor.reports.plans.flights import Flight, flight_of, grouped_days
from monitor.reports.plans.grid_dates import GridDates, as_week
from monitor.reports.plans.hours import booked_times
from monitor.reports.plans.lines import Line
from monitor.reports.plans.notes import PlanNotes
from monitor.reports.plans.plan import Booking, PlanContext, PlanOptions
from monitor.reports.settings import PLANS
from monitor.sheets.date_ranges import WEEK, DateReader
from monitor.sheets.times import DAY
from monitor.sheets.weekdays import Weekdays, parse_weekdays

_EMPTY_COUNT_NOTE = "An empty count books one airing"
_SHORT_WEEK_NOTE = "A week that the flight covers only in part books the whole weekly count"
_OWN_WEEKS_NOTE = "Weeks are counted from the flight's first day, which is not a Monday"
_OTHER_WEEKS_NOTE = "Warning: the number of weeks disagrees with the dates, which were used"
_SAME_TIME_NOTE = "Warning: several airings are booked for one exact time, and not for a window"
_ROW_COUNTS = "per_day", "per_week", "count", "per"

_Cells = Mapping[str, Cell]


class BookingMaker:
    """Turns the rows of an advertising schedule into bookings, up to a limit on their number."""

    def __init__(
        self,
        dates: DateReader,
        year: int | None,
        options: PlanOptions,
        context: PlanContext,
        notes: PlanNotes,
    ) -> None:
        self._dates, self._year, self._options = dates, year, options
        self._context, self._notes = context, notes
        self._airing_count = self._window_count = 0
        self._grids: dict[int, GridDates] = {}

    def bookings(self, line: Line) -> Iterator[tuple[int | None, Booking]]:
        """Yield each booking with its column in the grid, if any. Raises CellError."""
        refuse_uncertain_counts(line)
        flight = flight_of(line.cells, self._dates, self._year)
        if flight and "weeks" in line.cells:
            weeks = line.cells["weeks"].parsed(parse_count).airings
            if abs(7 * weeks - flight.day_count) >= 7 and not line.table.grid:
                self._notes.add(_OTHER_WEEKS_NOTE, line)
        if line.table.grid:
            yield from self._from_grid(line, flight)
        else:
            count = own_count(line.cells)
            yield from ((None, it) for it in self._made(line, line.cells, flight, count))

    def _from_grid(self, line: Line, flight: Flight | None) -> Iterator[tuple[int | None, Booking]]:
        table, ticked_days, has_counts = line.table, [], False
        if id(table) not in self._grids:
            unit, dayparts = self._options.grid_unit, self._context.dayparts
            self._grids[id(table)] = GridDates(table, self._dates, self._year, unit, dayparts)
        is_by_weekday = all(it.keys() == {"days"} for it in table.grid.values())
        row_count = own_count({name: it for name, it in line.cells.items() if name in _ROW_COUNTS})
        for position in sorted(line.row.cells.keys() & table.grid.keys()):
            cell = Cell(line.row.cells[position], line.row.number, position)
            implied = {
                name: Cell(text, table.header.number, position)
                for name, text in table.grid[position].items()
            }
            if is_nothing(cell.text) or cell.text == "0":
                continue
            if is_mark(cell.text) and row_count and is_by_weekday:
                ticked_days.append(implied["days"].text)
                continue
            cells, has_counts = {**line.cells, **implied}, True
            if is_mark(cell.text):
                count = row_count if row_count and row_count.per else Count(1)
            elif not table.has("spot") and not cell.text[0].isdigit():
                count, cells["spot"] = Count(1), cell
            else:
                count = cell.parsed(parse_count)
            part = self._grids[id(table)].of_column(implied, flight)
            if part and part.day_count == 1 and "days" in line.cells and "days" not in implied:
                del cells["days"]  # the cell says on which day, whatever the daypart's days are
            per: Per | None = "week" if "days" in implied else None if part is flight else "all"
            count = Count(count.airings, count.per or per)
            yield from ((position, it) for it in self._made(line, cells, part, count))
        # A row that leaves every day empty books its own count on any of them.
        if ticked_days or (is_by_weekday and row_count and not has_counts):
            days = ticked_days or [it["days"] for it in table.grid.values()]
            cells = {**line.cells, "days": Cell(",".join(days), line.row.number)}
            yield from ((None, it) for it in self._made(line, cells, as_week(flight), row_count))

    def _made(
        self, line: Line, cells: _Cells, flight: Flight | None, count: Count | None
    ) -> Iterator[Booking]:
        if count and not count.airings:
            return
        here = Cell("", line.row.number)
        spot = cells["spot"].text if "spot" in cells else self._options.spot
        if "station" not in cells or not spot or flight is None:
            missing = "station" if "station" not in cells else "date" if spot else "spot"
            raise CellError(here, f"the {missing} is empty")
        times, utc_offset_s = booked_times(line, cells, self._context.dayparts, self._notes)
        weekdays = times.weekdays
        if "days" in cells:
            weekdays = cells["days"].parsed(partial(parse_weekdays, language=line.table.language))
        is_open_ended = flight.day_count == 1 and "end_date" not in cells and not line.table.grid
        if is_open_ended and count and count.per == "week":
            flight = flight._replace(last=flight.first + WEEK - DAY)
        exact = [it for it in times.windows if it[1] is None]
        count = self._checked_count(line, count, flight, weekdays, len(exact))
        groups = grouped_days(flight.first, flight.last, weekdays, count.per or "all")
        if not groups:
            message = f"{flight.cell.text!r} has none of the days of the week that the row allows"
            raise CellError(cells.get("days", flight.cell), message)
        if count.per == "week" and not line.table.grid:
            if any(len(it) < len(weekdays) for it in groups):
                self._notes.add(_SHORT_WEEK_NOTE, line)
            if any(it[0].weekday() > it[-1].weekday() and it[0].weekday() != 6 for it in groups):
                self._notes.add(_OWN_WEEKS_NOTE, line)
        if len(exact) == len(times.windows) and count.airings > len(exact) * len(groups[0]):
            self._notes.add(_SAME_TIME_NOTE, line)
        self._count(count.airings * len(groups), sum(map(len, groups)) * len(times.windows))
        booking = Booking(
            *(line.row.number, cells["station"].text, spot, groups[0], times.windows),
            *(count.airings, line.table.sheet.name, line.other_spot_names),
            length_s=_length_s(cells),
            separation_s=self._separation_s(line),
            utc_offset_s=utc_offset_s,
        )
        for days in groups:
            if len(exact) == len(times.windows) == count.airings > 1 and len(days) == 1:
                yield from (replace(booking, days=days, windows=(it,), count=1) for it in exact)
            else:
                yield booking if days is groups[0] else replace(booking, days=days)

    def _checked_count(
        self, line: Line, count: Count | None, flight: Flight, weekdays: Weekdays, exact_count: int
    ) -> Count:
        """Return the line's count, or the one that a line without any must mean."""
        if count is not None:
            return count
        is_one_day = len(grouped_days(flight.first, flight.last, weekdays, "day")) <= 1
        if not is_one_day and not exact_count:
            message = "it has several days and no count. Give a count per day, per week or in all"
            raise CellError(flight.cell._replace(row=line.row.number), message)
        if line.table.has(*COUNT_COLUMNS):
            self._notes.add(_EMPTY_COUNT_NOTE, line)
        return Count(max(exact_count, 1), "day")

    def _separation_s(self, line: Line) -> float:
        if self._options.separation_min is not None:
            return 60 * self._options.separation_min
        if "separation" not in line.cells:
            return 0.0
        is_in_seconds = re.search(r"\bse[ck]|\(s\)", line.table.heading_of("separation").casefold())
        return line.cells["separation"].parsed(
            partial(parse_length_s, unit_s=1 if is_in_seconds else 60)
        )

    def _count(self, airing_count: int, window_count: int) -> None:
        self._airing_count += airing_count
        self._window_count += window_count
        if self._airing_count > PLANS.most_airings:
            raise UsageError(f"it books too many airings: the limit is {PLANS.most_airings:,}")
        if self._window_count > PLANS.most_windows:
            raise UsageError(
                "its rows have too many windows, with one for each day: "
                f"the limit is {PLANS.most_windows:,}"
            )


def _length_s(cells: _Cells) -> float | None:
    """Return the booked length. It is only compared with the spot's, so a bad one is left out."""
    try:
        return (parse_length_s(cells["length"].text, 1) or None) if "length" in cells else None
    except ValueError:
        return None
