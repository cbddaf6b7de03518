"""Makes one airing of a song that matches a short excerpt of itself several times."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from monitor.recognition.matching.airings import DecisionChain
from monitor.recognition.matching.alteration_settings import EXCERPTS
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.pitches import PitchProfile


class ExcerptJoiner:
    """Makes one play of a song that matches its 30 s preview several times, as at each chorus.

    Between two of them the stream must keep to the excerpt's pitches, and no other track may air.
    So an ad that was imported as a song is still one play each time.
    """

    def __init__(self) -> None:
        self._joins: list[tuple[str, float]] = []
        """The track and start of each chain that was joined, since the history may drop its gap."""

    def joined(self, chains: Sequence[DecisionChain], history: PeakHistory) -> list[DecisionChain]:
        """Return the chains, which are in order of start, with those of one song made one."""
        earlier, self._joins = self._joins, []
        result: list[DecisionChain] = []
        latest: dict[str, DecisionChain] = {}
        for chain in chains:
            track = chain.track
            if not track.is_excerpt or chain.is_fragment:
                result.append(chain)
                continue
            first = latest.get(track.id)
            if first is not None and _may_join(first, chain, chains):
                was_joined = any(
                    it == track.id and abs(at_s - chain.start_s) < 1 for it, at_s in earlier
                )
                if was_joined or _music_goes_on(first, chain, chains, history):
                    self._joins.append((track.id, chain.start_s))
                    first.absorb(chain)
                    continue
            latest[track.id] = chain
            result.append(chain)
        return result


def _may_join(first: DecisionChain, second: DecisionChain, chains: Sequence[DecisionChain]) -> bool:
    return (
        second.start_s - first.end_s <= EXCERPTS.longest_gap_s
        and second.end_s - first.start_s <= EXCERPTS.longest_song_s
        and max(first.score, second.score) >= EXCERPTS.least_score
        and not _has_other_track(chains, first, first.end_s, second.start_s)
    )


def _has_other_track(
    chains: Sequence[DecisionChain], own: DecisionChain, start_s: float, end_s: float
) -> bool:
    """Return whether another track fills half of a period, or a block of it."""
    least_s = max(min((end_s - start_s) / 2, EXCERPTS.block_s), EXCERPTS.shortest_gap_s)
    return any(
        other.track.id != own.track.id
        and not other.track.is_show
        and other.score >= EXCERPTS.least_score
        and min(other.end_s, end_s) - max(other.start_s, start_s) > least_s
        for other in chains
    )


def _may_be_whole(chain: DecisionChain) -> bool:
    """Return whether all of the track aired, or all of it since listening began."""
    if max(decision.winner.coverage for decision in chain.decisions) > EXCERPTS.whole_coverage:
        return True
    reaches_end = chain.airing().track_end_s > EXCERPTS.whole_coverage * chain.track.duration_s
    return reaches_end and chain.start_s < EXCERPTS.shortest_gap_s


def _music_goes_on(
    first: DecisionChain,
    second: DecisionChain,
    chains: Sequence[DecisionChain],
    history: PeakHistory,
) -> bool:
    """Return whether the gap between two chains is the excerpt's music, or else what is beside."""
    is_same_music = partial(PitchProfile(first.runs(first.track.id)[-1]).agrees_with, history.peaks)
    from_s, block_s = max(first.end_s, history.from_s), EXCERPTS.block_s
    if second.start_s - first.end_s < EXCERPTS.shortest_gap_s:
        is_repeat = _may_be_whole(first) and second.airing().is_from_top
        beside_s = (first.start_s - block_s, first.start_s), (second.end_s, second.end_s + block_s)
        return (
            not is_repeat
            or first.is_joined
            or all(
                is_same_music(*span_s) and not _has_other_track(chains, first, *span_s)
                for span_s in beside_s
            )
        )
    count = max(round((second.start_s - from_s) / block_s), 1)
    edges_s = np.linspace(from_s, second.start_s, count + 1).tolist()
    agreeing = sum(map(is_same_music, edges_s, edges_s[1:]))
    return agreeing >= EXCERPTS.least_agreeing_share * count
