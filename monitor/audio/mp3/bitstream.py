"""Reads the lowest spectral lines of each granule from MP3 frames.

The bytes are untrusted, and kernels check no bounds. So all bytes are read through `_window`, which
stays inside its array, and a table has an entry for every value of the field that indexes it.
"""

from typing import NamedTuple

import numpy as np

from monitor.audio.mp3.tables import GranuleTables
from monitor.base.arrays import Float32s, Int16s, Int64s, Uint8s, inner_kernel

# Columns of the side information, which has a row for each channel of a frame's two granules.
# The first are its fields, which have these sizes in bits. The rest are unpacked from `_REGIONS`.
_FIELD_SIZES = (12, 9, 8, 4, 1, 22, 1, 1, 1)
_LENGTH_BITS, _PAIRS, _GAIN, _SCALEFACTOR_SIZES, _IS_SWITCHED, _REGIONS = range(6)
_HAS_EMPHASIS, _HAS_COARSE_STEPS, _QUADRUPLE_TABLE, _BLOCK_TYPE = range(6, 10)
# The first of three columns each: for the regions of pairs, and for a short block's windows.
_REGION_TABLES, _REGION_ENDS, _WINDOW_GAINS, _COLUMNS = 10, 13, 16, 19

SHORT_BLOCK = 2
_GRANULE_LINES, _GRANULE_SIDE_BITS, _LONGEST_RESERVOIR_BYTES = 576, sum(_FIELD_SIZES), 511
_JOINT_STEREO, _INTENSITY_STEREO, _MID_SIDE_STEREO = 1, 1, 2
# The bits in each of the lower scalefactors and in each of the higher ones, by their field's value.
_LOW_SIZES = np.array([0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4])
_HIGH_SIZES = np.array([0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3])
_LONG_SCALEFACTORS, _SHORT_SCALEFACTORS = 21, 36
_EMPHASIS = np.array([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 3, 2])
# Gains are in quarters of an octave. The other fields take less than 128 from a granule's own.
_UNIT_GAIN, _LOWEST_GAIN = 210, -128
_FACTORS = (2 ** ((np.arange(_LOWEST_GAIN, 256) - _UNIT_GAIN) / 4)).astype(np.float32)
_SIGNS = np.array([1, -1], np.float32)


class Spectra(NamedTuple):
    """The low spectral lines of some granules, two for each MP3 frame."""

    lines: Float32s
    """Shape (channels, granules, lines), in the order of the bitstream."""
    block_types: Int64s
    """Shape (channels, granules)."""

    @property
    def frame_count(self) -> int:
        return len(self.block_types[0]) // 2


class SpectrumReader:
    """Reads one stream's frames. It keeps the bit reservoir, in which a frame's data may start."""

    def __init__(self, tables: GranuleTables, channels: int) -> None:
        self._tables, self._channels = tables, channels
        self._reservoir = np.empty(0, np.uint8)
        self._scratch = (
            np.zeros((2, channels, _COLUMNS), np.int64),
            np.zeros((channels, _SHORT_SCALEFACTORS), np.int64),
            np.zeros(_SHORT_SCALEFACTORS, np.float32),
        )
        """Room for a frame's side information and scalefactors, and for a granule's gains."""

    def read(self, frames: list[bytes]) -> Spectra:
        """Read whole frames, up to the first that is damaged or has a feature that is not read.

        A frame whose data starts in bytes that never came, as after a join, is silent.
        """
        data, sizes = np.frombuffer(b"".join(frames), np.uint8), np.array([*map(len, frames)])
        block_types = np.zeros((self._channels, 2 * len(frames)), np.int64)
        lines = np.zeros((*block_types.shape, len(self._tables.scalefactor_of_line[0])), np.float32)
        filled = len(self._reservoir)
        # The frames' main data, end to end, with room for `_window` to read past the end.
        main = np.zeros(filled + len(data) + 8, np.uint8)
        main[:filled] = self._reservoir
        count, used_bytes, filled = _read_frames(
            data, sizes, main, filled, self._tables, self._scratch, lines, block_types
        )
        self._reservoir = main[max(used_bytes, filled - _LONGEST_RESERVOIR_BYTES) : filled].copy()
        if count < 2 * len(frames):
            return Spectra(lines[:, :count].copy(), block_types[:, :count].copy())
        return Spectra(lines, block_types)


@inner_kernel
def _read_frames(
    data: Uint8s,
    sizes: Int64s,
    main: Uint8s,
    filled: int,
    tables: GranuleTables,
    scratch: tuple[Int64s, Int64s, Float32s],
    lines: Float32s,
    block_types: Int64s,
) -> tuple[int, int, int]:
    """Fill in the fields of `Spectra`, and add the main data after `filled` bytes of `main`.

    Return the number of granules read, and how many bytes of `main` are then used up and filled.
    """
    channels, (sides, scalefactors, gains) = len(lines), scratch
    frame_at = used_bytes = count = 0
    for size in sizes:
        header = _window(data, 8 * frame_at)
        side_bit = 8 * frame_at + (32 if _field(header, 15, 1) else 48)  # with a CRC
        reuse_bit = side_bit + (14 if channels == 1 else 12)
        granules_bit = reuse_bit + 4 * channels
        body = data[(granules_bit + 2 * channels * _GRANULE_SIDE_BITS) >> 3 : frame_at + size]
        is_joint = _field(header, 24, 2) == _JOINT_STEREO and channels == 2
        stereo = is_joint * _field(header, 26, 2)
        if stereo & _INTENSITY_STEREO or not _read_sides(
            data, granules_bit, sides, tables.long_edges
        ):
            break
        at = 8 * (filled - _field(_window(data, side_bit), 0, 9))
        free = main[filled:]
        for n in range(len(body)):
            free[n] = body[n]
        filled, has_its_data = filled + len(body), at >= 8 * used_bytes
        for granule in range(2):
            for channel in range(channels):
                side, own = sides[granule, channel], lines[channel, count + granule]
                block_types[channel, count + granule] = side[_BLOCK_TYPE]
                if has_its_data:
                    reused = granule * _field(_window(data, reuse_bit), 4 * channel, 4)
                    codes_at = _read_scalefactors(main, at, side, reused, scalefactors[channel])
                    at += side[_LENGTH_BITS]
                    _fill_gains(gains, side, scalefactors[channel])
                    _read_lines(main, codes_at, min(at, 8 * filled), side, tables, gains, own)
                    used_bytes = min((at + 7) >> 3, filled)
            if stereo & _MID_SIDE_STEREO:
                _to_left_and_right(lines[0, count + granule], lines[1, count + granule])
        frame_at, count = frame_at + size, count + 2
    return count, used_bytes, filled


@inner_kernel
def _window(data: Uint8s, at: int) -> int:
    """Return at least 57 bits from a position, at the top of a word.

    `data` must have 8 bytes, which is less than the smallest frame has.
    """
    first, word = np.uint64(min(at >> 3, len(data) - 8)), 0
    for n in range(8):
        word = word << 8 | int(data[first + np.uint64(n)])
    return word << (at & 7)


@inner_kernel
def _field(window: int, offset: int, size: int) -> int:
    """Return the bits that lie `offset` below the top of a word."""
    return (window >> ((64 - offset - size) & 63)) & ((1 << size) - 1)


@inner_kernel
def _read_sides(data: Uint8s, at: int, sides: Int64s, edges: Int64s) -> bool:
    """Fill in a frame's side information. Return False if it is invalid or has a mixed block."""
    for granule in range(2):
        for channel in range(sides.shape[1]):
            side = sides[granule, channel]
            for column, size in enumerate(_FIELD_SIZES):
                side[column], at = _field(_window(data, at), 0, size), at + size
            regions = side[_REGIONS] << (64 - _FIELD_SIZES[_REGIONS])
            if side[_IS_SWITCHED]:  # then there are two regions, and a type of block
                side[_BLOCK_TYPE], tables_at = _field(regions, 0, 2), 3
                first_bands, second_bands = 8, len(edges)
                if side[_BLOCK_TYPE] == 0 or _field(regions, 2, 1):
                    return False
            else:
                side[_BLOCK_TYPE], tables_at = 0, 0
                first_bands, second_bands = _field(regions, 15, 4) + 1, _field(regions, 19, 3) + 1
            for n in range(3):
                side[_REGION_TABLES + n] = _field(regions, tables_at + 5 * n, 5)
                side[_WINDOW_GAINS + n] = _field(regions, 13 + 3 * n, 3)
            side[_REGION_ENDS] = edges[first_bands]
            side[_REGION_ENDS + 1] = edges[min(first_bands + second_bands, len(edges) - 1)]
            side[_REGION_ENDS + 2] = _GRANULE_LINES
            if 2 * side[_PAIRS] > _GRANULE_LINES:
                return False
    return True


@inner_kernel
def _read_scalefactors(main: Uint8s, at: int, side: Int64s, reused: int, values: Int64s) -> int:
    """Read a granule's scalefactors into `values`, and return the position after them.

    `reused` has a bit for each group of bands in which a long block keeps the values before.
    """
    low, high = _LOW_SIZES[side[_SCALEFACTOR_SIZES]], _HIGH_SIZES[side[_SCALEFACTOR_SIZES]]
    is_short = side[_BLOCK_TYPE] == SHORT_BLOCK
    for n in range(_SHORT_SCALEFACTORS if is_short else _LONG_SCALEFACTORS):
        group = (n > 5) + (n > 10) + (n > 15)
        if is_short or not reused & (8 >> group):
            size = low if n < (18 if is_short else 11) else high
            values[n], at = _field(_window(main, at), 0, size), at + size
    return at


@inner_kernel
def _read_lines(
    main: Uint8s,
    at: int,
    end: int,
    side: Int64s,
    tables: GranuleTables,
    gains: Float32s,
    lines: Float32s,
) -> None:
    """Decode a granule's values until `lines` is full: first pairs, then quadruples of -1 to 1.

    Each is multiplied by its band's entry in `gains`. A pair lies within one band.
    """
    bands, line = tables.scalefactor_of_line[int(side[_BLOCK_TYPE] == SHORT_BLOCK)], 0
    for region in range(3):
        choice = side[_REGION_TABLES + region]
        until = min(side[_REGION_ENDS + region], 2 * side[_PAIRS], len(lines) - 1)
        root, extra_bits = tables.pair_roots[choice], tables.extra_bits[choice]
        if root == 0:  # a region of zeros takes no bits
            line = max(line, until + until % 2)
        # The rest of the window before has the next code too, and need not wait for memory.
        rest = _window(main, at)
        while line < until and at < end:
            window, gain = _window(main, at), gains[np.uint64(bands[np.uint64(line)])]
            place = np.uint64(root), np.uint64(_field(rest, 0, tables.node_bits))
            used = int(tables.plain_pair_bits[place])
            if used:
                x, y = _plain_pair(window, tables.nodes[place], tables.plain_pair_values)
            else:
                pair, used = _symbol(window, tables.nodes, tables.node_bits, root)
                x, used = _value(window, used, pair >> 4, extra_bits, tables.powers)
                y, used = _value(window, used, pair & 15, extra_bits, tables.powers)
            lines[np.uint64(line)], lines[np.uint64(line + 1)] = x * gain, y * gain
            rest, at, line = window << (used & 63), at + used, line + 2
    root = tables.quadruple_roots[side[_QUADRUPLE_TABLE]]
    while line < len(lines) and at < end:
        window = _window(main, at)
        quadruple, used = _symbol(window, tables.nodes, tables.node_bits, root)
        for n in range(min(4, len(lines) - line)):
            is_set, sign = (quadruple >> (3 - n)) & 1, _SIGNS[_field(window, used, 1)]
            lines[line] = is_set * (at + used < end) * sign * gains[bands[line]]
            used, line = used + is_set, line + 1
        at += used


@inner_kernel
def _plain_pair(window: int, entry: int, values: Float32s) -> tuple[np.float32, np.float32]:
    """Return the values of the plain pair at the top of a word, given the entry of its code."""
    first = 8 * (entry & 255) + 2 * _field(window, entry >> 8, 2)
    return values[np.uint64(first)], values[np.uint64(first + 1)]


@inner_kernel
def _value(
    window: int, used: int, magnitude: int, extra_bits: int, powers: Float32s
) -> tuple[np.float32, int]:
    """Complete a magnitude with the bits after the `used` ones. Return it, and the new count."""
    extra = extra_bits * (magnitude == 15)
    rest = _field(window, used, extra + 1)  # and then a sign, unless the value is 0
    power = powers[np.uint64(magnitude + (rest >> 1))]
    return power * _SIGNS[rest & 1], used + extra + (magnitude > 0)


@inner_kernel
def _symbol(window: int, nodes: Int16s, node_bits: int, root: int) -> tuple[int, int]:
    """Return the symbol of the Huffman code at the top of a word, and that code's length."""
    entry, used = nodes[np.uint64(root), np.uint64(_field(window, 0, node_bits))], 0
    while entry < 0:
        used += node_bits
        entry = nodes[-entry, _field(window, used, node_bits)]
    return entry & 255, used + (entry >> 8)


@inner_kernel
def _fill_gains(gains: Float32s, side: Int64s, scalefactors: Int64s) -> None:
    """Write the gain of each band, by the position of its scalefactor."""
    is_short, step = side[_BLOCK_TYPE] == SHORT_BLOCK, 2 << side[_HAS_COARSE_STEPS]
    for n in range(_SHORT_SCALEFACTORS if is_short else _LONG_SCALEFACTORS):
        level = side[_GAIN] - step * scalefactors[n]
        if is_short:
            level -= 8 * side[_WINDOW_GAINS + n % 3]
        else:
            level -= step * side[_HAS_EMPHASIS] * _EMPHASIS[n]
        gains[n] = _FACTORS[np.uint64(level - _LOWEST_GAIN)]


@inner_kernel
def _to_left_and_right(sums: Float32s, differences: Float32s) -> None:
    gain = np.float32(0.5**0.5)
    for n in range(len(sums)):
        total, difference = sums[n], differences[n]
        sums[n], differences[n] = (total + difference) * gain, (total - difference) * gain
