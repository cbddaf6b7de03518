"""Tuning values for matching a stream against the index.

A score is a log-likelihood ratio in nats: how much better "this track is on air" explains the
stream's peaks than "something else is". A fit counts the track's peaks that were hit, each weighted
from 0 to 1 by its strength and by the accuracy of the hit.

The groups that are passed to compiled kernels are NamedTuples, since Numba takes no dataclasses.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Effort = Literal["normal", "high"]
DEFAULT_LEAST_PLAY_S = 8.0
DEFAULT_LEAST_SHOW_S = 360.0
"""Longer than nearly any one song, which may air by itself and be missing from the catalog."""


@dataclass(frozen=True, slots=True)
class RecognitionOptions:
    """The recognition options that a user can set."""

    effort: Effort = "normal"
    least_play_s: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The shortest airing that is a play, by kind of track. Otherwise `DEFAULT_LEAST_PLAY_S`."""


class AlignmentSettings(NamedTuple):
    """Parameters for finding and refining a track's offset, tempo and pitch."""

    # The search for a tempo covers this fraction to either side of the track's own, in these steps.
    widest_tempo_change: float = 0.075
    tempo_step: float = 0.005
    # No alignment is fitted beyond these tempos.
    slowest_tempo: float = 0.8
    fastest_tempo: float = 1.32
    # It corrects the candidate's offset over this many steps, centred on that offset.
    offset_steps: int = 21
    offset_step_s: float = 0.02
    # Only the stream's peaks below this rank take part in it.
    pairing_rank_limit: int = 50
    # A hit's error in time. The hits of a chord err together, so this exceeds that of a single hit.
    hit_spread_s: float = 0.03
    # With less weight of hits than this, an alignment is not refitted.
    least_fit_weight: float = 3.0
    # An estimate within this many standard errors of "unchanged" is taken as unchanged.
    significant_errors: float = 3.0
    # A smaller fractional change of tempo or pitch does not smear the peaks.
    negligible_change: float = 0.001


class BendSettings(NamedTuple):
    """Parameters for finding a track again after its speed has changed, as by a DJ's fader."""

    # A match with this score is looked for at other speeds, up to this far before and after it.
    least_score: float = 80.0
    reach_s: float = 30.0
    # Each attempt pairs the peaks below this rank, in this much of the stream.
    rank_limit: int = 20
    window_s: float = 4.0
    # The speed may have changed by up to this factor, which also bounds how far the track moved.
    widest_factor: float = 1.25
    # Pairs vote in cells of this size: a fraction of the speed, and an offset.
    speed_step: float = 0.002
    offset_step_s: float = 0.04
    # A speed becomes a candidate with this many votes, if it differs by this fraction.
    least_votes: int = 7
    least_change: float = 0.003
    # It becomes a match at this score. The best of so many cells scores something by chance.
    screen_score: float = 30.0


class EvidenceModel(NamedTuple):
    """The probabilities that a track's spectrogram peaks are still found after broadcasting.

    It has two states: faint, as under talk, and clear.
    """

    # The share of peaks that survive, at rank 0 and at the last stored rank.
    faint_survival: tuple[float, float] = (0.25, 0.06)
    clear_survival: tuple[float, float] = (0.85, 0.55)
    # The typical error of a surviving peak.
    faint_spread_s: float = 0.025
    faint_spread_hz: float = 0.65
    clear_spread_s: float = 0.012
    clear_spread_hz: float = 0.45
    # A stream peak this near to a track's peak is a hit.
    reach_s: float = 0.06
    reach_hz: float = 3.0
    # A change of tempo or pitch smears peaks, in proportion to their frequency.
    changed_spread_per_hz: float = 0.0004
    # The chance of a coincidence is estimated from the stream's peaks at the same frequency, this
    # far to either side, plus a constant background density.
    surround_s: float = 1.5
    background_per_s_hz: float = 0.035
    # Peaks are not independent, so the likelihood ratio of a single one is capped.
    highest_odds: float = 150.0
    # One note that two tracks happen to share brings all its harmonics. So, while the track is
    # faint, each further hit within one moment counts this much of the one before.
    moment_s: float = 0.06
    further_hit_weight: float = 0.75


class MaskingSettings(NamedTuple):
    """Thresholds for checking that louder sound could have hidden what is missing of a track."""

    # A hit is unmasked if it is this prominent in the stream, and has lost at most this many ranks.
    least_prominence_db: int = 20
    most_ranks_lost: int = 8
    # The track's peaks are then expected if they lie this near to it and are this much stronger...
    reach_s: float = 0.12
    least_ranks_weaker: int = 2
    # ...and lie within this factor of the range of frequencies that has unmasked hits.
    band_margin: float = 1.5
    # A stream peak this near masks a missing peak, unless it is this many ranks weaker than the
    # unmasked hit.
    cover_s: float = 0.15
    cover_hz: float = 20.0
    cover_ranks: int = 40
    # Subtracted from the score, in nats, for each expected peak that is missing and not masked.
    failed_check_penalty: float = 3.0
    # A run is rejected if a larger share of its checks fail, after adding this many passed checks.
    most_failed_share: float = 0.33
    prior_passed_checks: float = 6.0
    # A song with this score is surely on air in some form, and may fail a larger share.
    strong_score: float = 200.0
    most_failed_share_if_strong: float = 0.7
    # Runs this close are accepted or rejected together.
    judged_together_s: float = 3.0


class RunSettings(NamedTuple):
    """Thresholds for deciding where in a stream a matched track starts and stops being heard."""

    # These keep a few chance hits from starting a run, or from switching between faint and clear.
    entry_cost_nats: float = 14.0
    clarity_change_cost_nats: float = 6.0
    # Airings tend to begin and end where their track does.
    track_edge_bonus_nats: float = 4.0
    # A cut distorts the peaks this close to it, so an edge this near the track's own moves there.
    edge_snap_s: float = 0.3
    # On average the sound extends this far beyond its outermost peak.
    edge_margin_s: float = 0.04


@dataclass(frozen=True, slots=True)
class MatchSettings:
    """Thresholds for when the recogniser starts, keeps and stops following a track in a stream."""

    # A match can be traced back this far.
    history_s: float = 120.0
    # A candidate is scored from this far before its votes, and becomes a match at this score.
    screen_reach_s: float = 6.0
    screen_score: float = 14.0
    # A shorter track is not looked for beyond the wide search.
    shortest_at_far_tempo_s: float = 8.0
    # A match at the track's own tempo gives way to one at another that scores this much more.
    factor_for_other_tempo: float = 1.3
    lead_for_other_tempo: float = 15.0
    # A match without new evidence for this long stops advancing, and is dropped somewhat later.
    lost_after_s: float = 12.0
    forgotten_after_s: float = 30.0
    # These bound the cost of a batch. A track that repeats itself matches at several offsets.
    most_matches: int = 24
    most_matches_per_track: int = 5
    # This many versions of a clear track are followed besides. The search cannot see audio that
    # more tracks share.
    most_versions: int = 64
    # The usual searches may have left out others once they have found this many new versions.
    versions_for_further_search: int = 3
    # A candidate this close to a match in offset and in pitch ratio is that match.
    same_offset_s: float = 0.08
    same_pitch_ratio: float = 0.006
    # Once a candidate is clearly on air, another offset in its track needs this share of its votes.
    same_track_vote_share: float = 0.9
    # Another track needs a smaller share, since it may be the version that is really on air.
    other_track_vote_share: float = 0.2
    # A batch with a stretch that scores this much shows that the track is still on air.
    on_air_score: float = 7.0
    # A match is clear if this many of its latest peaks average over 1 nat under the clear model.
    clarity_peaks: int = 64
    # A new match's alignment still moves for this long. If a ratio moves by more than this, all its
    # evidence is scored again. A version that is found later would otherwise seem to fit better.
    new_match_s: float = 10.0
    rescoring_tempo_change: float = 0.002
    rescoring_pitch_change: float = 0.0005


@dataclass(frozen=True, slots=True)
class ConflictSettings:
    """Thresholds for deciding between tracks that match the same audio."""

    # Two runs are the same audio if this share of one's hits are also the other's.
    shared_hits: float = 0.25
    # Edges this close count as the same.
    edge_slack_s: float = 1.0
    # A run that scores less is discarded, as is such a remainder of a run that lost a conflict.
    least_run_score: float = 20.0
    # Runs of one alignment that lie this close compete with their combined fit.
    longest_break_s: float = 2.0
    # A run with more than this coverage is its whole track.
    whole_coverage: float = 0.9
    # Of two runs that explain about as much, the one that is its whole track is the likelier.
    whole_track_factor: float = 1.03
    # If one version aired whole, those with less than this share of its coverage lose.
    least_relative_coverage: float = 0.8
    # An imported track wins over a learned one if it has this share of that one's fit. A learned
    # track fits better, since it has the station's own sound.
    least_fit_over_learned: float = 0.6


@dataclass(frozen=True, slots=True)
class VersionSettings:
    """Thresholds for telling which of a track's versions aired."""

    # A run may be the right version if it has this share of the best run's fit, in that run's time.
    least_fit: float = 0.5
    # One version beats another where the other has less than this share of its fit...
    equal_fit: float = 0.8
    # ...for long enough to fall short by this much fit, which is about as many strong peaks.
    decisive_shortfall: float = 4.0
    # A peak that is missing, with nothing to mask it, takes this much off. Quiet vocals show so.
    fit_per_failed_check: float = 0.5
    # The two fits are compared in time slots of this length.
    slot_s: float = 0.5
    # It also wins where, over some stretch, it alone explains this many more of the stream's loud
    # peaks. The lead decays with each shared peak, so that chance hits do not add up.
    decisive_lead: float = 10.0
    loud_rank: int = 18
    lead_per_shared_peak: float = -0.03
    # In a comparison, it wins where the other's mismatch is higher by this much, after this
    # allowance for each peak.
    decisive_excess: float = 2.0
    allowance: float = 0.1
    # If each wins somewhere, one needs this many times the other's advantage.
    least_advantage_ratio: float = 2.0
    # A version that fits the shared peaks less exactly, by some share, loses others altogether.
    # So all these tests ease with that share, which is taken as if both had these exact hits too.
    inexact_fit_power: float = 4.0
    lead_per_inexactness: float = -5.0
    allowance_per_inexactness: float = 3.0
    prior_exact_hits: float = 20.0
    # Copies that are equally exact, but not in the same peaks, differ by chance. So what is
    # decisive rises by this many times their scatter.
    rise_per_scatter: float = 4.0


@dataclass(frozen=True, slots=True)
class PlaySettings:
    """Thresholds for joining a track's matches into one play, and for when to report it."""

    # The score that a play needs in a small catalog.
    least_score: float = 48.0
    # The needed score rises by this for each tenfold of catalog beyond this many hours.
    least_score_per_tenfold: float = 2.0
    small_catalog_hours: float = 4.0
    # Long coincidences at a song's own pitch are rare, so such a play needs less. That rises this
    # many times as fast with the catalog, until it meets the usual score.
    least_score_if_long: float = 40.0
    rise_factor_if_long: float = 2.5
    # Coincidences are brief, so a play under the default least length needs this factor more score.
    factor_for_brief_play: float = 1.2
    # Under a far stronger play, a faint match is more often a sample that the two tracks share.
    factor_under_stronger_play: float = 2.5
    # "Far stronger" means this many times the score.
    stronger_play_ratio: float = 4.0
    # Measured edges fall inside the true ones, so this share of the least play length is enough.
    least_share_of_play_length: float = 0.94
    # Talk hides more of a play's ends. So this share is enough for one that is sure, by its score,
    # but masked, by its score for each second.
    least_share_if_masked: float = 0.7
    sure_score: float = 100.0
    masked_score_per_s: float = 58.0
    # A track shorter than the least play length needs this share of itself instead.
    least_share_of_short_track: float = 0.7
    least_share_of_short_show: float = 1 / 3
    # A show is not logged if one other track explains this share of what was heard of it.
    one_item_share: float = 0.8
    # An airing is announced early once it has this score and length, if it was heard this recently.
    announce_score: float = 55.0
    announce_after_s: float = 1.5
    announce_within_s: float = 2.5
    # A play ends after this long without evidence: if the track reached its end, and if it did not.
    ended_after_last_peak_s: float = 3.0
    ended_after_s: float = 10.0
    # An airing heard this close to the end of the stream was interrupted by it.
    interrupted_within_s: float = 2.5
    # While the same tracks play on, deciding more often than this would report nothing new.
    steady_decision_interval_s: float = 8.0
    # Between decisions, a match extends an airing if their track times agree this well.
    extension_slack_s: float = 0.5
    # The longest gap inside one play: if the track ran on unheard, was paused, or jumped.
    longest_unheard_s: float = 180.0
    longest_pause_s: float = 30.0
    longest_jump_gap_s: float = 10.0
    # The longest gap, and the error in the track's position, while its speed changes.
    longest_bend_s: float = 25.0
    bend_slack_s: float = 0.5
    # A song of at least this length may be in a mix, where a run this short may be of a glide.
    shortest_mixed_song_s: float = 50.0
    longest_gliding_run_s: float = 5.0
    # A run this short may be a phrase that other music shares. It joins a play only if it adjoins.
    fragment_s: float = 3.5
    longest_gap_to_fragment_s: float = 1.0
    # A match this short, or one that could be no play by its score, rules out no version.
    syllable_s: float = 0.5
    # A track that starts again no more than this before its last run ends was restarted.
    restart_slack_s: float = 5.0
    # Runs whose offsets agree this well are one pass through the track...
    same_pass_s: float = 1.0
    # ...but short ones add up to the time heard only if they agree this well.
    exact_pass_s: float = 0.2
    longest_masked_s: float = 5.0
    # Gaps count for at most this many times the time that matched. Music in one style and tempo
    # matches a beat here and there, all in step.
    most_masked_ratio: float = 1.0
    # After this coverage, a jump back in the track starts a new airing.
    complete_coverage: float = 0.9
    # However its parts are ordered, an airing this many times its track's length is a repeat.
    longest_in_track_lengths: float = 2.0
    # A tempo or pitch ratio that differs by this much is another speed.
    speed_tolerance: float = 0.015
    # Runs this long show a change of speed reliably, and this score shows even a smaller change.
    reliable_speed_s: float = 20.0
    reliable_speed_score: float = 200.0
    # confidence = score / (score + this)
    even_odds_score: float = 60.0


@dataclass(frozen=True, slots=True)
class OverlapSettings:
    """Thresholds for finding audio that catalog tracks share, and for calling two duplicates."""

    # A shorter overlap may be a phrase that unrelated tracks share.
    shortest_s: float = 2.0
    # Matching this much of a track's middle finds any track that could be its duplicate...
    sample_s: float = 6.0
    # ...if their lengths also agree within this many seconds plus this share.
    length_slack_s: float = 2.0
    length_slack_share: float = 0.1
    # Duplicates overlap for more than this share of both, with more than this fit for each peak.
    duplicate_coverage: float = 0.95
    least_mean_fit: float = 0.3
    # Versions of an ad have a stretch in which only the bed agrees. So, in duplicates, the worst
    # window of this length must have this share of the mean fit.
    window_s: float = 3.0
    worst_window_share: float = 0.6
    # A window with fewer peaks is too noisy to judge.
    least_window_peaks: int = 30
    # This share of the windows is ignored: an encoder may alter a quiet moment of a long song.
    ignored_window_share: float = 0.02


@dataclass(frozen=True, slots=True)
class LoopSettings:
    """Thresholds for detecting a stream that only repeats one loop."""

    # The range of periods that is searched.
    shortest_s: float = 0.5
    longest_s: float = 100.0
    # Music repeats itself too, so a loop has to go on for this long and this many rounds.
    least_s: float = 60.0
    least_rounds: float = 3.0
    # A loop begins, and lasts, while these shares of strong peaks also occur one period earlier.
    share_to_begin: float = 0.7
    share_to_stay: float = 0.4
    # Peaks below this rank are compared. A check with fewer new ones than this is skipped.
    rank_limit: int = 8
    least_peaks: int = 12
    # The resolution of the period, and the stream time between checks.
    lag_step_s: float = 0.02
    check_interval_s: float = 6.0
    # A loop repeats the same recording, so its peaks recur at almost exactly the same frequency.
    same_pitch_hz: float = 1.0
    # Two streams of equal length are the same file if this much of their last peaks agrees.
    ending_s: float = 10.0


ALIGNMENT = AlignmentSettings()
BENDS = BendSettings()
MODEL = EvidenceModel()
MASKING = MaskingSettings()
RUNS = RunSettings()
MATCHING = MatchSettings()
CONFLICTS = ConflictSettings()
VERSIONS = VersionSettings()
PLAYS = PlaySettings()
OVERLAPS = OverlapSettings()
LOOPS = LoopSettings()
