"""The search of the archive for airtime whose search on disk was skipped."""

from datetime import timedelta
from functools import partial

import pytest

from monitor.daemon.index import deferred
from monitor.daemon.index.deferred import DeferredSearcher
from monitor.jobs.shard_search import ColdAnswer
from monitor.recognition.matching.cold_search import search_cold
from monitor.store.archive.block_store import Archive
from monitor.store.catalog.cold_files import ReadCount
from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.catalog.selection import ALL_SHARDS
from monitor.store.plays.play import to_ms
from monitor.store.plays.unsearched import UnsearchedPeriod
from tests.support.archived_station import START, ArchivedStation
from tests.support.cold import GREEN
from tests.support.records import at, play
from tests.support.sound import cut, join, speech

START_MS = to_ms(at(START))


@pytest.fixture
async def past(location, monkeypatch):
    """Two stations aired a song that the log lacks, and all of that time is unsearched."""
    async with ArchivedStation.open(location) as past:
        for station in "one", "two":
            await past.air(join(speech(1, 5), cut(GREEN, 0, 20), speech(2, 5)), station)
            await past.log.unsearched.add([UnsearchedPeriod(station, START_MS, START_MS + 30_000)])
        await past.add(green=GREEN)
        set_clock(monkeypatch, 120)
        yield past


def set_clock(monkeypatch, after_s):
    monkeypatch.setattr(deferred, "now", partial(at(START).__add__, timedelta(seconds=after_s)))


async def search_once(past, shards=ALL_SHARDS):
    index = IndexFolder(past.config.data_dir).open_cold(ReadCount())

    async def search(query):
        return ColdAnswer(search_cold(index, query), shards)

    await DeferredSearcher(past.log, lambda: past.config, str, search, set).search_once()
    return [it.station for it in await past.log.unsearched.pending("", 2**50, 9)]


async def test_a_period_is_pending_until_every_shard_has_answered(past):
    assert sorted(await search_once(past, ALL_SHARDS - {5})) == ["one", "two"]
    assert await past.spans() == []
    assert await search_once(past) == []
    assert await past.spans() == [("green", 5, 25)] * 2


async def test_neither_an_unreadable_file_nor_a_row_on_air_loses_a_period(past):
    (file,) = Archive.under(past.config.data_dir).peaks.files(["one"])
    file.path.unlink()
    file.path.mkdir()
    async with past.log.transaction():
        await past.log.write(play(START, "other", station="two", status="playing"), "heard")
    assert sorted(await search_once(past)) == ["one", "two"]
    (row,) = await past.plays()
    async with past.log.transaction():
        await past.log.write(play(START, "other", station="two", id=row.id, status="void"), "wrong")
    assert await search_once(past) == ["one"]
    assert await past.spans() == [("green", 5, 25)]


async def test_time_that_the_archive_lacks_is_awaited_and_then_kept_as_unsearched(
    past, monkeypatch
):
    await past.log.unsearched.add([UnsearchedPeriod("one", START_MS + 30_000, START_MS + 60_000)])
    assert await search_once(past) == ["one"]
    set_clock(monkeypatch, 1000)
    assert await search_once(past) == []
    ((start_ms, end_ms),) = (await past.log.unsearched.between(["one"], (0, 2**50)))["one"]
    assert (start_ms - START_MS, end_ms - START_MS) == pytest.approx((30_000, 60_000), abs=100)
