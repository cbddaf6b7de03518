"""Detects a station that only repeats one short loop, such as a fallback file."""

from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float32s, Float64s, kernel
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.settings import LOOPS


class _StreamEnding(NamedTuple):
    """The last audio of a connection that closed, kept to notice if the next one repeats it."""

    length_s: float
    peaks: Peaks


class LoopDetector:
    """Notices when a station repeats the same audio, within a connection or from one to the next.

    Within a stream, a loop is strong peaks that keep recurring at one period. Across streams, it
    is a finite file that every connection receives, so one detector serves all of a station's
    connections. Times are seconds from the start of the current stream.
    """

    def __init__(self) -> None:
        self._previous_ending: _StreamEnding | None = None
        self.start_stream()

    def start_stream(self) -> None:
        """Forget everything except how the last stream ended."""
        self.is_looping = False
        """Whether the current stream is repeating itself."""
        self.changed_s = 0.0
        """When `is_looping` last changed, dated back to the loop's start or end."""
        self.repeated_previous_stream = False
        """Whether the stream that has just ended had the same audio as the one before it."""
        self._period_s = 0.0
        self._repeats_since_s: float | None = None
        self._checked_s = 0.0

    def end_stream(self, history: PeakHistory) -> None:
        """Compare a finished stream with the previous one, and get ready for the next.

        A stream without audio repeats nothing, and is not remembered.
        """
        self.start_stream()
        if history.until_s > 0:
            previous, ending = self._previous_ending, _ending_of(history)
            self.repeated_previous_stream = previous is not None and _are_same(previous, ending)
            self._previous_ending = ending

    def update(self, history: PeakHistory) -> None:
        """Look for a loop in the peaks that have been added to the current stream's history."""
        if history.until_s - self._checked_s < LOOPS.check_interval_s:
            return
        peaks = history.peaks
        strong = np.flatnonzero(peaks.rank < LOOPS.rank_limit)
        times_s, freqs_hz = peaks.time_s[strong], peaks.freq_hz[strong]
        first = int(times_s.searchsorted(self._checked_s))
        from_s, self._checked_s = self._checked_s, history.until_s
        if len(strong) - first < LOOPS.least_peaks:  # perhaps only a pause between two rounds
            return
        shares = _repeat_shares(
            times_s, freqs_hz, first, LOOPS.lag_step_s, LOOPS.longest_s, LOOPS.same_pitch_hz
        )
        shares[: int(LOOPS.shortest_s / LOOPS.lag_step_s)] = 0
        if self._repeats_since_s is None or not self._keeps_period(shares):
            if self.is_looping:
                self.is_looping, self.changed_s = False, from_s
            self._choose_period(shares, from_s)
        elif not self.is_looping:
            needed_s = max(LOOPS.least_s, LOOPS.least_rounds * self._period_s)
            if history.until_s - self._repeats_since_s >= needed_s:
                self.is_looping, self.changed_s = True, self._repeats_since_s

    def _keeps_period(self, shares: Float64s) -> bool:
        step = int(self._period_s / LOOPS.lag_step_s)
        min_share = LOOPS.share_to_stay if self.is_looping else LOOPS.share_to_begin
        return bool(shares[step - 2 : step + 3].max() >= min_share)

    def _choose_period(self, shares: Float64s, from_s: float) -> None:
        steps = np.flatnonzero(shares >= LOOPS.share_to_begin)
        self._period_s = (float(steps[0]) + 0.5) * LOOPS.lag_step_s if len(steps) else 0.0
        self._repeats_since_s = max(from_s - self._period_s, 0.0) if len(steps) else None


def _ending_of(history: PeakHistory) -> _StreamEnding:
    strong = history.peaks[history.peaks.rank < LOOPS.rank_limit]
    # Counted back from the last peak, because a file may end in a long silence.
    from_s = strong.time_s[-1] - LOOPS.ending_s if len(strong) else 0.0
    # A mask makes a copy, where a slice would keep all the strong peaks in memory.
    return _StreamEnding(history.until_s, strong[strong.time_s >= from_s])


def _are_same(one: _StreamEnding, other: _StreamEnding) -> bool:
    if abs(one.length_s - other.length_s) > LOOPS.lag_step_s:
        return False
    is_same_time = abs(one.peaks.time_s[:, None] - other.peaks.time_s) < LOOPS.lag_step_s
    is_same_pitch = abs(one.peaks.freq_hz[:, None] - other.peaks.freq_hz) < LOOPS.same_pitch_hz
    shared = int((is_same_time & is_same_pitch).any(axis=1).sum())
    return shared >= LOOPS.share_to_begin * max(len(one.peaks), len(other.peaks))


@kernel
def _repeat_shares(
    times_s: Float64s,
    freqs_hz: Float32s,
    first: int,
    step_s: float,
    longest_s: float,
    same_pitch_hz: float,
) -> Float64s:
    """Return, for each lag, the share of the peaks from `first` on that occurred that much earlier.

    Element n is for a lag of about n * `step_s`.
    """
    shares = np.zeros(int(longest_s / step_s) + 2)
    for peak in range(first, len(times_s)):
        for other in range(peak):
            if abs(freqs_hz[other] - freqs_hz[peak]) < same_pitch_hz:
                step = int((times_s[peak] - times_s[other]) / step_s)
                if step < len(shares) - 1:
                    shares[step] += 1 / (len(times_s) - first)
                    shares[step + 1] += 1 / (len(times_s) - first)
    return shares
