"""Rows that have not been given a format yet."""

from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Row = Mapping[str, Any]
"""A cell is text, a number, a flag, a time, None, a tuple of text, or a mapping of text."""

_PAGE_ROWS = 500


@dataclass(slots=True)
class Table:
    """It can be read once. Rows come a page at a time, so its size costs no memory."""

    name: str
    columns: Sequence[str]
    pages: AsyncIterator[Sequence[Row]]
    brief: Sequence[str] = ()
    """The columns that fit a terminal, if not all do."""
    notes: list[str] = field(default_factory=list)
    """What a reader must know to trust the rows. Reading the rows may add more."""
    when_empty: str = "Nothing to show."


async def paged(rows: Sequence[Row]) -> AsyncIterator[Sequence[Row]]:
    for first in range(0, len(rows), _PAGE_ROWS):
        yield rows[first : first + _PAGE_ROWS]


def fields_of(record: object, columns: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in columns}
