"""Tells music from speech by spectrogram peaks alone: music returns to exactly the same pitches.

It finds the sparse and the percussive music that the classifier takes for speech.
"""

import numpy as np

from monitor.base.arrays import Flags
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.sounds.settings import RECURRENCE


def has_recurring_pitches(peaks: Peaks, seconds: int) -> Flags:
    """Return, for each second, whether its loud peaks' pitches recur far more than by chance."""
    loud, ratios = peaks[peaks.rank < RECURRENCE.rank_limit], np.zeros(seconds)
    near_hz, far_hz = RECURRENCE.chance_hz
    for second in range(seconds):
        own = loud.between(second, second + 1)
        around = loud.between(second - RECURRENCE.reach_s, second + 1 + RECURRENCE.reach_s)
        is_apart = np.abs(own.time_s[:, None] - around.time_s) > RECURRENCE.least_apart_s
        apart_hz = np.abs(own.freq_hz[:, None] - around.freq_hz)[is_apart]
        chance = (
            ((apart_hz > near_hz) & (apart_hz < far_hz)).sum()
            * RECURRENCE.same_hz
            / (far_hz - near_hz)
        )
        chance += RECURRENCE.least_chance_per_peak * max(len(own), 1)
        ratios[second] = (apart_hz < RECURRENCE.same_hz).sum() / chance
    return _by_majority(ratios > RECURRENCE.least_ratio, RECURRENCE.smoothing_s)


def _by_majority(flags: Flags, width: int) -> Flags:
    """Return what most of the `width` flags around each say. The first and last are repeated."""
    around = np.arange(len(flags))[:, None] + np.arange(width) - width // 2
    return np.asarray(2 * flags.take(around, mode="clip").sum(axis=1) >= width)
