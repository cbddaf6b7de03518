"""Computes hashes from triplets of peaks: an anchor and two later targets.

A hash is `shape << PITCH_BITS | pitch`. The shape encodes each target's interval and delay from the
anchor, and survives a change of speed. The pitch is the anchor's height above 16 Hz, in steps of `1
/ HASHES.pitch_steps_per_octave` octave. It takes the low bits, so that one sorted index can be
searched for a narrow or a wide range of pitch.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Flags, Float32s, Float64s, Int64s, Uint8s, inner_kernel, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.settings import HASHES, HashSettings

SHAPE_BITS = 24
PITCH_BITS = 12
HASH_BITS = SHAPE_BITS + PITCH_BITS

_PITCH_ZERO_HZ = 16.0
# An odd multiplier permutes the shapes, which spreads the common ones over the leading bits.
_SCATTER = 0x9E3779
# A target's sort key has its cost in the high bits, and its position in the low bits.
_STEPS_PER_COST = float(1 << 32)
_POSITION_BITS = 20
# A pass over a multiple of this many keys runs wholly in vector instructions.
_LANES = 16
_NO_TARGET = (1 << 62) - 1


class Hashes(NamedTuple):
    """A stream's or a track's audio fingerprints, each made from three spectrogram peaks."""

    values: Int64s
    anchors: Int64s
    """The position of each hash's anchor among the peaks, in ascending order."""


def triplets(peaks: Peaks, is_anchor: Flags, rank_limit: int, fan: int) -> Hashes:
    """Hash each anchor with every pair of its `fan` best targets.

    Only peaks of rank below `rank_limit` take part. `is_anchor` has a flag for each peak. The best
    targets have the lowest `rank + HASHES.ranks_per_second_ahead * delay`. An anchor gives at most
    `fan * (fan - 1) / 2` hashes.
    """
    return Hashes(
        *_triplets(peaks.time_s, peaks.freq_hz, peaks.rank, is_anchor, rank_limit, fan, HASHES)
    )


@kernel
def _triplets(
    times_s: Float64s,
    freqs_hz: Float32s,
    ranks: Uint8s,
    is_anchor: Flags,
    rank_limit: int,
    fan: int,
    settings: HashSettings,
) -> tuple[Int64s, Int64s]:
    strong, strong_count, anchor_count = np.empty(len(times_s), np.int64), 0, 0
    for peak in range(len(times_s)):
        strong[strong_count] = peak
        strong_count += ranks[peak] < rank_limit
        anchor_count += is_anchor[peak] & (ranks[peak] < rank_limit)
    strong_times_s, strong_ranks, octaves = (
        np.empty(strong_count),
        np.empty(strong_count),
        np.empty(strong_count),
    )
    for n in range(strong_count):
        strong_times_s[n], strong_ranks[n] = times_s[strong[n]], ranks[strong[n]]
        octaves[n] = math.log2(freqs_hz[strong[n]] / _PITCH_ZERO_HZ)

    values = np.empty(anchor_count * fan * (fan - 1) // 2 + 1, np.int64)
    anchors = np.empty(len(values), np.int64)
    keys, codes, heights = (
        np.empty(strong_count + _LANES, np.int64),
        np.empty(fan, np.int64),
        np.empty(fan),
    )
    best = np.full(fan, _NO_TARGET)
    count = first = last = 0
    for anchor in range(strong_count):
        if not is_anchor[strong[anchor]]:
            continue
        at_s, height = strong_times_s[anchor], octaves[anchor]
        while first < strong_count and strong_times_s[first] - at_s < settings.nearest_target_s:
            first += 1
        while last < strong_count and strong_times_s[last] - at_s <= settings.furthest_target_s:
            last += 1
        _set_keys(keys, (strong_times_s, strong_ranks, octaves), anchor, first, last, settings)
        _keep_lowest(best, keys, last - first)

        pitch = int(height * settings.pitch_steps_per_octave + 0.5)
        for a in range(fan):
            if best[a] == _NO_TARGET:
                break
            target = first + (best[a] & (1 << _POSITION_BITS) - 1)
            heights[a] = octaves[target]
            codes[a] = _target_code(heights[a] - height, strong_times_s[target] - at_s, settings)
            for b in range(a):
                high, low = max(codes[a], codes[b]), min(codes[a], codes[b])
                shape = ((high * (high + 1) >> 1) + low) * _SCATTER & (1 << SHAPE_BITS) - 1
                values[count], anchors[count] = shape << PITCH_BITS | pitch, strong[anchor]
                count += abs(heights[a] - heights[b]) >= settings.least_interval_octaves
    return values[:count], anchors[:count]


@inner_kernel
def _set_keys(
    keys: Int64s,
    peaks: tuple[Float64s, Float64s, Float64s],
    anchor: int,
    first: int,
    last: int,
    settings: HashSettings,
) -> None:
    """Write a sort key for each target in a range, or `_NO_TARGET` if its interval is not allowed.

    `peaks` holds times, ranks and heights in octaves.
    """
    anchor_s, anchor_octaves = peaks[0][anchor], peaks[2][anchor]
    times_s, ranks, octaves = peaks[0][first:last], peaks[1][first:last], peaks[2][first:last]
    for n in range(len(times_s)):
        apart = abs(octaves[n] - anchor_octaves)
        is_excluded = (apart < settings.least_interval_octaves) | (
            apart > settings.widest_interval_octaves
        )
        cost = ranks[n] + settings.ranks_per_second_ahead * (times_s[n] - anchor_s)
        keys[n] = int(cost * _STEPS_PER_COST) << _POSITION_BITS | n | is_excluded * _NO_TARGET


@kernel
def _keep_lowest(best: Int64s, keys: Int64s, count: int) -> None:
    """Fill `best` with the lowest of the first `count` keys, in ascending order.

    A branch on the keys would be unpredictable, so each is found in a branch-free pass.
    """
    found, padded = -1, (count + _LANES - 1) // _LANES * _LANES
    for n in range(count, padded):
        keys[n] = _NO_TARGET
    for slot in range(len(best)):
        lowest = _NO_TARGET
        for n in range(padded):
            lowest = min(lowest, keys[n] if keys[n] > found else _NO_TARGET)
        best[slot] = found = lowest


@kernel
def _target_code(interval_octaves: float, ahead_s: float, settings: HashSettings) -> int:
    """Quantise a target's interval and delay from its anchor into one integer."""
    # Steps are centred on whole semitones, where most of music's intervals lie.
    widest = int(settings.widest_interval_octaves * settings.interval_steps_per_octave)
    interval = int(interval_octaves * settings.interval_steps_per_octave + widest + 0.5)
    widening = settings.delay_widening_per_s
    delay = int(math.log1p(widening * ahead_s) / widening / settings.delay_step_s)
    return delay * (2 * widest + 1) + interval
