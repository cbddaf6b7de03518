"""The packing of postings, and the search among them."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.recognition.index.postings import PLAIN, Packing, matches_within, pack, unpack
from tests.support import sound

PACKINGS = [Packing(12, 31), Packing(12, 32), Packing(13, 1), Packing(28, 32), PLAIN]
BUCKET_SIZES = [0, 1, 2, 0, 0, 3, 700, 5, 64, 65, 0, 3000, 1]


def bucketed(packing):
    """Each bucket's keys and ticks, with the highest and lowest ticks among them, and the words."""
    random, tick_limit = np.random.default_rng(1), 1 << packing.tick_bits
    buckets = [
        (
            np.sort(random.integers(0, 2000, size)),
            random.integers(-tick_limit // 4, tick_limit * 5 // 4, size).clip(0, tick_limit - 1),
        )
        for size in BUCKET_SIZES
    ]
    plain = [(keys << 32 | ticks).view(np.uint64) for keys, ticks in buckets]
    parts = [(it, np.array([len(it)])) for it in plain]
    return buckets, np.concatenate(plain if packing is PLAIN else list(pack(parts, packing)))


@pytest.mark.parametrize("packing", PACKINGS)
def test_postings_are_unpacked_as_they_were_and_no_bit_is_wasted(packing):
    buckets, words = bucketed(packing)
    bounds = np.cumsum([0, *BUCKET_SIZES]).astype(np.uint32)
    for first, last in (0, len(buckets)), (3, 5), (6, 10):
        expected = [
            (int(key) + 4096 * number) << 32 | int(tick)
            for number in range(first, last)
            for key, tick in zip(*buckets[number], strict=True)
        ]
        found = unpack(words, packing, bounds[first : last + 1], 4096 * first, 4096)
        assert found.tolist() == expected
    assert 0 <= 64 * len(words) - sum(BUCKET_SIZES) * packing.posting_bits <= 64


@pytest.mark.parametrize("most", [1, 64])
@pytest.mark.parametrize("packing", PACKINGS)
def test_a_look_up_finds_the_postings_that_a_pass_over_the_bucket_does(packing, most):
    (buckets, words), random = bucketed(packing), np.random.default_rng(2)
    hashes, reaches = random.integers(0, 2100, 600), random.integers(0, 40, 600)
    numbers = random.integers(0, len(buckets), 600)
    near = [
        [
            [n, hashes[n] - key, tick]
            for key, tick in zip(*buckets[number], strict=True)
            if abs(key - hashes[n]) <= reaches[n]
        ]
        for n, number in enumerate(numbers)
    ]
    first_bits = np.cumsum([0, *BUCKET_SIZES]) * packing.posting_bits
    spans = np.stack([np.arange(600), first_bits[numbers], np.array(BUCKET_SIZES)[numbers]])
    found = matches_within(words, packing, spans, hashes, reaches, most)
    counts = np.array([min(len(it), most + 1) for it in near])
    assert found.table[:, :2].tolist() == [[n, count] for n, count in enumerate(counts) if count]
    assert most + 1 in counts
    expected = [hit for some in near if len(some) <= most for hit in some]
    assert found.hits(hashes, counts, most).tolist() == expected != []


def test_a_damaged_table_of_buckets_leads_nowhere_outside_the_postings():
    (intact,), random = sound.index_of({"alpha": sound.ALPHA}).segments, np.random.default_rng(3)
    buckets = random.integers(0, 3 * intact.posting_count, len(intact.buckets), np.uint32)
    buckets[0], buckets[-1] = 0, (1 << 32) - 1
    buckets.flags.writeable = False
    segment, hashes = replace(intact, buckets=buckets), random.integers(0, 1 << 36, 5000)
    _, first_bits, sizes = segment.bucket_spans(hashes, np.arange(len(hashes)))
    bit_count, posting_bits = 64 * len(segment.postings), segment.packing.posting_bits
    assert 0 == sizes.min() < sizes.max()
    assert (first_bits + sizes * posting_bits).max() <= bit_count
    assert len(segment.plain_postings(0, len(buckets) - 1)) == bit_count // posting_bits
