"""Each bar fails for the fault that it is about, in an otherwise faultless outcome."""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from monitor.store.plays.play import Play, from_s
from tests.benchmarks.simulation.__main__ import print_figures
from tests.benchmarks.simulation.checks import figures_of
from tests.benchmarks.simulation.faults import ClockStep, Faults, Kill, Outage
from tests.benchmarks.simulation.programme import Programme
from tests.benchmarks.simulation.records import Announcement, Crash, Death, Outcome, Sample
from tests.benchmarks.simulation.settings import (
    DAY_S,
    ROUND_S,
    ROUNDS_PER_DAY,
    START_EPOCH_S,
    STATIONS,
    ZONES,
)

FAULTS = Faults(1, DAY_S)
AIRINGS = [
    airing
    for number in range(ROUNDS_PER_DAY)
    for station in STATIONS
    for airing in Programme(FAULTS.seed).airings(station, number)
]
ROWS = [
    Play(
        id=str(number),
        station=it.station,
        track=it.track,
        start=from_s(START_EPOCH_S + it.start_s),
        end=from_s(START_EPOCH_S + it.end_s),
        duration_s=it.end_s - it.start_s,
        track_start_s=0,
        track_end_s=it.end_s - it.start_s,
        track_duration_s=it.end_s - it.start_s,
        coverage=1,
        confidence=1,
        status="ended",
        source="live",
    )
    for number, it in enumerate(AIRINGS)
]
FIRST, *REST = ROWS
SAMPLES = [
    Sample(
        at_s=(number + 0.5) * ROUND_S,
        memory_bytes=100_000_000,
        python_objects=500_000,
        open_files=25,
        failed_commits=0,
        segments=frozenset([str(number)]),
        expiring_bytes=500_000,
        log_bytes=100_000,
        wal_bytes=4_000_000,
        stray_files=(),
        archive_overdue_s=-1,
        events_overdue_s=-1,
    )
    for number in range(ROUNDS_PER_DAY)
]


def outcome(rows=ROWS, announced=ROWS, samples=SAMPLES, also=(), faults=FAULTS, integrity="ok"):
    ids = {zone: defaultdict(list) for zone in ZONES}
    for zone in ZONES:
        for row in rows:
            if row.status != "void":
                ids[zone][row.start.astimezone(ZoneInfo(zone)).date()].append(row.id)
    counts = {zone: {day: len(it) for day, it in ids[zone].items()} for zone in ZONES}
    records = [*(Announcement(0, "play.started", it) for it in announced), *samples, *also]
    return Outcome(faults, records, rows, integrity, counts, ids)


def first_changed(**fields):
    return [replace(FIRST, **fields), *REST]


def last_sample(**fields):
    return outcome(samples=[*SAMPLES[:-1], replace(SAMPLES[-1], **fields)])


def miscounted():
    wrong = outcome()
    counts = wrong.plays_by_day[ZONES[0]]
    counts[min(counts)] += 1
    return wrong


def listed_on_two_days():
    wrong = outcome()
    earlier, later = wrong.ids_by_day[ZONES[1]].values()
    later.append(earlier[-1])
    return wrong


def doubled_across_a_step():
    rest = replace(FIRST, id="rest", start=FIRST.start + timedelta(seconds=602), track_start_s=2)
    steps = ClockStep(AIRINGS[0].start_s + 1, 600), ClockStep(AIRINGS[0].start_s + 1.1, 0)
    return outcome([*ROWS, rest], faults=replace(FAULTS, clock_steps=steps))


ALWAYS_DOWN = replace(FAULTS, outages=tuple(Outage(it, 0, DAY_S, False) for it in STATIONS))
CASES = [
    ("kills", outcome(faults=replace(FAULTS, kills=(Kill(1, "commit", 1, 1),)))),
    ("index merges", outcome(samples=[replace(it, segments=frozenset("a")) for it in SAMPLES])),
    ("crashes", outcome(also=[Crash(1, "KeyError")])),
    ("  with no break in listening", outcome(faults=ALWAYS_DOWN)),
    ("unbroken airings not logged whole", outcome(REST, announced=REST)),
    ("unbroken airings not logged whole", outcome(first_changed(status="interrupted"))),
    ("plays announced", outcome(announced=[])),
    ("announced plays lost", outcome(REST)),
    ("announced plays lost", outcome(first_changed(id="another"))),
    ("announced plays lost", outcome(first_changed(status="void"), faults=ALWAYS_DOWN)),
    ("announced plays shortened", outcome(first_changed(duration_s=FIRST.duration_s - 3))),
    ("plays announced twice", outcome(announced=[FIRST, *ROWS])),
    ("airings doubled", outcome([*ROWS, replace(FIRST, id="another")])),
    ("airings doubled", doubled_across_a_step()),
    ("false plays", outcome(first_changed(track="another"))),
    ("false plays", outcome(first_changed(start=FIRST.start + timedelta(seconds=3)))),
    ("plays left open", outcome(first_changed(status="playing"))),
    ("faults in the log's file", outcome(integrity="row 3 missing from index")),
    ("changes of daylight saving, forward", outcome([FIRST])),
    ("changes of daylight saving, back", outcome([FIRST])),
    ("local days reported wrongly", miscounted()),
    ("local days reported wrongly", listed_on_two_days()),
    ("hours of the last life", outcome(also=[Death(DAY_S - 1, "commit", DAY_S)])),
    ("memory gained, MB", last_sample(memory_bytes=105_000_000)),
    ("Python objects gained", last_sample(python_objects=503_000)),
    ("open files at most", last_sample(open_files=41)),
    ("open files gained", last_sample(open_files=30)),
    ("archive and index at most, MB", last_sample(expiring_bytes=2_100_000)),
    ("index segments at most", last_sample(segments=frozenset("abcd"))),
    ("write-ahead log at most, MB", last_sample(wal_bytes=5_100_000)),
    ("play log for each play, kB", last_sample(log_bytes=9000 * len(ROWS))),
    ("stray files", last_sample(stray_files=(".unwritten.json.7.partial",))),
    ("archive kept past its limit, hours", last_sample(archive_overdue_s=1000)),
    ("events kept past a week, hours", last_sample(events_overdue_s=6 * 3600)),
]


def test_a_faultless_outcome_passes():
    assert print_figures(figures_of(outcome())) == 0


@pytest.mark.parametrize(("name", "faulty"), CASES, ids=[name.strip() for name, _ in CASES])
def test_a_fault_fails_its_bar_and_the_run(name, faulty):
    figures = figures_of(faulty)
    assert name in {figure.name for figure in figures if not figure.passes}
    assert print_figures(figures) == 1


def test_every_bar_has_a_case():
    assert {it.name for it in figures_of(outcome()) if it.bar} == {name for name, _ in CASES}
