import csv
import io
from pathlib import Path

import pytest

import monitor
from tests.support.commands import run, write_config
from tests.support.records import fill, play

WHOLE = {
    "title": "Ça | va^",
    "artist": "Björk",
    "album": "A",
    "label": "L",
    "composer": "C",
    "isrc": "CHA122600001",
}
NOVEMBER = "--from", "2026-11", "--to", "2026-11", "--timezone", "Europe/Zurich"


@pytest.fixture(autouse=True)
async def log():
    await fill(
        Path("data"),
        [
            play("2026-11-05T10:00:00", "whole", length_s=200, **WHOLE),
            play("2026-11-05T10:03:15", "bare", length_s=12),
            play("2026-11-05T11:00:00", "whole", length_s=200, **WHOLE),
            play("2026-11-05T12:00:00", "advert", kind="ad"),
        ],
    )


def test_soundexchange():
    Path("out").mkdir()
    done = run(
        "report",
        "filing",
        "soundexchange",
        *NOVEMBER,
        "--service",
        "Acme Music Co",
        "--category",
        "B",
        "-o",
        "out",
    )
    assert Path("out/AcmeMusicCo20261101-20261130.txt").read_bytes() == (
        b"^Acme Music Co^|^B^||^Bare^||||||^one^|1\r\n"
        b"^Acme Music Co^|^B^|^Bjork^|^Ca va^|^CHA122600001^|^A^|^L^|||^one^|2\r\n"
    )
    assert "bare (Bare) lacks artist, an ISRC, or else album and label" in done.err
    assert "--tuning-hours" in done.err


def test_suisa_takes_what_a_later_manifest_adds(music):
    Path("m.csv").write_text(
        f"file,id,composer,EAN,Release date\n{music}/alpha.flac,bare,Late,761,1.2.2020\n"
    )
    monitor.open_catalog().add(music / "alpha.flac", manifest="m.csv")
    done = run("report", "filing", "suisa", *NOVEMBER)
    first, second, _ = csv.DictReader(io.StringIO(done.out))
    assert list(first.values())[:11] == [
        "one",
        "Ça | va^",
        "C",
        "Björk",
        "2026-11-05",
        "00:03:20",
        "11:00:00",
        "CHA122600001",
        "L",
        "whole",
        "nein",
    ]
    assert [
        second[it] for it in ("Name des Komponisten", "EAN / GTIN", "Erstveröffentlichungsdatum")
    ] == ["Late", "761", "20200201"]
    assert "lacks isrc, label" in done.err


async def test_npr_trims_overlaps_and_wants_a_file_for_each_stream():
    assert run("report", "filing", "npr", *NOVEMBER).out.split("\r\n")[:2] == [
        "Start Time\tEnd Time\tTitle\tArtist\tAlbum\tLabel",
        "11/05/2026 11:00:00\t11/05/2026 11:03:15\tÇa | va^\tBjörk\tA\tL",
    ]
    await fill(Path("data"), [play("2026-11-06", station="two")])
    assert "--station" in run("report", "filing", "npr", status=2).err
    run("report", "filing", "npr", "--output", ".")
    assert sorted(path.name for path in Path().glob("*.txt")) == ["npr-one.txt", "npr-two.txt"]


def test_plays_are_not_credited_to_other_audio_that_took_their_id(music):
    Path("m.csv").write_text(f"file,id,artist\n{music}/alpha.flac,whole,Somebody Else\n")
    monitor.open_catalog().add(music / "alpha.flac", manifest="m.csv")
    assert "^Bjork^" in run("report", "filing", "soundexchange").out


async def test_a_month_is_cut_by_the_stations_own_clock():
    await fill(
        Path("data"), [play(it, station="ny") for it in ("2027-02-01T03:00", "2027-03-01T02:00")]
    )
    write_config({"ny": {"url": "http://radio.example/", "timezone": "America/New_York"}})
    lines = run("report", "filing", "npr", "--from", "2027-02", "--to", "2027-02").out.splitlines()
    assert [line[:16] for line in lines[1:]] == ["02/28/2027 21:00"]
