"""Reads the worksheets of an XLS or ODS workbook.

The library ends its process if a file makes it ask for too much memory, so it runs in a child.
"""

import io
import pickle
import resource
import subprocess
import sys
import zipfile
from collections import defaultdict
from contextlib import suppress

from defusedxml.ElementTree import iterparse

from monitor.base.errors import UsageError
from monitor.sheets.settings import LIMITS
from monitor.sheets.worksheet import CellRange, SheetBuilder, Worksheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_UNREADABLE = "it is damaged or encrypted, or its cells lie too far apart: save it as XLSX or CSV"
_BROKEN_LIBRARY = "the installed python-calamine cannot read it ({}): save it as XLSX or CSV"


def read_xls_or_ods(data: bytes) -> list[Worksheet]:
    """Return a workbook's sheets. Raises UsageError if it is damaged or over a limit."""
    # -P keeps the working folder out of the child's import path, which is then this process's own.
    code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as it; it.serve_parent()"
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", code],
            input=data,
            capture_output=True,
            timeout=LIMITS.reading_s,
        )
    except subprocess.TimeoutExpired as error:
        raise UsageError(f"reading it takes over {LIMITS.reading_s:.0f} s") from error
    result: list[Worksheet] | str = _UNREADABLE if child.returncode else pickle.loads(child.stdout)
    if isinstance(result, str):
        raise UsageError(result)
    return result


def serve_parent() -> None:
    """Read a workbook from standard input, and write its sheets or a refusal to standard output."""
    with suppress(ValueError, OSError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_DATA, (LIMITS.most_reader_memory_bytes,) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        pickle.dump(_worksheets(sys.stdin.buffer.read()), sys.stdout.buffer)
    except UsageError as error:
        pickle.dump(str(error), sys.stdout.buffer)
    except (ImportError, AttributeError, TypeError) as error:  # no file causes these
        pickle.dump(_BROKEN_LIBRARY.format(error), sys.stdout.buffer)


def _worksheets(data: bytes) -> list[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    is_ods = data.startswith(b"PK")
    ods_ranges = _merged_ranges_of_ods(data) if is_ods else {}
    builder, sheets = SheetBuilder(), []
    for entry in book.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        source = book.get_sheet_by_name(entry.name, load_merged_cells=not is_ods)
        sheet = Worksheet(entry.name, entry.visible != SheetVisibleEnum.Visible)
        for number, values in enumerate(source.to_python(skip_empty_area=False), 1):
            builder.add_row(sheet, number, values)
        if is_ods:
            ranges = ods_ranges.get(entry.name, [])
        else:
            ranges = [
                CellRange(top + 1, left, bottom + 1, right)
                for (top, left), (bottom, right) in source.merged_cell_ranges
            ]
        builder.merge(sheet, ranges)
        sheets.append(sheet)
    return sheets


def _merged_ranges_of_ods(data: bytes) -> dict[str, list[CellRange]]:
    """Return each sheet's merged ranges, which the library reads only from Excel's formats."""
    ranges: dict[str, list[CellRange]] = defaultdict(list)
    sheet, row, column = "", 1, 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as markup:
        for event, element in iterparse(markup, ("start", "end")):
            tag = element.tag.removeprefix(_TABLE)
            if event == "start" and tag == "table":
                sheet, row = element.get(f"{_TABLE}name", ""), 1
            elif event == "end" and tag == "table-row":
                row, column = row + int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
                element.clear()
            elif event == "end" and tag in ("table-cell", "covered-table-cell"):
                height, width, repeats = (
                    int(element.get(f"{_TABLE}number-{name}", 1))
                    for name in ("rows-spanned", "columns-spanned", "columns-repeated")
                )
                if height * width > 1:
                    ranges[sheet].append(
                        CellRange(row, column, row + height - 1, column + width - 1)
                    )
                column += repeats
    return ranges
