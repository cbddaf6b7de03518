"""Which hours of the archive have not been searched for which tracks.

Each block says how new a catalog it was recognised with. A small file in each station's folder
says how far backfill has searched each hour since. Losing it only costs searching again.
"""

import json
from dataclasses import dataclass
from pathlib import Path

from monitor.base.errors import StorageError
from monitor.store.archive.block_store import HOUR_MS, HourFile
from monitor.store.database.files import replacing

_FILE_NAME = "searched.json"
_FORMAT = 1


@dataclass(frozen=True, slots=True)
class ArchivedHour:
    """One archived hour of a station, with the version of the catalog that last searched it."""

    station: str
    file: HourFile
    end_ms: int
    """The hour's end, or the end of its last block if no file follows."""
    searched_ms: int
    """All of it has been searched for the tracks that were added up to this moment."""


def hours_of(station: str, files: list[HourFile]) -> list[ArchivedHour]:
    marks, starts_ms = _marks(files[0].path.parent), {file.start_ms for file in files}
    return [
        ArchivedHour(
            station,
            file,
            next_ms if (next_ms := file.start_ms + HOUR_MS) in starts_ms else file.latest_end_ms,
            _searched_ms(file, *marks.get(file.path.name, (0, 0))),
        )
        for file in files
    ]


def mark_searched(file: HourFile, searched_ms: int) -> None:
    folder = file.path.parent
    marks = {name: mark for name, mark in _marks(folder).items() if (folder / name).exists()}
    marks[file.path.name] = file.size_bytes, searched_ms
    with replacing(folder / _FILE_NAME) as target:
        target.write(json.dumps({"format": _FORMAT, "hours": marks}).encode())


def _searched_ms(file: HourFile, marked_bytes: int, marked_ms: int) -> int:
    if marked_bytes == file.size_bytes:
        return marked_ms
    # The catalog only grows newer, so the first block that is not marked has the oldest.
    is_grown = 0 < marked_bytes < file.size_bytes
    try:
        block = file.first_block(marked_bytes * is_grown)
    except StorageError:  # searching it meets the same error, and reports it
        return 0
    heard_with_ms = block.content.searched_ms if block else marked_ms
    return min(marked_ms, heard_with_ms) if is_grown else heard_with_ms


def _marks(folder: Path) -> dict[str, tuple[int, int]]:
    try:
        stored = json.loads((folder / _FILE_NAME).read_bytes())
        hours = stored["hours"] if stored["format"] == _FORMAT else {}
        return {name: (int(size), int(searched_ms)) for name, (size, searched_ms) in hours.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
