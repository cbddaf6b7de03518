"""The standard's tables for reading a granule, in the form in which the kernels look them up."""

from functools import cache
from itertools import pairwise
from math import isqrt
from pathlib import Path
from typing import NamedTuple

import numpy as np

from monitor.base.arrays import Float32s, Int16s, Int64s, Uint8s

# The first spectral line of each scalefactor band, by sample rate. Those of a short block count the
# lines of one of its three windows, and are listed only as far as the low band needs them.
_LONG_EDGES = {
    44100: (0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 52, 62, 74, 90, 110, 134, 162),
    48000: (0, 4, 8, 12, 16, 20, 24, 30, 36, 42, 50, 60, 72, 88, 106, 128, 156),
}
_SHORT_EDGES = {
    44100: (0, 4, 8, 12, 16, 22, 30, 40, 52),
    48000: (0, 4, 8, 12, 16, 22, 28, 38, 50, 64),
}
RATES_HZ = frozenset(_LONG_EDGES)

# For each of a region's 32 choices: its table of codes, and the bits that follow a value of 15.
# Table 0 is for a region of zeros. The standard leaves 4 and 14 unused.
_PAIR_TABLES = (0, 1, 2, 3, 0, 5, 6, 7, 8, 9, 10, 11, 12, 13, 0, 15, *[16] * 8, *[24] * 8)
_EXTRA_BITS = (*[0] * 16, 1, 2, 3, 4, 6, 8, 10, 13, 4, 5, 6, 7, 8, 9, 11, 13)
# Nearly all codes that occur are no longer than this, and so take one look-up.
_NODE_BITS = 10


class GranuleTables(NamedTuple):
    """What it takes to turn a granule's bits into spectral lines, at one sample rate."""

    nodes: Int16s
    """The Huffman trees, with shape (nodes, 2 ** node_bits). The next bits choose an entry.

    An entry is the bits that it uses up, times 256, plus its symbol; or a further node, negated.
    """
    node_bits: int
    plain_pair_bits: Uint8s
    """For each entry of `nodes`, the bits that its pair uses up, with the signs.

    It is 0 unless the pair is *plain*: its code fits one node, and it has no extra bits.
    """
    plain_pair_values: Float32s
    """The two values of each plain pair, by its symbol and then by the two bits after its code."""
    pair_roots: Int64s
    extra_bits: Int64s
    quadruple_roots: Int64s
    long_edges: Int64s
    scalefactor_of_line: Int64s
    """The position of each line's scalefactor. Row 0 is for long blocks, and row 1 for short."""
    powers: Float32s
    """Each magnitude that can be coded, to the power of 4/3."""


@cache
def granule_tables(rate_hz: int) -> GranuleTables:
    nodes, roots = _huffman_trees()
    widths = np.diff(_LONG_EDGES[rate_hz]), np.diff(_SHORT_EDGES[rate_hz]).repeat(3)
    positions = [np.arange(len(it)).repeat(it) for it in widths]
    line_count = min(map(len, positions))
    pair_roots = np.array([roots[str(number)] for number in _PAIR_TABLES])
    powers = (np.arange(15 + (1 << max(_EXTRA_BITS))) ** (4 / 3)).astype(np.float32)
    return GranuleTables(
        nodes,
        _NODE_BITS,
        _plain_pair_bits(nodes, pair_roots),
        _plain_pair_values(powers),
        pair_roots,
        np.array(_EXTRA_BITS),
        np.array([roots["A"], roots["B"]]),
        np.array(_LONG_EDGES[rate_hz]),
        np.stack([it[:line_count] for it in positions]),
        powers,
    )


@cache
def short_block_order(rate_hz: int) -> Int64s:
    """Return where a short block's lines are in the bitstream, by frequency and then by window."""
    bands = pairwise(_SHORT_EDGES[rate_hz])
    return np.concatenate(
        [np.arange(3 * low, 3 * high).reshape(3, -1).T for low, high in bands], None
    )


def _plain_pair_bits(nodes: Int16s, pair_roots: Int64s) -> Uint8s:
    bits = np.zeros(nodes.shape, np.uint8)
    for root, extra_bits in zip(pair_roots, _EXTRA_BITS, strict=True):
        code_bits, symbols = np.divmod(nodes[root], 256)
        magnitudes = np.stack(np.divmod(symbols, 16))
        is_plain = (code_bits > 0) & ~(extra_bits * (magnitudes == 15)).any(axis=0)
        bits[root] = is_plain * (code_bits + (magnitudes > 0).sum(axis=0))
    return bits


def _plain_pair_values(powers: Float32s) -> Float32s:
    x, y, first_bit, second_bit = np.indices((16, 16, 2, 2)).reshape(4, -1)
    y_bit = np.where(x > 0, second_bit, first_bit)  # a value of 0 has no sign
    values = powers[x] * (-1) ** first_bit, powers[y] * (-1) ** y_bit
    return np.stack(values, axis=1, dtype=np.float32).ravel()


@cache
def _huffman_trees() -> tuple[Int16s, dict[str, int]]:
    """Return the nodes of all the tables' trees, and each table's root by its name."""
    nodes, roots = [np.zeros(1 << _NODE_BITS, np.int16)], {"0": 0}
    for section in Path(__file__).with_name("huffman_codes.txt").read_text().split("[")[1:]:
        name, _, listed = section.partition("]")
        codes, roots[name] = listed.split(), len(nodes)
        nodes.append(np.zeros_like(nodes[0]))
        row_length = isqrt(len(codes)) if name.isdecimal() else len(codes)
        for position, code in enumerate(codes):
            x, y = divmod(position, row_length)
            _add_code(nodes, roots[name], code, x << 4 | y)
    return np.stack(nodes), roots


def _add_code(nodes: list[Int16s], node: int, code: str, symbol: int) -> None:
    while len(code) > _NODE_BITS:
        entry, code = int(code[:_NODE_BITS], 2), code[_NODE_BITS:]
        if not nodes[node][entry]:
            nodes[node][entry] = -len(nodes)
            nodes.append(np.zeros_like(nodes[0]))
        node = -int(nodes[node][entry])
    first = int(code.ljust(_NODE_BITS, "0"), 2)
    nodes[node][first : first + (1 << _NODE_BITS - len(code))] = len(code) << 8 | symbol
