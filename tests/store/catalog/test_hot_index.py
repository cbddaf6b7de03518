"""Which tracks are kept in memory."""

from dataclasses import replace

import pytest

from monitor.base.memory import usable_memory_bytes
from monitor.store.catalog import hot_index
from monitor.store.catalog.hot_index import HotIndex
from monitor.store.catalog.peak_format import encode_peaks
from monitor.store.catalog.settings import HOT
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track
from monitor.store.catalog.track_lengths import is_always_hot
from tests.support.cold import GREEN
from tests.support.sound import cut, peaks_of

SONG_BYTES = 70 * HOT.reserved_bytes_per_s
TRACKS = [
    Track("ad", "ad", duration_s=5),
    Track("short", duration_s=5),
    *(Track(f"s{n}", duration_s=70) for n in range(12)),
]


@pytest.fixture
async def store(location):
    peaks = {5: encode_peaks(peaks_of(cut(GREEN, 0, 5))), 70: encode_peaks(peaks_of(GREEN))}
    location.data_dir.mkdir(exist_ok=True)
    async with CatalogStore.open(location) as store:
        async with store.transaction():
            for track in TRACKS:
                await store.insert(track, track.id, track.id, peaks[track.duration_s])
        yield store


async def hot_ids(store, location, songs, aired=()):
    """With room for this many songs, in a new process's view of the folder."""
    hot, limit_bytes = HotIndex(store, location.data_dir), round((songs + 0.2) * SONG_BYTES)
    await hot.catch_up(await hot.select(limit_bytes, aired, 0))
    index = hot.folder.open()
    assert hot.folder.listing().size_bytes <= limit_bytes
    return {track.id for track in TRACKS if index.find(track.id)} - {"ad", "short"}


async def test_short_tracks_are_hot_whatever_the_limit_and_that_is_said(store, location):
    hot = HotIndex(store, location.data_dir)
    await hot.catch_up(await hot.select(0, ["s1"], 0))
    found = [track for track in TRACKS if hot.folder.open().find(track.id)]
    assert found == TRACKS[:2] == [it for it in TRACKS if is_always_hot(it.kind, it.duration_s)]
    assert "The catalog's 2 need" in hot.warning
    always_s = sum(track.duration_s for track in found)
    await hot.select(round(1.1 * always_s * HOT.typical_bytes_per_s), [], 0)
    assert "leaves no other song room" in hot.warning
    await hot.select(SONG_BYTES, [], 0)
    assert hot.warning is None


async def test_new_songs_get_a_share_and_the_latest_to_air_the_rest(store, location):
    aired = ["s3", "gone", "s0", "s1", "s2", "s4"]
    assert await hot_ids(store, location, 4, aired) == {"s11", "s3", "s0", "s1"}


async def test_what_is_hot_stays_until_its_room_is_needed(store, location, monkeypatch):
    monkeypatch.setattr(hot_index, "HOT", replace(HOT, new_for_ms=-60_000))
    assert await hot_ids(store, location, 2, ["s0"]) == {"s0"}
    assert await hot_ids(store, location, 2, ["s1"]) == {"s0", "s1"}
    assert await hot_ids(store, location, 2) == {"s0", "s1"}
    assert await hot_ids(store, location, 2, ["s2", "s1"]) == {"s1", "s2"}
    await store.remove(["s1"])
    assert await hot_ids(store, location, 2, ["s2", "s1"]) == {"s2"}


@pytest.mark.parametrize(
    ("line", "path"),
    [
        ("0::/a/b", "sys/fs/cgroup/a/memory.max"),
        ("0::/", "sys/fs/cgroup/memory.max"),
        ("4:memory:/a/b", "sys/fs/cgroup/memory/a/b/memory.limit_in_bytes"),
    ],
)
def test_a_containers_limit_counts_as_the_machines_memory(tmp_path, line, path):
    unlimited = usable_memory_bytes(tmp_path)
    files = {"proc/self/cgroup": line, "sys/fs/cgroup/a/b/memory.max": "max", path: "1000000"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_memory_bytes(tmp_path) == 1_000_000 < unlimited
