"""Which of the catalog's tracks an index has: all, those of some shards, or the hot ones."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

from monitor.store.catalog.store import CatalogStore

SHARD_COUNT = 64
"""A track's shard is its serial modulo this. All nodes of a cluster must agree on it."""
ALL_SHARDS = frozenset(range(SHARD_COUNT))


@dataclass(frozen=True, slots=True)
class HotFacts:
    """What the index in memory records of its memory limit, and of the rest of the catalog."""

    memory_bytes: int
    catalog_length_s: float
    cold_track_count: int
    newest_cold_ms: int
    """The index on disk has every track that was added up to this epoch time."""


@dataclass(frozen=True)
class TrackSelection:
    """The tracks that a search index is to have. By default, it has the whole catalog."""

    shards: frozenset[int] | None = None
    hot_serials: frozenset[int] = frozenset()
    hot: HotFacts | None = None
    """Given for the hot index, which has just the `hot_serials`."""

    @cached_property
    def key(self) -> str:
        """Text that differs between selections. It is empty for the whole catalog."""
        if self.hot is not None:
            return f" {sum(self.hot_serials):x} {self.hot}"  # serials are random
        return "" if self.shards is None else f" {sorted(self.shards)}"

    async def serials(self, store: CatalogStore) -> Set[int]:
        if self.hot is not None:
            return self.hot_serials
        serials = await store.serials()
        if self.shards is None:
            return serials
        return {serial for serial in serials if serial % SHARD_COUNT in self.shards}
