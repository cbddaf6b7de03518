"""The limits on the files that users hand in as tables."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SheetLimits:
    """How large a spreadsheet may be, and how long reading it may take."""

    most_bytes: int = 64 << 20
    most_unpacked_bytes: int = 512 << 20
    # Only rows and cells with content count, in all sheets together.
    most_rows: int = 500_000
    most_cells: int = 10_000_000
    reading_s: float = 300.0
    # For the process that reads XLS and ODS, whose library holds every empty cell between others.
    most_reader_memory_bytes: int = 2 << 30
    most_rows_above_header: int = 50
    most_shown_problems: int = 30


LIMITS = SheetLimits()
