"""A track's peaks in the form that matching uses, and their packing into four bytes each."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Int64s, Uint8s, Uint32s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.settings import INDEX

# A packed peak, from the high bits down: 12 bits of milliseconds since the previous peak, 15 of
# frequency in eighths of a hertz, and 5 of rank.
_LONGEST_STEP_MS = (1 << 12) - 1
_STEP_SHIFT, _FREQ_SHIFT = 20, 5
_FREQ_MASK, _STEPS_PER_HZ = (1 << 15) - 1, 8
# An entry of this rank is no peak and only advances time, for longer pauses than 12 bits can hold.
_FILLER = 31
# Peaks are passed over this many at a time, which takes vector instructions.
_SKIPPED_TOGETHER = 64
# A *mark* is a track's time after each run of this many entries, so that reading can begin there.
ENTRIES_PER_MARK = 512
NO_MARKS = np.frombuffer(b"", np.uint32)  # read-only, as mapped ones are
LEARNED_ID_PREFIX, LEARNED_ID_DIGITS = "learned-", 10
_LEARNED_ID = re.compile(f"{LEARNED_ID_PREFIX}[0-9a-f]{{{LEARNED_ID_DIGITS}}}")


def is_learned(track_id: str) -> bool:
    """Return whether a track was learned from the air. Its id says so, wherever that goes."""
    return _LEARNED_ID.fullmatch(track_id) is not None


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class IndexedTrack:
    """A track from the search index, with its spectrogram peaks unpacked for matching.

    `time_s`, `freq_hz` and `rank` have shape (peaks,), in order of time. All times are in seconds
    from the start of the track's file.
    """

    id: str
    kind: str
    duration_s: float
    time_s: Float64s
    freq_hz: Float32s
    rank: Uint8s
    start_s: float
    """The end of any leading silence. Stations skip the silence around a track."""
    end_s: float
    """The start of any trailing silence."""
    serial: int = 0

    @property
    def is_show(self) -> bool:
        """Whether it is a programme or a mix, inside which other tracks may air."""
        return self.kind == "show"

    @property
    def is_excerpt(self) -> bool:
        """Whether it is a song so short that it is probably a preview of a longer one."""
        shortest_s, longest_s = INDEX.excerpt_range_s
        is_short = self.kind == "song" and shortest_s <= self.duration_s <= longest_s
        return is_short and not is_learned(self.id)  # which is as long as what aired

    @property
    def is_whole_song(self) -> bool:
        return self.kind == "song" and self.duration_s > INDEX.excerpt_range_s[1]

    @property
    def sounding_s(self) -> float:
        """The duration without leading and trailing silence."""
        return self.end_s - self.start_s


class TrackPart(NamedTuple):
    """The spectrogram peaks of some seconds of a track, in the columns of `IndexedTrack`."""

    time_s: Float64s
    freq_hz: Float32s
    rank: Uint8s


class PackedTrack(NamedTuple):
    """A track as the search index stores it, with four bytes for each spectrogram peak."""

    id: str
    kind: str
    duration_s: float
    peaks: Uint32s
    serial: int = 0
    marks_ms: Uint32s = NO_MARKS

    def part(self, from_s: float, until_s: float) -> TrackPart:
        """Unpack the peaks between two times, and perhaps some to either side."""
        return TrackPart(*_unpack(self.peaks, self.marks_ms, from_s, until_s))

    def unpacked(self) -> IndexedTrack:
        whole, duration_s = self.part(0.0, math.inf), self.duration_s
        start_s, end_s = 0.0, duration_s
        if len(whole.time_s):
            first_s, last_s = float(whole.time_s[0]), float(whole.time_s[-1])
            if first_s > INDEX.longest_edge_silence_s:
                start_s = first_s - INDEX.peak_half_width_s
            if last_s < duration_s - INDEX.longest_edge_silence_s:
                end_s = last_s + INDEX.peak_half_width_s
        return IndexedTrack(self.id, self.kind, duration_s, *whole, start_s, end_s, self.serial)


def pack_peaks(peaks: Peaks) -> Uint32s:
    """Pack peaks to 1 ms and 1/8 Hz, dropping their prominence. Ranks must be below 31."""
    gaps_ms = np.diff(np.rint(peaks.time_s * 1000), prepend=0).astype(np.int64)
    fillers, steps_ms = np.divmod(gaps_ms, _LONGEST_STEP_MS)
    places = np.cumsum(fillers + 1) - 1
    filler = _LONGEST_STEP_MS << _STEP_SHIFT | _FILLER
    packed = np.full(len(peaks) + fillers.sum(), filler, np.uint32)
    freqs = np.rint(peaks.freq_hz * _STEPS_PER_HZ).astype(np.int64)
    packed[places] = steps_ms << _STEP_SHIFT | freqs << _FREQ_SHIFT | peaks.rank
    return packed


def marks_ms_of(packed: Uint32s) -> Int64s:
    """Return the marks of a track's packed peaks."""
    return np.cumsum(packed >> _STEP_SHIFT, dtype=np.int64)[
        ENTRIES_PER_MARK - 1 :: ENTRIES_PER_MARK
    ]


@kernel
def _unpack(
    packed: Uint32s, marks_ms: Uint32s, from_s: float, until_s: float
) -> tuple[Float64s, Float32s, Uint8s]:
    """Find the blocks of entries that touch a span of time, and then unpack only those."""
    first = elapsed_ms = 0
    for mark_ms in marks_ms:
        if mark_ms * 0.001 >= from_s:
            break
        first, elapsed_ms = first + ENTRIES_PER_MARK, int(np.int64(mark_ms))
    last, block_end_ms = first, elapsed_ms
    while last < len(packed) and block_end_ms * 0.001 <= until_s:
        some = packed[last : last + _SKIPPED_TOGETHER]
        for n in range(len(some)):
            block_end_ms += int(np.int64(some[n]) >> _STEP_SHIFT)
        last += len(some)
        if block_end_ms * 0.001 < from_s:
            first, elapsed_ms = last, block_end_ms
    packed, count = packed[first:last], 0
    time_s = np.empty(len(packed))
    freq_hz = np.empty(len(packed), np.float32)
    rank = np.empty(len(packed), np.uint8)
    for n in range(len(packed)):
        entry = np.int64(packed[n])
        elapsed_ms += int(entry >> _STEP_SHIFT)
        time_s[count] = elapsed_ms * 0.001
        freq_hz[count] = (entry >> _FREQ_SHIFT & _FREQ_MASK) / _STEPS_PER_HZ
        rank[count] = entry & _FILLER
        count += int(entry & _FILLER != _FILLER)
    return time_s[:count], freq_hz[:count], rank[:count]
