"""Tests of periods, filters, the tabular reports and their output formats."""

import csv
import io
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from monitor.reports.periods import parse_span, period_before
from tests.support.commands import rows, run, write_config
from tests.support.records import at, fill, play, span

ZURICH = ZoneInfo("Europe/Zurich")
UNSAFE_TITLES = ["=1+1", " @SUM(A1)", "-2", "#N/A", "a\x1b[2Jb\x07\u202ec", 'x,"y"\nz']


@pytest.mark.parametrize(
    ("text", "start", "hours"),
    [
        ("yesterday", "2026-10-24T22:00", 25),
        ("2026-03-29", "2026-03-28T23:00", 23),
        ("2026-10", "2026-09-30T22:00", 31 * 24 + 1),
        ("last month", "2026-08-31T22:00", 30 * 24),
        ("last week", "2026-10-18T22:00", 7 * 24 + 1),
        ("2026-11-05 14:30", "2026-11-05T13:30", 0),
        ("2026-11-05T14:30:00 02:00", "2026-11-05T12:30", 0),
        ("3h", "2026-10-26T09:00", 0),
    ],
)
@pytest.mark.smoke
def test_periods_are_parsed_correctly_across_clock_changes(text, start, hours):
    first, after_last = parse_span(text, ZURICH, at("2026-10-26T12:00"))
    assert (first, (after_last - first).total_seconds() / 3600) == (at(start), hours)


def test_the_period_before_a_month_is_a_month():
    march, february = (
        parse_span(text, ZURICH, at("2026-12-01")) for text in ("2026-03", "2026-02")
    )
    assert period_before(*march, at("2026-12-01"), ZURICH) == february


async def test_plays_are_selected_and_printed_in_the_stations_time_zone():
    starts = "2026-10-31T22:59", "2026-10-31T23:00", "2026-11-30T22:59", "2026-11-30T23:00"
    others = (
        play("2026-11-05", station="two"),
        play("2026-11-05", kind="ad"),
        play("2026-11-05", status="void"),
    )
    await fill(Path("data"), [*map(play, starts), *others])
    write_config({"one": {"url": "http://radio.example/", "timezone": "Europe/Zurich"}})
    november = (
        "report",
        "plays",
        "--from",
        "2026-11",
        "--to",
        "2026-11",
        "--station",
        "one",
        "--kind",
        "song",
    )
    assert [row["start"] for row in rows(*november)] == [
        "2026-11-01T00:00:00.000+01:00",
        "2026-11-30T23:59:00.000+01:00",
    ]
    assert len(rows(*november, "--include-void")) == 3


@pytest.mark.parametrize(
    "option",
    [
        ("--from", "soon"),
        ("--timezone", "Mars"),
        ("--kind", "film"),
        ("--from", "2026", "--to", "2025"),
    ],
)
def test_the_error_names_an_invalid_filter_value(option):
    assert option[-1] in run("report", "plays", *option, status=2).err


@pytest.mark.smoke
async def test_top_shows_the_change_from_the_period_before():
    counts = {
        ("2026-11-05", "alpha"): 1,
        ("2026-11-05", "bravo"): 3,
        ("2026-10-01", "alpha"): 2,
        ("2026-09-30", "bravo"): 9,
    }
    await fill(
        Path("data"),
        [play(day, track, label="L") for (day, track), n in counts.items() for _ in range(n)],
    )
    top = "report", "top", "--from", "2026-11", "--to", "2026-11"
    assert [(it["rank"], it["title"], it["plays"], it["change"]) for it in rows(*top)] == [
        (1, "Bravo", 3, 3),
        (2, "Alpha", 1, -1),
    ]
    assert [
        (it["label"], it["airtime_s"], it["previous_plays"]) for it in rows(*top, "--by", "label")
    ] == [("L", 120, 2)]


async def test_top_counts_a_former_id_for_the_track(data, music):
    plays = [play("2026-10-01", "north"), play("2026-11-05", "north"), play("2026-11-06", "AD-1")]
    await fill(data, plays)
    Path("m.csv").write_text(f"file,id\n{music}/north.flac,AD-1\n")
    run("catalog", "add", music / "north.flac", "--manifest", "m.csv")

    def top(month, *filters):
        found = rows("report", "top", "--from", month, "--to", month, *filters)
        return [(it["track"], it["title"], it["plays"], it["change"]) for it in found]

    assert top("2026-11") == [("AD-1", "Ad-1", 2, 1)]
    assert top("2026-11", "--track", "AD-1") == top("2026-11", "--track", "north") == top("2026-11")
    assert top("2026-10") == [("AD-1", "North", 1, 1)]


@pytest.mark.smoke
async def test_airtime_has_two_rows_for_the_hour_that_a_clock_change_repeats():
    plays = [
        play("2026-10-25T00:30"),
        play("2026-10-25T01:30"),
        play("2026-10-25T01:50", kind="ad"),
    ]
    await fill(Path("data"), plays, [span("2026-10-25T00:00", "2026-10-25T02:00")])

    def airtime(by, *more):
        found = rows("report", "airtime", "--by", by, "--timezone", "Europe/Zurich")
        return [tuple(row[name] for name in (by, "airtime_s", *more)) for row in found]

    assert airtime("hour") == [
        ("2026-10-25T02:00:00.000+02:00", 30),
        ("2026-10-25T02:00:00.000+01:00", 60),
    ]
    assert airtime("day") == [("2026-10-25", 90)]
    assert airtime("kind", "share") == [("ad", 30, 0.0042), ("song", 60, 0.0083)]


async def test_every_report_says_when_a_station_was_not_heard():
    spans = (
        span("2026-11-05T00:00", "2026-11-05T18:00"),
        span("2026-11-05T18:00", "2026-11-06", "down", cause="refused"),
    )
    await fill(Path("data"), [play("2026-11-05T10:00")], spans)
    for report in ["plays"], ["top"], ["airtime"], ["filing", "suisa"]:
        assert "Heard 75.0 % of the period on one." in run("report", *report).err
    assert run("report", "plays", "--to", "2026-11-05T18:00").err == ""
    (gap,) = rows("report", "coverage")
    assert (gap["heard_share"], gap["gap_s"], gap["state"], gap["cause"]) == (
        0.75,
        6 * 3600,
        "down",
        "refused",
    )


@pytest.mark.smoke
async def test_formulas_and_control_characters_are_harmless_in_every_format():
    await fill(
        Path("data"),
        [play(f"2026-11-0{n}", title=title) for n, title in enumerate(UNSAFE_TITLES, 1)],
    )
    assert [row["title"] for row in rows("report", "plays")] == UNSAFE_TITLES
    titles = [
        row["title"]
        for row in csv.DictReader(io.StringIO(run("report", "plays", "--format", "csv").out))
    ]
    assert titles[:3] == ["'=1+1", "' @SUM(A1)", "'-2"]
    assert titles[-1] == UNSAFE_TITLES[-1]
    table = run("report", "plays").out
    assert (set(table) & set("\x1b\x07\u202e"), len(table.splitlines())) == (
        set(),
        2 + len(UNSAFE_TITLES),
    )
    run("report", "plays", "--output", "out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").worksheets[0]["D"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:4]] == UNSAFE_TITLES[:4]


async def test_correcting_and_voiding_a_play_are_kept_in_its_history(data):
    record = play("2026-11-05T10:00", "north", length_s=15)
    await fill(data, [record])
    run(
        "play",
        "correct",
        record.id,
        "--track",
        "south",
        "--end",
        "2026-11-05T10:00:12",
        "--reason",
        "listened",
    )
    (row,) = rows("report", "plays")
    assert (row["id"], row["title"], row["kind"], row["duration_s"], row["coverage"]) == (
        record.id,
        "South",
        "ad",
        12,
        0.8,
    )
    run("play", "void", record.id, "--reason", "a rehearsal")
    assert rows("report", "plays") == []
    history = rows("play", "history", record.id)
    assert [(it["reason"], it["track_before"], it["status_after"]) for it in history] == [
        ("listened", "north", "ended"),
        ("a rehearsal", "south", "void"),
    ]
    assert (
        rows("report", "changes", "--since", "1h", "--from", "2026-11", "--to", "2026-11")
        == history
    )
    assert rows("report", "changes", "--since", "2999") == []
    assert "no play has the id" in run("play", "void", "nothing", "--reason", "x", status=1).err


async def test_the_longest_airtime_wins_a_tie_among_hundreds_of_tracks():
    lengths_s = {f"t{n}": 60 if n == 350 else 30 for n in range(700)}
    await fill(
        Path("data"), [play("2026-11-05T10:00", it, length_s=lengths_s[it]) for it in lengths_s]
    )
    assert [it["track"] for it in rows("report", "top", "--limit", 1)] == ["t350"]
