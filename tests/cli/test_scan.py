import asyncio
import os
import re
from pathlib import Path

import pytest

import monitor
from tests.support.commands import rows, run
from tests.support.radio import free_port, redirect, response, with_titles
from tests.support.sound import ALPHA, IDENT, LONG, NORTH, SOUTH, cut, encode, join, silence, speech

pytestmark = pytest.mark.usefixtures("data")
TALK = speech(1, 5)
START = "--start", "2026-11-05T10:00:00Z"


def record(name, *parts):
    Path(name).write_bytes(encode(join(*parts), name.rpartition(".")[2]))
    return name


@pytest.mark.smoke
def test_scan_gives_the_documented_fields_and_goes_on_after_a_bad_file():
    Path("bad.mp3").write_bytes(b"nothing")
    files = record("one.wav", TALK, ALPHA, SOUTH, TALK), "bad.mp3", record("two.aac", IDENT, TALK)
    first, second, third = rows("scan", *files, *START, status=1)
    assert first == first | {
        "station": "one",
        "track": "alpha",
        "title": "Alpha",
        "artist": "The Testers",
        "kind": "song",
        "isrc": "",
        "status": "ended",
        "alternatives": [],
        "on_connect": False,
        "source": "scan",
        "tempo": 1,
        "pitch": 1,
    }
    names = "start_s", "end_s", "duration_s", "track_start_s", "track_end_s", "coverage"
    assert [first[name] for name in names] == pytest.approx([5, 17, 12, 0, 12, 1], abs=0.05)
    assert first["end"].startswith(("2026-11-05T10:00:17.0", "2026-11-05T10:00:16.9"))
    assert [(it["station"], it["track"]) for it in (second, third)] == [
        ("one", "south"),
        ("two", "ident"),
    ]
    assert rows("report", "plays") == []


@pytest.mark.smoke
def test_saving_twice_or_in_parts_doubles_nothing():
    audio = join(TALK, LONG, NORTH, NORTH, TALK)
    parts, whole = (
        (record("a.wav", cut(audio, 0, 30)), record("b.wav", cut(audio, 30))),
        record("c.mp3", audio),
    )
    saved = [
        rows("scan", *files, "--station", "one", "--save", *START)
        for files in (parts, parts, [whole])
    ]
    logged = rows("report", "plays")
    assert [(it["track"], round(it["duration_s"])) for it in logged] == [
        ("long", 60),
        ("north", 15),
        ("north", 15),
    ]
    assert all([it["id"] for it in run] == [it["id"] for it in logged] for run in saved)
    assert rows("report", "coverage")[0]["heard_share"] == 1


def test_a_play_across_two_blocks_of_a_long_recording_is_whole():
    (play,) = rows("scan", record("one.wav", silence(210), LONG, TALK))
    assert (play["track"], round(play["start_s"]), round(play["end_s"])) == ("long", 210, 270)


def test_plays_outlive_their_track():
    run("scan", record("one.wav", ALPHA), "--save")
    run("catalog", "remove", "alpha")
    assert [(it.title, it.artist) for it in monitor.read_plays()] == [("Alpha", "The Testers")]


@pytest.mark.smoke
def test_identify_reads_a_pipe_whose_header_states_no_length():
    clip = bytearray(encode(cut(LONG, 20, 24), "wav", 8000, "mono"))
    at = clip.index(b"data") + 4
    clip[at : at + 4] = b"\xff\xff\xff\x7f"
    table = run("identify", "-", "--plot", "why.png", stdin=bytes(clip)).out
    assert table.splitlines()[2].split()[:3] == ["true", "long", "Long"]
    assert Path("why.png").read_bytes().startswith(b"\x89PNG")


def test_identify_says_no_match_and_marks_the_nearest_so():
    clip = record("clip.wav", speech(77, 10), cut(LONG, 10, 10.7))
    assert "No match" in run("identify", clip, "--plot", "why.png", status=1).err
    nearest = rows("identify", clip, status=1)
    assert (nearest[0]["track"], {it["match"] for it in nearest}) == ("long", {False})


def test_a_missing_catalog_is_not_an_empty_result():
    assert (
        "no catalog in elsewhere"
        in run("scan", record("a.wav", IDENT), "--data", "elsewhere", status=1).err
    )


@pytest.mark.smoke
def test_probe_tells_what_a_stream_is(server):
    stream = b"ICY 200 OK\r\nicy-metaint:8000\r\n\r\n" + with_titles(
        encode(ALPHA, "mp3"), 8000, [b"Hi\x1b[2J"]
    )
    server.add("/list", response(f"[playlist]\nFile1={server.add('/live', stream)}?key=secret"))
    out = run("probe", server.add("/", redirect("/list"))).out
    for expected in (
        "/list -> ",
        "mp3, 22050 Hz, stereo",
        "level_dbfs    -2",
        "Hi [2J",
        "recognised    alpha",
    ):
        assert expected in out
    assert "secret" not in out
    assert "refused" in run("probe", f"http://127.0.0.1:{free_port()}/", status=1).err


@pytest.mark.smoke
def test_the_python_api_works_inside_an_event_loop_too():
    async def use():
        return monitor.open_catalog("data").scan(record("one.wav", TALK, ALPHA, TALK))

    assert [(it.station, it.track, round(it.start_s)) for it in asyncio.run(use())] == [
        ("one", "alpha", 5)
    ]
    assert all(hasattr(monitor, name) for name in monitor.__all__)


def test_a_recording_without_a_date_is_not_saved(data):
    Path("one.mp3").write_bytes(encode(ALPHA, "mp3"))
    os.utime("one.mp3", (0, 0))
    assert "give --start" in run("scan", "one.mp3", "--save", status=1).err
    assert rows("report", "plays") == []


def test_a_recording_of_a_saved_station_is_dated_by_that_stations_clock():
    run("station", "add", "one", "http://radio.example/", "--no-probe", "--timezone", "Asia/Tokyo")
    (play,) = rows(
        "scan", record("a.wav", TALK, ALPHA), "--station", "one", "--start", "2026-11-05"
    )
    assert re.fullmatch(r"2026-11-05T00:00:0.*\+09:00", play["start"])
