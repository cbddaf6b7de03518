"""Chooses among versions of a track by where they differ.

Their totals would mislead, because the audio that they share dominates them. Nor need that audio
fit them equally. The peaks of a gliding voice depend on where the spectrogram's frames fall, so the
version whose frames fall like the stream's fits better throughout, whichever one aired. That shows
in how exactly each fits the stream peaks that both hit, and is allowed for.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from monitor.base.arrays import Float64s, kernel
from monitor.recognition.matching.comparison import Comparison
from monitor.recognition.matching.evidence import CHECK, FIT, HIT, HIT_RANK, STREAM_S, shared_hits
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.settings import VERSIONS


def versions_of(best: Run, others: Iterable[Run]) -> dict[str, Run]:
    """Return by track id the best run, and each other track's that explains much of its time."""
    versions, span_s = {best.track.id: best}, (best.start_s, best.end_s)
    joined = [it.joined_with_neighbours(*span_s) for it in others if it.track.id not in versions]
    fits = {run: run.between(*span_s).fit for run in joined}
    for run in sorted(joined, key=fits.__getitem__, reverse=True):
        if run.track.id not in versions:
            inexactness, _ = _inexactness(run.table, best.table)
            if fits[run] > VERSIONS.least_fit * _fit_kept(inexactness) * best.fit:
                versions[run.track.id] = run
    return versions


def best_by_evidence(runs: Mapping[str, Run], from_s: float, until_s: float) -> list[str]:
    """Return the versions that explain a period about as well as the best of them does.

    All the evidence of each run's match counts, so every part of one airing gets the same answer.
    """
    tables = {
        name: run.evidence[slice(*run.evidence[:, STREAM_S].searchsorted([from_s, until_s]))]
        for name, run in runs.items()
    }
    loud_hits = {name: _loud_hits(table) for name, table in tables.items()}
    slots = int((until_s - from_s) / VERSIONS.slot_s) + 1
    fits = {name: _fit_by_slot(table, from_s, slots) for name, table in tables.items()}

    def advantage(name: str, other: str) -> float:
        inexactness, scatter = _inexactness(tables[other], tables[name])
        equal_fit = VERSIONS.equal_fit * _fit_kept(inexactness)
        shortfall = _greatest_sum(equal_fit * fits[name] - fits[other])
        # An instrumental fits its vocal mix throughout, but leaves more loud peaks unexplained.
        per_shared = VERSIONS.lead_per_shared_peak + VERSIONS.lead_per_inexactness * inexactness
        lead = _greatest_lead(loud_hits[name], loud_hits[other], per_shared)
        greater = max(shortfall / VERSIONS.decisive_shortfall, lead / VERSIONS.decisive_lead)
        return greater / (1 + VERSIONS.rise_per_scatter * scatter)

    return _unbeaten(list(runs), advantage)


def best_by_comparison(
    runs: Mapping[str, Sequence[Run]], comparisons: Mapping[str, Comparison]
) -> list[str]:
    """Return the versions that differ from one period about as little as the best of them does.

    This sees differences that are too brief for `best_by_evidence`.
    """
    tables = {name: np.concatenate([run.table for run in own]) for name, own in runs.items()}
    mismatches = {name: it.missing + it.extra for name, it in comparisons.items()}

    def advantage(name: str, other: str) -> float:
        inexactness, scatter = _inexactness(tables[other], tables[name])
        allowance = VERSIONS.allowance + VERSIONS.allowance_per_inexactness * inexactness
        weights = comparisons[name].expected + comparisons[name].heard
        excess = _greatest_sum(mismatches[other] - mismatches[name] - allowance * weights)
        return excess / VERSIONS.decisive_excess / (1 + VERSIONS.rise_per_scatter * scatter)

    return _unbeaten(sorted(runs, key=lambda name: mismatches[name].sum()), advantage)


def _unbeaten(names: Sequence[str], advantage: Callable[[str, str], float]) -> list[str]:
    """Return the best of some versions, which come likeliest first, and those it does not beat.

    An advantage of 1 is decisive, unless the other has a like one elsewhere.
    """

    def beats(name: str, other: str) -> bool:
        own = advantage(name, other)
        if own < 1:
            return False
        others = advantage(other, name)
        return others < 1 or own >= VERSIONS.least_advantage_ratio * others

    best = names[0]
    for name in names[1:]:
        best = name if beats(name, best) else best
    return [best, *(name for name in names if name != best and not beats(best, name))]


def _inexactness(table: Float64s, other: Float64s) -> tuple[float, float]:
    """Return by what share `table` is less exact than `other`, on the peaks that both hit.

    The second value is the scatter: the same share, with differences either way counted.
    """
    _, others, lost, gained = shared_hits(table, other)
    total = others + VERSIONS.prior_exact_hits
    return max(lost - gained, 0.0) / total, (lost + gained) / total


def _fit_kept(inexactness: float) -> float:
    """Return the least share of its fit that a version keeps, for being less exact alone."""
    return float((1 - inexactness) ** VERSIONS.inexact_fit_power)


def _fit_by_slot(table: Float64s, from_s: float, slots: int) -> Float64s:
    positions = ((table[:, STREAM_S] - from_s) / VERSIONS.slot_s).astype(np.int64)
    fits = table[:, FIT] - VERSIONS.fit_per_failed_check * (table[:, CHECK] < 0)
    # Where no version is on air, one that fails fewer checks is no likelier.
    return np.maximum(np.bincount(positions.clip(0, slots - 1), fits, slots), 0.0)


def _loud_hits(table: Float64s) -> Float64s:
    """Return the sorted numbers of the loud stream peaks that a table's rows hit."""
    return np.sort(table[(table[:, HIT] >= 0) & (table[:, HIT_RANK] < VERSIONS.loud_rank), HIT])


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
def _greatest_sum(values: Float64s) -> float:
    """Return the greatest sum of consecutive values, which is at least 0."""
    greatest = running = 0.0
    for value in values:
        running = max(running + value, 0.0)
        greatest = max(greatest, running)
    return greatest
