"""Lays the airtime of all stations end to end on one time axis."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float64s
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import OFFLINE_BATCH_S, Batch, rebatched


class Interval(NamedTuple):
    """A span of time, in seconds."""

    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def moved(self, shift_s: float) -> "Interval":
        return Interval(self.start_s + shift_s, self.end_s + shift_s)

    def split(self, most_s: float) -> Iterator["Interval"]:
        """Yield consecutive intervals of at most `most_s` that cover this one."""
        for start_s in np.arange(self.start_s, self.end_s, most_s).tolist():
            yield Interval(start_s, min(start_s + most_s, self.end_s))

    def shared_s(self, other: "Interval") -> float:
        """Return the length of the overlap with `other`, or 0."""
        return max(min(self.end_s, other.end_s) - max(self.start_s, other.start_s), 0.0)


def merged(intervals: Iterable[Interval], across_s: float = 0.0) -> list[Interval]:
    """Sort the intervals, and join those that overlap or lie within `across_s` of each other."""
    found: list[Interval] = []
    for interval in sorted(intervals):
        if found and interval.start_s <= found[-1].end_s + across_s:
            found[-1] = Interval(found[-1].start_s, max(found[-1].end_s, interval.end_s))
        else:
            found.append(interval)
    return found


@dataclass(frozen=True, slots=True)
class Stretch:
    """An unbroken period of one station's broadcast, among those searched for repeated audio."""

    station: str
    span: Interval
    marks_s: Float64s
    """Ascending times on the timeline. `marks_epoch_s` has the epoch time of each."""
    marks_epoch_s: Float64s
    breaks_s: Float64s
    """Ascending times on the timeline at which something other than music aired."""


class Timeline:
    """The fingerprints of all the airtime that is searched for repeats, laid end to end.

    `stretches` must be in timeline order, with each station's stretches in the order they aired.
    """

    def __init__(self, stretches: Sequence[Stretch], peaks: Peaks) -> None:
        self.stretches, self.peaks = stretches, peaks
        self._starts_s = [stretch.span.start_s for stretch in stretches]

    def stretch_at(self, time_s: float) -> Stretch:
        return self.stretches[max(bisect_right(self._starts_s, time_s) - 1, 0)]

    def stretch_of(self, interval: Interval) -> Stretch:
        """Return the stretch that holds the middle of the interval."""
        return self.stretch_at(sum(interval) / 2)

    def aired(self, interval: Interval) -> Interval:
        """Convert an interval of the timeline to epoch seconds."""
        stretch = self.stretch_of(interval)
        return Interval(*np.interp(interval, stretch.marks_s, stretch.marks_epoch_s).tolist())

    def cut(self, interval: Interval, rank_limit: int) -> Peaks:
        """Return the interval's peaks of rank below `rank_limit`, with times from its start."""
        peaks = self._peaks_from_start(interval)
        return peaks[peaks.rank < rank_limit]

    def batches(self, interval: Interval) -> Iterator[Batch]:
        """Return the interval's peaks as batches for a recognizer, with times from its start."""
        return rebatched(self._peaks_from_start(interval), interval.length_s, OFFLINE_BATCH_S)

    def _peaks_from_start(self, interval: Interval) -> Peaks:
        peaks = self.peaks.between(*interval)
        return replace(peaks, time_s=peaks.time_s - interval.start_s)
