"""Cuts a byte stream of MPEG audio, AAC, AC-3 or Ogg into packets.

FFmpeg's own parsers mislabel frames around a change of rate, and lose audio after garbage.
"""

import re
from functools import partial

from monitor.audio import id3
from monitor.audio.demuxing import frame_headers, ogg
from monitor.audio.demuxing.demuxer import (
    DEFAULT_OPTIONS,
    Demuxer,
    DemuxOptions,
    IncompleteError,
    require,
)
from monitor.audio.demuxing.frame_headers import FrameHeader, frame_header, has_size_in_four_bytes
from monitor.audio.demuxing.titles import id3_title
from monitor.audio.packets import Coding, Packet
from monitor.audio.settings import FRAMING

_POSSIBLE_START = re.compile(rb"[\xff\x56][\xe0-\xff]|\x0b\x77|OggS|ID3")
_LOOKAHEAD_BYTES = max(id3.HEADER_BYTES, frame_headers.HEADER_BYTES, len(ogg.CAPTURE))
# A tag in mid-stream may hold a picture. Anything larger is garbage that looks like a tag.
_MAX_TAG_BYTES = 16 << 20
# A named tuple's own constructor is Python code, which takes as long as finding the frame.
_new_packet = partial(tuple.__new__, Packet)


class Framer(Demuxer):
    """Cuts an MP3, AAC or like stream into frames by their headers, and reads its ID3 titles.

    The format is detected from the bytes, and the stream may be joined at any point or change its
    format.
    """

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._locked_coding: Coding | None = None
        self._in_garbage = False
        self._headers: dict[bytes, FrameHeader] = {}
        self._ogg = ogg.OggReader(options.title_encoding)

    def _consume(self, data: bytes, at: int) -> int:
        if at + _LOOKAHEAD_BYTES > len(data):
            raise IncompleteError(at + _LOOKAHEAD_BYTES)
        header = frame_header(data, at)
        if header is None:
            end = (
                self._consume_page(data, at)
                if data.startswith(ogg.CAPTURE, at)
                else self._consume_tag(data, at)
            )
        elif header.coding == self._locked_coding or _starts_frame_sequence(data, at, header):
            if (end := at + header.size_bytes) > len(data):
                raise IncompleteError(end)
            self._locked_coding = header.coding
            if not header.is_extension:
                self._emit(Packet(header.coding, data[at:end], header.duration_s))
                end = self._consume_like(header.coding, data, end)
        else:
            end = at
        self._in_garbage = end == at
        return self._resume_after(data, at) if end == at else end

    def _consume_like(self, coding: Coding, data: bytes, at: int) -> int:
        """Read on for as long as whole frames of one coding follow, which is nearly always."""
        add, known, last = self._packets.append, self._headers, len(data) - _LOOKAHEAD_BYTES
        while at <= last:
            if (header := known.get(key := data[at : at + 4])) is None:
                header = frame_header(data, at)
                if header is None or header.coding != coding or header.is_extension:
                    break
                if has_size_in_four_bytes(header) and len(known) < FRAMING.most_known_headers:
                    known[key] = header
            own_coding, size_bytes, duration_s, _ = header
            if (end := at + size_bytes) > len(data) or own_coding != coding:
                break
            add(_new_packet((coding, data[at:end], duration_s, None)))
            at = end
        return at

    def _consume_page(self, data: bytes, at: int) -> int:
        """Read an Ogg page, and return its end, or `at` if it is garbage."""
        size = ogg.page_size(data, at)
        require(data, len(data) + 1 if size is None else at + size)
        page = ogg.parse_page(data[at : at + (size or 0)])
        if page is None or size is None:
            return at
        self._locked_coding = None
        for packet in self._ogg.packets(page):
            self._emit(packet)
        return at + size

    def _consume_tag(self, data: bytes, at: int) -> int:
        """Read an ID3 tag, and return its end, or `at` if there is none."""
        size = 0 if self._in_garbage else id3.tag_size(data, at)
        if 0 < size <= FRAMING.max_header_bytes:
            require(data, at + size)
            self.note_title(id3_title(data[at : at + size], self._options.title_encoding))
        return at + size if size <= _MAX_TAG_BYTES else at

    def _resume_after(self, data: bytes, at: int) -> int:
        """Return the next position after `at` where a frame, page or tag may start."""
        self._locked_coding = None
        found = _POSSIBLE_START.search(data, at + 1)
        # The last few bytes may be the beginning of a sync pattern that is still incomplete.
        return found.start() if found else max(at + 1, len(data) - len(ogg.CAPTURE))


def starts_with_audio(head: bytes) -> bool:
    """Return whether a file that begins with `head` is in a format that `Framer` handles."""
    try:
        if head.startswith(ogg.CAPTURE) and (size := ogg.page_size(head, 0)):
            page = ogg.parse_page(head[:size])
            return page is not None and ogg.decoder_for(page.body) is not None
        header = frame_header(head, 0) if len(head) >= frame_headers.HEADER_BYTES else None
        return header is not None and _starts_frame_sequence(head, 0, header)
    except IncompleteError:
        return False


def _starts_frame_sequence(data: bytes, at: int, first: FrameHeader) -> bool:
    """Return whether enough frames of one coding follow each other here to rule out chance."""
    header = first
    for _ in range(FRAMING.frames_to_lock - 1):
        at += header.size_bytes
        require(data, at + frame_headers.HEADER_BYTES)
        following = frame_header(data, at)
        if following is None or following.coding != first.coding:
            return False
        header = following
    return True
