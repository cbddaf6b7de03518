"""Tuning values for finding repeated audio.

A mean fit is the mean of the `FIT` column of a table of evidence, between 0 and 1.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class DiscoverySettings:
    """Thresholds for finding unknown audio that repeats in past broadcasts."""

    # The timeline keeps the peaks below the first rank, and those below the second are hashed.
    kept_rank_limit: int = 40
    hashed_rank_limit: int = 10
    # Hashing takes far more memory than its result, so a long stretch is hashed in chunks.
    hashed_chunk_s: float = 3600.0
    # A hash is paired only with its last few occurrences, which keeps the cost linear.
    earlier_partners: int = 2
    # A lag is tested if this many anchors vote for it, with no longer gap than this between them.
    least_votes: int = 4
    longest_vote_gap_s: float = 6.0
    # Verification starts this far beyond the votes, and widens if the match reaches that far.
    reach_s: float = 8.0
    # A pair lasts at least this long, and continues across pauses up to this long.
    shortest_pair_s: float = 2.5
    longest_pause_s: float = 2.0
    # A copy fits about 0.45. Below this, the two intervals share no more than a bed.
    least_mean_fit: float = 0.2
    # Within unbroken music, audio that repeats this soon is a chorus.
    longest_song_s: float = 240.0
    # Interval edges this close count as the same edge.
    edge_slack_s: float = 1.2
    # A part this long is a separate item, even if it never aired apart from the rest.
    whole_part_s: float = 8.0
    # A shorter part becomes an item beside the whole once it has aired this often on its own.
    least_standalone_airings: int = 3
    # Once is enough for a part that could be an ad, in an item that could be a block of ads.
    longest_ad_s: float = 65.0
    longest_block_s: float = 240.0
    # Items that share most of their audio are versions if their lengths differ by less than this.
    same_length_s: float = 2.5
    # Measured edges fall inside the true ones, so an item may measure this much too short.
    edge_allowance_s: float = 0.7
    # An item that fits a track this well is that track. An ad's bed fits its song less well.
    catalogued_fit: float = 0.4


@dataclass(frozen=True, slots=True)
class ProgrammeSettings:
    """Thresholds for telling that repeated audio is a whole programme that was aired again."""

    # Two stations are a simulcast if one runs no further behind the other than this...
    longest_simulcast_lag_s: float = 120.0
    # ...for this long...
    shortest_simulcast_s: float = 300.0
    # ...or for this share of the time that one of them was monitored, and at least this long.
    whole_simulcast_share: float = 0.8
    shortest_whole_simulcast_s: float = 65.0
    # A shorter repeat may be a song or a block of ads.
    shortest_rebroadcast_s: float = 600.0
    # Pairs belong to one programme if their lags agree this well and they lie this close.
    same_lag_s: float = 2.0
    longest_programme_gap_s: float = 90.0
    # Local ad breaks up to this long do not end a simulcast.
    longest_local_break_s: float = 600.0
    # Consecutive programmes can overlap by this much where they meet, without being one.
    longest_boundary_overlap_s: float = 60.0


@dataclass(frozen=True, slots=True)
class PassageSettings:
    """Thresholds for finding the music that two airings of a song have in common."""

    # Runs are at one alignment if they place a moment of the track this close.
    same_alignment_s: float = 0.15
    # Music that repeats itself fits at several alignments, of which the best are tried.
    tried_alignments: int = 3
    # Two airings have the same peak if it lies within this ellipse.
    reach_s: float = 0.03
    reach_hz: float = 2.5
    slot_s: float = 0.5
    # Unrelated audio shares fewer peaks than this, and music under talk shares more.
    chance_peaks_per_s: float = 8.0
    # Speech is the same in both if they share this much of the peaks below this rank.
    loud_rank: int = 10
    same_speech_share: float = 0.35
    # Other music on the same notes and beat shares less of the loud peaks than this.
    least_loud_share: float = 0.5
    beside_s: float = 20.0
    # A slot of shared music scores up to 1. One of shared speech, such as an ad, costs this much.
    speech_cost: float = 1.0
    # Sound begins about this long before its first peak.
    edge_margin_s: float = 0.1


PASSAGES = PassageSettings()
DISCOVERY = DiscoverySettings()
PROGRAMMES = ProgrammeSettings()
