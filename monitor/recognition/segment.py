"""One immutable part of the index: the sorted postings of some tracks, and their peaks.

The tracks lie end to end on one timeline, counted in ticks. A posting is the low 32 bits of a hash
above the tick of its anchor. The hash's leading bits choose a bucket, and so need not be stored.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.arrays import Float64s, Int64s, Uint8s, Uint32s, Uint64s, kernel
from monitor.fingerprint.hashes import HASH_BITS, PITCH_BITS
from monitor.recognition.reference import Reference

TICK_S = 0.016
TICK_BITS = 32
TICK_MASK = (1 << TICK_BITS) - 1
LABEL_SEPARATOR = "\n"


@dataclass(frozen=True, slots=True, eq=False)
class Segment:
    postings: Uint64s
    buckets: Uint32s
    """Where each bucket's postings begin. This and the other tables of starts end with a total."""
    serials: Int64s
    durations_s: Float64s
    tick_starts: Int64s
    peak_starts: Int64s
    packed_peaks: Uint32s
    label_starts: Int64s
    labels: Uint8s
    """Each track's kind and id, in UTF-8."""

    def peaks_of(self, position: int) -> Uint32s:
        return self.packed_peaks[self.peak_starts[position] : self.peak_starts[position + 1]]

    def label_of(self, position: int) -> Uint8s:
        return self.labels[self.label_starts[position] : self.label_starts[position + 1]]

    def kind_and_id(self, position: int) -> tuple[str, str]:
        label = self.label_of(position).tobytes().decode(errors="replace")
        kind, _, track_id = label.partition(LABEL_SEPARATOR)
        return kind, track_id

    def reference(self, position: int) -> Reference:
        kind, track_id = self.kind_and_id(position)
        duration_s = float(self.durations_s[position])
        return Reference.unpack(track_id, kind, duration_s, self.peaks_of(position))

    def matches(self, hashes: Int64s, pitch_reaches: Int64s, most_postings: int) -> Int64s:
        """The hashes that have postings, give or take their reach in pitch steps.

        A row holds the hash's position, its first posting, and how many it has. A hash with more
        than `most_postings` is left out.
        """
        shift = HASH_BITS - (len(self.buckets) - 1).bit_length() + 1
        return _matches(self.postings, self.buckets, shift, hashes, pitch_reaches, most_postings)


@kernel
def _matches(
    postings: Uint64s, buckets: Uint32s, shift: int, hashes: Int64s, reaches: Int64s, most: int
) -> Int64s:
    # Nearly every read misses the cache. So all the searches advance together, a step at a time
    # and without a branch, which lets their misses overlap.
    lows, sizes = np.empty(len(hashes), np.int64), np.empty(len(hashes), np.int64)
    ends, keys = np.empty(len(hashes), np.int64), np.empty(len(hashes), np.int64)
    active, count = np.empty(len(hashes), np.int64), 0
    for n in range(len(hashes)):
        bucket = hashes[n] >> shift
        # The bound keeps a damaged table from leading outside the file.
        lows[n], ends[n] = buckets[bucket], min(int(buckets[bucket + 1]), len(postings))
        sizes[n] = ends[n] - lows[n]
        keys[n] = (hashes[n] & TICK_MASK) - min(reaches[n], hashes[n] & (1 << PITCH_BITS) - 1)
        active[count] = n
        count += sizes[n] > 0
    while count:
        searching, count = count, 0
        for place in range(searching):
            n = active[place]
            half = sizes[n] >> 1
            is_below = np.int64(postings[lows[n] + half]) >> TICK_BITS & TICK_MASK < keys[n]
            lows[n] += is_below * (half + 1)
            sizes[n] = half - is_below * (1 - (sizes[n] & 1))
            active[count] = n
            count += sizes[n] > 0

    found = np.empty((len(hashes), 3), np.int64)
    for n in range(len(hashes)):
        highest, high = (hashes[n] & TICK_MASK) + reaches[n], lows[n]
        end = min(ends[n], high + most + 1)
        while high < end and np.int64(postings[high]) >> TICK_BITS & TICK_MASK <= highest:
            high += 1
        found[count, 0], found[count, 1], found[count, 2] = n, lows[n], high - lows[n]
        count += 0 < high - lows[n] <= most
    return found[:count]
