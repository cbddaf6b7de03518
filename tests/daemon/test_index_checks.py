"""How the daemon looks for damage in an index that is too large for its memory."""

import asyncio
from dataclasses import replace

import pytest

from monitor.config.model import Config
from monitor.daemon.index.updater import IndexUpdater
from monitor.store.catalog import segment_checks
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.catalog.settings import INDEXING
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays.log import PlayLog
from tests.support.connections import until

PART_BYTES = 4096


async def test_a_damaged_file_is_found_at_a_tenth_of_the_budget_and_rebuilt(cold_data, monkeypatch):
    all_large = replace(INDEXING, quick_check_bytes=0, bytes_per_check=PART_BYTES)
    monkeypatch.setattr(segment_checks, "INDEXING", all_large)
    pauses_s, sleep, folder = [], asyncio.sleep, IndexFolder(cold_data)
    monkeypatch.setattr(asyncio, "sleep", lambda it: sleep(pauses_s.append(it) or min(it, 0.05)))
    damaged = max(folder.listing().segments, key=lambda entry: entry.size_bytes)
    content = bytearray((folder.path / damaged.name).read_bytes())
    content[len(content) // 2] ^= 0xFF
    (folder.path / damaged.name).write_bytes(content)

    config = Config(data_dir=cold_data, index={"memory_mb": 0, "reads_per_s": 100})
    async with CatalogStore.open(config.location) as store, PlayLog.open(config.location) as log:
        updater = IndexUpdater(store, log, lambda: config, None)
        await updater.prepare()
        async with asyncio.timeout(120), asyncio.TaskGroup() as tasks:
            running = tasks.create_task(updater.run())
            await until(lambda: damaged not in folder.listing().segments)
            running.cancel()
    assert folder.open().find("green") is not None
    pause_s = pytest.approx(PART_BYTES / (10 * INDEXING.bytes_per_read))
    assert pauses_s.count(pause_s) >= damaged.size_bytes // PART_BYTES - 1 > 10
