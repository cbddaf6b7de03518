"""Converts the values of cells to text."""

import json
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import repeat
from typing import cast

from monitor.reports.formats.local_times import LocalTimes
from monitor.store.plays.play import iso

Cells = Sequence[object] | LocalTimes
"""The values of one column, for a page of rows."""

# Spreadsheets run a cell that begins with one of these as a formula, even after spaces.
_FORMULA = re.compile(r"[\s\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_FORMULA_AFTER_COMMA = re.compile(f",(?:{_FORMULA.pattern})")
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_NUMERIC_TYPES = frozenset({int, float, Decimal})


@dataclass(frozen=True, slots=True)
class DateCell:
    """A date, time or duration that is written as `value` in XLSX, and as `text` elsewhere."""

    text: str
    value: date | time | timedelta
    number_format: str


def as_text(value: object) -> str:
    match value:
        case str():
            return value
        case DateCell():
            return value.text
        case None:
            return ""
        case bool():
            return str(value).lower()
        case datetime():
            return iso(value)
        case date():
            return value.isoformat()
        case tuple() | list():
            return "; ".join(it if isinstance(it, str) else "-".join(map(str, it)) for it in value)
        case Mapping():
            return json.dumps(value, ensure_ascii=False) if value else ""
    return str(value)


def is_numeric(value: object) -> bool:
    return type(value) in _NUMERIC_TYPES


def stretches_text(stretches: Iterable[Sequence[float]]) -> str:
    """Return stretches of a track for a sentence, such as "4.2-5.0 s, 12.0-13.1 s"."""
    return ", ".join(f"{start_s:.1f}-{end_s:.1f} s" for start_s, end_s in stretches)


def without_controls(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def as_escaped_text(value: object) -> str:
    """Return text that is safe for a spreadsheet or a terminal.

    Control characters become spaces, and text that would run as a formula gets a leading `'`.
    """
    if is_numeric(value):
        return str(value)
    text = without_controls(as_text(value))
    return f"'{text}" if _FORMULA.match(text) else text


def as_escaped_texts(cells: Cells) -> Sequence[str]:
    """Return `as_escaped_text` of each cell. Most columns need no look at each one."""
    if isinstance(cells, LocalTimes):
        return cells.texts()
    if cells and all(map(operator.is_, cells, repeat(cells[0]))):
        return [as_escaped_text(cells[0])] * len(cells)
    with suppress(TypeError):  # unless all are text
        texts = cast(Sequence[str], cells)
        whole = "," + ",".join(texts)
        has_controls = not whole.isprintable() and _CONTROLS.search(whole)
        if not (has_controls or _FORMULA_AFTER_COMMA.search(whole)):
            return texts
    types = set(map(type, cells))
    if types == {float}:
        return _float_texts(cast(Sequence[float], cells))
    if types <= _NUMERIC_TYPES:
        return list(map(str, cells))
    # Flags and empty cells are a few objects that repeat. Equality would confuse 1, 1.0 and True.
    ids = list(map(id, cells))
    text_by_id = {
        key: as_escaped_text(it) for key, it in dict(zip(ids, cells, strict=True)).items()
    }
    return list(map(text_by_id.__getitem__, ids))


def _float_texts(numbers: Sequence[float]) -> list[str]:
    """Convert each distinct number once, as that is slow. Zero is left out, since it has a sign."""
    known = {number: str(number) for number in set(numbers) if number}
    return [known[it] if it else str(it) for it in numbers]
