"""The figures of a finished run, each with the bar that it must meet."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from zoneinfo import ZoneInfo

from monitor.recognition.matching.settings import DEFAULT_LEAST_PLAY_S
from monitor.store.plays.play import Play
from tests.benchmarks.simulation.records import (
    Announcement,
    Crash,
    Death,
    Outcome,
    Sample,
    WorkerDeath,
)
from tests.benchmarks.simulation.settings import HOUR_S, LARGEST_STEP_S, ROUND_S, ZONES
from tests.benchmarks.simulation.truth import Truth

_MB = 1e6
# Two connections' clocks can put one edge of a play this far apart.
_SHORTENING_S = 2.0


@dataclass(frozen=True)
class Figure:
    """One measured value, and the range in which it passes."""

    name: str
    value: float
    least: float = -math.inf
    most: float = math.inf
    cases: Sequence[object] = ()
    """What was counted, if the figure is a count of faults."""

    @property
    def passes(self) -> bool:
        return self.least <= self.value <= self.most

    @property
    def bar(self) -> str:
        if self.least == self.most:
            return f"= {self.most:,g}"
        if self.most < math.inf:
            return f"<= {self.most:,g}"
        return f">= {self.least:,g}" if self.least > -math.inf else ""


def figures_of(outcome: Outcome) -> list[Figure]:
    parts = _exercise, _plays, _reports, _process, _data_folder
    return [figure for part in parts for figure in part(outcome)]


def _none(name: str, cases: Sequence[object]) -> Figure:
    return Figure(name, len(cases), 0, 0, cases)


def _exercise(outcome: Outcome) -> Iterator[Figure]:
    """Show that the faults happened, since a run that met none would pass for nothing."""
    faults, samples, deaths = outcome.faults, outcome.of(Sample), outcome.of(Death)
    yield Figure("kills", len(deaths), len(faults.kills), len(faults.kills))
    for point, count in sorted(Counter(it.point for it in deaths).items()):
        yield Figure(f"  at: {point}", count)
    yield Figure("kills of the worker alone", len(outcome.of(WorkerDeath)))
    yield Figure("outages and stalls", len(faults.outages))
    yield Figure("clock steps", len(faults.clock_steps))
    yield Figure("times that the disk filled", len(faults.full_disks))
    failing = sum(bool(it.failed_commits and faults.full_disk_at(it.at_s)) for it in samples)
    yield Figure("  with commits seen to fail", failing)
    merges = sum(bool(old.segments - new.segments) for old, new in pairwise(samples))
    yield Figure("index merges", merges, least=1)
    yield _none("crashes", outcome.of(Crash))


def _plays(outcome: Outcome) -> Iterator[Figure]:
    truth, rows = Truth(outcome), {row.id: row for row in outcome.rows}
    standing = defaultdict(list)
    for row in outcome.rows:
        if row.status != "void":
            standing[truth.airing_of(row)].append(row)
    false = standing.pop(None, [])
    announcements = outcome.of(Announcement)
    announced = {it.play.id: it.play for it in announcements}
    unlogged = [
        it for it in announced.values() if it.id not in rows or truth.airing_of(it) not in standing
    ]
    withdrawn = [it for it in unlogged if it.id in rows and _is_withdrawn_tail(rows[it.id], truth)]
    lost = [it for it in unlogged if it not in withdrawn]
    shortened = [
        it
        for it in announced.values()
        if any(
            row.duration_s < it.duration_s - _SHORTENING_S
            for row in standing.get(truth.airing_of(it), ())
            if row.id == it.id
        )
    ]
    starts = Counter(it.play.id for it in announcements if it.type == "play.started")
    unbroken = [it for it in truth.airings if truth.is_unbroken(it)]
    yield Figure("airings", len(truth.airings))
    yield Figure("  logged", len(standing))
    yield Figure("  with no break in listening", len(unbroken), least=1)
    yield _none(
        "unbroken airings not logged whole",
        [it for it in unbroken if not any(truth.is_whole(row, it) for row in standing.get(it, ()))],
    )
    yield Figure("plays announced", len(announced), least=1)
    yield Figure("  then voided, as too short a tail", len(withdrawn))
    yield _none("announced plays lost", lost)
    yield _none("announced plays shortened", shortened)
    yield _none("plays announced twice", [name for name, count in starts.items() if count > 1])
    yield _none(
        "airings doubled", [its_rows for its_rows in standing.values() if len(its_rows) > 1]
    )
    yield _none("false plays", false)
    yield _none("plays left open", [row for row in outcome.rows if row.status == "playing"])
    yield _none("faults in the log's file", [it for it in [outcome.integrity] if it != "ok"])


def _is_withdrawn_tail(row: Play, truth: Truth) -> bool:
    """A play is announced after 1.5 s, and voided by design if it ends before its least length."""
    airing = truth.airing_of(row)
    is_after_break = airing is not None and not truth.is_unbroken(airing)
    is_tail = row.track_start_s > 0 and row.track_end_s > row.track_duration_s - _SHORTENING_S
    is_short = row.duration_s < DEFAULT_LEAST_PLAY_S
    return row.status == "void" and is_after_break and is_tail and is_short


def _reports(outcome: Outcome) -> Iterator[Figure]:
    wrong_days, changes = [], Counter()
    rows = sorted((it for it in outcome.rows if it.status != "void"), key=lambda it: it.start)
    for zone in ZONES:
        starts, expected = [row.start.astimezone(ZoneInfo(zone)) for row in rows], defaultdict(list)
        for row, start in zip(rows, starts, strict=True):
            expected[start.date()].append(row.id)
        for old, new in pairwise(start.utcoffset() for start in starts):
            changes["forward"] += new > old
            changes["back"] += new < old
        counts, listed = outcome.plays_by_day[zone], outcome.ids_by_day[zone]
        for day in sorted({*expected, *counts, *listed}):
            ids = sorted(expected[day])
            if counts.get(day, 0) != len(ids) or sorted(listed.get(day, ())) != ids:
                wrong_days.append((zone, day))
    for direction in "forward", "back":
        yield Figure(f"changes of daylight saving, {direction}", changes[direction], least=1)
    yield _none("local days reported wrongly", wrong_days)


def _process(outcome: Outcome) -> Iterator[Figure]:
    """Compare the two halves of the last life. A leak would show in the second."""
    last_death_s = max((it.at_s for it in outcome.of(Death)), default=0.0)
    samples = [it for it in outcome.of(Sample) if it.at_s > last_death_s]
    yield Figure("hours of the last life", len(samples) * ROUND_S / HOUR_S, least=4)
    yield Figure("memory at most, MB", _most(samples, "memory_bytes") / _MB)
    yield Figure("memory gained, MB", _gain(samples, "memory_bytes") / _MB, most=4)
    yield Figure("Python objects gained", _gain(samples, "python_objects"), most=2000)
    yield Figure("open files at most", _most(outcome.of(Sample), "open_files"), most=40)
    # The index has from one to three segments, each mapped and open.
    yield Figure("open files gained", _gain(samples, "open_files"), most=4)


def _data_folder(outcome: Outcome) -> Iterator[Figure]:
    samples = outcome.of(Sample)
    yield Figure("archive and index at most, MB", _most(samples, "expiring_bytes") / _MB, most=2)
    yield Figure(
        "index segments at most", max((len(it.segments) for it in samples), default=0), most=3
    )
    # SQLite's checkpoints begin at 4.1 MB.
    yield Figure("write-ahead log at most, MB", _most(samples, "wal_bytes") / _MB, most=5)
    per_play_bytes = _most(samples, "log_bytes") / max(len(outcome.rows), 1)
    yield Figure("play log for each play, kB", per_play_bytes / 1000, most=8)
    yield _none("stray files", sorted({name for it in samples for name in it.stray_files}))
    overdue_s = max(_most(samples, "archive_overdue_s"), 0)
    yield Figure("archive kept past its limit, hours", overdue_s / HOUR_S, most=0.25)
    # Events expire in order, so a step back holds some up. So does a full disk, for a round.
    overdue_s, most_s = max(_most(samples, "events_overdue_s"), 0), LARGEST_STEP_S + ROUND_S
    yield Figure("events kept past a week, hours", overdue_s / HOUR_S, most=most_s / HOUR_S)


def _most(samples: Sequence[Sample], field: str) -> float:
    return max((getattr(sample, field) for sample in samples), default=0)


def _gain(samples: Sequence[Sample], field: str) -> float:
    half = len(samples) // 2
    return _most(samples[half:], field) - _most(samples[:half], field)
