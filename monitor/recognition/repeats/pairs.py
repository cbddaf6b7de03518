"""Finds pairs of intervals of the timeline that hold the same audio.

Equal hashes vote for a lag, and a comparison of the peaks at that lag verifies the pair.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Int64s
from monitor.recognition.fingerprint.distinctness import is_distinctive
from monitor.recognition.fingerprint.hashes import PITCH_BITS, triplets
from monitor.recognition.fingerprint.picker import Batch
from monitor.recognition.fingerprint.settings import HASHES, PEAKS
from monitor.recognition.index.segment import TICK_S
from monitor.recognition.index.track import IndexedTrack
from monitor.recognition.matching.alignment import Alignment
from monitor.recognition.matching.evidence import score_peaks
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.runs import Run, find_runs
from monitor.recognition.matching.settings import PLAYS
from monitor.recognition.repeats.settings import DISCOVERY
from monitor.recognition.repeats.timeline import Interval, Timeline

# From the high bits down, a posting holds a hash's key and a tick. A vote holds a lag's cell, a
# tick, and the lag's remainder within its cell.
_TICK_BITS, _CELL_BITS = 31, 2
_TICK_MASK, _CELL_MASK = (1 << _TICK_BITS) - 1, (1 << _CELL_BITS) - 1
_CELL_S = TICK_S * (1 << _CELL_BITS)


class RepeatPair(NamedTuple):
    """Two intervals of archived airtime that hold the same audio.

    `earlier` and `later` refer to the timeline. Across stations, `later` may have aired first.
    """

    earlier: Interval
    later: Interval
    mean_fit: float


def postings_of(timeline: Timeline) -> Int64s:
    """Hash the timeline into sorted postings, so that a hash's occurrences are adjacent."""
    parts = [np.empty(0, np.int64)]
    for chunk in (
        it for stretch in timeline.stretches for it in stretch.span.split(DISCOVERY.hashed_chunk_s)
    ):
        peaks = timeline.cut(chunk, HASHES.track_rank_limit)
        values, anchors = triplets(
            peaks, is_distinctive(peaks), DISCOVERY.hashed_rank_limit, HASHES.track_fan
        )
        keys = values >> PITCH_BITS << 8 | values >> 2 & 255  # the shape, and the pitch roughly
        ticks = np.rint((peaks.time_s[anchors] + chunk.start_s) / TICK_S).astype(np.int64)
        parts.append(keys << _TICK_BITS | ticks)
    postings = np.concatenate(parts)
    postings.sort()
    return postings


def postings_outside(postings: Int64s, masked: Sequence[Interval]) -> Int64s:
    """Return the postings outside the `masked` intervals, which must be sorted and disjoint."""
    edges = np.array(masked).ravel() / TICK_S
    return postings.compress(edges.searchsorted(postings & _TICK_MASK) % 2 == 0)


def pairs_in(timeline: Timeline, postings: Int64s) -> list[RepeatPair]:
    """Return the verified pairs among the lags that the sorted postings vote for."""
    pairs: list[RepeatPair] = []
    verified_by_cell: dict[int, list[Interval]] = defaultdict(list)
    for voted, lag_s in _proposals(postings):
        cell = round(lag_s / _CELL_S)
        known = (it for near in (cell - 1, cell, cell + 1) for it in verified_by_cell.get(near, ()))
        if not any(voted.shared_s(it) >= voted.length_s / 2 for it in known):
            found = _verified(timeline, voted, lag_s)
            verified_by_cell[cell] += [pair.later for pair in found]
            pairs += found
    return pairs


def _proposals(postings: Int64s) -> Iterator[tuple[Interval, float]]:
    """Yield the later interval and the lag in seconds of each group of votes, largest first."""
    votes = np.concatenate([_votes(postings, n + 1) for n in range(DISCOVERY.earlier_partners)])
    if not len(votes):
        return
    votes.sort()
    steps = np.diff(votes >> _CELL_BITS, prepend=-1 << 62)
    firsts = np.flatnonzero(steps > DISCOVERY.longest_vote_gap_s / TICK_S)
    counts = np.add.reduceat(steps > 0, firsts, dtype=np.int32)  # an anchor votes once
    chosen = np.flatnonzero(counts >= DISCOVERY.least_votes)
    lasts = np.append(firsts[1:], len(votes))
    for n in chosen[np.argsort(-counts[chosen], kind="stable")].tolist():
        some = votes[firsts[n] : lasts[n]]
        lags = some >> _TICK_BITS + _CELL_BITS << _CELL_BITS | some & _CELL_MASK
        first_s, last_s = ((some[[0, -1]] >> _CELL_BITS & _TICK_MASK) * TICK_S).tolist()
        yield Interval(first_s, last_s), float(lags.mean()) * TICK_S


def _votes(postings: Int64s, back: int) -> Int64s:
    """Return a vote for each posting that has the same key as the one `back` places before it."""
    later, earlier = postings[back:], postings[:-back]
    is_pair = later >> _TICK_BITS == earlier >> _TICK_BITS
    is_pair &= later - earlier >= DISCOVERY.shortest_pair_s / TICK_S
    lags, ticks = later[is_pair] - earlier[is_pair], later[is_pair] & _TICK_MASK
    return np.asarray((lags >> _CELL_BITS << _TICK_BITS | ticks) << _CELL_BITS | lags & _CELL_MASK)


def _verified(timeline: Timeline, voted: Interval, lag_s: float) -> list[RepeatPair]:
    """Return the pairs that overlap `voted`, widening the window until they end inside it."""
    middle_s, reach_s = sum(voted) / 2, DISCOVERY.reach_s
    later, earlier = (timeline.stretch_at(at_s).span for at_s in (middle_s, middle_s - lag_s))
    bounds = Interval(
        max(later.start_s, earlier.start_s + lag_s), min(later.end_s, earlier.end_s + lag_s)
    )
    while True:
        window = Interval(
            max(voted.start_s - reach_s, bounds.start_s), min(voted.end_s + reach_s, bounds.end_s)
        )
        pairs = [it for it in _pairs_in_window(timeline, window, lag_s) if it.later.shared_s(voted)]
        inner = Interval(
            window.start_s + DISCOVERY.longest_pause_s, window.end_s - DISCOVERY.longest_pause_s
        )
        if not pairs or not (
            (pairs[0].later.start_s < inner.start_s and window.start_s > bounds.start_s)
            or (pairs[-1].later.end_s > inner.end_s and window.end_s < bounds.end_s)
        ):
            return pairs
        reach_s *= 4


def _pairs_in_window(timeline: Timeline, window: Interval, lag_s: float) -> list[RepeatPair]:
    """Match `window` against the audio `lag_s` earlier, as if that audio were a track."""
    own = timeline.cut(window.moved(-lag_s), PEAKS.track_rank_limit)
    if not len(own):
        return []
    edges_s = float(own.time_s[0]), float(own.time_s[-1])
    track = IndexedTrack("", "", window.length_s, own.time_s, own.freq_hz, own.rank, *edges_s)
    history = PeakHistory(window.length_s)
    history.add(Batch(timeline.cut(window, DISCOVERY.kept_rank_limit), window.length_s))
    table = score_peaks(track, 0, len(own), Alignment(0.0), history).table
    groups: list[list[Run]] = []
    for run in find_runs(track, Alignment(0.0), table, 0, window.length_s):
        if not groups or run.start_s - groups[-1][-1].end_s > DISCOVERY.longest_pause_s:
            groups.append([])
        groups[-1].append(run)
    pairs = []
    for runs in groups:
        later = Interval(window.start_s + runs[0].start_s, window.start_s + runs[-1].end_s)
        mean_fit = sum(run.fit for run in runs) / sum(len(run.table) for run in runs)
        is_significant = sum(run.score for run in runs) >= PLAYS.least_score
        if (
            is_significant
            and mean_fit >= DISCOVERY.least_mean_fit
            and later.length_s >= DISCOVERY.shortest_pair_s
        ):
            pairs.append(RepeatPair(later.moved(-lag_s), later, mean_fit))
    return pairs
