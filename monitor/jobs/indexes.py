"""Gives a job the catalog's index, whether that is whole, hot and cold, or shared by a cluster."""

from dataclasses import dataclass
from functools import partial

from monitor.jobs.shard_search import search_cluster
from monitor.recognition.index.index import Index
from monitor.recognition.matching.cold_search import search_cold
from monitor.store.catalog.cold_files import ReadCount
from monitor.store.catalog.hot_index import HotIndex, memory_limit_bytes
from monitor.store.catalog.index_folder import IndexFolder, IndexListing
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.segment_checks import CheckedFiles
from monitor.store.catalog.settings import HOT
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.location import DataLocation
from monitor.store.database.locks import DAEMON_LOCK_NAME, is_locked
from monitor.store.plays.log import PlayLog


@dataclass(frozen=True, slots=True)
class IndexOpener:
    """Opens the catalog's search index, in this process or in another."""

    location: DataLocation
    uses_hot: bool = False
    """Whether to keep only the hot index in memory. A node with only some shards always does."""
    warning: str | None = None

    def open(self, count: ReadCount | None = None, *, will_read_all: bool = False) -> Index:
        """Return an index through which every track can be found."""
        folder = IndexFolder(self.location.data_dir)
        is_sharded = _is_sharded(folder)
        if not (self.uses_hot or is_sharded):
            return folder.open(will_read_all=will_read_all)
        hot = IndexFolder(self.location.data_dir, is_hot=True).open(will_read_all=will_read_all)
        if hot.cold is not None:
            search = (
                partial(search_cluster, self.location)
                if is_sharded
                else partial(search_cold, folder.open_cold(count or ReadCount()))
            )
            hot.cold = hot.cold._replace(search=search)
        return hot


async def current_index(
    store: CatalogStore, location: DataLocation, checked: CheckedFiles | None = None
) -> Index:
    """Update the index, and return it for a search that is brief enough to need no memory limit."""
    return (await prepare_index(store, location, None, checked)).open()


async def local_index(store: CatalogStore, location: DataLocation) -> Index:
    """Return `current_index`, but without the songs that only other nodes could find."""
    index = await current_index(store, location)
    index.cold = None
    return index


async def prepare_index(
    store: CatalogStore,
    location: DataLocation,
    memory_bytes: int | None,
    checked: CheckedFiles | None = None,
) -> IndexOpener:
    """Update the index, and the hot one if the whole is over the limit or is not on this machine.

    While a daemon runs on the folder, its own limit decides what is hot.
    """
    indexer, hot = Indexer(store, location.data_dir, checked), HotIndex(store, location.data_dir)
    await indexer.catch_up()
    whole = indexer.folder.listing() or IndexListing()
    facts = (hot.folder.listing() or IndexListing()).hot
    is_sharded = whole.shards is not None
    if not is_sharded and (memory_bytes is None or whole.size_bytes <= memory_bytes):
        return IndexOpener(location)
    aired_ids: list[str] = []
    if memory_bytes is None or await is_locked(location.data_dir / DAEMON_LOCK_NAME):
        if facts is None and not is_sharded:
            return IndexOpener(location)
        memory_bytes = facts.memory_bytes if facts else memory_limit_bytes(None)
    else:
        async with PlayLog.open(location, create=False) as play_log:
            aired_ids = await play_log.plays.latest_tracks(HOT.recent_plays)
    await hot.catch_up(await hot.select(memory_bytes, aired_ids, whole.newest_ms))
    return IndexOpener(location, uses_hot=True, warning=hot.warning)


def _is_sharded(folder: IndexFolder) -> bool:
    return (listing := folder.listing()) is not None and listing.shards is not None
