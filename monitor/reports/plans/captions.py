"""Reads what a plan says outside its table, such as "Station: Radio One" or a section's heading."""

import re
from collections.abc import Iterable

from monitor.reports.plans.cells import Cell
from monitor.reports.plans.grid import week_number
from monitor.reports.plans.plan import PlanContext
from monitor.sheets.date_ranges import is_dates
from monitor.sheets.headings import Headings
from monitor.sheets.weekdays import is_weekdays, parse_weekdays
from monitor.sheets.worksheet import Row, Worksheet

_PARTS = re.compile(r"\s+[-\u2013\u2014|/]\s+|[:,()]\s*")
_NOT_A_STATION = re.compile(r"^\*|\b(bonus|spots|added value|notes?)\b", re.IGNORECASE)
_DATE_COLUMN_FOR = {"start": "start_date", "end": "end_date"}


class Captions:
    """Values written above the table of an advertising schedule, such as the station's name."""

    def __init__(self, sheet: Worksheet, headings: Headings, context: PlanContext) -> None:
        self.cells: dict[str, Cell] = {}
        self._sheet, self._headings, self._context = sheet, headings, context
        self.has_station_sections = False
        if is_dates(sheet.name):
            self.cells["caption_dates"] = Cell(sheet.name)

    def read(self, rows: Iterable[Row]) -> list[Row]:
        """Take in captions that stand together, and return those that say nothing known."""
        unknown, found = [], dict[str, Cell]()
        for row in rows:
            if stated := labelled_cells(self._sheet, row, self._headings) or self._unlabelled(row):
                found |= stated
            else:
                unknown.append(row)
        # Where sections are headed by stations, a heading that is not known is a station too.
        # Otherwise its rows would be checked against the station above.
        is_name = bool(unknown) and not _NOT_A_STATION.search(min(unknown[-1].cells.values()))
        if self.has_station_sections and is_name and not found:
            found["station"] = distinct_cells(self._sheet, unknown.pop())[0]
        self.cells |= found
        return unknown

    def _unlabelled(self, row: Row) -> dict[str, Cell]:
        found = {}
        for cell in distinct_cells(self._sheet, row):
            if is_dates(cell.text):
                found["caption_dates"] = cell
                continue
            for part in cell.text, *_PARTS.split(cell.text):
                if self._context.is_station(part):
                    found["station"] = cell._replace(text=part)
                    self.has_station_sections = True
                elif is_dates(part):
                    found["caption_dates"] = cell._replace(text=part)
                elif week_number(part):
                    found["week"] = cell._replace(text=part)
                elif self._context.dayparts.is_times(part):
                    found["window"] = cell._replace(text=part)
                elif len(part) > 2 and is_weekdays(part) and len(parse_weekdays(part)) > 1:
                    found["days"] = cell._replace(text=part)
        return found


def labelled_cells(sheet: Worksheet, row: Row, headings: Headings) -> dict[str, Cell]:
    """Return the values of a row such as "Client: Acme", in one cell or two, by their column."""
    cells, found = distinct_cells(sheet, row), {}
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        label, colon, value = cell.text.partition(":")
        column = headings.column_of(label) if len(label) < 40 else None
        is_pair = bool(colon) or len(cells) == 2
        if column and value.strip():
            found[column] = cell._replace(text=value.strip())
        elif column and following and is_pair and not headings.column_of(following.text):
            found[column] = following
    return {
        _DATE_COLUMN_FOR.get(column, column) if is_dates(cell.text) else column: cell
        for column, cell in found.items()
    }


def distinct_cells(sheet: Worksheet, row: Row) -> list[Cell]:
    """Return a row's own cells from left to right, and each merged range that starts in it once."""
    return [
        Cell(text, row.number, column)
        for column, text in sorted(row.cells.items())
        if sheet.merged.get((row.number, column), (row.number, column))[:2] == (row.number, column)
    ]
