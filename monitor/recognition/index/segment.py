"""One immutable part of the index, and the look-up of hashes in it.

The tracks lie end to end on one timeline, counted in ticks of `TICK_S`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.base.arrays import Float64s, Int64s, Uint8s, Uint32s, Uint64s, kernel, prefetch
from monitor.recognition.fingerprint.hashes import HASH_BITS
from monitor.recognition.index.postings import (
    TICK_BITS,
    TICK_MASK,
    WORD_BITS,
    Found,
    Packing,
    matches_within,
    unpack,
)
from monitor.recognition.index.settings import INDEX
from monitor.recognition.index.track import ENTRIES_PER_MARK, PackedTrack

TICK_S = 0.016
LABEL_SEPARATOR = "\n"

# Hashes that differ only in this many low bits of pitch form a zone, and share one filter bit.
_ZONE_BITS = 5
_SCATTER = 0x9E3779B1
# A bucket's offsets are fetched this many hashes before they are read.
_FETCHED_AHEAD = 32


@dataclass(frozen=True, eq=False)
class Segment:
    """One immutable part of the search index: the fingerprints and ids of some tracks.

    A track's `position` indexes `serials` and `durations_s`, of shape (tracks,). The three
    `*_starts` have shape (tracks + 1,): each track's offset into the timeline, `packed_peaks` or
    `labels`, and then the total.
    """

    postings: Uint64s
    """The words that hold them as `packing` says, sorted by hash and then by tick."""
    packing: Packing
    buckets: Uint32s
    """The offset of each bucket in slots, and then the total. Shape (2 ** bits + 1,)."""
    serials: Int64s
    durations_s: Float64s
    tick_starts: Int64s
    peak_starts: Int64s
    packed_peaks: Uint32s
    marks_ms: Uint32s
    """Each track's marks, from its `peak_starts // ENTRIES_PER_MARK` on. Format 1 has none."""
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
        first = int(self.peak_starts[position]) // ENTRIES_PER_MARK
        marks_ms = self.marks_ms[first : first + len(packed) // ENTRIES_PER_MARK]
        return PackedTrack(track_id, kind, duration_s, packed, serial, marks_ms)

    @property
    def slot_count(self) -> int:
        return int(self.buckets[-1])

    def plain_postings(self, first_bucket: int, bucket_count: int) -> Uint64s:
        """Return the postings of some consecutive buckets, unpacked."""
        bounds = self.buckets[first_bucket : first_bucket + bucket_count + 1]
        hashes_per_bucket = 1 << self._bucket_shift
        first_hash = first_bucket * hashes_per_bucket
        return unpack(self.postings, self.packing, bounds, first_hash, hashes_per_bucket)

    @cached_property
    def filter_bits(self) -> Uint8s:
        """A bit filter that rules out most absent hashes, and never one that is present.

        It is empty, and rules out nothing, if the segment is too large for it to fit a CPU cache.
        """
        if self._most_slots > INDEX.most_filtered_slots:
            return np.empty(0, np.uint8)
        postings = self.plain_postings(0, len(self.buckets) - 1)
        return _filter_of(postings, 1 << len(postings).bit_length())

    def matches(
        self, hashes: Int64s, pitch_reaches: Int64s, most_postings: int, most_reads: int = 0
    ) -> Found:
        """Look up each hash, give or take its entry in `pitch_reaches`, in pitch steps.

        Hashes with no postings are left out. Counting stops at `most_postings + 1`.
        `most_reads` limits only a segment that is on disk.
        """
        spans = self.bucket_spans(hashes, _filtered(self.filter_bits, hashes, pitch_reaches))
        return matches_within(
            self.postings, self.packing, spans, hashes, pitch_reaches, most_postings
        )

    def bucket_spans(self, hashes: Int64s, positions: Int64s) -> Int64s:
        """Return where the buckets of the hashes at `positions` lie among the postings.

        The shape is (3, positions): the position, the bucket's offset in bits, and its slots.
        """
        sizes = self._most_slots, self.packing.slot_bits
        return _bucket_spans(self.buckets, *sizes, self._bucket_shift, hashes, positions)

    @cached_property
    def _most_slots(self) -> int:
        """As many as the words have room for, whatever a damaged table of buckets says."""
        return len(self.postings) * WORD_BITS // self.packing.slot_bits

    @cached_property
    def _bucket_shift(self) -> int:
        return HASH_BITS - (len(self.buckets) - 1).bit_length() + 1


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
    buckets: Uint32s,
    most_slots: int,
    slot_bits: int,
    shift: int,
    hashes: Int64s,
    positions: Int64s,
) -> Int64s:
    spans = np.empty((3, len(positions)), np.int64)
    for n in range(len(positions)):
        prefetch(buckets, hashes[positions[min(n + _FETCHED_AHEAD, len(positions) - 1)]] >> shift)
        bucket = hashes[positions[n]] >> shift
        end = min(int(buckets[bucket + 1]), most_slots)
        start = min(int(buckets[bucket]), end)
        spans[0, n], spans[1, n], spans[2, n] = positions[n], start * slot_bits, end - start
    return spans
