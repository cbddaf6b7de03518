"""The thresholds, tolerances and defaults of reports."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ProofSettings:
    """The time tolerances for deciding that a play fulfils an ad booking."""

    # How far from an exact booked time a spot may start, since programmes run early or late.
    default_tolerance_s: float = 300.0
    # The same for a booked window, which allows only for the error of a measured start.
    window_tolerance_s: float = 1.0
    # A play is complete if it lacks no more than the larger of these, since edges are inexact.
    most_missing_s: float = 1.0
    most_missing_share: float = 0.04
    # A play further than this from a booking's window is unbooked, and the booking is missed.
    furthest_outside_window_s: int = 12 * 3600
    # Unheard or unsearched time must exceed this share of a spot's length to hide an airing.
    hiding_share: float = 0.5
    # Two tracks are versions of one spot if this share of the shorter one is in both.
    version_share: float = 0.3
    # A play is in the log within this long of its end, so an unfilled booking is then certain.
    logging_s: float = 30.0
    # Further unknown stations or spots are only counted.
    most_explained_names: int = 10
    # With more gaps than this, a document lists only those that touch booked hours.
    most_listed_gaps: int = 100


@dataclass(frozen=True, slots=True)
class PlanSettings:
    """The size limits of an advertising schedule, and how many of its problems are listed."""

    most_airings: int = 250_000
    # A row has a window for each of its days, and each is compared with the plays.
    most_windows: int = 1_000_000
    longest_flight_days: int = 1100
    # Up to here, "Week 3" may be the third of a plan. Beyond it, the number is the calendar's.
    most_counted_weeks: int = 13
    # How many of a column's cells are looked at, to see what it holds.
    sampled_rows: int = 20
    most_listed_places: int = 12
    # A booked length that differs from the spot's by more than this suggests the wrong spot.
    length_tolerance_s: float = 2.0


@dataclass(frozen=True, slots=True)
class UnknownMusicSettings:
    """The limits of the report on music that is not in the catalog."""

    # Shorter music is rarely a song.
    default_least_s: float = 10.0
    # A few words over a song, or a pause in it, do not split it into two rows.
    longest_break_ms: int = 3000
    # Plays are read from this long before the music, to find those that were still on air.
    longest_play_s: int = 12 * 3600


@dataclass(frozen=True, slots=True)
class TableSettings:
    """The limits on a report's pages, columns and notes."""

    # Bounds how much output is rendered at a time.
    page_rows: int = 500
    # In a terminal, one long title should not widen its column in every row.
    widest_column_chars: int = 60
    # A station with less unheard time gets no note, since connecting takes about this long.
    least_noted_unheard_s: float = 1.0
    # The note on coverage names this many of the stations that were heard least.
    most_noted_stations: int = 3
    # A document is built in memory, and nobody reads a longer one.
    most_document_rows: int = 50_000
    most_trend_periods: int = 4000


@dataclass(frozen=True, slots=True)
class ExportSettings:
    """How a command shares a long list of plays among processes."""

    # A part is some megabytes of CSV, and a few for each process wait in memory.
    part_rows: int = 20_000
    # Fewer are rendered in less time than the processes take to start.
    least_parts: int = 5
    # More would crowd out a daemon on the same machine.
    most_processes: int = 4


@dataclass(frozen=True, slots=True)
class LoudAdSettings:
    """Thresholds for calling an ad louder than the programme around it."""

    # A smaller difference is hard to hear.
    default_least_lu: float = 1.0
    # The programme is the nearest so many seconds on each side that are no ad or jingle, within
    # this reach. Less of it than the last says too little.
    programme_s: float = 60.0
    reach_s: int = 420
    least_programme_s: float = 10.0


@dataclass(frozen=True, slots=True)
class ProfileSettings:
    """How a station's profile groups tempos, and how many artists it lists."""

    tempo_edges_bpm: tuple[int, ...] = (80, 100, 120, 140)
    most_artists: int = 10


LOUD_ADS = LoudAdSettings()
PROFILES = ProfileSettings()
PROOF = ProofSettings()
PLANS = PlanSettings()
UNKNOWN_MUSIC = UnknownMusicSettings()
TABLES = TableSettings()
EXPORTS = ExportSettings()
