"""Cuts Opus, as a transport stream carries it, into packets."""

import struct

from monitor.audio.demuxing.demuxer import Demuxer, laced_size, require
from monitor.audio.packets import Coding, Packet

_SYNC = b"\x7f"
_HAS_START_TRIM, _HAS_END_TRIM, _HAS_EXTENSION = 0x10, 0x08, 0x04
# Enough for the largest packet's size, both trims and the length of an extension.
_MAX_HEADER_BYTES = 48
# By channel count: the streams, the coupled streams, and the channel mapping of RFC 7845.
_SURROUND_MAPPINGS = {
    3: (2, 1, 0, 2, 1),
    4: (2, 2, 0, 1, 2, 3),
    5: (3, 2, 0, 4, 1, 2, 3),
    6: (4, 2, 0, 4, 1, 2, 3, 5),
    7: (4, 3, 0, 4, 1, 2, 3, 5, 6),
    8: (5, 3, 0, 6, 1, 2, 3, 4, 5, 7),
}
# By the configuration in a packet's first byte (RFC 6716): SILK, hybrid and CELT.
_FRAME_MS = (10, 20, 40, 60) * 3 + (10, 20) * 2 + (2.5, 5, 10, 20) * 4


def starts_opus_unit(data: bytes, at: int = 0) -> bool:
    return data.startswith(_SYNC, at) and data[at + 1 : at + 2] >= b"\xe0"


class OpusFramer(Demuxer):
    """Cuts the Opus audio of an MPEG transport stream into packets."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        mapping = _SURROUND_MAPPINGS.get(channels)
        head = struct.pack(
            "<8sBBHIhB", b"OpusHead", 1, channels if mapping else 2, 0, 48000, 0, bool(mapping)
        )
        self._coding = Coding("opus", extradata=head + bytes(mapping or ()))

    def _consume(self, data: bytes, at: int) -> int:
        require(data, at + _MAX_HEADER_BYTES)
        if not starts_opus_unit(data, at):
            return self._next_marker(data, at, _SYNC)
        flags, header = data[at + 1], data[at : at + _MAX_HEADER_BYTES]
        size, body_at = laced_size(header, 2)
        body_at += 2 * bool(flags & _HAS_START_TRIM) + 2 * bool(flags & _HAS_END_TRIM)
        body_at += at + (1 + header[body_at] if flags & _HAS_EXTENSION else 0)
        require(data, body_at + size)
        if packet := data[body_at : body_at + size]:
            self._emit(Packet(self._coding, packet, _duration_s(packet)))
        return body_at + size


def _duration_s(packet: bytes) -> float:
    count = (1, 2, 2, int.from_bytes(packet[1:2]) & 0x3F)[packet[0] & 3]
    return min(count * _FRAME_MS[packet[0] >> 3], 120) / 1000
