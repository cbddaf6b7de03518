"""Accumulates the evidence for one alignment of one track as the stream advances."""

from __future__ import annotations

import numpy as np

from monitor.base.arrays import Flags, Float64s, kernel
from monitor.recognition.index.track import IndexedTrack
from monitor.recognition.matching.alignment import SUM_COUNT, Alignment
from monitor.recognition.matching.evidence import CLEAR, COLUMNS, HIT, Evidence, score_peaks
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.runs import Run, find_runs
from monitor.recognition.matching.settings import MATCHING, MODEL


class Match:
    """Follows one track through a stream at one offset and speed, and scores how well it fits.

    `at_s` is a stream time at which the given alignment is about right. The alignment is refitted
    as evidence accumulates.
    """

    def __init__(
        self, track: IndexedTrack, alignment: Alignment, history: PeakHistory, at_s: float
    ):
        self.track, self.alignment = track, alignment
        self.is_on_air = True
        """Whether the latest batch had evidence of the track."""
        self.is_clear = False
        """Whether the track's latest peaks fit the clear model."""
        self.was_clear = False
        self._is_stopped = False
        self.heard_until_s = at_s
        """The stream time of the latest evidence of the track."""
        self._until_s = history.until_s
        self._runs: list[Run] | None = None
        self._first = self._last = 0
        """The range of positions among the track's peaks that has been scored."""
        self._table = np.empty((0, COLUMNS))
        """Their evidence, and then room for more. Runs have views of it, so no row ever changes."""
        self._sums = np.zeros(SUM_COUNT)
        self._trace_back(history, at_s)
        self.found_s = history.until_s
        """The end of the batch in which it was found, in stream time."""

    @property
    def runs(self) -> list[Run]:
        """The runs in the evidence so far, in order of time."""
        if self._runs is None:
            table = self._table[: self._last - self._first]
            self._runs = find_runs(self.track, self.alignment, table, self._first, self._until_s)
        return self._runs

    @property
    def score(self) -> float:
        return sum(run.score for run in self.runs)

    def is_live(self, now_s: float) -> bool:
        """Return whether the match is neither stopped, lost nor past the end of its track."""
        if self._is_stopped or now_s - self.heard_until_s > MATCHING.lost_after_s:
            return False
        return self._last < len(self.track.rank) or self._until_s < self._track_end_s

    def stop(self) -> None:
        """Stop advancing. The runs found so far still count."""
        self._is_stopped = True

    def is_new(self, now_s: float) -> bool:
        return now_s - self.found_s < MATCHING.new_match_s

    def advance(self, history: PeakHistory, is_last: bool) -> None:
        """Score the track's peaks that fall in the newest batch, and refit the alignment."""
        self._until_s, self._runs = history.until_s, None
        # A peak at the very end of a batch may have its hit at the start of the next.
        last = self._position(history.until_s - (0 if is_last else MODEL.reach_s))
        if last <= self._last:
            return
        evidence = score_peaks(self.track, self._last, last, self.alignment, history)
        self._append(evidence.table)
        self.is_on_air = evidence.best_score >= MATCHING.on_air_score
        self._update_clarity(evidence, history)
        if not self.is_on_air:
            return
        self.heard_until_s = evidence.best_until_s
        self._sums = self._sums + evidence.sums
        before, self.alignment = self.alignment, self.alignment.refitted(self._sums)
        has_moved = (
            abs(self.alignment.tempo - before.tempo) > MATCHING.rescoring_tempo_change
            or abs(self.alignment.pitch - before.pitch) > MATCHING.rescoring_pitch_change
        )
        if has_moved and self.is_new(history.until_s):
            self._trace_back(history, self.found_s)

    @property
    def _track_end_s(self) -> float:
        """The stream time at which the track's sound ends."""
        return self.alignment.stream_s(self.track.end_s)

    def _append(self, rows: Float64s) -> None:
        """Add the evidence of the track's next peaks."""
        count = self._last - self._first
        if (needed := count + len(rows)) > len(self._table):
            room = min(needed * 3 // 2, len(self.track.rank) - self._first)
            filled, self._table = self._table[:count], np.empty((room, COLUMNS))
            self._table[:count] = filled
        self._table[count:needed] = rows
        self._last += len(rows)

    def _trace_back(self, history: PeakHistory, at_s: float) -> None:
        """Score ever longer spans, refitting each time, until the first run starts well inside."""
        reach_s = MATCHING.screen_reach_s
        while True:
            from_s = max(at_s - reach_s, history.from_s)
            self._first = self._position(from_s)
            self._last = max(self._first, self._position(history.until_s - MODEL.reach_s))
            evidence = score_peaks(self.track, self._first, self._last, self.alignment, history)
            self._table, self._sums, self._runs = evidence.table, evidence.sums, None
            is_whole = self._first == 0 or from_s == history.from_s
            if not self.runs:
                break
            if reach_s > MATCHING.screen_reach_s and (
                is_whole or self.runs[0].start_s > from_s + MATCHING.screen_reach_s
            ):
                break
            self.alignment = self.alignment.refitted(evidence.sums)
            reach_s *= 2
        self.heard_until_s = self.runs[-1].end_s if self.runs else evidence.best_until_s
        self._update_clarity(evidence, history)

    def _update_clarity(self, evidence: Evidence, history: PeakHistory) -> None:
        table = evidence.table[-MATCHING.clarity_peaks :]
        self.is_clear = _is_clear(table)
        self.was_clear |= self.is_clear
        if self.is_clear and not self.track.is_show:  # other tracks may be found inside a show
            _mark_hits(table, history.is_explained, history.first_number)

    def _position(self, stream_s: float) -> int:
        """Return the position of the track's first peak at or after a stream time."""
        return int(self.track.time_s.searchsorted(self.alignment.track_s(stream_s)))


@kernel
def _is_clear(table: Float64s) -> bool:
    """Return whether the rows average over 1 nat under the clear model."""
    score = 0.0
    for n in range(len(table)):
        score += table[n, CLEAR]
    return score > len(table)


@kernel
def _mark_hits(table: Float64s, is_explained: Flags, first_number: int) -> None:
    for n in range(len(table)):
        if table[n, HIT] >= first_number:
            is_explained[int(table[n, HIT]) - first_number] = True
