"""Tests of measuring loudness, against the standard's own signals and against FFmpeg."""

import io
import subprocess
from pathlib import Path

import av
import numpy as np
import pytest

from monitor.audio.files import read_audio
from monitor.audio.frames import FrameView
from monitor.audio.loudness import LoudnessMeter
from tests.support.commands import program
from tests.support.loudness import ebur128_lufs
from tests.support.sound import ALPHA, encode, join, silence, speech


def stereo_tone(level_dbfs, length_s, rate_hz):
    wave = 10 ** (level_dbfs / 20) * np.sin(
        2 * np.pi * 1000 / rate_hz * np.arange(length_s * rate_hz)
    )
    frame = av.AudioFrame.from_ndarray(np.array([wave, wave], np.float32), "fltp", "stereo")
    frame.sample_rate = rate_hz
    return FrameView.of(frame)


def test_the_ebu_tone_reads_minus_23_through_both_gates_and_a_change_of_rate():
    meter = LoudnessMeter()
    for level_dbfs, length_s, rate_hz in (-72, 2, 48000), (-36, 2, 44100), (-23, 20, 11025):
        meter.feed(stereo_tone(level_dbfs, length_s, rate_hz))
    meter.add_silence(5)
    assert meter.measured_s == pytest.approx(29, abs=0.11)
    assert meter.lufs(0, 29) == pytest.approx(-23, abs=0.2)
    assert (meter.lufs(2, 4), meter.lufs(0, 1.9), meter.lufs(24.1, 29)) == (-36, None, None)


def test_only_the_history_is_kept():
    meter = LoudnessMeter(history_s=2)
    for level_dbfs in -10, -10, -10, -10, -10, -10, -30, -30:
        meter.feed(stereo_tone(level_dbfs, 1, 48000))
    assert (meter.lufs(0, 2), meter.lufs(6.1, 8)) == (None, -30)


@pytest.mark.parametrize(
    "conversion",
    ["-ac 1 a.mp3", "-ac 2 -ar 48000 a.flac", "-ac 2 -c:a pcm_u8 a.wav", "-af surround a.ac3"],
)
def test_a_file_has_the_loudness_that_ffmpeg_gives_it(conversion):
    Path("in.wav").write_bytes(encode(join(ALPHA, silence(2), 0.4 * speech(1, 5)), "wav"))
    subprocess.run(
        [program("ffmpeg"), "-v", "error", "-i", "in.wav", *conversion.split()], check=True
    )
    path, meter = Path(conversion.split()[-1]), LoudnessMeter()
    for _ in read_audio(io.BytesIO(path.read_bytes()), 8000, loudness=meter):
        pass
    assert meter.lufs(0, 99) == pytest.approx(ebur128_lufs(path), abs=0.15)
