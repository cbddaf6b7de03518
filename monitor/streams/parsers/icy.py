"""Takes ICY metadata out of the audio that it interrupts."""

import re

import charset_normalizer

_BLOCK_UNIT_BYTES = 16
MAX_TITLE_CHARS = 300
# Quotes inside a title are not escaped, so it ends only where the next field or the block does.
_TITLE = re.compile(rb"""StreamTitle=(['"])(.*?)(?:\1;\s*\w+=['"]|\1?;?\s*$)""", re.S | re.I)
_NON_LATIN_CODE_PAGES = ["cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]


class IcyReader:
    def __init__(self, interval_bytes: int, encoding: str | None = None) -> None:
        """An interval of 0 means that the stream has no metadata."""
        self.title: str | None = None
        self._interval_bytes = interval_bytes
        self._encoding = encoding
        self._audio_left = interval_bytes
        self._block_left = 0
        self._block = b""

    def feed(self, data: bytes) -> bytes:
        """The audio among these bytes."""
        if not self._interval_bytes:
            return data
        audio, at = [], 0
        while at < len(data):
            if self._block_left:
                part = data[at : at + self._block_left]
                self._block += part
                self._block_left -= len(part)
                if not self._block_left:
                    self._read_block()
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

    def _read_block(self) -> None:
        block, self._block = self._block.rstrip(b"\0"), b""
        if found := _TITLE.search(block):
            self.title = _decoded(found[2], self._encoding).strip()[:MAX_TITLE_CHARS]


def _decoded(raw: bytes, encoding: str | None) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        pass
    # Western text has an accent here and there. Other scripts have whole words of high bytes.
    if encoding is None and re.search(rb"[\x80-\xff]{4}", raw):
        if re.fullmatch(rb"(?:[\x00-\x7f\xa8\xb8\xe0-\xff]|[\xc0-\xdf](?![\xc0-\xdf]{2}))*", raw):
            encoding = "cp1251"  # the commonest by far, and too short for statistics to tell
        elif best := charset_normalizer.from_bytes(raw, cp_isolation=_NON_LATIN_CODE_PAGES).best():
            encoding = best.encoding
    return raw.decode(encoding or "cp1252", errors="replace")
