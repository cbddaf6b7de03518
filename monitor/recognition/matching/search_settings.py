"""Tuning values for searching the index for candidates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from monitor.recognition.fingerprint.settings import HASHES
from monitor.recognition.matching.settings import Effort


class SearchSettings(NamedTuple):
    """How many fingerprints one search of the index tries, and over what pitches and speeds.

    A deep search hashes many peaks at the track's own pitch, to find faint music. A wide search
    hashes few peaks over a range of pitch, to find music at another speed.
    """

    # Peaks below this rank are hashed, each with every pair of this many targets.
    rank_limit: int
    fan: int
    # An anchor's pitch may differ from the track's by the larger of these.
    pitch_reach_steps: int
    pitch_reach_hz: float
    # Whether candidates may run at another tempo and pitch than the track's.
    allows_change: bool
    # Hits vote together while their offsets lie this close to one another.
    vote_spacing_s: float
    least_votes: int
    # Fixed budgets, unlike a threshold, keep the cost flat as the catalog grows.
    hits_per_batch: int
    candidates_per_batch: int
    # With no more hits than this in memory, as in a small catalog, one vote makes a candidate.
    single_vote_hits: int = 0
    # A hash with more postings than this is too common to identify a track.
    most_postings: int = 64
    # Hits keep voting for this long.
    memory_s: float = 10.0
    # An anchor waits this long for its targets. Less loses some hashes, and finds a song sooner.
    wait_s: float = HASHES.furthest_target_s
    # Where the pitch may change, hits vote together only if it agrees within this many steps.
    pitch_agreement_steps: int = 2
    # An anchor's further hits share peaks with its first, so they carry this share of a vote.
    repeated_anchor_weight: float = 0.3
    # A hit votes only if a new hit lies within this many times `vote_spacing_s` of its offset.
    neighbour_reach: float = 2.0
    # At another tempo, hashes are also looked up within this many steps of their own pitch.
    own_pitch_steps: int = 2
    # Whether peaks are chosen by `salience_ranks`, and not by their strength.
    uses_salience: bool = False
    # In an index on disk, it reads at most this many pages of each segment.
    most_reads: int = 0


@dataclass(frozen=True, slots=True)
class ColdSettings:
    """When a stream's audio is looked up in the index on disk, and what counts as found there."""

    # Unexplained audio is looked up this much at a time. The hot index finds most songs sooner.
    window_s: float = 6.0
    # A query also has this much of the audio before, since a hash spans that long.
    lead_s: float = HASHES.furthest_target_s
    # Weaker peaks would double a query's size, and add little to a score.
    rank_limit: int = 120
    # With fewer strong peaks than this, a window is silence or a tone.
    least_strong_peaks: int = 12
    strong_rank: int = 14
    # One window of talk in this many is searched, for spoken tracks and very faint music.
    talk_windows: int = 2
    # An anchor's hashes come with its best targets first. Each later one is this much weaker.
    ranks_per_later_pair: float = 1.5
    # A track with this score is handed to the stream's matcher, which decides whether it aired.
    least_score: float = 20.0
    # Backfill judges a track as if the catalog were small, so it is given no coincidences.
    least_strict_score: float = 60.0
    # With this score, the searches that cost more reads are left out.
    sure_score: float = 80.0
    # Each track that is handed over is a segment for the stream to search.
    most_tracks: int = 6


class TextureSettings(NamedTuple):
    """Thresholds for calling some seconds of a stream clear music, or talk and nothing else."""

    # In noise, the median peak below this rank stands out by less than this.
    loud_rank: int = 12
    most_noisy_prominence_db: int = 17
    # Two peaks this far apart in time have the same pitch if their frequencies are this close.
    least_apart_s: float = 0.5
    same_hz: float = 0.6
    # Chance is measured at these distances in frequency, plus this much for each peak.
    chance_hz: tuple[float, float] = (3.0, 9.0)
    prior_per_peak: float = 0.1
    # In clear music, the loud peaks recur this many times as often as by chance.
    least_music_ratio: float = 3.0
    # In talk, all peaks of this prominence recur within this many standard deviations of chance.
    least_prominence_db: int = 10
    most_talk_deviations: float = 3.2


class SalienceSettings(NamedTuple):
    """Weights for estimating whether a spectrogram peak is music, and not talk or noise."""

    # A peak recurs if others lie within about this frequency, in this much of the stream.
    recurrence_hz: float = 0.55
    recurrence_s: float = 2.5
    # Stronger peaks are counted this far to either side, which finds the pauses between words.
    moment_s: float = 0.08
    most_prominence_db: int = 20
    per_prominence_db: float = 0.21
    per_log_recurrences: float = 0.8
    per_log_stronger: float = -0.5
    per_log_hz: float = -0.5
    per_log_rank: float = -0.3


SALIENCE = SalienceSettings()
TEXTURE = TextureSettings()
COLD = ColdSettings()
DEEP_SEARCH: Mapping[Effort, SearchSettings] = {
    "normal": SearchSettings(
        38, 10, 1, 1.0, False, 0.04, 2, 1500, 4, single_vote_hits=400, uses_salience=True
    ),
    "high": SearchSettings(
        120, 16, 1, 1.0, False, 0.04, 2, 8000, 24, single_vote_hits=10_000, uses_salience=True
    ),
}
WIDE_SEARCH: Mapping[Effort, SearchSettings] = {
    "normal": SearchSettings(18, 5, 40, 0.0, True, 0.15, 2, 800, 3, wait_s=0.5),
    "high": SearchSettings(24, 7, 40, 0.0, True, 0.15, 2, 4000, 8, wait_s=0.5),
}
# These cheaper searches apply while a track is clearly on air. Finding the next track late does no
# harm, because a match is traced back to its true start.
DEEP_SEARCH_DURING_PLAY: Mapping[Effort, SearchSettings] = {
    "normal": SearchSettings(30, 6, 1, 1.0, False, 0.04, 2, 600, 2),
    "high": DEEP_SEARCH["normal"],
}
WIDE_SEARCH_DURING_PLAY: Mapping[Effort, SearchSettings] = {
    "normal": SearchSettings(12, 4, 40, 0.0, True, 0.15, 3, 500, 3),
    "high": WIDE_SEARCH["normal"],
}

# Finds all the versions of a track that is clearly on air.
VERSION_SEARCH = SearchSettings(14, 4, 40, 0.0, True, 0.15, 3, 20_000, 24, most_postings=256)

# Speeds beyond the wide search's reach are tried at these tempos, one in each batch, and only while
# nothing explains the audio. Together they cover 15 % slow to 25 % fast.
FAR_TEMPOS = (1.11, 0.885, 1.2)
FAR_SEARCH = SearchSettings(18, 5, 28, 0.0, True, 0.15, 3, 600, 2, memory_s=14.0, wait_s=0.5)

# The searches of an index on disk, over one window. A read gives a hash's postings at all pitches.
COLD_WIDE_SEARCH = SearchSettings(14, 4, 40, 0.0, True, 0.15, 2, 4000, 6, most_reads=96)
COLD_FAR_SEARCH = SearchSettings(14, 4, 28, 0.0, True, 0.15, 3, 2000, 2, most_reads=48)
COLD_DEEP_SEARCH = SearchSettings(
    38, 10, 1, 1.0, False, 0.04, 2, 4500, 8, 1200, uses_salience=True, most_reads=1024
)
