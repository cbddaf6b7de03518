"""Finds the audio that one track shares with others in the index, and its duplicates."""

from dataclasses import dataclass

import numpy as np

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import rebatched
from monitor.recognition.index.index import Index
from monitor.recognition.matching.alterations import all_differing_stretches
from monitor.recognition.matching.comparison import compare
from monitor.recognition.matching.conflicts import ConflictResolver
from monitor.recognition.matching.evidence import FIT, STREAM_S
from monitor.recognition.matching.matcher import Matcher
from monitor.recognition.matching.recognizer import least_score
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.settings import OVERLAPS


@dataclass(frozen=True, slots=True)
class Overlap:
    """A passage of audio that two catalog tracks share, with its position in each."""

    track: str
    start_s: float
    other: str
    other_start_s: float
    duration_s: float
    is_duplicate: bool
    """Whether the two are one recording from end to end."""
    mean_fit: float
    """The fit for each peak, from 0 to 1. An exact copy has about 0.45."""


def overlaps_of(index: Index, track_id: str, peaks: Peaks, duration_s: float) -> list[Overlap]:
    """Return where the peaks match any track but `track_id`, sorted by that track and by time."""
    runs = runs_in(index, track_id, peaks, duration_s)
    sounding_s = float(peaks.time_s[-1] - peaks.time_s[0]) if runs else 0.0
    found = []
    for other in sorted({run.track.id for run in runs}):
        # Conflicts are resolved within each track only, since every track that fits is wanted.
        for decision in ConflictResolver().decisions(
            [run for run in runs if run.track.id == other]
        ):
            run = decision.winner
            if run.duration_s >= OVERLAPS.shortest_s and run.score >= least_score(index):
                is_whole = run.duration_s > OVERLAPS.duplicate_coverage * sounding_s
                is_same = is_whole and _fits_whole_track(run) and not _is_other_version(run, peaks)
                places = track_id, run.start_s, other, run.track_start_s
                found.append(Overlap(*places, run.duration_s, is_same, run.fit / len(run.table)))
    return sorted(found, key=lambda overlap: (overlap.other, overlap.start_s))


def duplicates_of(index: Index, track_id: str, peaks: Peaks, duration_s: float) -> list[str]:
    """Return the ids that `overlaps_of` would mark as duplicates, usually at far less cost."""
    if not len(peaks):
        return []
    from_s = max(float(peaks.time_s[len(peaks) // 2]) - OVERLAPS.sample_s / 2, 0.0)
    middle = peaks.between(from_s, from_s + OVERLAPS.sample_s)
    sample = Peaks(middle.time_s - from_s, middle.freq_hz, middle.rank, middle.prominence_db)
    sounding_s = float(peaks.time_s[-1] - peaks.time_s[0])
    runs = runs_in(index, track_id, sample, OVERLAPS.sample_s)
    slack_s = OVERLAPS.length_slack_s + OVERLAPS.length_slack_share * sounding_s
    if not any(abs(run.track.sounding_s - sounding_s) < slack_s for run in runs):
        return []
    overlaps = overlaps_of(index, track_id, peaks, duration_s)
    return [overlap.other for overlap in overlaps if overlap.is_duplicate]


def runs_in(index: Index, track_id: str, peaks: Peaks, duration_s: float) -> list[Run]:
    """Return every run of the index's tracks in the peaks, but none of `track_id`."""
    matcher = Matcher("normal", ignored_track=track_id)
    runs: list[Run] = []
    for batch in rebatched(peaks, duration_s):
        matcher.feed(index, batch, is_last=batch.until_s >= duration_s)
        runs += [run for match in matcher.drop_lost() for run in match.runs]
    return runs + matcher.runs()


def _is_other_version(run: Run, peaks: Peaks) -> bool:
    """Return whether the peaks differ from an ad anywhere, since nobody talks over a file."""
    return run.track.kind == "ad" and bool(
        all_differing_stretches(compare([run], peaks, 0.0, float(peaks.time_s[-1])))
    )


def _fits_whole_track(run: Run) -> bool:
    """Return whether the run covers its whole track, and fits evenly well throughout."""
    elapsed_s = run.table[:, STREAM_S] - run.table[0, STREAM_S]
    windows = (elapsed_s / OVERLAPS.window_s).astype(np.int64)
    counts = np.bincount(windows)
    has_enough_peaks = counts >= OVERLAPS.least_window_peaks
    fits = np.bincount(windows, run.table[:, FIT])[has_enough_peaks] / counts[has_enough_peaks]
    mean_fit = run.fit / len(run.table)
    worst_fit = (
        np.quantile(fits, OVERLAPS.ignored_window_share, method="lower") if len(fits) else mean_fit
    )
    is_alike = (
        mean_fit > OVERLAPS.least_mean_fit and worst_fit > OVERLAPS.worst_window_share * mean_fit
    )
    return run.coverage > OVERLAPS.duplicate_coverage and bool(is_alike)
