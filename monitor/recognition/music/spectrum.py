"""Short-time spectra for the analysis of music."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from monitor.base.arrays import Float32s


def magnitudes(samples: Float32s, window_samples: int, hop_samples: int) -> Float32s:
    """Return Hann-windowed magnitudes, with shape (frames, window_samples / 2 + 1)."""
    frames = sliding_window_view(samples, window_samples)[::hop_samples]
    windowed = frames * np.hanning(window_samples).astype(np.float32)
    return np.asarray(np.abs(scipy.fft.rfft(windowed, overwrite_x=True)))
