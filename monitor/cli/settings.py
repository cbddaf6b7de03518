"""The timings of the `demo` command."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class DemoSettings:
    """The timing of the demo's broadcast, and of its check that every track was recognised."""

    # Past audio sent at once to a new connection, as Icecast does, so that plays appear early.
    burst_s: float = 10.0
    # Short enough that the stream arrives evenly.
    send_interval_s: float = 0.1
    # Plays are read from this long before the demo began, since the burst's audio is older.
    look_back_s: float = 12.0
    # A play must overlap an airing by more than this to be paired with it, as edges are inexact.
    least_overlap_s: float = 1.0
    # An airing cut off by the demo's end is missed only if this much longer than a minimal play.
    end_margin_s: float = 1.0
    # The demo's plan books exact times, and its ads follow each other within seconds.
    booking_tolerance_s: float = 6.0
    # The plan covers this many of a station's airings of any kind, so that the proof stays short.
    most_booked_airings: int = 40


DEMO = DemoSettings()
