"""Brings the index up to date with the stored peaks, even after a crash or damage."""

from __future__ import annotations

import asyncio
import logging
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from monitor.base.arrays import Uint32s, Uint64s
from monitor.base.errors import StorageError
from monitor.recognition.index.builder import TrackPeaks, draft_from_segments, draft_from_tracks
from monitor.recognition.index.postings import TICK_MASK
from monitor.store.catalog.index_folder import LOCK_NAME, IndexFolder, IndexListing
from monitor.store.catalog.peak_format import decode_peaks
from monitor.store.catalog.segment_checks import CheckedFiles, SegmentChecker
from monitor.store.catalog.segment_file import (
    SegmentFile,
    map_segment,
    map_with_release,
    write_segment,
)
from monitor.store.catalog.selection import TrackSelection
from monitor.store.catalog.settings import INDEXING
from monitor.store.catalog.store import CatalogStore, StoredPeaks
from monitor.store.database.files import make_folder
from monitor.store.database.locks import locked

log = logging.getLogger(__name__)
_Result = TypeVar("_Result")
_Array = TypeVar("_Array", Uint32s, Uint64s)


class Indexer:
    """Keeps the search index in step with the catalog, by writing, merging and repairing its files.

    A file lock lets only one process at a time update the folder.
    """

    def __init__(
        self,
        store: CatalogStore,
        data_dir: Path,
        checked: CheckedFiles | None = None,
        *,
        is_hot: bool = False,
    ) -> None:
        """`checked` may be shared with other indexers, so that no file is read twice."""
        self.folder = IndexFolder(data_dir, is_hot=is_hot)
        self.checker = SegmentChecker(self.folder.path, checked)
        self._store = store
        self._fully_merged: IndexListing | None = None

    async def catch_up(
        self,
        selection: TrackSelection | None = None,
        *,
        resumes_merge: bool = False,
        reads_large_files: bool = False,
        wait_s: float = math.inf,
    ) -> None:
        """Update the index if it is out of date or damaged.

        With no `selection`, it keeps to the shards that it has. `resumes_merge` also does a merge
        that was cut off, and `reads_large_files` checksums even the largest files, once each.
        Raises LockedError if another process holds the lock for longer than `wait_s`.
        """
        listing = self.folder.listing()
        if (
            listing is not None
            and listing.revision == await self._revision(selection or _selection_of(listing))
            and await self._are_intact(listing.segments, reads_large_files)
            and not (resumes_merge and self._is_merge_due(listing))
        ):
            return
        make_folder(self.folder.path)
        async with locked(self.folder.path / LOCK_NAME, wait_s, "the index is being updated"):
            try:
                selection = selection or _selection_of(self.folder.listing())
                await self._update(selection, reads_large_files)
            except StorageError:  # without this, each retry would leave more unlisted segments
                self.folder.keep_only((self.folder.listing() or IndexListing()).segments)
                raise

    async def index_only(self, track_ids: Sequence[str]) -> None:
        """Index only these tracks. The folder must be the caller's own, since no lock is taken."""
        make_folder(self.folder.path)
        entry = await self._write(await self._store.peaks_of(track_ids))
        self.folder.publish(IndexListing(segments=[entry]))

    async def _revision(self, selection: TrackSelection) -> str:
        return await self._store.revision() + selection.key

    async def _update(self, selection: TrackSelection, reads_large_files: bool) -> None:
        listed = (self.folder.listing() or IndexListing()).segments
        entries = await self.checker.intact(listed, reads_large_files=reads_large_files)
        if entries != listed:
            log.warning("an index file is damaged, and is being rebuilt from the stored peaks")
        state = IndexListing(
            await self._revision(selection),
            newest_ms=await self._store.newest_ms(),
            shards=None if selection.shards is None else sorted(selection.shards),
            hot=selection.hot,
        )
        wanted = await selection.serials(self._store)
        indexed = {serial for entry in entries for serial in self._serials(entry)}
        removed = indexed - wanted
        entries += await self._index(sorted(wanted - indexed))
        await self._publish(state, entries, removed)

        entries.sort(key=lambda entry: -entry.size_bytes)
        first = self._first_to_merge(entries, removed)
        if first is None:
            return
        # Check the inputs first, since a merge would give damaged data a valid checksum.
        if not await self._are_intact(entries[first:], reads_large_files=True):
            await self._update(selection, reads_large_files=True)
            return
        merged = await _in_thread(
            lambda cancelled: self._merge(entries[first:], removed, cancelled)
        )
        await self._publish(state, entries[:first] + merged, removed)

    async def _publish(
        self, state: IndexListing, entries: list[SegmentFile], removed: set[int]
    ) -> None:
        still_indexed = [
            serial for entry in entries for serial in self._serials(entry) if serial in removed
        ]
        listing = replace(state, segments=list(entries), removed=still_indexed)
        publishing = asyncio.ensure_future(asyncio.to_thread(self.folder.publish, listing))
        try:
            await asyncio.shield(publishing)
        finally:
            await asyncio.wait([publishing])  # it deletes files, so the lock must outlast it

    async def _index(self, serials: Sequence[int]) -> list[SegmentFile]:
        entries: list[SegmentFile] = []
        tracks: list[StoredPeaks] = []
        for first in range(0, len(serials), INDEXING.tracks_per_read):
            tracks += await self._store.peaks(serials[first : first + INDEXING.tracks_per_read])
            is_last = first + INDEXING.tracks_per_read >= len(serials)
            if is_last or sum(track.duration_s for track in tracks) >= INDEXING.new_segment_s:
                entries.append(await self._write(tracks))
                tracks = []
        return entries

    async def _write(self, tracks: list[StoredPeaks]) -> SegmentFile:
        def write(cancelled: threading.Event) -> SegmentFile:
            usable = [track for track in map(_decoded, tracks) if track is not None]
            return write_segment(self.folder.path, draft_from_tracks(usable), cancelled)

        return await _in_thread(write)

    def _is_merge_due(self, listing: IndexListing) -> bool:
        """Return whether a merge was cut off, which still leaves a current listing."""
        if listing != self._fully_merged:
            entries = sorted(listing.segments, key=lambda entry: -entry.size_bytes)
            if self._first_to_merge(entries, set(listing.removed)) is not None:
                return True
            self._fully_merged = listing
        return False

    def _first_to_merge(self, entries: list[SegmentFile], removed: set[int]) -> int | None:
        """Return the position of the first segment to merge with all after it, if there is one.

        `entries` must be sorted with the largest first.
        """
        for position, entry in enumerate(entries):
            segments = [map_segment(self.folder.path, later) for later in entries[position:]]
            if sum(int(segment.tick_starts[-1]) for segment in segments) > TICK_MASK:
                continue
            serials = self._serials(entry)
            is_stale = len(removed.intersection(serials)) > INDEXING.most_removed_share * len(
                serials
            )
            after_bytes = sum(later.size_bytes for later in entries[position + 1 :])
            if is_stale or entry.size_bytes < INDEXING.segment_size_ratio * after_bytes:
                return position
        return None

    def _merge(
        self, entries: list[SegmentFile], removed: set[int], cancelled: threading.Event
    ) -> list[SegmentFile]:
        segments, releases = zip(
            *(map_with_release(self.folder.path, it) for it in entries), strict=True
        )
        draft = draft_from_segments(segments, removed)
        peaks, postings = (
            _releasing_pages(draft.packed_peaks, releases),
            _releasing_pages(draft.postings, releases),
        )
        draft = replace(draft, packed_peaks=peaks, postings=postings)
        if not len(draft.tables["serials"]):
            return []
        return [write_segment(self.folder.path, draft, cancelled)]

    def _serials(self, entry: SegmentFile) -> list[int]:
        serials: list[int] = map_segment(self.folder.path, entry).serials.tolist()
        return serials

    async def _are_intact(self, entries: list[SegmentFile], reads_large_files: bool) -> bool:
        return await self.checker.intact(entries, reads_large_files=reads_large_files) == entries


def _selection_of(listing: IndexListing | None) -> TrackSelection:
    shards = listing.shards if listing else None
    return TrackSelection(None if shards is None else frozenset(shards))


def _releasing_pages(
    arrays: Iterator[_Array], releases: Sequence[Callable[[], None]]
) -> Iterator[_Array]:
    """Yield the arrays, releasing mapped pages at intervals: a merge reads each page only once."""
    resident_bytes = 0
    for array in arrays:
        yield array
        if (resident_bytes := resident_bytes + array.nbytes) > INDEXING.merge_resident_bytes:
            resident_bytes = 0
            for release in releases:
                release()


def _decoded(stored: StoredPeaks) -> TrackPeaks | None:
    try:
        peaks = decode_peaks(stored.data)
    except StorageError as error:
        log.error("%s cannot be recognised: %s. Remove it and add it again", stored.id, error)
        return None
    return TrackPeaks(stored.serial, stored.id, stored.kind, stored.duration_s, peaks)


async def _in_thread(work: Callable[[threading.Event], _Result]) -> _Result:
    """Run `work` in a thread, and set its event on cancellation so that it can stop early."""
    cancelled = threading.Event()
    try:
        return await asyncio.to_thread(work, cancelled)
    finally:
        cancelled.set()
