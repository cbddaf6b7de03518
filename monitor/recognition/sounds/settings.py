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


SMOOTHING = SmoothingSettings()
