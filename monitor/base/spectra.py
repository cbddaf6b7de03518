"""Magnitude spectra in single precision."""

import numpy as np

from monitor.base.arrays import Float32s


def magnitude_spectra(frames: Float32s, window: Float32s) -> Float32s:
    """Return the unscaled magnitudes of the windowed frames, which lie along the last axis."""
    # With its default scaling, NumPy computes in double precision, which takes up to five times
    # as long. So it is told to divide by the length, which is then undone.
    magnitudes: Float32s = np.abs(np.fft.rfft(frames * window, norm="forward"))
    magnitudes *= len(window)
    return magnitudes
