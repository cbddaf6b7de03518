"""Tests of discovering repeats, simulcasts and rebroadcasts in the archive."""

import pytest

from monitor.base.errors import UsageError
from monitor.jobs.discover.job import adopt
from monitor.store.plays.play import to_ms
from tests.support.archived_station import START
from tests.support.records import at
from tests.support.sound import (
    ALPHA,
    BRAVO,
    LONG,
    NORTH,
    SOUTH,
    cut,
    join,
    noise,
    over,
    silence,
    song,
    speech,
    tone,
)


def between_talk(seed, *items):
    """Join the items, with 6 s of unique talk before each and after the last."""
    parts = [part for n, item in enumerate(items) for part in (speech(seed + n, 6), item)]
    return join(*parts, speech(seed + len(items), 6))


def starts_s(item):
    return [(it.station, round((it.start_ms - to_ms(at(START))) / 1000)) for it in item.airings]


async def test_what_repeats_is_listed_once_and_can_be_adopted(past):
    await past.add(alpha=ALPHA)
    await past.air(between_talk(10, NORTH, ALPHA, NORTH, song(50, 20), ALPHA))
    await past.air(between_talk(20, ALPHA, 0.3 * NORTH), "two")
    (item,) = await past.discover()
    assert (item.type, item.duration_s) == ("repeat", pytest.approx(15, abs=0.5))
    assert starts_s(item) == [("one", 6), ("two", 24), ("one", 45)]

    await past.air(between_talk(30, NORTH), "early", "2026-11-05T09:00:00")
    (again,) = await past.discover()
    assert (again.id, len(again.airings)) == (item.id, 4)

    track = await adopt(past.log, past.catalog, again, {"title": "A competitor's ad"})
    assert (track.id, track.kind, await past.discover()) == (item.id, "ad", [])
    assert [it.play.title for it in (await past.backfill(track.id)).findings] == [track.title] * 4


async def test_two_ads_that_twice_air_in_a_row_are_two_items(past):
    pair = join(ALPHA, BRAVO)
    await past.air(between_talk(10, pair, BRAVO, pair, ALPHA))
    items = await past.discover()
    assert [(round(it.duration_s), len(it.airings)) for it in items] == [(12, 3), (14, 3)]


@pytest.mark.parametrize("position", range(3))
async def test_an_ad_in_a_block_is_split_out_once_it_is_heard_apart(past, position):
    ads = ALPHA, NORTH, BRAVO
    await past.air(between_talk(10, join(*ads), join(*ads)))
    (block,) = await past.discover()
    await past.air(between_talk(20, ads[position]), "two")
    ad, same_block = await past.discover()
    assert (same_block.id, len(same_block.airings)) == (block.id, 2)
    at_s = 6 + (0, 12, 27)[position]
    assert sorted(starts_s(ad)) == [("one", at_s), ("one", at_s + 47), ("two", 6)]


async def test_an_item_keeps_its_id_in_a_search_of_other_airings(past):
    await past.air(between_talk(10, NORTH, ALPHA, NORTH, ALPHA, speech(5, 9), ALPHA, NORTH))
    first = {round(it.duration_s): it.id for it in await past.discover()}
    later = "2026-11-06T10:00:00"
    await past.air(between_talk(20, BRAVO, NORTH, NORTH, BRAVO), "two", later)
    second = {round(it.duration_s): it.id for it in await past.discover(start_ms=to_ms(at(later)))}
    assert second[15] == first[15]
    assert second[14] not in first.values()


async def test_versions_of_an_ad_are_one_item_of_full_length(past):
    await past.air(between_talk(10, NORTH, SOUTH, NORTH, SOUTH))
    (item,) = await past.discover()
    assert [round((it.end_ms - it.start_ms) / 1000) for it in item.airings] == [15] * 4


async def test_an_ad_that_airs_very_often_is_still_found(past):
    ad = song(40, 9)
    await past.air(join(*(part for n in range(80) for part in (speech(n, 3 + n**2 % 83 / 40), ad))))
    assert [(round(it.duration_s), len(it.airings)) for it in await past.discover()] == [(9, 80)]


async def test_a_chorus_silence_tone_and_noise_are_not_items(past):
    fill = join(silence(15), tone(1000, 15), noise(1, 15))
    await past.air(between_talk(10, join(song(50, 15), ALPHA, song(51, 15), ALPHA), fill, fill))
    assert await past.discover() == []


async def test_a_simulcast_is_one_item_and_only_what_repeats_within_it_is_another(past):
    await past.add(long=LONG)
    programme = between_talk(10, NORTH, song(50, 30), LONG, song(51, 30), NORTH)
    for n, station in enumerate(["one", "two", "three"]):
        heard = join(speech(100 + n, 1 + 4 * n), over(programme, 0.02 * noise(n, 180), 0))
        await past.air(cut(heard, 0, 185), station)
    ad, simulcast = await past.discover()
    assert (ad.type, round(ad.duration_s), len(ad.airings)) == ("repeat", 15, 6)
    assert (simulcast.type, simulcast.duration_s) == ("simulcast", pytest.approx(180, abs=6))
    assert [it.station for it in simulcast.airings] == ["one", "two", "three"]
    with pytest.raises(UsageError, match="simulcast"):
        await adopt(past.log, past.catalog, simulcast, {})


async def test_each_programme_that_airs_again_is_a_rebroadcast(past):
    programmes = speech(1, 620), speech(2, 620)
    for hour, number in (10, 0), (11, 1), (12, 0), (21, 1), (23, 0):
        await past.air(programmes[number], start=f"2026-11-05T{hour}:00:00")
    assert [
        (item.type, [start_s / 3600 for _, start_s in starts_s(item)])
        for item in await past.discover()
    ] == [("rebroadcast", [0, 2, 13]), ("rebroadcast", [1, 11])]
