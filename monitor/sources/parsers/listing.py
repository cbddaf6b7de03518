"""What an HLS playlist and a DASH manifest both come down to: a list of segments."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from monitor.sources.settings import SEGMENTS


class Resource(NamedTuple):
    """A URL to download, with the range of bytes that is wanted from it."""

    link: str
    byte_range: tuple[int, int] | None = None
    """The offset of the first byte, and the length."""


class Key(NamedTuple):
    """The link to an HLS segment's AES-128 key, and its initialisation vector."""

    link: str
    iv: bytes


@dataclass(frozen=True, slots=True)
class Segment:
    """A few seconds of an HLS or DASH stream: its URL, its time and any decryption key."""

    sequence: int
    resource: Resource
    duration_s: float
    key: Key | None = None
    init: Resource | None = None
    follows_break: bool = False
    is_gap: bool = False
    aired_s: float | None = None
    """The epoch time of its start, as the server states it."""
    titles: tuple[tuple[float, str], ...] = ()
    """Now-playing texts, each with the seconds into the segment from which it holds."""


@dataclass(frozen=True, slots=True)
class Listing:
    """The newest audio segments that an HLS or DASH stream offers, in order."""

    segments: list[Segment]
    target_s: float = 0.0
    """The length that the server says no segment exceeds. Zero if it does not say."""
    has_ended: bool = False
    is_timed: bool = False
    """Whether segments are told apart by their times, and not by their numbers and links."""
    is_predicted: bool = False
    """Whether the list follows from a clock, so that its newest segments may not exist yet."""
    clock_skew_s: float = 0.0
    """How far the server's clock, by which the segments are dated, is ahead of ours."""


def variant_cost(bits_per_s: float, has_video: bool) -> tuple[bool, bool, float]:
    """Return a key that puts first the cheapest variant with good enough audio."""
    enough = SEGMENTS.enough_bits_per_s
    return has_video, bits_per_s < enough, abs(bits_per_s - enough)


def number(text: str | None, default: float = 0.0) -> float:
    """Return a finite number that is not negative, or `default` if the text is anything else."""
    try:
        value = float((text or "").strip(' \t"')[:40])
    except ValueError:
        return default
    return value if math.isfinite(value) and 0 <= value < 2**64 else default


def whole_number(text: str | None, default: int = 0) -> int:
    """Return `number` as an integer, exactly even if it has more digits than a float."""
    digits = (text or "").strip(' \t"')
    is_exact = digits.isascii() and digits.isdecimal() and len(digits) <= 20
    return int(digits) if is_exact else int(number(text, default))


def epoch_s(text: str | None) -> float | None:
    """Return the epoch time of an ISO 8601 date, which is in UTC unless it says otherwise."""
    try:
        date = datetime.fromisoformat((text or "").strip(' \t\r\n"').upper())
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
