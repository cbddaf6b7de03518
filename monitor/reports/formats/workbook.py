"""Renders a table as XLSX, building the file on disk a page at a time."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from monitor.reports.formats.cells import DateCell, as_text, without_controls
from monitor.reports.table import Row, Table

_ROWS_PER_SHEET = 1_048_575
_CHUNK_BYTES = 1 << 16
_COLUMN_WIDTHS = {"title": 36, "artist": 26, "start": 30, "end": 30, "id": 22, "track": 26}


async def workbook_bytes(table: Table) -> AsyncIterator[bytes]:
    book = await asyncio.to_thread(_Workbook, table.name, table.columns)
    with tempfile.TemporaryFile() as file:
        try:
            async for page in table.pages:
                await asyncio.to_thread(book.add, page)
        finally:  # saving is also what removes the library's own temporary files
            await asyncio.to_thread(book.save, table.all_notes, file)
        file.seek(0)
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


class _Workbook:
    """A write-only XLSX workbook that starts another sheet when one is full."""

    def __init__(self, name: str, columns: Sequence[str]) -> None:
        import openpyxl  # slow to import, and seldom needed

        self._openpyxl: Any = openpyxl
        self._book = openpyxl.Workbook(write_only=True)
        self._name, self._columns = name[:25], columns
        self._begin_sheet()

    def add(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if self._rows_left == 0:
                self._begin_sheet()
            self._sheet.append([self._cell(row[name]) for name in self._columns])
            self._rows_left -= 1

    def save(self, notes: Sequence[str], file: Any) -> None:
        if notes:
            self._sheet = self._book.create_sheet("notes")
            for note in notes:
                self._sheet.append([self._cell(note)])
        self._book.save(file)

    def _begin_sheet(self) -> None:
        self._sheet = self._book.create_sheet(self._name)
        self._sheet.freeze_panes = "A2"
        for number, name in enumerate(self._columns, 1):
            width = _COLUMN_WIDTHS.get(name, max(len(name) + 3, 12))
            self._sheet.column_dimensions[
                self._openpyxl.utils.get_column_letter(number)
            ].width = width
        self._sheet.append([self._cell(name) for name in self._columns])
        self._rows_left = _ROWS_PER_SHEET

    def _cell(self, value: object) -> object:
        if isinstance(value, DateCell):
            cell = self._openpyxl.cell.WriteOnlyCell(self._sheet, value.value)
            cell.number_format = value.number_format
            return cell
        # A spreadsheet's times have no zone, so a time stays text and keeps its offset.
        if isinstance(value, int | float | Decimal | date | None) and not isinstance(
            value, datetime
        ):
            return value
        text = without_controls(as_text(value))
        if not text.startswith(("=", "#")):
            return text or None
        cell = self._openpyxl.cell.WriteOnlyCell(self._sheet, text)
        cell.data_type = "s"  # otherwise openpyxl stores a formula or an error value
        return cell
