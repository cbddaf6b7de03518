"""A plan's cells with their places, and the parsing of its counts and lengths."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, NamedTuple, TypeVar

from monitor.base.text import search_key
from monitor.sheets.dates import AmbiguousDateError

Per = Literal["day", "week", "all"]
_Value = TypeVar("_Value")

_MARKS = frozenset("x✓✔✗\u00d7•●y") | {"yes", "ja", "oui", "si", "true"}
_NOTHING = frozenset({"-", "--", "\u2013", "\u2014", ".", "·", "false", "no", "n", "nein", "non"})
_COUNT = re.compile(
    r"[x\u00d7]?\s*(\d{1,3}(?:[,' ]\d{3})+|\d{1,9})(?:[.,]0{1,2})?\s*[x\u00d7]?\s*(\D*)"
)
_PER_WORDS: dict[Per, str] = {
    "day": "d day daily tag taglich jour dia diario diarias diarios",
    "week": "w wk week weekly woche wochentlich semaine sem semana semanal semanales",
    "all": "all total flight gesamt insgesamt campaign",
}
_FILLERS = frozenset(
    {"per", "a", "each", "in", "pro", "je", "par", "por", "al", "en", "au"}
    | {"spot", "spots", "times", "mal", "cunas"}
)
_LENGTH = re.compile(
    r":?(\d{1,4}(?:[.,]\d+)?)\s*(?:(h|hrs?|hours?|std)|(m|min\w*|['\u2032])|(s\w*|\"|''|\u2033))?\.?"
)
_CLOCK_LENGTH = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d)")


class Cell(NamedTuple):
    """The text of one cell of an advertising schedule, with its row and column."""

    text: str
    row: int = 0
    column: int | None = None

    def parsed(self, parse: Callable[[str], _Value]) -> _Value:
        """Return `parse(text)`, and turn its ValueError into a CellError that has this cell."""
        try:
            return parse(self.text)
        except AmbiguousDateError as error:
            advice = "Give --date-order dmy or --date-order mdy"
            raise CellError(self, f"{error}. {advice}", is_general=True) from error
        except (ValueError, OverflowError) as error:
            raise CellError(self, str(error), is_general="Give --" in str(error)) from error


class CellError(Exception):
    """A cell of an advertising schedule cannot be read, or has more than one meaning."""

    def __init__(self, cell: Cell, message: str, *, is_general: bool = False) -> None:
        super().__init__(message)
        self.cell = cell
        self.is_general = is_general
        """Whether one option answers for all such cells, so that the first is enough to show."""


class Count(NamedTuple):
    """How many airings a cell of an advertising schedule orders: per day, per week or in all."""

    airings: int
    per: Per | None = None


def parse_count(text: str) -> Count:
    """Parse a count such as "3", "3x" or "5 per week". A dash is 0."""
    if text.isdecimal() and len(text) < 10:
        return Count(int(text))
    if is_nothing(text):
        return Count(0)
    if found := _COUNT.fullmatch(search_key(text)):
        airings = int(re.sub(r"\D", "", found[1]))
        if not set(re.findall(r"[^\s/.]+", found[2])) - _FILLERS:
            return Count(airings)
        with suppress(ValueError):
            return Count(airings, parse_per(found[2]))
    raise ValueError(f"the count {text!r} is not a whole number")


def parse_per(text: str) -> Per:
    words = set(re.findall(r"[^\s/.]+", search_key(text))) - _FILLERS
    for per, names in _PER_WORDS.items():
        if words and words <= set(names.split()):
            return per
    raise ValueError(f"{text!r} is not per day, per week or in all")


def parse_length_s(text: str, unit_s: float) -> float:
    """Parse a length such as ":30", "15 min" or "0:00:30". A bare number counts `unit_s`."""
    plain = text.casefold()
    if clock := _CLOCK_LENGTH.fullmatch(plain):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return (3600 * hours + 60 * minutes + seconds) * (1 if clock[1] else unit_s)
    if found := _LENGTH.fullmatch(plain):
        stated_s = 3600 if found[2] else 60 if found[3] else 1 if found[4] else unit_s
        return float(found[1].replace(",", ".")) * stated_s
    if is_nothing(text):
        return 0.0
    raise ValueError(f"{text!r} is not a length of time")


def is_mark(text: str) -> bool:
    """Return whether a grid's cell is only ticked."""
    return search_key(text) in _MARKS


def is_nothing(text: str) -> bool:
    return text.casefold() in _NOTHING
