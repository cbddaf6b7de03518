"""Short runs of the simulation: of the product as it is, and with parts of it broken."""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import AsyncMock, patch

import monitor
from monitor.daemon.log_writer import LogWriter
from monitor.store.database.sqlite import SqliteDatabase
from tests.benchmarks.simulation.checks import figures_of
from tests.benchmarks.simulation.faults import Faults, Kill, Outage
from tests.benchmarks.simulation.records import Announcement, Death
from tests.benchmarks.simulation.run import simulate
from tests.benchmarks.simulation.settings import ROUND_S

KILLS = Kill(8, "announcement", 1, 1), Kill(50, "transaction", 2, 1), Kill(80, "commit", 1, 1)


def simulated(faults, folder="data", breakage=list):
    """Run in a new process, since this one has threads. `breakage` returns patches to apply."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_simulate_broken, faults, Path(folder).absolute(), breakage).result()


def _simulate_broken(faults, folder, breakage):
    with ExitStack() as stack:
        for change in breakage():
            stack.enter_context(change)
        return simulate(faults, folder)


def failed(outcome):
    return {figure.name for figure in figures_of(outcome) if not figure.passes}


def test_a_day_of_faults_meets_every_bar():
    command = [sys.executable, "-m", "tests.benchmarks.simulation", "--days=1", "--kills=30"]
    root = Path(monitor.__file__).parents[1]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "announced plays lost" in done.stdout


def test_a_seed_decides_every_kill_and_every_row():
    outages = (Outage("north", 35, 40, is_stall=False),)
    faults = Faults(5, ROUND_S, KILLS, worker_kills_s=(65,), outages=outages)
    one, other = simulated(faults, "one"), simulated(faults, "other")
    assert [it.point for it in one.of(Death)] == [it.point for it in KILLS]
    assert one.of(Death) == other.of(Death)
    assert one.of(Announcement) == other.of(Announcement)
    assert one.rows == other.rows != []


def without_commits():
    execute = SqliteDatabase.execute

    async def rolling_back_plays(database, sql, values=()):
        is_dropped = sql == "COMMIT" and database.path.name == "plays.db"
        if is_dropped and await database.fetch("SELECT 1 FROM plays"):
            sql = "ROLLBACK"
        await execute(database, sql, values)

    return [patch.object(SqliteDatabase, "execute", rolling_back_plays)]


def test_a_daemon_that_announces_what_it_does_not_commit_is_caught():
    outcome = simulated(Faults(1, ROUND_S), breakage=without_commits)
    assert {"announced plays lost", "unbroken airings not logged whole"} <= failed(outcome)


def without_merging_or_tidying():
    leaked, announce = [], LogWriter._note_written

    def leak(writer, batch, events):
        if events:
            objects = [object() for _ in range(200)]
            leaked.append((os.open(os.devnull, os.O_RDONLY), os.urandom(300_000), objects))
        announce(writer, batch, events)

    return [
        patch.object(LogWriter, "_note_written", leak),
        patch("monitor.store.plays.merge.policy.same_airing_among", lambda *_: None),
        patch("monitor.jobs.retention.RetentionEnforcer.enforce", AsyncMock()),
        # As if the daemon kept its events a week longer than it should.
        patch("tests.benchmarks.simulation.sampling.KEPT_MS", 0),
    ]


def test_a_daemon_that_leaks_and_neither_merges_nor_deletes_is_caught():
    outcome = simulated(Faults(1, 4 * ROUND_S, KILLS), breakage=without_merging_or_tidying)
    assert failed(outcome) >= {
        "airings doubled",
        "memory gained, MB",
        "Python objects gained",
        "open files gained",
        "archive kept past its limit, hours",
        "events kept past a week, hours",
    }
