"""Parses Ogg pages (RFC 3533) into packets of Vorbis, Opus or FLAC, across chained streams."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from monitor.audio.demuxing.crc import ogg_checksum
from monitor.audio.demuxing.titles import comments_title
from monitor.audio.packets import Coding, Packet

CAPTURE = b"OggS\x00"
HEADER_BYTES = 27
# Only a comment header with cover art comes near this. A larger one is skipped, with its title.
MAX_PACKET_BYTES = 1 << 20

_CONTINUED, _FIRST_PAGE = 1, 2
_DECODER_BY_MAGIC = {b"\x01vorbis": "vorbis", b"OpusHead": "opus", b"\x7fFLAC": "flac"}
_FLAC_STREAMINFO = slice(17, 51)
# A comment header's first bytes, and where its comments start. FLAC's last block has a high bit.
_COMMENTS_BY_DECODER = {
    "vorbis": ((b"\x03vorbis",), 7),
    "opus": ((b"OpusTags",), 8),
    "flac": ((b"\x04", b"\x84"), 4),
}
_EMPTY_VORBIS_COMMENT = b"\x03vorbis" + bytes(8) + b"\x01"


class Page(NamedTuple):
    """One Ogg page. `lacing` is its segment table, which divides `body` into packets."""

    flags: int
    serial: int
    sequence: int
    lacing: bytes
    body: bytes


def page_size(data: bytes, at: int) -> int | None:
    """Return the size in bytes of the page at `at`, or None if its segment table is incomplete."""
    if len(data) < at + HEADER_BYTES:
        return None
    body_at = at + HEADER_BYTES + data[at + HEADER_BYTES - 1]
    return body_at - at + sum(data[at + HEADER_BYTES : body_at]) if body_at <= len(data) else None


def parse_page(raw: bytes) -> Page | None:
    """Parse one whole page, or return None if its checksum is wrong."""
    flags, serial, sequence, stated, segments = struct.unpack_from("<5xB8xIIIB", raw)
    if ogg_checksum(raw[:22] + bytes(4) + raw[26:]) != stated:
        return None
    body_at = HEADER_BYTES + segments
    return Page(flags, serial, sequence, raw[HEADER_BYTES:body_at], raw[body_at:])


def decoder_for(first_packet: bytes) -> str | None:
    """Return FFmpeg's decoder name for a logical stream's first packet, or None if unsupported."""
    magics = _DECODER_BY_MAGIC.items()
    return next((name for magic, name in magics if first_packet.startswith(magic)), None)


class OggReader:
    """Extracts the audio packets of an Ogg stream, in which each song may start a new stream.

    Header packets, and packets that lost a page, are not returned.
    """

    def __init__(self, title_encoding: str | None = None) -> None:
        self._title_encoding = title_encoding
        self._title = self._sent_title = ""
        self._serial: int | None = None
        self._links = 0
        self._next_sequence = 0
        self._decoder = ""
        self._identification = b""
        self._coding: Coding | None = None
        self._partial = b""
        self._among_first_pages = False

    def packets(self, page: Page) -> list[Packet]:
        if page.flags & _FIRST_PAGE:
            self._begin_link(page)
            return []
        self._among_first_pages = False
        if page.serial != self._serial:
            return []
        packets = (self._audio(data) for data in self._reassemble(page))
        return [packet for packet in packets if packet is not None]

    def _begin_link(self, page: Page) -> None:
        decoder = decoder_for(page.body)
        # Multiplexed streams all have their first pages together. The first audio stream is read.
        if decoder is None or self._among_first_pages:
            return
        self._serial, self._next_sequence = page.serial, page.sequence + 1
        self._decoder, self._identification, self._partial = decoder, page.body, b""
        self._links, self._title = self._links + 1, ""
        self._among_first_pages = True
        extradata = {"opus": page.body, "flac": page.body[_FLAC_STREAMINFO]}.get(decoder)
        self._coding = Coding(decoder, extradata=extradata, link=self._links) if extradata else None

    def _reassemble(self, page: Page) -> Iterator[bytes]:
        is_continued = bool(page.flags & _CONTINUED)
        intact = page.sequence == self._next_sequence
        head = self._partial if is_continued and intact else b""
        head_is_lost = is_continued and not head
        self._next_sequence = page.sequence + 1
        start = end = 0
        for size in page.lacing:
            end += size
            if size < 255:
                if not head_is_lost:
                    yield head + page.body[start:end]
                head, head_is_lost, start = b"", False, end
        unfinished = head + page.body[start:]
        self._partial = b"" if head_is_lost or len(unfinished) > MAX_PACKET_BYTES else unfinished

    def _audio(self, data: bytes) -> Packet | None:
        if self._decoder == "vorbis" and data.startswith(b"\x05vorbis"):
            headers = (self._identification, _EMPTY_VORBIS_COMMENT, data)
            extradata = bytes([2, *(len(header) & 255 for header in headers[:2])]) + b"".join(
                headers
            )
            self._coding = Coding("vorbis", extradata=extradata, link=self._links)
        magics, comments_at = _COMMENTS_BY_DECODER[self._decoder]
        if data.startswith(magics):
            self._title = comments_title(data[comments_at:], self._title_encoding)
        if not data or self._coding is None or self._is_header(data):
            return None
        title = None if self._title == self._sent_title else self._title
        self._sent_title = self._title
        return Packet(self._coding, data, title=title)

    def _is_header(self, data: bytes) -> bool:
        if self._decoder == "vorbis":
            return bool(data[0] & 1)
        return data.startswith(b"OpusTags") if self._decoder == "opus" else data[0] != 0xFF
