"""Tuning values for clips, identification, the match plot, remote jobs and retention."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ClipSettings:
    """The limits and tolerances for cutting one play's audio out of a station's recording."""

    # A clip is built in memory, so a longer airing is cut short.
    longest_s: int = 1800
    # Only a discovered item's newest airings are tried, since older recordings expire first.
    airings_tried: int = 10
    # A clip that lacks no more than this counts as complete, since packet times are estimates.
    tolerated_missing_s: float = 1.0
    # Enough around an altered stretch to hear the words on either side of it.
    altered_margin_s: float = 1.0


@dataclass(frozen=True, slots=True)
class IdentifySettings:
    """Thresholds for naming the catalog track in a short audio clip."""

    # A few candidates are enough to show why nothing matched.
    nearest_candidates: int = 3
    # A clip may be shorter than the shortest play, so a match need only fill this share of it.
    least_share_of_clip: float = 0.4
    # Failing that, the best song is named if it is at its own speed and heard for this long. In a
    # short clip it may score this much less than a play must. With the sure score, any moment does.
    own_tempo_tolerance: float = 0.02
    least_heard_s: float = 2.0
    short_clip_s: float = 30.0
    score_allowance: float = 14.0
    sure_score: float = 120.0


@dataclass(frozen=True, slots=True)
class ProbeSettings:
    """The timeouts for testing a station's URL while a person waits."""

    # From the first request to the first audio.
    opening_s: float = 25.0
    # For more audio on an open connection.
    no_audio_s: float = 10.0
    # Enough to name a new station's codec and, at usual bit rates, to reach its first title.
    brief_s: float = 3.0


@dataclass(frozen=True, slots=True)
class DirectorySettings:
    """The limits on a search of the public directory of stations."""

    default_results: int = 25
    most_results: int = 500
    most_tried_servers: int = 3
    request_s: float = 10.0
    most_bytes: int = 4 << 20
    longest_text_chars: int = 300


@dataclass(frozen=True, slots=True)
class MessageSettings:
    """The timeout and the subject's length limit for sending one e-mail or chat message."""

    # Longer than Apprise's own timeouts, so that few that are given up still arrive.
    sending_s: float = 120.0
    longest_title_chars: int = 200


@dataclass(frozen=True, slots=True)
class AccessSettings:
    """The limits on users, passwords and sessions."""

    longest_name_chars: int = 100
    most_limits: int = 200
    password_chars: tuple[int, int] = 8, 1000
    # N, r and p. A hash takes 32 MB, so that a small machine can check several at once.
    scrypt_cost: tuple[int, int, int] = 1 << 15, 8, 3
    session_s: int = 30 * 24 * 3600


@dataclass(frozen=True, slots=True)
class PlotSettings:
    """Parameters for drawing the picture that shows how a clip matched a track."""

    # Quieter parts of the spectrogram are black, so that noise does not hide the peaks.
    dynamic_range_db: int = 70
    # Only strong peaks are paired, since weak ones mostly add chance pairs to the histogram.
    pairing_rank_limit: int = 15
    # Covers the error in a peak's frequency.
    pairing_hz: float = 1.5
    # Covers the error in a peak's time, so that a true match falls in one or two bins.
    offset_bin_s: float = 0.05


@dataclass(frozen=True, slots=True)
class RemoteSettings:
    """The timeouts and limits of work that one cluster machine does for another."""

    # A user is waiting for the clip, so a slow node's audio is left out after this long.
    blocks_timeout_s: float = 15.0
    # Each progress report is a database write.
    report_interval_s: float = 1.0
    # A backfill must not take CPU time from live stations.
    backfill_niceness: int = 10


@dataclass(frozen=True, slots=True)
class RetentionSettings:
    """How often old archive files are deleted, and how early to free disk space."""

    # A large archive is slow to list, so each pause is this many times as long as the last pass...
    pause_per_pass_ratio: int = 100
    # ...within these bounds, so that a filling disk is still noticed in time.
    shortest_pause_s: float = 10.0
    longest_pause_s: float = 120.0
    # Times `least_free_mb`, so that space is freed well before writing would have to stop.
    free_space_factor: int = 2


@dataclass(frozen=True, slots=True)
class BackgroundSettings:
    """How many background jobs may wait, and the low CPU priority at which they run."""

    # In each queue. Each waiting import holds its file on disk.
    most_unfinished: int = 50
    # Enough for the outcomes of a large upload, which is one job for each file.
    most_finished: int = 1000
    most_notes: int = 20
    # For one uploaded file. A search has no deadline, since it shows progress and can be cancelled.
    import_deadline_s: float = 600.0
    niceness: int = 10


BACKGROUND = BackgroundSettings()
CLIPS = ClipSettings()
IDENTIFY = IdentifySettings()
PLOT = PlotSettings()
REMOTE = RemoteSettings()
RETENTION = RetentionSettings()
PROBE = ProbeSettings()
DIRECTORY = DirectorySettings()
MESSAGES = MessageSettings()
ACCESS = AccessSettings()
