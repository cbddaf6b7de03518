"""A versioned SQLite database. Its users keep to plain SQL, so another driver can serve them."""

from __future__ import annotations

import asyncio
import re
import sqlite3
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path

import aiosqlite

from monitor.errors import StorageError
from monitor.storage.files import make_folder
from monitor.storage.locks import locked

Row = sqlite3.Row
Values = Sequence[object]
Migrations = Sequence[Sequence[str]]
"""Entry n holds the statements that take a database from version n to n + 1. Only ever append."""

WAIT_S = 15.0
_MOST_WORDS = 10
_CAUSES = {
    "SQLITE_FULL": "the disk is full",
    "SQLITE_BUSY": "another program keeps it locked",
    "SQLITE_NOTADB": "it is not a database, or is damaged; restore it from a backup",
    "SQLITE_CORRUPT": "it is damaged; restore it from a backup",
}


class Database:
    def __init__(self, path: Path, connection: aiosqlite.Connection, wait_s: float) -> None:
        self.path = path
        self._connection = connection
        self._wait_s = wait_s
        self._turn = asyncio.Lock()
        self._is_on_disk = True

    @classmethod
    @asynccontextmanager
    async def open(
        cls, path: Path, migrations: Migrations, *, create: bool, wait_s: float = WAIT_S
    ) -> AsyncIterator[Database]:
        """Without `create`, a missing database reads as an empty one and leaves no trace."""
        is_on_disk = create or await asyncio.to_thread(_exists, path)
        if create:
            make_folder(path.parent)
        with _plain_errors(path):
            connection = await aiosqlite.connect(
                path if is_on_disk else ":memory:", isolation_level=None, timeout=wait_s
            )
        try:
            connection.row_factory = Row
            database = cls(path, connection, wait_s)
            database._is_on_disk = is_on_disk
            await database._prepare(migrations)
            yield database
        finally:
            await connection.close()

    async def fetch(self, sql: str, values: Values = ()) -> list[Row]:
        with _plain_errors(self.path):
            return list(await self._connection.execute_fetchall(sql, values))

    async def execute(self, sql: str, values: Values = ()) -> None:
        await self.fetch(sql, values)

    async def execute_many(self, sql: str, rows: Iterable[Values]) -> None:
        with _plain_errors(self.path):
            await self._connection.executemany(sql, rows)

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[None]:
        """Every write goes in one. It is on disk when the block ends."""
        async with self._sole_writer():
            try:
                await self.execute("BEGIN IMMEDIATE")
                yield
                await self.execute("COMMIT")
            except BaseException:
                with suppress(StorageError):  # a full disk has rolled it back already
                    await self.execute("ROLLBACK")
                raise

    async def copy_to(self, path: Path) -> None:
        """A consistent copy, which holds up no writer."""
        await self.execute("VACUUM INTO ?", [str(path)])

    @asynccontextmanager
    async def _sole_writer(self) -> AsyncIterator[None]:
        # SQLite's own lock does not cover the checkpoint after a commit. Before 3.51.3, a
        # checkpoint that races with another connection's write can damage the file.
        async with self._turn, AsyncExitStack() as stack:
            if self._is_on_disk:
                refusal = f"cannot write {self.path}: {_CAUSES['SQLITE_BUSY']}"
                lock = locked(self.path.with_suffix(".lock"), self._wait_s, refusal)
                await stack.enter_async_context(lock)
            yield

    async def _prepare(self, migrations: Migrations) -> None:
        version = await self._version(migrations)
        await self.execute("PRAGMA synchronous = FULL")
        await self._connection.create_function("casefold", 1, str.casefold, deterministic=True)
        if (await self.fetch("PRAGMA journal_mode"))[0][0] != "wal":
            async with self._sole_writer():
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
        if version > len(migrations):
            raise StorageError(
                f"{self.path} was written by a newer release (format {version}; this one reads up "
                f"to {len(migrations)}). It is untouched: upgrade broadcast-monitor to use it"
            )
        return version


def marks(count: int) -> str:
    """Placeholders for that many values."""
    return ", ".join("?" * count)


def containing(text: str, columns: Sequence[str]) -> tuple[str, list[str]]:
    """A condition that each word is somewhere in the columns, in any case, and its values."""
    searched = " || ' ' || ".join(columns)
    conditions, patterns = ["1 = 1"], []
    for word in text.casefold().split()[:_MOST_WORDS]:
        fold = "LOWER" if word.isascii() else "casefold"  # SQL's own is quick, but only for ASCII
        conditions.append(f"{fold}({searched}) LIKE ? ESCAPE '!'")
        patterns.append("%" + re.sub("[!%_]", r"!\g<0>", word) + "%")
    return " AND ".join(conditions), patterns


def upsert(table: str, columns: Sequence[str], key: Sequence[str]) -> str:
    updates = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in key)
    return (
        f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks(len(columns))}) "
        f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET {updates}"
    )


def _exists(path: Path) -> bool:
    try:
        path.stat()
    except FileNotFoundError:
        return False
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from error
    return True


@contextmanager
def _plain_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        cause = _CAUSES.get(getattr(error, "sqlite_errorname", ""), str(error))
        raise StorageError(f"cannot use {path}: {cause}") from error
