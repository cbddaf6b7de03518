"""Finds the tables on a plan's sheet, and says what each of their columns holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from monitor.base.text import search_key
from monitor.reports.plans.captions import distinct_cells, labelled_cells
from monitor.reports.plans.columns import DATE_COLUMNS, NAME_COLUMNS, TIME_COLUMNS
from monitor.reports.plans.grid import Implied, grid_columns, is_calendar_text
from monitor.reports.plans.plan import PlanContext
from monitor.reports.settings import PLANS
from monitor.sheets.date_ranges import is_dates
from monitor.sheets.headings import IGNORE, Headings
from monitor.sheets.times import parse_time, split_date_time
from monitor.sheets.weekdays import Language
from monitor.sheets.worksheet import Row, Worksheet, column_letters

_KEY_COLUMNS = frozenset({*NAME_COLUMNS, *DATE_COLUMNS, *TIME_COLUMNS})
# What a column is if it turns out to hold dates, as "From" and "Day" may.
_IF_DATES = {"start": "start_date", "end": "end_date", "days": "date", "": "date"}
_PER_IN_REMARK = {
    "day": r"\b(day|daily|tag|taglich|jour|dia|diari\w+)\b",
    "week": r"\b(wk|week|weekly|woche|wochentlich|semaine|semana\w*)\b",
    "s": r"(/|per|pro|par|por)\s*(s|se[ckg]\w*)\b",
}
_LANGUAGES: dict[str, Language] = {"tag": "de", "jour": "fr", "dia": "es"}


@dataclass(slots=True)
class PlanTable:
    """One table in a spreadsheet: its header row, the text above it and the rows below it."""

    sheet: Worksheet
    captions: list[Row]
    header: Row
    rows: list[Row]
    columns: dict[int, str] = field(default_factory=dict)
    """The known column at each position. "spot" is first among the further "other_spot" ones."""
    grid: dict[int, Implied] = field(default_factory=dict)
    """The columns that hold counts, each for what its heading names."""
    unused: list[int] = field(default_factory=list)
    """The other columns that have content."""

    def has(self, *columns: str) -> bool:
        implied = (name for it in self.grid.values() for name in it)
        return not {*self.columns.values(), *implied}.isdisjoint(columns)

    def heading(self, position: int) -> str:
        """Return a column's heading for a message, or its letter if it has none."""
        text = " ".join(self.header.cells.get(position, "").split())
        return repr(text) if text else column_letters(position)

    def heading_of(self, column: str) -> str:
        """Return the heading under which a known column stands, or ""."""
        positions = (position for position, it in self.columns.items() if it == column)
        return self.header.cells.get(next(positions, -1), "")

    def sample(self, position: int) -> list[str]:
        """Return the first few texts of a column, without those of captions."""
        own = (
            row for row in self.rows if position in row.cells and len(set(row.cells.values())) > 1
        )
        return [row.cells[position] for row in islice(own, PLANS.sampled_rows)]

    @property
    def language(self) -> Language | None:
        """The language of the days of the week, as far as their heading shows it."""
        heading = search_key(self.heading_of("days"))
        return next((it for word, it in _LANGUAGES.items() if word in heading), None)


class TableFinder:
    """Splits a spreadsheet into its tables, by finding their header rows."""

    def __init__(self, headings: Headings, context: PlanContext) -> None:
        self._headings, self._context = headings, context

    def header_score(self, row: Row) -> int:
        """Return how many of a row's cells are headings, for choosing a file's delimiter."""
        known = len(set(self._headings.columns(row).values()))
        return known + min(sum(map(is_calendar_text, row.cells.values())), len(row.cells) - 1)

    def tables(self, sheet: Worksheet) -> list[PlanTable]:
        tables: list[PlanTable] = []
        rows: list[Row] = []
        for row in sheet.rows:
            if tables and rows and _has_next_dates(tables[-1], row):
                keys = {n: tables[-1].header.cells[n] for n in tables[-1].columns}
                row = Row(row.number, keys | row.cells)
            if self._is_header(sheet, row, tables[-1] if tables else None):
                if tables and not rows and self._continues(tables[-1], row):
                    rows.append(row)
                    continue
                table = PlanTable(sheet, rows, row, [])
                table.columns = self._headings.columns(row)
                if tables:
                    table.captions = self._take_captions(table, rows)
                if tables and not rows:  # what was taken for a header is part of the title
                    above = tables.pop()
                    table.captions = [*above.captions, above.header, *table.captions]
                tables.append(table)
                rows = table.rows
            else:
                rows.append(row)
        for table in tables:
            self._assign_columns(table)
        return [table for table in tables if table.rows]

    def _is_header(self, sheet: Worksheet, row: Row, above: PlanTable | None) -> bool:
        columns = self._headings.columns(row)
        if columns and labelled_cells(sheet, row, self._headings):
            return False
        if len(columns) >= 2:
            # A booking's cells may be words such as "Spot" and "week", but its date is a date.
            is_booking = above is not None and any(
                column in DATE_COLUMNS and is_dates(row.cells.get(position, ""))
                for position, column in above.columns.items()
            )
            return not is_booking and not _KEY_COLUMNS.isdisjoint(columns.values())
        if above is not None:  # the next block of a grid, under the same headings
            is_alike = columns == above.columns and all(
                row.cells[position] == above.header.cells[position] for position in columns
            )
            return is_alike and (bool(columns) or _is_row_of_dates(sheet, row))
        if not {"date", "days"}.isdisjoint(columns.values()):  # dates down the side
            return any(map(self._names_counts, row.cells.values()))
        if not _KEY_COLUMNS.isdisjoint(columns.values()):
            return sum(map(is_calendar_text, row.cells.values())) >= 2
        return _is_row_of_dates(sheet, row)

    def _continues(self, table: PlanTable, row: Row) -> bool:
        """Return whether a row is the header's second line, with the same headings merged down."""
        return bool(table.columns) and self._headings.columns(row) == table.columns

    def _take_captions(self, table: PlanTable, rows_above: list[Row]) -> list[Row]:
        """Remove and return the rows that end the table above, and really introduce this one."""
        captions: list[Row] = []
        while rows_above:
            row = rows_above[-1]
            cells = distinct_cells(table.sheet, row)
            is_text = len(cells) == 1 and not cells[0].text.isdecimal()
            is_booked_date = is_text and table.columns.get(min(row.cells)) == "date"
            if is_booked_date or not (
                is_text
                or _is_header_line(table, row)
                or labelled_cells(table.sheet, row, self._headings)
            ):
                break
            captions.insert(0, rows_above.pop())
        return captions

    def _assign_columns(self, table: PlanTable) -> None:
        block = [table.header]
        while table.captions and _is_header_line(table, table.captions[-1]):
            block.insert(0, table.captions.pop())
        while table.rows and _is_header_line(table, table.rows[0]):
            block.append(table.rows.pop(0))
        table.columns = {}
        used = {position for row in table.rows for position in row.cells}
        unheaded = [(position, "") for position in sorted(used - table.header.cells.keys())]
        candidates = self._headings.candidates(table.header)
        headed = {position for row in block for position in row.cells}
        title = " ".join(
            [table.sheet.name, *(it for row in table.captions for it in row.cells.values())]
        )
        dated = {n for row in block for n, text in row.cells.items() if is_dates(text)}
        named_positions = {position for position, _ in candidates} - dated
        table.grid = grid_columns(block, headed - named_positions, title)
        # One heading such as "M" or "5" is more likely a column of its own than a grid.
        if len(table.grid) == 1 and not is_dates(next(iter(table.grid.values())).get("date", "")):
            table.grid = {}
        for position, named in [*candidates, *unheaded]:
            column = (
                None if position in table.grid else self._column_by_content(table, position, named)
            )
            if column == "spot" and table.has("spot"):
                table.columns[position] = "other_spot"
            elif column == IGNORE or (column and column not in table.columns.values()):
                table.columns[position] = column
        self._apply_remarks(table)
        if not table.grid:
            table.grid = dict(self._cross_table(table))
        table.unused = sorted(used - table.columns.keys() - table.grid.keys())

    def _apply_remarks(self, table: PlanTable) -> None:
        """Follow what a heading's brackets say it is counted over, and settle what "Price" is."""
        for position, column in table.columns.items():
            heading = table.header.cells.get(position, "")
            if column == "price":
                table.columns[position] = column = "cost" if not table.has("cost") else "rate"
            remark = " ".join(re.findall(r"[(\[](.*?)[)\]]", search_key(heading)))
            if not remark or self._headings.is_mapped(heading):
                continue
            per = next(
                (it for it, words in _PER_IN_REMARK.items() if re.search(words, remark)), None
            )
            if per and column == "count" and per != "s":
                table.columns[position] = f"per_{per}"
            elif per and column in ("rate", "cost"):
                table.columns[position] = f"rate_per_{per}"

    def _column_by_content(self, table: PlanTable, position: int, named: str) -> str | None:
        """Return what a column is, where its heading allows several things or it has none."""
        if named not in _IF_DATES or self._headings.is_mapped(table.header.cells.get(position, "")):
            return named
        texts = table.sample(position)
        if (
            texts
            and _is_only_dates(texts[0], table.has("date"))
            and (named or not table.has(*DATE_COLUMNS))
        ):
            return _IF_DATES[named]
        if named in ("start", "end") and texts and split_date_time(texts[0])[1]:
            return named if table.has("date") else _IF_DATES[named]
        if not named and texts and self._context.is_station(texts[0]):
            return "station"
        is_times = not named and texts and self._context.dayparts.is_times(texts[0])
        return "window" if is_times and not table.has(*TIME_COLUMNS) else named

    def _cross_table(self, table: PlanTable) -> Iterator[tuple[int, Implied]]:
        """Yield the columns that are headed by a station or a daypart, and hold its counts."""
        free = {n: text for n, text in table.header.cells.items() if n not in table.columns}
        has_stations = not table.has("station") and any(
            map(self._context.is_station, free.values())
        )
        has_times = not has_stations and not table.has(*TIME_COLUMNS, "count")
        for position, text in sorted(free.items()):
            if has_stations and self._context.is_station(text):
                yield position, {"station": text}
            elif has_times and self._context.dayparts.is_times(text):
                yield position, {"window": text}

    def _names_counts(self, heading: str) -> bool:
        return self._context.is_station(heading) or self._context.dayparts.is_times(heading)


def _is_header_line(table: PlanTable, row: Row) -> bool:
    """Return whether a row next to a header holds further parts of a grid's headings."""
    own = {n: text for n, text in row.cells.items() if table.header.cells.get(n) != text}
    known = [n for n in own if n in table.columns and table.columns[n] in _KEY_COLUMNS]
    if sum(map(is_dates, own.values())) == len(own) > 1:  # under a heading such as "Week of"
        return all(table.columns.get(n, "week") in ("week", "week_end") for n in own)
    texts = [text for n, text in own.items() if n not in table.columns]
    if known or (not table.columns and own and min(own) < min(table.header.cells)):
        return False
    if texts and all(map(str.isdecimal, texts)):  # days of the month, and not counts
        return _are_days_in_order([int(text) for text in texts[:31]])
    return not own or (bool(texts) and sum(map(is_calendar_text, texts)) > len(texts) / 2)


def _has_next_dates(table: PlanTable, row: Row) -> bool:
    """Return whether a row has only dates, with which a grid goes on under the same headings."""
    is_beside_keys = bool(table.columns) and row.cells.keys().isdisjoint(table.columns)
    return is_beside_keys and len(row.cells) > 1 and all(map(is_dates, row.cells.values()))


def _are_days_in_order(numbers: Sequence[int]) -> bool:
    steps = list(pairwise(numbers))
    return len(steps) > 1 and all(0 < b - a <= 7 or (a > 21 and b <= 7) for a, b in steps)


def _is_row_of_dates(sheet: Worksheet, row: Row) -> bool:
    return sum(is_dates(cell.text) for cell in distinct_cells(sheet, row)) >= 3


def _is_only_dates(text: str, has_date_column: bool) -> bool:
    """Return whether a text is a date and cannot be a time, as "7.30" can."""
    if text.count(".") == 2 and not has_date_column:
        return is_dates(text)
    try:
        parse_time(text)
    except ValueError:
        return is_dates(re.sub(r"[ T]00:00(:00)?$", "", text))
    return False
