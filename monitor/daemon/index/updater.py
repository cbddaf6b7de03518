"""Keeps the index in step with the catalog, and the hot index with what airs."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress

from monitor.base.errors import StorageError
from monitor.config.model import Config
from monitor.daemon.index.shards import ShardKeeper
from monitor.daemon.settings import COLD_SEARCH, DAEMON
from monitor.store.catalog.hot_index import HotIndex, memory_limit_bytes
from monitor.store.catalog.index_folder import IndexFolder, IndexListing
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.selection import TrackSelection
from monitor.store.catalog.settings import HOT, INDEXING
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track_lengths import CatalogSize
from monitor.store.database.locks import LockedError
from monitor.store.plays.log import PlayLog

log = logging.getLogger(__name__)


class IndexUpdater:
    """Watches the catalog of tracks for changes, and updates the search index to match.

    While the whole index is over the memory limit, it also keeps a hot one, which the workers use.
    """

    def __init__(
        self,
        catalog: CatalogStore,
        play_log: PlayLog,
        config: Callable[[], Config],
        shards: ShardKeeper | None = None,
    ) -> None:
        self.track_count = 0
        self.cold_track_count = 0
        self.has_had_cold_tracks = asyncio.Event()
        self.memory_bytes = 0
        """The size of the index that the workers search."""
        self.hot = HotIndex(catalog, config().data_dir)
        self._catalog, self._log, self._config, self._shards = catalog, play_log, config, shards
        self._indexer = Indexer(catalog, config().data_dir)
        self._revision: str | None = None
        self._size = CatalogSize(0, 0.0)
        self._limit: tuple[float | None, int] | None = None
        self._aired: dict[str, None] = {}
        """Track ids, with the one that aired last at the end."""
        self._has_new_airing = False
        self._selected: tuple[object, TrackSelection] | None = None
        self._selected_s = self._reread_s = -math.inf
        self._awaited = 0, math.inf
        """The time of a track that the index on disk lacks, and since when it has lacked it."""

    @property
    def is_behind(self) -> bool:
        """Whether the index on disk has lacked some of the catalog's tracks for a long time."""
        return time.monotonic() - self._awaited[1] > COLD_SEARCH.behind_after_s

    def note_aired(self, track_ids: Iterable[str]) -> None:
        for track_id in track_ids if self._selected else ():
            self._aired.pop(track_id, None)
            self._aired[track_id], self._has_new_airing = None, True

    async def prepare(self) -> None:
        """Make an index to start with. One that is behind will do, as catching up may take long."""
        await _attempt(lambda: self._update_whole(is_starting=True))
        self.track_count = self._size.track_count
        await _attempt(self._update_hot)

    def count_indexed(self) -> int:
        """Count the tracks by the index alone, for when the catalog cannot be read."""
        with suppress(StorageError):
            self._note_searched(folder := IndexFolder.searched(self._config().data_dir))
            self.track_count = folder.open().track_count + self.cold_track_count
        return self.track_count

    async def run(self) -> None:
        """Update the two indexes independently, since a merge of the whole one can take long."""
        async with asyncio.TaskGroup() as tasks:
            for step in self._update_whole, self._update_hot, self._check_cold_files:
                tasks.create_task(_repeat(step))

    async def _count(self) -> None:
        if (revision := await self._catalog.revision()) != self._revision:
            self._revision, self._size = revision, await self._catalog.lengths.total()
        if self._shards is not None:
            likely_bytes = self._size.duration_s * HOT.typical_bytes_per_s
            self._shards.is_sharing = likely_bytes > self._limit_bytes()

    async def _update_whole(self, is_starting: bool = False) -> None:
        await self._count()
        count = self._size.track_count
        selection = self._shards.selection(count) if self._shards else TrackSelection()
        await self._indexer.catch_up(
            selection,
            resumes_merge=not is_starting,
            reads_large_files=not (is_starting or self.cold_track_count),
            wait_s=0,
        )
        self.track_count = count

    async def _check_cold_files(self) -> None:
        """Look for damage in the index on disk, so slowly that its searches are not delayed."""
        if self.cold_track_count and (whole := self._indexer.folder.listing()):
            reads_per_s = COLD_SEARCH.share_for_checks * self._config().index.reads_per_s
            bytes_per_s = reads_per_s * INDEXING.bytes_per_read
            await self._indexer.checker.check_slowly(whole.segments, bytes_per_s)

    async def _update_hot(self) -> None:
        if (whole := self._indexer.folder.listing()) is None:
            return
        if whole.shards is None and whole.size_bytes <= self._limit_bytes():
            await self.hot.remove()
            self._selected, self._aired, self._reread_s = None, {}, -math.inf
            self._awaited = 0, math.inf
            self._note_searched(self._indexer.folder)
            return
        if whole.newest_ms >= self._awaited[0]:
            self._awaited = 0, math.inf
            if (newest_ms := await self._catalog.newest_ms()) > whole.newest_ms:
                self._awaited = newest_ms, time.monotonic()
        warning, selection = self.hot.warning, await self._hot_selection(whole)
        if self.hot.warning and not warning:
            log.warning("%s", self.hot.warning)
        await self.hot.catch_up(selection, wait_s=0)
        await self.hot.keep_in_memory()
        self._note_searched(self.hot.folder)

    def _note_searched(self, folder: IndexFolder) -> None:
        listing = folder.listing() or IndexListing()
        self.memory_bytes = listing.size_bytes
        self.cold_track_count = listing.hot.cold_track_count if listing.hot else 0
        if self.cold_track_count:
            self.has_had_cold_tracks.set()

    async def _hot_selection(self, whole: IndexListing) -> TrackSelection:
        """Choose the hot tracks again if anything has changed, at a limited rate for airings."""
        now_s = time.monotonic()
        if now_s - self._reread_s > COLD_SEARCH.reread_interval_s:
            latest = await self._log.plays.latest_tracks(HOT.recent_plays)
            self._aired, self._has_new_airing = dict.fromkeys(reversed(latest)), True
            self._reread_s = now_s
        newest_ms = int(min(whole.newest_ms, self._shards.newest_ms if self._shards else math.inf))
        basis = await self._catalog.revision(), self._limit_bytes(), newest_ms
        is_due = (
            self._has_new_airing and now_s - self._selected_s > COLD_SEARCH.promotion_interval_s
        )
        if self._selected is None or self._selected[0] != basis or is_due:
            self._has_new_airing, self._selected_s = False, now_s
            aired_ids = list(reversed(self._aired))
            self._selected = basis, await self.hot.select(basis[1], aired_ids, newest_ms)
        return self._selected[1]

    def _limit_bytes(self) -> int:
        memory_mb = self._config().index.memory_mb
        if self._limit is None or self._limit[0] != memory_mb:
            self._limit = memory_mb, memory_limit_bytes(memory_mb)
        return self._limit[1]


async def _repeat(step: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(DAEMON.index_interval_s)
        if not await _attempt(step):
            await asyncio.sleep(DAEMON.index_retry_s)


async def _attempt(step: Callable[[], Awaitable[None]]) -> bool:
    """Run a step, and return False if it failed. Another process's update is no failure."""
    try:
        with suppress(LockedError):
            await step()
    except StorageError as error:
        log.error("the index cannot be brought up to date: %s", error)
        return False
    return True
