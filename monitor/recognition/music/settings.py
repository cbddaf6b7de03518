"""Tuning values for estimating tempo and key."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class AnalysisSettings:
    """How much of a piece its tempo and key are estimated from, and how much at a time."""

    longest_s: float = 300.0
    part_s: float = 5.0


@dataclass(frozen=True, slots=True)
class TempoSettings:
    """Parameters for estimating the tempo of music, in beats per minute."""

    window_samples: int = 256
    hop_samples: int = 128
    # Levels are log(1 + gain * magnitude / its mean so far), so that quiet onsets count too.
    level_gain: float = 3.0
    # Changes of level that are slower than this are not beats.
    trend_s: float = 1.0
    range_bpm: tuple[float, float] = (55.0, 210.0)
    candidates: int = 1400
    # A tempo scores the mean correlation of the onsets at these numbers of its beats.
    beats: tuple[float, ...] = (0.5, 1, 2, 3, 4, 8, 12, 16)
    # People hear a tempo near this one, rather than its half or its double.
    usual_bpm: float = 115.0
    usual_spread_octaves: float = 1.0
    # A shorter piece has too few beats to compare.
    shortest_s: float = 10.0
    # Below the first score there is no beat, and below the second it is unsure.
    least_score: float = 0.04
    sure_score: float = 0.12
    # It is unsure too if a tempo that is not this near to it, its half or its double does as well.
    same_octaves: float = 0.06
    most_rival_share: float = 0.92


@dataclass(frozen=True, slots=True)
class KeySettings:
    """Parameters for estimating the musical key of a piece from its pitches."""

    window_samples: int = 4096
    hop_samples: int = 2048
    # Pitches are weighted by a bell curve, so that a transposed piece keeps nearly the same notes.
    range_hz: tuple[float, float] = (40.0, 2500.0)
    middle_hz: float = 220.0
    spread_octaves: float = 1.5
    # A peak is a note if it is this many times the mean of so many bins around it.
    least_prominence: float = 2.0
    surround_bins: int = 31
    magnitude_power: float = 0.7
    shortest_s: float = 10.0
    # Notes are tuned alike if the mean of their places between semitones is this long, from 0 to 1.
    least_tuning: float = 0.08
    # A key is sure if its profile correlates this well, and by this much better than any other.
    sure_correlation: float = 0.7
    sure_lead: float = 0.08
    sure_tuning: float = 0.2


ANALYSIS = AnalysisSettings()
TEMPO = TempoSettings()
KEY = KeySettings()
