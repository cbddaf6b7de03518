"""Checks each airing against its whole track, once the matched filter has found it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from monitor.recognition.matching.airings import Airing, DecisionChain
from monitor.recognition.matching.alteration_settings import ALTERATIONS
from monitor.recognition.matching.alterations import (
    Stretch,
    differing_stretches,
    has_sound,
    is_bed_alone,
    joined_stretches,
    lacking_stretches,
)
from monitor.recognition.matching.comparison import Comparison, compare
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.pitches import PitchProfile
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.settings import MASKING
from monitor.recognition.matching.versions import best_by_comparison


class _Check(NamedTuple):
    """The cached result of comparing one broadcast of an ad with the catalog's copy."""

    found: Airing
    neighbours_s: tuple[Stretch, ...]
    is_final: bool
    """Whether enough had been heard after its end."""
    checked: Airing | None
    """None if it was only the ad's bed."""
    altered_s: list[Stretch]
    """In stream time."""


class AiringVerifier:
    """Compares each recognised ad with the catalog's copy, to find changes and false matches.

    It remembers its results, since an airing can stay open for longer than the history reaches.
    """

    def __init__(self) -> None:
        self._checks: list[_Check] = []
        self._songs: dict[Airing, Airing] = {}

    def verified(
        self, found: Sequence[tuple[DecisionChain, Airing]], history: PeakHistory
    ) -> list[Airing | None]:
        """Return each airing as it is to be reported, or None if it is only an ad's bed."""
        earlier, self._checks = self._checks, []
        known_songs, self._songs = self._songs, {}
        airings: list[Airing | None] = []
        for chain, airing in found:
            if airing.kind == "ad":
                before = next((it for it in earlier if _is_same(it.found, airing)), None)
                neighbours_s = _neighbours_s(airing, [other for _, other in found])
                self._checks.append(_checked(chain, airing, neighbours_s, history, before))
                airings.append(self._checks[-1].checked)
            elif airing.score >= MASKING.strong_score and chain.track.is_whole_song:
                self._songs[airing] = known_songs.get(airing) or _checked_song(chain, airing)
                airings.append(self._songs[airing])
            else:
                airings.append(airing)
        return airings


def _checked_song(chain: DecisionChain, found: Airing) -> Airing:
    runs = chain.runs(found.track)
    stretches_s = lacking_stretches(runs)
    return replace(found, altered_at=_in_track(runs, stretches_s)) if stretches_s else found


def _is_same(one: Airing, other: Airing) -> bool:
    overlap_s = min(one.end_s, other.end_s) - max(one.start_s, other.start_s)
    return one.track == other.track and overlap_s > (one.end_s - one.start_s) / 2


def _neighbours_s(airing: Airing, others: Sequence[Airing]) -> tuple[Stretch, ...]:
    """Return the edges of the other airings that touch the time which the whole ad would take."""
    slack_s = ALTERATIONS.slot_slack_s
    from_s = airing.start_s - airing.track_start_s - slack_s
    until_s = airing.end_s + airing.track_duration_s - airing.track_end_s + slack_s
    return tuple(
        (round(max(other.start_s, from_s), 2), round(min(other.end_s, until_s), 2))
        for other in others
        if other is not airing
        and other.kind != "show"
        and other.score >= ALTERATIONS.least_neighbour_score
        and other.start_s < until_s
        and other.end_s > from_s
    )


def _checked(
    chain: DecisionChain,
    found: Airing,
    neighbours_s: tuple[Stretch, ...],
    history: PeakHistory,
    before: _Check | None,
) -> _Check:
    from_s, until_s = max(found.start_s, history.from_s), found.end_s
    is_final = history.until_s > until_s + ALTERATIONS.running_on_s
    if before is not None:
        if (before.found, before.neighbours_s, before.is_final) == (found, neighbours_s, is_final):
            return before
        if from_s > found.start_s and until_s < before.found.end_s + ALTERATIONS.edge_s:
            return before  # it saw more of the ad than the history still holds
    if until_s - from_s < ALTERATIONS.least_checked_s:
        return _Check(found, neighbours_s, is_final, found, [])
    versions = {name: chain.runs(name) for name in (found.track, *found.alternatives)}
    comparisons = {
        name: compare(runs, history.peaks, from_s, until_s) for name, runs in versions.items()
    }
    # Another track may have faded in or out over an end of it.
    overlaps_s = [it for it in neighbours_s if it[0] < found.start_s or it[1] > found.end_s]
    excused = [it for it in overlaps_s if not (it[0] < found.start_s and it[1] > found.end_s)]
    altered = {
        name: _altered_s(versions[name], comparisons[name], excused)
        for name in best_by_comparison(versions, comparisons)
    }
    # The best version says whether the ad is altered, since the one that is logged goes by id.
    is_altered = bool(next(iter(altered.values())))
    fitting = [name for name in altered if bool(altered[name]) == is_altered]
    airing = chain.airing(fitting) if found.alternatives else found
    runs, comparison = versions[airing.track], comparisons[airing.track]
    altered_s = altered[airing.track]
    altered_share = sum(end_s - start_s for start_s, end_s in altered_s) / (until_s - from_s)
    if altered_share > ALTERATIONS.most_altered_share or is_bed_alone(
        runs, history, comparison, altered_s, not neighbours_s and _music_runs_on(runs, history)
    ):
        return _Check(found, neighbours_s, is_final, None, [])
    if before is not None and from_s > found.start_s:  # the history no longer holds its start
        altered_s += [it for it in before.altered_s if it[0] < from_s + ALTERATIONS.edge_s]
    for start_s, end_s in _replaced_ends_s(airing, runs, neighbours_s, history):
        altered_s.append((start_s, end_s))
        airing = _extended(airing, runs, start_s, end_s)
    altered_s = joined_stretches(altered_s, ALTERATIONS.joined_within_s)
    checked = replace(airing, altered_at=_in_track(runs, altered_s))
    return _Check(found, neighbours_s, is_final, checked, altered_s)


def _altered_s(
    runs: Sequence[Run], comparison: Comparison, excused: Sequence[Stretch]
) -> list[Stretch]:
    return differing_stretches(comparison, _whole_s(runs), [*excused, *_slips_s(runs, comparison)])


def _whole_s(runs: Sequence[Run]) -> Stretch:
    """Return the stream times at which the whole track would start and end."""
    return runs[0].whole_track_s[0], runs[-1].whole_track_s[1]


def _music_runs_on(runs: Sequence[Run], history: PeakHistory) -> bool:
    profile, (start_s, end_s), reach_s = (
        PitchProfile(runs[0]),
        _whole_s(runs),
        ALTERATIONS.running_on_s,
    )
    beside_s = (start_s - reach_s, start_s), (end_s, end_s + reach_s)
    return all(profile.agrees_with(history.peaks, *span_s) for span_s in beside_s)


def _slips_s(runs: Sequence[Run], comparison: Comparison) -> list[Stretch]:
    """Return the gaps in which the stream lost or repeated a moment, or stalled."""
    return [
        (before.end_s - ALTERATIONS.slip_margin_s, run.start_s + ALTERATIONS.slip_margin_s)
        for before, run in pairwise(runs)
        if ALTERATIONS.least_slip_s < abs(before.alignment.track_s(run.start_s) - run.track_start_s)
        and (
            run.start_s - before.end_s < ALTERATIONS.longest_slip_gap_s
            or not has_sound(comparison, (before.end_s, run.start_s))
        )
    ]


def _replaced_ends_s(
    airing: Airing, runs: Sequence[Run], neighbours_s: Sequence[Stretch], history: PeakHistory
) -> list[Stretch]:
    """Return the unheard start or end of an ad, if other sound filled exactly its time.

    With no bed to go on, a new tag looks like an ad that was cut off. But a cut brings the next
    item forward, and a new tag does not.
    """
    whole_s, slack_s, overlap_s = (
        _whole_s(runs),
        ALTERATIONS.slot_slack_s,
        ALTERATIONS.slot_overlap_s,
    )
    if airing.coverage < 1 - ALTERATIONS.most_altered_share or whole_s[0] < history.from_s:
        return []
    ends = (
        ((whole_s[0], airing.start_s), [whole_s[0] - end_s for _, end_s in neighbours_s]),
        ((airing.end_s, whole_s[1]), [start_s - whole_s[1] for start_s, _ in neighbours_s]),
    )
    return [
        span_s
        for span_s, pauses_s in ends
        if span_s[1] - span_s[0] > ALTERATIONS.edge_s
        and any(-overlap_s < pause_s < slack_s - 0.01 for pause_s in pauses_s)
        and all(min(it[1], span_s[1]) - max(it[0], span_s[0]) < overlap_s for it in neighbours_s)
        and has_sound(compare(runs, history.peaks, *whole_s), span_s)
    ]


def _extended(airing: Airing, runs: Sequence[Run], start_s: float, end_s: float) -> Airing:
    """Return the airing with a replaced start or end as a part of it."""
    track = runs[0].track
    coverage = min(airing.coverage + (end_s - start_s) * airing.tempo / track.sounding_s, 1.0)
    if start_s < airing.start_s:
        return replace(
            airing,
            start_s=start_s,
            track_start_s=track.start_s,
            coverage=coverage,
            is_from_top=True,
        )
    return replace(
        airing, end_s=end_s, track_end_s=track.end_s, coverage=coverage, has_run_out=True
    )


def _in_track(runs: Sequence[Run], stretches_s: Sequence[Stretch]) -> tuple[Stretch, ...]:
    """Convert stretches from stream time to track time, each edge by the run nearest to it."""

    def track_s(stream_s: float) -> float:
        run = min(runs, key=lambda it: max(it.start_s - stream_s, stream_s - it.end_s))
        return round(min(max(run.alignment.track_s(stream_s), 0.0), run.track.duration_s), 2)

    edges_s = (sorted((track_s(start_s), track_s(end_s))) for start_s, end_s in stretches_s)
    return tuple(joined_stretches([(first_s, last_s) for first_s, last_s in edges_s], 0.0))
