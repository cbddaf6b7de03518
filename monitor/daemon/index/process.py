"""The child process that searches the index on disk, so that a slow disk delays nothing else."""

import asyncio
from contextlib import suppress
from pathlib import Path

from monitor.base.errors import StorageError
from monitor.daemon.children import run_as_child
from monitor.daemon.messages import encode, receive
from monitor.jobs.shard_search import ColdAnswer
from monitor.recognition.index.cold import ColdQuery
from monitor.recognition.index.index import Index
from monitor.recognition.matching.cold_search import search_cold
from monitor.recognition.matching.warm_up import warm_matching, warm_search
from monitor.store.catalog.cold_files import ReadCount
from monitor.store.catalog.index_folder import IndexFolder, IndexListing
from monitor.store.catalog.selection import ALL_SHARDS


class _ColdIndex:
    """Searches whichever files the index's folder lists at the time."""

    def __init__(self, data_dir: Path) -> None:
        self._folder, self._count = IndexFolder(data_dir), ReadCount()
        self._version: object = None
        self._index, self._shards = Index(), frozenset[int]()

    def search(self, query: ColdQuery) -> tuple[ColdAnswer, ReadCount, str]:
        """Return the answer, what it took to read, and the cause if the disk failed."""
        self._count.reads = self._count.size_bytes = 0
        try:
            self._refresh()
            answer, failure = ColdAnswer(search_cold(self._index, query), self._shards), ""
        except StorageError as error:
            answer, failure = ColdAnswer(), str(error)
        return answer, self._count, failure

    def _refresh(self) -> None:
        while (version := self._folder.listing_version()) != self._version:
            shards = (self._folder.listing() or IndexListing()).shards
            self._index = self._folder.open_cold(self._count)
            self._shards = ALL_SHARDS if shards is None else frozenset(shards)
            self._version = version


async def _serve(queries: asyncio.StreamReader, answers: asyncio.StreamWriter) -> None:
    warm_search()
    warm_matching()
    index, reply = _ColdIndex(await receive(queries) or Path()), object()
    with suppress(ConnectionError):  # the main process has died
        while True:
            answers.write(encode(reply))  # the first says that it is ready
            await answers.drain()
            if (query := await receive(queries)) is None:
                return
            reply = index.search(query)


if __name__ == "__main__":
    run_as_child(_serve)
