"""Encodes and decodes block payloads that hold a stream's coded packets, unchanged.

A payload is a zlib stream of JSON, and then the packets end to end. For each run of packets with
one coding, the JSON has that coding's fields and the packets' sizes.
"""

import json
import zlib
from collections.abc import Sequence
from itertools import groupby

from monitor.audio.packets import Coding, Packet
from monitor.store.archive.blocks import BlockContent
from monitor.store.archive.settings import AUDIO_BLOCKS


class AudioBlockEncoder:
    """Packs a station's coded audio into blocks of a few seconds, for writing to disk."""

    def __init__(self) -> None:
        self._packets: list[Packet] = []
        self._start_s = self._end_s = 0.0
        self._size_bytes = 0

    def feed(self, packets: Sequence[Packet], start_s: float, end_s: float) -> list[BlockContent]:
        """Add the packets of this span of stream seconds, and return any completed blocks."""
        is_unbroken = start_s <= self._end_s + AUDIO_BLOCKS.jitter_s
        contents = [] if is_unbroken else self.finish()
        if not self._packets:
            self._start_s = self._end_s if is_unbroken else start_s
        self._packets += packets
        self._size_bytes += sum([len(packet.data) for packet in packets])
        self._end_s = end_s
        is_full = (
            end_s - self._start_s >= AUDIO_BLOCKS.block_s
            or self._size_bytes >= AUDIO_BLOCKS.block_bytes
        )
        return contents + self.finish() if is_full else contents

    def finish(self) -> list[BlockContent]:
        """Return the buffered packets as a block, if there are any."""
        packets, self._packets, self._size_bytes = self._packets, [], 0
        return [BlockContent(self._start_s, self._end_s, _encode(packets))] if packets else []


def packets_in(content: BlockContent) -> list[Packet]:
    unpacker, packets, at = zlib.decompressobj(), [], 0
    for decoder, rate_hz, channels, extradata, link, sizes in json.loads(
        unpacker.decompress(content.payload)
    ):
        coding = Coding(decoder, rate_hz, channels, bytes.fromhex(extradata), link)
        for size in sizes:
            packets.append(Packet(coding, unpacker.unused_data[at : at + size]))
            at += size
    return packets


def _encode(packets: Sequence[Packet]) -> bytes:
    runs = [
        [*coding[:3], coding.extradata.hex(), coding.link, sizes]
        for coding, run in groupby(packets, lambda packet: packet.coding)
        for sizes in [[len(packet.data) for packet in run]]
    ]
    return b"".join([zlib.compress(json.dumps(runs).encode(), 1), *(it.data for it in packets)])
