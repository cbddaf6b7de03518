"""The votes of a stream's recent hits."""

import weakref

import numpy as np
import pytest

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import Batch
from monitor.recognition.index.index import Index
from monitor.recognition.index.postings import PLAIN, matches_within
from monitor.recognition.index.segment import TICK_S
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.hits import Candidate, RecentHits
from monitor.recognition.matching.matcher import Matcher
from monitor.recognition.matching.search_settings import DEEP_SEARCH

SETTINGS = DEEP_SEARCH["normal"]._replace(single_vote_hits=0)
PEAKS_PER_BATCH, BATCH_S = 1000, 100 * TICK_S


class Stream:
    def __init__(self):
        self.history, self.hits = PeakHistory(12.0), RecentHits(1.0)

    def hear(self, *offsets_ticks, wanted=9):
        """Add a batch with a hit at each offset. Return the candidates' offsets and weights."""
        history, from_s, count = self.history, self.history.until_s, len(offsets_ticks)
        times_s = from_s + np.arange(PEAKS_PER_BATCH) // 10 * TICK_S
        zeros = np.zeros(PEAKS_PER_BATCH, np.uint8)
        history.add(Batch(Peaks(times_s, zeros.astype(np.float32), zeros, zeros), from_s + BATCH_S))
        first, positions = len(history.peaks) - PEAKS_PER_BATCH, np.arange(count)
        ticks = np.rint(times_s[:count] / TICK_S + offsets_ticks).astype(np.uint64)
        spans, hashes = np.stack([positions, 64 * positions, np.ones(count, int)]), 0 * positions
        found = matches_within(ticks, PLAIN, spans, hashes, hashes, 1)
        self.hits.keep_after(history, from_s - SETTINGS.memory_s)
        self.hits.add(history, hashes, first + positions, [found], SETTINGS)
        candidates = map(Candidate._make, self.hits.candidates(history, first, SETTINGS, wanted))
        return [
            (round((it.timeline_ms / 1000 + it.further_s - it.stream_s) / TICK_S), it.weight)
            for it in candidates
        ]


def test_hits_vote_for_ten_seconds_although_the_history_drops_its_old_peaks():
    stream = Stream()
    heard = [stream.hear(500, 9000 + 50 * n) for n in range(30)]
    assert stream.history.first_number > 0
    assert heard == [[], *([(500, min(votes, 7))] for votes in range(2, 31))]


def test_a_candidate_needs_a_new_hit():
    stream = Stream()
    assert [stream.hear(500, 500), stream.hear(900), stream.hear(500)] == [
        [(500, 2)],
        [],
        [(500, 3)],
    ]


@pytest.mark.parametrize("cells", [1, 1 << 16])
def test_neighbouring_offsets_vote_together_across_the_edge_of_a_cell(cells):
    edge_ticks = 10 * cells
    assert Stream().hear(edge_ticks - 1, edge_ticks + 1) == [(edge_ticks, 2)]


def test_the_heaviest_candidates_come_first_and_a_tie_is_not_cut():
    offsets = [*[100] * 2, *[200] * 3, *[300] * 3, *[400] * 2]
    assert [weight for _, weight in Stream().hear(*offsets)] == [3, 3, 2, 2]
    assert sorted(Stream().hear(*offsets, wanted=1)) == [(200, 3), (300, 3)]


def test_a_search_that_is_shed_lets_go_of_a_replaced_index():
    matcher, index = Matcher("normal"), Index()
    matcher.feed(index, Batch(Peaks.empty(), 2.0), False)
    replaced, index, matcher.uses_deep_search = weakref.ref(index), Index(), False
    matcher.feed(index, Batch(Peaks.empty(), 4.0), False)
    assert replaced() is None
