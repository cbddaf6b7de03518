"""Altered plays, undecided versions and shows in the reports."""

import csv
import io
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from monitor.cli.play_printer import PlayPrinter
from monitor.config.model import Config
from monitor.reports.filters import Filters
from monitor.reports.scope import ReportScope
from monitor.store.plays.events import Event
from monitor.store.plays.play import as_json
from tests.support.commands import rows, run
from tests.support.records import fill, play, proof_of, span
from tests.support.sound import encode, join, silence, tone

DAY = "2026-11-05T"
ALL_DAY = span(f"{DAY}00:00", "2026-11-06T06:00")
MARK = {"altered_at": ((4.2, 5.0), (12.0, 13.5))}


def ad(time, track="north", **fields):
    defaults = {"kind": "ad", "length_s": 15, "track_duration_s": 15}
    return play(DAY + time, track, **defaults | fields)


@pytest.fixture
def proof(data):
    """Return a function that logs plays, books spots for 06:00, and returns statuses and notes."""

    async def results(plays, spots=("north",), **filters):
        await fill(data, plays, [ALL_DAY])
        sheet = "station,spot,date,time\n" + "".join(f"one,{it},2026-11-05,06:00\n" for it in spots)
        async with ReportScope.open(Config(data_dir=data), Filters(**filters)) as scope:
            table = await proof_of(scope, sheet)
            found = [row async for page in table.pages for row in page]
        results.notes, results.spots = table.notes, [row["spot"] for row in found]
        return [(row["status"], row["note"] or "") for row in found]

    return results


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"length_s": 14},
        {"length_s": 8},
        {"track": "south"},
        {"track": "x", "alternatives": ("north",)},
    ],
)
async def test_an_altered_play_in_the_window_is_altered(proof, fields):
    ((status, note),) = await proof([ad("06:00", **fields, **MARK)])
    assert status == "altered"
    assert f"differs from {fields.get('track', 'north')} at 4.2-5.0 s, 12.0-13.5 s" in note
    assert proof.notes[0] == "In all: 1 altered."
    assert "does not count as aired" in proof.notes[1]


async def test_an_altered_play_outside_the_window_does_not_stand_for_the_spot(proof):
    missed, unbooked = await proof([ad("07:00", **MARK)])
    assert (missed, unbooked[0]) == (("missed", ""), "unbooked")
    assert "differs from north" in unbooked[1]


async def test_an_exact_play_is_preferred_to_an_altered_one(proof):
    found = await proof([ad("05:59", **MARK), ad("06:01")])
    assert [status for status, _ in found] == ["aired", "unbooked"]


async def test_an_altered_play_goes_to_the_booking_of_its_own_track(proof):
    found = await proof([ad("06:00", "south", **MARK)], ["north", "south"])
    assert [status for status, _ in found] == ["missed", "altered"]


@pytest.mark.parametrize("logged_as", ["south", "begins-alike"])
@pytest.mark.parametrize(
    ("time", "status"), [("06:00", "cut short"), ("07:00", "outside its window")]
)
async def test_an_ad_cut_off_before_its_versions_differ_is_undecided(
    proof, logged_as, time, status
):
    first, last = sorted(["north", logged_as])
    assert await proof([ad(time, logged_as, length_s=8, alternatives=("north",))]) == [
        (status, f"undecided between {first} and {last}, which fit it equally")
    ]


async def test_a_note_on_many_versions_counts_the_later_ones(proof):
    others = tuple(f"town{number:02}" for number in range(59))
    ((status, note),) = await proof([ad("06:00", length_s=8, alternatives=others)])
    assert status == "cut short"
    assert note.endswith("town09, town10 and 48 more, which fit it equally")


async def test_an_unbooked_play_that_is_undecided_says_so(proof):
    cut = ad("09:00", "another", length_s=8, alternatives=("north",))
    unrelated = ad("10:00", "another", alternatives=("yet-another",))
    assert await proof([ad("06:00"), cut, unrelated], tracks=["north"]) == [
        ("aired", ""),
        ("unbooked", "undecided between another and north, which fit it equally"),
    ]
    assert proof.spots == ["north", "north"]


async def test_a_spot_that_cannot_be_found_is_not_verifiable_and_never_missed(proof):
    pips = join(*[tone(1000, 0.1), silence(0.9)] * 5, tone(1000, 0.5))
    Path("pips.wav").write_bytes(encode(pips, "wav"))
    run("catalog", "add", "pips.wav", "--kind", "jingle")
    (status, note), findable = await proof([], ["pips", "north"])
    assert (status, findable) == ("not verifiable", ("missed", ""))
    assert note.startswith("the spot may have aired unrecognised: it ")


def test_the_live_line_says_where_a_play_differs_and_which_show_holds_it(capfd):
    printer = PlayPrinter(ZoneInfo("UTC"))
    printer(Event("play.ended", as_json(ad("06:00", within="the-show", **MARK))))
    printer.flush()
    assert capfd.readouterr().out.endswith("altered at 4.2-5.0 s, 12.0-13.5 s  within the-show\n")


@pytest.fixture
async def logged(data):
    plays = [
        play(f"{DAY}10:00", "mix", length_s=5400, kind="show", id="the-show"),
        play(f"{DAY}10:10", "alpha", length_s=200, id="held", **MARK),
        ad("12:00", id="marked", **MARK),
    ]
    await fill(data, plays, [ALL_DAY])


@pytest.mark.smoke
def test_the_new_fields_come_last_in_every_format(logged):
    table = list(csv.reader(io.StringIO(run("report", "plays", "--format", "csv").out)))
    assert [row[-5:] for row in table] == [
        ["altered", "altered_at", "within", "loudness_lufs", "learned"],
        ["false", "", "", "", "false"],
        ["true", "4.2-5.0; 12.0-13.5", "the-show", "", "false"],
        ["true", "4.2-5.0; 12.0-13.5", "", "", "false"],
    ]
    assert list(rows("report", "plays", "--kind", "song")[0].items())[-5:] == [
        ("altered", True),
        ("altered_at", [[4.2, 5.0], [12.0, 13.5]]),
        ("within", "the-show"),
        ("loudness_lufs", None),
        ("learned", False),
    ]
    assert "4.2-5.0; 12.0-13.5  the-show" in run("report", "plays").out


def test_a_show_is_divided_among_the_hours_of_the_airtime_report(logged):
    found = rows("report", "airtime", "--by", "hour")
    assert [(it["plays"], it["airtime_s"]) for it in found] == [(2, 3600), (0, 1800), (1, 15)]


def test_a_filing_has_the_songs_in_a_show_and_warns_of_an_altered_one(logged):
    done = run("report", "filing", "suisa")
    assert [it["Identifikationsnummer"] for it in csv.DictReader(io.StringIO(done.out))] == [
        "alpha"
    ]
    assert "Altered: alpha differed from the catalog in 1 play on one" in done.err
    assert "not the shows" in run("report", "filing", "suisa", "--kind", "show", status=2).err


def test_an_operator_clears_a_mark_on_the_record(logged):
    (row,) = rows("play", "correct", "marked", "--track", "north", "--reason", "I listened")
    (change,) = rows("play", "history", "marked")
    assert (row["altered"], change["altered_before"], change["altered_after"]) == (
        False,
        True,
        False,
    )
    assert "not marked as altered" in run("clip", "marked", "--altered", status=2).err
