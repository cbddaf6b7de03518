"""Background tasks that keep the index up to date and remove old events and levels."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from monitor.base.errors import StorageError
from monitor.daemon.settings import DAEMON
from monitor.store.catalog.indexer import Indexer
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.locks import LockedError
from monitor.store.plays.log import PlayLog

log = logging.getLogger(__name__)


class IndexUpdater:
    """Watches the catalog of tracks for changes, and updates the search index to match."""

    def __init__(self, catalog: CatalogStore, data_dir: Path) -> None:
        self.track_count = 0
        self._catalog = catalog
        self._indexer = Indexer(catalog, data_dir)
        self._revision: str | None = None

    async def prepare(self) -> None:
        """Make an index to start with. One that is behind will do, as catching up may take long."""
        try:
            await self._count()
            await self._indexer.catch_up(wait_s=0)
        except StorageError as error:
            if not isinstance(error, LockedError):
                log.error("the index cannot be brought up to date: %s", error)

    def count_indexed(self) -> int:
        """Count the tracks by the index alone, for when the catalog cannot be read."""
        with suppress(StorageError):
            self.track_count = self._indexer.folder.open().track_count
        return self.track_count

    async def run(self) -> None:
        while True:
            await asyncio.sleep(DAEMON.index_interval_s)
            try:
                await self._indexer.catch_up(thorough=True, wait_s=0)
                await self._count()
            except LockedError:  # another process is updating it
                continue
            except StorageError as error:
                log.error("the index cannot be brought up to date: %s", error)
                await asyncio.sleep(DAEMON.index_retry_s)

    async def _count(self) -> None:
        if (revision := await self._catalog.revision()) != self._revision:
            self._revision, self.track_count = revision, await self._catalog.count()


async def expire_old_rows(play_log: PlayLog, is_leader: Callable[[], bool]) -> None:
    while True:
        await asyncio.sleep(DAEMON.event_expiry_interval_s)
        if not is_leader():
            continue
        try:
            async with play_log.transaction(exclusive=False):
                await play_log.loudness.expire(now_ms := round(time.time() * 1000))
                if given_up := await play_log.events.expire(now_ms):
                    log.warning("gave up %d webhook deliveries after a week of trying", given_up)
        except StorageError as error:
            log.warning("old events and levels cannot be removed: %s", error)
