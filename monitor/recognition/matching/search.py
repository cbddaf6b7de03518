"""Looks up a stream's hashes in the index, and ranks the candidates that their hits vote for."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter

import numpy as np

from monitor.base.arrays import Float32s, Int64s, Uint8s, kernel
from monitor.recognition.fingerprint.hashes import triplets
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.settings import HASHES
from monitor.recognition.index.index import Index
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.hits import Candidate, RecentHits
from monitor.recognition.matching.salience import salience_ranks
from monitor.recognition.matching.search_settings import COLD, SearchSettings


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
        self._hits = RecentHits(tempo)

    def skip(self, index: Index, history: PeakHistory) -> None:
        """Advance past the new peaks without searching them."""
        self._use(index)  # so that an old index's files are not kept open
        self._searched_until_s = history.until_s - HASHES.furthest_target_s

    def candidates(
        self, index: Index, history: PeakHistory, is_last: bool, settings: SearchSettings
    ) -> Iterable[Candidate]:
        """Return the candidates that have a vote from the new peaks, by descending weight.

        It returns up to four times `settings.candidates_per_batch`, since candidates that are
        already matches do not use up that budget. A different `index` discards the earlier hits.
        """
        from_s = self._searched_until_s
        self._use(index)
        self._searched_until_s = history.until_s - (0 if is_last else settings.wait_s)
        first = history.peaks.count_before(from_s)
        values, anchors = self._hashes(history, first, settings)
        wanted, reaches = values, _pitch_reaches_of(history.peaks.freq_hz, anchors, settings)
        if self.tempo != 1:
            steps = round(math.log2(self.tempo) * HASHES.pitch_steps_per_octave)
            wanted = np.concatenate([values - steps, values])
            reaches = np.concatenate([reaches, np.full(len(reaches), settings.own_pitch_steps)])
            values, anchors = np.concatenate([values, values]), np.concatenate([anchors, anchors])
        found = [
            segment.matches(wanted, reaches, settings.most_postings, settings.most_reads)
            for segment in index.segments
        ]
        self._hits.keep_after(history, from_s - settings.memory_s)
        self._hits.add(history, values, anchors, found, settings)
        most = 4 * settings.candidates_per_batch
        rows = self._hits.candidates(history, first, settings, most)
        return islice(_with_ties_in_order(rows, index), most)

    def _use(self, index: Index) -> None:
        if index is not self._index:
            self._index = index
            self._hits.clear()

    def _hashes(
        self, history: PeakHistory, first: int, settings: SearchSettings
    ) -> tuple[Int64s, Int64s]:
        """Return the hashes of the peaks from position `first` on, and their anchors' positions."""
        stream = history.peaks
        times_s = stream.time_s[first:]
        is_salient = settings.uses_salience and len(times_s)
        peaks = Peaks(
            times_s if self.tempo == 1 else times_s * self.tempo,
            stream.freq_hz[first:],
            salience_ranks(stream, first) if is_salient else stream.rank[first:],
            stream.prominence_db[first:],
        )
        is_anchor = times_s < self._searched_until_s
        # The wide search is cheap, so it also hashes the peaks that a match explains. That is how
        # other versions of the matched track are found.
        if not settings.allows_change:
            is_anchor &= ~history.is_explained[first:]
        values, anchors = triplets(peaks, is_anchor, settings.rank_limit, settings.fan)
        if settings.most_reads:
            values, anchors = _likeliest_first(values, anchors, peaks.rank)
        anchors += first
        return values, anchors


def _likeliest_first(values: Int64s, anchors: Int64s, ranks: Uint8s) -> tuple[Int64s, Int64s]:
    """Sort hashes by how likely a track is to have them: strong anchors with their best targets."""
    later_pairs = np.arange(len(anchors)) - anchors.searchsorted(anchors)
    order = (ranks[anchors] + COLD.ranks_per_later_pair * later_pairs).argsort(kind="stable")
    return values[order], anchors[order]


def _with_ties_in_order(rows: list[list[float]], index: Index) -> Iterator[Candidate]:
    """Yield the rows as candidates. Versions tie, and are then in order of track id."""
    for _, group in groupby(map(Candidate._make, rows), key=itemgetter(0, 1)):
        if len(tied := list(group)) > 1:
            tied.sort(key=lambda it: index.sort_key(it.timeline_ms))
        yield from tied


def _pitch_reaches_of(freqs_hz: Float32s, anchors: Int64s, settings: SearchSettings) -> Int64s:
    """Return each hash's pitch tolerance in steps, which is wider for a low anchor."""
    steps_at_1_hz = settings.pitch_reach_hz * HASHES.pitch_steps_per_octave / math.log(2)
    return _pitch_reaches(freqs_hz, anchors, settings.pitch_reach_steps, steps_at_1_hz)


@kernel
def _pitch_reaches(
    freqs_hz: Float32s, anchors: Int64s, least_steps: int, steps_at_1_hz: float
) -> Int64s:
    reaches = np.empty(len(anchors), np.int64)
    for n in range(len(anchors)):
        reaches[n] = max(least_steps, int(steps_at_1_hz / freqs_hz[anchors[n]] + 0.5))
    return reaches
