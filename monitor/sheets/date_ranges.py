"""Parses the dates of one file together, since some leave out what the others show."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from monitor.base.text import search_key
from monitor.sheets.dates import DateOrder, DateParts, date_parts, infer_date_order, only_date
from monitor.sheets.weekdays import EVERY_DAY

_UNTIL = re.compile(r"\s*(?:[-\u2010-\u2015]+|\.\.|\s(?:to|thru|through|until|bis|au|al?|/)\s)\s*")
_WEEK = r"(?:week|wk|woche|kw|semaine|semana|sem)\.?"
_WEEK_FIRST = re.compile(
    rf"(?:w/?[cbo]\b\.?|{_WEEK}\s*(?:\d\d?\s*[:(]|of|comm\w*|beg\w*|start\w*|ab|vom|du|del?)?)"
    r"[\s:.]+"
)
_WEEK_LAST = re.compile(r"(?:w/e|week ending|wk ending)[\s:]*")
_LEAP_YEAR = 2028
_LONGEST_CHARS = 130
WEEK = timedelta(days=7)

_Readings = tuple[DateParts, ...]


class DateRange(NamedTuple):
    """The first and last day of a period that is written in a spreadsheet's cell."""

    first: date
    last: date


class _Written(NamedTuple):
    """The possible meanings of the one or two dates in a spreadsheet's cell."""

    ends: tuple[_Readings, ...]
    days_before: int = 0
    days_after: int = 0


class DateReader:
    """Parses a spreadsheet's dates, inferring day-month order and a missing year from all of them.

    `order` and `year` are the user's. Without `year`, dates that lack one take the year in which
    their days of the week fit, within a year of `today`, or else the first of `stated_years`.
    `ascending` holds lists of dates, such as a grid's headings, that follow each other closely.
    """

    def __init__(
        self,
        texts: Iterable[str],
        order: DateOrder | None,
        year: int | None,
        stated_years: Iterable[int],
        today: date,
        ascending: Iterable[Sequence[str]] = (),
    ) -> None:
        dates = [end for text in set(texts) if (found := _written(text)) for end in found.ends]
        yearless = [it for it in dates if it[0].year is None]
        self.order = order or infer_date_order(map(_in_leap_year, dates)) or _closest(ascending)
        months = {it.month for readings in yearless for it in self._in_order(readings)}
        self._passes_new_year = bool(months & {11, 12} and months & {1, 2}) and not months & {6, 7}
        stated = {*stated_years, *(day.year for it in dates for day in _dates(it))}
        self.year: int | None = None
        """The year in which the dates that lack one begin. None if there are none, or no clue."""
        if yearless:
            self.year = year or self._infer_year(yearless, stated, today)
        self._known: dict[str, DateRange] = {}

    def read(self, text: str) -> DateRange:
        """Parse a date, a range or a week. Raises as `parse_date` does."""
        if text not in self._known:
            if (written := _written(text)) is None:
                raise ValueError(f"{text!r} is not a date")
            if self.year is None and written.ends[0][0].year is None:
                raise ValueError(f"{text!r} has no year, and the plan shows none. Give --year")
            days = [
                only_date(text, self._in_year(it, self.year), self.order) for it in written.ends
            ]
            if days[-1] < days[0]:
                raise ValueError(f"{text!r} ends before it starts")
            self._known[text] = DateRange(
                days[0] - timedelta(written.days_before), days[-1] + timedelta(written.days_after)
            )
        return self._known[text]

    def _infer_year(
        self, yearless: Sequence[_Readings], stated: set[int], today: date
    ) -> int | None:
        with_weekday = [it for it in yearless if it[0].weekdays != EVERY_DAY]
        near = [min(stated), min(stated) - 1] if stated else range(today.year - 1, today.year + 2)
        fitting = [
            year
            for year in near
            if all(_dates(self._in_year(self._in_order(it), year)) for it in with_weekday)
        ]
        if with_weekday and len(fitting) == 1:
            return fitting[0]
        return min(stated, default=None)

    def _in_order(self, readings: _Readings) -> _Readings:
        return tuple(it for it in readings if self.order is None or it.order in (None, self.order))

    def _in_year(self, readings: _Readings, year: int | None) -> _Readings:
        return tuple(
            it._replace(year=year + (self._passes_new_year and (it.month or 0) <= 6))
            if it.year is None and year is not None
            else it
            for it in readings
        )


def is_dates(text: str) -> bool:
    """Return whether a text is a date, a range of dates or a week, with or without a year."""
    written = _written(text)
    return written is not None and all(_dates(_in_leap_year(it)) for it in written.ends)


def years_in(text: str) -> list[int]:
    return [int(year) for year in re.findall(r"(?<![\d,'])20[2-9]\d(?!\d)", text)]


@lru_cache(maxsize=4096)
def _written(text: str) -> _Written | None:
    if len(text) > _LONGEST_CHARS or not any(map(str.isdigit, text)):
        return None
    plain = " ".join(search_key(text).split())
    for label, days in (_WEEK_LAST, (6, 0)), (_WEEK_FIRST, (0, 6)):
        if (found := label.match(plain)) and (ends := _ends(plain[found.end() :].rstrip(")"))):
            return _Written(ends, *days) if len(ends) == 1 else _Written(ends)
    return _Written(ends) if (ends := _ends(plain)) else None


def _ends(text: str) -> tuple[_Readings, ...]:
    """Return the readings of one date, or of the two ends of a range, or else nothing."""
    if (whole := date_parts(text)) and whole[0].month is not None:
        return (whole,)
    for until in _UNTIL.finditer(text):
        first, after = date_parts(text[: until.start()]), text[until.end() :]
        last = date_parts(after)
        if not last and (
            day := re.fullmatch(r"(\d\d?)\w{0,2},? (\d{4})", after)
        ):  # Dec 14-18, 2026
            last = (DateParts(None, int(day[2]), None, int(day[1])),)
        if first and last and (first[0].month or last[0].month):
            return _completed(first, last, -1), _completed(last, first, 1)
    return ()


def _completed(readings: _Readings, others: _Readings, direction: int) -> _Readings:
    """Fill in what one end of a range leaves out from the other, which lies against `direction`."""
    completed = []
    for it in readings:
        for other in others:
            if None in (it.order, other.order) or it.order == other.order:
                month, year = it.month or other.month or 0, it.year
                if year is None and other.year is not None:
                    is_other_year = direction * (month - (other.month or month)) < 0
                    year = other.year + direction * is_other_year
                order = it.order or (None if it.month else other.order)
                completed.append(it._replace(order=order, year=year, month=month))
    return tuple(completed)


def _closest(ascending: Iterable[Sequence[str]]) -> DateOrder | None:
    """Return the one order under which each list of dates rises by a week or less at a time."""
    lists = [[found.ends[0] for it in texts if (found := _written(it))] for texts in ascending]
    both: tuple[DateOrder, ...] = "dmy", "mdy"
    orders = [
        order
        for order in both
        for days in [[_dates(it, order) for it in map(_in_leap_year, dates)] for dates in lists]
        if len(days) > 2
        and all(days)
        and all(timedelta() < later[0] - day[0] <= WEEK for day, later in pairwise(days))
    ]
    return orders[0] if len(set(orders)) == 1 else None


def _in_leap_year(readings: _Readings) -> _Readings:
    return tuple(
        it._replace(year=_LEAP_YEAR, weekdays=EVERY_DAY) if it.year is None else it
        for it in readings
    )


def _dates(readings: _Readings, order: DateOrder | None = None) -> list[date]:
    fitting = (it for it in readings if order is None or it.order in (None, order))
    return [day for it in fitting if (day := it.as_date())]
