"""A stream's coded packets as payloads, exactly as they came.

A payload is a zlib stream of JSON, and then the packets end to end. For each run of packets with
one coding, the JSON has that coding's fields and the packets' sizes.
"""

import json
import zlib
from collections.abc import Iterable, Sequence
from itertools import groupby

from monitor.archive.blocks import Block, Cut
from monitor.audio.packets import Coding, Packet

_CUT_S = 4.0
# A stream that sends bytes and no time is cut by size.
_CUT_BYTES = 1 << 20


class AudioCutter:
    def __init__(self) -> None:
        self._packets: list[Packet] = []
        self._start_s = self._end_s = 0.0
        self._size_bytes = 0

    def feed(self, packets: Sequence[Packet], start_s: float, end_s: float) -> list[Cut]:
        cuts = self.finish() if start_s > self._end_s else []  # audio was lost in between
        if not self._packets:
            self._start_s = start_s
        self._packets += packets
        self._size_bytes += sum([len(packet.data) for packet in packets])
        self._end_s = end_s
        is_full = end_s - self._start_s >= _CUT_S or self._size_bytes >= _CUT_BYTES
        return cuts + self.finish() if is_full else cuts

    def finish(self) -> list[Cut]:
        packets, self._packets, self._size_bytes = self._packets, [], 0
        return [Cut(self._start_s, self._end_s, _encode(packets))] if packets else []


def packets_between(
    blocks: Iterable[Block], start_ms: int, end_ms: int
) -> tuple[list[Packet], float]:
    """The packets of a period, each moment once, and how many seconds they fill."""
    ordered = sorted(set(blocks), key=lambda block: block.start_ms)
    packets: list[Packet] = []
    filled_s, previous, until_ms = 0.0, None, start_ms
    for block in ordered:
        # Within a take nothing is heard twice, though the clock's estimate may have moved.
        from_ms = start_ms if previous and previous.take == block.take else until_ms
        own, length_ms = _decode(block.cut.payload), max(block.end_ms - block.start_ms, 1)
        first, last = (
            min(max(round((edge_ms - block.start_ms) / length_ms * len(own)), 0), len(own))
            for edge_ms in (from_ms, end_ms)
        )
        if last > first:
            packets += own[first:last]
            filled_s += (block.cut.end_s - block.cut.start_s) * (last - first) / len(own)
            previous, until_ms = block, max(until_ms, block.end_ms)
    return packets, filled_s


def _encode(packets: Sequence[Packet]) -> bytes:
    runs = [
        [*coding[:3], coding.extradata.hex(), coding.link, sizes]
        for coding, some in groupby(packets, lambda packet: packet.coding)
        for sizes in [[len(packet.data) for packet in some]]
    ]
    return b"".join([zlib.compress(json.dumps(runs).encode(), 1), *(it.data for it in packets)])


def _decode(payload: bytes) -> list[Packet]:
    unpacker, packets, at = zlib.decompressobj(), [], 0
    for decoder, rate_hz, channels, extradata, link, sizes in json.loads(
        unpacker.decompress(payload)
    ):
        coding = Coding(decoder, rate_hz, channels, bytes.fromhex(extradata), link)
        for size in sizes:
            packets.append(Packet(coding, unpacker.unused_data[at : at + size]))
            at += size
    return packets
