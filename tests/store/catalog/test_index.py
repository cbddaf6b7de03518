"""Tests that the index is merged, and survives damage and crashes."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import monitor
from monitor.base.errors import StorageError
from monitor.store.catalog import indexer
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.location import DataLocation
from tests.support import sound
from tests.support.commands import run


def identified_tracks(music):
    catalog = monitor.open_catalog()
    return [catalog.identify(music / f"{track}.flac")[0].track for track in sound.CATALOG]


def largest_segment(data):
    return max(data.glob("index/*.segment"), key=lambda path: path.stat().st_size)


def flip_a_byte(data):
    content = bytearray(largest_segment(data).read_bytes())
    content[len(content) // 2] ^= 0xFF
    largest_segment(data).write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_byte,
        lambda data: largest_segment(data).write_bytes(b"short"),
        lambda data: largest_segment(data).unlink(),
        lambda data: (data / "index/listing.json").write_text("{"),
        lambda data: shutil.rmtree(data / "index"),
    ],
    ids=["flipped", "truncated", "deleted", "listing", "folder"],
)
def test_a_damaged_index_is_rebuilt_from_the_stored_peaks(data, music, damage):
    damaged = largest_segment(data).name
    damage(data)
    assert identified_tracks(music) == list(sound.CATALOG)
    assert damaged not in [entry.name for entry in IndexFolder(data).listing().segments]


def test_segments_stay_few_and_an_open_index_outlives_its_files(data):
    catalog, before = monitor.open_catalog(), IndexFolder(data).open()
    for seed in range(12):
        Path(f"{seed}.wav").write_bytes(sound.encode(sound.song(100 + seed, 10), "wav"))
        catalog.add(f"{seed}.wav")
    catalog.remove("long", "3", "4")
    found = [[it.track for it in catalog.identify(f"{seed}.wav")] for seed in range(12)]
    assert found == [[] if seed in (3, 4) else [str(seed)] for seed in range(12)]
    assert len(list(data.glob("index/*.segment"))) <= 2
    assert [airing.track for airing in sound.airings(before, sound.LONG)] == ["long"]


@pytest.mark.parametrize("step", ["draft_from_tracks", "draft_from_segments"])
def test_a_crash_while_indexing_or_merging_loses_nothing(data, music, monkeypatch, step):
    Path("new.wav").write_bytes(sound.encode(sound.song(99, 60), "wav"))
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(indexer, step, None)
        monitor.open_catalog().add("new.wav")
    (data / "index/.left-behind.partial").write_bytes(b"x")
    assert monitor.open_catalog().identify("new.wav")[0].track == "new"
    assert identified_tracks(music) == list(sound.CATALOG)


async def test_a_merge_that_was_cut_off_is_done_when_that_is_asked_for(data, monkeypatch):
    async with CatalogStore.open(DataLocation(data)) as store:
        await store.remove(list(sound.CATALOG)[1:])
        with monkeypatch.context() as patch, pytest.raises(TypeError):
            patch.setattr(indexer, "draft_from_segments", None)
            await indexer.Indexer(store, data).catch_up()
        assert IndexFolder(data).listing().removed
        await indexer.Indexer(store, data).catch_up(resumes_merge=True)
    assert not IndexFolder(data).listing().removed


def test_an_update_that_fails_leaves_no_segment_behind(data, monkeypatch):
    def refuse(*_):
        raise StorageError("No space left on device")

    before = set(data.glob("index/*"))
    Path("new.wav").write_bytes(sound.encode(sound.song(99, 10), "wav"))
    monkeypatch.setattr(IndexFolder, "publish", refuse)
    with pytest.raises(StorageError):
        monitor.open_catalog().add("new.wav")
    assert {it for it in data.glob("index/*") if it.name != "lock"} <= before


@pytest.mark.parametrize("name", ["catalog.db", "plays.db"])
def test_data_from_a_newer_release_is_refused_untouched(data, name):
    with closing(sqlite3.connect(data / name)) as database:
        database.execute("PRAGMA user_version = 999")
    before = (data / name).read_bytes()
    for command in ["report", "plays"], ["run", "http://127.0.0.1:1/", "--listen", "0"]:
        assert "newer release" in run(*command, status=1).err
    assert (data / name).read_bytes() == before
