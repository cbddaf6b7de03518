"""CSV is written by column. These tests hold that to the rules for one cell and one row."""

import asyncio
import csv
import io
import subprocess
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from subprocess import PIPE
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.config.model import Config
from monitor.reports import plays_csv
from monitor.reports.filters import Filters
from monitor.reports.formats.cells import as_escaped_text
from monitor.reports.formats.csv_text import csv_bytes
from monitor.reports.formats.local_times import LocalTimes
from monitor.reports.plays import COLUMNS, play_row, plays_report
from monitor.reports.scope import HIDDEN_TRACK, ReportScope
from monitor.reports.settings import EXPORTS
from monitor.reports.table import Table, paged
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import iso, to_ms
from monitor.store.plays.selection import VisibleTracks
from tests.support.commands import MONITOR, run, write_config
from tests.support.records import at, play

TEXTS = st.text('a ,"\r\n\t\x00\x1b\x85\xa0=-+@\uff1dé', max_size=3)
NUMBERS = st.sampled_from([0, 0.0, -0.0, 1, 1.0, -2.5, 1e-7])
OTHERS = st.sampled_from([None, True, False, (), ("=a", "b,c"), ((1, 2),), ((1.0, 2.0),), {}])
COLUMN = st.one_of(
    st.lists(cells, min_size=3, max_size=3)
    for cells in (TEXTS, NUMBERS, OTHERS, TEXTS | NUMBERS | OTHERS)
)


def written_by_cell(columns, rows):
    text = io.StringIO()
    lines = [columns, *([row[name] for name in columns] for row in rows)]
    csv.writer(text).writerows(map(as_escaped_text, line) for line in lines)
    return text.getvalue().encode()


async def written(table):
    return b"".join([chunk async for chunk in csv_bytes(table)])


@given(st.lists(COLUMN, min_size=1, max_size=3))
@example([["", "a", ""]])
@example([["a", "", "\xa0=1"], [1, True, 1.0]])
@example([[0.0, -0.0, 2.5]])
@settings(max_examples=400)
async def test_columns_are_written_as_their_cells_would_be(columns):
    names = ["a", "=b", "c,d"][: len(columns)]
    rows = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    assert await written(Table("t", names, paged(rows))) == written_by_cell(names, rows)


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Zurich", "2026-03-29T01:00"),
        ("America/St_Johns", "2026-11-01T04:30"),
        ("Australia/Lord_Howe", "2026-10-03T15:30"),
        ("Africa/Monrovia", "1972-01-07T00:44:30"),  # from an offset that has seconds
    ],
)
def test_a_column_of_times_is_written_as_each_would_be_across_a_clock_change(zone, change):
    steps_ms = [*range(-4_000_000, 4_000_000, 997), 0, -1, 59_999, 60_000, 899_999, 900_000]
    times = LocalTimes([to_ms(at(change)) + it for it in steps_ms], ZoneInfo(zone))
    assert len({it.utcoffset() for it in times}) == 2
    assert times.texts() == [iso(it) for it in times]


@pytest.mark.parametrize("visible", [None, VisibleTracks([], ["alpha"])])
async def test_the_plays_report_has_the_row_of_each_play(location, visible):
    first = at("2026-10-25T00:50")
    # There are three pages, which end among plays that start together.
    plays = [play(first + timedelta(milliseconds=801 * (n // 3))) for n in range(4100)]
    plays[1] = replace(plays[1], title='=a,"b"', on_connect=True, loudness_lufs=-14.5)
    plays[2] = replace(plays[2], alternatives=("x", "y"), altered_at=((1.0, 2.5),))
    plays[3] = replace(plays[3], track="learned-0123456789")
    plays[4] = play(first, kind="show", length_s=300)
    async with PlayLog.open(location) as log, log.transaction():
        await log.plays.put(plays)
    config = Config(data_dir=location.data_dir, database=location.database_url)
    filters = Filters(timezone="Europe/Zurich", visible=visible)
    async with ReportScope.open(config, filters) as scope:
        logged = await scope.log.plays.page(scope.selection, limit=5000)
        rows = [play_row(it, scope.zone) for it in await scope.without_hidden_ids(logged)]
        assert await (await plays_report(scope)).all_rows() == rows
        assert await written(await plays_report(scope)) == written_by_cell(COLUMNS, rows)
    assert len(rows) == len(plays) - bool(visible)
    assert {row["within"] for row in rows} == {"", plays[4].id}
    assert {row["alternatives"] for row in rows} == {(), (HIDDEN_TRACK,) if visible else ("x", "y")}


@pytest.mark.parametrize(
    "filters", [Filters(), Filters(stations=["two"], start="2025-06-01T00:02", kinds=["ad"])]
)
async def test_a_long_report_is_the_same_when_processes_share_it(location, monkeypatch, filters):
    monkeypatch.setattr(plays_csv, "core_count", lambda: 2)
    monkeypatch.setattr(plays_csv, "EXPORTS", replace(plays_csv.EXPORTS, part_rows=7))
    # Several start in the same millisecond, so that a part's end falls among them.
    plays = [
        play(at("2025-06-01") + timedelta(minutes=n // 6), f"t{n}", station, kind=kind)
        for n, (station, kind) in enumerate([("one", "song"), ("two", "ad"), ("two", "song")] * 40)
    ]
    async with PlayLog.open(location) as log, log.transaction():
        await log.plays.put([*plays, play("2025-06-01T00:05", status="void")])
        for station in "one", "two":
            await log.history.add_station(station)
    config = Config(data_dir=location.data_dir, database=location.database_url)
    async with ReportScope.open(config, filters) as scope:
        whole = await written(await plays_report(scope))
        chunks = [it async for it in plays_csv.plays_csv_bytes(scope, await plays_report(scope))]
    assert len(chunks) > 6
    assert b"".join(chunks) == whole
    assert whole.count(b"\r\n") == 1 + (36 if filters.kinds else 120)


async def test_a_restricted_users_long_report_hides_other_tracks_too(location, monkeypatch):
    monkeypatch.setattr(plays_csv, "core_count", lambda: 2)
    monkeypatch.setattr(plays_csv, "EXPORTS", replace(plays_csv.EXPORTS, part_rows=2))
    starts = [at("2025-06-01") + timedelta(minutes=5 * n) for n in range(20)]
    async with PlayLog.open(location) as log, log.transaction():
        await log.plays.put([play(it, "own", alternatives=("secret",)) for it in starts])
    config = Config(data_dir=location.data_dir, database=location.database_url)
    async with ReportScope.open(config, Filters(visible=VisibleTracks([], ["own"]))) as scope:
        chunks = [it async for it in plays_csv.plays_csv_bytes(scope, await plays_report(scope))]
    assert b"".join(chunks).count(HIDDEN_TRACK.encode()) == len(starts)


@pytest.mark.long
def test_the_command_writes_every_play_of_a_report_that_processes_share(location):
    first, count = at("2025-06-01"), EXPORTS.part_rows * EXPORTS.least_parts + 1
    plays = [play(first + timedelta(minutes=n), title="=Déjà vu") for n in range(count)]

    async def fill():
        async with PlayLog.open(location) as log, log.transaction():
            await log.plays.put(plays)

    asyncio.run(fill())
    top = f'database = "{location.database_url}"' if location.database_url else ""
    report = "report", "plays", "--config", write_config({}, top), "--format", "csv"

    printed = run(*report).out
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert [row["id"] for row in rows] == [it.id for it in plays]
    assert {row["title"] for row in rows} == {"'=Déjà vu"}

    run(*report, "--output", "plays.csv")
    assert Path("plays.csv").read_bytes().decode("utf-8-sig") == printed

    # As with `| head -1`. The error output ends only when every process has.
    with subprocess.Popen([*MONITOR, *report], stdout=PIPE, stderr=PIPE) as command:
        assert command.stdout.readline().decode() == printed.splitlines(keepends=True)[0]
        command.stdout.close()
        assert command.stderr.read() == b""
