"""Tests of how a proof of performance pairs bookings with plays."""

import re
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from monitor.config.model import Config, Station
from monitor.reports.filters import Filters
from monitor.reports.plans.plan import PlanContext, PlanOptions
from monitor.reports.plans.reading import read_plan
from monitor.reports.scope import ReportScope
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import to_ms
from monitor.store.plays.searches import ANY_TRACK
from monitor.store.plays.unsearched import UnsearchedPeriod
from tests.support.commands import rows, run
from tests.support.records import at, fill, play, proof_of, span
from tests.support.sound import encode, song, speech

DAY = "2026-11-05T"
ALL_DAY = span(f"{DAY}00:00", "2026-11-06T06:00")


def ad(time, track="north", **fields):
    return play(
        DAY + time, track, **{"kind": "ad", "length_s": 15, "track_duration_s": 15} | fields
    )


@pytest.fixture
def proof_statuses(data):
    """Return a function that logs plays, books a spot at `times`, and returns the statuses."""

    async def statuses(times, plays, spans=(ALL_DAY,), spot="north", **station):
        await fill(data, plays, spans)
        sheet = "station,spot,date,time,count\n" + "".join(
            f"Radio One,{spot},2026-11-05,{it}\n" for it in times
        )
        one = Station(id="one", name="Radio One", url="http://radio.example/", **station)
        async with ReportScope.open(Config(data_dir=data, station=(one,)), Filters()) as scope:
            table = await proof_of(scope, sheet)
            return [row["status"] async for page in table.pages for row in page]

    return statuses


@pytest.mark.smoke
async def test_each_status_is_reported(proof_statuses):
    plays = (
        ad("06:02"),
        ad("07:20"),
        ad("08:00", length_s=10),
        ad("09:00", "south"),
        ad("12:00", "south"),
        ad("13:00", "ident"),
    )
    spans = span(f"{DAY}00:00", f"{DAY}10:30"), span(f"{DAY}11:30", f"{DAY}23:59")
    assert await proof_statuses(
        ["06:00", "07:00", "08:00", "09:00", "10:00", "11:00"], plays, spans
    ) == [
        "aired",
        "outside its window",
        "cut short",
        "wrong version",
        "missed",
        "not verifiable",
        "unbooked",
    ]


async def test_a_removed_spot_is_missed_only_between_its_plays(proof_statuses):
    plays = ad("08:00", "removed"), ad("12:00", "removed")
    assert await proof_statuses(
        ["06:00", "08:00", "10:00", "12:00", "14:00"], plays, spot="removed"
    ) == ["not verifiable", "aired", "missed", "aired", "not verifiable"]


async def test_one_play_is_paired_with_only_one_booking(proof_statuses):
    assert await proof_statuses(["06:00-09:00,3"], [ad("06:10"), ad("08:59")]) == [
        "aired",
        "aired",
        "missed",
    ]


async def test_a_wide_window_does_not_claim_the_only_play_in_a_narrow_one(proof_statuses):
    assert await proof_statuses(["06:00-12:00", "06:00-07:00"], [ad("06:30"), ad("11:00")]) == [
        "aired",
        "aired",
    ]


async def test_a_window_can_cross_midnight_in_the_stations_zone(proof_statuses):
    assert await proof_statuses(["23:00-01:00"], [ad("23:30")], timezone="Europe/Zurich") == [
        "aired"
    ]


async def test_the_streams_delay_is_allowed_for(proof_statuses):
    assert await proof_statuses(["06:00-07:00"], [ad("07:00:40")], delay_s=45) == ["aired"]


async def test_on_connect_and_void_plays_do_not_count_as_aired(proof_statuses):
    assert await proof_statuses(
        ["06:00", "07:00"], [ad("06:00", on_connect=True), ad("07:00", status="void")]
    ) == [
        "missed",
        "missed",
        "unbooked",
    ]


async def test_a_spot_cut_short_by_a_gap_is_not_verifiable(proof_statuses):
    spans = span(f"{DAY}00:00", f"{DAY}06:00:09"), span(f"{DAY}06:01", f"{DAY}23:59")
    assert await proof_statuses(
        ["06:00"], [ad("06:00", length_s=9, status="interrupted")], spans
    ) == ["not verifiable"]


async def test_a_spot_is_missed_if_the_gap_is_too_short_to_hide_it(proof_statuses):
    spans = span(f"{DAY}00:00", f"{DAY}06:30:00"), span(f"{DAY}06:30:02", f"{DAY}23:59")
    assert await proof_statuses(["06:00-07:00"], [], spans) == ["missed"]


async def test_a_spot_added_to_the_catalog_after_its_booking_is_not_verifiable(proof_statuses):
    assert await proof_statuses(["06:00"], [], [replace(ALL_DAY, cause="")]) == ["not verifiable"]


async def test_an_unknown_spot_is_not_verifiable(proof_statuses):
    assert await proof_statuses(["06:00"], [], spot="west") == ["not verifiable"]


async def test_an_ambiguous_date_names_its_row_and_the_option(data):
    await fill(data, [ad("14:31")], [ALL_DAY])
    Path("plan.csv").write_bytes(
        "Plan\r\n\r\nSender;Spot;Datum;Zeit\r\nONE;North;05/11/2026;2:30 pm\r\nTotal;;;\r\n".encode(
            "utf-16"
        )
    )
    error = run("report", "proof", "plan.csv", status=2).err
    assert "row 4" in error and "--date-order" in error
    assert [
        (it["status"], it["off_by_s"])
        for it in rows("report", "proof", "plan.csv", "--date-order", "dmy")
    ] == [("aired", 60)]


async def test_a_play_goes_to_the_booking_that_it_is_nearest_to(proof_statuses):
    assert await proof_statuses(["08:00", "08:04"], [ad("08:04")]) == ["missed", "aired"]


async def test_a_gap_makes_only_as_many_spots_unverifiable_as_fit_in_it(proof_statuses):
    spans = span(f"{DAY}00:00", f"{DAY}06:30:00"), span(f"{DAY}06:30:30", f"{DAY}23:59")
    assert (
        sorted(await proof_statuses(["06:00-07:00,4"], [], spans))
        == ["missed"] * 2 + ["not verifiable"] * 2
    )


async def test_plays_under_a_former_id_still_count(proof_statuses, music):
    Path("m.csv").write_text(f"file,id\n{music}/north.flac,AD-1\n")
    run("catalog", "add", music / "north.flac", "--manifest", "m.csv")
    assert await proof_statuses(["06:00"], [ad("06:00")], spot="AD-1") == ["aired"]


async def test_a_filter_does_not_change_a_bookings_status(data):
    await fill(data, [ad("06:00")], [ALL_DAY])
    Path("p.csv").write_text(
        "station,spot,date,time\none,north,2026-11-05,06:00\none,north,2026-11-05,09:00"
    )
    assert [it["status"] for it in rows("report", "proof", "p.csv", "--from", f"{DAY}08:00")] == [
        "missed"
    ]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("time,window_start,window_end,No. of spots", ",16:00,18:00,3"),
        ("Von,Bis,Anzahl", "16:00,18:00,3"),
        ("Time (from),Time (to),Qty", "4 pm,6 pm,3"),
        ("Time Slot (local),Spots", "16-18,3"),
    ],
)
def test_common_column_headings_are_recognised(headings, cells):
    sheet = f"station,spot,date,{headings}\na,b,2026-11-05,{cells}".encode()
    (booking,) = read_plan(sheet, "f", PlanOptions(), PlanContext(date(2026, 11, 1))).bookings
    assert (booking.windows, booking.count) == (((timedelta(hours=16), timedelta(hours=18)),), 3)


async def entries_of(data, plan, plays, spans=(ALL_DAY,)):
    await fill(data, plays, spans)
    async with ReportScope.open(Config(data_dir=data), Filters()) as scope:
        return [row async for page in (await proof_of(scope, plan)).pages for row in page]


WEEK = span("2026-11-01T00:00", "2026-11-16T00:00")


async def test_a_weekly_count_may_air_on_any_allowed_day_of_its_own_week(data):
    starts = "02T07:00", "02T08:00", "04T07:00", "06T07:00", "11T07:00"
    plays = [play(f"2026-11-{it}", "north", length_s=15) for it in starts]
    plan = "Station,Spot,Date,Days,Time,Spots/Wk\none,north,2-15 Nov 2026,M/W,6a-10a,2"
    found = await entries_of(data, plan, plays, [WEEK])
    assert [(it["status"], it["start"] and it["start"].day) for it in found] == [
        *(("aired", 2), ("aired", 2), ("aired", 11), ("missed", None)),
        *(("unbooked", 4), ("unbooked", 6)),
    ]


async def test_overlapping_flights_are_all_filled_if_the_plays_allow_it(data):
    plays = [play(f"2026-11-{it}T07:00", "north", length_s=15) for it in ("02", "03")]
    plan = "Station,Spot,Date,Days,Qty\n" + "".join(
        f'one,north,2-8 Nov 2026,"{days}",1\n' for days in ("Mo,Tu", "Mo,Fr")
    )
    found = await entries_of(data, plan, plays, [WEEK])
    assert [(it["status"], it["start"].day) for it in found] == [("aired", 3), ("aired", 2)]


async def test_a_spot_is_missed_if_a_saved_scan_looked_for_it_and_only_then(data, music):
    Path("one.wav").write_bytes(encode(speech(1, 60), "wav"))
    Path("late.flac").write_bytes(encode(song(99, 12), "flac"))
    Path("p.csv").write_text(
        "station,spot,date,time\n"
        + "".join(f"one,{it},2026-11-05,07:00-07:01\n" for it in ("north", "late"))
    )
    scan = "scan", "one.wav", "--save", "--start", f"{DAY}07:00Z"

    def statuses():
        return [it["status"] for it in rows("report", "proof", "p.csv")]

    run(*scan)
    run("catalog", "add", "late.flac")
    assert statuses() == ["missed", "not verifiable"]
    run(*scan)
    assert statuses() == ["missed", "missed"]


async def test_what_was_understood_comes_first_with_the_nearest_names(data):
    await fill(data, [ad("06:00")], [ALL_DAY])
    Path("p.csv").write_text(
        "Station,Creative,ISCI,Date,Units,Rate,Length,Buyer\n"
        'one,Winter,north,5 Nov 2026,2,"1,500",:30,A\nonne,nort,,6 Nov 2026,1,60,,A'
    )
    done = run("report", "proof", "p.csv")
    assert re.match(
        r"The plan books 3 airings of 2 spots on 2 stations, 5 to 6 November( 2026)?, worth 3,060",
        done.err,
    )
    for remark in (
        "'Buyer'",
        "'onne'. The nearest is 'one'",
        "'nort'. The nearest are 'north'",
        "north at 30 s",
    ):
        assert remark in done.err


async def test_no_credit_is_claimed_where_a_proper_airing_could_have_gone_unnoticed(data):
    plan = "Station,Spot,Date,Time\n" + "".join(
        f"one,north,2026-11-05,{it}\n" for it in ("06:00-10:00", "12:00-13:00")
    )
    spans = span(f"{DAY}00:00", f"{DAY}07:00"), span(f"{DAY}11:00", f"{DAY}23:59")
    found = await entries_of(data, plan, [ad("06:10", length_s=9), ad("12:10", length_s=9)], spans)
    assert [(it["status"], it["outcome"]) for it in found] == [
        *(("cut short", "not verifiable"), ("cut short", "credit"))
    ]


async def test_an_airing_at_another_time_does_not_show_that_an_unsearched_window_was_empty(
    proof_statuses,
):
    assert await proof_statuses(["06:00"], [ad("13:00")], [replace(ALL_DAY, cause="")]) == [
        *("not verifiable", "unbooked")
    ]


@pytest.mark.parametrize("rates", [(0, 100), (100, 0)])
async def test_the_dearest_of_like_bookings_is_filled_first(data, rates):
    plan = "Station,Spot,Date,Rate\n" + "".join(f"one,north,2026-11-05,{it}\n" for it in rates)
    found = await entries_of(data, plan, [ad("06:10")])
    assert {it["rate"]: it["status"] for it in found} == {100: "aired", 0: "missed"}


@pytest.mark.parametrize(
    ("time", "spans"),
    [
        ("02:30", ["00:30-00:30", "01:30-01:30"]),
        ("01:00-02:00", ["23:00-00:00"]),
        ("02:00-02:30", ["00:00-01:30"]),
    ],
)
def test_only_a_time_that_a_clock_change_repeats_is_booked_twice(time, spans):
    sheet = f"station,spot,date,time\na,b,2026-10-25,{time}".encode()
    (booking,) = read_plan(sheet, "f", PlanOptions(), PlanContext(date(2026, 10, 1))).bookings
    assert [f"{a:%H:%M}-{b:%H:%M}" for a, b, _ in booking.spans(ZoneInfo("Europe/Berlin"))] == spans


async def test_a_song_on_disk_is_not_missed_while_that_time_is_unsearched(cold_data):
    async def statuses():
        sheet = "station,spot,date,time\n" + "".join(
            f"one,{spot},2026-11-05,{time}\n"
            for spot, time in [
                ("green", "06:00-07:00"),
                ("north", "06:00-07:00"),
                ("green", "08:00"),
            ]
        )
        async with ReportScope.open(Config(data_dir=cold_data), Filters()) as scope:
            table = await proof_of(scope, sheet)
            found = [row async for page in table.pages for row in page]
            return sorted((row["spot"], row["status"]) for row in found)

    await fill(cold_data, [], [ALL_DAY])
    period = UnsearchedPeriod("one", to_ms(at(f"{DAY}06:10")), to_ms(at(f"{DAY}06:20")))
    missed = [("green", "missed"), ("green", "missed"), ("north", "missed")]
    in_doubt = [missed[0], ("green", "not verifiable"), missed[2]]
    async with PlayLog.open(DataLocation(cold_data)) as log:
        await log.searches.add("one", (0, 2**50), [ANY_TRACK], 2**50)
        assert await statuses() == missed
        await log.unsearched.add([period])
        assert await statuses() == in_doubt
        await log.unsearched.mark_searched(period, [])
        assert await statuses() == missed
        # Of a spoken track, only every second window has a query. Answers come in any order.
        starts_ms = range(period.start_ms, period.end_ms, 12_000)
        windows = [UnsearchedPeriod("one", it, it + 7_000) for it in reversed(starts_ms)]
        await log.unsearched.add(windows)
        assert await statuses() == in_doubt
        for window in windows:
            await log.unsearched.mark_searched(window, [])
        assert await statuses() == missed
        await log.unsearched.add([period])
        await log.unsearched.mark_searched(period, [(period.start_ms, period.end_ms)])
        assert await log.unsearched.pending_s("") == 0
        assert await statuses() == in_doubt
