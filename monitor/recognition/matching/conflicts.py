"""Decides between runs that explain the same audio: versions, loops, shared beds and samples."""

from __future__ import annotations

from bisect import insort
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.base.arrays import Float64s, kernel
from monitor.recognition.index.track import is_learned
from monitor.recognition.matching.evidence import FIT, HIT, HIT_RANK, STREAM_S
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.settings import CONFLICTS


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    """The track that was chosen for one stretch of a stream, among those that matched there."""

    winner: Run
    equals: dict[str, Run]
    """By track id, every run that explains it as well as the winner does, the winner included."""


def resolve_conflicts(runs: Iterable[Run]) -> list[Decision]:
    """Repeatedly give the best run its stretch, and trim conflicting runs to what lies outside.

    Runs conflict if they hit the same stream peaks, or are overlapping runs of one track. Two
    tracks that overlap in time but hit different peaks do not conflict, so a crossfade keeps both.
    Nor does a show conflict with the tracks inside it. A learned track gives way to an
    imported one.
    """
    pending = _without_learned_copies(sorted(runs, key=_priority))
    decisions = []
    while pending:
        best = pending.pop()
        conflicting = _conflicting(best, pending)
        decision = _decide(best, conflicting)
        decisions.append(decision)
        pending = _trim_losers(pending, conflicting, best)
    return decisions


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


def _priority(run: Run) -> tuple[float, float]:
    fit = run.fit + run.neighbours_fit
    factor = CONFLICTS.whole_track_factor if run.coverage > CONFLICTS.whole_coverage else 1
    return fit * factor, run.alignment.origin_s


def _conflicting(run: Run, others: Iterable[Run]) -> list[Run]:
    return [
        other
        for other in others
        if other.start_s < run.end_s and run.start_s < other.end_s and _is_same_audio(other, run)
    ]


def _is_same_audio(run: Run, winner: Run) -> bool:
    if run.track.is_show != winner.track.is_show:
        return False
    if run.track.id == winner.track.id:
        overlap_s = min(run.end_s, winner.end_s) - max(run.start_s, winner.start_s)
        if overlap_s > run.duration_s / 2:
            return True
    share = _shared_hits(run.table, winner.table, winner.start_s, winner.end_s)
    return share >= CONFLICTS.shared_hits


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
    """Choose among the versions that span the best run's time, by where they differ.

    Their totals would mislead, because the audio that they share dominates them.
    """
    versions = {best.track.id: best}
    for other in sorted(conflicting, key=_priority, reverse=True):
        if other.fit > best.fit / 2:
            versions.setdefault(other.track.id, other)
    if len(versions) == 1:
        return Decision(best, versions)
    runs = list(versions.values())
    unbeaten = [run for run in runs if not any(_fits_better(other, run, best) for other in runs)]
    unbeaten = unbeaten or [best]
    # A cut-down that aired whole is likelier than its parent aired in part.
    fullest = max(min(run.coverage, 1.0) for run in unbeaten)
    if fullest > CONFLICTS.whole_coverage:
        unbeaten = [
            run for run in unbeaten if run.coverage > fullest * CONFLICTS.least_relative_coverage
        ]
    return Decision(unbeaten[0], {run.track.id: run for run in unbeaten})


def _fits_better(run: Run, other: Run, within: Run) -> bool:
    """Return whether `run` explains some stretch decisively better than `other` does."""
    if run is other:
        return False
    slots = int(within.duration_s / CONFLICTS.slot_s) + 1
    shortfall = _worst_shortfall(
        run.table, other.table, within.start_s, slots, CONFLICTS.slot_s, CONFLICTS.equal_fit
    )
    if shortfall >= CONFLICTS.decisive_shortfall:
        return True
    # An instrumental fits its vocal mix throughout, but leaves more loud peaks unexplained.
    own, others = _loud_hits(run, CONFLICTS.loud_rank), _loud_hits(other, CONFLICTS.loud_rank)
    lead = _greatest_lead(np.sort(own), np.sort(others), CONFLICTS.lead_per_shared_peak)
    return lead >= CONFLICTS.decisive_lead


def _loud_hits(run: Run, rank_limit: int) -> Float64s:
    """Return the numbers of the stream peaks below `rank_limit` that the run hit."""
    return run.table[(run.table[:, HIT] >= 0) & (run.table[:, HIT_RANK] < rank_limit), HIT]


@kernel
def _greatest_lead(own: Float64s, others: Float64s, per_shared: float) -> float:
    """Return the greatest lead of `own` over `others` in any stretch of sorted peak numbers.

    A peak counts 1 if only in `own`, -2 if only in `others`, and `per_shared` if in both.
    """
    greatest = lead = 0.0
    other = 0
    for hit in own:
        while other < len(others) and others[other] < hit:
            lead, other = max(lead - 2, 0.0), other + 1
        is_shared = other < len(others) and others[other] == hit
        lead, other = max(lead + (per_shared if is_shared else 1.0), 0.0), other + is_shared
        greatest = max(greatest, lead)
    return greatest


@kernel
def _shared_hits(table: Float64s, winner: Float64s, start_s: float, end_s: float) -> float:
    """Return the share of a table's hits in a span that are also hits in the winner's table."""
    hits = shared = low = 0
    for n in range(len(table)):
        at_s = table[n, STREAM_S]
        if table[n, HIT] < 0 or not start_s <= at_s <= end_s:
            continue
        hits += 1
        while low < len(winner) and winner[low, STREAM_S] < at_s - 0.1:
            low += 1
        for other in range(low, len(winner)):
            if winner[other, STREAM_S] > at_s + 0.1:
                break
            shared += winner[other, HIT] == table[n, HIT]
    return shared / max(hits, 1)


@kernel
def _worst_shortfall(
    table: Float64s, other: Float64s, start_s: float, slots: int, slot_s: float, equal_fit: float
) -> float:
    """Return the maximum, over consecutive slots, of `equal_fit * fit of table - fit of other`."""
    shortfalls = np.zeros(slots)
    for rows, factor in ((table, equal_fit), (other, -1.0)):
        for n in range(len(rows)):
            slot = (rows[n, STREAM_S] - start_s) / slot_s
            if 0 <= slot < slots:
                shortfalls[int(slot)] += factor * rows[n, FIT]
    worst = running = 0.0
    for slot in range(slots):
        running = max(running + shortfalls[slot], 0.0)
        worst = max(worst, running)
    return worst
