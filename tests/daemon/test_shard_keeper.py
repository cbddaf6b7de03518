"""What a node tells the cluster about the shards on its disk."""

import asyncio
from pathlib import Path
from types import SimpleNamespace

import pytest

from monitor.config.model import Config
from monitor.daemon.index.shards import ShardKeeper
from monitor.store.catalog.selection import ALL_SHARDS, SHARD_COUNT
from monitor.store.cluster.store import ClusterStore
from monitor.store.database.location import DataLocation


async def unheld_count_becomes(keeper, count):
    async with asyncio.timeout(60):
        while not keeper.holders or keeper.unheld_count != count:  # noqa: ASYNC110
            await asyncio.sleep(0.05)


@pytest.mark.usefixtures("cold_data")
async def test_a_node_offers_no_shards_while_it_cannot_search_them(postgres):
    config, disk = Config(data_dir=Path("data")), SimpleNamespace(works=True)
    async with ClusterStore.open(DataLocation(Path("data"), postgres.new_database())) as store:
        await store.nodes.register("a", "run", "a")
        await store.nodes.heartbeat("a", "run", capacity=1, lease_s=600)
        keeper = ShardKeeper(
            SimpleNamespace(id="a", store=store), lambda: config, lambda: disk.works
        )
        keeper.is_sharing = True
        running = asyncio.create_task(keeper.run())
        for disk.works, offered in (True, ALL_SHARDS), (False, set()), (True, ALL_SHARDS):
            await unheld_count_becomes(keeper, SHARD_COUNT - len(offered))
            assert [it.shards for it in await store.shards.holders()] == [offered]
        running.cancel()
        await asyncio.wait([running])
