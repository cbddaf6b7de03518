"""Writes and memory-maps segment files, which hold a segment's columns end to end."""

import mmap
import secrets
import threading
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.base.errors import StorageError
from monitor.recognition.index.builder import SegmentDraft
from monitor.recognition.index.postings import PLAIN, Packing
from monitor.recognition.index.segment import Segment
from monitor.recognition.index.track import NO_MARKS
from monitor.store.database.files import replacing

SUFFIX = ".segment"
COLUMN_TYPES = {
    "serials": "<i8",
    "durations_s": "<f8",
    "tick_starts": "<i8",
    "peak_starts": "<i8",
    "label_starts": "<i8",
    "labels": "u1",
    "packed_peaks": "<u4",
    "marks_ms": "<u4",
    "postings": "<u8",
    "buckets": "<u4",
}
_ALIGNMENT_BYTES = 8


class DamagedIndexError(StorageError):
    """An index file is missing or corrupt. It can be rebuilt from the stored peaks."""


@dataclass(frozen=True, slots=True)
class SegmentFile:
    """The name, size, CRC-32 and column layout of one file of the search index."""

    name: str
    size_bytes: int
    checksum: int
    columns: dict[str, tuple[int, int]]
    """Each column's offset in bytes, and its number of values."""
    posting_widths: list[int] | None = None
    """The bits of a key and of a tick. A file of format 1 has none, and plain postings."""


def write_segment(folder: Path, draft: SegmentDraft, cancelled: threading.Event) -> SegmentFile:
    name = secrets.token_hex(8) + SUFFIX
    arrays: dict[str, Iterable[np.ndarray]] = {key: [table] for key, table in draft.tables.items()}
    arrays |= {"packed_peaks": draft.packed_peaks, "postings": draft.postings}
    arrays |= {"marks_ms": [draft.marks_ms], "buckets": [draft.buckets]}
    columns, checksum = {}, 0
    with replacing(folder / name) as file:
        for column, value_type in COLUMN_TYPES.items():
            start, count = file.tell(), 0
            for array in arrays[column]:
                if cancelled.is_set():
                    raise StorageError("stopped while writing the index")
                data = np.ascontiguousarray(array, value_type).data
                file.write(data)
                checksum, count = zlib.crc32(data, checksum), count + len(array)
            padding = bytes(-file.tell() % _ALIGNMENT_BYTES)
            file.write(padding)
            checksum, columns[column] = zlib.crc32(padding, checksum), (start, count)
        widths = [draft.packing.key_bits, draft.packing.tick_bits]
        return SegmentFile(name, file.tell(), checksum, columns, widths)


def map_segment(folder: Path, entry: SegmentFile, *, will_read_all: bool = False) -> Segment:
    """Map a segment. If all of it will be read sooner or later, it is read in huge pages."""
    mapping = _mapped(folder, entry)
    if will_read_all:
        with suppress(AttributeError, OSError):  # only Linux has them, and not always
            mapping.madvise(mmap.MADV_HUGEPAGE)
    return _segment_in(mapping, entry)


def map_with_release(folder: Path, entry: SegmentFile) -> tuple[Segment, Callable[[], None]]:
    """Return the mapped segment, and a function that releases the pages read so far.

    The segment stays usable after a release.
    """
    mapping = _mapped(folder, entry)
    return _segment_in(mapping, entry), lambda: mapping.madvise(mmap.MADV_DONTNEED)


def _mapped(folder: Path, entry: SegmentFile) -> mmap.mmap:
    path = folder / entry.name
    try:
        with path.open("rb") as file:
            mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError) as error:
        raise DamagedIndexError(f"{path} is missing or empty") from error
    if len(mapping) != entry.size_bytes:
        raise DamagedIndexError(f"{path} has the wrong size")
    return mapping


def _segment_in(mapping: mmap.mmap, entry: SegmentFile) -> Segment:
    columns = {
        name: np.frombuffer(mapping, COLUMN_TYPES[name], count, start)
        for name, (start, count) in entry.columns.items()
    }
    columns.setdefault("marks_ms", NO_MARKS)  # format 1 has none
    widths = entry.posting_widths
    return Segment(**columns, packing=Packing(widths[0], widths[1]) if widths else PLAIN)
