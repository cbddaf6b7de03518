"""The interface that both database drivers implement, and helpers that build portable SQL."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Protocol

from monitor.base.errors import NewerFormatError
from monitor.base.text import search_key
from monitor.store.database.settings import QUERIES

Values = Sequence[object]
Migrations = Sequence[Sequence[str]]
"""Entry n holds the statements that take a database from version n to n + 1. Only ever append."""


class Row(Protocol):
    """A result row, which can be unpacked, or indexed by position or column name."""

    def __getitem__(self, key: int | str, /) -> Any: ...

    def __iter__(self) -> Iterator[Any]: ...


class Database(ABC):
    """The interface of a SQL connection, which is the same for SQLite and PostgreSQL.

    Placeholders are question marks, and the SQL function `search_key` does what the Python one
    does. Every failure is a StorageError that names its cause.
    """

    is_shared = False
    """Whether other machines use it too."""

    @abstractmethod
    async def fetch(self, sql: str, values: Values = ()) -> list[Row]: ...

    async def execute(self, sql: str, values: Values = ()) -> None:
        await self.fetch(sql, values)

    async def fetch_in(self, sql: str, listed: Values, values: Values = ()) -> list[Row]:
        """Run `sql` with `IN (listed)` appended, in several statements if the list is long.

        `sql` must end in a column name. `values` fill its own placeholders.
        """
        rows = []
        for page in _pages(listed):
            rows += await self.fetch(f"{sql} IN ({placeholders(len(page))})", [*values, *page])
        return rows

    async def fetch_for_each(
        self, sql: str, names: Sequence[str], values: Values = ()
    ) -> list[Row]:
        """Run `sql` with these names as the table `wanted (name)`, in parts if they are many."""
        rows = []
        for page in _pages(names):
            wanted = f"WITH wanted (name) AS (VALUES {', '.join(['(?)'] * len(page))})"
            rows += await self.fetch(f"{wanted} {sql}", [*page, *values])
        return rows

    @abstractmethod
    async def execute_many(self, sql: str, rows: Iterable[Values]) -> None: ...

    @abstractmethod
    def transaction(self, *, exclusive: bool = True) -> AbstractAsyncContextManager[None]:
        """Return a context in which writes are atomic. They are on disk when it ends.

        If `exclusive`, no other writer of this store runs meanwhile. Pass False only when writing
        rows that no other writer touches.
        """

    @abstractmethod
    async def lock_until_commit(self, name: str) -> None:
        """Take the named lock, blocking other transactions that want it until this one ends."""

    async def append(
        self, table: str, columns: Sequence[str], rows: Sequence[Values], then_sql: str
    ) -> None:
        """Insert auto-numbered rows that must become visible in order, and then run `then_sql`.

        Both may be deferred until the commit. No other writer's rows come between them.
        """
        sql = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({placeholders(len(columns))})"
        await self.execute_many(sql, rows)
        await self.execute(then_sql)

    @abstractmethod
    async def attach(self, other: "Database") -> bool:
        """Let queries read another store's tables too. Returns False if it has none on disk."""

    @abstractmethod
    def unindexed(self, column: str) -> str:
        """Return the column as an expression that stops the planner scanning an index to sort."""


def _pages(values: Values) -> Iterator[Values]:
    size = QUERIES.most_listed_values
    return (values[first : first + size] for first in range(0, len(values), size))


def check_version(where: str, version: int, migrations: Migrations) -> int:
    """Return `version`, or raise NewerFormatError if it is beyond the known migrations."""
    if version > len(migrations):
        raise NewerFormatError(
            f"{where} was written by a newer release (format {version}; this one reads up "
            f"to {len(migrations)}). It is untouched: upgrade broadcast-monitor to use it"
        )
    return version


def placeholders(count: int) -> str:
    """Return `count` placeholders, separated by commas."""
    return ", ".join("?" * count)


def containing(text: str, columns: Sequence[str]) -> tuple[str, list[str]]:
    """Return an SQL condition, and its values, that finds every word of `text` in the columns.

    Case and accents are ignored.
    """
    searched = " || ' ' || ".join(columns)
    conditions, patterns = ["1 = 1"], []
    for word in text.split()[: QUERIES.most_search_words]:
        conditions.append(f"search_key({searched}) LIKE ? ESCAPE '!'")
        patterns.append("%" + re.sub("[!%_]", r"!\g<0>", search_key(word)) + "%")
    return " AND ".join(conditions), patterns


def upsert(table: str, columns: Sequence[str], key: Sequence[str]) -> str:
    """Return an INSERT statement that updates the existing row with the same `key`."""
    updates = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in key)
    return (
        f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({placeholders(len(columns))}) "
        f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET {updates}"
    )
