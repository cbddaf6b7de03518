"""Every fault of a run, drawn from its seed before it starts."""

import random
from bisect import bisect_right
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

from tests.benchmarks.simulation.settings import (
    CATALOG_CHANGE_S,
    DAY_S,
    FIRST_AIRING_S,
    HOUR_S,
    LARGEST_STEP_S,
    LAST_AIRING_END_S,
    ROUND_S,
    ROUNDS_PER_DAY,
    STATIONS,
)

KillPoint = Literal["any time", "transaction", "commit", "announcement", "file"]
"""In a transaction, just after its commit or an announcement, or as a file is being replaced."""

# The rest of the run is one life of the daemon, in which a leak has time to show.
_KILLED_SHARE_OF_RUN = 2 / 3
_KILLS_PER_WORKER_KILL = 10
_OUTAGES_PER_STATION_DAY = 8
_DAYS_PER_FULL_DISK = 3
# SQLite's shared memory and a spool file fit in this, and nearly no commit does.
_LITTLE_ROOM_BYTES = 64 << 10


@dataclass(frozen=True)
class Kill:
    """A `kill -9` of the daemon, when it has passed `point` `passes` times since `at_s`."""

    at_s: float
    point: KillPoint
    passes: int
    down_s: float


@dataclass(frozen=True)
class Outage:
    """A period in which a station drops and refuses connections, or stalls and then catches up."""

    station: str
    start_s: float
    end_s: float
    is_stall: bool


@dataclass(frozen=True)
class FullDisk:
    """A period with no free space, in which no file can be written past `room_bytes`."""

    start_s: float
    end_s: float
    room_bytes: int


@dataclass(frozen=True)
class ClockStep:
    """A step of the system clock, after which it is wrong by `error_s`."""

    at_s: float
    error_s: float


@dataclass(frozen=True)
class Faults:
    """The faults of one run, each kind in order of time."""

    seed: int
    duration_s: float
    kills: tuple[Kill, ...] = ()
    worker_kills_s: tuple[float, ...] = ()
    outages: tuple[Outage, ...] = ()
    full_disks: tuple[FullDisk, ...] = ()
    clock_steps: tuple[ClockStep, ...] = ()

    def clock_error_s(self, at_s: float) -> float:
        count = bisect_right(self.clock_steps, at_s, key=lambda step: step.at_s)
        return self.clock_steps[count - 1].error_s if count else 0.0

    def full_disk_at(self, at_s: float) -> FullDisk | None:
        return next((it for it in self.full_disks if it.start_s <= at_s < it.end_s), None)


def draw_faults(seed: int, days: int, kill_count: int) -> Faults:
    draw, rounds = random.Random(f"{seed} faults"), days * ROUNDS_PER_DAY
    killed_rounds = range(round(_KILLED_SHARE_OF_RUN * rounds))
    full_disks = _full_disks(draw, rounds)
    kills = _kills(draw, killed_rounds, kill_count)
    # The worker shares the daemon's process here, so its death would add to the last life's memory.
    worker_kills_s = [_moment_s(draw, killed_rounds) for _ in kills[::_KILLS_PER_WORKER_KILL]]
    return Faults(
        seed,
        days * DAY_S,
        kills,
        tuple(sorted(it for it in worker_kills_s if it < kills[-1].at_s)),
        _outages(draw, days),
        full_disks,
        _clock_steps(draw, days),
    )


def _moment_s(draw: random.Random, rounds: range) -> float:
    """Return a moment at which tracks are on air."""
    return draw.choice(rounds) * ROUND_S + draw.uniform(FIRST_AIRING_S, LAST_AIRING_END_S - 10)


def _kills(draw: random.Random, rounds: range, count: int) -> tuple[Kill, ...]:
    points = cycle(["transaction", "file", "commit", "announcement", "any time", "transaction"])
    kills = []
    for _, point in zip(range(count), points, strict=False):
        at_s = _moment_s(draw, rounds)
        if point == "file" and draw.random() < 0.5:  # as the index is updated or merged
            at_s = at_s // ROUND_S * ROUND_S + CATALOG_CHANGE_S
        passes = draw.randint(1, {"transaction": 12, "file": 8}.get(point, 1))
        down_s = draw.uniform(60, 3 * HOUR_S) if draw.random() < 0.01 else draw.uniform(0.5, 6)
        kills.append(Kill(at_s, point, passes, down_s))
    return tuple(sorted(kills, key=lambda kill: kill.at_s))


def _outages(draw: random.Random, days: int) -> tuple[Outage, ...]:
    outages = []
    for station in STATIONS * (days * _OUTAGES_PER_STATION_DAY):
        start_s = _moment_s(draw, range(days * ROUNDS_PER_DAY))
        is_stall = draw.random() < 0.3
        (longest_s,) = [8] if is_stall else draw.choices([0, 30, 4 * HOUR_S], [15, 15, 1])
        outages.append(Outage(station, start_s, start_s + draw.uniform(0, longest_s), is_stall))
    return tuple(sorted(outages, key=lambda outage: outage.start_s))


def _full_disks(draw: random.Random, rounds: int) -> tuple[FullDisk, ...]:
    """Return periods that each last from one busy spell into the next."""
    apart, full_disks = _DAYS_PER_FULL_DISK * ROUNDS_PER_DAY, []
    rooms_bytes = cycle([_LITTLE_ROOM_BYTES, 0])
    for first, room_bytes in zip(range(1, rounds - 3, apart), rooms_bytes, strict=False):
        edges_s = (_moment_s(draw, range(it, it + 1)) for it in (first, first + 1))
        full_disks.append(FullDisk(*edges_s, room_bytes))
    return tuple(full_disks)


def _clock_steps(draw: random.Random, days: int) -> tuple[ClockStep, ...]:
    """Return two steps a day: one that makes the clock wrong, and one that puts it right."""
    steps = []
    for day in range(days):
        rounds = range(day * ROUNDS_PER_DAY, (day + 1) * ROUNDS_PER_DAY)
        wrong_s, right_s = sorted(_moment_s(draw, rounds) for _ in range(2))
        size_s = draw.uniform(0.5, 1) * draw.choice([4, 40, 600, LARGEST_STEP_S])
        steps += [ClockStep(wrong_s, draw.choice([-1, 1]) * size_s), ClockStep(right_s, 0.0)]
    return tuple(steps)
