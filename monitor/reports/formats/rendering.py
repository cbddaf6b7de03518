"""Lists the output formats of tables, and renders JSON."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from monitor.reports.formats.cells import as_text
from monitor.reports.formats.csv_text import csv_bytes
from monitor.reports.formats.html import html_bytes
from monitor.reports.formats.table_document import document_of
from monitor.reports.formats.terminal import terminal_text
from monitor.reports.formats.workbook import workbook_bytes
from monitor.reports.table import Table

FormatName = Literal["table", "csv", "json", "xlsx", "pdf", "html"]


@dataclass(frozen=True, slots=True)
class Format:
    """An output format: the function that renders a table, its media type and its file suffix."""

    render: Callable[[Table], AsyncIterator[bytes]]
    media_type: str
    suffix: str


def to_json(value: object) -> str:
    return json.dumps(value, default=as_text)


async def _json_bytes(table: Table) -> AsyncIterator[bytes]:
    separator = "[\n"
    async for page in table.pages:
        if page:
            objects = (to_json({name: row[name] for name in table.columns}) for row in page)
            yield (separator + ",\n".join(objects)).encode()
            separator = ",\n"
    yield b"[]\n" if separator == "[\n" else b"\n]\n"


async def _pdf_bytes(table: Table) -> AsyncIterator[bytes]:
    from monitor.reports.formats.pdf import pdf_bytes  # slow to import, and seldom needed

    yield await asyncio.to_thread(pdf_bytes, await document_of(table))


async def _html_bytes(table: Table) -> AsyncIterator[bytes]:
    yield await asyncio.to_thread(html_bytes, await document_of(table))


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FORMATS: Mapping[str, Format] = {
    "table": Format(terminal_text, "text/plain; charset=utf-8", ".txt"),
    "csv": Format(csv_bytes, "text/csv; charset=utf-8", ".csv"),
    "json": Format(_json_bytes, "application/json", ".json"),
    "xlsx": Format(workbook_bytes, _XLSX, ".xlsx"),
    "pdf": Format(_pdf_bytes, "application/pdf", ".pdf"),
    "html": Format(_html_bytes, "text/html; charset=utf-8", ".html"),
}
