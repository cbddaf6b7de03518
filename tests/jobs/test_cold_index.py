"""Recognition through a hot index, with the other songs on disk."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from monitor.base.errors import StorageError
from monitor.jobs.indexes import IndexOpener, prepare_index
from monitor.recognition.fingerprint.hashes import triplets
from monitor.recognition.index import cold as cold_module
from monitor.recognition.matching.cold_queries import queries_over
from monitor.recognition.matching.cold_search import search_cold
from monitor.store.catalog.cold_files import ReadCount
from monitor.store.catalog.hot_index import HotIndex
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.location import DataLocation
from tests.support.cold import ALL_COLD, BLUE, GREEN, RED, RED_EDIT
from tests.support.commands import rows, run
from tests.support.sound import (
    NORTH,
    airings,
    changed,
    cut,
    encode,
    join,
    over,
    peaks_of,
    silence,
    song,
    speech,
)

LOCATION = DataLocation(Path("data"))
pytestmark = pytest.mark.usefixtures("cold_data")


async def index_with(*hot_ids, memory_bytes=0):
    async with CatalogStore.open(LOCATION) as store:
        hot = HotIndex(store, LOCATION.data_dir)
        selection = await hot.select(memory_bytes, [], 0)
        serials = {serial for serial, _ in (await store.lengths.of_ids(hot_ids)).values()}
        await hot.catch_up(replace(selection, hot_serials=selection.hot_serials | serials))
    return IndexOpener(LOCATION, uses_hot=True).open()


def essence(found):
    return [(it.track, it.alternatives, round(it.start_s), round(it.end_s)) for it in found]


def with_queries_counted(index):
    queries, search = [], index.cold.search
    index.cold = index.cold._replace(search=lambda query: queries.append(query) or search(query))
    return queries


PROGRAMMES = {
    "whole songs and an ad": lambda: join(speech(1, 5), GREEN, NORTH, BLUE),
    "a brief excerpt between other music": lambda: join(song(8, 9), cut(BLUE, 30, 41), song(9, 9)),
    "an edit that skips": lambda: join(cut(GREEN, 0, 20), cut(GREEN, 45), speech(2, 5)),
    "a little fast": lambda: join(speech(3, 4), changed(cut(BLUE, 0, 30), 1.04, 1.04)),
    "sped up": lambda: join(speech(3, 4), changed(cut(BLUE, 0, 50), 1.2, 1.2)),
    "under talk": lambda: over(speech(4, 30), 0.25 * cut(GREEN, 10, 35), 3),
    "a song that ends the recording": lambda: join(speech(5, 11), cut(GREEN, 0, 10)),
}


@pytest.mark.parametrize("name", PROGRAMMES)
async def test_cold_songs_give_the_plays_that_hot_ones_do(name):
    aired = PROGRAMMES[name]()
    expected = essence(airings(IndexOpener(LOCATION).open(), aired))
    assert essence(airings(await index_with(), aired)) == expected != []


@pytest.mark.parametrize(("hot", "aired"), [("red-edit", "red"), ("red", "red-edit")])
async def test_a_hot_version_does_not_take_the_airing_of_a_cold_one(hot, aired):
    audio = cut({"red": RED, "red-edit": RED_EDIT}[aired], 0, 45)
    assert essence(airings(await index_with(hot), audio)) == [(aired, (), 0, 45)]


async def test_an_airing_that_two_versions_share_names_the_cold_one_too():
    found = airings(await index_with("red"), join(cut(RED, 0, 22), speech(6, 5)))
    assert essence(found) == [("red", ("red-edit",), 0, 22)]


async def test_a_hot_song_is_looked_up_on_disk_once_and_silence_never():
    queries = with_queries_counted(index := await index_with("green"))
    assert [it.track for it in airings(index, join(GREEN, silence(60)))] == ["green"]
    assert [it.start_s for it in queries if it.start_s < 60 or it.start_s > 75] == [0.0]


async def test_unknown_music_finds_nothing():
    queries = with_queries_counted(index := await index_with())
    assert airings(index, song(10, 40)) == []
    assert len(queries) >= 6


async def test_talk_and_clear_music_cost_fewer_reads_than_music_under_talk():
    queries, depths = with_queries_counted(index := await index_with()), []
    for aired in speech(7, 60), song(10, 60), over(speech(7, 60), 0.25 * song(10, 59), 0):
        queries.clear()
        airings(index, aired)
        depths.append([it.is_deep for it in queries])
    talk, music, mixed = depths
    assert 0 < len(talk) < len(music)
    assert max(sum(talk), sum(music)) < sum(mixed)


def test_a_segment_on_disk_finds_what_the_mapped_one_does(cold_data):
    peaks, folder = peaks_of(cut(GREEN, 0, 20)), IndexFolder(cold_data)
    hashes = triplets(peaks, np.ones(len(peaks), bool), 20, 5).values
    reaches = np.full(len(hashes), 40)

    def postings(index):
        found = [it.matches(hashes, reaches, 64, len(hashes)) for it in index.segments]
        return sorted(hit for it in found for hit in it.hits(hashes, 0 * hashes, 0).tolist())

    assert postings(folder.open_cold(ReadCount())) == postings(folder.open()) != []


def test_a_search_keeps_to_its_reads(cold_data, monkeypatch):
    monkeypatch.setattr(cold_module, "COLD_READS", replace(cold_module.COLD_READS, page_words=1))
    peaks, count = peaks_of(cut(GREEN, 0, 20)), ReadCount()
    hashes = triplets(peaks, np.ones(len(peaks), bool), 20, 5).values
    segment = max(IndexFolder(cold_data).open_cold(count).segments, key=lambda it: len(it.postings))
    assert len(segment.matches(hashes, np.full(len(hashes), 40), 64, 30).table) > 0
    assert 20 < count.reads <= 30


def test_buckets_that_damage_has_made_overlap_are_still_read_whole(cold_data):
    segments = IndexFolder(cold_data).open_cold(ReadCount()).segments
    intact = max(segments, key=lambda it: it.slot_count)
    buckets = intact.buckets.copy()
    buckets[:4] = 0, 2000, 10, 20
    buckets.flags.writeable = False
    hashes = np.array([0, 2]) << intact.packing.key_bits
    found = replace(intact, buckets=buckets).matches(hashes, np.full(2, 40), 64, 30)
    assert 64 * len(found.words) >= 2000 * intact.packing.slot_bits


def test_a_file_that_cannot_be_read_is_an_error_and_not_an_empty_answer(cold_data, monkeypatch):
    def fail(*_):
        raise OSError(5, "Input/output error")

    index = IndexFolder(cold_data).open_cold(ReadCount())
    (query,) = queries_over(peaks_of(cut(GREEN, 0, 7)), 0, 7)
    assert [it.id for it in search_cold(index, query)] == ["green"]
    monkeypatch.setattr(os, "pread", fail)
    with pytest.raises(StorageError, match="Input/output error"):
        search_cold(index, query)


async def test_a_catalog_that_fits_has_no_hot_index(cold_data):
    async with CatalogStore.open(LOCATION) as store:
        assert (await prepare_index(store, LOCATION, 10**7)).open().cold is None
    assert not (cold_data / "index/hot").exists()


def test_scan_keeps_to_the_configured_memory_and_says_if_ads_alone_pass_it():
    Path("monitor.toml").write_text(ALL_COLD)
    Path("air.mp3").write_bytes(encode(join(cut(GREEN, 0, 20), NORTH), "mp3"))
    done = run("scan", "air.mp3", "--config", "monitor.toml")
    assert "always kept in memory" in done.err
    assert "green" in done.out
    assert "north" in done.out
    assert IndexFolder(Path("data"), is_hot=True).open().track_count == 1


def test_a_saved_scan_makes_its_songs_hot():
    Path("monitor.toml").write_text("[index]\nmemory_mb = 0.06")  # room for one song
    Path("air.mp3").write_bytes(encode(cut(GREEN, 0, 20), "mp3"))
    hot = IndexFolder(Path("data"), is_hot=True)
    for is_hot in False, True:
        (play,) = rows("scan", "air.mp3", "--save", "--config", "monitor.toml")
        assert (play["track"], hot.open().find("green") is not None) == ("green", is_hot)
