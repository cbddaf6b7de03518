"""Tuning values for leases, remote jobs and the migration to PostgreSQL."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class LeaseSettings:
    """How long a cluster machine that has stopped answering keeps its stations."""

    # Several heartbeats long, so that one late heartbeat moves no station.
    lease_s: float = 12.0
    # Half of what one core can monitor: docs/performance.md.
    unleased_stations_per_worker: int = 100


@dataclass(frozen=True, slots=True)
class RemoteJobSettings:
    """How one cluster node waits for the work that it has asked of others."""

    # The requester renews this at each poll, so a job expires soon after its requester dies.
    expiry_ms: int = 60_000
    # Short, because a user may be waiting for a clip.
    poll_s: float = 0.3


@dataclass(frozen=True, slots=True)
class MigrationSettings:
    """How SQLite tables are copied to PostgreSQL."""

    # Bounds the rows in memory, which may each hold a track's peaks.
    page_rows: int = 500


@dataclass(frozen=True, slots=True)
class ShardSettings:
    """How the machines of a cluster share the index on disk, and search one another's shards."""

    # A node that is down for longer has its copies of shards made again elsewhere.
    absence_s: float = 600.0
    # A node indexes about this many tracks before it looks again at which shards it should have.
    tracks_per_step: int = 100_000
    # A holder that takes longer is passed over for another that has the same shards.
    answer_s: float = 4.0
    # A command waits longer, since it cannot leave a search for later.
    command_answer_s: float = 30.0


SHARDS = ShardSettings()
LEASES = LeaseSettings()
REMOTE_JOBS = RemoteJobSettings()
MIGRATION = MigrationSettings()
