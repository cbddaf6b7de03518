"""The archive's record format: a self-contained block holds a few seconds of one station.

A record is the magic, its body's size (u32), its body's CRC-32 (u32), and the body. In version 1
the body is that byte, the fields of `_HEAD`, the station's id in UTF-8 and the payload. All is
little-endian. A reader skips whatever fails its checksum, so a torn write loses only one block.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from monitor.base.errors import StorageError

_MAGIC = b"\xb7AIR"
_VERSION = 1
_FRAME = struct.Struct("<4sII")
# version, session, start_s, end_s, start_ms, end_ms, searched_ms, bytes of the station's id
_HEAD = struct.Struct("<BQddqqqH")


class BlockContent(NamedTuple):
    """A few seconds of encoded fingerprints or audio to archive, timed from the stream's start."""

    start_s: float
    end_s: float
    payload: bytes
    searched_ms: int = 0
    """All tracks added up to this epoch time were in the index when the block was recognised."""


@dataclass(frozen=True, slots=True)
class Block:
    """A few seconds of a station's archived fingerprints or audio, with their times of day."""

    station: str
    session: int
    """Identifies the continuous stream that the block belongs to. Odd for a live connection."""
    start_ms: int
    end_ms: int
    content: BlockContent


def encode_block(block: Block) -> bytes:
    content, station = block.content, block.station.encode()
    times = content.start_s, content.end_s, block.start_ms, block.end_ms, content.searched_ms
    body = _HEAD.pack(_VERSION, block.session, *times, len(station)) + station + content.payload
    return _FRAME.pack(_MAGIC, len(body), zlib.crc32(body)) + body


def blocks_in(data: bytes) -> Iterator[Block]:
    """Yield the valid blocks in `data`. Raise StorageError for a block in a newer format."""
    at, view = data.find(_MAGIC), memoryview(data)
    while 0 <= at <= len(data) - _FRAME.size:
        _, size, checksum = _FRAME.unpack_from(data, at)
        body = view[at + _FRAME.size : at + _FRAME.size + size]
        is_whole = len(body) == size > 0 and zlib.crc32(body) == checksum
        if is_whole:
            yield _decoded(body)
        at = data.find(_MAGIC, at + (_FRAME.size + size if is_whole else 1))


def unbroken_runs(blocks: Iterable[Block]) -> list[list[Block]]:
    """Group blocks into gapless runs of one session, in order of start, dropping duplicates."""
    ordered = {(block.session, block.content.start_s): block for block in blocks}
    runs: list[list[Block]] = []
    for (session, start_s), block in sorted(ordered.items()):
        if not runs or (runs[-1][-1].session, runs[-1][-1].content.end_s) != (session, start_s):
            runs.append([])
        runs[-1].append(block)
    return sorted(runs, key=lambda run: run[0].start_ms)


def _decoded(body: memoryview) -> Block:
    if body[0] != _VERSION:
        raise StorageError("the archive was written by a newer release: upgrade to read it")
    _, session, start_s, end_s, start_ms, end_ms, searched_ms, size = _HEAD.unpack_from(body)
    station, payload = body[_HEAD.size :][:size], body[_HEAD.size + size :]
    content = BlockContent(start_s, end_s, bytes(payload), searched_ms)
    return Block(str(station, "utf-8"), session, start_ms, end_ms, content)
