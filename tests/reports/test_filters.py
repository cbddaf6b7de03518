"""How reports select plays, name their periods, and show manual plays."""

from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import monitor
from monitor.base.errors import UsageError
from monitor.config.model import Config, Station
from monitor.reports.airplay import plays_by_daypart
from monitor.reports.airtime import airtime_report
from monitor.reports.filters import Filters
from monitor.reports.periods import parse_span, period_before, period_text
from monitor.reports.plays import plays_report
from monitor.reports.scope import ReportScope
from monitor.reports.table import Table, paged
from monitor.reports.top import top_report
from monitor.reports.trend import trend_report
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import VisibleTracks
from tests.support.commands import rows, run
from tests.support.records import at, fill, play, span

ZURICH = ZoneInfo("Europe/Zurich")
STATIONS = (
    Station(id="one", name="Radio One", url="http://radio.example/", timezone="Europe/Zurich"),
    Station(id="two", url="http://radio.example/"),
)


@pytest.fixture
def report(location):
    """Return a function that logs plays once, and then returns one column of a report."""
    config = Config(
        data_dir=location.data_dir,
        database=location.database_url,
        station=STATIONS,
        dayparts={"breakfast": "06:00-09:00"},
    )

    async def column(name, build=plays_report, **filters):
        async with ReportScope.open(config, Filters(**filters)) as scope:
            return [row[name] async for page in (await build(scope)).pages for row in page]

    async def log(*plays, spans=()):
        async with PlayLog.open(location) as play_log, play_log.transaction():
            await play_log.plays.put(plays)
            await play_log.history.put(spans)

    column.log = log
    return column


async def test_reports_use_the_catalogs_present_details_unless_asked(report, location, music):
    Path("m.csv").write_text(
        f"Filename,Main Artist,Record Label,kind\n{music}/alpha.flac,Zoë,New,jingle\n"
    )
    monitor.open_catalog(location.data_dir, database=location.database_url).add(manifest="m.csv")
    await report.log(
        play("2026-11-05T10:00", "alpha", length_s=12, label="Old", artist="Typo"),
        play("2026-11-05T11:00", "removed", label="Gone"),
    )

    def by_label(scope):
        return top_report(scope, "label")

    assert await report("label") == ["New", "Gone"]
    assert await report("label", by_label) == ["Gone", "New"]
    assert await report("label", by_label, is_as_logged=True) == ["Gone", "Old"]
    assert await report("artist", top_report, tracks=["ALPHA"]) == ["Zoë"]
    for filters in (
        {"labels": ["new"]},
        {"artists": ["zoe"]},
        {"kinds": ["jingle"]},
        {"text": "zoe"},
    ):
        assert await report("track", **filters) == ["alpha"]
    assert await report("track", labels=["Old"], is_as_logged=True) == ["alpha"]
    assert await report("track", labels=["gone"]) == ["removed"]


async def test_an_id_that_went_to_another_recording_is_ranked_under_the_selected_title(report):
    await report.log(
        play("2026-11-05T10:00", "reused", title="Ours", label="Ours"),
        play("2026-11-05T11:00", "reused", title="Theirs", label="Theirs"),
    )
    assert await report("title", top_report, visible=VisibleTracks(["Ours"], [])) == ["Ours"]
    assert await report("title", top_report, labels=["Ours"]) == ["Ours"]
    assert await report("title", top_report) == ["Theirs"]


@pytest.mark.parametrize("most_tracks", [2, 100])
async def test_a_search_finds_the_same_plays_whether_few_tracks_match_or_many(
    report, monkeypatch, most_tracks
):
    monkeypatch.setattr("monitor.reports.filters.MOST_POSSIBLE_TRACKS", most_tracks)
    await report.log(*(play(f"2026-11-0{n}", f"t{n}", title=f"Part {n % 2}") for n in range(1, 8)))
    assert await report("track", text="part 0") == ["t2", "t4", "t6"]
    assert await report("track", text="nothing") == []


@pytest.mark.parametrize("limit", [1, 2, 3])
async def test_the_first_of_a_ranking_count_the_plays_under_former_ids(
    report, location, music, limit
):
    catalog = monitor.open_catalog(location.data_dir, database=location.database_url)
    for track_id in "old", "new":
        Path("m.csv").write_text(f"file,id\n{music}/alpha.flac,{track_id}\n")
        catalog.add(manifest="m.csv")
    aired = {"2026-11-05": ["old", "new"] * 2 + ["b"] * 3 + ["c"], "2026-10-29": ["b", "b", "old"]}
    await report.log(*(play(day, it) for day, tracks in aired.items() for it in tracks))

    async def column(name):
        day = {"start": "2026-11-05", "end": "2026-11-05"}
        return await report(name, lambda scope: top_report(scope, "track", limit), **day)

    assert await column("track") == ["new", "b", "c"][:limit]
    assert await column("plays") == [4, 3, 1][:limit]
    assert await column("previous_rank") == [2, 1, None][:limit]

    await report.log(
        play("2026-11-06", "old", kind="show", length_s=3600),
        play("2026-11-06T00:10", "b", length_s=600),
        play("2026-11-07", "new", title="Ours", label="Ours"),
        play("2026-11-08", "old", title="Theirs", label="Theirs"),
    )
    top = partial(top_report, limit=limit)
    assert (await report("airtime_s", top, start="2026-11-06", end="2026-11-06"))[0] == 3000
    assert await report("title", top, visible=VisibleTracks(["Ours"], [])) == ["Ours"]


async def test_a_trend_gives_each_day_its_share_of_the_selected_hours(report):
    await report.log(
        play("2026-11-02T07:00", station="two"),
        spans=[span("2026-11-02T00:00", "2026-11-03T07:30", station="two")],
    )
    period = {"start": "2026-11-02", "end": "2026-11-04", "stations": ["two"]}
    assert await report("heard_share", trend_report, **period) == [1, 0.3125, 0]
    assert await report("heard_share", trend_report, **period, dayparts=["6-9"]) == [1, 0.5, 0]


async def test_plays_are_counted_in_each_daypart_by_their_stations_clock(report):
    async def by_daypart(scope):
        return Table("", (), paged(await plays_by_daypart(scope)))

    await report.log(*(play("2026-11-05T09:30", station=it) for it in ("one", "two", "two")))
    assert await report("plays", by_daypart) == [2, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ({"stations": ["Radio Won"]}, "nearest is 'Radio One'"),
        ({"tracks": ["Alhpa"]}, "nearest is 'alpha'"),
        ({"artists": ["Testers"]}, "nearest is 'The Testers'"),
        ({"dayparts": ["brunch"]}, "morning drive"),
    ],
)
async def test_an_unknown_name_is_refused_with_the_nearest(data, filters, cause):
    with pytest.raises(UsageError, match=cause):
        async with ReportScope.open(Config(data_dir=data, station=STATIONS), Filters(**filters)):
            pass


async def test_a_search_ignores_case_and_accents_both_ways(report):
    titles = "Über", "Uber", "Łódź Straße", "ΟΔΌΣ", "Other"
    await report.log(*(play(f"2026-11-0{n}", f"t{n}", title=it) for n, it in enumerate(titles, 1)))
    for text, expected in (
        ("uber", titles[:2]),
        ("ÜBER", titles[:2]),
        ("lodz strasse", titles[2:3]),
        ("οδος", titles[3:4]),
    ):
        assert tuple(await report("title", text=text)) == expected


async def test_a_daypart_is_on_each_stations_own_clock_in_summer_and_winter(report):
    starts = "2026-10-24T04:30", "2026-10-24T07:30", "2026-10-26T04:30", "2026-10-26T07:30"
    await report.log(
        *(
            play(it, f"{station}-{n}", station)
            for n, it in enumerate(starts)
            for station in ("one", "two")
        ),
        spans=[
            span("2026-10-24T00:00", "2026-10-24T05:00"),
            span("2026-10-26T00:00", "2026-10-27T00:00"),
        ],
    )
    assert sorted(await report("track", dayparts=["Breakfast"])) == [
        "one-0",
        "one-3",
        "two-1",
        "two-3",
    ]
    assert await report("track", dayparts=["Sa-Su 22:00-07:00"], stations=["Radio One"]) == [
        "one-2"
    ]
    assert await report(
        "heard_s", airtime_report, dayparts=["breakfast"], stations=["one"], end="2026-10-26"
    ) == [4 * 3600]


@pytest.mark.parametrize(
    ("period", "earlier"),
    [
        ("this week", "Mon 16 Mar 2026 00:00 to Tue 17 Mar 2026 12:00"),
        ("2026-03-02 2026-03-04", "Mon 23 Feb 2026 to Wed 25 Feb 2026"),
        ("yesterday", "Mon 16 Mar 2026"),
        ("last week", "Mon 9 Mar 2026 to Sun 15 Mar 2026"),
        ("this month", "Sun 1 Feb 2026 00:00 to Tue 24 Feb 2026 12:00"),
        ("this year", "Wed 1 Jan 2025 00:00 to Mon 24 Mar 2025 12:00"),
    ],
)
def test_a_period_is_compared_with_a_like_one(period, earlier):
    now, names = at("2026-03-24T11:00"), period.split() if period[0].isdigit() else [period] * 2
    start, end = (parse_span(name, ZURICH, now)[n] for n, name in enumerate(names))
    assert period_text(*period_before(start, end, now, ZURICH), ZURICH) == earlier


async def test_top_names_both_periods_and_coverage_is_said_once():
    spans = [
        span("2026-11-02T00:00", f"2026-11-0{3 + n % 3}T00:00", station=f"s{n}") for n in range(6)
    ]
    await fill(
        Path("data"),
        [play(it, station="s0") for it in ("2026-10-26", "2026-11-01", "2026-11-02")],
        spans,
    )
    done = run("report", "top", "--from", "2026-11-02", "--to", "2026-11-04", "--format", "csv")
    assert done.out.splitlines()[1].split(",")[8:10] == ["1", "0"]
    assert done.err.splitlines()[:2] == [
        "Mon 2 Nov 2026 to Wed 4 Nov 2026 is compared with Mon 26 Oct 2026 to Wed 28 Oct 2026.",
        "Heard 66.6 % of the period over 6 stations, and least on s0 (33.3 %), s3 (33.3 %) and "
        "s1 (66.6 %). `report coverage` lists the gaps.",
    ]


async def test_plays_are_counted_by_day_and_by_week():
    plays = [play("2026-11-01T10:00"), play("2026-11-03T10:00"), play("2026-11-03T11:00", "bravo")]
    await fill(Path("data"), plays, [span("2026-11-01T00:00", "2026-11-02T12:00")])
    days = rows("report", "trend", "--from", "2026-11-01", "--to", "2026-11-03")
    assert [(it["day"], it["plays"], it["heard_share"]) for it in days] == [
        *(("2026-11-01", 1, 1), ("2026-11-02", 0, 0.5), ("2026-11-03", 2, 0))
    ]
    weeks = rows("report", "trend", "--by", "week", "--per", "track")
    assert [(it["week"], it["title"], it["plays"]) for it in weeks] == [
        *(("2026-10-26", "Alpha", 1), ("2026-11-02", "Alpha", 1), ("2026-11-02", "Bravo", 1))
    ]


async def test_a_manual_play_is_marked_wherever_it_shows(data):
    await fill(data, [], [span("2026-11-05T00:00", "2026-11-06T00:00")])
    add = "play", "add", "--station", "one", "--start", "2026-11-05T07:00", "--reason", "On tape"
    assert "give a title" in run(*add, "--track", "Live read", status=2).err
    (added,) = rows(*add, "--title", "Live read", "--duration-s", "40")
    assert (added["source"], added["track"], added["coverage"]) == ("manual", "live-read", 1)
    assert added["id"] in run(*add, "--track", "live-read", status=2).err
    assert rows("play", "history", added["id"])[0]["reason"] == "On tape"
    assert rows("report", "top")[0]["manual_plays"] == 1
    for report in ["plays"], ["airtime"], ["filing", "suisa", "--kind", "ad"]:
        assert "1 manual play" in run("report", *report).err
    Path("p.csv").write_text("station,spot,date,count\none,Live read,2026-11-05,2")
    assert [(it["status"], it["source"]) for it in rows("report", "proof", "p.csv")] == [
        *(("aired", "manual"), ("not verifiable", None))
    ]
