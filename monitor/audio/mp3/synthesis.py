"""Turns the lowest spectral lines of MP3 granules into samples, at a quarter of the stream's rate.

These are every fourth sample of what a whole decoder would give if the higher lines were zero.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.audio.mp3.bitstream import SHORT_BLOCK, Spectra
from monitor.base.arrays import Float32s, Int64s, kernel

DECIMATION = 4
_SUBBANDS = 32 // DECIMATION
# A granule has this many lines in each subband, and adds as many time slots to it.
_SLOTS = 18
# A block spans two granules. Zeros pad it for vector instructions.
_BLOCK_SLOTS = 40
# A sample depends on this many slots.
_TAPS = 16
# Whole vectors of slots are filtered, so that rounding does not depend on how frames are grouped.
_LANES = 64
_ALIAS_TANGENTS = np.array([-0.6, -0.535, -0.33, -0.185, -0.095, -0.041, -0.0142, -0.0037])
# Every fourth tap of the filter bank's symmetric lowpass, up to its centre, in units of 2 ** -16.
_HALF_LOWPASS = (
    *(0, -1, -2, -3, -5, -8, -13, -19, -29, -41, -58, -79, -104, -132, -161, -190, -213, -227),
    *(-224, -200, -146, -57, 72, 244, 459, 711, 991, 1283, 1567, 1817, 2001, 2085, 2037, 1822),
    *(1414, 794, -45, -1095, -2330, -3705, -5153, -6589, -7910, -8998, -9727, -9966, -9592),
    *(-8492, -6574, -3776, -70, 4533, 9975, 16155, 22929, 30112, 37489, 44821, 51853, 58333),
    *(64019, 68692, 72169, 74313, 75038),
)


class Synthesizer:
    """Synthesises one stream's samples. They do not depend on how the granules are grouped."""

    def __init__(self, short_block_order: Int64s, channels: int) -> None:
        self._short_block_order = short_block_order
        self._carried = np.zeros((channels, _SUBBANDS, _TAPS - 1 + _SLOTS), np.float32)
        """The last finished slots of each subband, and then the second half of its last block."""

    def feed(self, spectra: Spectra) -> Float32s:
        """Return the granules' samples, with shape (channels, samples)."""
        return _synthesised(*spectra, self._short_block_order, self._carried, _filter_bank())


class _FilterBank(NamedTuple):
    """The coefficients of the steps from spectral lines to samples."""

    alias_rotations: Float32s
    """Shape (2, lines): cosines and sines, by the distance from the border of two subbands."""
    inverse_mdcts: Float32s
    """Shape (block types, 2, lines, slots), with the windows. Odd subbands take the second."""
    cosines: Float32s
    """Shape (phases, subbands). They repeat, with the opposite sign, after two slots of samples."""
    window: Float32s
    """Shape (samples of a slot, taps): the lowpass, with those signs."""


@cache
def _filter_bank() -> _FilterBank:
    angles = np.arctan(_ALIAS_TANGENTS)
    phases, subbands = np.ogrid[0:64:DECIMATION, :_SUBBANDS]
    lowpass = np.array([*_HALF_LOWPASS, *_HALF_LOWPASS[-2:0:-1]]).reshape(_TAPS, _SUBBANDS).T
    coefficients = (
        np.stack([np.cos(angles), np.sin(angles)]),
        _inverse_mdcts(),
        np.cos((2 * subbands + 1) * (phases + 16) * np.pi / 64),
        lowpass * (-1) ** (np.arange(_TAPS) // 2) / 2**16,
    )
    return _FilterBank(*(np.ascontiguousarray(it, np.float32) for it in coefficients))


def _inverse_mdcts() -> Float32s:
    def cosines(size: int) -> Float32s:
        lines, slots = np.ogrid[: size // 2, :size]
        return np.cos(np.pi / (2 * size) * (2 * slots + 1 + size // 2) * (2 * lines + 1))  # type: ignore[no-any-return]

    long, short = (np.sin(np.pi * (np.arange(size) + 0.5) / size) for size in (36, 12))
    start = np.concatenate([long[:18], np.ones(6), short[6:], np.zeros(6)])
    matrices = np.zeros((4, 2, _SLOTS, _BLOCK_SLOTS), np.float32)
    for block_type, window in (0, long), (1, start), (3, start[::-1]):
        matrices[block_type, :, :, :36] = cosines(36) * window
    for n in range(3):
        matrices[SHORT_BLOCK, :, n::3, 6 * n + 6 : 6 * n + 18] = cosines(12) * short
    matrices[:, 1, :, 1::2] *= -1  # an odd subband's spectrum is mirrored
    return matrices


@kernel
def _synthesised(
    lines: Float32s, block_types: Int64s, short_order: Int64s, carried: Float32s, bank: _FilterBank
) -> Float32s:
    channels, granules, _ = lines.shape
    samples = np.empty((channels, granules * _SLOTS * _SUBBANDS), np.float32)
    for channel in range(channels):
        spectra = _by_frequency(
            lines[channel], block_types[channel], short_order, bank.alias_rotations
        )
        blocks = _blocks(spectra, block_types[channel], bank.inverse_mdcts)
        subbands = _overlapped(blocks, carried[channel])
        _join_subbands(subbands, bank.cosines, bank.window, samples[channel])
    return samples


@kernel
def _by_frequency(
    lines: Float32s, block_types: Int64s, short_order: Int64s, rotations: Float32s
) -> Float32s:
    """Return the granules with short blocks' lines in order, and long ones' aliasing reduced."""
    spectra = lines.copy()
    for granule in range(len(lines)):
        if block_types[granule] == SHORT_BLOCK:
            for n in range(_SLOTS * _SUBBANDS):
                spectra[granule, n] = lines[granule, short_order[n]]
            continue
        for border in range(_SLOTS, _SLOTS * _SUBBANDS + 1, _SLOTS):
            for n in range(8):
                below, above = spectra[granule, border - 1 - n], spectra[granule, border + n]
                spectra[granule, border - 1 - n] = below * rotations[0, n] - above * rotations[1, n]
                spectra[granule, border + n] = above * rotations[0, n] + below * rotations[1, n]
    return spectra


@kernel
def _blocks(spectra: Float32s, block_types: Int64s, inverse_mdcts: Float32s) -> Float32s:
    """Return the windowed blocks, with shape (granules, subbands, slots)."""
    blocks = np.empty((len(spectra), _SUBBANDS, _BLOCK_SLOTS), np.float32)
    weights = inverse_mdcts.ravel()  # so that the compiler knows the distance between rows
    for granule in range(len(spectra)):
        for subband in range(_SUBBANDS):
            first = np.uint64((2 * block_types[granule] + subband % 2) * _SLOTS * _BLOCK_SLOTS)
            for slot in range(_BLOCK_SLOTS):
                total = np.float32(0)
                for line in range(_SLOTS):
                    weight = weights[first + np.uint64(line * _BLOCK_SLOTS + slot)]
                    total += spectra[granule, _SLOTS * subband + line] * weight
                blocks[granule, subband, slot] = total
    return blocks


@kernel
def _overlapped(blocks: Float32s, carried: Float32s) -> Float32s:
    """Return each subband's slots, after those that were carried over, and carry the last ones."""
    slots, before = _SLOTS * len(blocks), _TAPS - 1
    length = (slots + carried.shape[1] + _LANES) // _LANES * _LANES
    subbands = np.zeros((_SUBBANDS, length), np.float32)
    for subband in range(_SUBBANDS):
        for n in range(carried.shape[1]):
            subbands[subband, n] = carried[subband, n]
        for half in range(2):
            for granule in range(len(blocks)):
                for n in range(_SLOTS):
                    slot = np.uint64(before + _SLOTS * (granule + half) + n)
                    subbands[subband, slot] += blocks[granule, subband, _SLOTS * half + n]
        for n in range(carried.shape[1]):
            carried[subband, n] = subbands[subband, slots + n]
    return subbands


@kernel
def _join_subbands(
    subbands: Float32s, cosines: Float32s, window: Float32s, samples: Float32s
) -> None:
    """Run the polyphase filter bank, for one of each slot's samples at a time."""
    length = subbands.shape[1]
    mixes, filtered = np.zeros((2, length + _TAPS), np.float32), np.empty(length, np.float32)
    for phase in range(_SUBBANDS):
        for half in range(2):
            weights, mix = cosines[phase + _SUBBANDS * half], mixes[half]
            for slot in range(length):
                total = np.float32(0)
                for subband in range(_SUBBANDS):
                    total += weights[subband] * subbands[subband, slot]
                mix[slot] = total
        taps = window[phase]
        for slot in range(length):
            total = np.float32(0)
            for tap in range(_TAPS):
                total += taps[tap] * mixes[tap & 1, slot + (_TAPS - 1 - tap)]
            filtered[slot] = total
        for slot in range(len(samples) // _SUBBANDS):
            samples[_SUBBANDS * slot + phase] = filtered[slot]
