"""Tuning values for classifying seconds as speech, music or silence."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SmoothingSettings:
    """How much neighbouring seconds count in deciding whether a second is speech or music."""

    # A drum break looks like speech for a second or two, so one second's log-odds are capped.
    most_log_odds: float = 3.0
    # This exceeds the cap, so that one second alone cannot switch between speech and music.
    change_cost_nats: float = 4.0
    # What a quiet second counts in favour of silence.
    silence_log_odds: float = 5.0
    # A second is decided this much later, so that the seconds after it can still correct it.
    decision_delay_s: int = 8


@dataclass(frozen=True, slots=True)
class RecurrenceSettings:
    """Thresholds for calling a second music because its pitches are heard again nearby."""

    rank_limit: int = 12
    # A peak recurs if another lies within this frequency, and between these times from it.
    same_hz: float = 1.0
    least_apart_s: float = 0.5
    reach_s: float = 5.0
    # Chance is measured at these distances in frequency, and is at least this much for each peak.
    chance_hz: tuple[float, float] = (4.0, 10.0)
    least_chance_per_peak: float = 0.2
    # Talk and voiced ads stay below about 3 times chance, and most music is well above this.
    least_ratio: float = 3.5
    smoothing_s: int = 3


RECURRENCE = RecurrenceSettings()
SMOOTHING = SmoothingSettings()
