"""Tests of what is learned from stations' titles, and of what must not be."""

from datetime import timedelta

import pytest

from monitor.base.errors import UsageError
from monitor.jobs.learn import review, showings
from monitor.jobs.learn.naming import DISPUTED_TITLE
from monitor.jobs.learn.showings import ShowingReader
from monitor.store.plays.play import to_ms
from monitor.store.plays.sounds import SoundSpan
from tests.support.archived_station import START
from tests.support.records import at
from tests.support.rotation import BLUE, GREEN, RED, TitledStations
from tests.support.sound import NORTH, cut, join, over, song, sped, speech


async def test_a_song_is_learned_with_its_edges_and_logged_on_every_station(past):
    radio = TitledStations(past)
    talked_over = over(RED, 1.5 * speech(1, 8), 0)
    await radio.air("one", "Band - Blue", BLUE, "Band - Red", talked_over, NORTH, delay_s=25)
    await radio.air(
        "two", "BAND - RED (Radio Edit)", sped(RED, 1.02), "B - Green", GREEN, delay_s=-20
    )
    await radio.air("untrusted", RED, "Band - Blue", BLUE)
    (track,) = await radio.learn()
    assert (track.artist, track.title, track.kind) == ("Band", "Red", "song")
    plays = [(it.station, it.duration_s, it.learned, it.title) for it in await past.plays()]
    assert sorted(plays) == [
        (station, pytest.approx(length_s, abs=1), True, "Red")
        for station, length_s in (("one", 50), ("two", 49), ("untrusted", 50))
    ]
    (learned,) = (await past.catalog.learned.of([track.id])).values()
    assert (learned.state, len(learned.evidence)) == ("unconfirmed", 2)


async def test_a_second_run_reads_no_airtime(radio, red, monkeypatch):
    monkeypatch.delattr(ShowingReader, "sessions")
    assert (await radio.learn(), radio.result.examined_titles) == ([red], 0)


async def test_titles_are_examined_again_if_a_node_could_not_supply_its_archive(radio, monkeypatch):
    async def from_a_node_that_is_down(*_):
        return [], ["the node b is not running"]

    await radio.air("one", "Band - Red", RED, "x", 10, "Band - Red", RED)
    monkeypatch.setattr("monitor.jobs.learn.job.now", lambda: at(START) + timedelta(hours=1))
    with monkeypatch.context() as outage:
        outage.setattr(showings, "blocks_from_all_nodes", from_a_node_that_is_down)
        assert await radio.learn() == []
    assert radio.result.warnings == ["the node b is not running, so its archive was not read"]
    assert await radio.names() == [("Band", "Red")]


async def test_speech_an_ad_and_a_slogan_are_not_learned(radio):
    news, ad, slogan = speech(7, 40), song(210, 30), "More music - Less talk"
    await radio.air("one", "News - At ten", news, "x", 9, "News - At ten", news, "x", 9)
    # The title stays up while the same ad follows two different songs.
    await radio.air("two", "Band - Red", song(211, 70), ad, "x", 9, "Band - Red", song(212, 70), ad)
    # The second song has the first one's notes and beat, and is still not the same music.
    songs = RED, song(202, 45), GREEN, RED, song(213, 45)
    await radio.air("three", *(part for it in songs for part in (slogan, it, "x", 40)))
    assert await radio.learn() == []


async def test_one_airing_is_not_two_by_a_title_that_returns_or_by_a_simulcast(radio):
    verse, chorus = song(215, 45), song(216, 25)
    await radio.air(
        "one", "Band - Long", chorus, "x", verse, "Band - Long", chorus, "Band - Blue", BLUE
    )
    programme = (
        speech(9, 45),
        "Band - Red",
        RED,
        speech(10, 5),
        "Band - Green",
        GREEN,
        speech(11, 45),
    )
    for station in "two", "three":
        await radio.air(station, *programme)
    assert await radio.learn() == []


async def test_a_shows_theme_is_not_learned_under_the_shows_name(radio):
    for station in "one", "two":
        (start_s,) = await radio.air(station, "Morning Show - Live at nine", RED)
        start_ms = to_ms(at(START)) + 1000 * round(start_s)
        talk = [
            SoundSpan(station, at_ms, at_ms + 60_000, "speech", "Morning Show - Live at nine")
            for at_ms in range(start_ms + 95_000, start_ms + 1_800_000, 60_000)
        ]
        await radio.log.sounds.put(talk)
    assert await radio.learn() == []


async def test_an_ad_that_follows_the_song_both_times_is_cut_off(radio):
    ad = song(210, 20)
    await radio.air("one", "Band - Red", RED, ad, "x", 9, ad, 30, "Band - Red", RED, ad)
    (track,) = await radio.learn()
    assert track.duration_s == pytest.approx(50, abs=1)


async def test_a_song_is_not_cut_where_another_has_a_few_of_its_notes(radio):
    other = join(cut(RED, 0, 1), song(218, 6), cut(RED, 7, 8))
    await radio.air("one", "Band - Red", RED, "x", 9, other, 30, "Band - Red", RED)
    (track,) = await radio.learn()
    assert track.duration_s == pytest.approx(50, abs=1)


async def test_a_playlist_in_a_fixed_order_is_divided_at_its_talk(radio):
    link = speech(8, 6)
    await radio.air("one", *["Band - Red", RED, link, "Band - Blue", BLUE, link] * 3)
    tracks = await radio.learn()
    assert [(it.title, it.duration_s) for it in tracks] == [
        ("Blue", pytest.approx(45, abs=2)),
        ("Red", pytest.approx(50, abs=2)),
    ]


async def test_two_short_songs_that_always_air_together_do_not_become_one(radio):
    red, blue = cut(RED, 0, 30), cut(BLUE, 0, 25)
    pair = "A - Red", red, "B - Blue", blue
    await radio.air("one", *pair, "C - Green", GREEN, 9, *pair, "D - Grey", song(217, 40))
    assert all(it.duration_s < 32 for it in await radio.learn())


async def test_short_songs_are_learned_though_their_titles_soon_return(radio):
    red, blue, green = (cut(it, 0, 24) for it in (RED, BLUE, GREEN))
    first, second = ("A - Red", red, "B - Blue", blue), ("A - Red", red, 4, "C - Green", green)
    await radio.air("one", *first, *second, "B - Blue", blue, 5, "C - Green", green, delay_s=3)
    assert [(it.title, round(it.duration_s)) for it in await radio.learn()] == [
        (title, 24) for title in ("Blue", "Green", "Red")
    ]
    assert len(await radio.past.plays()) == 6


async def test_a_stations_order_is_learned_from_the_tracks_that_are_recognised(radio):
    await radio.past.add(**{"Band - Blue": BLUE})
    await radio.air("one", "Red - Group", RED, 9, "Blue - Band", BLUE, 9, "Red - Group", RED)
    assert await radio.names() == [("Band", "Blue"), ("Group", "Red")]


async def test_a_title_does_not_belong_to_a_short_track_that_ends_as_it_comes(radio):
    await radio.past.add(promo=(promo := cut(BLUE, 0, 30)))  # with no kind, so as a song
    await radio.air("one", promo, "Band - Red", RED, "x", 10, "Band - Red", RED)
    assert ("Band", "Red") in await radio.names()


async def test_one_wrong_title_is_outvoted_and_a_station_that_disagrees_is_not(radio, red):
    await radio.air("one", "Group - Other", RED)
    assert await radio.names() == [("Band", "Red")]
    await radio.air("two", "Trio - Third", RED, "x", 10, "Trio - Third", RED)
    assert await radio.names() == [("", DISPUTED_TITLE)]
    assert await radio.catalog.learned.ids_in("disputed") == [red.id]
    with pytest.raises(UsageError, match="give its title and artist"):
        await review.confirm(radio.catalog, red.id, {"title": "Red"})


async def test_later_airings_complete_a_song_that_was_cut_short(radio):
    await radio.air("one", "Band - Red", cut(RED, 0, 30), "x", 10, "Band - Red", RED)
    (short,) = await radio.learn()
    await radio.air("two", *["Band - Red", RED, "x", 10] * 3)
    await radio.past.backfill(short.id)  # as the daemon would have recognised them
    (whole,) = await radio.learn()
    assert [round(it.duration_s) for it in (short, whole)] == [30, 50]
    assert await radio.catalog.renamed() == {short.id: whole.id}
    plays = await radio.past.plays()
    assert sorted(round(it.duration_s) for it in plays) == [30, 50, 50, 50, 50]
    assert {it.track for it in plays} == {whole.id}


async def test_a_song_that_was_imported_after_it_aired_is_not_learned(radio):
    await radio.air("one", "Band - Red", RED, "x", 10, "Band - Red", RED)
    await radio.past.add(preview=cut(RED, 10, 40))
    assert [it.id for it in await radio.learn()] == ["preview"]


async def test_a_learned_track_takes_no_play_from_an_imported_one(radio):
    jingle = song(214, 9)
    await radio.air(
        "one", "Band - Red", join(RED, jingle), "x", 10, "Band - Red", join(RED, jingle)
    )
    (track,) = await radio.learn()
    await radio.past.add("jingle", jingle=jingle)
    await radio.air("two", RED, jingle)
    await radio.past.backfill(track.id)
    plays = [it for it in await radio.past.plays() if it.station == "two"]
    assert [(it.track, round(it.duration_s)) for it in plays] == [(track.id, 50), ("jingle", 9)]
