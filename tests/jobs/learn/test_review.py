"""Tests of what becomes of a learned track: it is imported, confirmed, merged or rejected."""

import asyncio
from datetime import timedelta

import pytest

from monitor.jobs.learn import review
from monitor.store.plays import corrections
from tests.support.commands import rows, run, write_config
from tests.support.records import fill, play
from tests.support.rotation import BLUE, RED
from tests.support.sound import cut, join, song


def command(*words, **options):
    return asyncio.to_thread(run, *words, **options)


def listed(*words):
    return asyncio.to_thread(rows, *words)


async def test_the_real_file_takes_the_learned_tracks_place_and_its_plays(radio, red):
    first, second = await radio.past.plays()
    later = corrections.Correction(end=second.end - timedelta(seconds=5))
    await corrections.correct(radio.log, second.id, later, "it was faded")
    await review.confirm(radio.catalog, red.id, {})
    await radio.past.add(real=join(song(220, 12), RED, song(221, 8)))
    await radio.past.backfill()
    plays = await radio.past.plays()
    assert [(it.id, it.track, it.learned) for it in plays] == [
        (it.id, "real", False) for it in (first, second)
    ]
    assert [(round(it.track_start_s), round(it.track_end_s)) for it in plays] == [
        (12, 62),
        (12, 57),
    ]
    assert [(it.id, it.artist, it.title) for it in await radio.learn()] == [("real", "Band", "Red")]
    assert red.id in (await radio.log.changes.of(first.id))[-1].reason


async def test_a_rejected_track_has_no_plays_and_is_not_learned_again(radio, red):
    assert "voided 2 plays" in (await command("learn", "reject", red.id)).out
    await radio.air("two", "Group - Other", RED, "x", 10, "Group - Other", RED)
    await fill(radio.config.data_dir, [play("2026-11-05T12:00", red.id)])  # by a slow worker
    assert (await radio.learn(), await radio.past.plays()) == ([], [])
    assert "no learned track" in (await command("learn", "reject", red.id, status=1)).err


async def test_merging_leaves_one_row_for_an_airing_that_both_tracks_have(radio, red):
    await radio.past.add(blue=BLUE)
    first, _ = await radio.past.plays()
    (blue,) = (await radio.catalog.get(["blue"])).values()
    await corrections.add(radio.log, "one", blue, first.start, first.end, "it was this")
    await review.merge(radio.log, radio.catalog, radio.config.location, red.id, "blue")
    assert await radio.past.spans() == [("blue", 45, 95), ("blue", 105, 155)]


async def test_a_filing_leaves_a_learned_song_out_until_it_is_confirmed(radio, red):
    filing = "report", "filing", "npr", "--station", "one"
    left_out = await command(*filing)
    assert "Red" not in left_out.out
    assert "Left out: 2 plays of learned songs" in left_out.err
    assert (await command(*filing, "--include-learned")).out.count("Red") == 2
    (row,) = await listed("catalog", "list")
    assert (row["learned"], row["evidence"]) == ("unconfirmed", '2 x "Band - Red" on one')

    await command("learn", "confirm", red.id, "--title", "Scarlet")
    await radio.air("two", *["Group - Other", RED, "x", 10] * 2)
    assert await radio.names() == [("Band", "Scarlet")]
    assert (await command(*filing)).out.count("Scarlet") == 2
    assert len(await listed("learn", "evidence", red.id)) == 4
    await command("catalog", "remove", red.id)
    assert "Left out" not in (await command(*filing)).err


async def test_learn_says_what_it_learned_or_what_it_lacks(radio):
    await radio.air("one", "Band - Red", RED, "x", 10, "Band - Red", RED)
    assert "trust_titles" in (await command("learn", status=2)).err
    write_config(
        {"one": {"url": "http://127.0.0.1:1/", "trust_titles": True}}, "[archive]\ndays = 9999"
    )
    (row,) = await listed("learn")
    assert (row["title"], row["duration_s"]) == ("Red", pytest.approx(50, abs=1))
    assert [it["learned"] for it in await listed("report", "plays")] == [True, True]
    assert [it["learned"] for it in await listed("report", "top")] == [True]


async def test_a_mix_or_a_promo_that_holds_the_song_does_not_take_its_place(radio, red):
    mix = join(*(song(seed, 70) for seed in range(240, 250)), RED)
    await radio.past.add(mix=mix, promo=cut(RED, 5, 17))
    assert sorted(it.id for it in await radio.learn()) == [red.id, "mix", "promo"]
    assert [it.track for it in await radio.past.plays()] == [red.id] * 2


async def test_a_rejected_fragment_does_not_keep_the_whole_song_out(radio):
    await radio.air("one", *["Band - Red", cut(RED, 0, 22), "x", 30] * 2)
    (fragment,) = await radio.learn()
    await review.reject(radio.log, radio.catalog, radio.config.data_dir, fragment.id, "")
    await radio.air("two", "Band - Red", RED, "Band - Blue", BLUE, "Band - Red", RED)
    assert [round(it.duration_s) for it in await radio.learn()] == [50]
