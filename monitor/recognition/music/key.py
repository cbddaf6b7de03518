"""Estimates a musical key by correlating a piece's chroma with a profile of each key."""

import numpy as np

from monitor.base.arrays import Float32s, Float64s
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.music.settings import KEY
from monitor.recognition.music.spectrum import ShortTimeSpectra

_TONICS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
KEYS = tuple(f"{tonic} {mode}" for mode in ("major", "minor") for tonic in _TONICS)
_C_HZ = 440 * 2 ** (3 / 12)
# How much each semitone above the tonic is used: the tonic most, then the rest of its chord, then
# the rest of its scale. A minor key has both sevenths.
_MAJOR = (5.0, 0.0, 2.0, 0.0, 3.2, 2.2, 0.0, 4.2, 0.0, 2.0, 0.2, 1.8)
_MINOR = (5.0, 0.0, 1.8, 3.2, 0.0, 2.2, 0.0, 4.2, 2.0, 0.2, 1.6, 0.8)
# A note's third and fifth harmonics sound a fifth and a major third above it.
_HARMONICS = {0: 1.0, 7: 0.15, 4: 0.05}


class KeyEstimator:
    """Estimates the musical key of a piece that arrives in parts of some seconds."""

    def __init__(self) -> None:
        self._spectra = ShortTimeSpectra(KEY.window_samples, KEY.hop_samples)
        self._heard_s, self._notes = 0.0, [np.empty((2, 0), np.float32)]

    def feed(self, samples: Float32s) -> None:
        self._heard_s += len(samples) / SAMPLE_RATE_HZ
        self._notes.append(np.array(_notes(self._spectra.feed(samples)), np.float32))

    def key(self) -> tuple[str, bool]:
        """Return a key such as "F# minor", or "" if no notes are tuned, and whether it is sure."""
        if self._heard_s < KEY.shortest_s:
            return "", False
        return _key_of(*np.concatenate(self._notes, axis=1))


def _key_of(semitones: Float32s, weights: Float32s) -> tuple[str, bool]:
    tuning = np.sum(weights * np.exp(2j * np.pi * semitones)) / max(weights.sum(), 1e-9)
    if abs(tuning) < KEY.least_tuning:
        return "", False
    pitch_classes = np.rint(semitones - np.angle(tuning) / (2 * np.pi)).astype(np.int64) % 12
    chroma = np.bincount(pitch_classes, weights, 12)
    correlations = np.corrcoef(chroma, _profiles())[0, 1:]
    second, best = np.sort(correlations)[-2:]
    is_clear = best >= KEY.sure_correlation and best - second >= KEY.sure_lead
    return KEYS[int(np.argmax(correlations))], bool(is_clear and abs(tuning) >= KEY.sure_tuning)


def _profiles() -> Float64s:
    """Return the expected chroma of each of the `KEYS`, with shape (24, 12)."""
    return np.array(
        [
            sum(gain * np.roll(mode, tonic + above) for above, gain in _HARMONICS.items())
            for mode in (_MAJOR, _MINOR)
            for tonic in range(12)
        ]
    )


def _notes(magnitudes: Float32s) -> tuple[Float64s, Float64s]:
    """Return the pitch of each prominent spectral peak, in semitones above a C, and its weight."""
    bin_hz, reach = SAMPLE_RATE_HZ / KEY.window_samples, KEY.surround_bins // 2
    first, end = (max(round(hz / bin_hz), reach + 1) for hz in KEY.range_hz)
    spectra = magnitudes[:, : end + reach] + 1e-9
    sums, own = spectra.cumsum(axis=1), spectra[:, first:end]
    around = sums[:, first + reach :] - sums[:, first - reach - 1 : end - reach - 1]
    is_peak = (own > spectra[:, first - 1 : end - 1]) & (own >= spectra[:, first + 1 : end + 1])
    frames, bins = np.nonzero(is_peak & (own > KEY.least_prominence / KEY.surround_bins * around))
    below, top, above = (np.log(spectra[frames, first + bins + n], dtype=float) for n in (-1, 0, 1))
    freqs_hz = bin_hz * (first + bins + (above - below) / (2 * (2 * top - below - above)))
    from_middle = np.log2(freqs_hz / KEY.middle_hz) / KEY.spread_octaves
    return 12 * np.log2(freqs_hz / _C_HZ), np.exp(KEY.magnitude_power * top - from_middle**2 / 2)
