"""Finds the stretches in which an airing differs from its track, and tells an ad from its bed.

All times are stream times.
"""

from collections.abc import Sequence

import numpy as np

from monitor.base.arrays import Flags, Float64s, kernel
from monitor.recognition.matching.alteration_settings import ALTERATIONS, COMPARISON
from monitor.recognition.matching.comparison import Comparison, track_rows
from monitor.recognition.matching.evidence import CHECK, HIT, HIT_RANK, STREAM_S, score_peaks
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.settings import MASKING

Stretch = tuple[float, float]


def differing_stretches(
    comparison: Comparison, whole_s: Stretch, excused: Sequence[Stretch]
) -> list[Stretch]:
    """Return where an ad differs from its track by more than it does elsewhere in the airing.

    `whole_s` is the time that the whole track would take. The `excused` stretches, dropouts, and
    talk or a crossfade at either end do not count.
    """
    judged = (
        _unless_at_an_edge(comparison, span_s, whole_s)
        for span_s in all_differing_stretches(comparison, excused)
    )
    return [span_s for span_s in judged if span_s is not None]


def all_differing_stretches(
    comparison: Comparison, excused: Sequence[Stretch] = ()
) -> list[Stretch]:
    """Return the differing stretches with those at either end, which on air may be only talk."""
    is_judged = np.ones(len(comparison.heard), bool)
    for start_s, end_s in excused:
        is_judged[comparison.slot(start_s) : comparison.slot(end_s)] = False
    is_usual, found = is_judged.copy(), []
    for _ in range(2):  # the second mean leaves out what the first found
        found = _stretches(_excess(comparison, is_usual) * is_judged, ALTERATIONS.least_excess)
        if not found:
            return []
        for first, end in found:
            is_usual[first:end] = False
    spans_s = [(comparison.stream_s(first), comparison.stream_s(end)) for first, end in found]
    spans_s = [it for it in spans_s if has_sound(comparison, it)]
    return joined_stretches(spans_s, ALTERATIONS.joined_within_s)


def _excess(comparison: Comparison, is_usual: Flags) -> Float64s:
    """Return each slot's mismatch beyond what the usual slots lead one to expect."""
    excess = np.zeros(len(is_usual))
    sides = (comparison.missing, comparison.expected), (comparison.extra, comparison.heard)
    for mismatch, weight in sides:
        mean = mismatch[is_usual].sum() / max(weight[is_usual].sum(), 1e-9)
        excess += mismatch - (mean + ALTERATIONS.margin * (1 - mean)) * weight
    return excess


def _unless_at_an_edge(comparison: Comparison, span_s: Stretch, whole_s: Stretch) -> Stretch | None:
    """Return a stretch, or None if talk or a crossfade at one end of the airing explains it.

    Those are short, or else add more than they take away where they are furthest from the end.
    """
    (start_s, end_s), near_s = span_s, ALTERATIONS.joined_within_s
    from_s, until_s = comparison.from_s, comparison.stream_s(len(comparison.heard))
    middle_s = (start_s + end_s) / 2
    if start_s < from_s + near_s:
        depth_s = end_s - max(whole_s[0], from_s - ALTERATIONS.edge_s)
        span_s, inner_s = (from_s, end_s), (middle_s, end_s)
    elif end_s > until_s - near_s:
        depth_s = min(whole_s[1], until_s + ALTERATIONS.edge_s) - start_s
        span_s, inner_s = (start_s, until_s), (start_s, middle_s)
    else:
        return span_s
    missing, extra = comparison.shares(*inner_s)
    is_replaced = missing > max(ALTERATIONS.least_missing_at_edge, extra - ALTERATIONS.most_added)
    is_deep = depth_s > ALTERATIONS.edge_s and end_s - start_s > ALTERATIONS.least_at_edge_s
    return span_s if is_deep and is_replaced else None


def has_sound(comparison: Comparison, span_s: Stretch) -> bool:
    """Return whether the stream had sound where most of a stretch's missing peaks were due."""
    reach = round(ALTERATIONS.silence_s / 2 / COMPARISON.slot_s)
    slots = slice(comparison.slot(span_s[0]), comparison.slot(span_s[1]))
    near = np.convolve(comparison.heard, np.ones(2 * reach + 1))[reach:][slots]
    missing = comparison.missing[slots]
    is_silent = near < ALTERATIONS.silence_share * (2 * reach + 1) * comparison.heard.mean()
    return bool(missing[is_silent].sum() < ALTERATIONS.dropout_share * missing.sum())


def is_bed_alone(
    runs: Sequence[Run],
    history: PeakHistory,
    comparison: Comparison,
    altered: Sequence[Stretch],
    music_runs_on: bool,
) -> bool:
    """Return whether what matched an ad is only its music, with no voice or with another.

    The voice's peaks are then missing all along, also where nothing masks them. Less evidence is
    needed if the ad's music runs on past both its ends, or if the match is in pieces, as it is when
    only the pauses between the words fit.
    """
    span_s = comparison.from_s, comparison.stream_s(len(comparison.heard))
    missing = comparison.shares(*span_s)[0]
    altered = joined_stretches(altered, ALTERATIONS.one_passage_within_s)
    middles_s = [(run.start_s + run.end_s) / 2 for run in runs]
    pieces = sum(not any(start_s < it < end_s for start_s, end_s in altered) for it in middles_s)
    is_in_pieces = max(pieces, len(altered) + 1) >= ALTERATIONS.bed_pieces
    aired_s = max(run.track_end_s for run in runs) - min(run.track_start_s for run in runs)
    is_partial = aired_s < ALTERATIONS.partial_share * runs[0].track.sounding_s
    if (is_in_pieces and is_partial) or (music_runs_on and altered):
        return True
    least_missing, most_failed = (
        ALTERATIONS.suspect_bed_shares if music_runs_on or is_in_pieces else ALTERATIONS.bed_shares
    )
    if missing < least_missing:
        return False
    tables, ranks = [], []
    for run, rows in track_rows(runs, *span_s):
        tables.append(score_peaks(run.track, rows.start, rows.stop, run.alignment, history).table)
        ranks.append(run.track.rank[rows])
    table, rank = np.concatenate(tables), np.concatenate(ranks)
    for start_s, end_s in () if is_in_pieces or is_partial else altered:
        is_kept = (table[:, STREAM_S] < start_s) | (table[:, STREAM_S] > end_s)
        table, rank = table[is_kept], rank[is_kept]
    checked = (table[:, CHECK] != 0).sum() + MASKING.prior_passed_checks
    if (table[:, CHECK] < 0).sum() > most_failed * checked:
        return True
    is_hit = table[:, HIT] >= 0
    strong, weak = is_hit[rank < ALTERATIONS.strong_rank], is_hit[rank >= ALTERATIONS.weak_rank]
    # Under talk or noise an ad's strongest peaks survive best. Without its voice they do not.
    is_level = strong.sum() * len(weak) < ALTERATIONS.bed_strong_ratio * weak.sum() * len(strong)
    return missing > ALTERATIONS.faint_bed_missing_share and bool(is_partial or is_level)


def lacking_stretches(runs: Sequence[Run]) -> list[Stretch]:
    """Return where a song lacks a part that nothing masks, as an instrumental lacks the vocals.

    Talk over a song is usual, so extra peaks do not count.
    """
    stretches = []
    for evidence in {id(run.evidence): run.evidence for run in runs}.values():
        own = [run for run in runs if run.evidence is evidence]
        rows = slice(*evidence[:, STREAM_S].searchsorted([own[0].start_s, own[-1].end_s]))
        table = evidence[rows]
        excess = (table[:, CHECK] < 0) - ALTERATIONS.song_failed_share * np.abs(table[:, CHECK])
        for first, end in _stretches(excess, ALTERATIONS.song_least_failures):
            part = table[first:end]
            start_s, end_s = float(part[0, STREAM_S]), float(part[-1, STREAM_S])
            loud_hits = ((part[:, HIT] >= 0) & (part[:, HIT_RANK] < ALTERATIONS.strong_rank)).sum()
            if loud_hits >= ALTERATIONS.song_loud_hits_per_s * (end_s - start_s):
                stretches.append((start_s, end_s))
    return joined_stretches(stretches, ALTERATIONS.song_joined_within_s)


def joined_stretches(stretches: Sequence[Stretch], within_s: float) -> list[Stretch]:
    """Return the stretches in order, with those that overlap or nearly meet made one."""
    joined: list[Stretch] = []
    for start_s, end_s in sorted(stretches):
        if joined and start_s - joined[-1][1] <= within_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_s)
        else:
            joined.append((start_s, end_s))
    return joined


@kernel
def _stretches(excess: Float64s, least: float) -> list[tuple[int, int]]:
    """Return the first and end position of each stretch whose sum peaks at `least` or more."""
    found = [(0, 0)][:0]
    first = end = 0
    total = best = 0.0
    for n in range(len(excess) + 1):
        total = total + excess[n] if n < len(excess) else 0.0
        if total > best:
            best, end = total, n + 1
        if total <= 0 or total < best - 2 * least:
            if best >= least:
                found.append((first, end))
            first, total, best = n + 1, 0.0, 0.0
    return found
