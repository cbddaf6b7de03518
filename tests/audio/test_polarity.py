"""Stereo with one channel wired backwards, and ordinary stereo that must be left alone."""

import io

import av
import numpy as np
import pytest

from monitor.audio.clips import as_file
from monitor.audio.decoder import Decoder
from monitor.audio.demuxing.choice import demuxer_for
from monitor.audio.files import read_audio
from monitor.audio.mono import MonoConverter
from monitor.audio.polarity import PolarityCorrector
from monitor.audio.settings import POLARITY
from tests.support import sound
from tests.support.sound import ALPHA, BRAVO, RATE_HZ, airing_updates_in, cut, song, speech
from tests.support.stereo import (
    encode_stereo,
    frame_of,
    inverted,
    upright,
    wide,
    with_right_inverted,
)

INDEX = sound.index_of({"alpha": ALPHA, "bravo": BRAVO})
SIDE = song(40, 12)
FORMATS = [name + planar for name in ("u8", "s16", "s32", "flt", "dbl") for planar in ("", "p")]


def joined(*parts):
    return np.concatenate(parts, axis=1)


def to_mono(channels, polarity=None, sample_format="fltp", rate_hz=RATE_HZ, seed=None):
    """With a seed, the frames have random lengths, and the converter is drained at random."""
    converter = MonoConverter(8000, polarity or PolarityCorrector(POLARITY.file_hold_s))
    formatter, random = av.AudioResampler(sample_format), np.random.default_rng(seed)
    blocks, at = [], 0
    while at < channels.shape[1]:
        count = 4096 if seed is None else int(random.choice([1, 37, 576, 1152, 9000]))
        frame, at = frame_of(channels[:, at : at + count], rate_hz), at + count
        frame.pts = None
        for formatted in formatter.resample(frame):
            blocks += converter.convert([formatted])
        if seed is not None and random.random() < 0.6:
            blocks += converter.drain()
    return np.concatenate([*blocks, *converter.flush()])


def plain_sum(channels, **options):
    return to_mono(channels, PolarityCorrector(is_enabled=False), **options)


@pytest.mark.parametrize("rate_hz", [8000, 16000, 37800])
@pytest.mark.parametrize("sample_format", FORMATS)
def test_an_inverted_channel_gives_the_upright_samples_from_the_first(sample_format, rate_hz):
    options, audio = {"sample_format": sample_format, "rate_hz": rate_hz}, cut(ALPHA, 0, 2)
    expected = plain_sum(upright(audio), **options)
    assert np.array_equal(to_mono(inverted(audio), **options), expected)


@pytest.mark.parametrize("correlation", [-0.5, -0.7, -0.9])
@pytest.mark.parametrize("length_s", [0.7, 12])
def test_true_stereo_is_corrected_from_the_start_of_a_file(correlation, length_s):
    ordinary = wide(sound.noise(1, length_s), sound.noise(2, length_s), -correlation)
    assert np.array_equal(to_mono(with_right_inverted(ordinary)), plain_sum(ordinary))


def test_a_brief_sound_between_silences_is_corrected():
    audio = sound.join(sound.silence(0.4), cut(ALPHA, 0, 0.25), sound.silence(3))
    assert np.array_equal(to_mono(inverted(audio)), plain_sum(upright(audio)))


@pytest.mark.parametrize(
    "channels",
    [
        upright(ALPHA),
        wide(ALPHA, SIDE, 0.0),
        wide(ALPHA, SIDE, -0.2),
        np.stack([ALPHA, SIDE]),
        np.stack([ALPHA, 0 * ALPHA]),
        np.stack([ALPHA, -0.03 * ALPHA]),
        inverted(sound.silence(5) + 0.01),
        inverted(1e-3 * sound.noise(1, 5)),
        joined(upright(ALPHA), inverted(cut(BRAVO, 0, 0.2)), upright(ALPHA)),
    ],
    ids=["mono", "wide", "wider", "unrelated", "dead", "crosstalk", "offset", "hiss", "effect"],
)
@pytest.mark.parametrize("sample_format", ["fltp", "s16"])
def test_ordinary_audio_is_not_changed(channels, sample_format):
    polarity = PolarityCorrector()
    samples = to_mono(channels, polarity, sample_format)
    assert np.array_equal(samples, plain_sum(channels, sample_format=sample_format))
    assert polarity.inverted_s == 0


def test_an_inverted_station_stays_corrected_through_silence_and_wide_music():
    ordinary = joined(upright(speech(1, 3)), upright(sound.silence(5)), np.stack([ALPHA, SIDE]))
    assert np.array_equal(
        to_mono(with_right_inverted(ordinary), PolarityCorrector()), plain_sum(ordinary)
    )


@pytest.mark.parametrize("hold_s", [POLARITY.live_hold_s, POLARITY.file_hold_s])
def test_a_few_notes_in_antiphase_do_not_invert_the_rest_of_a_wide_song(hold_s):
    def passage(length_s, correlation):
        return wide(sound.noise(1, length_s), sound.noise(2, length_s), correlation)

    channels = joined(passage(4, 0.0), passage(2.5, -0.75), passage(40, 0.05))
    polarity = PolarityCorrector(hold_s)
    samples = to_mono(channels, polarity)
    assert 2 < polarity.inverted_s < 9
    assert np.array_equal(samples[14 * 8000 :], plain_sum(channels)[14 * 8000 :])


def test_a_confirmed_inversion_outlasts_a_long_passage_of_unrelated_channels():
    unrelated = np.stack([sound.noise(1, 40), sound.noise(2, 40)])
    ordinary = joined(wide(sound.noise(3, 8), sound.noise(4, 8), 0.7), unrelated)
    assert np.array_equal(to_mono(with_right_inverted(ordinary)), plain_sum(ordinary))


@pytest.mark.parametrize("sample_format", ["fltp", "s16"])
def test_one_inverted_ad_is_corrected_however_the_audio_is_split(sample_format):
    before, ad = upright(cut(ALPHA, 0, 3)), upright(cut(BRAVO, 0, 4))
    after = wide(ALPHA, sound.noise(1, 12), 0.7)
    aired, polarity = joined(before, with_right_inverted(ad), after), PolarityCorrector()
    samples = to_mono(aired, polarity, sample_format)
    expected = plain_sum(joined(before, ad, after), sample_format=sample_format)
    wrong_s = np.flatnonzero(samples != expected) / 8000
    assert np.all((abs(wrong_s - 3) < 0.1) | (abs(wrong_s - 7) < 0.2))
    assert (polarity.is_inverted, polarity.inverted_s) == (False, pytest.approx(4, abs=0.2))
    for seed in range(4):
        again = to_mono(aired, PolarityCorrector(), sample_format, seed=seed)
        assert np.array_equal(again, samples)


def test_a_switch_makes_no_click():
    tone = sound.tone(101, 6)
    turning = np.interp(np.arange(len(tone)) / RATE_HZ, [2, 2.05, 4, 4.05], [1, -1, -1, 1])
    samples = to_mono(np.stack([tone, tone * turning]))
    steepest = abs(np.diff(plain_sum(upright(tone))))[:-50].max()
    assert samples[3 * 8000 : 4 * 8000].std() > 0.15
    assert abs(np.diff(samples))[:-50].max() < 1.2 * steepest


def test_audio_in_doubt_is_held_for_a_bounded_time_and_counts_as_decoded():
    converter, returned_s = MonoConverter(8000, PolarityCorrector()), 0.0
    doubtful = wide(sound.noise(1, 10), sound.noise(2, 10), -0.45)
    for second, part in enumerate(np.split(doubtful, 10, axis=1), 1):
        returned_s += sum(map(len, converter.convert([frame_of(part)]) + converter.drain())) / 8000
        assert returned_s + converter.waiting_s == pytest.approx(second, abs=0.01)
        assert converter.waiting_s <= POLARITY.live_hold_s + 1
    assert converter.waiting_s >= POLARITY.live_hold_s


def test_full_scale_integers_do_not_wrap_around():
    square = np.sign(sound.tone(101, 1)) * np.float32(2)
    samples = to_mono(inverted(square), sample_format="s16")
    assert samples == pytest.approx(plain_sum(upright(square), sample_format="s16"), abs=1e-3)


def test_samples_that_are_not_finite_do_not_end_the_correction():
    channels = inverted(cut(ALPHA, 0, 4))
    channels[:, RATE_HZ : RATE_HZ + 900], channels[0, 2 * RATE_HZ :][:900] = np.nan, np.inf
    assert np.array_equal(to_mono(channels)[-8000:], plain_sum(upright(cut(ALPHA, 0, 4)))[-8000:])


@pytest.mark.parametrize("codec", ["mp3", "mp2", "m4a", "opus", "vorbis", "flac", "wav"])
def test_a_recording_is_recognised_across_the_start_of_an_inversion(codec):
    data = encode_stereo(joined(upright(ALPHA), inverted(BRAVO)), codec)
    heard = [it.airing for it in airing_updates_in(read_audio(io.BytesIO(data), 8000), INDEX)]
    assert [(it.track, it.start_s, it.end_s) for it in heard] == [
        ("alpha", pytest.approx(0, abs=0.3), pytest.approx(12, abs=0.3)),
        ("bravo", pytest.approx(12, abs=0.3), pytest.approx(26, abs=0.3)),
    ]


def test_the_correction_outlasts_a_lost_packet():
    data = encode_stereo(inverted(cut(ALPHA, 0, 3)), "aac")
    packets, decoder = demuxer_for(data[:1024]).feed(data), Decoder(8000)
    decoder.decode([*packets[:40], packets[40]._replace(data=b"\xff" * 9)])
    assert np.concatenate([decoder.decode(packets[41:44]), decoder.flush()]).std() > 0.03
    assert decoder.polarity.is_inverted


@pytest.mark.parametrize("suffix", [".wav", ".opus"])
def test_a_reencoded_clip_can_be_heard_on_one_loudspeaker(suffix):
    data = encode_stereo(inverted(cut(ALPHA, 0, 2)), "mp3")
    clip = io.BytesIO(as_file(demuxer_for(data[:1024]).feed(data), suffix))
    samples = np.concatenate(list(read_audio(clip, 8000, PolarityCorrector(is_enabled=False))))
    assert samples.std() > 0.05
    assert len(samples) / 8000 == pytest.approx(2, abs=0.15)
