"""Tests of estimating tempo and key, and of saying when they are not known."""

import io

import pytest

from monitor.audio.files import read_audio
from monitor.recognition.music.analyser import MusicAnalyser
from tests.support.sound import cut, encode, noise, silence, sped, speech, tone
from tests.support.tonal import is_same_tempo, piece, transposed


def analysed(audio):
    analyser = MusicAnalyser()
    for block in read_audio(io.BytesIO(encode(audio, "wav", 16000, "mono")), 8000):
        analyser.feed(block)
    return analyser.finish()


@pytest.mark.parametrize("seed", [0, 5, 14, 21])
def test_a_piece_has_its_tempo_and_key_and_they_follow_its_speed(seed):
    audio, bpm, key = piece(seed, 20)
    for semitones in 0, 2:
        found_bpm, is_sure, found_key, _ = analysed(sped(audio, factor := 2 ** (semitones / 12)))
        assert is_same_tempo(found_bpm, factor * bpm)
        assert is_sure
        assert found_key == transposed(key, semitones)


@pytest.mark.parametrize(
    "audio",
    [speech(1, 30), noise(1, 30), silence(30), tone(1000, 30), cut(piece(0, 5)[0], 0, 0.1)],
    ids=["speech", "noise", "silence", "tone", "brief"],
)
def test_what_is_not_music_has_no_sure_tempo_or_key(audio):
    _, is_tempo_sure, _, is_key_sure = analysed(audio)
    assert (is_tempo_sure, is_key_sure) == (False, False)
