"""The packing of postings into bits, and the search for hashes among packed postings.

A *posting* is a hash and the tick of its anchor. The hash's leading bits choose a *bucket*, so only
the others, its *key*, are stored. A packed bucket has all its keys in ascending order, and then all
their ticks. A search thus reads few pages of memory: it passes over keys, and reads only the ticks
that will vote.

While postings are sorted and merged they are *plain*: 64 bits each, of which the high half is the
low half of the hash, and the low half is the tick.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Int64s, Uint32s, Uint64s, inner_kernel, kernel, prefetch

TICK_BITS = 32
TICK_MASK = (1 << TICK_BITS) - 1
WORD_BITS = 64

# Few enough that the processor still has their pages' addresses at each search's next step.
_SEARCHES_TOGETHER = 128


class Packing(NamedTuple):
    """How a segment's postings lie in its 64-bit words, counting from each word's lowest bit."""

    key_bits: int
    tick_bits: int
    is_interleaved: bool = False
    """Whether each tick lies just before its key, and not after all the keys of the bucket."""

    @property
    def posting_bits(self) -> int:
        return self.key_bits + self.tick_bits


PLAIN = Packing(WORD_BITS - TICK_BITS, TICK_BITS, is_interleaved=True)


class Found(NamedTuple):
    """The postings of one segment that some fingerprints were found in."""

    table: Int64s
    """Shape (found, 4): the hash's position, its postings, and the offsets in bits of the first
    one's key and tick."""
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


def pack(parts: Iterable[tuple[Uint64s, Int64s]], packing: Packing) -> Iterator[Uint64s]:
    """Yield the words of a segment. Each part has sorted plain postings, and its buckets' sizes."""
    last_word, used_bits = np.zeros(1, np.uint64), 0
    for postings, sizes in parts:
        whole, left_bits = divmod(used_bits + len(postings) * packing.posting_bits, WORD_BITS)
        words = np.zeros(whole + 1, np.uint64)
        words[:1] = last_word
        _pack(words, used_bits, packing, postings, sizes)
        last_word, used_bits = words[whole:], left_bits
        yield words[:whole]
    yield last_word


def unpack(
    words: Uint64s, packing: Packing, bounds: Uint32s, first_hash: int, hashes_per_bucket: int
) -> Uint64s:
    """Return as plain postings the buckets that lie between consecutive `bounds`."""
    return _unpack(words, packing, bounds, first_hash, hashes_per_bucket)


@inner_kernel
def _pack(words: Uint64s, bit: int, packing: Packing, postings: Uint64s, sizes: Int64s) -> None:
    first = 0
    for size in sizes:
        for n in range(first, first + size):
            _write(words, bit, packing.key_bits, np.int64(postings[n]) >> TICK_BITS)
            bit += packing.key_bits
        for n in range(first, first + size):
            _write(words, bit, packing.tick_bits, np.int64(postings[n]))
            bit += packing.tick_bits
        first += size


@kernel
def _unpack(
    words: Uint64s, packing: Packing, bounds: Uint32s, first_hash: int, hashes_per_bucket: int
) -> Uint64s:
    posting_bits, (key_step, tick_step) = packing.key_bits + packing.tick_bits, _steps(packing)
    # The limits keep a damaged table from leading outside the file.
    last = min(int(np.int64(bounds[-1])), len(words) * WORD_BITS // posting_bits)
    first = at = min(int(np.int64(bounds[0])), last)
    postings = np.empty(last - first, np.int64)
    for bucket in range(len(bounds) - 1):
        size = min(max(int(np.int64(bounds[bucket + 1])), at), last) - at
        key_bit, tick_bit = _first_bits(packing, at * posting_bits, size)
        for n in range(size):
            key = _read(words, key_bit + n * key_step, packing.key_bits)
            tick = _read(words, tick_bit + n * tick_step, packing.tick_bits)
            value = first_hash + bucket * hashes_per_bucket | key
            postings[at - first + n] = value << TICK_BITS | tick
        at += size
    return postings.view(np.uint64)


@kernel
def _matches(
    words: Uint64s, packing: Packing, spans: Int64s, hashes: Int64s, reaches: Int64s, most: int
) -> Int64s:
    found, count = np.empty((spans.shape[1], 4), np.int64), 0
    table, active = (
        np.empty((5, _SEARCHES_TOGETHER), np.int64),
        np.empty(_SEARCHES_TOGETHER, np.uint64),
    )
    keys, sizes, key_bits, lows, highs = table[0], table[1], table[2], table[3], table[4]
    key_mask, (key_step, tick_step) = (1 << packing.key_bits) - 1, _steps(packing)
    for first in range(0, spans.shape[1], _SEARCHES_TOGETHER):
        last = first + _SEARCHES_TOGETHER
        queried, starts, totals = spans[0, first:last], spans[1, first:last], spans[2, first:last]
        for n in range(len(queried)):
            keys[n] = (hashes[queried[n]] & key_mask) - reaches[queried[n]]
            key_bits[n] = _first_bits(packing, starts[n], totals[n])[0]
            lows[n], sizes[n] = 0, totals[n]
        _advance_to_keys(words, packing, key_bits, lows[: len(queried)], sizes, keys, active)
        for n in range(len(queried)):
            keys[n] += 2 * reaches[queried[n]] + 1
            highs[n], sizes[n] = lows[n], min(totals[n] - lows[n], most + 1)
            if sizes[n]:  # many hashes have no posting, which their first one shows
                key = _read(words, key_bits[n] + lows[n] * key_step, packing.key_bits)
                sizes[n] *= key < keys[n]
        _advance_to_keys(words, packing, key_bits, highs[: len(queried)], sizes, keys, active)
        for n in range(len(queried)):
            found[count, 0], found[count, 1] = queried[n], highs[n] - lows[n]
            found[count, 2] = key_bits[n] + lows[n] * key_step
            found[count, 3] = _first_bits(packing, starts[n], totals[n])[1] + lows[n] * tick_step
            count += highs[n] > lows[n]
    return found[:count]


@inner_kernel
def _advance_to_keys(
    words: Uint64s,
    packing: Packing,
    first_bits: Int64s,
    offsets: Int64s,
    sizes: Int64s,
    keys: Int64s,
    active: Uint64s,
) -> None:
    """Move each offset in a bucket past those of its next `sizes` keys that are below its own.

    Each bucket's keys begin at its entry in `first_bits`. It overwrites `sizes` and `active`.
    """
    # Many reads miss the CPU cache. So all the binary searches advance together, a step at a time
    # and without a branch, and each fetches its next key while the others take theirs.
    count, step = 0, _steps(packing)[0]
    for n in range(len(offsets)):
        prefetch(words, first_bits[n] + (offsets[n] + (sizes[n] >> 1)) * step >> 6)
        active[count] = n
        count += sizes[n] > 0
    while count:
        searching, count = count, 0
        for place in range(searching):
            own = active[place]
            offset, half = offsets[own], sizes[own] >> 1
            key = _read(words, first_bits[own] + (offset + half) * step, packing.key_bits)
            is_below = key < keys[own]
            offset, size = offset + is_below * (half + 1), half - is_below * (1 - (sizes[own] & 1))
            prefetch(words, first_bits[own] + (offset + (size >> 1)) * step >> 6)
            offsets[own], sizes[own], active[count] = offset, size, own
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
        prefetch(words, found[n, 3] >> 6)
    hits, count = np.empty((total, 3), np.int64), 0
    key_mask, (key_step, tick_step) = (1 << packing.key_bits) - 1, _steps(packing)
    for n in chosen[:chosen_count]:
        position, key_bit, tick_bit = found[n, 0], found[n, 2], found[n, 3]
        for later in range(found[n, 1]):
            key = _read(words, key_bit + later * key_step, packing.key_bits)
            hits[count, 0], hits[count, 1] = position, (hashes[position] & key_mask) - key
            hits[count, 2] = _read(words, tick_bit + later * tick_step, packing.tick_bits)
            count += 1
    return hits


@inner_kernel
def _first_bits(packing: Packing, bucket_bit: int, size: int) -> tuple[int, int]:
    """Return the offsets of the first key and the first tick in a bucket of `size` postings."""
    if packing.is_interleaved:
        return bucket_bit + packing.tick_bits, bucket_bit
    return bucket_bit, bucket_bit + size * packing.key_bits


@inner_kernel
def _steps(packing: Packing) -> tuple[int, int]:
    """Return the bits from one key of a bucket to the next, and from one tick to the next."""
    if packing.is_interleaved:
        return packing.key_bits + packing.tick_bits, packing.key_bits + packing.tick_bits
    return packing.key_bits, packing.tick_bits


@inner_kernel
def _read(words: Uint64s, bit: int, width: int) -> int:
    # If the value lies in one word, that is read twice, and the mask drops the second copy.
    low, high = words[np.uint64(bit >> 6)], words[np.uint64(bit + width - 1 >> 6)]
    value = low >> np.uint64(bit & 63) | high << np.uint64(-bit & 63)
    return int(np.int64(value)) & (1 << width) - 1


@inner_kernel
def _write(words: Uint64s, bit: int, width: int, value: np.int64) -> None:
    """Write the low bits of a value where the words are still zero."""
    value &= (1 << width) - 1
    words[bit >> 6] |= np.uint64(value << (bit & 63))
    words[bit + width - 1 >> 6] |= np.uint64(value >> 1 >> 63 - (bit & 63))
