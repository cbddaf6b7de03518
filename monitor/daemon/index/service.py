"""Assembles the daemon's work on the index: updating it, sharing it, and searching it on disk."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from monitor.config.model import Config
from monitor.daemon.index.deferred import DeferredSearcher
from monitor.daemon.index.searcher import ColdSearcher
from monitor.daemon.index.shards import ShardClient, ShardKeeper
from monitor.daemon.index.updater import IndexUpdater
from monitor.daemon.membership import Membership
from monitor.daemon.messages import ColdReply
from monitor.daemon.settings import COLD_SEARCH, DEFERRED_SEARCH
from monitor.jobs.shard_search import ColdAnswer, encode_answers, queries_in
from monitor.recognition.index.cold import ColdQuery
from monitor.store.catalog.selection import SHARD_COUNT
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.events import Event
from monitor.store.plays.log import PlayLog

_AIRED_EVENTS = "play.started", "play.corrected"


class IndexService:
    """Keeps the search index current, and answers queries for the part that is not in memory."""

    def __init__(
        self,
        catalog: CatalogStore,
        play_log: PlayLog,
        config: Callable[[], Config],
        membership: Membership | None,
    ) -> None:
        self.shards = ShardKeeper(membership, config, self._can_search) if membership else None
        self.updater = IndexUpdater(catalog, play_log, config, self.shards)
        self.searcher = ColdSearcher(config)
        self.deferred = DeferredSearcher(
            *(play_log, config, lambda: membership.id if membership else ""),
            partial(self._search, is_urgent=False),
            self.updater.note_aired,
        )
        self._client = ShardClient(self.shards) if self.shards else None
        self._answering: set[asyncio.Task[None]] = set()

    @property
    def unheld_shard_count(self) -> int:
        return self.shards.unheld_count if self.shards else 0

    @property
    def is_sharing(self) -> bool:
        return self.shards is not None and self.shards.is_sharing

    @property
    def not_ready_cause(self) -> str | None:
        if self.updater.cold_track_count and not self.searcher.has_started:
            return "the search of the index on disk is starting"
        if count := self.unheld_shard_count:
            return f"no node holds {count} of the index's {SHARD_COUNT} shards"
        return None

    def answer_worker(
        self, queries: Mapping[int, ColdQuery], reply: Callable[[ColdReply], None]
    ) -> None:
        """Reply to each query soon, if only to say that it was not searched."""

        async def answer(number: int, query: ColdQuery) -> None:
            reply(ColdReply(number, await self._search(query, is_urgent=True)))

        for number, query in queries.items():
            self._answering.add(task := asyncio.create_task(answer(number, query)))
            task.add_done_callback(self._answering.discard)

    async def answer_node(self, request: Mapping[str, Any]) -> bytes:
        """Search this node's shards for another's queries, and leave time for the way back."""
        wait_s, is_urgent = request["wait_s"] - COLD_SEARCH.return_s, request["is_urgent"]
        searches = (self._search_own(query, wait_s, is_urgent) for query in queries_in(request))
        return encode_answers(await asyncio.gather(*searches))

    def note_events(self, events: Sequence[Event]) -> None:
        self.updater.note_aired(it.data["track"] for it in events if it.type in _AIRED_EVENTS)

    async def run_searches(self) -> None:
        """Answer queries until cancelled. This needs no database."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.searcher.run())
                if self._client:
                    tasks.create_task(self._client.run())
                await self.updater.has_had_cold_tracks.wait()
                self.searcher.start()
        finally:
            for task in self._answering:
                task.cancel()

    async def run_updates(self) -> None:
        """Update the index and search what was skipped, until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.updater.run())
            tasks.create_task(self.deferred.run(self._can_search_all))
            if self.shards:
                tasks.create_task(self.shards.run())

    def _can_search(self) -> bool:
        return not (self.searcher.is_failing or self.updater.is_behind)

    def _can_search_all(self) -> bool:
        return not self.unheld_shard_count if self.is_sharing else self._can_search()

    async def _search_own(self, query: ColdQuery, wait_s: float, is_urgent: bool) -> ColdAnswer:
        answer = await self.searcher.search(query, wait_s, is_urgent=is_urgent)
        return ColdAnswer(answer.tracks) if self.updater.is_behind else answer

    async def _search(self, query: ColdQuery, *, is_urgent: bool) -> ColdAnswer:
        wait_s = COLD_SEARCH.wait_s if is_urgent else DEFERRED_SEARCH.wait_s
        own = self._search_own(query, wait_s, is_urgent)
        if self._client is None:
            return await own
        return ColdAnswer.joined(
            *await asyncio.gather(own, self._client.search(query, is_urgent=is_urgent))
        )
