"""Tuning values for choosing the airtime that discovery searches, and naming what it finds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class AirtimeSettings:
    """Which parts of past broadcasts are searched for unknown audio that repeats."""

    # Only the newest hours are searched, since all of them are hashed in memory at once.
    most_hours: int = 500
    # Plays are selected by their start, so look this far back for ones that reach into the period.
    longest_play_s: int = 3600
    # A play whose length differs this much from the part of its track that aired has a jump in it.
    jump_tolerance_s: float = 1.0
    # Another node sends this much of a station in one answer, which is some megabytes.
    read_at_once_ms: int = 12 * 3600 * 1000


@dataclass(frozen=True, slots=True)
class ItemSettings:
    """Thresholds for giving unknown, repeated audio an id, a suggested title and a kind."""

    # Few ads are longer, so a longer item is adopted as a song by default.
    longest_ad_s: float = 90.0
    # Two searches find slightly different edges for the same airing.
    edge_tolerance_ms: int = 3000
    # Each airing that is read for a title hint costs a query.
    hint_airings: int = 5


AIRTIME = AirtimeSettings()
ITEMS = ItemSettings()
