from dataclasses import replace
from pathlib import Path

import pytest

from monitor.base.errors import NotFoundError
from monitor.jobs.backfill.search import bridged
from monitor.reports.changes import changes_report
from monitor.reports.filters import Filters
from monitor.reports.scope import ReportScope
from monitor.store.archive.block_store import Archive
from monitor.store.catalog.track import Track
from monitor.store.plays import corrections
from monitor.store.plays.play import to_ms
from tests.support.records import at, play, proof_of
from tests.support.sound import (
    ALPHA,
    BRAVO,
    IDENT,
    LONG,
    NORTH,
    SOUTH,
    cut,
    join,
    over,
    song,
    speech,
)

TALK = speech(1, 5)


@pytest.mark.smoke
async def test_a_late_track_is_found_once_and_a_second_run_searches_nothing(past):
    await past.add(alpha=ALPHA)
    await past.air(join(TALK, ALPHA, BRAVO, BRAVO, speech(2, 5)))
    assert (await past.backfill()).searched_hours == 0
    await past.add(bravo=BRAVO)
    assert [it.outcome for it in (await past.backfill()).findings] == ["added", "added"]
    assert await past.spans() == [("alpha", 5, 17), ("bravo", 17, 31), ("bravo", 31, 45)]
    plays = await past.plays()
    assert [it.source for it in plays] == ["scan", "backfill", "backfill"]
    assert (await past.backfill()).searched_hours == 0
    assert (await past.backfill("alpha", "bravo")).findings == []
    assert await past.plays() == plays


async def test_a_recording_that_is_saved_twice_is_archived_once(past):
    for _ in range(2):
        await past.air(join(TALK, ALPHA, TALK))
    await past.add(alpha=ALPHA)
    await past.backfill()
    assert await past.spans() == [("alpha", 5, 17)]


async def test_the_better_version_corrects_the_play_on_the_record(past):
    await past.add(north=NORTH)
    await past.air(join(TALK, SOUTH, speech(2, 5), NORTH, speech(3, 5)))
    wrong, right = await past.plays()
    await past.add(south=SOUTH)
    await past.backfill()
    assert await past.spans() == [("south", 5, 20), ("north", 25, 40)]
    assert [it.id for it in await past.plays()] == [wrong.id, right.id]
    (change,) = await past.log.changes.of(wrong.id)
    assert (change.before.track, change.after.track) == ("north", "south")
    assert "backfill" in change.reason


@pytest.mark.parametrize("is_replaced", [False, True])
@pytest.mark.parametrize("by_scan", [False, True])
async def test_the_parent_of_a_logged_cut_down_takes_its_row(past, is_replaced, by_scan):
    aired = join(TALK, cut(LONG, 0, 30), speech(2, 5))
    await past.add(short=cut(LONG, 5, 20))
    await past.air(aired)
    (wrong,) = await past.plays()
    await past.catalog.remove(["short"] * is_replaced)
    await past.add(whole=cut(LONG, 0, 30))
    await (past.air(aired) if by_scan else past.backfill())
    assert (await past.spans(), (await past.plays())[0].id) == ([("whole", 5, 35)], wrong.id)


async def test_a_misdated_recording_overrules_no_live_play(past):
    live = play("2026-11-05T10:00:08", "other", length_s=20)
    async with past.log.transaction():
        await past.log.plays.put([replace(live, source="live", confidence=0.99)])
    await past.add(long=LONG)
    await past.air(join(TALK, cut(LONG, 0, 30), speech(2, 5)))
    assert await past.spans() == [("long", 5, 35), ("other", 8, 28)]


async def test_a_faint_version_that_the_archive_no_longer_hears_gives_up_its_row(past):
    await past.add(other=song(80, 15))
    await past.air(join(TALK, SOUTH, speech(2, 5)))
    faint = play("2026-11-05T10:00:10", "other", length_s=10, track_start_s=5, track_duration_s=15)
    async with past.log.transaction():
        await past.log.plays.put([replace(faint, confidence=0.5)])
    await past.add(south=SOUTH)
    await past.backfill()
    assert (await past.spans(), (await past.plays())[0].id) == ([("south", 5, 20)], faint.id)


@pytest.mark.parametrize(("confidence", "lengths_s"), [(0.55, [35]), (0.99, [8, 13])])
def test_only_faint_parts_of_one_song_are_bridged(confidence, lengths_s):
    song_fields = {"track_duration_s": 300, "confidence": confidence}
    parts = [
        play("2026-11-05T10:00:00", length_s=8, track_start_s=40, **song_fields),
        play("2026-11-05T10:00:22", length_s=13, track_start_s=200, **song_fields),
    ]
    assert [it.duration_s for it in bridged(parts)] == lengths_s


async def test_a_play_just_after_the_last_hour_that_has_a_file_is_found(past):
    await past.air(join(speech(1, 8), IDENT, speech(2, 3)), start="2026-11-05T09:59:56")
    await past.add(ident=IDENT)
    await past.backfill(start_ms=to_ms(at("2026-11-05T10:00:00")))
    assert await past.spans() == [("ident", 4, 7)]


async def test_a_damaged_or_unreadable_file_is_named_and_the_rest_is_searched(past):
    await past.air(join(TALK, ALPHA, TALK))
    (file,) = Archive.under(past.config.data_dir).peaks.files()
    file.path.write_bytes(file.path.read_bytes() + b"torn")
    file.path.with_name("2026-11-05T02Z.peaks").mkdir()
    file.path.with_name("searched.json").mkdir()
    await past.add(alpha=ALPHA)
    result = await past.backfill()
    assert await past.spans() == [("alpha", 5, 17)]
    assert ["02Z.peaks: Is a directory" in it for it in result.failures] == [True]
    damage, marking = result.notes
    assert "4 bytes were not searched" in damage
    assert "searched again" in marking


@pytest.mark.parametrize("processes", [0, 2])
async def test_each_archived_hour_is_read_once(past, monkeypatch, processes):
    long = join(LONG, ALPHA, BRAVO)  # it runs on past the tail of the hour in which it starts
    await past.add(north=NORTH)
    await past.air(join(TALK, long, TALK), start="2026-11-05T09:59:45")
    await past.air(join(TALK, SOUTH, speech(2, 5)), start="2026-11-05T11:00:00")
    await past.air(join(TALK, SOUTH, speech(2, 5)), "two", start="2026-11-05T11:30:00")
    await past.add(long=long, south=SOUTH)
    files = Archive.under(past.config.data_dir).peaks.files()
    read_bytes, sizes_read = Path.read_bytes, {file.path: [] for file in files}

    def read_and_empty(path):
        """Leave nothing for a child process, whose reads cannot be counted here."""
        data = read_bytes(path)
        if path in sizes_read:
            sizes_read[path].append(len(data))
            path.write_bytes(b"")
        return data

    monkeypatch.setattr(Path, "read_bytes", read_and_empty)
    monkeypatch.setattr("monitor.jobs.backfill.job.processes_for", lambda *_: processes)
    result = await past.backfill()
    assert list(sizes_read.values()) == [[file.size_bytes] for file in files]
    assert (result.searched_hours, result.notes) == (4, [])
    assert [it.outcome for it in result.findings] == ["added", "corrected", "corrected"]
    assert await past.spans() == [("long", -10, 76), ("south", 3605, 3620), ("south", 5405, 5420)]


async def test_a_removed_track_that_aired_over_a_late_one_keeps_its_row(past):
    await past.add(ident=IDENT)
    await past.air(join(TALK, over(0.5 * cut(LONG, 0, 30), IDENT, 12), TALK))
    await past.catalog.remove(["ident"])
    await past.add(long=LONG)
    await past.backfill()
    assert await past.spans() == [("long", 5, 35), ("ident", 17, 20)]


async def test_a_track_that_airs_over_a_logged_one_displaces_nothing(past):
    await past.add(long=LONG)
    await past.air(join(TALK, over(0.5 * cut(LONG, 0, 30), IDENT, 12), TALK))
    await past.add(ident=IDENT)
    await past.backfill()
    assert await past.spans() == [("long", 5, 35), ("ident", 17, 20)]


@pytest.mark.parametrize("is_replaced", [False, True])
async def test_the_same_recording_under_another_id_doubles_nothing(past, is_replaced):
    await past.add(old=ALPHA)
    await past.air(join(TALK, ALPHA, TALK))
    await past.catalog.remove(["old"] * is_replaced)
    await past.add(new=0.5 * ALPHA)
    await past.backfill()
    (row,) = await past.plays()
    assert (row.track, row.alternatives) == (("new", ()) if is_replaced else ("old", ("new",)))


async def test_an_operators_decisions_stand(past):
    await past.add(north=NORTH, alpha=ALPHA, bravo=BRAVO)
    await past.air(join(TALK, SOUTH, speech(2, 5), ALPHA, speech(3, 5), BRAVO, TALK))
    ad, voided, renamed = await past.plays()
    await corrections.correct(
        past.log, ad.id, corrections.Correction(end=at("2026-11-05T10:00:21")), "x"
    )
    await corrections.void(past.log, voided.id, "a test")
    await corrections.correct(
        past.log, renamed.id, corrections.Correction(Track("cover", duration_s=14)), "x"
    )
    decided = await past.plays()
    await past.add(south=SOUTH)
    await past.backfill("south", "alpha", "bravo")
    assert await past.plays() == decided


async def test_a_play_that_crosses_an_hour_and_a_reconnect_is_one(past):
    long = join(LONG, ALPHA, BRAVO, NORTH)
    await past.air(join(TALK, cut(long, 0, 30)), start="2026-11-05T09:59:45")
    await past.air(join(cut(long, 34), TALK), start="2026-11-05T10:00:24")
    await past.add(long=long)
    await past.backfill()
    assert await past.spans() == [("long", -10, 91)]


async def test_a_part_of_the_archive_is_searched_and_the_rest_is_still_due(past):
    for station in "one", "two":
        await past.air(join(TALK, ALPHA, speech(2, 10), ALPHA, TALK), station)
    await past.add(alpha=ALPHA)
    await past.backfill(stations=["two"], start_ms=to_ms(at("2026-11-05T10:00:20")))
    assert (await past.spans(), (await past.plays())[0].station) == ([("alpha", 27, 39)], "two")
    assert len((await past.backfill()).findings) == 3
    with pytest.raises(NotFoundError, match="no track has the id nope"):
        await past.backfill("nope")


@pytest.mark.parametrize("tracks", [(), ("north",)])
async def test_a_booking_is_missed_only_once_its_time_has_been_searched(past, tracks):
    async def statuses():
        sheet = "station,spot,date,time\n" + "".join(
            f"one,north,2026-11-05,{it}\n" for it in ("09:59-10:01", "10:00-10:05")
        )
        async with ReportScope.open(past.config, Filters()) as scope:
            table = await proof_of(scope, sheet)
            return [row["status"] async for page in table.pages for row in page]

    await past.air(speech(1, 200), start="2026-11-05T09:58:50")
    async with past.log.transaction():  # it was heard live, and for longer than the archive has
        await past.log.database.execute("UPDATE spans SET cause = '', end_ms = end_ms + 600000")
    await past.add(north=NORTH, alpha=ALPHA)
    await past.backfill("alpha")
    assert await statuses() == ["not verifiable", "not verifiable"]
    await past.backfill(*tracks)
    assert await statuses() == ["missed", "not verifiable"]


async def test_a_track_is_searched_for_under_its_former_id_too(past):
    await past.air(join(TALK, ALPHA, TALK))
    await past.add(old=ALPHA)
    (track,) = (await past.catalog.get(["old"])).values()
    async with past.catalog.transaction():
        await past.catalog.update(track, replace(track, id="new"))
    await past.backfill("old", "new")
    assert await past.spans() == [("new", 5, 17)]


@pytest.mark.parametrize(
    ("aired", "start", "other"),
    [
        ((0, 25), "10:00:00", {"start": "10:00:38", "track_start_s": 35, "status": "ended"}),
        ((35, 60), "10:00:38", {"start": "10:00:00", "track_start_s": 0, "status": "interrupted"}),
    ],
    ids=["the start", "the rest"],
)
async def test_a_song_whose_other_part_another_node_found_is_one_play(past, aired, start, other):
    await past.air(cut(LONG, *aired), start=f"2026-11-05T{start}")
    fields = other | {"start": f"2026-11-05T{other['start']}", "track_duration_s": 60}
    async with past.log.transaction():
        await past.log.plays.put([play(track="long", length_s=25, source="backfill", **fields)])
    await past.add(long=LONG)
    await past.backfill()
    assert await past.spans() == [("long", 0, 60)]


async def test_a_play_that_is_on_air_is_completed_by_the_next_backfill(past):
    await past.air(join(TALK, LONG, TALK))
    await past.add(long=LONG)
    rest = play("2026-11-05T10:00:45", "long", length_s=20, track_start_s=40, track_duration_s=60)
    for status, spans in ("playing", [("long", 45, 65)]), ("ended", [("long", 5, 65)]):
        async with past.log.transaction():
            await past.log.plays.put([replace(rest, status=status)])
        result = await past.backfill()
        assert (await past.spans(), len(result.notes)) == (spans, status == "playing")


async def test_an_ad_that_airs_twice_across_a_reconnect_is_found_twice(past):
    ad = cut(LONG, 0, 30)
    await past.air(join(ad, cut(ad, 0, 12)))
    await past.air(join(cut(ad, 20), ad, TALK), start="2026-11-05T10:00:33")
    await past.add(ad=ad)
    await past.backfill()
    assert await past.spans() == [("ad", 0, 30), ("ad", 30, 60)]


async def test_a_play_that_backfill_adds_is_in_the_report_of_changes(past):
    await past.add(alpha=ALPHA)
    await past.air(join(TALK, ALPHA, BRAVO, speech(2, 5)))
    await past.add(bravo=BRAVO)
    await past.backfill()
    async with ReportScope.open(past.config, Filters()) as scope:
        (row,) = [row async for page in (await changes_report(scope)).pages for row in page]
    assert (row["change"], row["track_after"], row["reason"], row["duration_s_before"]) == (
        "added",
        "bravo",
        "backfill found it",
        0,
    )


async def test_the_whole_recording_restores_the_start_that_a_late_one_missed(past):
    await past.add(long=LONG)
    await past.air(join(cut(LONG, 27), TALK), start="2026-11-05T10:00:32")
    (late,) = await past.plays()
    await past.air(join(speech(2, 5), LONG, TALK))
    (whole,) = await past.plays()
    assert (late.coverage, whole.coverage) == pytest.approx((0.55, 1), abs=0.01)
    assert (whole.id, await past.spans()) == (late.id, [("long", 5, 65)])
