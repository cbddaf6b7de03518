"""Works out the cells of a filing's row from its layout's columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

from monitor.base.errors import UsageError
from monitor.base.text import printable
from monitor.reports.filings.layout import LENGTH_SOURCES, Column, Layout
from monitor.reports.formats.cells import DateCell
from monitor.sheets.dates import parse_date
from monitor.sheets.headings import plain_name
from monitor.store.catalog.track import TAG_FIELDS, Track

GivenValues = Mapping[str, str | float | None]


@dataclass(frozen=True)
class TrackValues:
    """One track's details, such as its title and artist, formatted for a royalty report."""

    track: Track
    shared: Mapping[str, object]
    """Those of the station, the period and the given values."""

    def get(self, source: str) -> object:
        if source.startswith("extra."):
            return self._extra.get(plain_name(source.removeprefix("extra.")), "")
        if source in TAG_FIELDS or source == "kind":
            return getattr(self.track, source)
        own = {"track": self.track.id, "track_duration": self.track.duration_s}
        return own[source] if source in own else self.shared.get(source)

    def missing(self, required: Sequence[Column]) -> list[str]:
        """Return the names of the fields that these columns need, and the track lacks."""
        missing = []
        for column in required:
            if any(self.get(it) != "" for it in column.source):
                continue
            if not (column.unless and all(map(self.get, column.unless))):
                name = column.source[0].removeprefix("extra.")
                others = " and ".join(column.unless)
                missing.append(
                    f"{'an ISRC' if name == 'isrc' else name}, or else {others}" if others else name
                )
        return missing

    @cached_property
    def _extra(self) -> dict[str, str]:
        return {plain_name(heading): cell for heading, cell in self.track.extra.items()}


def cell_of(column: Column, track: TrackValues, own: Mapping[str, object]) -> object:
    """Return a column's cell. `own` holds the sources of one play, or the sums of a group."""
    value: object = None
    for source in column.source:
        if (value := own[source] if source in own else track.get(source)) not in ("", None):
            break
    else:
        return value if column.value is None else column.value
    if isinstance(value, float) and column.uses(LENGTH_SOURCES):
        return _length_cell(column, value)
    if isinstance(value, datetime):
        return _time_cell(column, value.replace(microsecond=0))
    if isinstance(value, str) and column.format:
        try:
            return _time_cell(column, datetime.combine(parse_date(value, None), time()))
        except ValueError:  # what is no date, or is ambiguous, stays as it was written
            pass
    return value[: column.max_chars] if isinstance(value, str) else value


def given_values(
    layout: Layout, pairs: Sequence[str], **from_options: str | float | None
) -> GivenValues:
    """Return each of a layout's given values, empty if it was not. Raises UsageError.

    `pairs` are written NAME=VALUE. Of `from_options`, those that the layout lacks are left out.
    """
    given = {name: it for name, it in from_options.items() if name in layout.given}
    given |= {name.strip(): value for name, _, value in (it.partition("=") for it in pairs)}
    if unknown := [name for name in given if name not in layout.given]:
        known = f"It takes {', '.join(layout.given)}" if layout.given else "It takes none"
        raise UsageError(f"the layout has no given value {unknown[0]!r}. {known}")
    values: dict[str, str | float | None] = {}
    for name, rule in layout.given.items():
        text = "" if (value := given.get(name)) is None else printable(str(value))
        choices = {it.casefold(): it for it in rule.choices}
        if text and choices and text.casefold() not in choices:
            raise UsageError(f"the {name} must be one of {', '.join(rule.choices)}")
        if text and rule.number and not re.fullmatch(r"\d{1,15}(\.\d+)?", text):
            raise UsageError(f"the {name} must be a number, such as 1234.5")
        values[name] = (
            (float(text) if text else None) if rule.number else choices.get(text.casefold(), text)
        )
    return values


def _length_cell(column: Column, length_s: float) -> object:
    whole_s = round(length_s)
    if column.format in ("", "seconds", "minutes"):
        return round(length_s / 60, 2) if column.format == "minutes" else whole_s
    minutes, seconds = divmod(whole_s, 60)
    parts = (*divmod(minutes, 60), seconds) if "h" in column.format else (minutes, seconds)
    text = (":" * (":" in column.format)).join(f"{it:02}" for it in parts)
    return (
        DateCell(text, timedelta(seconds=whole_s), column.workbook_format)
        if column.workbook_format
        else text
    )


def _time_cell(column: Column, moment: datetime) -> object:
    text = moment.strftime(column.format) if column.format else moment.isoformat()
    if not (shown := column.workbook_format.casefold()):
        return text
    value: date | time = moment.replace(tzinfo=None)
    value = (
        moment.date() if "h" not in shown else value if re.search("[dy]", shown) else moment.time()
    )
    return DateCell(text, value, column.workbook_format)
