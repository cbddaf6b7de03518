"""Computes the spectrogram from which peaks are picked."""

import numpy as np

from monitor.base.arrays import Float32s
from monitor.recognition.fingerprint.fft import HOP_SAMPLES, WINDOW_SAMPLES, power_spectra
from monitor.recognition.fingerprint.settings import PEAKS

assert (PEAKS.window_samples, PEAKS.hop_samples) == (WINDOW_SAMPLES, HOP_SAMPLES)

BIN_HZ = PEAKS.sample_rate_hz / PEAKS.window_samples
FRAME_S = PEAKS.hop_samples / PEAKS.sample_rate_hz
BIN_COUNT = PEAKS.window_samples // 2 + 1
SILENCE_DBFS = -130.0

_HANN = np.hanning(PEAKS.window_samples + 1)[:-1]
_WINDOW = (_HANN * 2 / _HANN.sum()).astype(np.float32)  # a full-scale sine reads 0 dB
_SILENCE_POWER = 10 ** (SILENCE_DBFS / 10)


def spectrogram(samples: Float32s) -> Float32s:
    """Return Hann-windowed levels in dBFS, with shape (frames, BIN_COUNT).

    Frame n starts at sample `n * PEAKS.hop_samples`, and bin k is at `k * BIN_HZ`. Only whole
    windows give a frame. Digital silence reads `SILENCE_DBFS`.
    """
    count = max((len(samples) - WINDOW_SAMPLES) // HOP_SAMPLES + 1, 0)
    fill_spectrogram(samples, levels := np.empty((count, BIN_COUNT), np.float32))
    return levels


def fill_spectrogram(samples: Float32s, levels: Float32s) -> None:
    """Write what `spectrogram` would return into `levels`, which must have that shape."""
    power_spectra(samples, _WINDOW, _SILENCE_POWER, levels)
    np.log(levels, out=levels)
    levels *= np.float32(10 / np.log(10))
