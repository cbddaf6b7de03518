from dataclasses import replace
from pathlib import Path

import pytest

from monitor.config.model import Config, Station
from monitor.reports.proof.report import proof_report
from monitor.reports.proof.schedule import read_schedule
from monitor.reports.scope import Filters, Scope
from tests.support.commands import rows, run
from tests.support.records import fill, play, span

DAY = "2026-11-05T"
ALL_DAY = span(f"{DAY}00:00", "2026-11-06T06:00")


def ad(time, track="north", **fields):
    return play(
        DAY + time, track, **{"kind": "ad", "length_s": 15, "track_duration_s": 15} | fields
    )


@pytest.fixture
def prove(data):
    async def statuses(times, plays, spans=(ALL_DAY,), spot="north", **station):
        await fill(data, plays, spans)
        sheet = "station,spot,date,time,count\n" + "".join(
            f"Radio One,{spot},2026-11-05,{it}\n" for it in times
        )
        one = Station(id="one", name="Radio One", url="http://radio.example/", **station)
        async with Scope.open(Config(data_dir=data, station=(one,)), Filters()) as scope:
            table = await proof_report(scope, read_schedule(sheet.encode(), "sheet", None))
            return [row["status"] async for page in table.pages for row in page]

    return statuses


async def test_each_verdict(prove):
    plays = (
        ad("06:02"),
        ad("07:20"),
        ad("08:00", length_s=10),
        ad("09:00", "south"),
        ad("12:00", "south"),
        ad("13:00", "ident"),
    )
    spans = span(f"{DAY}00:00", f"{DAY}10:30"), span(f"{DAY}11:30", f"{DAY}23:59")
    assert await prove(["06:00", "07:00", "08:00", "09:00", "10:00", "11:00"], plays, spans) == [
        "aired",
        "outside its window",
        "cut short",
        "wrong version",
        "missed",
        "not verifiable",
        "unbooked",
    ]


async def test_one_play_serves_one_booking(prove):
    assert await prove(["06:00-09:00,3"], [ad("06:10"), ad("08:59")]) == [
        "aired",
        "aired",
        "missed",
    ]


async def test_a_wide_window_leaves_a_narrow_one_its_play(prove):
    assert await prove(["06:00-12:00", "06:00-07:00"], [ad("06:30"), ad("11:00")]) == [
        "aired",
        "aired",
    ]


async def test_a_window_past_midnight_in_the_stations_zone(prove):
    assert await prove(["23:00-01:00"], [ad("23:30")], timezone="Europe/Zurich") == ["aired"]


async def test_the_streams_delay_is_allowed_for(prove):
    assert await prove(["06:00-07:00"], [ad("07:00:40")], delay_s=45) == ["aired"]


async def test_an_ad_on_connect_or_a_void_one_did_not_air(prove):
    assert await prove(
        ["06:00", "07:00"], [ad("06:00", on_connect=True), ad("07:00", status="void")]
    ) == [
        "missed",
        "missed",
        "unbooked",
    ]


async def test_a_spot_cut_by_our_own_gap_is_not_the_stations_fault(prove):
    spans = span(f"{DAY}00:00", f"{DAY}06:00:09"), span(f"{DAY}06:01", f"{DAY}23:59")
    assert await prove(["06:00"], [ad("06:00", length_s=9, status="interrupted")], spans) == [
        "not verifiable"
    ]


async def test_a_gap_too_short_to_hide_the_spot_excuses_nothing(prove):
    spans = span(f"{DAY}00:00", f"{DAY}06:30:00"), span(f"{DAY}06:30:02", f"{DAY}23:59")
    assert await prove(["06:00-07:00"], [], spans) == ["missed"]


async def test_a_spot_that_was_not_in_the_catalog_then(prove):
    assert await prove(["06:00"], [], [replace(ALL_DAY, cause="")]) == ["not verifiable"]


async def test_a_spot_that_is_in_no_catalog(prove):
    assert await prove(["06:00"], [], spot="west") == ["not verifiable"]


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
