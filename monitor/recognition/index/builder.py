"""Builds an index segment from tracks, or by merging other segments."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass

import numpy as np

from monitor.base.arrays import Int64s, Uint32s, Uint64s
from monitor.recognition.fingerprint.distinctness import is_distinctive
from monitor.recognition.fingerprint.hashes import HASH_BITS, SHAPE_BITS, triplets
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.settings import HASHES
from monitor.recognition.index.postings import TICK_BITS, TICK_MASK, Packing, pack, slots_for
from monitor.recognition.index.segment import LABEL_SEPARATOR, TICK_S, Segment
from monitor.recognition.index.settings import INDEX
from monitor.recognition.index.track import ENTRIES_PER_MARK, IndexedTrack, marks_ms_of, pack_peaks

# Postings are sorted a part at a time, split by their leading bits, which bounds a merge's memory.
_PART_BITS = 8


@dataclass(frozen=True, slots=True)
class TrackPeaks:
    """A track and its spectrogram peaks, as the input for building the search index."""

    serial: int
    """Identifies this version of the track, and is never reused. An id can get other audio."""
    id: str
    kind: str
    duration_s: float
    peaks: Peaks

    @classmethod
    def of(cls, track: IndexedTrack) -> TrackPeaks:
        """Return a track from an index, to build another. Its peaks all count as prominent."""
        prominence_db = np.full(len(track.rank), HASHES.telling_prominence_db, np.uint8)
        peaks = Peaks(track.time_s, track.freq_hz, track.rank, prominence_db)
        return cls(track.serial, track.id, track.kind, track.duration_s, peaks)


@dataclass(frozen=True, slots=True)
class SegmentDraft:
    """A part of the search index that is written to disk as it is built, to save memory.

    The iterators can be consumed only once.
    """

    tables: dict[str, np.ndarray]
    """The small columns of `Segment`, by field name."""
    packed_peaks: Iterator[Uint32s]
    marks_ms: Uint32s
    """Complete only once `packed_peaks` has been consumed."""
    postings: Iterator[Uint64s]
    packing: Packing
    buckets: Uint32s
    """Complete only once `postings` has been consumed."""

    def in_memory(self) -> Segment:
        columns = {
            "packed_peaks": np.concatenate([np.empty(0, np.uint32), *self.packed_peaks]),
            "marks_ms": self.marks_ms,
            "postings": np.concatenate(list(self.postings)),
            "buckets": self.buckets,
            **self.tables,
        }
        for column in columns.values():
            column.flags.writeable = False  # like a mapped file, so that kernels compile once
        return Segment(**columns, packing=self.packing)


def draft_from_tracks(tracks: Sequence[TrackPeaks]) -> SegmentDraft:
    """Hash the distinctive parts of the tracks, and lay the tracks out in the given order."""
    packed = [pack_peaks(track.peaks) for track in tracks]
    tables = _tables(
        [track.serial for track in tracks],
        [track.duration_s for track in tracks],
        [len(peaks) for peaks in packed],
        [f"{track.kind}{LABEL_SEPARATOR}{track.id}".encode() for track in tracks],
    )
    parts, postings = [np.empty(0, np.uint8)], [np.empty(0, np.uint64)]
    for track, first_tick in zip(tracks, tables["tick_starts"], strict=False):
        peaks = track.peaks
        is_brief = track.duration_s <= INDEX.brief_s
        density = INDEX.brief_density if is_brief else (HASHES.track_rank_limit, HASHES.track_fan)
        hashes = triplets(peaks, is_distinctive(peaks), *density)
        ticks = np.rint(peaks.time_s[hashes.anchors] / TICK_S).astype(np.int64) + first_tick
        parts.append((hashes.values >> HASH_BITS - _PART_BITS).astype(np.uint8))
        postings.append((hashes.values << TICK_BITS | ticks).view(np.uint64))
    part_of = np.concatenate(parts)
    by_part = np.concatenate(postings)[part_of.argsort(kind="stable")]
    starts = _starts(np.bincount(part_of, minlength=1 << _PART_BITS))
    return _draft(tables, iter(packed), len(by_part), lambda n: by_part[starts[n] : starts[n + 1]])


def draft_from_segments(segments: Sequence[Segment], removed: Set[int]) -> SegmentDraft:
    """Merge segments, leaving out the tracks with the `removed` serials."""
    kept = [np.flatnonzero(~np.isin(segment.serials, list(removed))) for segment in segments]
    kept_tracks = [
        (segment, n) for segment, some in zip(segments, kept, strict=True) for n in some.tolist()
    ]
    tables = _tables(
        [segment.serials[n] for segment, n in kept_tracks],
        [segment.durations_s[n] for segment, n in kept_tracks],
        [len(segment.peaks_of(n)) for segment, n in kept_tracks],
        [segment.label_of(n).tobytes() for segment, n in kept_tracks],
    )
    firsts = _starts([len(some) for some in kept])
    relocators = [
        _relocator(segment, some, tables["tick_starts"][first : first + len(some)])
        for segment, some, first in zip(segments, kept, firsts, strict=False)
    ]
    return _draft(
        tables,
        (segment.peaks_of(n) for segment, n in kept_tracks),
        sum(segment.slot_count for segment in segments),
        lambda part: np.concatenate([relocated(part) for relocated in relocators]),
    )


def _relocator(segment: Segment, kept: Int64s, new_starts: Int64s) -> Callable[[int], Uint64s]:
    """Return a function that gives one part of the kept tracks' postings, with their new ticks."""
    is_kept = np.zeros(len(segment.serials), bool)
    shifts = np.zeros(len(segment.serials), np.int64)
    is_kept[kept], shifts[kept] = True, new_starts - segment.tick_starts[kept]
    per_part = len(segment.buckets) - 1 >> _PART_BITS

    def relocated(part: int) -> Uint64s:
        postings = segment.plain_postings(part * per_part, per_part).view(np.int64)
        if len(kept) == len(is_kept) > 0:
            return np.asarray(postings + shifts[0]).view(np.uint64)
        tracks = segment.tick_starts.searchsorted(postings & TICK_MASK, "right") - 1
        return (postings + shifts[tracks])[is_kept[tracks]].view(np.uint64)

    return relocated


def _draft(
    tables: dict[str, np.ndarray],
    packed_peaks: Iterator[Uint32s],
    rough_posting_count: int,
    postings_of_part: Callable[[int], Uint64s],
) -> SegmentDraft:
    wanted_bits = (rough_posting_count // INDEX.postings_per_bucket).bit_length()
    bucket_bits = min(max(wanted_bits, _PART_BITS), SHAPE_BITS)
    buckets = np.zeros((1 << bucket_bits) + 1, np.uint32)
    per_part = 1 << bucket_bits - _PART_BITS
    tick_bits = max(int(tables["tick_starts"][-1]).bit_length(), 1)
    packing = Packing(HASH_BITS - bucket_bits, tick_bits)

    def sorted_parts() -> Iterator[tuple[Uint64s, Int64s, Int64s]]:
        for part in range(1 << _PART_BITS):
            postings = np.sort(postings_of_part(part))
            within = postings.view(np.int64) >> TICK_BITS + HASH_BITS - bucket_bits & per_part - 1
            first = part * per_part
            sizes = np.bincount(within, minlength=per_part)
            slots = slots_for(sizes, packing)
            buckets[first + 1 : first + per_part + 1] = buckets[first] + slots.cumsum()
            yield postings, sizes, slots

    marks_ms = np.zeros(tables["peak_starts"][-1] // ENTRIES_PER_MARK, np.uint32)
    peaks = _writing_marks(packed_peaks, tables["peak_starts"], marks_ms)
    return SegmentDraft(tables, peaks, marks_ms, pack(sorted_parts(), packing), packing, buckets)


def _writing_marks(
    packed_peaks: Iterator[Uint32s], peak_starts: Int64s, marks_ms: Uint32s
) -> Iterator[Uint32s]:
    """Yield each track's peaks, and write its marks into `marks_ms`."""
    for packed, first in zip(packed_peaks, peak_starts // ENTRIES_PER_MARK, strict=False):
        own_ms = marks_ms_of(packed)
        marks_ms[first : first + len(own_ms)] = own_ms
        yield packed


def _tables(
    serials: list[int], durations_s: list[float], peak_counts: list[int], labels: list[bytes]
) -> dict[str, np.ndarray]:
    return {
        "serials": np.array(serials, np.int64),
        "durations_s": np.array(durations_s, np.float64),
        "tick_starts": _starts(
            [math.ceil((s + INDEX.track_spacing_s) / TICK_S) for s in durations_s]
        ),
        "peak_starts": _starts(peak_counts),
        "label_starts": _starts([len(label) for label in labels]),
        "labels": np.frombuffer(b"".join(labels), np.uint8),
    }


def _starts(sizes: Sequence[int] | Int64s) -> Int64s:
    """Return the offset of each size when they are laid end to end, followed by their total."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
