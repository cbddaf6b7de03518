"""Shows in the play log: which plays they hold, and how they share their airtime."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, strategies

from monitor.store.database.location import DataLocation
from monitor.store.plays import corrections
from monitor.store.plays.corrections import Correction
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.writing import merge_into_log
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.shows import WITHIN_SQL, with_shows
from tests.support.hearings import MONITOR_ORIGINS, MergingLog, hearing, moment
from tests.support.records import play


@pytest.fixture
async def log(location):
    async with PlayLog.open(location) as opened:
        yield MergingLog(opened)


def aired(name, start_s, end_s, kind="song", **fields):
    return play(moment(start_s), name, length_s=end_s - start_s, kind=kind, id=name, **fields)


async def holders(log):
    return {it.id: it.within for it in await log.rows()}


@pytest.mark.parametrize("origin", MONITOR_ORIGINS)
@pytest.mark.parametrize("step", [1, -1])
async def test_a_show_holds_most_of_a_play_whichever_is_logged_first(log, origin, step):
    plays = [
        aired("before", -100, 20),
        aired("first", -5, 200),
        aired("elsewhere", 300, 400, station="two"),
        aired("last", 900, 1020),
        aired("mix", 0, 1000, "show"),
    ]
    events = [it for heard in plays[::step] for it in (await log.merge(heard, origin)).events]
    expected = {"before": "", "first": "mix", "elsewhere": "", "last": "mix", "mix": ""}
    assert await holders(log) == expected
    assert {it.data["id"]: it.data["within"] for it in events} == expected
    assert [it async for it in log.log.changes.since(None)] == []


async def test_a_song_that_starts_while_the_show_is_on_air_is_announced_within_it(log):
    await log.merge(aired("mix", 0, 400, "show", status="playing", track_duration_s=900), "live")
    result = await log.merge(aired("song", 399, 404, status="playing"), "live")
    assert [it.data["within"] for it in result.events] == ["mix"]


async def test_a_final_play_is_announced_again_when_a_new_show_grows_to_hold_it(log):
    await log.merge(aired("song", 0, 200), "live")
    on_air = {"kind": "show", "status": "playing", "track_duration_s": 900}
    await log.merge(aired("mix", 190, 400, track_start_s=190, **on_air), "live")
    result = await log.merge(aired("mix", 0, 402, **on_air), "live")
    assert [(it.type, it.data["id"], it.data["within"]) for it in result.events] == [
        ("play.corrected", "song", "mix")
    ]


async def test_a_void_or_a_correction_of_the_show_releases_its_plays(log):
    for heard in aired("mix", 0, 900, "show"), aired("one", 0, 200), aired("two", 700, 900):
        await log.merge(heard, "live")
    await corrections.correct(log.log, "mix", Correction(end=moment(600)), "r")
    assert await holders(log) == {"mix": "", "one": "mix", "two": ""}
    await corrections.void(log.log, "mix", "r")
    assert await holders(log) == {"one": "", "two": ""}
    latest = {it.data["id"]: it.data["within"] for it in await log.log.events.after(0)}
    assert latest == {"mix": "", "one": "", "two": ""}


@pytest.mark.parametrize("origin", ["scan", "backfill"])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("is_decided", [False, True])
async def test_a_show_and_a_song_with_the_same_edges_both_stand(log, origin, step, is_decided):
    first, second = [aired("mix", 0, 400.5, "show"), aired("epic", 0, 400)][::step]
    await log.merge(first, "scan")
    if is_decided:
        await corrections.correct(log.log, first.id, Correction(start=moment(0.1)), "r")
    async with log.log.transaction():
        await merge_into_log(log.log, [replace(hearing(second, origin), disproved_ids=[first.id])])
    assert await holders(log) == {"mix": "", "epic": "mix"}


async def test_each_second_of_a_show_counts_once_in_every_grouping(log):
    await log.log.plays.put(
        [
            aired("mix", 0, 2000, "show", artist="DJ"),
            aired("one", -10, 300, artist="DJ"),
            aired("two", 280, 500),
            aired("spot", 1000, 1030, "ad"),
            aired("withdrawn", 1200, 1300, status="void"),
            aired("other", 0, 100, station="two"),
        ]
    )

    async def airtime(by, **filters):
        totals = await log.log.totals.by([by], PlaySelection(**filters))
        return {it.key[0]: round(it.airtime_s, 3) for it in totals}

    assert await airtime("station") == {"one": 2010, "two": 100}
    assert await airtime("kind", stations=["one"]) == {"show": 1470, "song": 510, "ad": 30}
    assert await airtime("artist", stations=["one"]) == {"DJ": 1760, "": 250}
    assert await airtime("track", kinds=["show"]) == {"mix": 2000}
    halves = await airtime("station", end=moment(900)), await airtime("station", start=moment(900))
    assert [it["one"] for it in halves] == [1980, 30]
    slots = sorted(await log.log.totals.by_slot(PlaySelection(["one"])))
    assert [(it.plays, round(it.airtime_s)) for it in slots] == [
        (1, 290),
        (2, 620),
        (1, 900),
        (0, 200),
    ]


_PLAYS = strategies.lists(
    strategies.tuples(
        strategies.integers(0, 40),
        strategies.integers(1, 40),
        strategies.sampled_from(["song", "show"]),
        strategies.sampled_from(["ended", "playing", "void"]),
        strategies.sampled_from(["one", "two"]),
    ),
    max_size=12,
)


@given(_PLAYS)
async def test_the_log_and_a_scan_agree_on_which_show_holds_a_play(drawn):
    plays = [
        aired(f"play-{n:02}", start_s, start_s + length_s, kind, status=status, station=station)
        for n, (start_s, length_s, kind, status, station) in enumerate(drawn)
    ]
    async with PlayLog.open(DataLocation(Path("data"))) as log, log.transaction():
        await log.database.execute("DELETE FROM plays")
        await log.plays.put(plays)
        assert await log.plays.with_logged_shows(plays) == with_shows(plays)


async def test_finding_the_show_reads_only_the_index_of_shows():
    async with PlayLog.open(DataLocation(Path("data"))) as log:
        plan = await log.database.fetch(f"EXPLAIN QUERY PLAN SELECT {WITHIN_SQL} FROM plays")
    assert any("USING INDEX plays_of_shows" in row[3] for row in plan)
