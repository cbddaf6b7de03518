"""Measures the level of audio, and times its silences."""

import math

import numpy as np

from monitor.audio.settings import DECODING
from monitor.base.arrays import Float32s, Float64s, kernel

SILENCE_DBFS = -120.0


class LevelMeter:
    """Measures a stream's level, and how long it has been below `quiet_dbfs`.

    Times are in seconds from the first sample, in steps of `DECODING.level_window_s`.
    """

    def __init__(self, rate_hz: int, quiet_dbfs: float) -> None:
        self.level_dbfs = SILENCE_DBFS
        """The RMS level of the windows that the latest samples completed."""
        self.quiet_since_s = 0.0
        """The end of the last window that was not quiet."""
        self.sound_since_s = 0.0
        """The start of the first window with sound, in the latest samples that had any."""
        self._window_samples = round(DECODING.level_window_s * rate_hz)
        self._quiet_power = 10 ** (quiet_dbfs / 10)
        self._measured_s = 0.0
        self._pending = np.empty(0, np.float32)

    @property
    def quiet_s(self) -> float:
        return self._measured_s - self.quiet_since_s

    def feed(self, samples: Float32s) -> None:
        samples = np.concatenate([self._pending, samples])
        whole = len(samples) - len(samples) % self._window_samples
        self._pending = samples[whole:].copy()
        if not whole:
            return
        # The variance, so that a constant offset does not pass for sound.
        powers = _variances(samples[:whole], self._window_samples).tolist()
        if loud := [n for n, power in enumerate(powers) if power >= self._quiet_power]:
            self.sound_since_s = self._measured_s + loud[0] * DECODING.level_window_s
            self.quiet_since_s = self._measured_s + (loud[-1] + 1) * DECODING.level_window_s
        self._measured_s += len(powers) * DECODING.level_window_s
        self.level_dbfs = max(10 * math.log10(sum(powers) / len(powers) + 1e-30), SILENCE_DBFS)


@kernel
def _variances(samples: Float32s, size: int) -> Float64s:
    variances = np.empty(len(samples) // size)
    for window in range(len(variances)):
        part, total, squares = samples[window * size : (window + 1) * size], 0.0, 0.0
        for n in range(size):
            total += part[n]
            squares += np.float64(part[n]) * part[n]
        variances[window] = max(squares / size - (total / size) ** 2, 0.0)
    return variances
