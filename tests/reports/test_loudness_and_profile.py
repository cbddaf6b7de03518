"""Tests of the reports on loud ads and on stations' profiles, from scans of recordings."""

import json
from pathlib import Path

import pytest

from tests.support.commands import rows, run, write_config
from tests.support.loudness import ebur128_lufs
from tests.support.sound import ALPHA, NORTH, encode, join, speech
from tests.support.tonal import is_same_tempo, piece


def add(name, audio, kind="song"):
    Path(f"{name}.flac").write_bytes(encode(audio, "flac"))
    run("catalog", "add", f"{name}.flac", "--kind", kind)


def scan(station, *parts):
    Path(f"{station}.mp3").write_bytes(encode(join(*parts), "mp3"))
    run("scan", f"{station}.mp3", "--save", "--start", "2026-11-05T10:00")


def test_an_ad_is_listed_only_where_it_is_louder_than_the_programme():
    write_config({"one": {"url": "http://127.0.0.1:1/", "loudness": True}})
    add("north", NORTH, "ad")
    programme = speech(1, 15), 2 * NORTH, 0.7 * NORTH, speech(2, 5), ALPHA, speech(3, 5)
    scan("one", *programme)
    scan("unmeasured", *programme)
    add("alpha", ALPHA)
    run("backfill")
    plays = rows("report", "plays", "--station", "one")
    assert [it["loudness_lufs"] for it in plays] == [
        pytest.approx(ebur128_lufs("one.mp3", *edges_s), abs=0.3)
        for edges_s in ((15, 30), (30, 45), (50, 62))
    ]
    assert {it["loudness_lufs"] for it in rows("report", "plays", "--station", "unmeasured")} == {
        None
    }
    report = run("report", "loudness", "--format", "json")
    (loud,) = json.loads(report.out)
    assert (loud["id"], loud["louder_lu"]) == (plays[0]["id"], pytest.approx(6, abs=1.5))
    assert "Of 4 plays, 2 could not be compared" in report.err


def test_a_profile_has_tempos_artists_and_the_share_of_songs_that_others_play():
    audio, bpm, key = piece(3, 20)
    add("Band - Tonal", audio)
    add("Group - Spoken", speech(5, 14))
    tonal, spoken = rows("catalog", "list")
    assert is_same_tempo(tonal["tempo_bpm"], bpm)
    assert (tonal["key"], tonal["tempo_sure"], bool(spoken["tempo_sure"])) == (key, True, False)
    assert tonal["loudness_lufs"] == pytest.approx(ebur128_lufs("Band - Tonal.flac"), abs=0.3)
    scan("one", audio, speech(1, 4), audio, speech(5, 14))
    scan("two", audio)
    profile = rows("report", "profile")
    shares = {
        (it["station"], it["aspect"], it["name"]): it["share"] for it in profile if it["count"]
    }
    assert sorted(share for key, share in shares.items() if key[:2] == ("one", "tempo")) == [
        0.3333,
        0.6667,
    ]
    assert {key: share for key, share in shares.items() if key[1] != "tempo"} == {
        ("one", "artist", "Band"): 0.6667,
        ("one", "artist", "Group"): 0.3333,
        ("one", "shared", "two"): 0.5,
        ("two", "artist", "Band"): 1,
        ("two", "shared", "one"): 1,
    }
