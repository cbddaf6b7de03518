"""An airing that differs from its track is marked, and one that only sounds worse is not."""

import io

import numpy as np
import pytest

from monitor.audio.files import read_audio
from tests.support import sound
from tests.support.sound import ALPHA, LONG, cut, join, over, silence, song, speech

TALK, VOICE, BED = speech(30, 6), speech(31, 20), 0.4 * song(32, 20)
AD = BED + VOICE
INDEX = sound.index_of({"ad": AD, "dry": speech(40, 20), "alpha": ALPHA}, {"ad": "ad", "dry": "ad"})


def reworded(voice, at_s, length_s, seed=50):
    return join(cut(voice, 0, at_s), speech(seed, length_s), cut(voice, at_s + length_s))[
        : len(voice)
    ]


def logged(*parts, index=INDEX):
    """Return the airings in the parts, played between talk and through MP3."""
    data = sound.encode(join(TALK, *parts, TALK), "mp3")
    return [it.airing for it in sound.airing_updates_in(read_audio(io.BytesIO(data), 8000), index)]


@pytest.mark.parametrize(("at_s", "length_s"), [(8, 1), (3, 2), (16, 4), (0, 3), (6, 8)])
def test_an_ad_with_other_words_is_marked_where_they_are(at_s, length_s):
    (airing,) = logged(BED + reworded(VOICE, at_s, length_s))
    first_s, last_s = airing.altered_at[0][0], airing.altered_at[-1][1]
    assert at_s - 0.5 < first_s < last_s < at_s + length_s + 0.5
    assert last_s - first_s > length_s / 2  # where both reads pause, they do not differ


@pytest.mark.parametrize(("bed_gain", "seed"), [(3, 50), (4, 52)])
def test_a_new_tag_over_a_bed_that_is_louder_than_the_voice_is_marked(bed_gain, seed):
    index = sound.index_of({"ad": bed_gain * BED + VOICE}, {"ad": "ad"})
    (airing,) = logged(BED + reworded(VOICE, 16, 4, seed) / bed_gain, index=index)
    assert airing.altered_at[0][0] == pytest.approx(16, abs=0.5)


RAMP = np.linspace(0, 1, sound.samples_in(2))
FADING = join(cut(AD, 0, 18), cut(AD, 18) * RAMP[::-1])
UNALTERED = {
    "exact": AD,
    "talk over the first second": over(AD, speech(51, 1), 0),
    "talk over the last second": over(AD, speech(52, 3), 19),
    "a dropout": join(cut(AD, 0, 8), silence(1), cut(AD, 9)),
    "a stall": join(cut(AD, 0, 8), silence(1), cut(AD, 8)),
    "a skip": join(cut(AD, 0, 8), cut(AD, 8.5)),
    "a crossfade": over(FADING, song(53, 8) * join(RAMP, np.ones(sound.samples_in(6))), 18),
    "noise": AD + sound.noise(1, 20) / 5,
    "a cut": cut(AD, 0, 14),
}


@pytest.mark.parametrize("name", UNALTERED)
def test_what_a_station_does_to_an_ad_is_no_alteration(name):
    assert [(it.track, it.altered_at) for it in logged(UNALTERED[name])] == [("ad", ())]


def test_a_dry_read_whose_time_is_filled_by_another_tag_is_marked():
    airing, _ = logged(reworded(speech(40, 20), 16, 4), ALPHA)
    assert airing.altered_at == (pytest.approx((16, 20), abs=0.5),)
    assert airing.end_s - airing.start_s == pytest.approx(20, abs=0.3)


def test_a_dry_read_that_the_next_track_cuts_off_is_not_marked():
    airing, _ = logged(cut(speech(40, 20), 0, 16), ALPHA)
    assert (airing.altered_at, airing.coverage) == ((), pytest.approx(0.8, abs=0.03))


def test_a_mark_outlasts_the_history():
    first, *_ = logged(BED + reworded(VOICE, 8, 2), *[speech(seed, 50) for seed in range(4)], AD)
    assert len(first.altered_at) == 1


@pytest.mark.parametrize("aired", "abc")
def test_versions_that_differ_for_less_than_a_second_are_told_apart(aired):
    tracks = {name: BED + reworded(VOICE, 9, 0.7, 60 + n) for n, name in enumerate("abc")}
    (airing,) = logged(tracks[aired], index=sound.index_of(tracks, dict.fromkeys(tracks, "ad")))
    assert (airing.track, airing.alternatives, airing.altered_at) == (aired, (), ())


@pytest.mark.parametrize("voice_gain", [0.7, 1, 2])
def test_a_song_is_not_the_ad_that_has_it_for_a_bed(voice_gain):
    index = sound.index_of({"ad": cut(LONG, 20, 40) + voice_gain * VOICE}, {"ad": "ad"})
    assert logged(LONG, index=index) == []


def test_another_read_over_the_whole_bed_is_not_the_ad():
    assert logged(BED + speech(54, 20)) == []


def test_an_instrumental_is_marked_where_the_catalogs_mix_has_vocals():
    index = sound.index_of({"vocal": over(LONG, 1.5 * speech(33, 30), 15)})
    (airing,) = logged(LONG, index=index)
    edges_s = airing.altered_at[0][0], airing.altered_at[-1][1]
    assert edges_s == pytest.approx((15, 45), abs=3)


def test_talk_over_a_song_is_no_alteration():
    (airing,) = logged(over(LONG, 1.5 * speech(33, 30), 15), index=sound.index_of({"long": LONG}))
    assert airing.altered_at == ()
