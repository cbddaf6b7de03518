"""Compares a plan's own totals with what was read from it."""

from collections.abc import Sequence
from decimal import Decimal

from monitor.reports.money import amount_text
from monitor.reports.plans.cells import Cell, CellError
from monitor.reports.plans.columns import COUNT_COLUMNS, MONEY_COLUMNS
from monitor.reports.plans.notes import PlanNotes
from monitor.reports.plans.prices import BookedLine
from monitor.sheets.amounts import possible_values

_TOTAL_COLUMNS = ("count", "total_count", "cost", "total_cost", "total")
_SUMMED_COLUMNS = frozenset({*COUNT_COLUMNS, *MONEY_COLUMNS, "total"})
_HALF_CENT = Decimal("0.005")
_Key = tuple[str, int | None]
"""What is summed ("airings", "worth" or the "cells" as written), and in which column or in all."""


class TotalChecker:
    """Warns where a total in an advertising schedule differs from the sum of its rows.

    A total may be of the rows since the last one, or of its station, table, sheet or plan.
    """

    def __init__(self, notes: PlanNotes) -> None:
        self._notes = notes
        self._sums: dict[object, dict[_Key, Decimal]] = {}
        self._groups: list[object] = []
        self._section = 0
        self._is_after_total = False

    def add(self, booked: BookedLine) -> None:
        """Add a line that books, and compare the totals in its own columns."""
        line, table = booked.line, booked.line.table
        airings, worth = booked.airings(), booked.worth()
        own: dict[_Key, Decimal] = {("airings", None): Decimal(airings), ("worth", None): worth}
        for position, booking in booked.bookings:
            if position is not None:
                _add(own, {("airings", position): Decimal(booking.count)})
                _add(own, {("worth", position): booking.count * (booking.rate or Decimal(0))})
        grid_sum = Decimal(0)
        for position, text in line.row.cells.items():
            if position in table.grid or table.columns.get(position) in _SUMMED_COLUMNS:
                own["cells", position] = value = min(_values(text), default=Decimal(0))
                grid_sum += value * (position in table.grid)
        rates = {it.rate for _, it in booked.bookings} | {it.count for _, it in booked.bookings}
        for name in _TOTAL_COLUMNS:
            cell = line.cells.get(name)
            if cell is None or (cell.row, cell.column or 0) in table.sheet.merged:
                continue
            possible = [Decimal(airings), worth, grid_sum]
            if name in ("count", "cost") or cell.text.isdecimal():
                possible += [
                    Decimal(it) for it in rates if it and (name == "cost" or not table.grid)
                ]
            if not _fits(cell.text, possible) and (worth or name not in MONEY_COLUMNS):
                self._disagree(booked, cell, airings, worth)
        if table.grid and (weekly := line.cells.get("per_week")):
            possible = [
                Decimal(airings),
                grid_sum,
                *(Decimal(it.count) for _, it in booked.bookings),
            ]
            is_by_day = any("days" in table.grid[n] for n, _ in booked.bookings if n is not None)
            if not _fits(weekly.text, possible[:2] if is_by_day else possible):
                self._disagree(booked, weekly, airings, worth)
        self._is_after_total = False
        station = line.cells["station"].text if "station" in line.cells else ""
        self._groups = [(self._section, id(table)), id(table), table.sheet.name, (station,), None]
        for group in self._groups:
            _add(self._sums.setdefault(group, {}), own)

    def compare(self, booked: BookedLine) -> None:
        """Compare a row of totals with the lines above it."""
        for cell in self._disagreeing(booked):
            # What follows a total is often the same after a discount or with tax.
            column_name = booked.line.table.columns.get(cell.column or 0)
            if self._is_after_total and column_name in (*MONEY_COLUMNS, "total"):
                continue
            sums = self._sums[self._groups[0]]
            column = cell.column if cell.column in booked.line.table.grid else None
            airings, worth = (sums.get((it, column), Decimal(0)) for it in ("airings", "worth"))
            self._disagree(booked, cell, int(airings), worth)
        self._is_after_total = True
        self._section += 1

    def require_total(self, booked: BookedLine) -> None:
        """Take a row of bare numbers for a total. Raises CellError unless they are the sums."""
        table, row = booked.line.table, booked.line.row
        others = [
            Cell(text, row.number, n)
            for n, text in row.cells.items()
            if n in table.grid and not _values(text)
        ]
        for cell in (*others, *self._disagreeing(booked)):
            message = (
                "the row has only numbers, and they are not the total of the rows above. "
                "Write its spot or its date, or write Total"
            )
            raise CellError(cell, message)
        self._notes.add("Rows of only numbers are read as totals, which they equal", booked.line)
        self._section += 1

    def _disagreeing(self, booked: BookedLine) -> list[Cell]:
        table, row = booked.line.table, booked.line.row
        cells = []
        for position, text in sorted(row.cells.items()):
            if self._groups and (
                position in table.grid or table.columns.get(position) in _SUMMED_COLUMNS
            ):
                column = position if position in table.grid else None
                keys = ("airings", column), ("worth", column), ("cells", position)
                sums = [self._sums[it].get(key, Decimal(0)) for it in self._groups for key in keys]
                if not _fits(text, [it for it in sums if it] or [Decimal(0)]):
                    cells.append(Cell(text, row.number, position))
        return cells

    def _disagree(self, booked: BookedLine, cell: Cell, airings: int, worth: Decimal) -> None:
        read = f"{airings:,}" + f" worth {amount_text(worth)}" * bool(worth)
        place = booked.line.table.sheet.place(cell.row, cell.column)
        self._notes.add(
            "Warning: a total disagrees with the airings that were read",
            f"{place} has {cell.text} for {read}",
        )


def has_totals(booked: Sequence[BookedLine]) -> bool:
    """Return whether any row or column could be a total. A column that gives the count is none."""
    tables = {id(it.line.table): it.line.table for it in booked}.values()
    return any(it.line.is_total or it.line.is_total_in_doubt for it in booked) or any(
        table.has("total", "total_count", "total_cost", "cost")
        or (table.has("count", "per_week") and (bool(table.grid) or table.has("per_day")))
        or (table.has("count") and table.has("per_week"))
        for table in tables
    )


def _add(sums: dict[_Key, Decimal], more: dict[_Key, Decimal]) -> None:
    for key, value in more.items():
        sums[key] = sums.get(key, 0) + value


def _values(text: str) -> list[Decimal]:
    return [Decimal(text)] if text.isdecimal() else list(possible_values(text).values())


def _fits(text: str, sums: list[Decimal]) -> bool:
    """Return whether a cell is one of the sums, or is no number and so cannot disagree."""
    values = _values(text)
    return not values or any(abs(value - it) <= _HALF_CENT for value in values for it in sums)
