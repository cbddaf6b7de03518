"""Chooses the tracks that are searched in memory, and keeps an index of just those."""

import asyncio
import math
import shutil
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from monitor.base.errors import StorageError
from monitor.base.memory import lock_in_memory, usable_memory_bytes
from monitor.recognition.index.index import Index
from monitor.store.catalog.index_folder import LOCK_NAME, IndexFolder
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.segment_file import COLUMN_TYPES
from monitor.store.catalog.selection import HotFacts, TrackSelection
from monitor.store.catalog.settings import HOT
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track_lengths import CatalogSize, Lengths
from monitor.store.database.locks import locked


def memory_limit_bytes(memory_mb: float | None) -> int:
    """Return how large an index may be kept in memory. With no setting, it suits the machine."""
    if memory_mb is None:
        return round(HOT.default_memory_share * usable_memory_bytes())
    return round(memory_mb * 1e6)


@dataclass(frozen=True, slots=True)
class _Candidates:
    """The tracks that may be kept in memory, as of one revision of the catalog."""

    key: tuple[str, int]
    """The revision, and the memory limit."""
    size: CatalogSize
    always: Lengths
    new: Lengths
    """The newest first."""
    held: Lengths
    """Those that are in the hot index already."""
    by_id: dict[str, tuple[int, float] | None]
    """The serial and duration of each aired track that has been looked up, if it exists."""


class HotIndex:
    """Maintains the index of the tracks that are searched in memory, within a memory limit.

    It has every ad, jingle, show and short song. The rest of its room goes to new songs, then to
    those that aired last, and then to those that it has already.
    """

    def __init__(self, store: CatalogStore, data_dir: Path) -> None:
        self._indexer = Indexer(store, data_dir, is_hot=True)
        self.folder = self._indexer.folder
        self.warning: str | None = None
        """Says that the tracks which are always hot fill the limit by themselves, if they do."""
        self._store = store
        self._candidates: _Candidates | None = None
        self._locked: tuple[object, Index | None] = None, None

    async def select(
        self, memory_bytes: int, aired_ids: Sequence[str], newest_cold_ms: int
    ) -> TrackSelection:
        """Return the tracks to keep in memory. `aired_ids` has the one that aired last first."""
        key = await self._store.revision(), memory_bytes
        if (known := self._candidates) is None or known.key != key:
            known = self._candidates = await self._read_candidates(key)
        unknown = [track_id for track_id in aired_ids if track_id not in known.by_id]
        known.by_id.update(dict.fromkeys(unknown) | await self._store.lengths.of_ids(unknown))

        chosen, room_s = dict(known.always), memory_bytes / HOT.reserved_bytes_per_s
        always_s = sum(chosen.values())
        _fill(chosen, known.new.items(), always_s + HOT.new_memory_share * (room_s - always_s))
        _fill(chosen, filter(None, map(known.by_id.get, aired_ids)), room_s)
        _fill(chosen, known.held.items(), room_s)
        known.held.clear()
        known.held.update(chosen)
        self.warning = _warning(len(known.always), always_s, memory_bytes)
        cold_count = known.size.track_count - len(chosen)
        facts = HotFacts(memory_bytes, known.size.length_s, cold_count, newest_cold_ms)
        return TrackSelection(hot_serials=frozenset(chosen), hot=facts)

    async def catch_up(self, selection: TrackSelection, wait_s: float = math.inf) -> None:
        """Give the index the selected tracks, and repair it. Raises as `Indexer.catch_up` does."""
        is_daemon = wait_s == 0
        await self._indexer.catch_up(
            selection, resumes_merge=is_daemon, reads_large_files=is_daemon, wait_s=wait_s
        )

    async def keep_in_memory(self) -> None:
        """Lock the index's files in memory, if allowed, so that no disk can delay a live search."""
        if (version := self.folder.listing_version()) != self._locked[0]:
            self._locked = version, await asyncio.to_thread(_locked_in_memory, self.folder)

    async def remove(self) -> None:
        """Delete the hot index, once the whole one fits in memory. Raises LockedError."""
        if self.folder.listing_version() is not None:
            async with locked(self.folder.path / LOCK_NAME, 0, "the index is being updated"):
                await asyncio.to_thread(shutil.rmtree, self.folder.path, ignore_errors=True)
        self._candidates, self.warning, self._locked = None, None, (None, None)

    async def _read_candidates(self, key: tuple[str, int]) -> _Candidates:
        lengths, held = self._store.lengths, list[int]()
        with suppress(StorageError):
            index = self.folder.open()
            serials = (it for segment in index.segments for it in segment.serials.tolist())
            held = [serial for serial in serials if serial not in index.removed]
        most_new = HOT.new_memory_share * key[1] / HOT.reserved_bytes_per_s / HOT.longest_short_s
        new = await lengths.added_after(round(1000 * time.time()) - HOT.new_for_ms, int(most_new))
        size, always = await lengths.total(), await lengths.always_hot()
        return _Candidates(key, size, always, new, await lengths.of_serials(held), {})


def _locked_in_memory(folder: IndexFolder) -> Index:
    """Return the index, whose pages stay locked for as long as it is referred to."""
    index = folder.open()
    for segment in index.segments:
        for column in (getattr(segment, name) for name in COLUMN_TYPES):
            lock_in_memory(column.ctypes.data, column.nbytes)
    return index


def _fill(chosen: Lengths, wanted: Iterable[tuple[int, float]], most_s: float) -> None:
    """Add the wanted tracks, in order, that keep the total duration within a limit."""
    total_s = sum(chosen.values())
    for serial, duration_s in wanted:
        if serial not in chosen and total_s + duration_s <= most_s:
            chosen[serial], total_s = duration_s, total_s + duration_s


def _warning(count: int, duration_s: float, memory_bytes: int) -> str | None:
    if duration_s * HOT.reserved_bytes_per_s <= memory_bytes:
        return None
    size_mb = duration_s * HOT.typical_bytes_per_s / 1e6
    effect = "is more than" if size_mb > memory_bytes / 1e6 else "leaves no other song room in"
    return (
        f"ads, jingles, shows and songs of up to {HOT.longest_short_s:g} s are always kept in "
        f"memory. The catalog's {count:,} need about {size_mb:,.2f} MB, which {effect} "
        f"[index] memory_mb ({memory_bytes / 1e6:g})"
    )
