"""The merge policy's rules, through `merge_into_log` and from every origin."""

from dataclasses import replace

import pytest

from monitor.store.catalog.track import Track
from monitor.store.plays import corrections
from monitor.store.plays.corrections import Correction
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.hearing import Hearing
from monitor.store.plays.merge.placements import Placements
from monitor.store.plays.merge.writing import merge_into_log
from tests.support.hearings import (
    MONITOR_ORIGINS,
    MergingLog,
    assert_consistent,
    edges_s,
    hearing,
    moment,
    part,
)
from tests.support.records import span

from_every_origin = pytest.mark.parametrize("origin", MONITOR_ORIGINS)


@pytest.fixture
async def log(location):
    async with PlayLog.open(location) as opened:
        yield MergingLog(opened)


@from_every_origin
async def test_a_missed_start_is_restored_and_the_change_is_recorded(log, origin):
    late = await log.merge(part(90, (90, 200)), "scan")
    await log.merge(part(0, (0, 200)), origin)
    (row,) = await log.rows(includes_void=True)
    assert (row.id, edges_s(row), row.coverage) == (late.row_id, (0, 200), 1)
    assert [it.kind for it in await log.log.changes.of(row.id)] == ["corrected"]


async def test_a_new_play_is_prolonged_without_events_until_its_track_changes(log):
    await log.merge(part(2, (2, 6), id="a-1", status="playing"), "live")
    prolonged = await log.merge(part(0, (0, 8), id="a-1", status="playing"), "live")
    assert (prolonged.written, prolonged.events) == ([], [])
    assert [edges_s(row) for row in await log.rows()] == [(0, 8)]
    renamed = await log.merge(part(0, (0, 9), track="remix", id="a-1", status="playing"), "live")
    assert [(it.type, it.data["track"]) for it in renamed.events] == [("play.corrected", "remix")]


@from_every_origin
async def test_joining_to_an_interrupted_row_leaves_it_consistent(log, origin):
    await log.merge(part(50, (50, 100)), "live")
    await log.merge(part(0, (0, 150)), origin)
    (row,) = await log.rows()
    assert (edges_s(row), row.status) == ((0, 150), "interrupted")
    assert_consistent(row)


@from_every_origin
@pytest.mark.parametrize(
    "correction",
    [Correction(Track("cover", duration_s=200)), Correction(None, moment(90_000), moment(90_100))],
    ids=["another track", "another day"],
)
async def test_a_corrected_play_is_not_logged_again(log, origin, correction):
    first = await log.merge(part(0, (0, 100)), "live")
    corrected = await corrections.correct(log.log, first.row_id, correction, "by the studio's log")
    for again in part(0, (0, 200)), part(150, (150, 200)):
        assert (await log.merge(again, origin)).row_id == first.row_id
    assert await log.rows(includes_void=True) == [corrected]


@from_every_origin
async def test_a_third_track_is_not_logged_beside_the_one_that_an_operator_chose(log, origin):
    first = await log.merge(part(0, (0, 30), 30, "north"), "live")
    choice = Correction(Track("south", duration_s=30))
    corrected = await corrections.correct(log.log, first.row_id, choice, "by ear")
    await log.merge(part(0, (0, 30), 30, "east"), origin)
    assert await log.rows() == [corrected]


@pytest.mark.parametrize("origin", ["live", "other node"])
@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize(
    "fields",
    [{"status": "playing"}, {}, {"status": "ended"}, {"status": "void"}, {"track": "remix"}],
    ids=str,
)
@pytest.mark.parametrize("reach_s", [150, 200])
async def test_a_node_that_returns_with_stale_data_shortens_nothing(
    log, origin, is_restarted, fields, reach_s
):
    await log.merge(part(0, (0, 30), id="a-1", status="playing"), "live")
    await MergingLog(log.log).merge(part(40, (40, reach_s), id="b-1"), "live")
    if is_restarted:
        log.placements = Placements()
    log.placements.take_off_air(["one"])
    await log.merge(part(0, (0, 35), id="a-1", **fields), origin)
    (row,) = await log.rows()
    assert (row.id, row.track, edges_s(row)) == ("a-1", "song", (0, reach_s))


@pytest.mark.parametrize("origin", ["other node", "scan", "backfill"])
async def test_an_addition_is_a_change_if_that_time_had_been_heard_already(log, origin):
    async with log.log.transaction():
        await log.log.history.put([span("2026-11-05T10:00", "2026-11-05T10:05")])
    results = [await log.merge(part(start_s, (0, 200)), origin) for start_s in (0, 300)]
    changes = [await log.log.changes.of(result.row_id) for result in results]
    assert [[change.kind for change in it] for it in changes] == [["added"], []]


@pytest.mark.parametrize("origin", ["other node", "scan", "backfill"])
async def test_a_hearing_waits_while_its_row_is_on_air(log, origin):
    await log.merge(on_air := part(90, (90, 120), status="playing"), "live")
    assert (await log.merge(part(0, (0, 100)), origin)).must_wait
    assert await log.rows() == [on_air]


async def test_a_whole_recording_leaves_one_row_of_an_airing_that_was_logged_in_two(log):
    halves = [part(0, (0, 80), status="ended"), part(120, (120, 200))]
    async with log.log.transaction():
        await log.log.plays.put(halves)
    await log.merge(part(0, (0, 200)), "scan")
    rows = await log.rows(includes_void=True)
    assert [(it.status, *edges_s(it)) for it in rows] == [("ended", 0, 200), ("void", 120, 200)]


@pytest.mark.parametrize(
    "first_updates",
    [
        [{"track": "ad"}, {"track": "ad", "alternatives": ("song",)}],
        [{"track_start_s": 0, "track_end_s": 5, "start": moment(200), "end": moment(205)}],
    ],
    ids=["as another track", "at another time"],
)
async def test_a_live_play_that_proves_to_be_an_earlier_rows_airing_joins_it(log, first_updates):
    earlier = await log.merge(part(0, (0, 22)), "live")
    rest = part(25, (25, 200))
    for fields in first_updates:
        update = replace(rest, status="playing", **fields)
        async with log.log.transaction():
            await merge_into_log(log.log, [Hearing(update, "live", stream="b")], log.placements)
    assert len(await log.rows()) == 2
    async with log.log.transaction():
        await merge_into_log(log.log, [Hearing(rest, "live", stream="b")], log.placements)
    assert [(it.id, edges_s(it)) for it in await log.rows()] == [(earlier.row_id, (0, 200))]


async def test_a_row_under_a_tracks_former_id_is_extended_and_keeps_that_id(log):
    await log.merge(part(90, (90, 200), track="old"), "live")
    whole = hearing(part(0, (0, 200), track="new"), "scan")
    async with log.log.transaction():
        await merge_into_log(log.log, [whole], renamed={"old": "new"})
    assert [(it.track, *edges_s(it)) for it in await log.rows()] == [("old", 0, 200)]


async def test_a_correction_from_another_process_holds_after_a_rollback(log, location):
    first = await log.merge(part(0, (0, 100)), "live")
    with pytest.raises(RuntimeError):
        async with log.log.transaction():
            await log.log.write(replace(part(0, (0, 90)), id=first.row_id), "rolled back")
            await log.log.changes.operator_versions("one")
            raise RuntimeError
    async with PlayLog.open(location) as other:
        await corrections.void(other, first.row_id, "a rehearsal")
    await log.merge(part(0, (0, 200)), "scan")
    assert await log.rows() == []


@pytest.mark.parametrize("origin", ["live", "other node"])
@pytest.mark.parametrize(
    ("last", "tracks"),
    [
        (part(0, (0, 15), 15, "south"), ["south"]),
        (part(1.5, (0, 30), 30, "south"), ["south"]),
        (part(0, (0, 14), 30, "north", status="void"), []),
    ],
    ids=["a cut-down", "another ad", "void"],
)
async def test_a_plays_last_update_corrects_its_row_after_a_restart(log, origin, last, tracks):
    await log.merge(part(0, (0, 16), 30, "north", id="a-1", status="playing"), "live")
    log.placements = Placements()
    await log.merge(replace(last, id="a-1"), origin)
    assert [row.track for row in await log.rows()] == tracks


async def test_a_play_that_was_voided_on_air_is_restored_as_interrupted(log):
    first = await log.merge(part(0, (0, 40), status="playing"), "live")
    await corrections.void(log.log, first.row_id, "by mistake")
    restored = await corrections.correct(log.log, first.row_id, Correction(), "it did air")
    assert restored.status == "interrupted"


async def test_a_play_that_is_corrected_to_a_cut_down_covers_it(log):
    first = await log.merge(part(0, (30, 60), 60), "live")
    choice = Correction(Track("cut-down", duration_s=30))
    assert (await corrections.correct(log.log, first.row_id, choice, "by ear")).coverage == 1
