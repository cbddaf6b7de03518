"""Short-time spectra for the analysis of music."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.base.arrays import Float32s
from monitor.base.spectra import magnitude_spectra


class ShortTimeSpectra:
    """Computes the Hann-windowed magnitude spectra of audio that arrives in parts."""

    def __init__(self, window_samples: int, hop_samples: int) -> None:
        self._window = np.hanning(window_samples).astype(np.float32)
        self._hop_samples, self._unused = hop_samples, np.empty(0, np.float32)

    def feed(self, samples: Float32s) -> Float32s:
        """Return the frames that these samples complete, with shape (frames, window / 2 + 1)."""
        samples = self._unused = np.concatenate([self._unused, samples])
        if len(samples) < len(self._window):
            return np.empty((0, len(self._window) // 2 + 1), np.float32)
        frames = sliding_window_view(samples, len(self._window))[:: self._hop_samples]
        self._unused = samples[len(frames) * self._hop_samples :]
        return magnitude_spectra(frames, self._window)
