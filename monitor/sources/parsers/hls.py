"""Parses the end of an HLS media playlist (RFC 8216).

A playlist may list days of segments. Only the newest are parsed, and the few facts that they take
from earlier lines are searched for.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.audio.demuxing.titles import joined_title
from monitor.base.errors import StreamError
from monitor.sources.parsers.hls_tags import attributes, lines_of
from monitor.sources.parsers.listing import (
    Key,
    Listing,
    Resource,
    Segment,
    epoch_s,
    number,
    whole_number,
)
from monitor.sources.settings import SEGMENTS

_AES_BLOCK_BYTES = 16
_ENTRY, _DATE, _RANGE = "#EXTINF", "#EXT-X-PROGRAM-DATE-TIME", "#EXT-X-BYTERANGE"
_LASTING_TAGS = ("#EXT-X-TARGETDURATION", "#EXT-X-MEDIA-SEQUENCE", "#EXT-X-MAP")
_DURATION = re.compile(r"#EXTINF:[ \t]*(\d{1,9}(?:\.\d{0,20})?)")
_RANGE_PARTS = re.compile(r"#EXT-X-BYTERANGE:[ \t\"]*(\d{1,18})(?:@(\d{1,18}))?")
_DURATION_AND_TITLE = re.compile(r"([^,\s]*)[,\s]*(.*)", re.S)
_ATTRIBUTE_START = re.compile(r'[a-z][\w-]{1,30}=|[\w-]{1,30} ?= ?"')
_PLACEHOLDER_TITLES = ("", "no desc", "no description", "live", "segment")
# Lines besides the segments' own are few. This bounds the work on a playlist that is all tags.
_MAX_CHARS_PER_SEGMENT = 8000


def parse(text: str, variables: Mapping[str, str], wants_all_if_ended: bool = False) -> Listing:
    """Return a media playlist's newest segments. Raises StreamError if they need DRM."""
    has_ended = "#EXT-X-ENDLIST" in text
    is_whole = has_ended and wants_all_if_ended
    count = SEGMENTS.most_ended_segments if is_whole else SEGMENTS.listed_segments
    cut = _start_of_last(count, text)
    reader = _Reader()
    if cut:
        _catch_up(reader, text, cut, variables)
    for tag, value in lines_of(text[cut : cut + count * _MAX_CHARS_PER_SEGMENT], variables):
        reader.read(tag, value)
    return Listing(reader.segments[-count:], reader.target_s, has_ended)


@dataclass(slots=True)
class _Reader:
    """Parses an HLS playlist line by line into the audio segments that it lists."""

    segments: list[Segment] = field(default_factory=list)
    target_s: float = 0.0
    sequence: int = 0
    keys_by_format: dict[str, dict[str, str]] = field(default_factory=dict)
    init: Resource | None = None
    aired_s: float | None = None
    next_byte: int = 0
    own_tags: dict[str, str] = field(default_factory=dict)
    """The tags since the last link."""

    def read(self, tag: str, value: str) -> None:
        if not tag:
            self._add_segment(value)
        elif tag == "EXT-X-TARGETDURATION":
            self.target_s = min(number(value), SEGMENTS.longest_segment_s)
        elif tag == "EXT-X-MEDIA-SEQUENCE" and not self.segments:
            self.sequence = whole_number(value)
        elif tag == "EXT-X-PROGRAM-DATE-TIME":
            self.aired_s = epoch_s(value)
        elif tag == "EXT-X-MAP" and (given := attributes(value)).get("URI"):
            self.init = Resource(given["URI"], _byte_range(given.get("BYTERANGE", ""), 0))
        elif tag == "EXT-X-KEY":
            given = attributes(value)
            if given.get("METHOD", "NONE").upper() == "NONE":
                self.keys_by_format.clear()
            else:
                is_identity = given.get("KEYFORMAT", "identity").lower() == "identity"
                self.keys_by_format["identity" if is_identity else "drm"] = given
        elif tag in ("EXTINF", "EXT-X-BYTERANGE", "EXT-X-DISCONTINUITY", "EXT-X-GAP"):
            self.own_tags[tag] = value

    def _add_segment(self, link: str) -> None:
        tags, self.own_tags = self.own_tags, {}
        if "EXTINF" not in tags and (self.segments or " " in link):  # stray text, and no link
            return
        duration_s, title = _entry(tags.get("EXTINF", ""))
        byte_range = _byte_range(tags.get("EXT-X-BYTERANGE", ""), self.next_byte)
        segment = Segment(
            sequence=self.sequence,
            resource=Resource(link, byte_range),
            duration_s=duration_s,
            key=self._key(),
            init=self.init,
            follows_break="EXT-X-DISCONTINUITY" in tags,
            is_gap="EXT-X-GAP" in tags,
            aired_s=self.aired_s,
            titles=() if title is None else ((0.0, title),),
        )
        self.segments.append(segment)
        self.sequence, self.next_byte = self.sequence + 1, sum(byte_range or ())
        self.aired_s = None if self.aired_s is None else self.aired_s + duration_s

    def _key(self) -> Key | None:
        if not self.keys_by_format:
            return None
        given = self.keys_by_format.get("identity", {})
        if given.get("METHOD", "").upper() != "AES-128":
            raise StreamError("the stream is protected by DRM")
        try:
            iv = int(given["IV"], 16) if given.get("IV") else self.sequence
            return Key(given["URI"], iv.to_bytes(_AES_BLOCK_BYTES))
        except (KeyError, ValueError, OverflowError) as error:
            raise StreamError("the HLS playlist's key is malformed") from error


def _start_of_last(count: int, text: str) -> int:
    """Return where the line of the `count`th entry from the end starts, or 0 if none is before."""
    at = len(text)
    for _ in range(count):
        if (at := text.rfind(_ENTRY, 0, at)) < 0:
            return 0
    return at if text.find(_ENTRY, 0, at) >= 0 else 0


def _catch_up(reader: _Reader, text: str, cut: int, variables: Mapping[str, str]) -> None:
    """Bring the reader to the state that the lines before `cut` would leave it in."""

    def read_last(tag: str) -> int:
        if (at := text.rfind(tag, 0, cut)) >= 0:
            reader.read(*next(lines_of(text[at : text.find("\n", at)], variables), ("#", "")))
        return at

    for tag in (*_LASTING_TAGS, "#EXT-X-KEY"):
        read_last(tag)
    reader.sequence += text.count(_ENTRY, 0, cut)
    date_at = read_last(_DATE)
    if reader.aired_s is not None:
        reader.aired_s += sum(map(float, _DURATION.findall(text, date_at, cut)))
    if (offset_at := text.rfind(_RANGE, 0, max(text.rfind("@", 0, cut), 0))) >= 0:
        for length, offset in _RANGE_PARTS.findall(text, offset_at, cut):
            reader.next_byte = int(offset or reader.next_byte) + int(length)


def _entry(value: str) -> tuple[float, str | None]:
    """Return the duration of an EXTINF, and its title if it has one."""
    parts = _DURATION_AND_TITLE.match(value)
    assert parts is not None
    duration_s, text = min(number(parts[1]), SEGMENTS.longest_segment_s), parts[2]
    if text.lower() in _PLACEHOLDER_TITLES or text.rstrip(",").isdecimal():
        return duration_s, None
    given = attributes(text) if _ATTRIBUTE_START.match(text) else {}
    if not given:
        return duration_s, joined_title("", text)
    artist, title = (given.get(it, "").replace('\\"', '"') for it in ("ARTIST", "TITLE"))
    return duration_s, joined_title(artist, title) if "TITLE" in given else None


def _byte_range(text: str, next_byte: int) -> tuple[int, int] | None:
    length, _, first = text.strip('"').partition("@")
    return (whole_number(first, next_byte), size) if (size := whole_number(length)) else None
