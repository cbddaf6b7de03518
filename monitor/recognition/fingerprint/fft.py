"""Computes the power spectra of many overlapping windows at once.

A library's FFT spreads one transform over a processor's vector lanes, and spends much of its time
on shuffling. Here each lane has a window of its own, so every step is plain vector arithmetic.

A window's even and odd samples are the two parts of a complex signal of half its length. That is
transformed by five radix-4 passes of Stockham's algorithm, and then split into the real spectrum.
"""

import numpy as np

from monitor.base.arrays import Float32s, kernel

WINDOW_SAMPLES, HOP_SAMPLES = 2048, 256

# The compiler vectorises a pass only if it knows these, so they are not arguments.
_POINTS, _LANES = WINDOW_SAMPLES // 2, 16
_PASSES = 5
_HOPS_PER_WINDOW = WINDOW_SAMPLES // HOP_SAMPLES
# A buffer has all the real parts, by point and then by lane, and then the imaginary ones. The gap
# keeps the two from competing for the same lines of the cache.
_IMAGINARY = np.uint64(_POINTS * _LANES + 40 * _LANES)
_QUARTER = np.uint64(_POINTS * _LANES // 4)
_ANGLES = -2 * np.pi * np.arange(WINDOW_SAMPLES) / WINDOW_SAMPLES
_ROOTS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1).astype(np.float32)


def power_spectra(samples: Float32s, window: Float32s, floor: float, power: Float32s) -> None:
    """Fill `power`, of shape (windows, bins), with `floor` plus the squared magnitudes.

    Window n starts at sample `n * HOP_SAMPLES`, and must lie within the samples.
    """
    _power_spectra(samples, window, _ROOTS, np.float32(floor), power)


@kernel
def _power_spectra(
    samples: Float32s, window: Float32s, roots: Float32s, floor: np.float32, power: Float32s
) -> None:
    one, other = np.empty(2 * _IMAGINARY, np.float32), np.empty(2 * _IMAGINARY, np.float32)
    by_hop = np.zeros((HOP_SAMPLES, _LANES + _HOPS_PER_WINDOW), np.float32)
    for first in range(0, len(power), _LANES):
        count = min(_LANES, len(power) - first)
        for hop in range(count + _HOPS_PER_WINDOW - 1):
            source = samples[(first + hop) * HOP_SAMPLES :]
            for n in range(HOP_SAMPLES):
                by_hop[n, hop] = source[n]
        _load(by_hop, window, one)
        for number in range(_PASSES):  # a call with a constant would be compiled for each value
            _transform_pass(one, other, roots, 1 << 2 * number)
            one, other = other, one
        _split(one, roots, floor, other)
        for block in range(0, _POINTS + 1, 64):  # so that what is read stays in the cache
            for lane in range(count):
                row, source = (
                    power[first + lane, block : block + 64],
                    other[block * _LANES + lane :],
                )
                for n in range(len(row)):
                    row[n] = source[np.uint64(n * _LANES)]


@kernel
def _load(by_hop: Float32s, window: Float32s, target: Float32s) -> None:
    """Write each lane's windowed samples, from a table with a column for each hop."""
    source, lanes = by_hop.ravel(), np.uint64(by_hop.shape[1] - _HOPS_PER_WINDOW)
    for n in range(WINDOW_SAMPLES):
        first = np.uint64(n % HOP_SAMPLES * (_LANES + _HOPS_PER_WINDOW) + n // HOP_SAMPLES)
        at, gain = np.uint64((n >> 1) * _LANES) + np.uint64(n & 1) * _IMAGINARY, window[n]
        for lane in range(lanes):
            target[at + lane] = source[first + lane] * gain


@kernel
def _transform_pass(source: Float32s, target: Float32s, roots: Float32s, length: int) -> None:
    """Join transforms of `length` points, four at a time, into ones that are four times as long."""
    run, step = np.uint64(_POINTS // 4 // length * _LANES), WINDOW_SAMPLES // 4 // length
    for point in range(length):
        r1, i1 = roots[point * step, 0], roots[point * step, 1]
        r2, i2 = roots[2 * point * step, 0], roots[2 * point * step, 1]
        r3, i3 = roots[3 * point * step, 0], roots[3 * point * step, 1]
        first, out = np.uint64(4 * point) * run, np.uint64(point) * run
        for n in range(run):
            a = first + n
            b, c, d = a + run, a + run + run, a + run + run + run
            a_re, a_im = source[a], source[a + _IMAGINARY]
            b_re = source[b] * r1 - source[b + _IMAGINARY] * i1
            b_im = source[b] * i1 + source[b + _IMAGINARY] * r1
            c_re = source[c] * r2 - source[c + _IMAGINARY] * i2
            c_im = source[c] * i2 + source[c + _IMAGINARY] * r2
            d_re = source[d] * r3 - source[d + _IMAGINARY] * i3
            d_im = source[d] * i3 + source[d + _IMAGINARY] * r3
            at = out + n
            target[at], target[at + _IMAGINARY] = (
                (a_re + c_re) + (b_re + d_re),
                (a_im + c_im) + (b_im + d_im),
            )
            at += _QUARTER
            target[at], target[at + _IMAGINARY] = (
                (a_re - c_re) + (b_im - d_im),
                (a_im - c_im) - (b_re - d_re),
            )
            at += _QUARTER
            target[at], target[at + _IMAGINARY] = (
                (a_re + c_re) - (b_re + d_re),
                (a_im + c_im) - (b_im + d_im),
            )
            at += _QUARTER
            target[at], target[at + _IMAGINARY] = (
                (a_re - c_re) - (b_im - d_im),
                (a_im - c_im) + (b_re - d_re),
            )


@kernel
def _split(source: Float32s, roots: Float32s, floor: np.float32, power: Float32s) -> None:
    """Write the real signal's power, by bin and then by lane, from the complex transform."""
    # A loop of constant length would be unrolled, and then not be vectorised.
    lanes, quarter = np.uint64(min(len(roots), _LANES)), np.float32(0.25)
    for k in range(_POINTS + 1):
        own, mirrored = np.uint64(k % _POINTS * _LANES), np.uint64(-k % _POINTS * _LANES)
        cosine, sine, at = roots[k, 0], roots[k, 1], np.uint64(k * _LANES)
        for lane in range(lanes):
            a_re, a_im = source[own + lane], source[own + lane + _IMAGINARY]
            b_re, b_im = source[mirrored + lane], source[mirrored + lane + _IMAGINARY]
            odd_re, odd_im = a_im + b_im, b_re - a_re
            real = a_re + b_re + odd_re * cosine - odd_im * sine
            imaginary = a_im - b_im + odd_re * sine + odd_im * cosine
            power[at + lane] = (real * real + imaginary * imaginary) * quarter + floor
