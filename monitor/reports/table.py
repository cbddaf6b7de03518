"""The table that every report returns and every output format renders."""

from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from monitor.reports.formats.cells import Cells
from monitor.reports.formats.document import Document
from monitor.reports.settings import TABLES

_Item = TypeVar("_Item")
Row = Mapping[str, Any]
"""A cell is text, a number, a flag, a time, None, a tuple of text or stretches, or a mapping."""


@dataclass(frozen=True)
class ColumnPage:
    """A page that is held as columns. Its rows are made only for a format that reads rows."""

    cells: Mapping[str, Cells]

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    @cached_property
    def _rows(self) -> list[Row]:
        rows = zip(*self.cells.values(), strict=True)
        return [dict(zip(self.cells, row, strict=True)) for row in rows]


Page = Sequence[Row] | ColumnPage


@dataclass(slots=True)
class Table:
    """A report's columns, rows and notes, independent of the output format.

    `pages` can be read only once. Rows arrive a page at a time, so memory does not grow with the
    size of the table.
    """

    name: str
    columns: Sequence[str]
    pages: AsyncIterator[Page]
    brief: Sequence[str] = ()
    """The columns to show in a terminal. Empty means all."""
    notes: list[str] = field(default_factory=list)
    """Warnings and totals to show with the rows. Reading `pages` may add more."""
    when_empty: str = "Nothing to show."
    opening_notes: list[str] = field(default_factory=list)
    """What to say before the rows, such as how the input was understood."""
    document: Callable[[], Document] | None = None
    """Builds what PDF and HTML show, if that is more than the rows."""

    @property
    def all_notes(self) -> list[str]:
        return [*self.opening_notes, *self.notes]

    async def all_rows(self) -> list[Row]:
        return [row async for page in self.pages for row in page]


async def paged(rows: Sequence[_Item]) -> AsyncIterator[Sequence[_Item]]:
    for first in range(0, len(rows), TABLES.page_rows):
        yield rows[first : first + TABLES.page_rows]


def columns_of(page: Page, names: Sequence[str]) -> list[Cells]:
    if isinstance(page, ColumnPage):
        return [page.cells[name] for name in names]
    return [[row[name] for row in page] for name in names]


def fields_of(record: object, columns: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in columns}
