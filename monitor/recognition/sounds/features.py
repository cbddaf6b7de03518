"""Computes the features of each second of audio that distinguish speech from music.

Speech alternates syllables and pauses: its energy and its zero crossings swing several times a
second, and its harmonics glide. Music is fuller, has bass, and holds its spectral peaks steady. The
classifier's weights are fitted to these definitions, so changing one calls for a new fit.
"""

import math

import numpy as np

from monitor.base.arrays import Float32s, Float64s, kernel
from monitor.base.spectra import magnitude_spectra
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ

# Columns of the table of features.
_LOW_ENERGY_SHARE, _LEVEL_SPREAD, _LEVEL_FLUX, _CROSSING_SPREAD, _HIGH_CROSSING_SHARE = range(5)
_SPECTRAL_FLUX, _PEAKS_SOON, _PEAKS_LATER, _PEAKINESS, _GLIDE, _TREBLE_SPREAD = range(5, 11)
BASS_SHARE = 11
COLUMNS = 12
LEAST_BASS_SHARE = 0.003

# Levels and crossings are taken every 20 ms, and spectra every 62 ms.
_SHORT_FRAMES, _LONG_FRAMES = 50, 16
_LONG_SAMPLES = SAMPLE_RATE_HZ // _LONG_FRAMES
_WINDOW = np.hanning(_LONG_SAMPLES).astype(np.float32)
# The first bins of the bass, voice and treble bands, 16 Hz apart. The voice band holds a voice's
# pitch and its strong harmonics.
_BASS_BIN, _VOICE_BIN, _TREBLE_BIN, _LAST_BIN = 2, 6, 90, 216
# Levels are floored 40 dB below the second's mean, so that the depth of a pause does not matter.
_FLOOR = 1e-4
_TINY = 1e-20


def features_of(samples: Float32s) -> tuple[Float64s, Float64s]:
    """Return each second's features, shape (seconds, COLUMNS), and power, shape (seconds,).

    `samples` must be a whole number of seconds at `SAMPLE_RATE_HZ`. Power is the mean square after
    removing any constant offset, with full scale at 1.
    """
    seconds = samples.reshape(-1, SAMPLE_RATE_HZ)
    spectra = magnitude_spectra(seconds.reshape(-1, _LONG_FRAMES, _LONG_SAMPLES), _WINDOW)
    return _features(seconds, spectra)


def warm_features() -> None:
    """Compile or load the kernels in advance, so that this does not delay real audio."""
    features_of(np.zeros(SAMPLE_RATE_HZ, np.float32))


@kernel
def _features(seconds: Float32s, spectra: Float32s) -> tuple[Float64s, Float64s]:
    table, powers = np.zeros((len(seconds), COLUMNS)), np.zeros(len(seconds))
    for n in range(len(seconds)):
        powers[n] = _fill_waveform_features(seconds[n], table[n])
        _fill_spectral_features(spectra[n], table[n])
    return table, powers


@kernel
def _fill_waveform_features(samples: Float32s, row: Float64s) -> float:
    """Write one second's level and zero-crossing features into `row`, and return its power."""
    size, offset = len(samples) // _SHORT_FRAMES, np.float32(0)
    for n in range(len(samples)):
        offset += samples[n] / np.float32(SAMPLE_RATE_HZ)
    levels, crossings = np.zeros(_SHORT_FRAMES), np.zeros(_SHORT_FRAMES)
    for frame in range(_SHORT_FRAMES):
        part, power, count = samples[frame * size : (frame + 1) * size], np.float32(0), 1
        for n in range(size - 1):
            power += (part[n] - offset) * (part[n] - offset)
            count += int((part[n] > offset) != (part[n + 1] > offset))
        levels[frame], crossings[frame] = power / (size - 1), count
    mean_power, mean_crossings = _mean(levels), _mean(crossings)
    for frame in range(_SHORT_FRAMES):
        row[_LOW_ENERGY_SHARE] += (levels[frame] < mean_power / 4) / _SHORT_FRAMES
        row[_HIGH_CROSSING_SHARE] += (crossings[frame] > 1.5 * mean_crossings) / _SHORT_FRAMES
    row[_LEVEL_SPREAD], row[_CROSSING_SPREAD] = _spread_of_logs(levels), _spread_of_logs(crossings)
    for frame in range(1, _SHORT_FRAMES):
        row[_LEVEL_FLUX] += abs(levels[frame] - levels[frame - 1]) / _SHORT_FRAMES
    return mean_power


@kernel
def _fill_spectral_features(spectra: Float32s, row: Float64s) -> None:
    """Write one second's spectral features into `row`, from magnitudes of shape (frames, bins)."""
    # Each bin's contrast with its neighbours, which keeps the peaks and removes the envelope.
    shapes = np.zeros((_LONG_FRAMES, _LAST_BIN), np.float32)
    bass, voice, treble = np.zeros(_LONG_FRAMES), np.zeros(_LONG_FRAMES), np.zeros(_LONG_FRAMES)
    for frame in range(_LONG_FRAMES):
        levels, shape = spectra[frame], shapes[frame]
        bass[frame] = _dot(levels[_BASS_BIN:_VOICE_BIN], levels[_BASS_BIN:])
        voice[frame] = _dot(levels[_VOICE_BIN:_TREBLE_BIN], levels[_VOICE_BIN:])
        treble[frame] = _dot(levels[_TREBLE_BIN:_LAST_BIN], levels[_TREBLE_BIN:])
        for n in range(_VOICE_BIN + 3, _LAST_BIN - 3):
            beside = (levels[n - 3] + levels[n - 2] + levels[n + 2] + levels[n + 3]) / np.float32(4)
            shape[n] = (levels[n] - beside) / (levels[n] + beside + np.float32(_TINY))
    whole = _mean(bass) + _mean(voice) + _mean(treble) + _TINY
    row[BASS_SHARE] = math.log(_mean(bass) / whole + LEAST_BASS_SHARE)
    row[_SPECTRAL_FLUX], row[_TREBLE_SPREAD] = 1 - _mean_cosine(spectra, 1), _spread_of_logs(treble)
    row[_PEAKS_SOON], row[_PEAKS_LATER] = _mean_cosine(shapes, 3), _mean_cosine(shapes, 6)
    weights = _TINY
    for frame in range(1, _LONG_FRAMES):
        shape, before = shapes[frame, _VOICE_BIN:_TREBLE_BIN], shapes[frame - 1]
        own, weight = _dot(shape, shape), math.sqrt(voice[frame])
        moved = max(_dot(shape, before[_VOICE_BIN + 1 :]), _dot(shape, before[_VOICE_BIN - 1 :]))
        lead = max(moved - _dot(shape, before[_VOICE_BIN:]), 0.0)
        row[_GLIDE] += weight * lead / (own + _TINY)
        row[_PEAKINESS] += weight * own / (_TREBLE_BIN - _VOICE_BIN)
        weights += weight
    row[_GLIDE], row[_PEAKINESS] = row[_GLIDE] / weights, row[_PEAKINESS] / weights


@kernel
def _mean_cosine(rows: Float32s, lag: int) -> float:
    """Return the mean cosine similarity, above the bass, of rows that lie `lag` frames apart."""
    total = 0.0
    for frame in range(lag, len(rows)):
        one, other = rows[frame, _VOICE_BIN:_LAST_BIN], rows[frame - lag, _VOICE_BIN:_LAST_BIN]
        total += _dot(one, other) / (math.sqrt(_dot(one, one) * _dot(other, other)) + _TINY)
    return total / (len(rows) - lag)


@kernel
def _dot(one: Float32s, other: Float32s) -> float:
    """Return the dot product of `one` with as many values from the start of `other`."""
    total = np.float32(0)
    for n in range(len(one)):
        total += one[n] * other[n]
    return float(total)


@kernel
def _mean(values: Float64s) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@kernel
def _spread_of_logs(values: Float64s) -> float:
    """Replace the values by their logs, in place, and return the log of the standard deviation."""
    floor, squares = _FLOOR * _mean(values) + _TINY, 0.0
    for n in range(len(values)):
        values[n] = math.log(values[n] + floor)
        squares += values[n] * values[n] / len(values)
    return 0.5 * math.log(max(squares - _mean(values) ** 2, 0.0) + 0.01)
