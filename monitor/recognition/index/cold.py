"""The part of a catalog that is too large for memory, and how its segments are searched.

The *hot* index is in memory, and is searched on every batch. The *cold* one is on disk, and is
searched with a few hashes, only for audio that the hot one does not explain.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from monitor.base.arrays import Int64s, Uint32s
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.postings import WORD_BITS, Found, matches_within
from monitor.recognition.index.segment import Segment
from monitor.recognition.index.settings import COLD_READS


@dataclass(frozen=True, slots=True)
class ColdQuery:
    """A few seconds of a stream's spectrogram peaks, to look up in the index on disk."""

    peaks: Peaks
    """Their times count from `start_s`."""
    start_s: float
    length_s: float
    far_tempo: float = 1.0
    """A tempo to try besides those near the track's own."""
    is_deep: bool = False
    """Whether to look for faint music too, which takes many more reads."""
    is_strict: bool = False
    """Whether to answer only with tracks that would be plays by these seconds alone."""


class ColdTracks(NamedTuple):
    """What an index in memory knows of the catalog's other tracks."""

    catalog_length_s: float
    """The `Index.length_s` that the whole catalog would have."""
    search: Callable[[ColdQuery], list[TrackPeaks]] | None = None
    """Returns the tracks that fit a query. Without it, the caller has queries answered later."""


class ColumnReader(Protocol):
    """The interface for reading parts of a segment's large columns from where they are stored."""

    def read(self, column: str, starts: Int64s, ends: Int64s) -> np.ndarray:
        """Return these ranges of a column's values, end to end. Raises StorageError."""


@dataclass(frozen=True, eq=False)
class ColdSegment(Segment):
    """A segment whose postings and peaks stay on disk, and are read as each search needs them."""

    reader: ColumnReader

    def peaks_of(self, position: int) -> Uint32s:
        starts = self.peak_starts[position : position + 2]
        return self.reader.read("packed_peaks", starts[:1], starts[1:])

    def matches(
        self, hashes: Int64s, pitch_reaches: Int64s, most_postings: int, most_reads: int = 0
    ) -> Found:
        """Look up as many of the hashes as `most_reads` allows: the early and the rare ones."""
        spans = _affordable(self.bucket_spans(hashes, np.arange(len(hashes))), most_reads)
        end_bits = spans[1] + spans[2] * self.packing.slot_bits
        starts, ends, moves = _joined_ranges(spans[1] // WORD_BITS, -(-end_bits // WORD_BITS))
        spans[1] -= moves * WORD_BITS
        words = self.reader.read("postings", starts, ends)
        return matches_within(words, self.packing, spans, hashes, pitch_reaches, most_postings)


def _affordable(spans: Int64s, most_reads: int) -> Int64s:
    """Return the buckets that begin on the best `most_reads` pages, in order of their offsets."""
    sizes = spans[2]
    is_useful = (sizes > 0) & (sizes <= COLD_READS.largest_bucket_slots)
    spans, sizes = spans[:, is_useful], sizes[is_useful]
    costs = (spans[0] + COLD_READS.leading_hashes) * sizes**COLD_READS.size_exponent
    spans = spans[:, costs.argsort(kind="stable")]
    _, firsts, page_of = np.unique(spans[1] // (WORD_BITS * COLD_READS.page_words), True, True)
    if len(firsts) > most_reads:
        spans = spans[:, firsts[page_of] < np.partition(firsts, most_reads)[most_reads]]
    return np.ascontiguousarray(spans[:, spans[1].argsort(kind="stable")])


def _joined_ranges(starts: Int64s, ends: Int64s) -> tuple[Int64s, Int64s, Int64s]:
    """Join sorted ranges that lie within a page of one another, so that each takes one read.

    Also return how far each given range moves back when the joined ones are laid end to end.
    """
    if not len(starts):
        return starts, ends, starts
    ends = np.maximum.accumulate(ends)  # in a damaged file, one range can contain the next
    is_first = np.append(True, starts[1:] > ends[:-1] + COLD_READS.page_words)
    joined_starts, joined_ends = starts[is_first], ends[np.append(is_first[1:], True)]
    moves = joined_ends - np.cumsum(joined_ends - joined_starts)
    return joined_starts, joined_ends, moves[np.cumsum(is_first) - 1]
