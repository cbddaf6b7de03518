"""The packing of postings, and the search among them."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.recognition.index import postings
from monitor.recognition.index.postings import (
    PLAIN,
    Packing,
    matches_within,
    pack,
    slots_for,
    unpack,
)
from tests.support import sound

PACKINGS = [Packing(12, 31), Packing(12, 32), Packing(13, 1), Packing(28, 32), PLAIN]
BUCKET_SIZES = [0, 1, 2, 0, 0, 3, 700, 7, 8, 63, 64, 65, 0, 3000, 40_000, 1]


def bucketed(packing):
    """Each bucket's keys and ticks, extreme ones among them; the words; the buckets' bounds."""
    random, tick_limit = np.random.default_rng(1), 1 << packing.tick_bits
    buckets = [
        (
            np.sort(random.normal(2000, 800, size).astype(int).clip(0, 4095)),
            random.integers(-tick_limit // 4, tick_limit * 5 // 4, size).clip(0, tick_limit - 1),
        )
        for size in BUCKET_SIZES
    ]
    plain = [(keys << 32 | ticks).view(np.uint64) for keys, ticks in buckets]
    slots = sizes = np.array(BUCKET_SIZES)
    if packing is not PLAIN:
        slots = slots_for(sizes, packing)
        plain = list(pack(zip(plain, sizes[:, None], slots[:, None], strict=True), packing))
    return buckets, np.concatenate(plain), np.cumsum([0, *slots]).astype(np.uint32)


@pytest.mark.parametrize("packing", PACKINGS)
def test_postings_are_unpacked_as_they_were(packing):
    buckets, words, bounds = bucketed(packing)
    for first, last in (0, len(buckets)), (3, 5), (6, 10):
        expected = [
            (int(key) + 4096 * number) << 32 | int(tick)
            for number in range(first, last)
            for key, tick in zip(*buckets[number], strict=True)
        ]
        found = unpack(words, packing, bounds[first : last + 1], 4096 * first, 4096)
        assert found.tolist() == expected


def test_no_bucket_takes_more_slots_than_it_has_postings_and_a_large_one_takes_fewer():
    sizes = np.arange(70_000)
    slots = slots_for(sizes, Packing(12, 31))
    assert (slots <= sizes).all()
    assert slots[3000] < 0.85 * 3000


@pytest.mark.parametrize("most", [1, 64])
@pytest.mark.parametrize("packing", PACKINGS)
def test_a_look_up_finds_the_postings_that_a_pass_over_the_bucket_does(packing, most):
    (buckets, words, bounds), random = bucketed(packing), np.random.default_rng(2)
    hashes, reaches = random.integers(-50, 4150, 900).clip(0, 4095), random.integers(0, 41, 900)
    numbers, near = random.integers(0, len(buckets), 900), []
    for n, (keys, ticks) in enumerate(buckets[number] for number in numbers):
        places = np.flatnonzero(abs(keys - hashes[n]) <= reaches[n])
        near.append([[n, hashes[n] - keys[at], ticks[at]] for at in places])
    first_bits = bounds[numbers].astype(int) * packing.slot_bits
    spans = np.stack([np.arange(900), first_bits, np.diff(bounds)[numbers]])
    found = matches_within(words, packing, spans, hashes, reaches, most)
    counts = np.array([min(len(it), most + 1) for it in near])
    assert found.table[:, :2].tolist() == [[n, count] for n, count in enumerate(counts) if count]
    assert most + 1 in counts
    expected = [hit for some in near if len(some) <= most for hit in some]
    assert found.hits(hashes, counts, most).tolist() == expected != []


def test_a_damaged_table_of_buckets_leads_nowhere_outside_the_postings():
    (intact,), random = sound.index_of({"alpha": sound.ALPHA}).segments, np.random.default_rng(3)
    buckets = random.integers(0, 3 * intact.slot_count, len(intact.buckets), np.uint32)
    buckets[0], buckets[-1] = 0, (1 << 32) - 1
    buckets.flags.writeable = False
    segment, hashes = replace(intact, buckets=buckets), random.integers(0, 1 << 36, 5000)
    _, first_bits, sizes = segment.bucket_spans(hashes, np.arange(len(hashes)))
    bit_count, slot_bits = 64 * len(segment.postings), segment.packing.slot_bits
    assert 0 == sizes.min() < sizes.max()
    assert (first_bits + sizes * slot_bits).max() <= bit_count


def test_damaged_postings_lead_nowhere_outside_their_buckets():
    packing, random = Packing(12, 31), np.random.default_rng(4)
    _, intact, bounds = bucketed(packing)
    numbers, hashes = random.integers(0, len(BUCKET_SIZES), 900), random.integers(0, 4096, 900)
    slots, found_count = np.diff(bounds).astype(int)[numbers], 0
    spans = np.stack([np.arange(900), bounds[numbers].astype(int) * packing.slot_bits, slots])
    for _ in range(20):
        words = random.integers(0, 1 << 64, len(intact), np.uint64)
        found = matches_within(words, packing, spans, hashes, np.full(900, 40), 64)
        ends = found.table[:, postings._FIRST] + found.table[:, 1]
        assert (ends * packing.tick_bits <= slots[found.table[:, 0]] * packing.slot_bits).all()
        assert len(found.hits(hashes, 0 * hashes, 0)) == found.table[:, 1].sum()
        assert len(unpack(words, packing, bounds, 0, 4096)) < 2 * bounds[-1]
        found_count += len(found.table)
    assert found_count > 0
