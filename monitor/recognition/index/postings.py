"""The packing of postings into bits, and the search for hashes among packed postings.

A *posting* is a hash and the tick of its anchor. The hash's leading bits choose a *bucket*, so only
the others, its *key*, are stored. A packed bucket has all its keys in ascending order, and then all
their ticks. So a search reads few pages of memory: of the ticks, only those that will vote.

A large bucket is divided in the same way again: a key's leading bits choose a *group*, and are not
stored. Such a bucket begins with a table: its number of postings, and then where each later group
starts. Buckets lie on a grid of *slots*, each the size of a posting with its whole key.

A *plain* posting is one word, with the hash's low 32 bits as its key, above the tick. Postings are
sorted and merged in that form, and an index of format 1 stores them so.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Int64s, Uint32s, Uint64s, inner_kernel, kernel, prefetch

TICK_BITS = 32
TICK_MASK = (1 << TICK_BITS) - 1
WORD_BITS = 64

# A bucket has a group for about every 2 ** this many postings. It is part of the index's format.
_GROUP_SIZE_BITS = 3
# Few enough that the processor still has their pages' addresses at each search's next step.
_SEARCHES_TOGETHER = 128

# Columns of a table of binary searches: the range of postings that is left, the key that is sought,
# and the bucket's `keys_at` and `key_width`.
_START, _SIZE, _KEY, _KEYS_AT, _KEY_WIDTH = range(5)
# Columns of `Found.table` from the third on: the first posting's position in its bucket, the lowest
# key that was sought, and the bucket's offset in bits and its slots.
_FIRST, _LOWEST, _BUCKET_AT, _SLOTS = range(2, 6)


class Packing(NamedTuple):
    """How a segment's postings lie in its 64-bit words, counting from each word's lowest bit."""

    key_bits: int
    tick_bits: int
    is_plain: bool = False

    @property
    def slot_bits(self) -> int:
        return self.key_bits + self.tick_bits


PLAIN = Packing(WORD_BITS - TICK_BITS, TICK_BITS, is_plain=True)


class _Bucket(NamedTuple):
    """Where one bucket's table, keys and ticks lie. Offsets, widths and steps are in bits."""

    size: int
    """Its number of postings."""
    group_count: int
    table_at: int
    table_width: int
    keys_at: int
    key_width: int
    key_step: int
    ticks_at: int
    tick_step: int


class Found(NamedTuple):
    """The postings of one segment that some fingerprints were found in."""

    table: Int64s
    """A row for each hash: its position, its number of postings, and then where those lie."""
    words: Uint64s
    packing: Packing

    def hits(self, hashes: Int64s, counts: Int64s, most: int) -> Int64s:
        """Read the postings of the hashes whose entry in `counts` is at most `most`.

        The shape is (hits, 3): the hash's position, the hash less the posting's, and the tick.
        """
        return _hits(self.table, self.words, self.packing, hashes, counts, most)


def matches_within(
    words: Uint64s, packing: Packing, spans: Int64s, hashes: Int64s, reaches: Int64s, most: int
) -> Found:
    """Look up hashes, give or take their `reaches`, in the buckets of `Segment.bucket_spans`.

    Hashes with no postings are left out. Counting stops at `most + 1`.
    """
    return Found(_matches(words, packing, spans, hashes, reaches, most), words, packing)


def slots_for(sizes: Int64s, packing: Packing) -> Int64s:
    """Return the slots that buckets with these numbers of postings take."""
    return _slots_for(sizes, packing)


def pack(parts: Iterable[tuple[Uint64s, Int64s, Int64s]], packing: Packing) -> Iterator[Uint64s]:
    """Yield a segment's words. A part has sorted plain postings, and buckets' sizes and slots."""
    last_word, used_bits = np.zeros(1, np.uint64), 0
    for postings, sizes, slots in parts:
        whole, left_bits = divmod(used_bits + int(slots.sum()) * packing.slot_bits, WORD_BITS)
        words = np.zeros(whole + 1, np.uint64)
        words[:1] = last_word
        _pack(words, packing, used_bits, postings.view(np.int64), sizes, slots)
        last_word, used_bits = words[whole:], left_bits
        yield words[:whole]
    yield last_word


def unpack(
    words: Uint64s, packing: Packing, bounds: Uint32s, first_hash: int, hashes_per_bucket: int
) -> Uint64s:
    """Return as plain postings the buckets that lie between consecutive `bounds`, in slots."""
    return _unpack(words, packing, bounds, first_hash, hashes_per_bucket).view(np.uint64)


@kernel
def _slots_for(sizes: Int64s, packing: Packing) -> Int64s:
    slots = np.empty_like(sizes)
    for n, size in enumerate(sizes):
        needed_bits = _end_of(_layout(packing, 0, size, size))
        slots[n] = -(-needed_bits // (packing.key_bits + packing.tick_bits))
        # A reader knows only the slots, and their bit length must give it the same layout.
        slots[n] = max(slots[n], 1 << _bit_length(size) >> 1)
    return slots


@inner_kernel
def _pack(
    words: Uint64s, packing: Packing, at: int, postings: Int64s, sizes: Int64s, slots: Int64s
) -> None:
    first, key_mask = 0, (1 << packing.key_bits) - 1
    for number, size in enumerate(sizes):
        bucket, own = _layout(packing, at, slots[number], size), postings[first : first + size]
        for n, posting in enumerate(own):
            key_at = bucket.keys_at + n * bucket.key_step
            _write(words, key_at, bucket.key_width, posting >> TICK_BITS)
            _write(words, bucket.ticks_at + n * bucket.tick_step, packing.tick_bits, posting)
        if bucket.group_count > 1:
            _write(words, at, bucket.table_width, size)
        below = 0
        for group in range(1, bucket.group_count):
            while below < size and own[below] >> TICK_BITS & key_mask < group << bucket.key_width:
                below += 1
            _write(words, at + group * bucket.table_width, bucket.table_width, below)
        first, at = first + size, at + slots[number] * (packing.key_bits + packing.tick_bits)


@kernel
def _unpack(
    words: Uint64s, packing: Packing, bounds: Uint32s, first_hash: int, hashes_per_bucket: int
) -> Int64s:
    slot_bits = packing.key_bits + packing.tick_bits
    # The limits keep a damaged table from leading outside the file.
    last = min(int(np.int64(bounds[-1])), len(words) * WORD_BITS // slot_bits)
    start = min(int(np.int64(bounds[0])), last)
    # A stored size has the bit length of the slots, so even a damaged one is under twice them.
    postings, count = np.empty(2 * (last - start), np.int64), 0
    for number in range(len(bounds) - 1):
        slots = min(max(int(np.int64(bounds[number + 1])), start), last) - start
        bucket, group = _bucket_at(words, packing, start * slot_bits, slots), 0
        for n in range(bucket.size):
            group, key, tick = _posting(words, packing, bucket, group, n)
            value = first_hash + number * hashes_per_bucket | key
            postings[count + n] = value << TICK_BITS | tick
        start, count = start + slots, count + bucket.size
    return postings[:count]


@kernel
def _matches(
    words: Uint64s, packing: Packing, spans: Int64s, hashes: Int64s, reaches: Int64s, most: int
) -> Int64s:
    found, count = np.empty((spans.shape[1], 6), np.int64), 0
    searches, active = (
        np.empty((_SEARCHES_TOGETHER, 5), np.int64),
        np.empty(_SEARCHES_TOGETHER, np.uint64),
    )
    lows, key_mask = np.empty(_SEARCHES_TOGETHER, np.int64), (1 << packing.key_bits) - 1
    for first in range(0, spans.shape[1], _SEARCHES_TOGETHER):
        last = first + _SEARCHES_TOGETHER
        queried, at, slots = spans[0, first:last], spans[1, first:last], spans[2, first:last]
        for n in range(len(queried)):
            bucket = _layout(packing, at[n], slots[n], 0)
            group = (hashes[queried[n]] & key_mask) >> bucket.key_width
            prefetch(words, at[n] >> 6)
            prefetch(words, at[n] + group * bucket.table_width >> 6)
        for n in range(len(queried)):
            bucket = _bucket_at(words, packing, at[n], slots[n])
            lowest = max((hashes[queried[n]] & key_mask) - reaches[queried[n]], 0)
            start, end = _group_range(words, bucket, lowest >> bucket.key_width)
            _set_search(searches, n, bucket, start, end, lowest & (1 << bucket.key_width) - 1)
        _advance_to_keys(words, packing, searches, len(queried), active)
        for n in range(len(queried)):
            bucket, lows[n] = _bucket_at(words, packing, at[n], slots[n]), searches[n, _START]
            highest = min((hashes[queried[n]] & key_mask) + reaches[queried[n]], key_mask)
            start, end = _group_range(words, bucket, highest >> bucket.key_width)
            start, end = min(max(start, lows[n]), lows[n] + most + 1), min(end, lows[n] + most + 1)
            above = (highest & (1 << bucket.key_width) - 1) + 1
            if start < end:  # many hashes have no posting, which their first one shows
                key = _read(words, bucket.keys_at + start * bucket.key_step, bucket.key_width)
                end = start + (end - start) * (key < above)
            _set_search(searches, n, bucket, start, end, above)
        _advance_to_keys(words, packing, searches, len(queried), active)
        for n in range(len(queried)):
            row, size = found[count], searches[n, _START] - lows[n]
            row[0], row[1], row[_FIRST] = queried[n], size, lows[n]
            row[_LOWEST] = max((hashes[queried[n]] & key_mask) - reaches[queried[n]], 0)
            row[_BUCKET_AT], row[_SLOTS] = at[n], slots[n]
            count += size > 0
    return found[:count]


@inner_kernel
def _set_search(searches: Int64s, n: int, bucket: _Bucket, start: int, end: int, key: int) -> None:
    searches[n, _START], searches[n, _SIZE], searches[n, _KEY] = start, max(end - start, 0), key
    searches[n, _KEYS_AT], searches[n, _KEY_WIDTH] = bucket.keys_at, bucket.key_width


@inner_kernel
def _advance_to_keys(
    words: Uint64s, packing: Packing, searches: Int64s, total: int, active: Uint64s
) -> None:
    """Move the start of the first `total` searches past the keys that are below the one sought.

    It overwrites their sizes, and `active`.
    """
    # Many reads miss the CPU cache. So all the binary searches advance together, a step at a time
    # and without a branch, and each fetches its next key while the others take theirs.
    count, gap_bits = 0, packing.is_plain * packing.tick_bits
    for n in range(total):
        middle = searches[n, _START] + (searches[n, _SIZE] >> 1)
        prefetch(words, searches[n, _KEYS_AT] + middle * (searches[n, _KEY_WIDTH] + gap_bits) >> 6)
        active[count] = n
        count += searches[n, _SIZE] > 0
    while count:
        searching, count = count, 0
        for place in range(searching):
            own = active[place]
            start, size, key = searches[own, _START], searches[own, _SIZE], searches[own, _KEY]
            keys_at, width = searches[own, _KEYS_AT], searches[own, _KEY_WIDTH]
            half, step = size >> 1, width + gap_bits
            is_below = _read(words, keys_at + (start + half) * step, width) < key
            start, size = start + is_below * (half + 1), half - is_below * (1 - (size & 1))
            prefetch(words, keys_at + (start + (size >> 1)) * step >> 6)
            searches[own, _START], searches[own, _SIZE], active[count] = start, size, own
            count += size > 0


@kernel
def _hits(
    found: Int64s, words: Uint64s, packing: Packing, hashes: Int64s, counts: Int64s, most: int
) -> Int64s:
    chosen, chosen_count, total = np.empty(len(found), np.int64), 0, 0
    for n in range(len(found)):
        is_chosen = counts[found[n, 0]] <= most
        chosen[chosen_count] = n
        chosen_count, total = chosen_count + is_chosen, total + is_chosen * found[n, 1]
    for n in chosen[:chosen_count]:
        bucket = _bucket_at(words, packing, found[n, _BUCKET_AT], found[n, _SLOTS])
        prefetch(words, bucket.ticks_at + found[n, _FIRST] * bucket.tick_step >> 6)
    hits, count, key_mask = np.empty((total, 3), np.int64), 0, (1 << packing.key_bits) - 1
    for n in chosen[:chosen_count]:
        bucket = _bucket_at(words, packing, found[n, _BUCKET_AT], found[n, _SLOTS])
        position, group = found[n, 0], found[n, _LOWEST] >> bucket.key_width
        for place in range(found[n, _FIRST], found[n, _FIRST] + found[n, 1]):
            group, key, hits[count, 2] = _posting(words, packing, bucket, group, place)
            hits[count, 0], hits[count, 1] = position, (hashes[position] & key_mask) - key
            count += 1
    return hits


@inner_kernel
def _layout(packing: Packing, at: int, slots: int, size: int) -> _Bucket:
    """Return the layout of a bucket of `size` postings, which has `slots` from the bit `at` on."""
    key_bits, tick_bits = packing.key_bits, packing.tick_bits
    if packing.is_plain:
        return _Bucket(size, 1, at, 0, at + tick_bits, key_bits, WORD_BITS, at, WORD_BITS)
    group_bits = min(max(_bit_length(slots) - _GROUP_SIZE_BITS, 0), key_bits - 1)
    table_width, key_width = _bit_length(slots) * (group_bits > 0), key_bits - group_bits
    keys_at = at + (table_width << group_bits)
    ticks_at = keys_at + size * key_width
    return _Bucket(
        size, 1 << group_bits, at, table_width, keys_at, key_width, key_width, ticks_at, tick_bits
    )


@inner_kernel
def _bucket_at(words: Uint64s, packing: Packing, at: int, slots: int) -> _Bucket:
    """Return the layout of a stored bucket. One whose size cannot be true counts as empty."""
    bucket = _layout(packing, at, slots, slots)
    if bucket.group_count == 1:
        return bucket
    bucket = _layout(packing, at, slots, _read(words, at, bucket.table_width))
    is_possible = _end_of(bucket) <= at + slots * (packing.key_bits + packing.tick_bits)
    return bucket if is_possible else _layout(packing, at, slots, 0)


@inner_kernel
def _end_of(bucket: _Bucket) -> int:
    return bucket.ticks_at + bucket.size * bucket.tick_step


@inner_kernel
def _group_range(words: Uint64s, bucket: _Bucket, group: int) -> tuple[int, int]:
    return _group_start(words, bucket, group), _group_start(words, bucket, group + 1)


@inner_kernel
def _group_start(words: Uint64s, bucket: _Bucket, group: int) -> int:
    if group == 0:
        return 0
    if group == bucket.group_count:
        return bucket.size
    stored = _read(words, bucket.table_at + group * bucket.table_width, bucket.table_width)
    return min(stored, bucket.size)


@inner_kernel
def _posting(
    words: Uint64s, packing: Packing, bucket: _Bucket, group: int, n: int
) -> tuple[int, int, int]:
    """Return the group, key and tick of a bucket's posting, which is in `group` or a later one."""
    while _group_start(words, bucket, group + 1) <= n:
        group += 1
    key = _read(words, bucket.keys_at + n * bucket.key_step, bucket.key_width)
    tick = _read(words, bucket.ticks_at + n * bucket.tick_step, packing.tick_bits)
    return group, group << bucket.key_width | key, tick


@inner_kernel
def _bit_length(value: int) -> int:
    # Numba lacks `int.bit_length`, but a float's exponent gives it.
    return max(int(np.float64(value).view(np.int64) >> 52) - 1022, 0)


@inner_kernel
def _read(words: Uint64s, bit: int, width: int) -> int:
    # If the value lies in one word, that is read twice, and the mask drops the second copy.
    low, high = words[np.uint64(bit >> 6)], words[np.uint64(bit + width - 1 >> 6)]
    value = low >> np.uint64(bit & 63) | high << np.uint64(-bit & 63)
    return int(np.int64(value)) & (1 << width) - 1


@inner_kernel
def _write(words: Uint64s, bit: int, width: int, value: int) -> None:
    """Write the low bits of a value where the words are still zero."""
    value &= (1 << width) - 1
    words[bit >> 6] |= np.uint64(value << (bit & 63))
    words[bit + width - 1 >> 6] |= np.uint64(value >> 1 >> 63 - (bit & 63))
