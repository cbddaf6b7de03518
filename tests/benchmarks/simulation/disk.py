"""Real files and real SQLite, with virtual dates, a disk that fills, and places to be killed at."""

import asyncio
import os
import resource
import sqlite3
import time
from collections.abc import Callable
from types import SimpleNamespace
from unittest.mock import patch

from monitor.store.archive.block_store import BlockStore
from tests.benchmarks.simulation.clock import sleep_until
from tests.benchmarks.simulation.faults import Faults, KillPoint

_DISK_BYTES = 100 * 10**9

OnPoint = Callable[[KillPoint], None]


def install_disk(faults: Faults, on_point: OnPoint) -> None:
    fsync, append = os.fsync, BlockStore.append

    def disk_usage(_path):
        is_full = faults.full_disk_at(time.monotonic())
        return SimpleNamespace(total=_DISK_BYTES, free=0 if is_full else _DISK_BYTES // 2)

    def dated_fsync(descriptor):
        os.utime(descriptor, (time.time(), time.time()))
        on_point("file")
        fsync(descriptor)

    def dated_append(store, blocks):
        """Retention goes by when a file was written."""
        blocks = list(blocks)
        try:
            append(store, blocks)
        finally:
            for path in {store._path_of(block.station, block.start_ms) for block in blocks}:
                if path.exists():
                    os.utime(path, (time.time(), time.time()))

    async def connect(*arguments, **options):
        return _Connection(sqlite3.connect(*arguments, **options), on_point)

    patch("shutil.disk_usage", disk_usage).start()
    patch("os.fsync", dated_fsync).start()
    patch.object(BlockStore, "append", dated_append).start()
    patch("aiosqlite.connect", connect).start()
    _limit_writes(faults)


async def keep_filling_disk(faults: Faults) -> None:
    for full_disk in faults.full_disks:
        for edge_s in full_disk.start_s, full_disk.end_s:
            if edge_s > time.monotonic():
                await sleep_until(edge_s)
                _limit_writes(faults)


def _limit_writes(faults: Faults) -> None:
    """Have the kernel refuse this process's writes while the disk is full, SQLite's included."""
    _, hard_bytes = resource.getrlimit(resource.RLIMIT_FSIZE)
    full_disk = faults.full_disk_at(time.monotonic())
    soft_bytes = full_disk.room_bytes if full_disk else hard_bytes
    resource.setrlimit(resource.RLIMIT_FSIZE, (soft_bytes, hard_bytes))


class _Connection:
    """An aiosqlite connection without the thread, whose timing no seed would decide."""

    def __init__(self, connection: sqlite3.Connection, on_point: OnPoint) -> None:
        self._connection, self._on_point = connection, on_point

    @property
    def row_factory(self):
        return self._connection.row_factory

    @row_factory.setter
    def row_factory(self, factory) -> None:
        self._connection.row_factory = factory

    async def execute_fetchall(self, sql, values):
        rows = self._connection.execute(sql, values).fetchall()
        await self._after_statement(sql)
        return rows

    async def executemany(self, sql, rows) -> None:
        self._connection.executemany(sql, rows)
        await self._after_statement(sql)

    async def create_function(self, *arguments, **options) -> None:
        self._connection.create_function(*arguments, **options)

    async def close(self) -> None:
        self._connection.close()

    async def _after_statement(self, sql: str) -> None:
        if self._connection.in_transaction:
            self._on_point("transaction")
        elif sql == "COMMIT":
            self._on_point("commit")
        await asyncio.sleep(0)  # other tasks run meanwhile, as they do beside the thread
