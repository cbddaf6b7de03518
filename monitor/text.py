"""Text that came from outside: decoding it, and keeping it from being taken for anything else."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Control characters, line breaks, and the marks that reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufffe\uffff]")
_UNDECODED = re.compile("[\ud800-\udfff]")


def decode_unicode(data: bytes) -> str | None:
    """The text, if the bytes are in any form of Unicode. None means some legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def printable(text: str) -> str:
    """One line that a terminal shows and does not obey."""
    return _UNPRINTABLE.sub(" ", well_formed(text))


def well_formed(text: str) -> str:
    """Text that can be stored and compared, from a file name or argument in any encoding."""
    if _UNDECODED.search(text):
        try:
            text = text.encode(errors="surrogateescape").decode("cp1252", errors="replace")
        except UnicodeEncodeError:
            text = _UNDECODED.sub("\ufffd", text)
    return unicodedata.normalize("NFC", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
