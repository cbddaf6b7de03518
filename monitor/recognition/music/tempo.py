"""Estimates a tempo from the autocorrelation of a piece's onsets."""

import numpy as np

from monitor.base.arrays import Float32s, Float64s
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.music.settings import TEMPO
from monitor.recognition.music.spectrum import ShortTimeSpectra

_FRAMES_PER_S = SAMPLE_RATE_HZ / TEMPO.hop_samples
# A beat seldom lasts a whole number of frames, so the autocorrelation is interpolated.
_LAGS_PER_FRAME = 4


class TempoEstimator:
    """Estimates the beats per minute of music that arrives in parts of some seconds."""

    def __init__(self) -> None:
        self._spectra = ShortTimeSpectra(TEMPO.window_samples, TEMPO.hop_samples)
        self._last_frame = self._spectra.feed(np.empty(0, np.float32))
        self._magnitude_sum, self._magnitude_count = 0.0, 0
        self._rises = [np.empty(0)]

    def feed(self, samples: Float32s) -> None:
        """Note how much the spectrum rises at each frame."""
        magnitudes = self._spectra.feed(samples)
        self._magnitude_sum += float(magnitudes.sum())
        self._magnitude_count += magnitudes.size
        levels = np.concatenate([self._last_frame, magnitudes])
        self._last_frame = levels[-1:].copy()
        levels *= TEMPO.level_gain * self._magnitude_count / max(self._magnitude_sum, 1e-3)
        levels += 1
        rises = np.diff(np.log(levels, out=levels), axis=0)
        self._rises.append(np.maximum(rises, 0, out=rises).sum(axis=1))

    def tempo(self) -> tuple[float | None, bool]:
        """Return the beats per minute, or None if there is no beat, and whether that is sure.

        Even a sure tempo may be half or double the one that a listener would tap.
        """
        rises = np.concatenate(self._rises)
        if len(rises) < TEMPO.shortest_s * _FRAMES_PER_S or not rises.any():
            return None, False
        return _tempo_of(_without_trend(rises))


def _tempo_of(onsets: Float64s) -> tuple[float | None, bool]:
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


def _without_trend(rises: Float64s) -> Float64s:
    width = round(TEMPO.trend_s * _FRAMES_PER_S)
    return np.asarray(rises - np.convolve(rises, np.ones(width) / width, "same"))
