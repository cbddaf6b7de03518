"""Parses the usual spellings of a date."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from monitor.base.text import search_key
from monitor.sheets.weekdays import EVERY_DAY, Weekdays, days_beginning

DateOrder = Literal["dmy", "mdy"]

_MONTHS = (
    "january januar janner janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz mrz mars marzo maart",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:del?|du|of|the|vom|from|den)\b")
_WORD_FIRST = re.compile(r"([^\W\d]+)\W*(\w.*)")
_WORD_LAST = re.compile(r"(.*\S)[\s,]+\(?([^\W\d]+)[.)]*")
_WITH_YEAR = re.compile(r"(\d{1,4})\s*([-/. ])\s*(\d{1,2})\s*\2\s*(\d{1,4})\.?")
_WITHOUT_YEAR = re.compile(r"(\d\d?)\s*([/.])\s*(\d\d?)\.?")
_TWO_DAYS = re.compile(r"(?<![\d-])\d\d?\.?\s*(?:[-\u2010-\u2015]|to|bis|au|al?)\s*\d\d?(?!\d)")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_LONGEST_CHARS = 60


class AmbiguousDateError(ValueError):
    """The text is one date with the day first, and another with the month first."""


class DateParts(NamedTuple):
    """One possible reading of a written date as a year, month and day, some perhaps missing."""

    order: DateOrder | None
    """None if the spelling fixes the order of day and month."""
    year: int | None
    month: int | None
    day: int
    weekdays: Weekdays = EVERY_DAY
    """The days of the week that the text allows."""

    def as_date(self) -> date | None:
        """Return the date, or None if a part is missing or no such day exists."""
        if self.year is not None and self.month and (self.year < 100 or 1970 < self.year < 2200):
            with suppress(ValueError):
                day = date(self.year + 2000 * (self.year < 100), self.month, self.day)
                return day if day.weekday() in self.weekdays else None
        return None


def parse_date(text: str, order: DateOrder | None) -> date:
    """Parse a date, using `order` where the spelling leaves the order of day and month open.

    Raises ValueError with a message for the user, or AmbiguousDateError if `order` is None and the
    two orders give different dates.
    """
    return only_date(text, date_parts(text), order)


def only_date(text: str, readings: Iterable[DateParts], order: DateOrder | None) -> date:
    """Return the one date among the readings of `text`. Raises as `parse_date` does."""
    readings = list(readings)
    possible = {it.order: day for it in readings if (day := it.as_date())}
    if not possible:
        if any(it._replace(weekdays=EVERY_DAY).as_date() for it in readings):
            raise ValueError(f"{text!r} names a day of the week on which that date does not fall")
        raise ValueError(f"{text!r} is not a date")
    if None in possible:
        return possible[None]
    if order is not None and order not in possible:
        first = "day" if order == "dmy" else "month"
        raise ValueError(f"{text!r} is not a date with the {first} first, as the others are")
    if order is None and len(set(possible.values())) > 1:
        dates = " or ".join(f"{day.day} {day:%B}" for day in possible.values())
        raise AmbiguousDateError(f"the date {text!r} is ambiguous: it may be {dates}")
    return possible[order] if order else next(iter(possible.values()))


def infer_date_order(dates: Iterable[Iterable[DateParts]]) -> DateOrder | None:
    """Infer the order from the dates that allow only one, provided that they agree."""
    allowed = ({it.order for it in readings if it.as_date()} for readings in dates)
    orders = {next(iter(found)) for found in allowed if len(found) == 1} - {None}
    return orders.pop() if len(orders) == 1 else None


@lru_cache(maxsize=4096)
def date_parts(text: str) -> tuple[DateParts, ...]:
    """Return each way to read a date, which may lack its year, or its year and month."""
    if len(text) > _LONGEST_CHARS:
        return ()
    plain = " ".join(_FILLERS.sub(" ", search_key(text)).split())
    first, last = _WORD_FIRST.fullmatch(plain), _WORD_LAST.fullmatch(plain)
    for word, rest in filter(None, [first and first.groups(), last and last.groups()[::-1]]):
        # "Mar 15" is in March, and "mar 15 déc" is a Tuesday.
        readings = [it for it in _readings(rest) if it.month or not months_in(word)]
        if readings and (weekdays := days_beginning(word)):
            return tuple(it._replace(weekdays=weekdays) for it in readings)
    if first and not months_in(first[1]):  # a day's name in another language
        return tuple(it for it in _readings(first[2]) if it.year is not None)
    return tuple(_readings(plain))


def months_in(text: str) -> set[int]:
    """Return the months that the words of a text name, in full or by three letters or more."""
    return {
        month
        for word in re.findall(r"[^\W\d_]{3,}", search_key(text))
        for month, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    }


def _readings(text: str) -> list[DateParts]:
    if re.fullmatch(r"[3-6]\d{4}", text):
        day = _EXCEL_DAY_ZERO + timedelta(int(text))
        return [DateParts(None, day.year, day.month, day.day)]
    if re.fullmatch(r"\d{8}", text):
        return [DateParts(None, int(text[:4]), int(text[4:6]), int(text[6:]))]
    if re.fullmatch(r"[0-3]?\d\.?", text):
        return [DateParts(None, None, None, int(text.rstrip(".")))]
    if numbers := _WITH_YEAR.fullmatch(text) or _WITHOUT_YEAR.fullmatch(text):
        first, second = int(numbers[1]), int(numbers[3])
        third = int(numbers[4]) if numbers.re is _WITH_YEAR else None
        if len(numbers[1]) == 4 and third is not None:
            return [DateParts(None, first, second, third)]
        if numbers[2] == ".":  # nobody who writes dots puts the month first
            return [DateParts(None, third, second, first)]
        return [DateParts("dmy", third, second, first), DateParts("mdy", third, first, second)]
    return _with_month_name(text)


def _with_month_name(text: str) -> list[DateParts]:
    numbers = [int(number) for number in re.findall(r"\d{1,4}", text)]
    if len(months := months_in(text)) != 1 or _TWO_DAYS.search(text):
        return []
    words = re.findall(r"[^\W\d_]+", text)
    if len(numbers) == 2 and sum(bool(months_in(word)) for word in words) == 1:
        day, year = reversed(numbers) if numbers[0] > 31 else numbers
        return [DateParts(None, year, months.pop(), day)]
    if len(numbers) == len(words) == 1 and numbers[0] <= 31:
        return [DateParts(None, None, months.pop(), numbers[0])]
    return []
