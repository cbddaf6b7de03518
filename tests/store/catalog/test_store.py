"""Tests of the catalog's SQL on both database drivers."""

from dataclasses import replace

import pytest

from monitor.jobs.importing.importer import ImportRequest
from monitor.jobs.importing.job import add_tracks
from monitor.jobs.indexes import current_index
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track


@pytest.fixture
async def store(location):
    async with CatalogStore.open(location) as opened:
        yield opened


async def test_import_rename_and_removal_reach_the_index(store, location, music):
    async def outcome(**details):
        (result,) = await add_tracks(
            location, [ImportRequest(music / "alpha.flac", details, {"Cut": "7"})], 0
        )
        return result.outcome

    assert [await outcome(), await outcome(), await outcome(id="a1")] == [
        "added",
        "unchanged",
        "updated",
    ]
    (track,) = await store.all()
    assert (track.id, track.title, track.extra) == ("a1", "Alpha", {"Cut": "7"})
    assert await store.renamed() == {"alpha": "a1"}
    assert (await current_index(store, location)).find("a1").duration_s == track.duration_s
    assert await store.remove(["a1", "none"]) == ["a1"]
    assert (await current_index(store, location)).track_count == 0


async def test_ids_sort_by_code_point_and_search_folds_any_case(store):
    names = ["b", "B", "é", "a-z", "a_a", "Z"]
    async with store.transaction():
        for name in names:
            await store.insert(
                replace(Track(name), title="GROẞE ΟΔΟΣ" * (name == "Z")), name, name, b""
            )
    assert [track.id for track in await store.all()] == sorted(names)
    assert [track.id for track in await store.page(text="große οδος")] == ["Z"]
    assert len(set((await store.added_after(0)).values())) == len(names)
