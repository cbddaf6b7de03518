"""Finds where some peaks hold the tracks of an index, and at what offset and speed."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.index import Index
from monitor.recognition.index.track import IndexedTrack
from monitor.recognition.matching.alignment import Alignment
from monitor.recognition.matching.conflicts import ConflictResolver
from monitor.recognition.matching.overlaps import runs_in
from monitor.recognition.matching.recognizer import least_score
from monitor.recognition.matching.runs import Run
from monitor.recognition.repeats.settings import PASSAGES
from monitor.recognition.repeats.timeline import Interval


class SharedAudio(NamedTuple):
    """The part of some audio that is a catalog track, played at one offset and speed."""

    track: IndexedTrack
    alignment: Alignment
    span: Interval
    heard_s: float
    """The length of the span, less the gaps in which the track was not heard."""
    score: float
    mean_fit: float

    @property
    def track_span(self) -> Interval:
        return Interval(*map(self.alignment.track_s, self.span))


def shared_audio(
    index: Index, peaks: Peaks, duration_s: float, ignored_track: str = ""
) -> list[SharedAudio]:
    """Return each pass through a track that scores as a play must, the best first."""
    runs = runs_in(index, ignored_track, peaks, duration_s)
    found: list[SharedAudio] = []
    for track_id in sorted({run.track.id for run in runs}):
        decisions = ConflictResolver().decisions([run for run in runs if run.track.id == track_id])
        found += map(_joined, _by_alignment([decision.winner for decision in decisions]))
    return sorted((it for it in found if it.score >= least_score(index)), key=lambda it: -it.score)


def _by_alignment(runs: Sequence[Run]) -> list[list[Run]]:
    """Group the runs that are in step with each other. The best run of a group is its first."""
    groups: list[list[Run]] = []
    for run in sorted(runs, key=lambda it: -it.score):
        for group in groups:
            apart_s = group[0].alignment.track_s(run.start_s) - run.alignment.track_s(run.start_s)
            if abs(apart_s) < PASSAGES.same_alignment_s:
                group.append(run)
                break
        else:
            groups.append([run])
    return groups


def _joined(runs: Sequence[Run]) -> SharedAudio:
    return SharedAudio(
        runs[0].track,
        runs[0].alignment,
        Interval(min(run.start_s for run in runs), max(run.end_s for run in runs)),
        sum(run.duration_s for run in runs),
        sum(run.score for run in runs),
        sum(run.fit for run in runs) / sum(len(run.table) for run in runs),
    )
