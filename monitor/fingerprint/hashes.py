"""Peaks to triplet hashes: an anchor and two later targets.

A hash is `shape << PITCH_BITS | pitch`. The shape holds each target's interval and delay from the
anchor, and survives a change of speed. The anchor's own pitch sorts below it, so one sorted index
answers for a narrow or a wide range of pitch.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.arrays import Flags, Float32s, Float64s, Int64s, Uint8s, kernel
from monitor.fingerprint.peaks import Peaks
from monitor.fingerprint.settings import HASHES, HashSettings

SHAPE_BITS = 24
PITCH_BITS = 12
HASH_BITS = SHAPE_BITS + PITCH_BITS

_PITCH_ZERO_HZ = 16.0
# An odd multiplier permutes the shapes, which spreads the common ones over the leading bits.
_SCATTER = 0x9E3779


class Hashes(NamedTuple):
    values: Int64s
    anchors: Int64s
    """Each hash's anchor, as a position in the peaks. In ascending order."""


def triplets(peaks: Peaks, is_anchor: Flags, rank_limit: int, fan: int) -> Hashes:
    """Hash the peaks under `rank_limit`: each anchor with every pair of its `fan` best targets."""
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
    strong = np.empty(len(times_s), np.int64)
    octaves = np.empty(len(times_s))
    strong_count = anchor_count = 0
    for peak in range(len(times_s)):
        if ranks[peak] < rank_limit:
            strong[strong_count] = peak
            octaves[peak] = math.log2(freqs_hz[peak] / _PITCH_ZERO_HZ)
            strong_count += 1
            anchor_count += is_anchor[peak]

    values = np.empty(anchor_count * fan * (fan - 1) // 2, np.int64)
    anchors = np.empty(len(values), np.int64)
    targets, costs, codes = np.empty(fan + 1, np.int64), np.empty(fan + 1), np.empty(fan, np.int64)
    count = 0
    for position in range(strong_count):
        anchor = strong[position]
        if not is_anchor[anchor]:
            continue
        chosen = 0
        for target in strong[position + 1 : strong_count]:
            ahead_s = times_s[target] - times_s[anchor]
            if ahead_s > settings.furthest_target_s:
                break
            cost = ranks[target] + settings.ranks_per_second_ahead * ahead_s
            if ahead_s < settings.nearest_target_s or (chosen == fan and cost >= costs[fan - 1]):
                continue
            apart = abs(octaves[target] - octaves[anchor])
            if settings.least_interval_octaves <= apart <= settings.widest_interval_octaves:
                slot = chosen
                while slot > 0 and costs[slot - 1] > cost:
                    costs[slot], targets[slot] = costs[slot - 1], targets[slot - 1]
                    slot -= 1
                costs[slot], targets[slot] = cost, target
                chosen = min(chosen + 1, fan)

        pitch = int(octaves[anchor] * settings.pitch_steps_per_octave + 0.5)
        for a in range(chosen):
            interval = octaves[targets[a]] - octaves[anchor]
            codes[a] = _target_code(interval, times_s[targets[a]] - times_s[anchor], settings)
            for b in range(a):
                if abs(octaves[targets[a]] - octaves[targets[b]]) < settings.least_interval_octaves:
                    continue
                high, low = max(codes[a], codes[b]), min(codes[a], codes[b])
                shape = (high * (high + 1) // 2 + low) * _SCATTER & (1 << SHAPE_BITS) - 1
                values[count], anchors[count] = shape << PITCH_BITS | pitch, anchor
                count += 1
    return values[:count], anchors[:count]


@kernel
def _target_code(interval_octaves: float, ahead_s: float, settings: HashSettings) -> int:
    # Steps are centred on whole semitones, where most of music's intervals lie.
    widest = int(settings.widest_interval_octaves * settings.interval_steps_per_octave)
    interval = int(interval_octaves * settings.interval_steps_per_octave + widest + 0.5)
    widening = settings.delay_widening_per_s
    delay = int(math.log1p(widening * ahead_s) / widening / settings.delay_step_s)
    return delay * (2 * widest + 1) + interval
