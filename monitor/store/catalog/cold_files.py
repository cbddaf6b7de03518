"""Reads the parts of segment files that a search needs, without keeping the files in memory."""

import os
import weakref
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from monitor.base.arrays import Int64s
from monitor.recognition.index.cold import ColdSegment
from monitor.recognition.index.segment import Segment
from monitor.store.catalog.segment_file import (
    COLUMN_TYPES,
    DamagedIndexError,
    SegmentFile,
    map_segment,
)
from monitor.store.catalog.settings import INDEXING


@dataclass(slots=True)
class ReadCount:
    """How much searches have read of the index's files, whether or not the system had it cached."""

    reads: int = 0
    size_bytes: int = 0


def open_cold_segment(folder: Path, entry: SegmentFile, count: ReadCount) -> ColdSegment:
    """Open a segment for searches that add their reads to `count`. Only its tables are mapped."""
    mapped = map_segment(folder, entry)
    columns = {field.name: getattr(mapped, field.name) for field in fields(Segment)}
    return ColdSegment(**columns, reader=_FileReader(folder / entry.name, entry, count))


class _FileReader:
    """Reads ranges of one segment file's columns, with all their requests queued at once."""

    def __init__(self, path: Path, entry: SegmentFile, count: ReadCount) -> None:
        self._path, self._entry, self._count = path, entry, count
        try:
            self._descriptor = os.open(path, os.O_RDONLY | os.O_CLOEXEC)
        except OSError as error:
            raise DamagedIndexError(f"cannot open {path}: {error.strerror}") from error
        weakref.finalize(self, os.close, self._descriptor)
        os.posix_fadvise(self._descriptor, 0, 0, os.POSIX_FADV_RANDOM)

    def read(self, column: str, starts: Int64s, ends: Int64s) -> np.ndarray:
        value_type = np.dtype(COLUMN_TYPES[column])
        offsets = self._entry.columns[column][0] + starts * value_type.itemsize
        sizes = (ends - starts) * value_type.itemsize
        ranges = list(zip(offsets.tolist(), sizes.tolist(), strict=True))
        self._count.reads += int(np.ceil(sizes / INDEXING.bytes_per_read).sum())
        self._count.size_bytes += int(sizes.sum())
        try:
            for offset, size in ranges[1:]:  # so that the disk works on all of them together
                os.posix_fadvise(self._descriptor, offset, size, os.POSIX_FADV_WILLNEED)
            data = b"".join([os.pread(self._descriptor, size, offset) for offset, size in ranges])
        except OSError as error:
            raise DamagedIndexError(f"cannot read {self._path}: {error.strerror}") from error
        if len(data) < sizes.sum():
            raise DamagedIndexError(f"{self._path} has the wrong size")
        return np.frombuffer(data, value_type)
