"""Runs this node's part in sharing the index on disk: its shards, and its queries to others."""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import suppress

from monitor.base.errors import StorageError
from monitor.config.model import Config
from monitor.daemon.membership import Membership
from monitor.daemon.settings import COLD_SEARCH, DEFERRED_SEARCH, MEMBERSHIP
from monitor.jobs.shard_search import ColdAnswer, search_holders
from monitor.recognition.index.cold import ColdQuery
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.catalog.selection import ALL_SHARDS, SHARD_COUNT, TrackSelection
from monitor.store.cluster.settings import SHARDS
from monitor.store.cluster.shards import ShardHolder, shards_for, unheld_shards

log = logging.getLogger(__name__)

_Waiting = dict[asyncio.Future[ColdAnswer], ColdQuery]


class ShardKeeper:
    """Tells the cluster which shards this node has, and works out which it should have."""

    def __init__(
        self, membership: Membership, config: Callable[[], Config], can_search: Callable[[], bool]
    ) -> None:
        self.is_sharing = False
        """Whether the catalog is too large for this node's memory, so that it takes shards."""
        self.holders: list[ShardHolder] = []
        self.membership, self._config, self._can_search = membership, config, can_search
        self._folder = IndexFolder(config().data_dir)
        self._published: object = None

    @property
    def own(self) -> frozenset[int]:
        return next((it.shards for it in self.holders if self._is_own(it)), frozenset())

    @property
    def others(self) -> list[ShardHolder]:
        return [holder for holder in self.holders if not self._is_own(holder)]

    @property
    def unheld_count(self) -> int:
        return len(unheld_shards(self.holders)) if self.is_sharing else 0

    @property
    def newest_ms(self) -> float:
        """The epoch time up to which every shard that is held has its tracks."""
        held = (it.newest_ms for it in self.holders if it.node.is_alive and it.shards)
        return min(held, default=math.inf) if self.is_sharing else math.inf

    def selection(self, track_count: int) -> TrackSelection:
        """Return the tracks to have on disk next. Shards are added some at a time."""
        if not self.is_sharing:
            return TrackSelection()
        wanted = held = self._on_disk()[0]
        # After an outage of the database, the other nodes only seem to be gone.
        if self.membership.is_connected and any(map(self._is_own, self.holders)):
            due = shards_for(self.membership.id, held, self.holders, self._config().index.copies)
            unheld, most = unheld_shards(self.holders), SHARDS.tracks_per_step * SHARD_COUNT
            new = sorted(due - held, key=lambda shard: (shard not in unheld, shard))
            wanted = (held & due).union(new[: max(most // max(track_count, 1), 1)])
        return TrackSelection(None if wanted == ALL_SHARDS else wanted)

    async def run(self) -> None:
        while True:
            with suppress(StorageError):  # the membership reports it
                await self._step()
            await asyncio.sleep(MEMBERSHIP.heartbeat_s)

    async def _step(self) -> None:
        table, node = self.membership.store.shards, self.membership.id
        offered = self._on_disk() if self._can_search() else (frozenset[int](), 0)
        state = node, offered if self.is_sharing else None
        if state != self._published:
            await (table.publish(node, *state[1]) if state[1] else table.withdraw(node))
            self._published = state
        self.holders = await table.holders() if self.is_sharing else []

    def _on_disk(self) -> tuple[frozenset[int], int]:
        """Return the shards in the index's folder, and the time of their newest track."""
        if (listing := self._folder.listing()) is None:
            return frozenset(), 0
        shards = ALL_SHARDS if listing.shards is None else frozenset(listing.shards)
        return shards, listing.newest_ms

    def _is_own(self, holder: ShardHolder) -> bool:
        return holder.node.id == self.membership.id


class ShardClient:
    """Sends queries to the nodes that hold the other shards, many in one request."""

    def __init__(self, keeper: ShardKeeper) -> None:
        self._keeper = keeper
        self._waiting: dict[bool, _Waiting] = {True: {}, False: {}}
        """By whether they are urgent."""
        self._has_work = asyncio.Event()

    async def search(self, query: ColdQuery, *, is_urgent: bool) -> ColdAnswer:
        """Return what the shards that this node lacks have for a query, as far as they answer."""
        if not self._keeper.is_sharing or self._keeper.own == ALL_SHARDS:
            return ColdAnswer()
        answer: asyncio.Future[ColdAnswer] = asyncio.get_running_loop().create_future()
        self._waiting[is_urgent][answer] = query
        self._has_work.set()
        return await answer

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            while True:
                await self._has_work.wait()
                await asyncio.sleep(COLD_SEARCH.gathering_s)
                self._has_work.clear()
                waiting, self._waiting = self._waiting, {True: {}, False: {}}
                for is_urgent, some in waiting.items():
                    tasks.create_task(self._ask(some, is_urgent))

    async def _ask(self, waiting: _Waiting, is_urgent: bool) -> None:
        keeper, answers = self._keeper, [ColdAnswer()] * len(waiting)
        try:
            answers = await search_holders(
                *(keeper.membership.store, keeper.others, list(waiting.values())),
                ALL_SHARDS - keeper.own,
                SHARDS.answer_s if is_urgent else DEFERRED_SEARCH.wait_s,
                is_urgent=is_urgent,
            )
        except StorageError:  # the archive is searched when the database is back
            pass
        except Exception:  # no answer of another node may stop this one
            log.exception("other nodes' shards cannot be searched")
        for future, answer in zip(waiting, answers, strict=True):
            if not future.done():
                future.set_result(answer)
