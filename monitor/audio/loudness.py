"""Measures loudness by ITU-R BS.1770, on the full-band channels of decoded audio.

FFmpeg's `ebur128` filter gives one running total. A play needs the loudness of a period that is
known only afterwards, so this keeps the K-weighted power of every step of 100 ms.
"""

import math
from array import array

import numpy as np

from monitor.audio.frames import FrameView
from monitor.base.arrays import Float32s, Float64s, kernel

STEP_S = 0.1
ABSOLUTE_GATE_LUFS = -70.0
_RELATIVE_GATE_LU = -10.0
_STEPS_PER_BLOCK = 4
_OFFSET_LU = -0.691
_CHANNEL_WEIGHTS = {"LFE": 0.0, "LFE2": 0.0} | dict.fromkeys(("BL", "BR", "SL", "SR"), 1.41)
# The analogue filters whose bilinear transforms at 48 kHz are the standard's two stages.
_SHELF_HZ, _SHELF_Q, _SHELF_DB, _SHELF_MIDDLE_POWER = 1681.9745, 0.7071752, 3.9998439, 0.4996668
_HIGH_PASS_HZ, _HIGH_PASS_Q = 38.135471, 0.5003270


class LoudnessMeter:
    """Measures the loudness of any period of one stream, or of its last `history_s` only."""

    def __init__(self, history_s: float = math.inf) -> None:
        self._history_steps = history_s / STEP_S
        self._powers = array("f")
        self._first_step = 0
        self._open_share = self._open_power = 0.0
        """How much of the unfinished step has been fed, and its power so far."""
        self._shape: tuple[int, str, str] | None = None
        self._coefficients = np.empty(0)
        self._states: list[Float64s] = []

    @property
    def measured_s(self) -> float:
        return (self._first_step + len(self._powers)) * STEP_S

    def feed(self, view: FrameView) -> None:
        channels, rate_hz = _weighted_channels(view), view.shape[0]
        if view.shape != self._shape or not np.isfinite(self._states).all():
            self._shape, self._coefficients = view.shape, _k_weighting(rate_hz)
            self._states = [np.zeros((2, 4)) for _ in channels[::2]]
        per_sample = 1 / (STEP_S * rate_hz)
        steps = view.sample_count * per_sample
        powers = np.zeros(int(self._open_share + steps) + 1)
        channels += [(channels[-1][0], 0.0)] * (len(channels) % 2)
        for first, state in zip(range(0, len(channels), 2), self._states, strict=True):
            pair = *channels[first], *channels[first + 1]
            _add_powers(*pair, self._coefficients, state, self._open_share, per_sample, powers)
        self._append(powers, steps)

    def add_silence(self, duration_s: float) -> None:
        """Stand in for lost audio. The gate leaves silence out of any loudness."""
        steps = duration_s / STEP_S
        self._append(np.zeros(int(self._open_share + steps) + 1), steps)

    def powers(self, start_s: float, end_s: float) -> Float64s:
        """Return the power of each step between two times, as far as they are known."""
        first, end = (max(round(it / STEP_S) - self._first_step, 0) for it in (start_s, end_s))
        return np.array(self._powers[first:end], np.float64)

    def lufs(self, start_s: float, end_s: float) -> float | None:
        return integrated_lufs(self.powers(start_s, end_s))

    def _append(self, powers: Float64s, steps: float) -> None:
        powers[0] += self._open_power
        if not powers.sum() < np.finfo(np.float32).max:  # damaged floating-point samples
            powers[:] = 0.0
        self._powers.extend(powers[:-1].tolist())
        self._open_share, self._open_power = (self._open_share + steps) % 1, float(powers[-1])
        if len(self._powers) > 2 * self._history_steps:
            dropped = len(self._powers) // 2
            del self._powers[:dropped]
            self._first_step += dropped


def integrated_lufs(powers: Float64s) -> float | None:
    """Return the gated loudness of consecutive steps. None if they are silent, or too few."""
    if len(powers) < _STEPS_PER_BLOCK:
        return None
    blocks = np.convolve(powers, np.ones(_STEPS_PER_BLOCK) / _STEPS_PER_BLOCK, "valid")
    if not len(audible := blocks[blocks > power_of(np.float64(ABSOLUTE_GATE_LUFS))]):
        return None
    gated = audible[audible > audible.mean() * 10 ** (_RELATIVE_GATE_LU / 10)]
    return round(float(lufs_of(gated.mean())), 1)


def lufs_of(powers: Float64s | np.float64) -> Float64s:
    return np.asarray(_OFFSET_LU + 10 * np.log10(np.maximum(powers, 1e-30)))


def power_of(lufs: Float64s | np.float64) -> Float64s:
    return np.asarray(10 ** ((lufs - _OFFSET_LU) / 10))


def _weighted_channels(view: FrameView) -> list[tuple[Float32s, float]]:
    """Return each channel's samples, and what their squares are to be multiplied by."""
    channels, weights = view.channels, [1.0] * len(view.channels)
    if not channels:
        names, samples = [it.name for it in view.frame.layout.channels], view.frame.to_ndarray()
        channels = list(samples if len(samples) > 1 else samples.reshape(-1, len(names)).T)
        weights = [_CHANNEL_WEIGHTS.get(name, 1.0) for name in names]
    _, zero, full_scale = view.sample_type
    return [
        (np.ascontiguousarray(it - float(zero) if zero else it, np.float32), weight / full_scale**2)
        for it, weight in zip(channels, weights, strict=True)
    ]


def _k_weighting(rate_hz: int) -> Float64s:
    """Return the shelf's b0, b1, b2, a1 and a2, and then the high-pass filter's a1 and a2."""

    def denominator(freq_hz: float, q: float) -> tuple[float, Float64s]:
        k = math.tan(math.pi * min(freq_hz / rate_hz, 0.45))
        return k, np.array([1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k])

    k, shelf = denominator(_SHELF_HZ, _SHELF_Q)
    _, high_pass = denominator(_HIGH_PASS_HZ, _HIGH_PASS_Q)
    high = 10 ** (_SHELF_DB / 20)
    middle = high**_SHELF_MIDDLE_POWER * k / _SHELF_Q
    numerator = np.array([high + middle + k * k, 2 * (k * k - high), high - middle + k * k])
    return np.concatenate(
        [np.append(numerator, shelf[1:]) / shelf[0], high_pass[1:] / high_pass[0]]
    )


@kernel
def _add_powers(
    left: Float32s,
    left_gain: float,
    right: Float32s,
    right_gain: float,
    coefficients: Float64s,
    state: Float64s,
    first_share: float,
    per_sample: float,
    powers: Float64s,
) -> None:
    """Filter two channels, and add their mean squares to each step's power. `state` is updated.

    Each sample of a filter waits for the one before, so two channels take about as long as one.
    """
    b0, b1, b2, a1, a2, c1, c2 = coefficients
    shelf, high_pass = (b0, b1, b2, a1, a2), (1.0, -2.0, 1.0, c1, c2)
    l1, l2, l3, l4 = state[0]
    r1, r2, r3, r4 = state[1]
    first = 0
    for step in range(len(powers)):
        end = min(int(np.ceil((step + 1 - first_share) / per_sample)), len(left))
        left_total = right_total = 0.0
        for n in range(first, end):
            # In silence the states would otherwise become denormal numbers, which are slow.
            shelved, l1, l2 = _biquad(left[n] + 1e-20, l1, l2, shelf)
            weighted, l3, l4 = _biquad(shelved, l3, l4, high_pass)
            left_total += weighted * weighted
            shelved, r1, r2 = _biquad(right[n] + 1e-20, r1, r2, shelf)
            weighted, r3, r4 = _biquad(shelved, r3, r4, high_pass)
            right_total += weighted * weighted
        powers[step] += (left_gain * left_total + right_gain * right_total) * per_sample
        first = end
    state[0], state[1] = (l1, l2, l3, l4), (r1, r2, r3, r4)


@kernel
def _biquad(
    sample: float, s1: float, s2: float, coefficients: tuple[float, float, float, float, float]
) -> tuple[float, float, float]:
    """Return a second-order filter's next output, and its two new states."""
    b0, b1, b2, a1, a2 = coefficients
    output = b0 * sample + s1
    return output, b1 * sample + s2 - a1 * output, b2 * sample - a2 * output
