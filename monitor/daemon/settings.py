"""The tuning values of the daemon's main process. A worker's are in `worker/settings.py`."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class DaemonSettings:
    """How long the main process waits at start-up, and how often it runs its background tasks."""

    # A daemon that was just killed may take a moment to release its lock.
    lock_wait_s: float = 1.0
    # Between attempts to use a database that has failed.
    database_retry_s: float = 1.0
    # Commands such as `play void` write events too, which only polling can notice.
    event_poll_interval_s: float = 1.0
    # Events are kept for days, so expiring them is not urgent.
    event_expiry_interval_s: float = 120.0
    # About how soon a change to the catalog reaches the index.
    index_interval_s: float = 1.0
    # A failed update of the index is logged, so it is repeated less often.
    index_retry_s: float = 10.0
    # About how soon a remote job starts.
    remote_job_poll_interval_s: float = 1.0
    # About how soon a station that a command or another node saved is monitored.
    station_poll_interval_s: float = 1.0
    # About how soon a closed booking, or a new campaign, is noticed.
    campaign_poll_interval_s: float = 2.0
    campaign_retry_s: float = 30.0
    # A reconnect that is quicker than this is a gap in coverage, but sends no event.
    announce_down_after_ms: int = 4000
    # An inverted ad in daily rotation is one fault, so it is logged again only after a day without.
    warn_of_inversion_again_after_ms: int = 24 * 3600 * 1000
    # How often titles are looked at. After learning or its backfill has run, that step rests for
    # this many times as long, which bounds its share of a core.
    learning_poll_interval_s: float = 10.0
    learning_rest_factor: float = 9.0
    learning_retry_s: float = 300.0
    # About how soon a late play of a replaced or rejected track is moved or voided.
    former_tracks_interval_s: float = 60.0


@dataclass(frozen=True, slots=True)
class BacklogSettings:
    """How much is kept in memory while the play log cannot be written."""

    # Of each kind. At 200 stations, this is about a day of plays in 100 MB.
    max_entries: int = 100_000
    # Spans are small and numerous, so a commit holds this many of each kind for each play.
    spans_per_play: int = 10


@dataclass(frozen=True, slots=True)
class PoolSettings:
    """The timeouts after which a worker process that hangs or dies is restarted."""

    # A worker reports every second, so one that is silent for this long is stuck.
    stuck_after_s: int = 15
    # Starting takes longer, above all on a busy machine.
    stuck_at_start_s: int = 90
    # Time for a stopping worker to send its last plays before it is killed.
    stop_wait_s: float = 3.0
    kill_wait_s: float = 2.0
    # The wait before a restart doubles between these, so that a crash loop costs little.
    first_restart_wait_s: float = 0.5
    max_restart_wait_s: float = 30.0
    # A worker that ran for this long was not in a crash loop, and is restarted at once.
    steady_s: float = 10.0


@dataclass(frozen=True, slots=True)
class MembershipSettings:
    """The timing of a cluster's heartbeats, and of moving stations between its machines."""

    # Several heartbeats fit in one lease, so that a late one loses nothing.
    heartbeat_s: float = 2.0
    # While joining, leaving or handing over, when the other nodes' progress matters.
    quick_heartbeat_s: float = 0.5
    # After a database outage, all leases have run out. Their nodes get this long to return.
    grace_s: float = 6.0
    # A station that moves is heard on both nodes for this long, so that no short play is cut.
    overlap_s: float = 8.0
    # The old node stops after this long, even if the new one has not connected.
    max_handover_s: float = 20.0
    # The workers' last updates for a station arrive within this long of stopping it.
    last_updates_s: float = 2.0
    # A status whose state has not changed is published this often, for its level and lag.
    status_refresh_s: float = 30.0
    # So that the first node to start does not take every station before the others are up.
    max_stations_per_step: int = 100
    # A station that has had no node for this long is taken regardless of quotas.
    unclaimed_after_s: float = 20.0
    # A node whose workers have not been up for this long lets the others have its stations.
    max_unready_s: float = 15.0


@dataclass(frozen=True, slots=True)
class WebhookSettings:
    """The deadlines and back-off of webhook deliveries."""

    # For one whole request, so that a receiver that hangs does not stop its queue.
    timeout_s: float = 15.0
    # Retries fall due without any new event, so the queue is also polled.
    poll_interval_s: float = 1.0
    # However many events a receiver refuses, retrying them delays new events by only this many.
    failed_retries_per_poll: int = 5
    # So that a receiver that stays down does not flood the log.
    warning_interval_s: float = 600.0
    # A pause holds up new events too, so it stays short.
    max_pause_s: float = 20.0
    # A retry delay holds up only one event, so it may be long.
    max_retry_delay_s: float = 300.0
    # How long new events go ahead of retries after every second pause.
    head_start_s: float = 2.0


@dataclass(frozen=True, slots=True)
class NotifySettings:
    """The retry intervals and size limits of e-mail and chat alerts."""

    poll_interval_s: float = 1.0
    # What is due waits this long for more of its kind, and never longer than the second in all.
    # Reconnects back off to 30 s, so stations that fail or return together show within that.
    gathering_ms: int = 5000
    longest_gathering_ms: int = 40_000
    # A new receiver also hears of the events just before it, as of a station that is down at once.
    look_back_ms: int = 30_000
    most_unsaved_events: int = 1000
    most_lines: int = 100
    # Mail servers refuse much more.
    most_attachment_bytes: int = 15 << 20
    first_retry_s: float = 5.0
    max_retry_s: float = 300.0
    disk_interval_s: float = 5.0
    # A stop waits this long for a message that is being sent.
    stop_wait_s: float = 3.0


@dataclass(frozen=True, slots=True)
class ColdSearchSettings:
    """The deadlines and the budget of searches in the index on disk."""

    # A live search that has no answer by then is left for the archive.
    wait_s: float = 8.0
    # The budget saves up the reads of this long, for the moments when many songs start together.
    saved_s: float = 5.0
    # The archive is searched only with this share of that in hand, and faint music with more.
    share_for_archive: float = 0.25
    share_for_faint_music: float = 0.5
    # The files are checked for damage with this share of the budget, on top of it.
    share_for_checks: float = 0.1
    # A process makes about 25,000 reads a second on an SSD. Each gets this much of the budget.
    process_reads_per_s: float = 10_000.0
    # The budget counts as spent for this long after a search had to wait for it.
    spent_for_s: float = 15.0
    # A search that takes longer has met a disk that hangs, and its process is replaced.
    stuck_after_s: float = 30.0
    restart_wait_s: float = 2.0
    # After this many failures in a row, other nodes are not offered its shards for this long.
    most_failures: int = 3
    failing_for_s: float = 60.0
    # An index that has lacked new tracks for this long gives no complete answer.
    behind_after_s: float = 120.0
    # Queries for other nodes wait this long to share a request, and a holder looks this often.
    gathering_s: float = 0.25
    # A holder answers this long before the asker gives up.
    return_s: float = 1.0
    # Each change to the hot index writes a file, so newly aired songs join it this often at most.
    promotion_interval_s: float = 5.0
    # Other nodes' plays, scans and backfills make songs hot too, when the log is read again.
    reread_interval_s: float = 600.0


@dataclass(frozen=True, slots=True)
class DeferredSearchSettings:
    """When and how airtime whose search on disk was put off is searched from the archive."""

    interval_s: float = 5.0
    # A block mostly reaches the archive within the first. A delayed stream's can take the second.
    archived_after_ms: int = 30_000
    latest_archived_after_ms: int = 600_000
    # One step searches this much of a period, and one round takes this many steps at most.
    step_ms: int = 60_000
    most_steps: int = 200
    wait_s: float = 30.0
    # A song that is found may have begun this long before.
    look_back_ms: int = 600_000
    # The edges of a period and of the archive's blocks agree only this well.
    least_unarchived_ms: int = 2000
    retry_s: float = 30.0


COLD_SEARCH = ColdSearchSettings()
DEFERRED_SEARCH = DeferredSearchSettings()
NOTIFY = NotifySettings()
DAEMON = DaemonSettings()
BACKLOG = BacklogSettings()
POOL = PoolSettings()
MEMBERSHIP = MembershipSettings()
WEBHOOKS = WebhookSettings()
