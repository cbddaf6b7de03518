"""What each release stored opens whole."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import monitor
from monitor.recognition.matching.cold_queries import queries_over
from monitor.recognition.matching.cold_search import search_cold
from monitor.store.catalog import indexer
from monitor.store.catalog.cold_files import ReadCount
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.catalog.settings import INDEXING
from tests.releases.history import RELEASES
from tests.releases.stored import assert_same_rows, clip_digest, contents, unpack
from tests.support.commands import Daemon, epoch_s, program, rows, run, wait_until, write_config
from tests.support.sound import ALPHA, IDENT, cut, encode, peaks_of, song

pytestmark = pytest.mark.smoke


@pytest.fixture(params=RELEASES)
def stored(request):
    return unpack(request.param)


def identified():
    Path("clip.wav").write_bytes(encode(ALPHA, "wav"))
    return [it["track"] for it in rows("identify", "clip.wav")]


def backfilled_jingles():
    Path("ident.flac").write_bytes(encode(IDENT, "flac"))
    run("catalog", "add", "ident.flac")
    return [(it["station"], epoch_s(it["start"])) for it in rows("backfill")]


def test_the_catalog_the_log_and_the_recordings(stored):
    assert_same_rows(contents(stored["item"]), stored["sqlite"])
    assert clip_digest(stored["play"]) == stored["clip"]


def test_the_index_is_used_as_it_is(stored):
    before = {path: path.read_bytes() for path in Path("data/index").glob("*.*")}
    assert identified() == ["alpha"]
    assert {path: path.read_bytes() for path in Path("data/index").glob("*.*")} == before != {}


def test_the_index_is_searched_on_disk_as_it_is(stored):
    index, peaks = IndexFolder(Path("data")).open_cold(ReadCount()), peaks_of(cut(ALPHA, 0, 7))
    (query,) = queries_over(peaks, 0, 7)
    assert [it.id for it in search_cold(index, query)] == ["alpha"]


def test_the_index_is_searched_beside_new_tracks_and_then_merged_with_them(stored, monkeypatch):
    released = set(Path("data/index").glob("*.segment"))
    for name, size_ratio in ("beside", 0), ("merged", 1000):
        monkeypatch.setattr(indexer, "INDEXING", replace(INDEXING, segment_size_ratio=size_ratio))
        Path(f"{name}.wav").write_bytes(encode(song(900 + size_ratio, 20), "wav"))
        monitor.open_catalog().add(f"{name}.wav")
        assert released.isdisjoint(Path("data/index").glob("*.segment")) == (name == "merged")
        assert identified() == ["alpha"]
        assert [it["track"] for it in rows("identify", f"{name}.wav")] == [name]


def test_the_archive_and_what_was_searched_of_it(stored):
    assert "already been searched for every track" in run("backfill").err
    aired_s = epoch_s("2026-11-05T10:01:16Z")  # the sum of all that `record` puts before it
    assert backfilled_jingles() == [("past", pytest.approx(aired_s, abs=0.5))]


def test_unwritten_plays_reach_the_log(stored):
    ((spooled, *_),) = json.loads(Path("data/unwritten.json").read_text())["plays"]
    with Daemon("--config", write_config({})) as daemon:
        wait_until(lambda: not Path("data/unwritten.json").exists())
        logged = daemon.get(f"plays/{spooled['id']}")
    names = "station", "track", "start", "end", "coverage", "status"
    assert [logged[it] for it in names] == [spooled[it] for it in names]


def test_the_postgresql_tables(stored, postgres, monkeypatch):
    url = postgres.new_database()
    restore = [program("psql"), "--no-psqlrc", "-v", "ON_ERROR_STOP=1", "-f", "postgres.sql", url]
    subprocess.run(restore, check=True, stdout=subprocess.DEVNULL)
    monkeypatch.setenv("MONITOR_DATABASE", url)
    assert_same_rows(contents(stored["item"]), stored["postgres"])
    assert identified() == ["alpha"]
    Path("data/unwritten.json").unlink()
    with Daemon("--config", write_config({})) as node:
        wait_until(lambda: [it["alive"] for it in node.get("nodes")["items"]].count(True) == 1)
        assert len(node.get("nodes")["items"]) == 2
