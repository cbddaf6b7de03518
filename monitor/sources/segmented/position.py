"""Decides which segments of a listing are new. It does no I/O and reads no clock.

Servers renumber, rename and repeat segments, and caches serve old playlists. So a segment is found
again by its time, its name or its number, whichever can be trusted, and at last by its contents.
"""

import hashlib
import math
from collections import deque
from typing import NamedTuple

from monitor.sources.parsers.listing import Listing, Segment
from monitor.sources.settings import SEGMENTS


class Place(NamedTuple):
    """The number, bit rate and time of the last segment received from an HLS or DASH stream."""

    segment: Segment
    variant: int
    received_s: float
    unbroken_count: int = 1
    """How many segments in a row have been received, up to and including this one."""


class Ahead(NamedTuple):
    """The HLS or DASH segments to fetch next, and how much audio was missed before, if known."""

    segments: list[Segment]
    lost_s: float | None


class Position:
    """Remembers across connections where an HLS or DASH stream has got to."""

    def __init__(self) -> None:
        self.last: Place | None = None
        self._digests: deque[bytes] = deque(maxlen=SEGMENTS.remembered_segments)

    def is_repeat(self, data: bytes) -> bool:
        """Remember a segment's contents, and return whether they were known already."""
        digest = hashlib.blake2b(data, digest_size=12).digest()
        if digest in self._digests:
            return True
        self._digests.append(digest)
        return False


def segments_after(
    last: Place | None, listing: Listing, variant: int, segment_s: float, now_s: float
) -> Ahead:
    """Return what follows `last`, or else the segments at which to join the stream."""
    segments = listing.segments
    if last is None or not segments:
        return Ahead(segments[-SEGMENTS.joining_segments :], None if last is None else 0.0)
    due_count = (now_s - last.received_s) / segment_s
    is_same_variant = variant == last.variant
    # Variants need not share their numbers, but within one, numbers are more reliable than dates.
    ahead = _by_time(last.segment, segments) if listing.is_timed or not is_same_variant else None
    if ahead is None and not listing.is_timed:
        ahead = _by_name_or_number(last.segment, segments, is_same_variant, due_count, segment_s)
    # Far enough back to reach a segment that is known by its contents, if there may be one.
    count = math.ceil(due_count) + 2 if due_count * segment_s < SEGMENTS.max_loss_s else 0
    count = max(count, SEGMENTS.joining_segments)
    if ahead is not None:
        backlog_s = 0 if listing.has_ended else len(ahead.segments) * segment_s
        # After a stall, an encoder may have started again with the same names and numbers.
        is_doubted = (
            is_same_variant and due_count > SEGMENTS.stall_segments and not listing.has_ended
        )
        is_near = backlog_s <= SEGMENTS.max_backlog_s and (ahead.lost_s or 0) <= SEGMENTS.max_loss_s
        if is_near and (ahead.segments or not is_doubted):
            return ahead
        if is_near:  # an old segment that was never received would pass for a new one
            count = min(count, last.unbroken_count)
    return Ahead(segments[-count:], None)


def _by_time(last: Segment, segments: list[Segment]) -> Ahead | None:
    starts_s = [it.aired_s for it in segments if it.aired_s is not None]
    if last.aired_s is None or len(starts_s) < len(segments):
        return None
    end_s = last.aired_s + last.duration_s
    for position, (start_s, segment) in enumerate(zip(starts_s, segments, strict=True)):
        if start_s + segment.duration_s / 2 > end_s:
            lost_s = start_s - end_s
            return Ahead(segments[position:], lost_s if lost_s > SEGMENTS.least_loss_s else 0.0)
    return Ahead([], 0.0) if end_s - starts_s[-1] < SEGMENTS.max_stated_age_s else None


def _by_name_or_number(
    last: Segment,
    segments: list[Segment],
    is_same_variant: bool,
    due_count: float,
    segment_s: float,
) -> Ahead | None:
    by_number = last.sequence - segments[0].sequence
    named = [n for n, it in enumerate(segments) if it.resource == last.resource] or [
        n for n, it in enumerate(segments) if _name(it) == _name(last)
    ]
    if by_number in named:
        return Ahead(segments[by_number + 1 :], 0.0)
    # Numbers may be stuck or jump. But names may be fixed, with the newest always the same.
    if len(named) == 1 and named[0] < len(segments) - 1 and due_count < len(segments) + 2:
        return Ahead(segments[named[0] + 1 :], 0.0)
    if by_number >= len(segments):
        return Ahead([], 0.0) if by_number - len(segments) < SEGMENTS.stale_segments else None
    new_count = len(segments) - 1 - by_number
    if named or (by_number >= 0 if is_same_variant else new_count > due_count + 2):
        return None
    return Ahead(segments[max(by_number + 1, 0) :], max(-by_number - 1, 0) * segment_s)


def _name(segment: Segment) -> tuple[str, object]:
    """Return a segment's file name and range, which tokens and sessions in its link leave alone."""
    link, byte_range = segment.resource
    return link.partition("?")[0].rpartition("/")[2], byte_range
