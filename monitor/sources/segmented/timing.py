"""Measures how long a stream's segments really are, and decides whether to believe their dates."""

from collections import deque
from statistics import fmean

from monitor.sources.parsers.listing import Listing, Segment
from monitor.sources.settings import SEGMENTS

_SHORTEST_S = 0.5


class SegmentTiming:
    """Remembers how long recent HLS or DASH segments really were, as stated lengths can be off."""

    def __init__(self) -> None:
        self._lengths_s: deque[float] = deque(maxlen=SEGMENTS.measured_segments)
        self._previous: Segment | None = None
        self._undated_left = 0

    def usual_s(self, listing: Listing) -> float:
        return max(fmean(self._known_s(listing)), _SHORTEST_S)

    def longest_s(self, listing: Listing) -> float:
        """Return the time within which a new segment is due: the target, if that is plausible."""
        longest_s = max(*self._known_s(listing), _SHORTEST_S)
        is_plausible = listing.target_s <= SEGMENTS.longest_target_segments * longest_s
        return max(longest_s, listing.target_s * is_plausible, 1.0)

    def note(self, segment: Segment, measured_s: float, follows_previous: bool) -> None:
        """Take a segment's length by its packets, which is zero if they do not state theirs."""
        previous, self._previous = self._previous, segment
        self._undated_left = max(self._undated_left - 1, 0)
        if (
            follows_previous
            and previous
            and self._lengths_s
            and _is_misdated(previous, self._lengths_s[-1], segment)
        ):
            self._undated_left = SEGMENTS.undated_segments
        if length_s := min(measured_s, SEGMENTS.longest_segment_s) or segment.duration_s:
            self._lengths_s.append(length_s)

    def is_dated(self, listing: Listing, epoch_now_s: float) -> bool:
        """Return whether the listing's dates agree with the audio, and put its end near now."""
        if self._undated_left or not listing.segments:
            return False
        if (newest := listing.segments[-1]).aired_s is None:
            return False
        age_s = epoch_now_s + listing.clock_skew_s - newest.aired_s - newest.duration_s
        return (
            SEGMENTS.min_stated_age_s - self.longest_s(listing)
            <= age_s
            <= SEGMENTS.max_stated_age_s
        )

    def _known_s(self, listing: Listing) -> list[float]:
        newest = listing.segments[-SEGMENTS.measured_segments :]
        stated_s = [it.duration_s for it in newest if it.duration_s]
        return list(self._lengths_s) or stated_s or [listing.target_s]


def _is_misdated(previous: Segment, previous_s: float, segment: Segment) -> bool:
    """Return whether dates fall behind the audio, or run ahead of it by a wrong stated length."""
    if previous.aired_s is None or segment.aired_s is None:
        return False
    step_s, tolerance_s = segment.aired_s - previous.aired_s, SEGMENTS.date_tolerance_s
    follows_stated = abs(step_s - previous.duration_s) < SEGMENTS.least_loss_s
    is_stuck = step_s < previous_s - min(tolerance_s, 0.9 * previous_s)
    return is_stuck or (step_s > previous_s + tolerance_s and follows_stated)
