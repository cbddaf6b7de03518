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


LEASES = LeaseSettings()
REMOTE_JOBS = RemoteJobSettings()
MIGRATION = MigrationSettings()
