"""Reads the lowest spectral lines of each granule from MP3 frames.

The bytes are untrusted, and kernels check no bounds. So all bytes are read through `_bits`, which
stays inside its array, and a table has an entry for every value of the field that indexes it.
"""

from typing import NamedTuple

import numpy as np

from monitor.audio.mp3.tables import GranuleTables
from monitor.base.arrays import Float32s, Int16s, Int64s, Uint8s, kernel

# Columns of the side information, which has a row for each channel of a frame's two granules.
_LENGTH_BITS, _PAIRS, _GAIN, _SCALEFACTOR_SIZES, _BLOCK_TYPE = range(5)
_HAS_EMPHASIS, _HAS_COARSE_STEPS, _QUADRUPLE_TABLE = range(5, 8)
# The first of three columns each: for the regions of pairs, and for a short block's windows.
_REGION_TABLES, _REGION_ENDS, _WINDOW_GAINS, _COLUMNS = 8, 11, 14, 17

SHORT_BLOCK = 2
_GRANULE_LINES, _GRANULE_SIDE_BITS, _LONGEST_RESERVOIR_BYTES = 576, 59, 511
_JOINT_STEREO, _INTENSITY_STEREO, _MID_SIDE_STEREO = 1, 1, 2
# The bits in each of the lower scalefactors and in each of the higher ones, by their field's value.
_LOW_SIZES = (0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4)
_HIGH_SIZES = (0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3)
_LONG_SCALEFACTORS, _SHORT_SCALEFACTORS = 21, 36
_EMPHASIS = (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 3, 2)
# Gains are in quarters of an octave. The other fields take less than 128 from a granule's own.
_UNIT_GAIN, _LOWEST_GAIN = 210, -128
_FACTORS = (2 ** ((np.arange(_LOWEST_GAIN, 256) - _UNIT_GAIN) / 4)).astype(np.float32)


class Spectra(NamedTuple):
    """The low spectral lines of some granules, two for each MP3 frame."""

    lines: Float32s
    """Shape (channels, granules, lines), in the order of the bitstream."""
    block_types: Int64s
    """Shape (channels, granules)."""

    @property
    def frame_count(self) -> int:
        return self.block_types.shape[1] // 2


class SpectrumReader:
    """Reads one stream's frames. It keeps the bit reservoir, in which a frame's data may start."""

    def __init__(self, tables: GranuleTables, channels: int) -> None:
        self._tables, self._channels = tables, channels
        self._reservoir = np.empty(0, np.uint8)

    def read(self, frames: list[bytes]) -> Spectra:
        """Read whole frames, up to the first that is damaged or has a feature that is not read.

        A frame whose data starts in bytes that never came, as after a join, is silent.
        """
        data, sizes = np.frombuffer(b"".join(frames), np.uint8), np.array([*map(len, frames)])
        lines, block_types, count, self._reservoir = _read_frames(
            data, sizes, self._channels, self._reservoir, self._tables
        )
        if count < 2 * len(frames):
            return Spectra(lines[:, :count].copy(), block_types[:, :count].copy())
        return Spectra(lines, block_types)


@kernel
def _read_frames(
    data: Uint8s, sizes: Int64s, channels: int, reservoir: Uint8s, tables: GranuleTables
) -> tuple[Float32s, Int64s, int, Uint8s]:
    """Return the fields of `Spectra`, the number of granules read, and the new reservoir."""
    lines = np.zeros((channels, 2 * len(sizes), tables.scalefactor_of_line.shape[1]), np.float32)
    block_types = np.zeros((channels, 2 * len(sizes)), np.int64)
    sides = np.zeros((2, channels, _COLUMNS), np.int64)
    scalefactors = np.zeros((channels, _SHORT_SCALEFACTORS), np.int64)
    factors = np.zeros(_SHORT_SCALEFACTORS, np.float32)
    # The frames' main data, end to end. Its size leaves room for `_bits` to read past the end.
    main, filled = np.zeros(len(reservoir) + len(data) + 4, np.uint8), len(reservoir)
    for n in range(filled):
        main[n] = reservoir[n]
    frame_at = used = count = 0
    for size in sizes:
        side_bit = 8 * frame_at + (32 if _bits(data, 8 * frame_at + 15, 1) else 48)  # with a CRC
        reuse_bit = side_bit + (14 if channels == 1 else 12)
        granules_bit = reuse_bit + 4 * channels
        body = data[(granules_bit + 2 * channels * _GRANULE_SIDE_BITS) >> 3 : frame_at + size]
        is_joint = _bits(data, 8 * frame_at + 24, 2) == _JOINT_STEREO and channels == 2
        stereo = is_joint * _bits(data, 8 * frame_at + 26, 2)
        if stereo & _INTENSITY_STEREO or not _read_sides(data, granules_bit, sides, tables):
            break
        at = 8 * (filled - _bits(data, side_bit, 9))
        end = main[filled:]
        for n in range(len(body)):
            end[n] = body[n]
        filled, is_whole = filled + len(body), at >= 8 * used
        for granule in range(2):
            for channel in range(channels):
                side, own = sides[granule, channel], lines[channel, count + granule]
                block_types[channel, count + granule] = side[_BLOCK_TYPE]
                if is_whole:
                    reused = granule * _bits(data, reuse_bit + 4 * channel, 4)
                    codes_at = _read_scalefactors(main, at, side, reused, scalefactors[channel])
                    at += side[_LENGTH_BITS]
                    _read_lines(main, codes_at, min(at, 8 * filled), side, tables, own)
                    _scale(own, side, scalefactors[channel], factors, tables)
                    used = min((at + 7) >> 3, filled)
            if stereo & _MID_SIDE_STEREO:
                _to_left_and_right(lines[0, count + granule], lines[1, count + granule])
        frame_at, count = frame_at + size, count + 2
    unused = main[max(used, filled - _LONGEST_RESERVOIR_BYTES) : filled]
    return lines, block_types, count, unused.copy()


@kernel
def _bits(data: Uint8s, at: int, count: int) -> int:
    """Return up to 25 bits from a bit position. `data` must have at least four bytes."""
    first = np.uint64(min(at >> 3, len(data) - 4))
    word = 0
    for n in range(4):
        word = word << 8 | int(data[first + np.uint64(n)])
    return word >> (32 - count - (at & 7)) & (1 << count) - 1


@kernel
def _read_sides(data: Uint8s, at: int, sides: Int64s, tables: GranuleTables) -> bool:
    """Fill in a frame's side information. Return False if it is invalid or has a mixed block."""
    edges = tables.long_edges
    for granule in range(2):
        for channel in range(sides.shape[1]):
            side = sides[granule, channel]
            side[_LENGTH_BITS], side[_PAIRS] = _bits(data, at, 12), _bits(data, at + 12, 9)
            side[_GAIN], side[_SCALEFACTOR_SIZES] = _bits(data, at + 21, 8), _bits(data, at + 29, 4)
            if _bits(data, at + 33, 1):  # the window is switched, and there are only two regions
                side[_BLOCK_TYPE], tables_at = _bits(data, at + 34, 2), at + 37
                first_bands, second_bands = 8, len(edges)
                if side[_BLOCK_TYPE] == 0 or _bits(data, at + 36, 1):
                    return False
            else:
                side[_BLOCK_TYPE], tables_at = 0, at + 34
                first_bands, second_bands = _bits(data, at + 49, 4) + 1, _bits(data, at + 53, 3) + 1
            for n in range(3):
                side[_REGION_TABLES + n] = _bits(data, tables_at + 5 * n, 5)
                side[_WINDOW_GAINS + n] = _bits(data, at + 47 + 3 * n, 3)
            side[_REGION_ENDS] = edges[first_bands]
            side[_REGION_ENDS + 1] = edges[min(first_bands + second_bands, len(edges) - 1)]
            side[_REGION_ENDS + 2] = _GRANULE_LINES
            side[_HAS_EMPHASIS] = _bits(data, at + 56, 1)
            side[_HAS_COARSE_STEPS] = _bits(data, at + 57, 1)
            side[_QUADRUPLE_TABLE] = _bits(data, at + 58, 1)
            if 2 * side[_PAIRS] > _GRANULE_LINES:
                return False
            at += _GRANULE_SIDE_BITS
    return True


@kernel
def _read_scalefactors(main: Uint8s, at: int, side: Int64s, reused: int, values: Int64s) -> int:
    """Read a granule's scalefactors into `values`, and return the position after them.

    `reused` has a bit for each group of bands in which a long block keeps the values before.
    """
    low, high = _LOW_SIZES[side[_SCALEFACTOR_SIZES]], _HIGH_SIZES[side[_SCALEFACTOR_SIZES]]
    is_short = side[_BLOCK_TYPE] == SHORT_BLOCK
    for n in range(_SHORT_SCALEFACTORS if is_short else _LONG_SCALEFACTORS):
        group = (n > 5) + (n > 10) + (n > 15)
        if is_short or not reused & 8 >> group:
            size = low if n < (18 if is_short else 11) else high
            values[n], at = _bits(main, at, size), at + size
    return at


@kernel
def _read_lines(
    main: Uint8s, at: int, end: int, side: Int64s, tables: GranuleTables, lines: Float32s
) -> None:
    """Decode a granule's values until `lines` is full: first pairs, then quadruples of -1 to 1."""
    nodes, powers, line = tables.nodes, tables.powers, 0
    for region in range(3):
        choice = side[_REGION_TABLES + region]
        root, extra_bits = tables.pair_roots[choice], tables.extra_bits[choice]
        until = min(side[_REGION_ENDS + region], 2 * side[_PAIRS], len(lines) - 1)
        while line < until and (at < end or root == 0):
            pair, at = _symbol(main, at, nodes, root)
            for magnitude in (pair >> 4, pair & 15):
                extra = extra_bits * (magnitude == 15)
                rest = _bits(main, at, extra + 1)  # and then a sign, unless the value is 0
                lines[line] = powers[magnitude + (rest >> 1)] * np.float32(1 - 2 * (rest & 1))
                at, line = at + extra + (magnitude > 0), line + 1
    root = tables.quadruple_roots[side[_QUADRUPLE_TABLE]]
    while line < len(lines) and at < end:
        quadruple, at = _symbol(main, at, nodes, root)
        for n in range(min(4, len(lines) - line)):
            is_set = quadruple >> 3 - n & 1
            lines[line] = is_set * (at < end) * (1 - 2 * _bits(main, at, 1))
            at, line = at + is_set, line + 1


@kernel
def _symbol(main: Uint8s, at: int, nodes: Int16s, root: int) -> tuple[int, int]:
    """Decode one Huffman code, and return its symbol and the position after it."""
    entry = nodes[root, _bits(main, at, 8)]
    while entry < 0:
        at += 8
        entry = nodes[-entry, _bits(main, at, 8)]
    return entry & 255, at + (entry >> 8)


@kernel
def _scale(
    lines: Float32s, side: Int64s, scalefactors: Int64s, factors: Float32s, tables: GranuleTables
) -> None:
    """Multiply each line by the gain of its band. `factors` is overwritten."""
    is_short, step = side[_BLOCK_TYPE] == SHORT_BLOCK, 2 << side[_HAS_COARSE_STEPS]
    positions = tables.scalefactor_of_line[int(is_short)]
    for n in range(positions[-1] + 1):
        gain = side[_GAIN] - step * scalefactors[n]
        if is_short:
            gain -= 8 * side[_WINDOW_GAINS + n % 3]
        else:
            gain -= step * side[_HAS_EMPHASIS] * _EMPHASIS[n]
        factors[n] = _FACTORS[gain - _LOWEST_GAIN]
    for n in range(len(lines)):
        lines[n] *= factors[np.uint64(positions[n])]


@kernel
def _to_left_and_right(mid: Float32s, side: Float32s) -> None:
    gain = np.float32(0.5**0.5)
    for n in range(len(mid)):
        mid[n], side[n] = (mid[n] + side[n]) * gain, (mid[n] - side[n]) * gain
