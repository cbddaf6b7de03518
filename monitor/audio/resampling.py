"""Downsamples the usual sample rates with a polyphase windowed-sinc filter.

FFmpeg's resampler computes the same convolution, but holds half a megabyte for each stream and
spends most of its time on overhead. Here streams share the filters, and each keeps a few samples.
"""

import math
from functools import cache

import numpy as np

from monitor.base.arrays import Float32s, kernel

USUAL_RATES_HZ = frozenset({11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000})
# Peaks need no longer filter. Stored peaks depend on these values, so they must not change.
ZERO_CROSSINGS, KAISER_BETA, _CUTOFF = 18, 6, 0.97
_TAPS_PER_VECTOR = 16


class Resampler:
    """Downmixes and downsamples one stream. The output does not depend on how input is split."""

    def __init__(self, source_hz: int, target_hz: int) -> None:
        self._bank, self._step, before = _filters(source_hz, target_hz)
        self._pending = np.zeros(before, np.float32)
        self._phase = 0
        self._before = before

    def feed(self, left: Float32s, right: Float32s, gain: float) -> Float32s:
        """Add the samples `(left + right) * gain`, and return the output that they complete."""
        source = _mixed(self._pending, left, right, np.float32(gain))
        samples = _filtered(source, self._bank, self._phase, self._step)
        used, self._phase = divmod(self._phase + len(samples) * self._step, len(self._bank))
        self._pending = source[used:].copy()
        return samples

    def finish(self) -> Float32s:
        """Return the last samples, by padding the input with silence."""
        silence = np.zeros(self._bank.shape[1] - self._before - 1, np.float32)
        return self.feed(silence, silence, 1.0)


@cache
def _filters(source_hz: int, target_hz: int) -> tuple[Float32s, int, int]:
    """Return the filter bank, the phases between two outputs, and the taps before the centre.

    The bank has shape (phases, taps), with the taps padded for vector instructions.
    """
    common, band = math.gcd(source_hz, target_hz), _CUTOFF * target_hz / source_hz
    phases, taps = target_hz // common, 2 * math.ceil(ZERO_CROSSINGS / band / 2)
    before = (taps - 1) // 2
    offsets = np.arange(taps) - before - np.arange(phases)[:, None] / phases
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (2 * offsets / taps) ** 2, 0)))
    bank = np.sinc(offsets * band) * window
    bank = np.pad(bank / bank[0].sum(), ((0, 0), (0, -taps % _TAPS_PER_VECTOR)))
    return bank.astype(np.float32), source_hz // common, before


@kernel
def _mixed(pending: Float32s, left: Float32s, right: Float32s, gain: np.float32) -> Float32s:
    source = np.empty(len(pending) + len(left), np.float32)
    for n in range(len(pending)):
        source[n] = pending[n]
    new = source[len(pending) :]
    for n in range(len(left)):
        new[n] = (left[n] + right[n]) * gain
    return source


@kernel
def _filtered(source: Float32s, bank: Float32s, phase: int, step: int) -> Float32s:
    phases, taps = bank.shape
    count = max(((len(source) - taps + 1) * phases - phase + step - 1) // step, 0)
    samples = np.empty(count, np.float32)
    # Outputs that lie `phases` apart have the same filter, so four of them share each load of it.
    last, apart = np.uint64(max(len(source) - taps, 0)), np.uint64(step)
    whole_step, part_step = divmod(step, phases)  # once, since a division is slow
    for number, block in enumerate(range(0, count, 4 * phases)):
        first, own_phase = 4 * number * step, phase
        for n in range(block, min(block + phases, count)):
            a, weights = np.uint64(first), bank[np.uint64(own_phase)]
            is_carried = own_phase + part_step >= phases
            first += whole_step + is_carried
            own_phase += part_step - is_carried * phases
            b = min(a + apart, last)
            c = min(b + apart, last)
            d = min(c + apart, last)
            a_total = b_total = c_total = d_total = np.float32(0)
            for tap in range(np.uint64(taps)):
                a_total += source[a + tap] * weights[tap]
                b_total += source[b + tap] * weights[tap]
                c_total += source[c + tap] * weights[tap]
                d_total += source[d + tap] * weights[tap]
            for later, total in enumerate((a_total, b_total, c_total, d_total)):
                if n + later * phases < count:
                    samples[n + later * phases] = total
    return samples
