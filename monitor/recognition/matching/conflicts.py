"""Decides between runs that explain the same audio: versions, loops, shared beds and samples."""

from __future__ import annotations

from bisect import insort
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from monitor.recognition.index.track import is_learned
from monitor.recognition.matching.evidence import shared_hits
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.settings import CONFLICTS
from monitor.recognition.matching.versions import best_by_evidence, versions_of


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    """The track that was chosen for one stretch of a stream, among those that matched there."""

    winner: Run
    equals: dict[str, Run]
    """By track id, every run that explains it as well as the winner does, the winner included."""


class ConflictResolver:
    """Repeatedly gives the best run its stretch, and trims conflicting runs to what lies outside.

    Runs conflict if they hit the same stream peaks, or are overlapping runs of one track. Two
    tracks that overlap in time but hit different peaks do not conflict, so a crossfade keeps both.
    Nor does a show conflict with the tracks inside it. A learned track gives way to an
    imported one.
    """

    def __init__(self) -> None:
        # Most of a stream's runs are over, and are the same from one call to the next.
        self._known: dict[tuple[Run, ...], tuple[Decision, list[Run]]] = {}

    def decisions(self, runs: Iterable[Run]) -> list[Decision]:
        """Return a decision for each stretch, the best first."""
        known, self._known = self._known, {}
        pending = _without_learned_copies(sorted(runs, key=_priority))
        decisions = []
        while pending:
            best = pending.pop()
            rivals = best, *_overlapping(best, pending)
            decision, conflicting = self._known[rivals] = known.get(rivals) or _contest(*rivals)
            decisions.append(decision)
            if best.track.id not in decision.equals:
                conflicting = [best, *_conflicting(decision.winner, pending)]
                best = decision.winner
            pending = _trim_losers(pending, conflicting, best)
        return decisions


def _contest(best: Run, *others: Run) -> tuple[Decision, list[Run]]:
    """Return the decision for the best run's time, and the others that conflict with it."""
    conflicting = _conflicting(best, others)
    return _decide(best, conflicting), conflicting


def _without_learned_copies(runs: list[Run]) -> list[Run]:
    """Cut from learned tracks' runs whatever an imported track fits nearly as well."""
    if not any(is_learned(run.track.id) for run in runs):
        return runs
    for imported in [run for run in runs if not is_learned(run.track.id)]:
        copies = [
            run
            for run in _conflicting(imported, (it for it in runs if is_learned(it.track.id)))
            if imported.between(run.start_s, run.end_s).fit
            >= CONFLICTS.least_fit_over_learned * run.between(imported.start_s, imported.end_s).fit
        ]
        runs = _trim_losers(runs, copies, imported)
    return runs


def _priority(run: Run) -> tuple[float, float, float]:
    # Of neighbours the largest goes first, since it meets all the versions.
    fit = run.group_fit if run.group else run.fit
    factor = CONFLICTS.whole_track_factor if run.coverage > CONFLICTS.whole_coverage else 1
    return fit * factor, run.alignment.origin_s, run.fit


def _overlapping(run: Run, others: Iterable[Run]) -> list[Run]:
    return [other for other in others if other.start_s < run.end_s and run.start_s < other.end_s]


def _conflicting(run: Run, others: Iterable[Run]) -> list[Run]:
    return [other for other in _overlapping(run, others) if _is_same_audio(other, run)]


def _is_same_audio(run: Run, winner: Run) -> bool:
    if run.track.is_show != winner.track.is_show:
        return False
    if run.track.id == winner.track.id:
        overlap_s = min(run.end_s, winner.end_s) - max(run.start_s, winner.start_s)
        if overlap_s > run.duration_s / 2:
            return True
    shared = shared_hits(run.table, winner.table, winner.start_s, winner.end_s)
    return shared.share >= CONFLICTS.shared_hits


def _trim_losers(pending: list[Run], conflicting: list[Run], winner: Run) -> list[Run]:
    """Return `pending`, still sorted, with conflicting runs cut to their parts outside `winner`."""
    if not conflicting:
        return pending
    remains = []
    for other in conflicting:
        if other.start_s < winner.start_s - CONFLICTS.edge_slack_s:
            remains.append(other.between(other.start_s, winner.start_s))
        if other.end_s > winner.end_s + CONFLICTS.edge_slack_s:
            remains.append(other.between(winner.end_s, other.end_s))
    untouched = [run for run in pending if run not in conflicting]
    for run in remains:
        if run.score >= CONFLICTS.least_run_score:
            insort(untouched, run, key=_priority)
    return untouched


def _decide(best: Run, conflicting: Sequence[Run]) -> Decision:
    """Choose among the versions that span the best run's time."""
    versions = versions_of(best, conflicting)
    if len(versions) == 1:
        return Decision(best, versions)
    # The best run may be the wrong version's, which ends where the right one's tag begins.
    unbeaten = [versions[name] for name in best_by_evidence(versions, *best.whole_track_s)]
    # A cut-down that aired whole is likelier than its parent aired in part.
    fullest = max(min(run.coverage, 1.0) for run in unbeaten)
    if fullest > CONFLICTS.whole_coverage:
        unbeaten = [
            run for run in unbeaten if run.coverage > fullest * CONFLICTS.least_relative_coverage
        ]
    return Decision(unbeaten[0], {run.track.id: run for run in unbeaten})
