"""Finds the stretches of a table of evidence in which the track is on air."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.base.arrays import Float64s, Int64s, kernel
from monitor.recognition.index.track import IndexedTrack
from monitor.recognition.matching.alignment import Alignment
from monitor.recognition.matching.evidence import CHECK, CLEAR, FAINT, FIT, STREAM_S
from monitor.recognition.matching.settings import (
    CONFLICTS,
    MASKING,
    RUNS,
    MaskingSettings,
    RunSettings,
)

_OFF, _FAINT, _CLEAR = range(3)


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """An unbroken stretch of the stream that matches one track, at one offset and speed.

    `start_s` and `end_s` are stream times. Runs compare by identity.
    """

    track: IndexedTrack
    alignment: Alignment
    start_s: float
    end_s: float
    table: Float64s
    """The run's rows of the table of evidence, with shape (peaks, COLUMNS)."""
    scores: Float64s
    """Each row's score under the model, faint or clear, that applies there. Shape (peaks,)."""
    score: float
    """The sum of `scores`, in nats."""
    fit: float
    """The sum of the table's `FIT` column."""
    coverage: float
    """The run's duration in track time, as a share of the track's `sounding_s`."""
    evidence: Float64s
    """The whole table of which `table` is a part, with the rows between the match's runs."""
    group: Sequence[Run] = ()
    """It and its neighbours, the nearby runs of its alignment. Empty if it has none."""
    group_fit: float = 0.0
    """Their combined fit, so that a short break does not weaken it."""

    @classmethod
    def of(
        cls,
        track: IndexedTrack,
        alignment: Alignment,
        edges_s: tuple[float, float],
        table: Float64s,
        scores: Float64s,
        evidence: Float64s,
    ) -> Run:
        totals = float(scores.sum()), float(table[:, FIT].sum())
        coverage = (edges_s[1] - edges_s[0]) * alignment.tempo / track.sounding_s
        return cls(track, alignment, *edges_s, table, scores, *totals, coverage, evidence)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def track_start_s(self) -> float:
        return max(self.alignment.track_s(self.start_s), 0.0)

    @property
    def track_end_s(self) -> float:
        return min(self.alignment.track_s(self.end_s), self.track.duration_s)

    @property
    def whole_track_s(self) -> tuple[float, float]:
        """The stream times at which the whole track's sound would start and end."""
        stream_s = self.alignment.stream_s
        return stream_s(self.track.start_s), stream_s(self.track.end_s)

    def joined_with_neighbours(self, start_s: float, end_s: float) -> Run:
        """Return one run of this and of what its neighbours have between two stream times."""
        parts = [it.between(start_s, end_s) for it in self.group if it.table is not self.table]
        runs = [self, *(it for it in parts if len(it.table))]
        if len(runs) == 1:
            return self
        runs.sort(key=lambda run: run.table[0, STREAM_S])
        table = np.concatenate([run.table for run in runs])
        scores = np.concatenate([run.scores for run in runs])
        edges_s = runs[0].start_s, runs[-1].end_s
        return Run.of(self.track, self.alignment, edges_s, table, scores, self.evidence)

    def between(self, start_s: float, end_s: float) -> Run:
        """Return the part of the run between two stream times, with its totals recomputed."""
        edges_s = max(start_s, self.start_s), min(end_s, self.end_s)
        rows = slice(*self.table[:, STREAM_S].searchsorted(edges_s))
        return Run.of(
            self.track, self.alignment, edges_s, self.table[rows], self.scores[rows], self.evidence
        )


def find_runs(
    track: IndexedTrack, alignment: Alignment, table: Float64s, first: int, until_s: float
) -> list[Run]:
    """Return the runs that pass the masking check and score enough, in order of time.

    `first` is the position of the table's first row among the track's peaks. Edges are stream times
    between 0 and `until_s`.
    """
    peak_count = len(track.rank)
    bounds, scores = _likeliest_path(table, first == 0, first + len(table) == peak_count, RUNS)
    sound_start_s, sound_end_s = alignment.stream_s(track.start_s), alignment.stream_s(track.end_s)
    runs = []
    for low, high in _passing_masking_check(
        bounds, table, scores, track.is_whole_song, MASKING
    ).tolist():
        start_s = float(table[low, STREAM_S]) - RUNS.edge_margin_s
        end_s = float(table[high - 1, STREAM_S]) + RUNS.edge_margin_s
        if first + low == 0 or start_s < sound_start_s + RUNS.edge_snap_s:
            start_s = sound_start_s
        if first + high == peak_count or end_s > sound_end_s - RUNS.edge_snap_s:
            end_s = sound_end_s
        edges_s = max(start_s, 0.0), min(end_s, until_s)
        runs.append(Run.of(track, alignment, edges_s, table[low:high], scores[low:high], table))
    return _with_neighbours(
        [run for run in reversed(runs) if run.score >= CONFLICTS.least_run_score]
    )


def _with_neighbours(runs: list[Run]) -> list[Run]:
    groups: list[list[Run]] = []
    for run in runs:
        if not groups or run.start_s - groups[-1][-1].end_s > CONFLICTS.longest_break_s:
            groups.append([])
        groups[-1].append(run)
    totals = [math.fsum(run.fit for run in group) for group in groups]
    return [
        replace(run, group=group, group_fit=total) if len(group) > 1 else run
        for group, total in zip(groups, totals, strict=True)
        for run in group
    ]


@kernel
def _passing_masking_check(
    bounds: Int64s,
    table: Float64s,
    scores: Float64s,
    is_whole_song: bool,
    settings: MaskingSettings,
) -> Int64s:
    """Return the `bounds` of the runs in which few enough masking checks failed.

    Nearby runs are judged together with the gaps between them, where failed checks concentrate.
    A whole song that scores strongly passes all the same, unless nearly all its checks fail. A
    shorter track may be an ad, whose bed would.
    """
    kept, count, last = np.empty_like(bounds), 0, 0
    while last < len(bounds):
        first, last = last, last + 1
        while last < len(bounds):
            gap_s = table[bounds[last - 1, 0], STREAM_S] - table[bounds[last, 1] - 1, STREAM_S]
            if gap_s > settings.judged_together_s:
                break
            last += 1
        checked, failed, score = settings.prior_passed_checks, 0.0, 0.0
        for n in range(bounds[last - 1, 0], bounds[first, 1]):
            checked, failed = checked + abs(table[n, CHECK]), failed + (table[n, CHECK] < 0)
            score += scores[n]
        is_strong = is_whole_song and score >= settings.strong_score
        most = settings.most_failed_share_if_strong if is_strong else settings.most_failed_share
        for n in range(first, last if failed <= most * checked else first):
            kept[count, 0], kept[count, 1] = bounds[n, 0], bounds[n, 1]
            count += 1
    return kept[:count]


@kernel
def _likeliest_path(
    table: Float64s, at_track_start: bool, at_track_end: bool, costs: RunSettings
) -> tuple[Int64s, Float64s]:
    """Find the likeliest sequence of the states off, faint and clear over the rows (Viterbi).

    Returns each run's first row and end row (exclusive), with shape (runs, 2) and the latest run
    first, and each row's score in its state, which is 0 outside the runs.
    """
    came_from = np.empty((len(table), 3), np.uint8)
    off = 0.0
    faint = clear = (
        costs.track_edge_bonus_nats - costs.entry_cost_nats if at_track_start else -np.inf
    )
    for n in range(len(table)):
        entering = off - costs.entry_cost_nats
        to_faint = clear - costs.clarity_change_cost_nats
        to_clear = faint - costs.clarity_change_cost_nats
        next_off = max(off, faint, clear)
        next_faint, next_clear = max(faint, to_faint, entering), max(clear, to_clear, entering)
        came_from[n, _OFF] = _OFF if next_off == off else _FAINT if faint >= clear else _CLEAR
        came_from[n, _FAINT] = (
            _FAINT if next_faint == faint else _CLEAR if to_faint > entering else _OFF
        )
        came_from[n, _CLEAR] = (
            _CLEAR if next_clear == clear else _FAINT if to_clear > entering else _OFF
        )
        off, faint, clear = next_off, next_faint + table[n, FAINT], next_clear + table[n, CLEAR]

    bonus = costs.track_edge_bonus_nats if at_track_end else 0.0
    state = _OFF if off >= max(faint, clear) + bonus else _FAINT if faint >= clear else _CLEAR
    bounds, scores = np.empty((len(table) // 2 + 1, 2), np.int64), np.zeros(len(table))
    count, is_in_run = 0, False
    for n in range(len(table) - 1, -1, -1):
        if state != _OFF:
            if not is_in_run:
                bounds[count, 1] = n + 1
                count += 1
            bounds[count - 1, 0] = n
            scores[n] = table[n, FAINT if state == _FAINT else CLEAR]
        is_in_run = state != _OFF
        state = int(came_from[n, state])
    return bounds[:count], scores
