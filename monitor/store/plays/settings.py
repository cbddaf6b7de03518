"""The tolerances with which plays are compared and merged."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class MergeSettings:
    """Tolerances for deciding whether a new play is an airing that the play log has already."""

    longest_shift_s: float = 45.0
    """A CDN's servers run this far apart, so a reconnect can move a stream by this much."""
    same_origin_s: float = 2.0
    """Two hearings whose tracks began this close in time are certainly one airing."""
    in_step_s: float = 0.5
    """Up to this, a difference between two hearings' clocks is measuring error."""
    from_top_s: float = 1.0
    """A play that starts within this much of its track's start was heard from the top."""
    same_edge_s: float = 1.0
    """Two hearings of one start or one cut can be this far apart."""
    same_fade_s: float = 2.0
    """Two hearings of one fade-out can put its end this far apart."""
    revised_edge_s: float = 10.0
    """When a live play proves to be another track or none, its edges can move this far."""
    least_change_s: float = 0.5
    """A final record is rewritten only if an edge moves by more than this."""
    longest_play_s: float = 3600.0
    """Scans and backfill compare a play with the rows that started up to this long before it."""
    provisional_s: float = 10.0
    """A burst is over this long after connecting, and a play's time is then no longer in doubt."""
    remembered_s: float = 900.0
    """A worker sends no update of a play once it has sent none for this long."""
    nearly_all: float = 0.8
    """The share of a play that another must cover to be a version of it."""
    least_cut_down: float = 0.25
    """A cut-down is at least this share of its parent. What is shorter may have aired over it."""
    clear_score_per_s: float = 50.0
    """A play that scores this much had the air to itself."""
    whole_coverage: float = 0.99
    """A play with this coverage has all of its track, within the error of its edges."""
    least_heard_share: float = 0.5
    """A hearing speaks for an altered stretch if it has this share, and lacks at most an edge."""


@dataclass(frozen=True, slots=True)
class ClockStepSettings:
    """When two plays count as dated on different sides of a step of the system clock."""

    least_step_ms: int = 1000
    """A smaller one is within the tolerances of merging."""
    remembered_ms: int = 24 * 3600 * 1000
    """A row's setting is kept this long, which covers a clock that was set to a wrong zone."""


@dataclass(frozen=True, slots=True)
class ShowSettings:
    """The time limits for deciding that a song or an ad aired inside a programme."""

    longest_ms: int = 24 * 3600 * 1000
    """A show holds no play that airs this long after its start, which bounds the search for it."""
    unconfirmed_ms: int = 10_000
    """A show that is playing reaches this far past its `end`, which is written only so often."""


@dataclass(frozen=True, slots=True)
class LoudnessSettings:
    """How stations' sound levels are stored, and for how long."""

    block_s: int = 30
    kept_days: int = 100
    """A quarter, with time to report on it. A play keeps its own loudness for good."""
    least_measured_share: float = 0.9
    """A period has no loudness unless this much of it was measured."""


@dataclass(frozen=True, slots=True)
class ReadingSettings:
    """How many rows are read from the play log at a time."""

    stations_together: int = 100
    """Bounds the spans that a report holds in memory."""
    rows_for_ties: int = 300
    """A ranking reads this many rows beyond its last, which nearly always settles a tie."""


LOUDNESS = LoudnessSettings()
READING = ReadingSettings()
MERGE = MergeSettings()
CLOCK_STEPS = ClockStepSettings()
SHOWS = ShowSettings()

ON_CONNECT_S = 2.0
"""A track that starts from its top this soon after connecting may be a pre-roll for us alone."""

UNSEARCHED_JOIN_MS = 12_000
"""Unsearched periods this close are one. Talk and pauses leave two windows without a query."""
