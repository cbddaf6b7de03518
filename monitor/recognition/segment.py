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

    def look_up(self, hashes: Int64s, pitch_reaches: Int64s, most_postings: int) -> Int64s:
        """A row for each posting that matches a hash, give or take its reach in pitch steps.

        The columns are the hash's position, the posting's tick, the steps by which the hash lies
        above it, and how many postings that hash matched.
        """
        shift = HASH_BITS - (len(self.buckets) - 1).bit_length() + 1
        return _look_up(self.postings, self.buckets, shift, hashes, pitch_reaches, most_postings)


@kernel
def _look_up(
    postings: Uint64s, buckets: Uint32s, shift: int, hashes: Int64s, reaches: Int64s, most: int
) -> Int64s:
    # Each pass is a short loop of independent reads, so that the cache misses overlap.
    firsts, lasts = np.empty(len(hashes), np.int64), np.empty(len(hashes), np.int64)
    for n in range(len(hashes)):
        bucket = hashes[n] >> shift
        # The bound keeps a damaged table from leading outside the file.
        firsts[n], lasts[n] = buckets[bucket], min(int(buckets[bucket + 1]), len(postings))

    total = 0
    for n in range(len(hashes)):
        key, pitch = hashes[n] & TICK_MASK, hashes[n] & (1 << PITCH_BITS) - 1
        lowest, highest = key - min(reaches[n], pitch), key + reaches[n]
        low, high, end = firsts[n], lasts[n], lasts[n]
        while low < high:
            middle = (low + high) >> 1
            if np.int64(postings[middle]) >> TICK_BITS & TICK_MASK < lowest:
                low = middle + 1
            else:
                high = middle
        high, end = low, min(end, low + most + 1)
        while high < end and np.int64(postings[high]) >> TICK_BITS & TICK_MASK <= highest:
            high += 1
        firsts[n], lasts[n] = low, high if high - low <= most else low
        total += lasts[n] - low

    found = np.empty((total, 4), np.int64)
    row = 0
    for n in range(len(hashes)):
        for at in range(firsts[n], lasts[n]):
            posting = np.int64(postings[at])
            found[row, 0] = n
            found[row, 1] = posting & TICK_MASK
            found[row, 2] = (hashes[n] & TICK_MASK) - (posting >> TICK_BITS & TICK_MASK)
            found[row, 3] = lasts[n] - firsts[n]
            row += 1
    return found
