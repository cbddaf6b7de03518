"""`catalog enrich`, with real Chromaprint fingerprints and mocks of the two services."""

import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from monitor.jobs.enrich.proposals import missing_fields, proposals_for
from monitor.store.catalog.lookups import Lookup, Recording
from monitor.store.catalog.track import Track
from tests.support.commands import rows, run
from tests.support.music_databases import MusicDatabases, release
from tests.support.radio import response
from tests.support.sound import encode, song

ISRC, OTHER_ISRC = "GBABC2600001", "GBABC2600002"


@pytest.fixture
def databases(server):
    """The catalog has the untagged songs "one" and "two", which AcoustID knows, and "three"."""
    mock = MusicDatabases(server)
    for seed, name in enumerate(["one", "two", "three"], 1):
        Path(f"{name}.wav").write_bytes(encode(song(seed, 15), "wav", 44100))
    releases = [
        release("Hits 99", "1999", "Album", "Compilation"),
        release("Low Tide", "2001-02", "Single"),
        release("Harbour (Deluxe)", "2011-05-01"),
        release("Harbour", "2001-06"),
        release("Demos", "2000", status="Bootleg"),
    ]
    mock.add("one.wav", "Low Tide", ["Ada Quill", "Bo"], isrcs=[ISRC], releases=releases)
    mock.add("one.wav", "Mislabelled", ["Nobody"], sources=1)
    mock.add("two.wav", "Größe", ["Zed"], isrcs=[ISRC, OTHER_ISRC], length=15_200)
    Path("monitor.toml").write_text(mock.config())
    run("catalog", "add", "one.wav", "two.wav", "three.wav", "--workers", 1)
    return mock


def proposed(*arguments, status=0):
    found = rows("catalog", "enrich", *arguments, status=status)
    return {(it["track"], it["field"]): it["proposed"] for it in found if it["proposed"]}


def details(track):
    (found,) = [it for it in rows("catalog", "list") if it["id"] == track]
    return [found[name] for name in ("isrc", "artist", "title", "album")]


def test_proposals_are_shown_first_and_applied_without_asking_again(databases):
    assert proposed("--apply") == {}
    shown = proposed()
    assert details("one") == ["", "", "one", ""]
    requests = list(databases.server.requests)
    assert {it.headers["user-agent"].partition(" ")[2] for it in requests} == {"( me@example.org )"}
    for name, least_s in ("acoustid", 1 / 3), ("musicbrainz", 1):
        assert min(b - a for a, b in pairwise(databases.asked_s[name])) >= least_s

    assert proposed() == shown == proposed("--apply")
    assert databases.server.requests == requests
    run("catalog", "add", "one.wav", "--reread")
    assert details("one") == [ISRC, "Ada Quill & Bo", "Low Tide", "Harbour"]
    assert details("two") == ["", "Zed", "Größe", ""]
    notes = {(it["track"], it["field"]): it["note"] for it in rows("catalog", "enrich")}
    assert notes["two", "isrc"] == f"it may be {ISRC} or {OTHER_ISRC}"
    assert notes["three", "title"].startswith("AcoustID does not know the audio")


def test_a_detail_that_a_person_sets_or_clears_after_the_look_up_stays(databases):
    assert proposed("one")["one", "album"] == "Harbour"
    (edited,) = rows("catalog", "edit", "one", "--album", "Mine", "--isrc", "")
    assert edited["album"] == "Mine"
    assert "is not an ISRC" in run("catalog", "edit", "one", "--isrc", "CD", status=2).err
    run("catalog", "enrich", "--apply")
    assert details("one") == ["", "Ada Quill & Bo", "Low Tide", "Mine"]


def test_a_tagged_title_decides_and_only_what_was_shown_is_applied(databases):
    Path("Mine.flac").write_bytes(encode(song(4, 15), "flac", tags={"title": "Mine"}))
    reissues = [release("Reissue", "2020")] * 25
    databases.add("Mine.flac", "Other", ["Ada Quill"], isrcs=[ISRC], releases=reissues)
    run("catalog", "add", "Mine.flac")
    assert proposed("Mine") == {}
    run("catalog", "edit", "Mine", "--title", "Other")
    assert proposed("Mine", "--apply") == {}
    expected = {("Mine", "isrc"): ISRC, ("Mine", "artist"): "Ada Quill"}
    assert proposed("Mine") == proposed("Mine", "--apply") == expected


def test_a_busy_service_is_asked_again_and_a_stopped_run_goes_on(databases):
    busy = b"HTTP/1.0 429 Too Many Requests\r\nRetry-After: 1\r\n\r\n"
    databases.interruptions = {1: busy, 3: response(b"<html>", 403)}
    stopped = run("catalog", "enrich", "--format", "json", status=1)
    assert {it["track"] for it in json.loads(stopped.out)} == {"one"}
    assert "AcoustID's answer (HTTP 403) is not a look-up. Run this again" in stopped.err
    first_s, second_s, _ = databases.asked_s["acoustid"]
    assert second_s - first_s >= 1

    Path("three.wav").unlink()
    resumed = run("catalog", "enrich")
    assert "three was not looked up: its file is not on this machine" in resumed.err
    assert "this sets 6 details of 2 songs" in resumed.err
    assert len(databases.asked_s["acoustid"]) == 4


def test_a_missing_or_wrong_key_is_named(databases):
    Path("monitor.toml").write_text("")
    assert "set acoustid_key and contact" in run("catalog", "enrich", status=2).err
    Path("monitor.toml").write_text(databases.config("secret-of-a-user"))
    refused = run("catalog", "enrich", status=1).err
    assert "AcoustID refused acoustid_key" in refused
    assert "secret" not in refused


SONG = Track("t", title="Low Tide", artist="The Quills", album="Harbour", duration_s=200)
RECORDING = Recording("r", "Low Tide", "Quills feat. Bo", "Harbour", [ISRC], 201)


@pytest.mark.parametrize(
    ("changes", "stated", "missing"),
    [
        ({"isrc": ISRC}, "", ""),
        ({"isrc": "CD"}, "", "isrc"),
        ({"album": ""}, "isrc album", ""),
        ({"title": "Track 07", "artist": "Unknown Artist"}, "", "isrc artist title"),
        ({"title": "stem", "artist": ""}, "", "isrc artist title"),
        ({"title": "stem", "artist": ""}, "title", "isrc artist"),
        ({"title": "stem"}, "", "isrc"),
    ],
)
def test_a_detail_is_missing_if_it_says_nothing_and_no_person_set_it(changes, stated, missing):
    assert missing_fields(replace(SONG, **changes), "stem", stated.split()) == missing.split()


@pytest.mark.parametrize(
    ("variants", "isrc"),
    [
        ([{}], ISRC),
        ([{"duration_s": None}], ISRC),
        ([{"title": "LOW TIDE - 2011 Remaster"}, {"title": "Low Tide (feat. Bo)"}], ISRC),
        ([{}, {"title": "Other Song", "isrcs": [OTHER_ISRC]}], ISRC),
        ([{"duration_s": 230}], ""),
        ([{"artist": "A Cover Band"}], ""),
        ([{}, {"isrcs": [OTHER_ISRC]}], ""),
        ([{"isrcs": []}, {}], ""),
        ([{"title": "Low Tide (Clean)"}], ""),
        ([{"artist": "Quills of Old"}], ""),
    ],
)
def test_a_value_is_proposed_only_if_no_other_is_possible(variants, isrc):
    lookup = Lookup([replace(RECORDING, **it) for it in variants], 1, has_title_tag=True)
    (proposal,) = proposals_for(SONG, ["isrc"], lookup)
    assert proposal.proposed == isrc


@pytest.mark.parametrize(("submissions", "title"), [(1, ""), (2, "Low Tide")])
def test_one_submission_does_not_name_a_song_without_a_title(submissions, title):
    lookup = Lookup([RECORDING], submissions, has_title_tag=False)
    (proposal,) = proposals_for(replace(SONG, title="Track 07"), ["title"], lookup)
    assert proposal.proposed == title
