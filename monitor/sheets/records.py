"""Reads a plain table, with one header row on each sheet and one record in each row below it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.base.errors import UsageError
from monitor.base.text import listed, printable
from monitor.sheets.files import read_worksheets
from monitor.sheets.headings import IGNORE, Headings
from monitor.sheets.settings import LIMITS
from monitor.sheets.worksheet import Row, Worksheet

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Record:
    """One data row of a user's spreadsheet, with its values by column name."""

    place: str
    """Where it is, for a message, such as "row 3"."""
    known: dict[str, str]
    """The non-empty cells of known columns, by column name."""
    extra: dict[str, str]
    """The non-empty cells of the other columns, by heading."""


def read_records(data: bytes, name: str, headings: Headings, required: str) -> list[Record]:
    """Return the records of every sheet that has the `required` column, and log the other sheets.

    Hidden sheets are read only if no other has the column. Raises UsageError, starting with
    `name`, if the file cannot be read or no sheet has it.
    """

    def header_score(row: Row) -> int:
        columns = headings.columns(row).values()
        return len(columns) if required in columns else 0

    try:
        sheets = [it for it in read_worksheets(data, name, header_score) if it.rows]
        tables = [
            (sheet, header)
            for sheet in sheets
            if header_score(
                header := max(sheet.rows[: LIMITS.most_rows_above_header], key=header_score)
            )
        ]
        headings.require_mapped_headings()
        if not tables:
            raise UsageError(f"found no column named {required}")
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from error
    tables = [it for it in tables if not it[0].is_hidden] or tables
    used = {sheet.name for sheet, _ in tables}
    if unused := [repr(sheet.name) for sheet in sheets if sheet.name not in used]:
        log.warning(
            "%s: sheets not used, being hidden or without a column named %s: %s",
            *map(printable, (name, required, listed(unused))),
        )
    return [
        record
        for sheet, header in tables
        for record in _records(sheet, header, headings, names_sheet=len(tables) > 1)
    ]


def extra_headings(records: Sequence[Record]) -> str:
    """Return the headings of the unknown columns that have content, listed for a message."""
    headings = dict.fromkeys(heading for record in records for heading in record.extra)
    return printable(listed(map(repr, headings), most=LIMITS.most_shown_problems))


def refuse(name: str, problems: Sequence[str]) -> None:
    """Raise one UsageError that lists the problems of the file `name`, if there are any."""
    shown = LIMITS.most_shown_problems
    lines = [f"{name}: {problem}" for problem in problems[:shown]]
    if len(problems) > shown:
        lines.append(f"{name}: and {len(problems) - shown} more")
    if lines:
        raise UsageError("\n".join(lines))


def _records(
    sheet: Worksheet, header: Row, headings: Headings, *, names_sheet: bool
) -> Iterator[Record]:
    columns = headings.columns(header)
    for number, cells in sheet.rows:
        # Printed sheets repeat their header, and may have a caption merged across the table.
        is_caption = len(cells) > 1 and len({sheet.merged.get((number, n), n) for n in cells}) == 1
        if number <= header.number or cells == header.cells or is_caption:
            continue
        known, extra = {}, {}
        for position, cell in sorted(cells.items()):
            if position in columns:
                known[columns[position]] = str(cell)
            else:
                heading = header.cells.get(position, "")
                if heading in extra or not heading:
                    heading = f"{heading or 'column'} {position + 1}"
                extra[heading] = str(cell)
        known.pop(IGNORE, None)
        yield Record(sheet.place(number) if names_sheet else f"row {number}", known, extra)
