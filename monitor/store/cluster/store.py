"""Opens the cluster's tables on a connection of their own."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from monitor.store.cluster.leases import LeaseTable
from monitor.store.cluster.nodes import NodeTable
from monitor.store.cluster.remote_jobs import RemoteJobTable
from monitor.store.cluster.schema import MIGRATIONS, STORE
from monitor.store.cluster.shards import ShardTable
from monitor.store.database.database import Database
from monitor.store.database.location import DataLocation


class ClusterStore:
    """The cluster's tables: its machines, their stations and shards, and the jobs between them."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.nodes = NodeTable(database)
        self.leases = LeaseTable(database)
        self.shards = ShardTable(database)
        self.remote_jobs = RemoteJobTable(database)

    @classmethod
    @asynccontextmanager
    async def open(
        cls, location: DataLocation, *, fails_fast: bool = False
    ) -> AsyncIterator[ClusterStore | None]:
        """Yield the store, or None if the installation has no PostgreSQL database."""
        if location.database_url is None:
            yield None
            return
        async with location.open(STORE, MIGRATIONS, create=True, fails_fast=fails_fast) as database:
            yield cls(database)
