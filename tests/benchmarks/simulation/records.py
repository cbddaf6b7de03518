"""What a daemon's process tells the simulation as it runs, and what a whole run comes to."""

from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from monitor.store.plays.play import Play
from tests.benchmarks.simulation.faults import Faults, KillPoint

_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Announcement:
    """A play's event, as the daemon gave it to its listener."""

    at_s: float
    type: str
    play: Play


@dataclass(frozen=True)
class Death:
    """A kill of the daemon, and when it is started again."""

    at_s: float
    point: KillPoint
    restart_s: float


@dataclass(frozen=True)
class WorkerDeath:
    """A kill of the worker alone."""

    at_s: float


@dataclass(frozen=True)
class RefusedStart:
    """A start that failed since the disk was full, and when the next is tried."""

    at_s: float
    restart_s: float


@dataclass(frozen=True)
class Crash:
    """An exception that the product did not expect, whether it ended the daemon or was logged."""

    at_s: float
    text: str


@dataclass(frozen=True)
class Sample:
    """What the daemon's process and its data folder hold, midway between two busy spells."""

    at_s: float
    memory_bytes: int
    python_objects: int
    open_files: int
    """Descriptors, and mapped files of the data folder."""
    failed_commits: int
    segments: frozenset[str]
    expiring_bytes: int
    """All of the data folder but the play log and the catalog, which grow by design."""
    log_bytes: int
    wal_bytes: int
    stray_files: tuple[str, ...]
    archive_overdue_s: float
    """How long ago the oldest archive file should have been deleted. Negative if none is due."""
    events_overdue_s: float


@dataclass(frozen=True)
class Outcome:
    """A finished run: its faults, all that its processes recorded, and what the log then says."""

    faults: Faults
    records: list[object]
    rows: list[Play]
    """Void ones too."""
    integrity: str
    """SQLite's verdict on the play log."""
    plays_by_day: dict[str, dict[date, int]]
    """For each zone, by the trend report."""
    ids_by_day: dict[str, dict[date, list[str]]]
    """For each zone, by a report of each day's plays."""

    def of(self, kind: type[_Record]) -> list[_Record]:
        return [record for record in self.records if isinstance(record, kind)]
