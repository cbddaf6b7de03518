"""The size of an ID3v2 tag, which is all that a reader of audio needs to know of it."""

HEADER_BYTES = 10
_HAS_FOOTER = 0x10


def tag_size(data: bytes, at: int = 0) -> int:
    """The bytes in the tag that starts here, or 0 if none does."""
    header = data[at : at + HEADER_BYTES]
    if len(header) < HEADER_BYTES or header[:3] != b"ID3" or not 2 <= header[3] <= 4:
        return 0
    if max(header[6:]) >= 0x80:
        return 0
    body_bytes = header[6] << 21 | header[7] << 14 | header[8] << 7 | header[9]
    return body_bytes + HEADER_BYTES * (2 if header[5] & _HAS_FOOTER else 1)
