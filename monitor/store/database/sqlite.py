"""The SQLite driver: one file for each store."""

from __future__ import annotations

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path

import aiosqlite

from monitor.base.errors import StorageError
from monitor.base.text import search_key
from monitor.store.database.database import Database, Migrations, Row, Values, check_version
from monitor.store.database.files import make_folder
from monitor.store.database.locks import locked
from monitor.store.database.settings import DEFAULT_TIMEOUTS, FAIL_FAST_TIMEOUTS

# RHEL 9 ships this version. It lacks RETURNING, so only PostgreSQL-specific SQL may use that.
_OLDEST_VERSION = (3, 34)
_CAUSES = {
    "SQLITE_FULL": "the disk is full",
    "SQLITE_BUSY": "another program keeps it locked",
    "SQLITE_NOTADB": "it is not a database, or is damaged; restore it from a backup",
    "SQLITE_CORRUPT": "it is damaged; restore it from a backup",
}


class SqliteDatabase(Database):
    """A Database in one SQLite file, in WAL mode, with one writer at a time across processes."""

    def __init__(self, path: Path, connection: aiosqlite.Connection, wait_s: float) -> None:
        self.path = path
        self._connection = connection
        self._wait_s = wait_s
        self._lock = asyncio.Lock()
        self._is_on_disk = True

    @classmethod
    @asynccontextmanager
    async def open(
        cls, path: Path, migrations: Migrations, create: bool, fails_fast: bool = False
    ) -> AsyncIterator[SqliteDatabase]:
        """Open and migrate the file. Without `create`, a missing one is an empty one in memory."""
        _require_version()
        wait_s = (FAIL_FAST_TIMEOUTS if fails_fast else DEFAULT_TIMEOUTS).lock_wait_s
        is_on_disk = create or await asyncio.to_thread(_exists, path)
        if create:
            make_folder(path.parent)
        with _as_storage_errors(path):
            connection = await aiosqlite.connect(
                _uri(path) if is_on_disk else ":memory:",
                isolation_level=None,
                timeout=wait_s,
                uri=True,
            )
        try:
            connection.row_factory = sqlite3.Row
            database = cls(path, connection, wait_s)
            database._is_on_disk = is_on_disk
            await database._prepare(migrations)
            yield database
        finally:
            await connection.close()

    async def fetch(self, sql: str, values: Values = ()) -> list[Row]:
        with _as_storage_errors(self.path):
            return list(await self._connection.execute_fetchall(sql, values))

    async def execute_many(self, sql: str, rows: Iterable[Values]) -> None:
        if listed := list(rows):  # a call costs two switches of thread
            with _as_storage_errors(self.path):
                await self._connection.executemany(sql, listed)

    @asynccontextmanager
    async def transaction(self, *, exclusive: bool = True) -> AsyncIterator[None]:
        async with self._write_lock():
            try:
                await self.execute("BEGIN IMMEDIATE")
                yield
                await self.execute("COMMIT")
            except BaseException:
                with suppress(StorageError):  # a full disk has rolled it back already
                    await self.execute("ROLLBACK")
                raise

    async def attach(self, other: Database) -> bool:
        if not (isinstance(other, SqliteDatabase) and other._is_on_disk):
            return False
        # Read-only, or this store's transactions would take the other's write lock too.
        await self.execute("ATTACH ? AS other", [f"{_uri(other.path)}?mode=ro"])
        return True

    async def lock_until_commit(self, name: str) -> None:
        """Do nothing, since an SQLite transaction already excludes all other writers."""

    def unindexed(self, column: str) -> str:
        return f"+{column}"

    async def copy_to(self, path: Path) -> None:
        """Write a consistent copy to `path`, without blocking writers."""
        await self.execute("VACUUM INTO ?", [str(path)])

    @asynccontextmanager
    async def _write_lock(self) -> AsyncIterator[None]:
        # SQLite's own lock does not cover the checkpoint after a commit. Before 3.51.3, a
        # checkpoint that races with another connection's write can damage the file.
        async with self._lock, AsyncExitStack() as stack:
            if self._is_on_disk:
                refusal = f"cannot write {self.path}: {_CAUSES['SQLITE_BUSY']}"
                lock = locked(self.path.with_suffix(".lock"), self._wait_s, refusal)
                await stack.enter_async_context(lock)
            yield

    async def _prepare(self, migrations: Migrations) -> None:
        version = await self._version(migrations)
        await self.execute("PRAGMA synchronous = FULL")
        await self._connection.create_function("search_key", 1, search_key, deterministic=True)
        if (await self.fetch("PRAGMA journal_mode"))[0][0] != "wal":
            async with self._write_lock():
                await self.execute("PRAGMA journal_mode = WAL")
        if version == len(migrations):
            return
        async with self.transaction():
            for statements in migrations[await self._version(migrations) :]:
                for statement in statements:
                    await self.execute(statement)
            await self.execute(f"PRAGMA user_version = {len(migrations)}")

    async def _version(self, migrations: Migrations) -> int:
        version: int = (await self.fetch("PRAGMA user_version"))[0][0]
        return check_version(str(self.path), version, migrations)


def _require_version() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        found, needed = (
            ".".join(map(str, it)) for it in (sqlite3.sqlite_version_info, _OLDEST_VERSION)
        )
        raise StorageError(f"this Python has SQLite {found}, and {needed} or later is needed")


def _uri(path: Path) -> str:
    return path.absolute().as_uri()


def _exists(path: Path) -> bool:
    try:
        path.stat()
    except FileNotFoundError:
        return False
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from error
    return True


@contextmanager
def _as_storage_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        cause = _CAUSES.get(getattr(error, "sqlite_errorname", ""), str(error))
        raise StorageError(f"cannot use {path}: {cause}") from error
