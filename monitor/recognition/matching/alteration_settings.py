"""Tuning values for comparing an airing with its track, and for calling it altered."""

from dataclasses import dataclass
from typing import NamedTuple


class ComparisonSettings(NamedTuple):
    """Tolerances for comparing a broadcast ad's spectrogram with that of the catalog's copy."""

    # A peak's nearest counterpart lies within this time. Their distance is in units of the spreads.
    reach_s: float = 0.16
    spread_s: float = 0.06
    spread_hz: float = 4.0
    spread_per_hz: float = 0.002
    # A track's peak is also further from a stream peak that has a weaker rank.
    spread_ranks: float = 70.0
    # mismatch = d / (1 + d), where d is the squared distance to this power.
    distance_power: float = 0.75
    # A peak weighs exp(-rank / scale). Only the stream's loudest peaks need to be in the track.
    track_rank_scale: float = 40.0
    stream_rank_scale: float = 8.0
    stream_weight: float = 0.75
    # The hiss in a dropout has peaks too, but few that stand out this much.
    least_prominence_db: int = 15
    # The stream's band holds all its peaks below this rank, except this share at the bottom.
    band_rank: int = 30
    band_outliers: float = 0.02
    slot_s: float = 0.05


@dataclass(frozen=True, slots=True)
class AlterationSettings:
    """Thresholds for marking an ad as altered, and for telling it from its background music."""

    # A slot counts against the track by how far its mismatch exceeds the airing's own mean, plus
    # this share of the way from that mean to 1.
    margin: float = 0.32
    # A stretch differs once its slots add up to this much.
    least_excess: float = 2.5
    # Stretches this close are reported as one.
    joined_within_s: float = 0.5
    # A presenter may talk over this much of either end.
    edge_s: float = 1.25
    # A stretch that reaches an end may be a crossfade, unless it is this long, and its inner half
    # has this share of the track missing, and no more than this share extra on top of that.
    least_at_edge_s: float = 0.5
    least_missing_at_edge: float = 0.35
    most_added: float = 0.15
    # The stream is silent where it has less than this share of its usual loud peaks for this long.
    silence_share: float = 0.1
    silence_s: float = 0.2
    # A stretch with this share of its missing peaks in silence is a dropout.
    dropout_share: float = 0.65
    # If the next airing starts this soon after an ad would have ended, what filled the rest of its
    # time was its ending. The same holds for its start.
    slot_slack_s: float = 1.0
    slot_overlap_s: float = 0.3
    # Only an airing with this score counts as such a neighbour.
    least_neighbour_score: float = 60.0
    # Runs this far out of step, with at most this gap, show that the stream slipped between them.
    least_slip_s: float = 0.03
    longest_slip_gap_s: float = 0.6
    slip_margin_s: float = 0.2
    # Less of an ad than this says too little to judge it by.
    least_checked_s: float = 3.0
    # That much of an ad, at most, can have been replaced.
    most_altered_share: float = 0.6
    # An ad's bed alone lacks this share of it. Outside any altered stretch, it also fails this
    # share of the masking checks...
    bed_shares: tuple[float, float] = (0.3, 0.22)
    suspect_bed_shares: tuple[float, float] = (0.22, 0.11)
    # ...or is as faint as this, with its strongest peaks hit no more often than its weakest.
    faint_bed_missing_share: float = 0.5
    bed_strong_ratio: float = 1.2
    # The music runs on if this much before and after the ad keeps to its pitches.
    running_on_s: float = 3.0
    # Altered stretches this close are one passage of other words.
    one_passage_within_s: float = 1.5
    # A match is in pieces if it has this many runs outside its altered passages.
    bed_pieces: int = 5
    # A match is partial if it spans less than this share of the ad.
    partial_share: float = 0.6
    # Peaks below the first rank are the strongest, and those from the second on are the weakest.
    strong_rank: int = 8
    weak_rank: int = 15
    # A song lacks a part, such as its vocals, where its failed masking checks exceed this share of
    # all checks by this many, while it explains this many of the stream's loud peaks each second.
    song_failed_share: float = 0.17
    song_least_failures: float = 14.0
    song_loud_hits_per_s: float = 2.0
    song_joined_within_s: float = 5.0


@dataclass(frozen=True, slots=True)
class ExcerptSettings:
    """Thresholds for joining several matches of an excerpt into one play of its song."""

    # The song is at most this long, and goes unmatched for at most this long.
    longest_song_s: float = 480.0
    longest_gap_s: float = 180.0
    # One of two matches needs this score, so that coincidences do not add up to a play.
    least_score: float = 150.0
    # A gap is judged in blocks of this length, of which this share must agree with the excerpt.
    block_s: float = 8.0
    least_agreeing_share: float = 0.7
    # A shorter gap says too little, so if the track starts again after a match with this
    # coverage, the music before and after the two is judged instead.
    shortest_gap_s: float = 2.0
    whole_coverage: float = 0.9


@dataclass(frozen=True, slots=True)
class PitchSettings:
    """Thresholds for telling that part of a stream uses the same musical pitches as a track."""

    # It does if its peaks below this rank, of which it needs this many, reach this mean score.
    rank_limit: int = 20
    least_agreement_nats: float = 0.17
    least_peaks_per_s: float = 5.0
    bins_per_octave: int = 240
    # Added to each bin's count, so that a few stray peaks prove nothing.
    prior_peaks: float = 0.3


COMPARISON = ComparisonSettings()
PITCHES = PitchSettings()
EXCERPTS = ExcerptSettings()
ALTERATIONS = AlterationSettings()
