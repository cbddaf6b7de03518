"""Separates ICY metadata from the audio that it is interleaved with."""

import re

from monitor.audio.demuxing.titles import MAX_TITLE_CHARS
from monitor.base.text import decode_any

_BLOCK_UNIT_BYTES = 16
# What a block of metadata starts with. Random audio almost never does.
_BLOCK_START = re.compile(rb"[ -~]{8}|[ -~]*\0*\Z")
# Quotes inside a title are not escaped, so it ends only where the next field or the block does.
_TITLE = re.compile(rb"""StreamTitle=(['"])(.*?)(?:\1;\s*\w+=['"]|\1?;?\s*$)""", re.S | re.I)


class IcyReader:
    """Separates the song titles that Icecast and SHOUTcast insert in a stream from its audio."""

    def __init__(self, interval_bytes: int, encoding: str | None = None) -> None:
        """An interval of 0 means no metadata. So does a first block that turns out to be audio."""
        self.title: str | None = None
        self._interval_bytes = interval_bytes
        self._encoding = encoding
        self._audio_left = interval_bytes
        self._block_left = 0
        self._block = b""
        self._is_confirmed = False

    def feed(self, data: bytes) -> bytes:
        """Return the audio in the stream's next bytes, which may be split anywhere."""
        if not self._interval_bytes:
            return data
        audio: list[bytes] = []
        at = 0
        while at < len(data):
            if self._block_left:
                part = data[at : at + self._block_left]
                self._block += part
                self._block_left -= len(part)
                if not self._block_left and not self._read_block():
                    self._interval_bytes, length = 0, len(self._block) // _BLOCK_UNIT_BYTES
                    return b"".join([*audio, bytes([length]), self._block, data[at + len(part) :]])
            elif self._audio_left:
                part = data[at : at + self._audio_left]
                audio.append(part)
                self._audio_left -= len(part)
            else:
                part = data[at : at + 1]
                self._block_left = part[0] * _BLOCK_UNIT_BYTES
                self._audio_left = self._interval_bytes
            at += len(part)
        return b"".join(audio)

    def _read_block(self) -> bool:
        """Take the title from a whole block. Return False if the stream has no metadata at all."""
        if not self._is_confirmed and not _BLOCK_START.match(self._block):
            return False
        block, self._block, self._is_confirmed = self._block.rstrip(b"\0"), b"", True
        if found := _TITLE.search(block):
            self.title = decode_any(found[2], self._encoding).strip()[:MAX_TITLE_CHARS]
        return True
