"""Compares the index's segment files with their checksums."""

import asyncio
import math
import zlib
from collections.abc import Iterable
from pathlib import Path

from monitor.store.catalog.segment_file import SegmentFile
from monitor.store.catalog.settings import INDEXING

CheckedFiles = dict[str, tuple[int, int]]
"""The size and modification time that each file had when it was found intact, by its name."""


class SegmentChecker:
    """Finds damaged files in the search index, and reads each intact one only once."""

    def __init__(self, folder: Path, checked: CheckedFiles | None = None) -> None:
        self._folder = folder
        self._checked = {} if checked is None else checked
        self._damaged: set[str] = set()

    async def intact(
        self, entries: Iterable[SegmentFile], *, reads_large_files: bool
    ) -> list[SegmentFile]:
        """Return the files that show no damage. An unread one is judged by its size alone."""
        most_bytes = math.inf if reads_large_files else INDEXING.quick_check_bytes
        return [entry for entry in entries if await self._is_intact(entry, most_bytes)]

    async def check_slowly(self, entries: Iterable[SegmentFile], bytes_per_s: float) -> None:
        """Read the unchecked files at a limited rate, so that `intact` leaves out any damaged."""
        for entry in entries:
            if not await self._is_intact(entry, math.inf, bytes_per_s):
                self._damaged = self._existing({*self._damaged, entry.name})

    async def _is_intact(
        self, entry: SegmentFile, most_bytes: float, bytes_per_s: float = math.inf
    ) -> bool:
        try:
            status = (self._folder / entry.name).stat()
            state = status.st_size, status.st_mtime_ns
            if status.st_size != entry.size_bytes or entry.name in self._damaged:
                return False
            if entry.size_bytes > most_bytes or self._checked.get(entry.name) == state:
                return True
            if await self._checksum(entry, bytes_per_s) != entry.checksum:
                return False
        except OSError:
            return False
        for name in self._checked.keys() - self._existing(self._checked):
            del self._checked[name]
        self._checked[entry.name] = state
        return True

    async def _checksum(self, entry: SegmentFile, bytes_per_s: float) -> int:
        # The file is opened for each part, so that one which a merge deletes frees its space.
        def continued(checksum: int, offset: int) -> int:
            with (self._folder / entry.name).open("rb") as file:
                file.seek(offset)
                return zlib.crc32(file.read(INDEXING.bytes_per_check), checksum)

        checksum = 0
        for offset in range(0, entry.size_bytes, INDEXING.bytes_per_check):
            await asyncio.sleep(INDEXING.bytes_per_check / bytes_per_s if offset else 0)
            checksum = await asyncio.to_thread(continued, checksum, offset)
        return checksum

    def _existing(self, names: Iterable[str]) -> set[str]:
        return {name for name in names if (self._folder / name).exists()}
