"""Timeouts and size limits for the database drivers and file locks."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Timeouts:
    """How long one database connection waits before it fails."""

    # PostgreSQL: for each host, so that one which hangs does not hide the next.
    connecting_s: int
    # PostgreSQL: for each statement, which also detects a dead server.
    statement_s: int
    # PostgreSQL ends a transaction that is idle this long, so a frozen client frees its locks.
    idle_s: int
    # SQLite: for another process to release the write lock.
    lock_wait_s: float


@dataclass(frozen=True, slots=True)
class RetrySettings:
    """How soon a busy lock or a failed database connection is tried again."""

    # A file lock is polled, because a blocking wait could not be cancelled.
    lock_poll_s: float = 0.01
    # After every host has failed, a fail-fast caller is refused at once for this long.
    remember_failure_s: float = 1.0


@dataclass(frozen=True, slots=True)
class QueryLimits:
    """Bounds on the size of generated SQL."""

    # Each word of a text search adds a condition. Further words are ignored.
    most_search_words: int = 10
    # Databases limit a statement's parameters, so a longer IN list is split.
    most_listed_values: int = 500


# For the daemon, which retries by itself and must stay responsive.
FAIL_FAST_TIMEOUTS = Timeouts(connecting_s=3, statement_s=10, idle_s=5, lock_wait_s=0.5)
DEFAULT_TIMEOUTS = Timeouts(connecting_s=10, statement_s=900, idle_s=60, lock_wait_s=15.0)
RETRIES = RetrySettings()
QUERIES = QueryLimits()
