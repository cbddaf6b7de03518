"""Estimates a tempo from the autocorrelation of a piece's onsets."""

import numpy as np

from monitor.base.arrays import Float32s, Float64s
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.music.settings import TEMPO
from monitor.recognition.music.spectrum import magnitudes

_FRAMES_PER_S = SAMPLE_RATE_HZ / TEMPO.hop_samples
# A beat seldom lasts a whole number of frames, so the autocorrelation is interpolated.
_LAGS_PER_FRAME = 4


def tempo_of(samples: Float32s) -> tuple[float | None, bool]:
    """Return the beats per minute, or None if there is no beat, and whether that is sure.

    Even a sure tempo may be half or double the one that a listener would tap.
    """
    if len(samples) < TEMPO.shortest_s * SAMPLE_RATE_HZ or not (onsets := _onsets(samples)).any():
        return None, False
    spectrum = np.fft.rfft(onsets, size := 1 << (2 * len(onsets)).bit_length())
    correlation = np.fft.irfft(np.abs(spectrum) ** 2, _LAGS_PER_FRAME * size)
    correlation = correlation[: _LAGS_PER_FRAME * len(onsets)] / correlation[0]
    tempos_bpm = np.geomspace(*TEMPO.range_bpm, TEMPO.candidates)
    lags = np.outer(TEMPO.beats, _LAGS_PER_FRAME * _FRAMES_PER_S * 60 / tempos_bpm)
    scores = np.interp(lags, np.arange(len(correlation)), correlation).mean(axis=0)
    from_usual = np.log2(tempos_bpm / TEMPO.usual_bpm) / TEMPO.usual_spread_octaves
    best = int(np.argmax(scores * np.exp(-(from_usual**2) / 2)))
    if scores[best] < TEMPO.least_score:
        return None, False
    octaves = np.log2(tempos_bpm / tempos_bpm[best])
    rival = scores[np.abs(octaves - np.rint(octaves)) > TEMPO.same_octaves].max()
    is_sure = scores[best] >= TEMPO.sure_score and rival < TEMPO.most_rival_share * scores[best]
    return round(float(tempos_bpm[best]), 1), bool(is_sure)


def _onsets(samples: Float32s) -> Float64s:
    """Return how much the spectrum rises at each frame, less the mean of the frames around it."""
    levels = magnitudes(samples, TEMPO.window_samples, TEMPO.hop_samples)
    levels *= TEMPO.level_gain / max(float(levels.mean()), 1e-9)
    levels += 1
    rises = np.diff(np.log(levels, out=levels), axis=0)
    total = np.maximum(rises, 0, out=rises).sum(axis=1).astype(np.float64)
    width = round(TEMPO.trend_s * _FRAMES_PER_S)
    return np.asarray(total - np.convolve(total, np.ones(width) / width, "same"))
