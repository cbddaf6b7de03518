"""Looks up a stream's hashes in the index, and lets the hits vote for candidates."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float32s, Float64s, Int64s, Uint8s, Uint64s, kernel
from monitor.recognition.fingerprint.hashes import triplets
from monitor.recognition.fingerprint.settings import HASHES
from monitor.recognition.index.index import SEGMENT_SPAN_S, Index
from monitor.recognition.index.segment import TICK_BITS, TICK_MASK, TICK_S
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.salience import salience_ranks
from monitor.recognition.matching.search_settings import COLD, SearchSettings

# Columns of the table of hits. An offset is time on the index's timeline less time in the stream.
# It is in whole milliseconds, so that sums do not depend on where a track lies on the timeline.
_OFFSET_MS, _STREAM_S, _PITCH_STEPS, _WEIGHT, _ANCHOR = range(5)
_TICK_MS, _SEGMENT_SPAN_MS = round(1000 * TICK_S), round(1000 * SEGMENT_SPAN_S)
# Offsets are counted modulo this many cells. A collision only lets extra hits through to the sort.
_CELLS = 1 << 16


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


class HashSearch:
    """Looks a stream's newest fingerprints up in the index, and guesses which tracks are on air.

    With a `tempo`, it looks for tracks that play at about that tempo, at their own pitch or with
    the pitch changed alike. The candidates do not depend on the order of the tracks in the index,
    or on how they are divided among its segments.
    """

    def __init__(self, tempo: float = 1.0, from_s: float = 0.0) -> None:
        self.tempo = tempo
        self._searched_until_s = from_s
        self._index: Index | None = None
        self._hits = np.empty((0, 5))

    def skip(self, history: PeakHistory) -> None:
        """Advance past the new peaks without searching them."""
        self._searched_until_s = history.until_s - HASHES.furthest_target_s

    def candidates(
        self, index: Index, history: PeakHistory, is_last: bool, settings: SearchSettings
    ) -> Iterable[Candidate]:
        """Return the candidates that have a vote from the new peaks, by descending weight.

        It returns up to four times `settings.candidates_per_batch`, since candidates that are
        already matches do not use up that budget. A different `index` discards the earlier hits.
        """
        from_s = self._searched_until_s
        if index is not self._index:
            self._index, self._hits = index, self._hits[:0]
        self._searched_until_s = history.until_s - (0 if is_last else settings.wait_s)
        new_hits = self._look_up(index, history, from_s, settings)
        if not new_hits:
            return []
        new = new_hits[0] if len(new_hits) == 1 else np.concatenate(new_hits)
        self._hits = _recent_and_new(self._hits, from_s - settings.memory_s, new)
        is_sparse = len(self._hits) <= settings.single_vote_hits
        least_votes = 1 if is_sparse else settings.least_votes
        reach_ms = 1000 * settings.neighbour_reach * settings.vote_spacing_s
        hits = _kept_if_near(self._hits, from_s, reach_ms, least_votes)
        if not len(hits):
            return ()
        order = hits[:, _OFFSET_MS].argsort(kind="stable")
        hits = _with_neighbours(hits, order, from_s, reach_ms, least_votes)
        found = _vote(
            hits, from_s, least_votes, self.tempo, settings, HASHES.pitch_steps_per_octave
        )
        return (
            islice(_best_first(found, index), 4 * settings.candidates_per_batch)
            if len(found)
            else ()
        )

    def _look_up(
        self, index: Index, history: PeakHistory, from_s: float, settings: SearchSettings
    ) -> list[Float64s]:
        """Return a table of hits, shape (hits, 5), for each segment that has any."""
        first = history.peaks.count_before(from_s)
        peaks = history.peaks[first:]
        if settings.uses_salience and len(peaks):
            peaks = replace(peaks, rank=salience_ranks(history.peaks, first))
        is_anchor = peaks.time_s < self._searched_until_s
        # The wide search is cheap, so it also hashes the peaks that a match explains. That is how
        # other versions of the matched track are found.
        if not settings.allows_change:
            is_anchor &= ~history.is_explained[first:]
        scaled = peaks if self.tempo == 1 else replace(peaks, time_s=peaks.time_s * self.tempo)
        values, anchors = triplets(scaled, is_anchor, settings.rank_limit, settings.fan)
        if settings.most_reads:
            values, anchors = _likeliest_first(values, anchors, peaks.rank)
        reaches = _pitch_reaches(peaks.freq_hz, anchors, settings, HASHES.pitch_steps_per_octave)
        wanted = values
        if self.tempo != 1:
            steps = round(math.log2(self.tempo) * HASHES.pitch_steps_per_octave)
            wanted = np.concatenate([values - steps, values])
            reaches = np.concatenate([reaches, np.full_like(reaches, settings.own_pitch_steps)])
            values, anchors = np.concatenate([values, values]), np.concatenate([anchors, anchors])
        found = [
            segment.matches(wanted, reaches, settings.most_postings, settings.most_reads)
            for segment in index.segments
        ]
        counts = np.zeros(len(values), np.int64)
        for table, _ in found:
            _add_counts(counts, table)
        most = _most_postings(counts, settings.most_postings, settings.hits_per_batch)
        hashes = values, anchors, counts, most
        stream = peaks.time_s, self.tempo, history.first_number + first
        return [
            _hits(table, postings, (number * _SEGMENT_SPAN_MS, _TICK_MS), hashes, stream)
            for number, (table, postings) in enumerate(found)
            if len(table)
        ]


def _likeliest_first(values: Int64s, anchors: Int64s, ranks: Uint8s) -> tuple[Int64s, Int64s]:
    """Sort hashes by how likely a track is to have them: strong anchors with their best targets."""
    later_pairs = np.arange(len(anchors)) - anchors.searchsorted(anchors)
    order = (ranks[anchors] + COLD.ranks_per_later_pair * later_pairs).argsort(kind="stable")
    return values[order], anchors[order]


def _best_first(found: Float64s, index: Index) -> Iterator[Candidate]:
    """Yield the candidates, the heaviest first. Versions tie, and are then in order of track id."""
    order = np.lexsort((found[:, 1], found[:, 0]))[::-1]
    ranked = (Candidate._make(found[row].tolist()) for row in order)
    for _, group in groupby(ranked, key=itemgetter(0, 1)):
        if len(tied := list(group)) > 1:
            tied.sort(key=lambda it: index.sort_key(it.timeline_ms))
        yield from tied


@kernel
def _pitch_reaches(
    freqs_hz: Float32s, anchors: Int64s, settings: SearchSettings, steps_per_octave: float
) -> Int64s:
    """Return each hash's pitch tolerance in steps, which is wider for a low anchor."""
    reaches = np.empty(len(anchors), np.int64)
    steps_at_1_hz = settings.pitch_reach_hz * steps_per_octave / math.log(2)
    for n in range(len(anchors)):
        reaches[n] = max(
            settings.pitch_reach_steps, int(steps_at_1_hz / freqs_hz[anchors[n]] + 0.5)
        )
    return reaches


@kernel
def _add_counts(counts: Int64s, found: Int64s) -> None:
    for n in range(len(found)):
        counts[found[n, 0]] += found[n, 2]


@kernel
def _most_postings(counts: Int64s, limit: int, budget: int) -> int:
    """Return how many postings a hash may have, so that the rarest hashes spend the budget of hits.

    `counts` has each hash's postings. The limit rises in steps, so the hits may exceed the budget.
    """
    most = total = 0
    while total < budget and most < limit:
        higher = min(most + 1 + most // 4, limit)
        for n in range(len(counts)):
            total += counts[n] * (most < counts[n] <= higher)
        most = higher
    return most


@kernel
def _hits(
    found: Int64s,
    postings: Uint64s,
    timeline: tuple[int, int],
    hashes: tuple[Int64s, Int64s, Int64s, int],
    stream: tuple[Float64s, float, int],
) -> Float64s:
    """Return a table of hits, shape (hits, 5), from what `Segment.matches` found.

    `hashes` has their values, their anchors, their postings in all segments, and the most allowed.
    """
    (segment_start_ms, tick_ms), (times_s, tempo, first_number) = timeline, stream
    values, anchors, counts, most = hashes
    total = 0
    for n in range(len(found)):
        total += found[n, 2] * (counts[found[n, 0]] <= most)
    hits, row = np.empty((total, 5)), 0
    for n in range(len(found)):
        position, first, count = found[n, 0], found[n, 1], found[n, 2]
        if counts[position] > most:
            continue
        anchor = anchors[position]
        weight = max(1 - 0.15 * math.log(counts[position]), 0.2)  # a rare hash weighs more
        for at in range(first, first + count):
            posting = np.int64(postings[at])
            timeline_ms = segment_start_ms + (posting & TICK_MASK) * tick_ms
            hits[row, _OFFSET_MS] = timeline_ms - int(1000 * times_s[anchor] * tempo + 0.5)
            hits[row, _STREAM_S] = times_s[anchor]
            hits[row, _PITCH_STEPS] = (values[position] & TICK_MASK) - (
                posting >> TICK_BITS & TICK_MASK
            )
            hits[row, _WEIGHT], hits[row, _ANCHOR] = weight, first_number + anchor
            row += 1
    return hits


@kernel
def _recent_and_new(hits: Float64s, after_s: float, new: Float64s) -> Float64s:
    """Return the hits from after a stream time, followed by the new ones."""
    first = 0
    while first < len(hits) and hits[first, _STREAM_S] <= after_s:
        first += 1
    joined, count = np.empty((len(hits) - first + len(new), 5)), np.uint64(0)
    for n in range(first, len(hits)):
        for column in range(5):
            joined[count, column] = hits[np.uint64(n), column]
        count += np.uint64(hits[np.uint64(n), _STREAM_S] > after_s)
    source, target = new.ravel(), joined[count:].ravel()
    for n in range(len(source)):
        target[n] = source[n]
    return joined[: np.int64(count) + len(new)]


@kernel
def _rows(hits: Float64s, positions: Int64s) -> Float64s:
    rows = np.empty((len(positions), 5))
    for n in range(len(positions)):
        for column in range(5):
            rows[n, column] = hits[positions[n], column]
    return rows


@kernel
def _kept_if_near(hits: Float64s, new_from_s: float, reach_ms: float, least: int) -> Float64s:
    """Return every hit that `_with_neighbours` would keep, all its neighbours, and few others.

    This needs no order, and so shortens the sort.
    """
    counts, is_new = np.zeros(_CELLS, np.uint8), np.zeros(_CELLS, np.uint8)
    cells = np.empty(len(hits), np.int64)
    for n in range(len(hits)):
        cell = cells[n] = int(np.floor(hits[n, _OFFSET_MS] * (0.5 / reach_ms))) & _CELLS - 1
        counts[cell] += counts[cell] < 64
        is_new[cell] |= hits[n, _STREAM_S] >= new_from_s
    kept, count = np.empty(len(hits), np.int64), 0
    for n in range(len(hits)):
        cell, before, after = cells[n], cells[n] - 1 & _CELLS - 1, cells[n] + 1 & _CELLS - 1
        has_new = is_new[before] | is_new[cell] | is_new[after]
        kept[count] = n
        count += has_new * (counts[before] + counts[cell] + counts[after]) >= least
    return _rows(hits, kept[:count])


@kernel
def _with_neighbours(
    unsorted: Float64s, order: Int64s, new_from_s: float, reach_ms: float, least: int
) -> Float64s:
    """Return the hits that have `least` hits, one of them new, within `reach_ms` of their offset.

    `order` sorts them by offset, and the result is in that order. A hit is its own neighbour.
    """
    hits, kept = _rows(unsorted, order), np.empty(len(order), np.int64)
    low = high = new = count = 0
    for n in range(len(hits)):
        while high < len(hits) and hits[high, _OFFSET_MS] < hits[n, _OFFSET_MS] + reach_ms:
            new, high = new + (hits[high, _STREAM_S] >= new_from_s), high + 1
        while hits[low, _OFFSET_MS] <= hits[n, _OFFSET_MS] - reach_ms:
            new, low = new - (hits[low, _STREAM_S] >= new_from_s), low + 1
        kept[count] = n
        count += new > 0 and high - low >= least
    return _rows(hits, kept[:count])


@kernel
def _vote(
    hits: Float64s,
    new_from_s: float,
    least_votes: int,
    tempo: float,
    settings: SearchSettings,
    steps_per_octave: float,
) -> Float64s:
    """Return a row of `Candidate` fields for each cluster of offsets with enough votes.

    `hits` must be sorted by offset. Each distinct anchor is one vote, and a cluster needs a hit at
    or after `new_from_s`. The shape is (candidates, 5).
    """
    found, spacing_ms = np.empty((len(hits) // least_votes, 5)), 1000 * settings.vote_spacing_s
    # The cluster in which each anchor last voted, by its number modulo the size of this table.
    # Anchors that far apart are never in memory together.
    voted_in = np.zeros(1 << 13, np.int32)
    count = last = 0
    while last < len(hits):
        first, last = last, last + 1
        while last < len(hits) and hits[last, 0] - hits[last - 1, 0] <= spacing_ms:
            last += 1
        if last - first < least_votes:
            continue
        steps = _commonest_pitch(hits, first, last, settings) if settings.allows_change else 0.0
        votes, is_new = 0, False
        weight = offset_ms = stream_s = pitch_steps = 0.0
        for n in range(first, last):
            if (
                settings.allows_change
                and abs(hits[n, _PITCH_STEPS] - steps) > settings.pitch_agreement_steps
            ):
                continue
            anchor = int(hits[n, _ANCHOR]) & len(voted_in) - 1
            is_first = voted_in[anchor] != last
            voted_in[anchor] = last
            share = hits[n, _WEIGHT] * (1.0 if is_first else settings.repeated_anchor_weight)
            votes += is_first
            is_new |= hits[n, _STREAM_S] >= new_from_s
            weight += share
            offset_ms += share * (hits[n, _OFFSET_MS] - hits[first, _OFFSET_MS])
            stream_s += share * hits[n, _STREAM_S]
            pitch_steps += share * hits[n, _PITCH_STEPS]
        if is_new and votes >= least_votes:
            scaled_ms = 1000 * tempo * stream_s / weight
            found[count, 0] = weight
            found[count, 1] = stream_s / weight
            found[count, 2] = math.exp(math.log(2) * pitch_steps / weight / steps_per_octave)
            found[count, 3] = (offset_ms / weight + scaled_ms - int(scaled_ms)) / 1000
            found[count, 4] = hits[first, _OFFSET_MS] + int(scaled_ms)
            count += 1
    return found[:count]


@kernel
def _commonest_pitch(hits: Float64s, first: int, last: int, settings: SearchSettings) -> float:
    """Return the pitch difference, in steps, with which most hits in `first:last` agree."""
    best, most = 0.0, 0
    for n in range(first, last, 1 + (last - first) // 16):
        agreeing = 0
        for other in range(first, last):
            apart_steps = abs(hits[other, _PITCH_STEPS] - hits[n, _PITCH_STEPS])
            agreeing += apart_steps <= settings.pitch_agreement_steps
        if agreeing > most:
            best, most = hits[n, _PITCH_STEPS], agreeing
    return best
