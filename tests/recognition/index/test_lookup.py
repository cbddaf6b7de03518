"""The kernels that make and look up hashes."""

import numpy as np
import pytest

from monitor.recognition.fingerprint.hashes import triplets
from monitor.recognition.index.postings import matches_within
from tests.support import sound
from tests.support.sound import ALPHA, LONG, changed, join, peaks_of, speech

(SEGMENT,) = sound.index_of({"alpha": ALPHA, "long": LONG}).segments
PEAKS = peaks_of(join(changed(LONG, 1.01, 1.01), ALPHA, speech(1, 20)))


@pytest.mark.parametrize("reach_steps", [1, 7, 16, 17, 40])
def test_the_bit_filter_loses_no_match(reach_steps):
    hashes = triplets(PEAKS, np.ones(len(PEAKS), bool), 50, 9).values
    reaches = np.full(len(hashes), reach_steps)
    filtered = SEGMENT.matches(hashes, reaches, 64)
    spans = SEGMENT.bucket_spans(hashes, np.arange(len(hashes)))
    unfiltered = matches_within(SEGMENT.postings, SEGMENT.packing, spans, hashes, reaches, 64)
    assert len(SEGMENT.filter_bits) > 0
    assert filtered.table.tolist() == unfiltered.table.tolist() != []


def test_a_wider_fan_makes_all_the_hashes_of_a_narrower_one():
    narrow, wide = (
        set(zip(*triplets(PEAKS, np.ones(len(PEAKS), bool), 50, fan), strict=True))
        for fan in (3, 9)
    )
    assert set() < narrow < wide
