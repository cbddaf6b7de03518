"""The worksheet: the cells that have content, as text, whichever kind of file they came from."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from monitor.base.errors import UsageError
from monitor.base.text import well_formed
from monitor.sheets.settings import LIMITS


class NumberText(str):
    """A spreadsheet's numeric cell as text, marked so that "1.234" is never read as 1,234."""

    __slots__ = ()


class Row(NamedTuple):
    """A spreadsheet's row that is not empty."""

    number: int
    """As a spreadsheet shows it, counted from 1."""
    cells: dict[int, str]
    """The cells that are not empty, by their column, counted from 0."""


class CellRange(NamedTuple):
    """A rectangle of cells in a spreadsheet, with both ends included."""

    first_row: int
    first_column: int
    last_row: int
    last_column: int


@dataclass(slots=True)
class Worksheet:
    """One sheet of a workbook, or a whole CSV file."""

    name: str = ""
    """Empty for a CSV file."""
    is_hidden: bool = False
    delimiter: str = ""
    rows: list[Row] = field(default_factory=list)
    merged: dict[tuple[int, int], CellRange] = field(default_factory=dict)
    """By row and column, the merged range that a cell is part of."""
    hidden_rows: set[int] = field(default_factory=set)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    """The row and column of each formula that was saved without its result."""

    def place(self, row: int, column: int | None = None) -> str:
        """Return where a row or a cell is, for a message, such as "row 4 (cell C4)"."""
        sheet = f"sheet {self.name!r}, " * bool(self.name)
        cell = "" if column is None else f" (cell {column_letters(column)}{row})"
        return f"{sheet}row {row}{cell}"


class SheetBuilder:
    """Collects the cells of a spreadsheet as it is read, and refuses one that is too large."""

    def __init__(self) -> None:
        self._row_count = self._cell_count = 0

    def add_row(self, sheet: Worksheet, number: int, values: Iterable[object]) -> None:
        cells = {
            column: text
            for column, value in enumerate(values)
            if value is not None and value != "" and (text := _cell_text(value))
        }
        if cells:
            self._count(1, len(cells))
            sheet.rows.append(Row(number, cells))

    def merge(self, sheet: Worksheet, ranges: Iterable[CellRange]) -> None:
        """Give every cell of a merged range its content, in rows that have other content."""
        numbers = [row.number for row in sheet.rows]
        last_used_column = max((max(row.cells) for row in sheet.rows), default=0)
        for cells in ranges:
            rows = sheet.rows[
                bisect_left(numbers, cells.first_row) : bisect_right(numbers, cells.last_row)
            ]
            if not rows or rows[0].number != cells.first_row:
                continue
            columns = range(cells.first_column, min(cells.last_column, last_used_column) + 1)
            if text := rows[0].cells.get(cells.first_column):
                self._count(0, len(rows) * len(columns))
                for row in rows:
                    row.cells.update(dict.fromkeys(columns, text))
                    sheet.merged.update({(row.number, column): cells for column in columns})

    def _count(self, row_count: int, cell_count: int) -> None:
        self._row_count += row_count
        self._cell_count += cell_count
        if self._row_count > LIMITS.most_rows:
            raise UsageError(f"it has too many rows: the limit is {LIMITS.most_rows:,}")
        if self._cell_count > LIMITS.most_cells:
            raise UsageError(f"it has too many cells: the limit is {LIMITS.most_cells:,}")


def column_letters(column: int) -> str:
    """Return a spreadsheet's name for a column that is counted from 0, such as "A" or "AB"."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def _cell_text(value: object) -> str:
    """Format a cell as text, with dates and times in ISO 8601."""
    match value:
        case str():
            return _clean(value)
        case float() if value.is_integer():
            return str(int(value))
        case float():
            return NumberText(f"{value:.15g}")  # the digits that a spreadsheet shows
        case datetime() if value.year == 1900:  # how Excel keeps a time of 24:00 or later
            return _cell_text(
                value - value.replace(day=1, hour=0, minute=0, second=0) + timedelta(days=1)
            )
        case datetime():
            return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
        case date():
            return _cell_text(datetime.combine(value, time()))
        case time():
            return value.isoformat("seconds")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = well_formed(cell).replace("\ufeff", "").replace("\u200b", "")
        cell = cell.replace("\xa0", " ").replace("\u202f", " ")
    return cell.strip()
