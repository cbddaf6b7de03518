"""Renders a table as CSV, in the dialect of RFC 4180."""

from collections.abc import AsyncIterator, Iterable, Sequence

from monitor.reports.formats.cells import Cells, as_escaped_texts
from monitor.reports.table import Page, Table, columns_of

_QUOTED_CHARACTERS = ',"\r\n'


async def csv_bytes(table: Table) -> AsyncIterator[bytes]:
    """Render a table as CSV. Cells that would run as formulas are escaped."""
    yield csv_heading(table.columns)
    async for page in table.pages:
        yield csv_rows(page, table.columns)


def csv_heading(columns: Sequence[str]) -> bytes:
    return _lines([name] for name in columns)


def csv_rows(page: Page, columns: Sequence[str]) -> bytes:
    return _lines(columns_of(page, columns))


def _lines(columns: Iterable[Cells]) -> bytes:
    # The csv module looks at each character in turn, which takes ten times as long as joining.
    fields = [_quoted(as_escaped_texts(cells)) for cells in columns]
    # A lone empty field is quoted, or readers would skip its line.
    lines = [line or '""' for line in map(",".join, zip(*fields, strict=True))]
    return "\r\n".join([*lines, ""]).encode()


def _quoted(texts: Sequence[str]) -> Sequence[str]:
    whole = "".join(texts)
    if not (present := {it for it in _QUOTED_CHARACTERS if it in whole}):
        return texts
    return [it if present.isdisjoint(it) else '"' + it.replace('"', '""') + '"' for it in texts]
