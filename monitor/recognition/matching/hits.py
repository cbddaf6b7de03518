"""Keeps a stream's recent hits in the index, and lets them vote for candidates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.base.arrays import Float64s, Int64s, kernel
from monitor.recognition.fingerprint.settings import HASHES
from monitor.recognition.index.index import SEGMENT_SPAN_S
from monitor.recognition.index.postings import Found
from monitor.recognition.index.segment import TICK_S
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.search_settings import SearchSettings

_Hits = NDArray[np.void]
_HIT = np.dtype(
    [
        # Time on the index's timeline less time in the stream. It is in whole milliseconds, so
        # that sums do not depend on where a track lies on the timeline.
        ("offset_ms", np.int64),
        ("anchor", np.int32),  # its position in the history
        ("pitch_steps", np.int16),
        ("postings", np.int16),  # of its hash, in all segments
    ]
)
_TICK_MS, _SEGMENT_SPAN_MS = round(1000 * TICK_S), round(1000 * SEGMENT_SPAN_S)
# Offsets are counted modulo this many cells. A collision only lets extra hits through to the sort.
_CELLS = 1 << 16
# A cell's byte has its count of hits, up to this, and above that a flag for a new hit.
_MOST_COUNTED, _HAS_NEW = 127, 128


class Candidate(NamedTuple):
    """An unverified guess at which catalog track a stream is playing, and at what position.

    `weight` is the sum of its votes, each at most 1. `pitch` is the ratio of the stream's
    frequencies to the track's. The time is `timeline_ms` plus `further_s`.
    """

    weight: float
    stream_s: float
    pitch: float
    further_s: float
    timeline_ms: float


class RecentHits:
    """Holds the postings that one stream's hashes have matched lately, for tracks at one tempo."""

    def __init__(self, tempo: float) -> None:
        self._tempo = tempo
        # One buffer serves every batch. Arrays of many sizes would fragment the heap.
        self._buffer: _Hits = np.empty(0, _HIT)
        self._count = self._first_number = 0

    def clear(self) -> None:
        self._count = 0

    def keep_after(self, history: PeakHistory, time_s: float) -> None:
        """Drop the hits up to a stream time. Call it first whenever the history has changed."""
        dropped_peaks = history.first_number - self._first_number
        self._first_number = history.first_number
        self._count = _keep_after(
            self._buffer, self._count, dropped_peaks, history.peaks.time_s, time_s
        )

    def add(
        self,
        history: PeakHistory,
        values: Int64s,
        anchors: Int64s,
        found: Sequence[Found],
        settings: SearchSettings,
    ) -> None:
        """Add what each segment found for some hashes: the rarest ones, up to the batch's budget.

        `anchors` are positions in the history.
        """
        counts = np.zeros(len(values), np.int64)
        for some in found:
            _add_counts(counts, some.table)
        most, total = _most_postings(counts, settings.most_postings, settings.hits_per_batch)
        if (needed := self._count + total) > len(self._buffer):
            old, self._buffer = self._buffer, np.empty(1 << (needed - 1).bit_length(), _HIT)
            self._buffer[: self._count] = old[: self._count]
        stream = history.peaks.time_s, self._tempo
        for number, some in enumerate(found):
            new, timeline = some.hits(values, counts, most), (number * _SEGMENT_SPAN_MS, _TICK_MS)
            _append(self._buffer, self._count, new, timeline, anchors, counts, stream)
            self._count += len(new)

    def candidates(
        self, history: PeakHistory, first_new: int, settings: SearchSettings, wanted: int
    ) -> list[list[float]]:
        """Return the fields of the `wanted` heaviest candidates and of any that tie with them.

        Each has a vote from an anchor at position `first_new` or later.
        """
        hits = self._buffer[: self._count]
        least_votes = 1 if len(hits) <= settings.single_vote_hits else settings.least_votes
        reach_ms = 1000 * settings.neighbour_reach * settings.vote_spacing_s
        needs, position_bits = (first_new, reach_ms, least_votes), len(hits).bit_length()
        keys = _sort_keys_if_near(hits, needs, position_bits)
        if not len(keys):
            return []
        keys.sort()
        stream = history.peaks.time_s, self._tempo, HASHES.pitch_steps_per_octave
        found = _best_candidates(hits, keys, position_bits, needs, stream, settings, wanted)
        return found.tolist()  # type: ignore[no-any-return]


@kernel
def _keep_after(
    hits: _Hits, count: int, dropped_peaks: int, times_s: Float64s, after_s: float
) -> int:
    """Move the hits from after a stream time to the front, and return their number.

    Their anchors are renumbered, since the history has dropped that many of its first peaks.
    """
    first_kept, kept = len(times_s), 0
    while first_kept and times_s[first_kept - 1] > after_s:
        first_kept -= 1
    for n in range(count):
        anchor = hits[n]["anchor"] - dropped_peaks
        hits[np.uint64(kept)] = hits[n]
        hits[np.uint64(kept)]["anchor"] = anchor
        kept += anchor >= first_kept
    return kept


@kernel
def _add_counts(counts: Int64s, found: Int64s) -> None:
    for n in range(len(found)):
        counts[found[n, 0]] += found[n, 1]


@kernel
def _most_postings(counts: Int64s, limit: int, budget: int) -> tuple[int, int]:
    """Return how many postings a hash may have, so that the rarest hashes spend the budget of hits.

    `counts` has each hash's postings. The limit rises in steps, so the hits, whose number is also
    returned, may exceed the budget.
    """
    most = total = 0
    while total < budget and most < limit:
        higher = min(most + 1 + most // 4, limit)
        for n in range(len(counts)):
            total += counts[n] * (most < counts[n] <= higher)
        most = higher
    return most, total


@kernel
def _append(
    hits: _Hits,
    count: int,
    new: Int64s,
    timeline: tuple[int, int],
    anchors: Int64s,
    counts: Int64s,
    stream: tuple[Float64s, float],
) -> None:
    """Write the rows of `Found.hits` after the first `count` hits.

    `anchors` has each hash's anchor, and `counts` its postings in all segments.
    """
    (segment_start_ms, tick_ms), (times_s, tempo) = timeline, stream
    for n in range(len(new)):
        position, hit = new[n, 0], hits[count + n]
        start_ms = segment_start_ms - int(1000 * times_s[anchors[position]] * tempo + 0.5)
        hit["offset_ms"], hit["pitch_steps"] = start_ms + new[n, 2] * tick_ms, new[n, 1]
        hit["anchor"], hit["postings"] = anchors[position], counts[position]


@kernel
def _sort_keys_if_near(hits: _Hits, needs: tuple[int, float, int], position_bits: int) -> Int64s:
    """Return a key for each hit that `_with_neighbours` would keep, its neighbours and few others.

    This needs no order, and so shortens the sort. A key is the hit's offset, then its position,
    which fits in 64 bits for a million hits in 128 segments.
    """
    first_new, reach_ms, least = needs
    # One more cell at either end repeats the one at the other end.
    table, cells = np.zeros(_CELLS + 2, np.uint8), np.empty(len(hits), np.uint32)
    for n in range(len(hits)):
        cell = cells[n] = (int(np.floor(hits[n]["offset_ms"] * (0.5 / reach_ms))) & _CELLS - 1) + 1
        counted = table[cell] + (table[cell] & _MOST_COUNTED < _MOST_COUNTED)
        table[cell] = counted | _HAS_NEW * (hits[n]["anchor"] >= first_new)
    table[0], table[-1] = table[-2], table[1]
    keys, count = np.empty(len(hits), np.int64), 0
    for n in range(len(hits)):
        before, own, after = table[cells[n] - 1], table[cells[n]], table[cells[n] + 1]
        near = (before & _MOST_COUNTED) + (own & _MOST_COUNTED) + (after & _MOST_COUNTED)
        keys[count] = hits[n]["offset_ms"] << position_bits | n
        count += (before | own | after >= _HAS_NEW) & (near >= least)
    return keys[:count]


@kernel
def _best_candidates(
    hits: _Hits,
    keys: Int64s,
    position_bits: int,
    needs: tuple[int, float, int],
    stream: tuple[Float64s, float, float],
    settings: SearchSettings,
    wanted: int,
) -> Float64s:
    """Return rows of `Candidate` fields, from the hits that some sorted keys choose."""
    in_order = np.empty_like(hits[: len(keys)])
    for n in range(len(keys)):
        in_order[n] = hits[keys[n] & (1 << position_bits) - 1]
    return _heaviest(_vote(_with_neighbours(in_order, needs), needs, stream, settings), wanted)


@kernel
def _with_neighbours(hits: _Hits, needs: tuple[int, float, int]) -> _Hits:
    """Return the hits that have enough hits, one of them new, within reach of their offset.

    `hits` must be sorted by offset. A hit is its own neighbour.
    """
    first_new, reach_ms, least = needs
    kept = np.empty_like(hits)
    low = high = new = count = 0
    for n in range(len(hits)):
        while high < len(hits) and hits[high]["offset_ms"] - hits[n]["offset_ms"] < reach_ms:
            new, high = new + (hits[high]["anchor"] >= first_new), high + 1
        while hits[n]["offset_ms"] - hits[low]["offset_ms"] >= reach_ms:
            new, low = new - (hits[low]["anchor"] >= first_new), low + 1
        kept[count] = hits[n]
        count += new > 0 and high - low >= least
    return kept[:count]


@kernel
def _vote(
    hits: _Hits,
    needs: tuple[int, float, int],
    stream: tuple[Float64s, float, float],
    settings: SearchSettings,
) -> Float64s:
    """Return a row of `Candidate` fields for each cluster of offsets with enough votes.

    `hits` must be sorted by offset. Each distinct anchor is one vote, and a cluster needs a new
    hit. The shape is (candidates, 5).
    """
    (first_new, _, least_votes), (times_s, tempo, steps_per_octave) = needs, stream
    found, spacing_ms = np.empty((len(hits) // least_votes, 5)), 1000 * settings.vote_spacing_s
    # The cluster in which each anchor last voted, by its position modulo the size of this table.
    # Anchors that far apart are never in memory together.
    voted_in = np.zeros(1 << 13, np.int32)
    count = last = 0
    while last < len(hits):
        first, last = last, last + 1
        while (
            last < len(hits) and hits[last]["offset_ms"] - hits[last - 1]["offset_ms"] <= spacing_ms
        ):
            last += 1
        if last - first < least_votes:
            continue
        steps = _commonest_pitch(hits, first, last, settings) if settings.allows_change else 0
        votes, is_new = 0, False
        weight = offset_ms = stream_s = pitch_steps = 0.0
        for n in range(first, last):
            hit = hits[n]
            if (
                settings.allows_change
                and abs(hit["pitch_steps"] - steps) > settings.pitch_agreement_steps
            ):
                continue
            slot = hit["anchor"] & len(voted_in) - 1
            is_first = voted_in[slot] != last
            voted_in[slot] = last
            share = max(1 - 0.15 * math.log(hit["postings"]), 0.2)  # a rare hash weighs more
            share *= 1.0 if is_first else settings.repeated_anchor_weight
            votes += is_first
            is_new |= hit["anchor"] >= first_new
            weight += share
            offset_ms += share * (hit["offset_ms"] - hits[first]["offset_ms"])
            stream_s += share * times_s[hit["anchor"]]
            pitch_steps += share * hit["pitch_steps"]
        if is_new and votes >= least_votes:
            scaled_ms = 1000 * tempo * stream_s / weight
            found[count, 0] = weight
            found[count, 1] = stream_s / weight
            found[count, 2] = math.exp(math.log(2) * pitch_steps / weight / steps_per_octave)
            found[count, 3] = (offset_ms / weight + scaled_ms - int(scaled_ms)) / 1000
            found[count, 4] = hits[first]["offset_ms"] + int(scaled_ms)
            count += 1
    return found[:count]


@kernel
def _commonest_pitch(hits: _Hits, first: int, last: int, settings: SearchSettings) -> int:
    """Return the pitch difference, in steps, with which most hits in `first:last` agree."""
    best = most = 0
    for n in range(first, last, 1 + (last - first) // 16):
        agreeing = 0
        for other in range(first, last):
            apart_steps = abs(hits[other]["pitch_steps"] - hits[n]["pitch_steps"])
            agreeing += apart_steps <= settings.pitch_agreement_steps
        if agreeing > most:
            best, most = hits[n]["pitch_steps"], agreeing
    return best


@kernel
def _heaviest(found: Float64s, wanted: int) -> Float64s:
    """Return the `wanted` best rows and any that tie with the last, by weight and then by time.

    It reorders `found`.
    """
    for place in range(len(found)):
        best = place
        for n in range(place + 1, len(found)):
            if (found[n, 0], found[n, 1]) > (found[best, 0], found[best, 1]):
                best = n
        before = found[place - 1, 0], found[place - 1, 1]
        if place >= wanted and (found[best, 0], found[best, 1]) != before:
            return found[:place]
        for column in range(found.shape[1]):
            found[place, column], found[best, column] = found[best, column], found[place, column]
    return found
