"""Turns a table's rows into lines, in which merged cells and "as above" are filled in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

from monitor.base.text import search_key
from monitor.reports.plans.captions import Captions, distinct_cells, labelled_cells
from monitor.reports.plans.cells import Cell
from monitor.reports.plans.columns import (
    COUNT_COLUMNS,
    DATE_COLUMNS,
    MONEY_COLUMNS,
    NAME_COLUMNS,
    TIME_COLUMNS,
)
from monitor.reports.plans.plan import PlanContext
from monitor.reports.plans.tables import PlanTable
from monitor.sheets.date_ranges import is_dates
from monitor.sheets.headings import Headings
from monitor.sheets.times import split_date_time
from monitor.sheets.worksheet import Row

_TOTAL = (
    r"(?:grand |sub[- ]?|sous[- ])?tota(?:l|ls|le|les|ux)|sum|\w*summe|(?:ins)?gesamt|somme|suma"
    r"|all stations|alle sender|(?:spots|cost) per (?:day|week)"
)
_TOTAL_WORD = re.compile(rf"^(?:{_TOTAL})\b|\b(?:{_TOTAL})\W*$")
_AUDIENCE_FIGURE = re.compile(r"grps?|trps?|reach|impacts|impressions|cpm|cpp|reichweite|kontakte")
_MOST_CAPTION_CELLS = 4
_DITTO = frozenset({'"', "''", "\u3003", "\u201d", "ditto", "dito", "dto.", "idem", "as above"})
# Cells that are left empty together, and so are taken from the row above together.
_AS_ABOVE = (
    ("station",),
    ("spot", "other_spot"),
    (*DATE_COLUMNS, "weeks"),
    TIME_COLUMNS,
    ("days",),
    ("separation",),
    ("currency",),
    ("per",),
)


@dataclass(slots=True)
class Line:
    """One row of an advertising schedule, which either books ads or states a total."""

    table: PlanTable
    row: Row
    cells: dict[str, Cell] = field(default_factory=dict)
    """By column, with those that the row takes from above it or from a caption."""
    other_spot_names: tuple[str, ...] = ()
    is_total: bool = False
    price_above: Cell | None = None
    """The "Cost" that it takes from above, if that turns out to be the price of one airing."""
    is_total_in_doubt: bool = False
    """Whether it has only numbers, and so is a total or else a booking that is all "as above"."""


class LineReader:
    """Reads a sheet of an advertising schedule, and separates its bookings from its other rows."""

    def __init__(self, captions: Captions, headings: Headings, context: PlanContext) -> None:
        self.unused_rows: list[int] = []
        self.doubtful_rows: list[int] = []
        self._captions, self._headings, self._context = captions, headings, context

    def lines(self, table: PlanTable) -> Iterator[Line]:
        self._captions.read(table.captions)
        above = Line(table, table.header)
        waiting: list[Row] = []
        for row, following in zip(table.rows, [*table.rows[1:], None], strict=True):
            own = _own_cells(table, row)
            if self._is_total(table, row, own):
                yield Line(table, row, own, is_total=True)
            elif self._is_caption(table, row, own, following):
                if not self._heads_section(table, row, above):
                    waiting.append(row)
            elif self._is_other_charge(table, own, above):
                self.doubtful_rows.append(row.number)
            else:
                self.unused_rows += [it.number for it in self._captions.read(waiting)]
                waiting = []
                line = self._completed(Line(table, row, own), above)
                above = above if line.is_total_in_doubt else line
                yield self._with_captions(line)
        self.unused_rows += [row.number for row in waiting]

    def _is_total(self, table: PlanTable, row: Row, own: dict[str, Cell]) -> bool:
        labels = {
            cell.text for name, cell in own.items() if name != "per" and is_total_label(cell.text)
        }
        if own.keys().isdisjoint(NAME_COLUMNS) or not table.grid:
            labels |= {it for n in table.unused if is_total_label(it := row.cells.get(n, ""))}
        if not labels or any(map(self._context.is_station, labels)):
            return False
        others = {name: cell.text for name, cell in own.items() if cell.text not in labels}
        merged_down = {
            name
            for name, cell in own.items()
            if table.sheet.merged.get((row.number, cell.column or 0), [row.number])[0] != row.number
        }
        # A spot may be called "Total Fitness", and then its row says when or where it airs.
        when = others.keys() - merged_down & {*DATE_COLUMNS, *TIME_COLUMNS}
        station = search_key(others.get("station", ""))
        rest = _TOTAL_WORD.sub("", search_key(min(labels)).replace(station, "").strip())
        is_named = bool(rest.strip(" :")) and "spot" in own and own["spot"].text in labels
        is_only_label = any(own[name].text in labels for name in own.keys() & {"station", "date"})
        is_booked = is_named and bool(table.grid) and (bool(station) or "rate" in others)
        is_remarked = (
            "spot" in others.keys() - merged_down
            and not is_only_label
            and not own.keys() - others.keys()
        )
        return not when and not is_remarked and (is_only_label or not is_booked)

    def _is_caption(
        self, table: PlanTable, row: Row, own: dict[str, Cell], following: Row | None
    ) -> bool:
        """Return whether a row is a heading or a remark, and books nothing itself."""
        if (
            len(own) > _MOST_CAPTION_CELLS
            and not table.sheet.merged
            and own.keys() >= {"spot", "date"}
        ):
            return False
        cells = distinct_cells(table.sheet, row)
        if len(cells) <= _MOST_CAPTION_CELLS and labelled_cells(table.sheet, row, self._headings):
            return not any(is_dates(own[it].text) for it in own.keys() & {"date"} if len(own) > 2)
        if len(cells) == 1 and len(row.cells) > 1 and len(set(row.cells.values())) == 1:
            return not cells[0].text.isdecimal()
        if cells and _AUDIENCE_FIGURE.fullmatch(search_key(cells[0].text)):
            return True
        if own.keys() & {*COUNT_COLUMNS} or row.cells.keys() & table.grid.keys():
            return False
        if table.grid:
            return len(own.keys() & {*NAME_COLUMNS, *TIME_COLUMNS, *DATE_COLUMNS}) < 2
        if times := [own[name].text for name in TIME_COLUMNS if name in own]:
            return (
                len(own) == 1
                and not self._context.dayparts.is_times(times[0])
                and not any(map(str.isdigit, times[0][:1]))
            )
        dates = [own[name] for name in DATE_COLUMNS if name in own]
        if len(own.keys() & {*NAME_COLUMNS}) + bool(dates) >= 2:
            return False
        if not dates or not is_dates(split_date_time(dates[0].text)[0]):
            return True
        # A date alone heads the rows below it, if they have none.
        below = _own_cells(table, following) if following else {}
        return not below.keys() & {*DATE_COLUMNS} and bool(below.keys() & {"spot", *TIME_COLUMNS})

    def _is_other_charge(self, table: PlanTable, own: dict[str, Cell], above: Line) -> bool:
        """Return whether a row only has a word that is no station and numbers, as a fee has."""
        is_station = self._context.is_station
        return (
            own.keys() & {*NAME_COLUMNS, *DATE_COLUMNS, *TIME_COLUMNS} == {"station"}
            and table.has("spot")
            and own["station"].text.casefold() not in _DITTO
            and not is_station(own["station"].text)
            and is_station(_text(above.cells, "station"))
        )

    def _heads_section(self, table: PlanTable, row: Row, above: Line) -> bool:
        """Take a caption for the value of the column that it stands in, for the rows below it."""
        cells = distinct_cells(table.sheet, row)
        if labelled := labelled_cells(table.sheet, row, self._headings):
            above.cells = {name: it for name, it in above.cells.items() if name not in labelled}
            return False
        named = {table.columns.get(cell.column or 0, ""): cell for cell in cells}
        if len(cells) == 1 and self._context.is_station(cells[0].text):
            named = {"station": cells[0]}
        elif len(cells) == 1 and is_dates(cells[0].text):
            named = {"date": cells[0]}
        elif not table.has("station") and self._captions.has_station_sections:
            return False
        named = {
            name: cell
            for name, cell in named.items()
            if name in table.columns.values()
            and (name in NAME_COLUMNS or (name == "date" and is_dates(cell.text)))
        }
        above.cells = above.cells | named
        is_clear = "date" in named or any(self._context.is_station(it.text) for it in cells)
        if named and not is_clear:
            self.unused_rows.append(row.number)
        return bool(named)

    def _completed(self, line: Line, above: Line) -> Line:
        """Fill in the cells that a row leaves empty to mean "as above"."""
        own, table = line.cells, line.table
        dittos = [name for name, cell in own.items() if cell.text.casefold() in _DITTO]
        cells = {name: it for name, it in own.items() if name not in dittos}
        cells |= {name: above.cells[name] for name in dittos if name in above.cells}
        line.other_spot_names = tuple(
            line.row.cells[n]
            for n, name in table.columns.items()
            if name == "other_spot" and n in line.row.cells
        )
        taken = [
            names
            for names in _AS_ABOVE
            if cells.keys().isdisjoint(names) and not above.cells.keys().isdisjoint(names)
        ]
        # In a row that names its own station, spot and date, an empty time means all day.
        if any(names in _AS_ABOVE[:3] for names in taken):
            if _AS_ABOVE[1] in taken:
                line.other_spot_names = above.other_spot_names
                taken += [("length",), ("status",)]
            is_same_offer = all(
                _text(cells, name) in ("", _text(above.cells, name))
                for name in ("station", "length", *TIME_COLUMNS)
            )
            if is_same_offer and cells.keys().isdisjoint(MONEY_COLUMNS):
                taken.append(("rate", "rate_per_s"))
                line.price_above = above.cells.get("cost") or above.price_above
            if "date" in cells or any(split_date_time(_text(cells, it))[1] for it in DATE_COLUMNS):
                taken = [it for it in taken if it != ("days",)]
            from_above = {name for names in taken for name in names} & above.cells.keys()
            stated = {*cells} & {"station", "spot", "days", *DATE_COLUMNS, *TIME_COLUMNS}
            is_same_station = _text(cells, "station") == _text(above.cells, "station")
            line.is_total_in_doubt = not stated - ({"station"} if is_same_station else set())
            cells = {name: above.cells[name] for name in from_above} | cells
        line.cells = cells
        return line

    def _with_captions(self, line: Line) -> Line:
        """Return a copy of the line, with what the captions say of the columns that it lacks."""
        stated, table = dict(self._captions.cells), line.table
        if not stated and not line.other_spot_names:
            return replace(line)
        for name in ("total", "total_cost", "total_count", "cost", "count", "status"):
            stated.pop(name, None)
        # A title's one date is often the day on which the plan was written.
        dates = stated.pop("caption_dates", None) or stated.pop("date", None)
        stated.pop("date", None)
        if dates and stated.keys().isdisjoint(("flight", "start_date")):
            stated["caption_dates"] = dates
            if self._captions.cells.get("week", dates).row < dates.row:
                stated.pop("week", None)
        if any(name in line.cells for name in TIME_COLUMNS):
            stated = {name: it for name, it in stated.items() if name not in TIME_COLUMNS}
        has_own_dates = any("date" in it for it in table.grid.values())
        if has_own_dates or table.has("date", "flight", "start_date", "end_date"):
            for name in (*DATE_COLUMNS, "caption_dates", "weeks"):
                stated.pop(name, None)
        if "spot" not in line.cells and line.other_spot_names:
            stated["spot"] = Cell(line.other_spot_names[0], line.row.number)
        cells = stated | line.cells
        return replace(line, cells=cells)


@lru_cache(maxsize=4096)
def is_total_label(text: str) -> bool:
    return bool(_TOTAL_WORD.search(search_key(text)))


def _own_cells(table: PlanTable, row: Row) -> dict[str, Cell]:
    return {
        name: Cell(text, row.number, position)
        for position, name in table.columns.items()
        if (text := row.cells.get(position))
    }


def _text(cells: dict[str, Cell], name: str) -> str:
    return cells[name].text if name in cells else ""
