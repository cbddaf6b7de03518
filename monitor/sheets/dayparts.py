"""Parses the times that a plan books: named dayparts, windows and exact times."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from monitor.base.text import listed, search_key
from monitor.sheets.headings import plain_name
from monitor.sheets.times import DAY, WINDOW_IN_TEXT, Window, parse_window
from monitor.sheets.weekdays import EVERY_DAY, Weekdays, is_weekdays, parse_weekdays

ALL_DAY: Window = timedelta(), DAY
# The usual hours in the US, with the other names of each daypart.
_DEFAULTS = {
    "morning drive": ("6-10", "am drive, amd, am, morning, mornings, morning drive time"),
    "midday": ("10-15", "mid, md, middays, daytime, day"),
    "afternoon drive": ("15-19", "pm drive, pmd, pm, afternoon, afternoons, afternoon drive time"),
    "evening": ("19-24", "eve, ev, evenings"),
    "overnight": ("0-6", "on, ovn, overnights"),
    "all day": ("0-24", "any, any time, ros, run of schedule, run of station, bta, 24/7"),
}
USUAL_DAYPARTS = tuple(name for name in _DEFAULTS if name != "all day")
_ALL_DAY_ELSEWHERE = "ganztags, ganztägig, toute la journée, todo el día"
_LIST_SEPARATOR = re.compile(r"\s*(?:[;/&+\n]|,\s|(?<=:\d\d),(?=\d\d?:)|\b(?:and|und|et|y)\b)\s*")
_EXCLUDING = re.compile(r"\b(?:not?|ex\w*|outside|avoid|nicht|ohne|ausser|sauf|hors|sin|menos)\b")
_LONGEST_CHARS = 300


class BookedTimes(NamedTuple):
    """The times of day and the weekdays that a cell of an advertising schedule names."""

    windows: tuple[Window, ...]
    weekdays: Weekdays = EVERY_DAY


class Dayparts:
    """Maps names for parts of the day, such as "breakfast", to their hours."""

    def __init__(self, defined: Mapping[str, str] | None = None) -> None:
        self._names = list(dict.fromkeys([*_DEFAULTS, *(defined or ())]))
        self._windows = {plain_name(it): ALL_DAY for it in _ALL_DAY_ELSEWHERE.split(",")}
        own = {plain_name(name): parse_window(hours) for name, hours in (defined or {}).items()}
        for name, (hours, others) in _DEFAULTS.items():
            names = [plain_name(it) for it in (name, *others.split(","))]
            window = next((own[it] for it in names if it in own), None) or parse_window(hours)
            self._windows |= dict.fromkeys(names, window)
        self._windows |= own
        self._known: dict[str, BookedTimes] = {}

    def read(self, text: str) -> BookedTimes:
        """Parse a cell such as "17:20", "6a-10a, 3p-7p", "AM Drive" or "M-F Breakfast (6-9)".

        Hours that are written out win over a name's. Raises ValueError with a message for the user.
        """
        if text not in self._known:
            self._known[text] = self._read(text)
        return self._known[text]

    def is_times(self, text: str) -> bool:
        """Return whether a text names a daypart or times, and is not just a number or a day."""
        with suppress(ValueError):
            self.read(text)
            return not re.fullmatch(r"[\d.,]+", text) and not is_weekdays(text)
        return False

    def days_in(self, text: str) -> Weekdays:
        """Return the days that a daypart's name limits it to, even if the name is not known."""
        return _weekdays_among(WINDOW_IN_TEXT.sub(" ", search_key(text)[:_LONGEST_CHARS]))[0]

    def _read(self, text: str) -> BookedTimes:
        plain = search_key(text)[: _LONGEST_CHARS + 1]
        ranges, rest = WINDOW_IN_TEXT.findall(plain), WINDOW_IN_TEXT.sub(" ", plain)
        if not ranges and (window := self._windows.get(plain_name(plain))):
            return BookedTimes((window,), _weekdays_among(re.sub(r"^[^(]*", "", plain))[0])
        with_days = [
            it for it in WINDOW_IN_TEXT.split(plain) if _weekdays_among(it)[0] != EVERY_DAY
        ]
        if len(with_days) > 1:
            raise ValueError(f"{text!r} has other hours on other days: give each its own row")
        if len(plain) <= _LONGEST_CHARS and not _EXCLUDING.search(rest):
            weekdays, rest = _weekdays_among(rest)
            if ranges and not any(map(str.isdigit, rest)):
                parts = (it for it in _LIST_SEPARATOR.split(plain) if not WINDOW_IN_TEXT.search(it))
                named = filter(None, (self._windows.get(plain_name(it)) for it in parts))
                return BookedTimes((*map(parse_window, ranges), *named), weekdays)
            with suppress(ValueError):
                windows = tuple(
                    self._windows.get(plain_name(it)) or parse_window(it)
                    for it in filter(None, _LIST_SEPARATOR.split(rest))
                )
                if not ranges and (windows or is_weekdays(plain)):
                    return BookedTimes(windows or (ALL_DAY,), weekdays)
        raise ValueError(
            f"{text!r} is not a time of day, a window or a daypart. The dayparts are "
            f"{listed(self._names)}, and [dayparts] in the config adds others"
        )


def _weekdays_among(text: str) -> tuple[Weekdays, str]:
    """Return the days that a text names, and the rest of it."""
    words = re.sub(r"[()]", " ", text).split()
    for length in range(len(words), 0, -1):
        for some, rest in (words[:length], words[length:]), (words[-length:], words[:-length]):
            days = " ".join(some).strip(",:")
            # "AM" and "MD" are dayparts, and the "m" of "p. m." is no Monday.
            is_other = days in ("md", "m", "m.") or days.isdigit()
            if not is_other and is_weekdays(days):
                return parse_weekdays(days), " ".join(rest)
    for word in words:  # in the middle, only what can be nothing else
        if re.fullmatch(r"[a-z]+-[a-z]+|weekends?|weekdays?", word) and is_weekdays(word):
            return parse_weekdays(word), " ".join(it for it in words if it != word)
    return EVERY_DAY, " ".join(words) if "\n" not in text else text
