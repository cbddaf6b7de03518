"""Reads a media plan, and refuses whatever in it has more than one meaning.

tables.py     finds each sheet's headers, and grid.py the dates across their tops
lines.py      tells bookings from totals and captions, and fills in "as above"
bookings.py   makes each line's bookings from counts.py, hours.py, flights.py and grid_dates.py
prices.py     gives them their rates
totals.py     compares the plan's own totals with them
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby

from monitor.base.errors import UsageError
from monitor.base.text import listed, nearest_names, search_key
from monitor.reports.plans.bookings import BookingMaker
from monitor.reports.plans.captions import Captions
from monitor.reports.plans.cells import Cell, CellError
from monitor.reports.plans.columns import DATE_COLUMNS, IGNORED_WORDS, MONEY_COLUMNS, SPELLINGS
from monitor.reports.plans.lines import Line, LineReader
from monitor.reports.plans.notes import PlanNotes
from monitor.reports.plans.plan import Booking, Plan, PlanContext, PlanOptions
from monitor.reports.plans.prices import BookedLine, Pricer
from monitor.reports.plans.tables import PlanTable, TableFinder
from monitor.reports.plans.totals import TotalChecker, has_totals
from monitor.reports.plans.unused import report_unused_columns
from monitor.sheets.amounts import DecimalMark, infer_decimal_mark
from monitor.sheets.date_ranges import DateReader, years_in
from monitor.sheets.files import read_worksheets
from monitor.sheets.headings import Headings
from monitor.sheets.records import refuse
from monitor.sheets.times import split_date_time
from monitor.sheets.worksheet import Worksheet

_SUMMARY_SHEET = re.compile(
    r"(summary|totals?|overview|recap\w*|notes?|all stations"
    r"|ubersicht|zusammenfassung|gesamt|resumen?)\b.*"
)
_UNNAMED_SHEET = re.compile(
    r"((media ?)?plan|sheet|tabelle|blatt|feuille?|hoja|schedule|bookings?|data|grid)\W*\d*"
)
_CANCELLED = re.compile(r"\b(cancel|cxl|cnx|storn|annul|anulad|deleted|gestrichen|void)")
_CONFIRMED = re.compile(r"ok|confirm\w*|booked|ordered|approved|active|gebucht|bestatigt")
_ORDER_NUMBER = re.compile(r"(#|\b(nr|no)\b\.?):?\s*\d", re.IGNORECASE)
_HOW_TO_NAME = {
    "station": "name the sheet after its station, or give --station",
    "spot": "give --spot",
    "date": "put the dates across the top",
}


def read_plan(data: bytes, name: str, options: PlanOptions, context: PlanContext) -> Plan:
    """Parse a plan. Raises UsageError, starting with `name`, that lists the cells at fault."""
    reader = _PlanReader(Headings(SPELLINGS, options.columns, IGNORED_WORDS), options, context)
    try:
        plan = reader.read(data, name)
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from error
    refuse(name, list(reader.problems) or ["it books no airings"] * (not plan.bookings))
    return plan


class _PlanReader:
    """Reads the sheets of an advertising schedule into bookings, and collects any problems."""

    def __init__(self, headings: Headings, options: PlanOptions, context: PlanContext) -> None:
        self.problems: dict[str, None] = {}
        self._headings, self._options, self._context = headings, options, context
        self._notes = PlanNotes()

    def read(self, data: bytes, name: str) -> Plan:
        finder = TableFinder(self._headings, self._context)
        sheets = [it for it in read_worksheets(data, name, finder.header_score) if it.rows]
        tables = self._chosen_tables(sheets, finder)
        lines = [line for found in tables for line in self._lines(found)]
        booked = self._booked(lines, [table for found in tables for table in found])
        currency = self._price(booked, sheets[0].delimiter)
        self._check_totals(booked)
        bookings = [booking for it in booked for _, booking in it.bookings]
        self._note_repeats(bookings)
        client, title = (
            next((line.cells[it].text for line in lines if it in line.cells), "")
            for it in ("client", "campaign")
        )
        clients = dict.fromkeys(
            line.cells["client"].text for line in lines if "client" in line.cells
        )
        if len(clients) > 1:
            self._notes.add(f"Warning: the plan names several clients: {listed(clients)}")
        options = self._options
        notes = self._notes.sentences()
        return Plan(bookings, notes, options.client or client, title, options.currency or currency)

    def _chosen_tables(self, sheets: list[Worksheet], finder: TableFinder) -> list[list[PlanTable]]:
        """Return the tables of each sheet that books, and note the other sheets."""
        names = {search_key(sheet.name): sheet.name for sheet in sheets}
        for wanted in self._options.sheets:
            if search_key(wanted) not in names:
                others = nearest_names(wanted, names.values()) or names.values()
                raise UsageError(f"it has no sheet {wanted!r}. It has {listed(map(repr, others))}")
        wanted_names = set(map(search_key, self._options.sheets))
        found = {sheet.name: finder.tables(sheet) for sheet in sheets}
        self._headings.require_mapped_headings()
        reasons = {}
        for sheet in sheets:
            if wanted_names and search_key(sheet.name) not in wanted_names:
                reasons[sheet.name] = "not asked for"
            elif not any(map(self._has_dates, found[sheet.name])):
                reasons[sheet.name] = "no table with dates"
            elif not wanted_names and sheet.is_hidden:
                reasons[sheet.name] = "hidden"
            elif not wanted_names and self._is_summary(sheet):
                reasons[sheet.name] = "a summary or notes, by its name"
        if len(reasons) == len(sheets):  # a plan's only table is read, whatever its sheet is called
            reasons = {name: it for name, it in reasons.items() if it.startswith("no")}
        if len(reasons) == len(sheets):
            raise UsageError(_no_table_message([it for tables in found.values() for it in tables]))
        for name, reason in reasons.items():
            self._notes.add("Sheets not used", f"{name!r} ({reason})")
        return [tables for name, tables in found.items() if name not in reasons]

    def _is_summary(self, sheet: Worksheet) -> bool:
        is_named_so = bool(_SUMMARY_SHEET.fullmatch(search_key(sheet.name)))
        return is_named_so and not self._context.is_station(sheet.name)

    def _has_dates(self, table: PlanTable) -> bool:
        if table.has(*DATE_COLUMNS):
            return table.has("station", "spot", "count", "time", "window", "start") or bool(
                table.grid
            )
        captions = Captions(table.sheet, self._headings, self._context)
        captions.read([*table.captions, *table.rows[:1]])
        is_schedule = table.has("days", "time", "window", "start", "per_day", "per_week")
        return is_schedule and not captions.cells.keys().isdisjoint(
            (*DATE_COLUMNS, "caption_dates")
        )

    def _lines(self, tables: Sequence[PlanTable]) -> Iterator[Line]:
        sheet, context = tables[0].sheet, self._context
        captions = Captions(sheet, self._headings, context)
        is_named = not _UNNAMED_SHEET.fullmatch(search_key(sheet.name)) and not captions.cells
        station = context.only_station or sheet.name * is_named
        if station := sheet.name if context.is_station(sheet.name) else station:
            captions.cells["station"] = Cell(station)
        reader = LineReader(captions, self._headings, context)
        for table in tables:
            if not self._has_dates(table) and not (table.has("days") and len(tables) > 1):
                self._notes.add("Tables without dates, not used", sheet.place(table.header.number))
                continue
            with self._recording_problem(sheet):
                report_unused_columns(table, context, self._notes)
                yield from self._complete_lines(table, list(reader.lines(table)))
        for number in reader.doubtful_rows:
            remark = "Warning: rows that name no known station, spot or time were not read"
            self._notes.add(remark, sheet.place(number))
        for number in sorted(reader.unused_rows):
            self._notes.add("Rows that book nothing", sheet.place(number))

    def _complete_lines(self, table: PlanTable, lines: list[Line]) -> Iterator[Line]:
        """Yield the lines not cancelled. Raises CellError if none has a station or a spot."""
        for column in "station", "spot":
            is_given = column == "spot" and (self._options.spot or _has_names_in_grid(table))
            if not (is_given or table.has(column) or any(column in it.cells for it in lines)):
                raise CellError(
                    Cell("", table.header.number), _missing_column_message(column, table)
                )
        for line in lines:
            status = line.cells.get("status")
            if status and _CANCELLED.search(search_key(status.text)):
                self._notes.add("Cancelled rows, which book nothing", line)
                continue
            if status and not line.is_total and not _CONFIRMED.fullmatch(search_key(status.text)):
                self._notes.add(
                    "Rows book whatever their status, unless it is cancelled", repr(status.text)
                )
            if line.row.number in table.sheet.hidden_rows and not line.is_total:
                self._notes.add("Warning: hidden rows were read like any other", line)
            yield line

    def _booked(self, lines: Sequence[Line], tables: Sequence[PlanTable]) -> list[BookedLine]:
        headings = [[it["date"] for it in table.grid.values() if "date" in it] for table in tables]
        texts = {
            it.get("week", it.get("date", "")) for table in tables for it in table.grid.values()
        }
        texts |= {
            split_date_time(line.cells[name].text)[0]
            for line in lines
            for name in (*DATE_COLUMNS, "caption_dates")
            if name in line.cells and not line.is_total
        }
        titles = [
            text
            for table in tables
            for text in (
                table.sheet.name,
                *(it for row in table.captions for it in row.cells.values()),
            )
        ]
        years = [year for it in titles if not _ORDER_NUMBER.search(it) for year in years_in(it)]
        options = self._options
        dates = DateReader(
            texts, options.date_order, options.year, years, self._context.today, headings
        )
        if dates.year and not options.year:
            self._notes.add(
                f"Dates without a year are read as from {dates.year}. --year sets another"
            )
        year = options.year or dates.year or min(years, default=None)
        maker = BookingMaker(dates, year, options, self._context, self._notes)
        booked = [BookedLine(line) for line in lines]
        for it in booked:
            if not it.line.is_total and not it.line.is_total_in_doubt:
                with self._recording_problem(it.line.table.sheet):
                    it.bookings = list(maker.bookings(it.line))
        return booked

    def _price(self, booked: Sequence[BookedLine], delimiter: str) -> str:
        """Give the bookings their rates, and return the currency that the plan names."""
        amounts = {
            it.line.cells[name].text
            for it in booked
            for name in (*MONEY_COLUMNS, "total")
            if name in it.line.cells
        }
        # A spreadsheet separates by commas only where the decimal mark is a point.
        usual: DecimalMark | None = "point" if delimiter == "," else None
        pricer = Pricer(
            self._options.decimal_mark or infer_decimal_mark(amounts) or usual, self._notes
        )
        for _, group in groupby(booked, lambda it: id(it.line.table)):
            lines = list(group)
            sheet = lines[0].line.table.sheet
            with self._recording_problem(sheet):
                is_cost_per_airing = pricer.is_cost_per_airing(lines)
                for it in lines:
                    with self._recording_problem(sheet):
                        pricer.price(it, is_cost_per_airing)
        unpriced = [it for it in booked if it.bookings and it.bookings[0][1].rate is None]
        for it in unpriced if any(it.worth() for it in booked) else ():
            self._notes.add("Rows without a rate, which add nothing to any amount", it.line)
        return pricer.currency

    def _check_totals(self, booked: Sequence[BookedLine]) -> None:
        checker = TotalChecker(self._notes)
        for it in booked if not self.problems and has_totals(booked) else ():
            if it.line.is_total:
                checker.compare(it)
            elif it.line.is_total_in_doubt:
                with self._recording_problem(it.line.table.sheet):
                    checker.require_total(it)
            else:
                checker.add(it)

    def _note_repeats(self, bookings: Sequence[Booking]) -> None:
        """Warn of sheets that book the same, as two drafts of one plan do."""
        sheets_by_booking: dict[object, dict[str, None]] = {}
        for it in bookings:
            key = it.station, it.spot, it.days, it.windows
            sheets_by_booking.setdefault(key, {})[it.sheet] = None
        for sheets, count in Counter(tuple(it) for it in sheets_by_booking.values()).items():
            if len(sheets) > 1:
                self._notes.add(
                    f"Warning: the sheets {listed(map(repr, sheets))} have {count:,} of their "
                    "bookings in common, and each counts. --sheet chooses among them"
                )

    @contextmanager
    def _recording_problem(self, sheet: Worksheet) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            problem = f"{sheet.place(error.cell.row, error.cell.column)}: {error}"
            if error.is_general:
                raise UsageError(problem) from error
            self.problems[problem] = None


def _has_names_in_grid(table: PlanTable) -> bool:
    texts = [text for position in table.grid for text in table.sample(position)]
    return any(len(text) > 1 and not text[0].isdigit() for text in texts)


def _missing_column_message(column: str, table: PlanTable) -> str:
    others = listed(table.heading(position) for position in table.unused)
    return (
        f"found no column named {column}. Name one with --column {column}=HEADING, or "
        f"{_HOW_TO_NAME[column]}" + f". The columns that are not known are {others}" * bool(others)
    )


def _no_table_message(tables: Sequence[PlanTable]) -> str:
    if tables:
        return _missing_column_message("date", tables[0])
    return "found no column named station, spot or date. Name each, as in --column spot=HEADING"
