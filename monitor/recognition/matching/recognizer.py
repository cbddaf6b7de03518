"""Recognises airings in batches of peaks, for live stations, recordings and clips alike."""

import itertools
import math
from collections.abc import Iterable, Sequence

from monitor.recognition.fingerprint.picker import Batch
from monitor.recognition.index.index import Index
from monitor.recognition.matching.airing_tracker import AiringTracker, AiringUpdate
from monitor.recognition.matching.airings import Airing, DecisionChain, chain_decisions
from monitor.recognition.matching.conflicts import ConflictResolver, Decision
from monitor.recognition.matching.excerpts import ExcerptJoiner
from monitor.recognition.matching.match import Match
from monitor.recognition.matching.matcher import Matcher
from monitor.recognition.matching.settings import PLAYS, RecognitionOptions
from monitor.recognition.matching.verification import AiringVerifier


class Recognizer:
    """Recognises the tracks that air in one unbroken stream. Equal input gives equal results."""

    def __init__(self, options: RecognitionOptions) -> None:
        self.matcher = Matcher(options.effort)
        self.tracker = AiringTracker(options)
        self.chains: list[DecisionChain] = []
        """The recent airings, with the evidence for each."""
        self.airings: list[Airing] = []
        """The recent airings, even those that are too brief or too weak to be plays."""
        self._retained: list[Decision] = []
        """Decisions whose matches were dropped, but whose airings could still resume."""
        self._unverified: dict[tuple[Decision, ...], Airing] = {}
        self._resolver = ConflictResolver()
        self._excerpts = ExcerptJoiner()
        self._verifier = AiringVerifier()
        self._decided_s = 0.0
        self._on_air: list[Match] = []

    def feed(self, index: Index, batch: Batch, is_last: bool = False) -> list[AiringUpdate]:
        """Process the next batch, and return the changed airings. `is_last` ends them all."""
        self.matcher.feed(index, batch, is_last)
        now_s = batch.until_s
        if not is_last and not self._is_decision_due(now_s):
            return []
        self._decided_s = now_s
        self.chains = self._excerpts.joined(
            chain_decisions(self._decisions()), self.matcher.history
        )
        known, self._unverified = self._unverified, {}
        for chain in self.chains:
            self._unverified[tuple(chain.decisions)] = (
                known.get(tuple(chain.decisions)) or chain.airing()
            )
        found = list(zip(self.chains, self._unverified.values(), strict=True))
        verified = self._verifier.verified(found, self.matcher.history)
        self.airings = [airing for airing in verified if airing is not None]
        changes = self.tracker.update(self.airings, now_s, is_last, least_score(index))
        self._drop_old(
            [(it or airing).end_s for it, (_, airing) in zip(verified, found, strict=True)], now_s
        )
        return changes

    def extended_to_now(self, airing: Airing) -> Airing:
        """Extend an ongoing airing by what has been clearly heard since the last decision."""
        for match in self._on_air:
            apart_s = abs(match.alignment.track_s(airing.end_s) - airing.track_end_s)
            is_same = apart_s < PLAYS.extension_slack_s
            if match.track.id == airing.track and is_same and match.is_clear:
                return airing.prolonged(match.heard_until_s)
        return airing

    def _decisions(self) -> list[Decision]:
        """Decide between the current runs, reopening retained decisions that they reach back to."""
        runs = self.matcher.runs()
        matched = {id(run.alignment) for run in runs}
        from_s = {
            is_show: min(
                (it.start_s for it in runs if it.track.is_show == is_show), default=math.inf
            )
            for is_show in (False, True)
        }
        unchanged = []
        for decision in self._retained:
            if all(run.end_s <= from_s[run.track.is_show] for run in decision.equals.values()):
                unchanged.append(decision)
            else:
                runs += [it for it in decision.equals.values() if id(it.alignment) not in matched]
        return unchanged + self._resolver.decisions(runs)

    def _is_decision_due(self, now_s: float) -> bool:
        """Refresh the matches that are on air, and return whether to decide after this batch."""
        before = self._on_air
        self._on_air = [match for match in self.matcher.live() if match.is_on_air]
        is_ending = self.tracker.playing_tracks - {match.track.id for match in self._on_air}
        if now_s - self._decided_s >= PLAYS.steady_decision_interval_s / (2 if is_ending else 1):
            return bool(self.matcher.matches or self.chains)
        return self._on_air != before or any(match.is_new(now_s) for match in self._on_air)

    def _drop_old(self, ends_s: list[float], now_s: float) -> None:
        """Drop lost matches, retaining their decisions while their airings could still resume."""
        self.matcher.drop_lost()
        matched_runs = self.matcher.runs()
        alignments = {id(run.alignment) for run in matched_runs}
        closed_s = min([now_s - PLAYS.longest_unheard_s, *(run.start_s for run in matched_runs)])
        self._retained = [
            decision
            for chain, end_s in zip(self.chains, ends_s, strict=True)
            if end_s >= closed_s
            for decision in chain.decisions
            if any(id(run.alignment) not in alignments for run in decision.equals.values())
        ]
        self.tracker.close_before(closed_s)


def plays_in(
    batches: Iterable[Batch],
    index: Index,
    options: RecognitionOptions,
    filled_s: Sequence[tuple[float, float]] = (),
) -> list[AiringUpdate]:
    """Return the final update of each play in a finite stream, in order of time.

    Void and too short airings are left out. Within the `filled_s` spans of stream time, which known
    plays explain, the deep search is skipped.
    """
    recognizer, latest = Recognizer(options), dict[int, AiringUpdate]()
    for batch, following in itertools.pairwise(itertools.chain(batches, [None])):
        assert batch is not None
        from_s = recognizer.matcher.history.until_s
        recognizer.matcher.uses_deep_search = not any(
            a <= from_s and batch.until_s <= b for a, b in filled_s
        )
        latest |= {
            update.number: update for update in recognizer.feed(index, batch, following is None)
        }
    plays = [
        update
        for update in latest.values()
        if update.status != "void" and recognizer.tracker.is_long_enough(update.airing)
    ]
    return sorted(plays, key=lambda update: update.airing.start_s)


def least_score(index: Index) -> float:
    """Return the score that a play needs. A larger catalog has more coincidences, so needs more."""
    hours = index.length_s / 3600
    tenfolds = math.log10(max(hours / PLAYS.small_catalog_hours, 1.0))
    return PLAYS.least_score + PLAYS.least_score_per_tenfold * tenfolds
