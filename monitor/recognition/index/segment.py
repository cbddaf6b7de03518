"""One immutable part of the index, and the look-up of hashes in it.

The tracks lie end to end on one timeline, counted in ticks of `TICK_S`. A posting is 64 bits: the
low 32 bits of a hash, then the tick of its anchor. The hash's leading bits choose a bucket, and so
need not be stored.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float64s, Int64s, Uint8s, Uint32s, Uint64s, kernel, prefetch
from monitor.recognition.fingerprint.hashes import HASH_BITS, PITCH_BITS
from monitor.recognition.index.settings import INDEX
from monitor.recognition.index.track import PackedTrack

TICK_S = 0.016
TICK_BITS = 32
TICK_MASK = (1 << TICK_BITS) - 1
LABEL_SEPARATOR = "\n"

# Hashes that differ only in this many low bits of pitch form a zone, and share one filter bit.
_ZONE_BITS = 5
_SCATTER = 0x9E3779B1
# Few enough that the processor still has their pages' addresses at each search's next step.
_SEARCHES_TOGETHER = 128
# A bucket's offsets are fetched this many hashes before they are read.
_FETCHED_AHEAD = 32


class Found(NamedTuple):
    """The entries of the search index that some fingerprints were found in."""

    table: Int64s
    """Shape (found, 3): the hash's position, its first posting's offset, and its postings."""
    postings: Uint64s
    """What those offsets refer to."""


@dataclass(frozen=True, eq=False)
class Segment:
    """One immutable part of the search index: the fingerprints and ids of some tracks.

    A track's `position` indexes `serials` and `durations_s`, of shape (tracks,). The three
    `*_starts` have shape (tracks + 1,): each track's offset into the timeline, `packed_peaks` or
    `labels`, and then the total.
    """

    postings: Uint64s
    """Sorted by hash, then by tick."""
    buckets: Uint32s
    """The offset of each bucket's postings, and then the total. Shape (2 ** bits + 1,)."""
    serials: Int64s
    durations_s: Float64s
    tick_starts: Int64s
    peak_starts: Int64s
    packed_peaks: Uint32s
    label_starts: Int64s
    labels: Uint8s
    """Each track's kind and id, joined by `LABEL_SEPARATOR`, in UTF-8."""

    def peaks_of(self, position: int) -> Uint32s:
        return self.packed_peaks[self.peak_starts[position] : self.peak_starts[position + 1]]

    def label_of(self, position: int) -> Uint8s:
        return self.labels[self.label_starts[position] : self.label_starts[position + 1]]

    def kind_and_id(self, position: int) -> tuple[str, str]:
        label = self.label_of(position).tobytes().decode(errors="replace")
        kind, _, track_id = label.partition(LABEL_SEPARATOR)
        return kind, track_id

    def track_at(self, position: int) -> PackedTrack:
        kind, track_id = self.kind_and_id(position)
        duration_s = float(self.durations_s[position])
        packed, serial = self.peaks_of(position), int(self.serials[position])
        return PackedTrack(track_id, kind, duration_s, packed, serial)

    @cached_property
    def filter_bits(self) -> Uint8s:
        """A bit filter that rules out most absent hashes, and never one that is present.

        It is empty, and rules out nothing, if the segment is too large for it to fit a CPU cache.
        """
        if len(self.postings) > INDEX.most_filtered_postings:
            return np.empty(0, np.uint8)
        return _filter_of(self.postings, 1 << len(self.postings).bit_length())

    def matches(
        self, hashes: Int64s, pitch_reaches: Int64s, most_postings: int, most_reads: int = 0
    ) -> Found:
        """Look up each hash, give or take its entry in `pitch_reaches`, in pitch steps.

        Hashes with no postings are left out. Counting stops at `most_postings + 1`.
        `most_reads` limits only a segment that is on disk.
        """
        columns = self.postings, self.buckets, self.filter_bits
        table = _look_up(*columns, self._bucket_shift, hashes, pitch_reaches, most_postings)
        return Found(table, self.postings)

    def bucket_spans(self, hashes: Int64s, positions: Int64s) -> Int64s:
        """Return where the buckets of the hashes at `positions` lie among the postings.

        The shape is (3, positions): the position, the bucket's first offset, and its end.
        """
        return _bucket_spans(
            self.buckets, len(self.postings), self._bucket_shift, hashes, positions
        )

    @cached_property
    def _bucket_shift(self) -> int:
        return HASH_BITS - (len(self.buckets) - 1).bit_length() + 1


def matches_within(
    postings: Uint64s, spans: Int64s, hashes: Int64s, pitch_reaches: Int64s, most_postings: int
) -> Found:
    """Look up hashes in their buckets, which `spans` gives as `Segment.bucket_spans` does."""
    return Found(_matches(postings, spans, hashes, pitch_reaches, most_postings), postings)


@kernel
def _look_up(
    postings: Uint64s,
    buckets: Uint32s,
    filter_bits: Uint8s,
    shift: int,
    hashes: Int64s,
    reaches: Int64s,
    most: int,
) -> Int64s:
    passed = _filtered(filter_bits, hashes, reaches)
    spans = _bucket_spans(buckets, len(postings), shift, hashes, passed)
    return _matches(postings, spans, hashes, reaches, most)


@kernel
def _filter_of(postings: Uint64s, size_bytes: int) -> Uint8s:
    filter_bits = np.zeros(size_bytes, np.uint8)
    for n in range(len(postings)):
        bit = _filter_bit(np.int64(postings[n]) >> TICK_BITS, size_bytes)
        filter_bits[bit >> 3] |= 1 << (bit & 7)
    return filter_bits


@kernel
def _filtered(filter_bits: Uint8s, hashes: Int64s, reaches: Int64s) -> Int64s:
    """Return the positions of the hashes that pass the filter, and so may have postings."""
    passed, count = np.empty(len(hashes), np.int64), 0
    for n in range(len(hashes)):
        may_match = 1
        if len(filter_bits) and 2 * reaches[n] <= 1 << _ZONE_BITS:  # so it spans two zones at most
            low = _filter_bit(hashes[n] - reaches[n], len(filter_bits))
            high = _filter_bit(hashes[n] + reaches[n], len(filter_bits))
            may_match = (
                filter_bits[low >> 3] >> (low & 7) | filter_bits[high >> 3] >> (high & 7)
            ) & 1
        passed[count] = n
        count += may_match
    return passed[:count]


@kernel
def _filter_bit(value: np.int64, size_bytes: int) -> np.int64:
    return ((value & TICK_MASK) >> _ZONE_BITS) * _SCATTER >> 16 & 8 * size_bytes - 1


@kernel
def _bucket_spans(
    buckets: Uint32s, posting_count: int, shift: int, hashes: Int64s, positions: Int64s
) -> Int64s:
    spans = np.empty((3, len(positions)), np.int64)
    for n in range(len(positions)):
        prefetch(buckets, hashes[positions[min(n + _FETCHED_AHEAD, len(positions) - 1)]] >> shift)
        bucket = hashes[positions[n]] >> shift
        # The bound keeps a damaged table from leading outside the file.
        end = min(int(buckets[bucket + 1]), posting_count)
        spans[0, n], spans[1, n], spans[2, n] = positions[n], min(int(buckets[bucket]), end), end
    return spans


@kernel
def _matches(
    postings: Uint64s, spans: Int64s, hashes: Int64s, reaches: Int64s, most: int
) -> Int64s:
    found, count = np.empty((spans.shape[1], 3), np.int64), 0
    table, active = (
        np.empty((4, _SEARCHES_TOGETHER), np.int64),
        np.empty(_SEARCHES_TOGETHER, np.uint64),
    )
    keys, sizes, lows, highs = table[0], table[1], table[2], table[3]
    for first in range(0, spans.shape[1], _SEARCHES_TOGETHER):
        last = first + _SEARCHES_TOGETHER
        queried, starts, ends = spans[0, first:last], spans[1, first:last], spans[2, first:last]
        for n in range(len(queried)):
            value = hashes[queried[n]]
            keys[n] = (value & TICK_MASK) - min(reaches[queried[n]], value & (1 << PITCH_BITS) - 1)
            lows[n], sizes[n] = starts[n], ends[n] - starts[n]
        _advance_to_keys(postings, lows[: len(queried)], sizes, keys, active)
        for n in range(len(queried)):
            keys[n] = (hashes[queried[n]] & TICK_MASK) + reaches[queried[n]] + 1
            highs[n], sizes[n] = lows[n], min(ends[n] - lows[n], most + 1)
            if sizes[n]:  # many hashes have no posting, which their first one shows
                sizes[n] *= _is_below(postings[np.uint64(lows[n])], keys[n])
        _advance_to_keys(postings, highs[: len(queried)], sizes, keys, active)
        for n in range(len(queried)):
            found[count, 0], found[count, 1] = queried[n], lows[n]
            found[count, 2] = highs[n] - lows[n]
            count += highs[n] > lows[n]
    return found[:count]


@kernel
def _advance_to_keys(
    postings: Uint64s, offsets: Int64s, sizes: Int64s, keys: Int64s, active: Uint64s
) -> None:
    """Move each offset past those of its next `sizes` postings whose hash is below its key.

    It overwrites `sizes` and `active`.
    """
    # Nearly every read misses the CPU cache. So all the binary searches advance together, a step at
    # a time and without a branch, and each fetches its next posting while the others take theirs.
    count = 0
    for n in range(len(offsets)):
        prefetch(postings, offsets[n] + (sizes[n] >> 1))
        active[count] = n
        count += sizes[n] > 0
    while count:
        searching, count = count, 0
        for place in range(searching):
            own = active[place]
            offset, half = offsets[own], sizes[own] >> 1
            is_below = _is_below(postings[np.uint64(offset + half)], keys[own])
            offset, size = offset + is_below * (half + 1), half - is_below * (1 - (sizes[own] & 1))
            prefetch(postings, offset + (size >> 1))
            offsets[own], sizes[own], active[count] = offset, size, own
            count += size > 0


@kernel
def _is_below(posting: np.uint64, key: np.int64) -> np.bool_:
    return np.int64(posting) >> TICK_BITS & TICK_MASK < key
