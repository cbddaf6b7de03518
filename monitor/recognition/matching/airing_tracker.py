"""Gives each airing a stable number and a status, and reports changes to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from monitor.recognition.matching.airings import Airing
from monitor.recognition.matching.settings import (
    DEFAULT_LEAST_PLAY_S,
    DEFAULT_LEAST_SHOW_S,
    PLAYS,
    RecognitionOptions,
)

Status = Literal["playing", "ended", "interrupted", "void"]
"""An interrupted airing was cut off by the stream's end. A void one withdraws earlier updates."""


@dataclass(frozen=True, slots=True)
class AiringUpdate:
    """The recogniser's latest account of one broadcast of a track, which replaces earlier ones."""

    number: int
    status: Status
    airing: Airing


class AiringTracker:
    """Numbers the tracks recognised in a stream, and reports when one starts, changes or is wrong.

    An airing keeps its number when its edges or even its track are corrected. A reported airing
    that disappears, or ends too short to be a play, becomes void.
    """

    def __init__(self, options: RecognitionOptions) -> None:
        self._options = options
        self._reported: list[AiringUpdate] = []
        self._count = 0

    @property
    def playing_tracks(self) -> set[str]:
        return {
            reported.airing.track for reported in self._reported if reported.status == "playing"
        }

    def update(
        self, airings: Sequence[Airing], now_s: float, is_last: bool, least_score: float
    ) -> list[AiringUpdate]:
        """Compare all the current airings with those reported, and return the changes."""
        tracks = [airing for airing in airings if airing.kind != "show"]
        plays = [
            airing
            for airing in airings
            if _scores_enough(airing, tracks, least_score) and not _is_one_item(airing, tracks)
        ]
        reported_for = self._previous_updates(plays)
        before, latest = {reported.number: reported for reported in self._reported}, {}
        for position, airing in enumerate(plays):
            reported = reported_for.get(position)
            status = self._status(airing, reported, now_s, is_last)
            if reported is not None:
                latest[reported.number] = AiringUpdate(reported.number, status, airing)
            elif status != "void":
                self._count += 1
                latest[self._count] = AiringUpdate(self._count, status, airing)
        for number in before.keys() - latest.keys():
            latest[number] = AiringUpdate(number, "void", before[number].airing)
        self._reported = [latest[number] for number in sorted(latest)]
        return [it for it in self._reported if _is_change(it, before.get(it.number))]

    def close_before(self, time_s: float) -> None:
        """Finalise the airings that ended before `time_s`, so that they get no more updates."""
        self._reported = [
            reported for reported in self._reported if reported.airing.end_s >= time_s
        ]

    def is_long_enough(self, airing: Airing) -> bool:
        """Return whether the airing has its kind's least play length, or most of a short track."""
        default_s, share = DEFAULT_LEAST_PLAY_S, PLAYS.least_share_of_short_track
        if airing.kind == "show":
            default_s, share = DEFAULT_LEAST_SHOW_S, PLAYS.least_share_of_short_show
        least_s = self._options.least_play_s.get(airing.kind, default_s)
        of_short_track_s = share * airing.track_sounding_s / airing.tempo
        is_masked = (
            airing.kind == "song"
            and airing.pitch == 1
            and PLAYS.sure_score <= airing.score < PLAYS.masked_score_per_s * airing.heard_s
        )
        least_s *= PLAYS.least_share_if_masked if is_masked else PLAYS.least_share_of_play_length
        return airing.heard_s >= min(least_s, of_short_track_s)

    def _status(
        self, airing: Airing, reported: AiringUpdate | None, now_s: float, is_last: bool
    ) -> Status:
        unheard_s = now_s - airing.end_s
        is_play = self.is_long_enough(airing)
        was_announced = reported is not None and reported.status == "playing"
        if is_last and unheard_s < PLAYS.interrupted_within_s and not airing.has_run_out:
            return "interrupted" if is_play or was_announced else "void"
        timeout_s = PLAYS.ended_after_last_peak_s if airing.has_run_out else PLAYS.ended_after_s
        if is_last or unheard_s > timeout_s:
            return "ended" if is_play else "void"
        is_promising = (
            airing.kind != "show"
            and airing.score >= PLAYS.announce_score
            and airing.heard_s >= PLAYS.announce_after_s
            and unheard_s < PLAYS.announce_within_s
        )
        return "playing" if is_play or was_announced or is_promising else "void"

    def _previous_updates(self, airings: Sequence[Airing]) -> dict[int, AiringUpdate]:
        """Pair airings with earlier updates by overlap, keyed by the airing's position.

        An update pairs with an airing of another track if that covers over half of it.
        """
        pairs = []
        for position, airing in enumerate(airings):
            for reported in self._reported:
                old = reported.airing
                is_apart = old.end_s <= airing.start_s or airing.end_s <= old.start_s
                if is_apart or (airing.kind == "show") != (old.kind == "show"):
                    continue
                overlap_s = min(airing.end_s, old.end_s) - max(airing.start_s, old.start_s)
                is_same_track = airing.track == old.track
                if overlap_s > (0 if is_same_track else (old.end_s - old.start_s) / 2):
                    priority = (
                        reported.status != "void",
                        is_same_track,
                        overlap_s,
                        -reported.number,
                    )
                    pairs.append((priority, position, reported))
        reported_for: dict[int, AiringUpdate] = {}
        paired_numbers = set()
        for _, position, reported in sorted(pairs, key=lambda pair: pair[0], reverse=True):
            if position not in reported_for and reported.number not in paired_numbers:
                reported_for[position] = reported
                paired_numbers.add(reported.number)
        return reported_for


def _scores_enough(airing: Airing, others: Sequence[Airing], least_score: float) -> bool:
    """Return whether the airing scores enough. It needs more if brief or under a stronger one."""
    if airing.score >= least_score * PLAYS.factor_under_stronger_play:
        return True
    is_brief = airing.heard_s < DEFAULT_LEAST_PLAY_S * PLAYS.least_share_of_play_length
    needed = least_score * (PLAYS.factor_for_brief_play if is_brief else 1)
    if not is_brief and airing.kind == "song" and airing.pitch == 1:
        rise = least_score - PLAYS.least_score
        needed = min(needed, PLAYS.least_score_if_long + PLAYS.rise_factor_if_long * rise)
    if airing.score < needed:
        return False
    covered_s = sum(
        max(min(other.end_s, airing.end_s) - max(other.start_s, airing.start_s), 0.0)
        for other in others
        if other.score > PLAYS.stronger_play_ratio * airing.score
    )
    return covered_s < (airing.end_s - airing.start_s) / 2


def _is_one_item(airing: Airing, tracks: Sequence[Airing]) -> bool:
    """Return whether a show's airing is only one of the songs or ads in it, which aired alone."""
    least_s = PLAYS.one_item_share * (airing.end_s - airing.start_s)
    return airing.kind == "show" and any(
        min(it.end_s, airing.end_s) - max(it.start_s, airing.start_s) > least_s for it in tracks
    )


def _is_change(new: AiringUpdate, old: AiringUpdate | None) -> bool:
    if old is None or new.status != old.status:
        return True
    return new.status != "void" and new.airing is not old.airing and new.airing != old.airing
