"""Tests of migrations, transactions and errors in both database drivers."""

import asyncio
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from monitor.base.errors import StorageError
from monitor.store.catalog import schema as catalog_schema
from monitor.store.catalog.store import CatalogStore
from monitor.store.database import postgres as driver
from monitor.store.database.location import DataLocation
from monitor.store.database.settings import FAIL_FAST_TIMEOUTS
from monitor.store.plays import schema
from monitor.store.plays.events import Event
from monitor.store.plays.log import PlayLog
from tests.support.commands import rows, run
from tests.support.postgres import PASSWORD

FIRST = ["CREATE TABLE counter (value BIGINT NOT NULL)", "INSERT INTO counter VALUES (0)"]
SECOND = ["ALTER TABLE counter ADD COLUMN note TEXT NOT NULL DEFAULT 'new'"]


def opened(location, *migrations):
    return location.open("test", migrations or [FIRST], create=True, fails_fast=False)


async def test_concurrent_connections_migrate_once_and_write_one_at_a_time(location):
    async def count_up():
        async with opened(location) as database, database.transaction():
            ((value,),) = await database.fetch("SELECT value FROM counter")
            await asyncio.sleep(0.02)
            await database.execute("UPDATE counter SET value = ?", [value + 1])

    await asyncio.gather(*(count_up() for _ in range(6)))
    async with opened(location, FIRST, SECOND) as database:
        assert [tuple(row) for row in await database.fetch("SELECT * FROM counter")] == [(6, "new")]
    with pytest.raises(StorageError, match="newer release"):
        async with opened(location):
            pass


async def test_a_daemons_migration_may_take_longer_than_its_other_statements(postgres, monkeypatch):
    monkeypatch.setattr(driver, "FAIL_FAST_TIMEOUTS", replace(FAIL_FAST_TIMEOUTS, statement_s=2))
    location, slow = DataLocation(Path(), postgres.new_database()), "SELECT pg_sleep(2.5)"
    async with location.open("test", [[*FIRST, slow]], create=True, fails_fast=True) as database:
        assert len(await database.fetch("SELECT * FROM counter")) == 1
        with pytest.raises(StorageError):
            await database.fetch(slow)


async def test_a_transaction_that_loses_its_connection_fails_whole_and_the_next_works(postgres):
    url = postgres.new_database()
    async with opened(DataLocation(Path(), url)) as database:
        with pytest.raises(StorageError):
            async with database.transaction():
                await database.execute("UPDATE counter SET value = 1")
                ((pid,),) = await database.fetch("SELECT pg_backend_pid()")
                postgres.sql(f"SELECT pg_terminate_backend({pid}, 10000)", url)
                with pytest.raises(StorageError):
                    await database.execute("UPDATE counter SET value = 2")
                await database.execute("UPDATE counter SET value = 3")
        assert tuple((await database.fetch("SELECT value FROM counter"))[0]) == (0,)


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        (PASSWORD, "hunter3", 1, "password authentication failed"),
        ("/none", "/none", 1, '"none" does not exist'),
        ("postgresql:", "mysql:", 2, "must be like postgresql://"),
        (PASSWORD, "1/hunter", 2, "%2F"),
        (PASSWORD, "a@hunter:b", 2, "%40"),
        ("/none", "/none&password=hunter", 2, "options"),
        ("/none", "/none?password=a&hunter", 2, "options"),
        ("@127.0.0.1:", "", 2, "each host"),
        ("/none", "99/none", 2, "each host"),
        ("/none", ",/none", 2, "each host"),
        ("/none", "/none?sslmode=never", 1, "sslmode"),
    ],
)
def test_the_error_for_a_wrong_url_names_the_cause_but_not_the_password(
    postgres, monkeypatch, old, new, status, words
):
    monkeypatch.setenv("MONITOR_DATABASE", postgres.url("none").replace(old, new))
    error = run("report", "plays", status=status).err
    assert (words in error, "hunter" in error) == (True, False), error


async def test_a_database_that_cannot_hold_all_text_is_refused_with_the_remedy(postgres):
    postgres.sql(
        "CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0", postgres.url("postgres")
    )
    with pytest.raises(StorageError, match="createdb --encoding=UTF8"):
        async with opened(DataLocation(Path(), postgres.url("latin"))):
            pass


async def test_files_in_the_first_format_keep_their_rows_when_migrated():
    rows = {
        "catalog": "INSERT INTO tracks VALUES ('a',1,'a','ad','A','','','','','','{}',30,'',77)",
        "plays": "INSERT INTO spans VALUES ('s', 'one', 'listening', '', 1, 2, NULL)",
    }
    for name, migrations in ("catalog", catalog_schema.MIGRATIONS), ("plays", schema.MIGRATIONS):
        with closing(sqlite3.connect(f"{name}.db")) as old:
            old.executescript(";".join([*migrations[0], rows[name], "PRAGMA user_version = 1"]))
    async with (
        CatalogStore.open(DataLocation(Path())) as catalog,
        PlayLog.open(DataLocation(Path())) as log,
    ):
        assert ([it.title for it in await catalog.all()], await catalog.newest_ms()) == (["A"], 77)
        assert [(it.id, it.node) for it in await log.history.spans("one", 0, 9)] == [("s", "")]


async def test_a_removed_tracks_label_finds_its_plays_after_a_migration():
    details = "'Title', '', 'Gone', '', '', '', 0, 1, 1, 1, 1, 1, 1, 'live', '[]', 0"
    row = f"INSERT INTO plays VALUES (1, 2, 'one', 'a', 'ended', 'song', 1, 'p', {details})"
    with closing(sqlite3.connect("plays.db")) as old:
        old.executescript(";".join([*schema.MIGRATIONS[0], row, "PRAGMA user_version = 1"]))
    assert [it["id"] for it in rows("report", "plays", "--label", "gone", "--data", ".")] == ["p"]


async def test_a_writer_that_stalls_before_its_commit_does_not_block_other_writers_events(postgres):
    location, words = (
        DataLocation(Path(), postgres.new_database()),
        ['it\'s \\ "quoted"; é\0', "second"],
    )
    async with PlayLog.open(location) as slow, PlayLog.open(location, fails_fast=True) as quick:
        async with slow.transaction(exclusive=False):
            await slow.events.add(*(Event("station.up", {"cause": it}) for it in words))
            async with quick.transaction(exclusive=False):
                quick.add_events([Event("station.up", {"cause": "quick"})])
        assert [it.data["cause"] for it in await quick.events.after(0)] == ["quick", *words]


async def test_an_sqlite_that_is_too_old_is_refused_with_the_version_needed(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    with pytest.raises(StorageError, match=r"SQLite 3\.26\.0, and 3\.34 or later is needed"):
        async with opened(DataLocation(Path())):
            pass
