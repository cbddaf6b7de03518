"""Joins decisions into airings: one for each time that a track went on air."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from monitor.recognition.index.track import IndexedTrack
from monitor.recognition.matching.conflicts import Decision
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.settings import BENDS, PLAYS


@dataclass(frozen=True, slots=True)
class Airing:
    """One time that a track was on air.

    `start_s` and `end_s` are seconds from the start of the stream. `track_start_s` and
    `track_end_s` bound the part of the track that aired. `tempo` and `pitch` are ratios to the
    track's own, and `score` is in nats.
    """

    track: str
    kind: str
    alternatives: tuple[str, ...]
    """The ids of other tracks that fit the audio equally well."""
    start_s: float
    end_s: float
    heard_s: float
    """The time in which the track was heard: the airing's length, less gaps and stray fragments."""
    track_start_s: float
    track_end_s: float
    track_duration_s: float
    track_sounding_s: float
    """The track's duration without leading and trailing silence."""
    coverage: float
    """The share of `track_sounding_s` that aired, from 0 to 1."""
    is_from_top: bool
    """Whether it began at the start of the track."""
    has_run_out: bool
    """Whether it reached the end of the track."""
    tempo: float
    pitch: float
    score: float
    altered_at: tuple[tuple[float, float], ...] = ()
    """The stretches, in seconds of the track, in which what aired differs from it."""

    @property
    def confidence(self) -> float:
        return confidence_of(self.score)

    def prolonged(self, end_s: float) -> Airing:
        """Return the airing as if it had played on until `end_s`. It is never shortened."""
        more_s = max(end_s - self.end_s, 0.0)
        return replace(
            self,
            end_s=self.end_s + more_s,
            heard_s=self.heard_s + more_s,
            track_end_s=min(self.track_end_s + more_s * self.tempo, self.track_duration_s),
            coverage=min(self.coverage + more_s * self.tempo / self.track_sounding_s, 1.0),
        )


def confidence_of(score: float) -> float:
    """Map a score to the range 0 to 1. The result orders plays, and is not a probability."""
    return score / (score + PLAYS.even_odds_score)


class DecisionChain:
    """The parts of a stream that matched one track, joined into one broadcast of that track."""

    def __init__(self, decision: Decision) -> None:
        self.decisions = [decision]
        self.is_joined = False
        """Whether it has absorbed another chain."""
        self._track_ids = sorted(decision.equals)

    @property
    def track(self) -> IndexedTrack:
        return self.decisions[0].equals[self._track_ids[0]].track

    @property
    def start_s(self) -> float:
        return self.decisions[0].winner.start_s

    @property
    def end_s(self) -> float:
        return max(decision.winner.end_s for decision in self.decisions)

    @property
    def score(self) -> float:
        return sum(decision.winner.score for decision in self.decisions)

    @property
    def matched_s(self) -> float:
        return sum(decision.winner.duration_s for decision in self.decisions)

    @property
    def is_fragment(self) -> bool:
        return self.matched_s < PLAYS.fragment_s

    def is_continued_by(self, decision: Decision) -> bool:
        has_track = not decision.equals.keys().isdisjoint(self._track_ids)  # the usual answer, fast
        return (
            has_track
            and bool(self._tracks_continued(decision))
            and not self._would_choose_by_chance(decision)
        )

    def is_same_pass_as(self, decision: Decision) -> bool:
        return any(
            _is_same_pass(self.decisions[-1].equals[track_id], decision.equals[track_id])
            for track_id in self._tracks_continued(decision)
        )

    def add(self, decision: Decision) -> None:
        """Append a decision for which `is_continued_by` is true."""
        self._track_ids = self._tracks_continued(decision)
        self.decisions.append(decision)

    def absorb(self, later: DecisionChain) -> None:
        """Append the decisions of a later chain that has a track in common with this one."""
        self._track_ids = [it for it in self._track_ids if it in later._track_ids]
        self.decisions += later.decisions
        self.is_joined = True

    def airing(self, among: Iterable[str] | None = None) -> Airing:
        """Return the airing, of those tracks `among` its own that are still in question."""
        # Of tracks that fit equally well the lowest id is chosen, so that the choice never varies.
        track_id, *alternatives = self._track_ids if among is None else sorted(among)
        runs = self.runs(track_id)
        track, main = runs[0].track, max(runs, key=lambda run: run.score)
        runs = _without_stray_glides(runs, main)
        spans_s = _track_spans_s(runs)
        track_start_s, track_end_s = spans_s[0][0], spans_s[-1][1]
        return Airing(
            track=track_id,
            kind=track.kind,
            alternatives=tuple(alternatives),
            start_s=runs[0].start_s,
            end_s=max(run.end_s for run in runs),
            heard_s=_heard_s(runs),
            track_start_s=track_start_s,
            track_end_s=track_end_s,
            track_duration_s=track.duration_s,
            track_sounding_s=track.sounding_s,
            coverage=_coverage(spans_s, track),
            is_from_top=runs[0].track_start_s < track.start_s + PLAYS.same_pass_s,
            has_run_out=runs[-1].track_end_s > track.end_s - 0.01,
            tempo=_reported_ratio(main.alignment.tempo, main.score),
            pitch=_reported_ratio(main.alignment.pitch, main.score),
            score=sum(run.score for run in runs),
        )

    def _would_choose_by_chance(self, decision: Decision) -> bool:
        """Return whether the chain or the decision is a coincidence that lacks the other's tracks.

        A syllable of other talk can match somewhere in one version, and must not rule out the rest.
        """
        if decision.equals.keys() == set(self._track_ids):
            return False
        weak, strong = sorted((self, DecisionChain(decision)), key=lambda chain: chain.score)
        return (
            not set(strong._track_ids) <= set(weak._track_ids)
            and strong.score > PLAYS.stronger_play_ratio * weak.score
            and (weak.score < PLAYS.least_score or weak.matched_s < PLAYS.syllable_s)
        )

    def _tracks_continued(self, decision: Decision) -> list[str]:
        return [
            track_id
            for track_id in self._track_ids
            if track_id in decision.equals
            and _continues(self.runs(track_id), decision.equals[track_id])
        ]

    def runs(self, track_id: str) -> list[Run]:
        """Return one track's runs in order, without any that lies within the one before."""
        runs: list[Run] = []
        for run in (decision.equals[track_id] for decision in self.decisions):
            if not runs or run.end_s > runs[-1].end_s or run.start_s < runs[-1].start_s:
                runs.append(run)
        return runs


def chain_decisions(decisions: Iterable[Decision]) -> list[DecisionChain]:
    """Group decisions into one chain for each airing, in order of their starts."""
    chains: list[DecisionChain] = []
    for decision in sorted(decisions, key=lambda decision: decision.winner.start_s):
        continued = (earlier for earlier in reversed(chains) if earlier.is_continued_by(decision))
        if (latest := next(continued, None)) is None:
            chains.append(DecisionChain(decision))
            continue
        # During a glitch, a chord from the track's opening can look like a restart. If the earlier
        # pass then continues, the decision belongs to that pass.
        if latest.is_fragment:
            latest = next((it for it in continued if it.is_same_pass_as(decision)), latest)
        latest.add(decision)
    return chains


def _continues(earlier: list[Run], run: Run) -> bool:
    """Return whether `run` belongs to the same airing as the `earlier` runs of its track."""
    last, track = earlier[-1], run.track
    gap_s = run.start_s - last.end_s
    if any(_is_same_pass(before, run) for before in earlier):
        return gap_s <= PLAYS.longest_unheard_s
    if _follows_a_fader(earlier, run):
        return True
    is_fragment = (
        min(run.duration_s, sum(before.duration_s for before in earlier)) < PLAYS.fragment_s
    )
    if is_fragment and gap_s > PLAYS.longest_gap_to_fragment_s:
        return False
    jump_s = run.track_start_s - last.track_end_s
    if abs(jump_s) <= PLAYS.same_pass_s:
        return gap_s <= PLAYS.longest_pause_s
    if gap_s > PLAYS.longest_jump_gap_s or _is_at_another_speed(last, run):
        return False
    if run.end_s - earlier[0].start_s > PLAYS.longest_in_track_lengths * track.duration_s:
        return False
    if jump_s > 0:
        return True  # an edit that skips ahead
    # A jump back is a repeat within the airing, unless the track restarted or had aired in full.
    is_restart = run.alignment.stream_s(track.start_s) >= last.end_s - PLAYS.restart_slack_s
    return not is_restart and _coverage(_track_spans_s(earlier), track) < PLAYS.complete_coverage


def _reported_ratio(ratio: float, score: float) -> float:
    """Return a tempo or pitch ratio, or 1 if the score is too low to show so small a change."""
    return (
        1.0
        if abs(ratio - 1) < PLAYS.speed_tolerance and score < PLAYS.reliable_speed_score
        else ratio
    )


def _heard_s(runs: list[Run]) -> float:
    """Return the time heard: the total of the passes longer than a fragment, or the longest one.

    Fragments from all over a track do not add up, since tracks in one style share short phrases.
    """
    passes: list[list[Run]] = []
    for run in runs:
        same = next(
            (some for some in passes if _is_same_pass(some[-1], run, PLAYS.exact_pass_s)), None
        )
        if same is None:
            passes.append(same := [])
        same.append(run)
    lengths_s = [sum(run.duration_s for run in some) + _masked_s(some) for some in passes]
    return max(*lengths_s, sum(length_s for length_s in lengths_s if length_s > PLAYS.fragment_s))


def _masked_s(runs: list[Run]) -> float:
    """Return the short gaps within one pass. Music under talk comes through only in its pauses.

    At another speed they do not count, since so many speeds give more chances of a coincidence.
    """
    if any(abs(run.alignment.pitch - 1) > BENDS.least_change for run in runs):
        return 0.0
    gaps_s = (run.start_s - before.end_s for before, run in pairwise(runs))
    masked_s = sum(gap_s for gap_s in gaps_s if 0 < gap_s <= PLAYS.longest_masked_s)
    return min(masked_s, PLAYS.most_masked_ratio * sum(run.duration_s for run in runs))


def _is_at_another_speed(before: Run, run: Run) -> bool:
    """Return whether two runs differ in tempo or pitch, and are long enough to show it."""
    old, new = before.alignment, run.alignment
    change = max(abs(new.tempo - old.tempo), abs(new.pitch - old.pitch))
    return (
        change > PLAYS.speed_tolerance
        and min(before.duration_s, run.duration_s) > PLAYS.reliable_speed_s
    )


def _follows_a_fader(earlier: list[Run], run: Run) -> bool:
    """Return whether `run` is a song going on at another speed, as when a DJ moves the fader.

    While the speed glides, a song that repeats itself fits for a moment at any of its repeats, so
    a brief run may be anywhere in it. Other music on the same instruments fits for such moments
    too, so there must be a solid run close by.
    """
    recent = [it for it in earlier if run.start_s - it.end_s <= PLAYS.longest_bend_s]
    if run.track.kind != "song" or not any(map(_is_solid, (*recent, run))):
        return False
    if any(_is_bend(before, run) for before in recent):
        return True
    last = earlier[-1]
    return (
        any(map(_is_solid, recent))
        and run.track.duration_s > PLAYS.shortest_mixed_song_s
        and run.start_s - last.end_s <= PLAYS.longest_jump_gap_s
        and (_is_gliding(last, run) or _is_gliding(run, last))
    )


def _without_stray_glides(runs: list[Run], main: Run) -> list[Run]:
    """Leave out the brief runs at other speeds that do not fit in with a solid one."""
    solid = [run for run in runs if _is_solid(run)]
    return [
        run
        for run in runs
        if not (solid and _is_gliding(run, main))
        or any(_is_bend(*sorted((it, run), key=lambda one: one.start_s)) for it in solid)
    ]


def _is_solid(run: Run) -> bool:
    return run.score >= BENDS.least_score and run.duration_s >= PLAYS.fragment_s


def _is_gliding(run: Run, other: Run) -> bool:
    """Return whether a run is brief, and at another pitch than `other`."""
    is_other_pitch = abs(run.alignment.pitch - other.alignment.pitch) > BENDS.least_change
    return is_other_pitch and run.duration_s < PLAYS.longest_gliding_run_s


def _is_bend(before: Run, run: Run) -> bool:
    """Return whether the track played on from `before` to `run` while its speed changed."""
    slower, faster = sorted((before.alignment.tempo, run.alignment.tempo))
    gap_s, jump_s = run.start_s - before.end_s, run.track_start_s - before.track_end_s
    least_s, most_s = sorted((gap_s * slower, gap_s * faster))
    return (
        faster - slower > BENDS.least_change
        and gap_s <= PLAYS.longest_bend_s
        and least_s - PLAYS.bend_slack_s <= jump_s <= most_s + PLAYS.bend_slack_s
    )


def _is_same_pass(before: Run, run: Run, within_s: float = PLAYS.same_pass_s) -> bool:
    """Return whether `run` starts where the track would be had it played on from `before`."""
    return abs(before.alignment.track_s(run.start_s) - run.track_start_s) <= within_s


def _track_spans_s(runs: list[Run]) -> list[tuple[float, float]]:
    """Return the sorted, disjoint spans of the track that aired, including gaps within a pass."""
    spans_s = [(run.track_start_s, run.track_end_s) for run in runs]
    spans_s += [
        (before.track_end_s, run.track_start_s)
        for before, run in pairwise(runs)
        if (_is_same_pass(before, run) or _is_bend(before, run))
        and before.track_end_s < run.track_start_s
    ]
    joined: list[tuple[float, float]] = []
    for start_s, end_s in sorted(spans_s):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_s)
        else:
            joined.append((start_s, end_s))
    return joined


def _coverage(spans_s: list[tuple[float, float]], track: IndexedTrack) -> float:
    return min(sum(end_s - start_s for start_s, end_s in spans_s) / track.sounding_s, 1.0)
