"""Keeps hour files in memory, so that work on consecutive hours reads each file only once."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from monitor.base.errors import StorageError
from monitor.store.archive.block_store import BlockStore, HourContent


@dataclass(frozen=True, slots=True)
class PreloadedStore(BlockStore):
    """A BlockStore that has one period's files in memory, and reads any others from disk.

    It holds whole files, since a file's blocks are in order of writing and not of time. It does
    not see what is appended to them later.
    """

    loaded: Mapping[Path, HourContent] = field(default_factory=dict)

    @classmethod
    def of(cls, block_store: BlockStore) -> Self:
        return cls(block_store.path, block_store.suffix)

    def moved_to(self, station: str, start_ms: int, end_ms: int) -> Self:
        """Return a store that holds this period's files, reading only those that this one lacks."""
        loaded = {}
        for path in self.paths_between(station, start_ms, end_ms):
            with suppress(StorageError):  # whoever needs the file meets the same error
                loaded[path] = self.read(path)
        return replace(self, loaded=loaded)

    def read(self, path: Path) -> HourContent:
        return self.loaded[path] if path in self.loaded else HourContent.of(path)
