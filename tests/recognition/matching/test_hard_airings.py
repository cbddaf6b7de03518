"""Shows, previews, far speeds and a DJ's fader each give the right plays."""

import io
import itertools
from dataclasses import replace

import numpy as np
import pytest

from monitor.audio.files import read_audio
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import OFFLINE_BATCH_S, batches_of, rebatched
from monitor.recognition.index.builder import TrackPeaks, draft_from_tracks
from monitor.recognition.index.index import Index
from monitor.recognition.matching.recognizer import plays_in
from monitor.recognition.matching.settings import RecognitionOptions
from tests.support import sound
from tests.support.sound import ALPHA, LONG, NORTH, SOUTH, airings, changed, cut, join, song, speech

TALK = speech(30, 5)
SHOW = join(speech(70, 15), cut(LONG, 0, 40), NORTH, speech(71, 15))
TRACKS = {"show": SHOW, "long": LONG, "north": NORTH}
KINDS = {"show": "show", "north": "ad"}
INDEX = sound.index_of(TRACKS, KINDS)


def logged(index, *parts):
    found = airings(index, join(TALK, *parts, TALK))
    return sorted((it.track, round(it.start_s - 5), round(it.end_s - 5)) for it in found)


def test_a_show_and_the_tracks_inside_it_are_all_logged():
    assert logged(INDEX, SHOW) == [("long", 15, 55), ("north", 55, 70), ("show", 0, 85)]


def test_a_song_that_airs_by_itself_is_not_the_show_that_holds_it():
    assert logged(INDEX, LONG) == [("long", 0, 60)]


def test_a_small_part_of_a_show_is_not_the_show():
    assert logged(sound.index_of({"show": SHOW}, KINDS), NORTH) == []


WHOLE = song(80, 70)
CHORUS, VERSES = cut(WHOLE, 0, 30), (cut(WHOLE, 30, 50), cut(WHOLE, 50, 70))
PREVIEW = sound.index_of({"preview": CHORUS, "alpha": ALPHA})


def test_a_song_whose_chorus_is_its_preview_is_one_play():
    assert logged(PREVIEW, CHORUS, VERSES[0], CHORUS, VERSES[1], CHORUS) == [("preview", 0, 130)]


@pytest.mark.parametrize(
    "between", [[], [speech(81, 20)], [ALPHA]], ids=["nothing", "talk", "a track"]
)
def test_a_short_track_that_airs_twice_is_two_plays(between):
    assert [it[0] for it in logged(PREVIEW, CHORUS, *between, CHORUS)].count("preview") == 2


@pytest.mark.parametrize("tempo", [0.85, 0.91, 1.08, 1.16, 1.25])
@pytest.mark.parametrize("keeps_pitch", [False, True])
def test_a_song_is_found_from_15_percent_slow_to_25_percent_fast(tempo, keeps_pitch):
    pitch = 1 if keeps_pitch else tempo
    (airing,) = airings(INDEX, join(TALK, changed(cut(LONG, 25, 60), tempo, pitch), TALK))
    assert (airing.tempo, airing.pitch) == pytest.approx((tempo, pitch), abs=0.005)
    assert (airing.start_s, airing.end_s) == pytest.approx((5, 5 + 35 / tempo), abs=1)


@pytest.mark.parametrize("speeds", [(0.92, 1.08), (1.1, 0.95), (1, 1.04)])
def test_a_song_is_one_play_while_the_fader_moves(speeds):
    moving = [sound.samples_in(18), sound.samples_in(32)]
    positions = np.cumsum(np.interp(np.arange(sound.samples_in(50)), moving, speeds))
    aired = np.interp(positions, np.arange(len(LONG)), LONG)
    assert logged(sound.index_of({"long": LONG}), aired) == [("long", 0, 50)]


def test_the_order_of_import_and_the_segments_change_nothing():
    audio = {"long": LONG, "north": NORTH, "south": SOUTH, "alpha": ALPHA}
    tracks = [
        TrackPeaks(n, name, "song", len(it) / sound.RATE_HZ, sound.peaks_of(it))
        for n, (name, it) in enumerate(audio.items())
    ]
    faint = cut(LONG, 30, 50) / 12 + speech(82, 20)
    aired = join(TALK, SOUTH, faint, cut(NORTH, 0, 9), changed(ALPHA, 1.03, 1.03))
    expected = airings(Index.of(tracks), aired)
    assert len(expected) == 4
    for split, order in enumerate(list(itertools.permutations(tracks))[5::6]):
        parts = [part for part in (order[:split], order[split:]) if part]
        assert (
            airings(Index([draft_from_tracks(it).in_memory() for it in parts]), aired) == expected
        )


def test_a_read_is_found_as_well_wherever_a_batch_ends_in_it():
    """A batch that ends in its first syllable can suggest a wrong pitch."""
    read = speech(6, 6)
    index, data = (
        sound.index_of({"read": read}),
        sound.encode(join(sound.BRAVO, read, ALPHA), "mp3"),
    )
    # Half a frame out of step with the track, which is when the peaks of speech slide the most.
    samples = np.concatenate(list(read_audio(io.BytesIO(data), 8000)))[128:]
    peaks, scores = Peaks.join([it.peaks for it in batches_of([samples], 80)]), []
    for shift_s in np.arange(0, OFFLINE_BATCH_S, 0.2):
        batches = rebatched(replace(peaks, time_s=peaks.time_s + shift_s), 39, OFFLINE_BATCH_S)
        (play,) = plays_in(batches, index, RecognitionOptions())
        scores.append(play.airing.score)
    assert min(scores) > 0.7 * np.median(scores)


@pytest.mark.parametrize("seed", [2153, 2265, 2280, 2829])
def test_beats_of_other_music_that_match_in_step_do_not_add_up_to_a_play(seed):
    """Each of these songs matches one of the catalog's for under 2.5 s, spread over 8 s or more."""
    index = sound.index_of({f"song{n}": song(600 + n, 50) for n in range(6)})
    assert airings(index, song(seed, 40)) == []
