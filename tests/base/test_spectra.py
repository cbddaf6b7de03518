import numpy as np
import pytest

from monitor.base.spectra import magnitude_spectra


@pytest.mark.parametrize("length", [256, 500])
def test_magnitudes_are_unscaled_and_in_single_precision(length):
    frames = np.random.default_rng(1).standard_normal((2, 9, length), np.float32)
    window = np.hanning(length).astype(np.float32)
    magnitudes = magnitude_spectra(frames, window)
    assert magnitudes.dtype == np.float32
    assert magnitudes == pytest.approx(abs(np.fft.rfft(frames.astype(float) * window)), abs=1e-4)
