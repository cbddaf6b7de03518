"""The classification of seconds as speech, music or silence, and their joining into spans."""

from itertools import groupby

import pytest
from hypothesis import given, settings

from monitor.recognition.sounds.classifier import SoundClassifier
from monitor.store.plays.sounds import SoundJoiner
from tests.support.sound import LONG, cut, downsampled, join, silence, speech
from tests.support.splits import CUTS, split

PROGRAMME = downsampled(join(speech(1, 12), cut(LONG, 0, 20), silence(6), speech(2, 8), LONG))


def sounds_in(blocks):
    classifier = SoundClassifier(-50)
    return [sound for block in blocks for sound in classifier.feed(block)] + classifier.finish()


@pytest.mark.parametrize("gain", [1, 0.1])
def test_each_second_is_speech_music_or_silence(gain):
    runs = [(sound, len(list(some))) for sound, some in groupby(sounds_in([gain * PROGRAMME]))]
    expected = ("speech", 12), ("music", 20), ("silence", 6), ("speech", 8), ("music", 60)
    assert runs == [(sound, pytest.approx(length_s, abs=1)) for sound, length_s in expected]


def test_one_second_of_speech_within_a_song_counts_as_music():
    audio = downsampled(join(cut(LONG, 0, 10), speech(1, 1), cut(LONG, 11, 20)))
    assert sounds_in([audio]) == ["music"] * 20


@settings(max_examples=5)
@given(CUTS)
def test_any_split_gives_the_same_sounds(cuts):
    assert sounds_in(split(PROGRAMME, cuts)) == sounds_in([PROGRAMME])


def test_spans_end_at_a_new_title_or_a_gap_and_are_bounded():
    joiner = SoundJoiner("one")
    spans = joiner.add(0, [("speech", "A")] * 2 + [("music", "A")] * 3)
    spans += joiner.add(5200, [("music", "A")] + [("music", "B")] * 1000)
    spans += joiner.add(2_000_000, [("music", "B")])
    assert {it.start_ms: (it.end_ms, it.sound, it.title) for it in spans} == {
        0: (2000, "speech", "A"),
        2000: (6200, "music", "A"),
        6200: (906_200, "music", "B"),
        906_200: (1_006_200, "music", "B"),
        2_000_000: (2_001_000, "music", "B"),
    }
