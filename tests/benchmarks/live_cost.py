"""The daemon beside the live floor, or beside the last release, on the same core.

A machine's speed varies from minute to minute, so only costs that are taken together compare.
"""

import asyncio
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import psutil

from monitor.store.catalog.schema import MIGRATIONS, STORE
from monitor.store.database.location import DataLocation
from tests.benchmarks import live
from tests.benchmarks.sets import HOME, MONITOR, recordings, show
from tests.releases import history
from tests.support.commands import Daemon, wait_until, write_config
from tests.support.radio import Server

# Two daemons get fewer, since costs compare only while the core has time to spare.
FLOOR_STATIONS, RELEASE_STATIONS = 80, 50
RELEASE, RELEASE_CATALOG_VERSION = "d1cdc37", 2
_SETTLING_S = 10


def measure_over_floor(folder, catalog, track_count, seconds, bar):
    with _daemon_on_one_core(folder, catalog, FLOOR_STATIONS, seconds) as (daemon, pinned, urls, _):
        command = [*pinned, sys.executable, "-m", "tests.benchmarks.airset.live_floor", *urls]
        # In a session of its own, as the daemon is, so that the two are scheduled alike.
        with subprocess.Popen(command, start_new_session=True) as floor:
            try:
                floor_process = psutil.Process(floor.pid)
                own_s, floor_s = _cpu_s([daemon], [floor_process], seconds)
                assert floor.poll() is None, "the floor has stopped"
            finally:
                floor.kill()
    ratio = f"{own_s / floor_s:.2f} = {own_s:.1f} s / {floor_s:.1f} s"
    show(f"{track_count:,} tracks, {FLOOR_STATIONS} stations: CPU over the live floor", ratio, bar)


def measure_beside_release(folder, catalog, track_count, seconds):
    count = RELEASE_STATIONS
    with _daemon_on_one_core(folder, catalog, count, seconds) as (daemon, pinned, _, config):
        (checkout := config.with_name("release")).mkdir()
        data = _as_released(catalog, checkout)
        with history.using(history.check_out(RELEASE, checkout)):
            # Any search makes the release build its own index, which must not count as its cost.
            search = [*MONITOR, "scan", min(recordings(folder)), "--data", data]
            subprocess.run(search, cwd=checkout, check=True, capture_output=True)
            with Daemon("--config", config, "--data", data, prefix=pinned, cwd=checkout) as release:
                costs_s = _cpu_s([daemon, release], [], seconds)
    own, released = (count * seconds / it for it in costs_s)
    show(
        f"{track_count:,} tracks: stations that fill a core; the release's",
        f"{own:.0f}; {released:.0f}: {own / released:.2f} times",
        "1.3 times",
    )


@contextmanager
def _daemon_on_one_core(folder, catalog, count, seconds):
    """Yield the daemon, the prefix for a command on its core, its stations' URLs and its config."""
    programmes = live.streams(folder)
    with (
        live.on_two_cores() as pinned,
        Server() as server,
        tempfile.TemporaryDirectory(dir=HOME) as scratch,
    ):
        _, urls = live.stations_on(server, programmes, count, seconds + 300)
        config = write_config(urls, path=Path(scratch, "m.toml"))
        options = "--config", config, "--data", live.fresh_data(catalog, scratch)
        with Daemon(*options, prefix=pinned) as daemon:
            yield daemon, pinned, urls.values(), config


def _cpu_s(daemons, processes, seconds):
    """The CPU seconds of each of the daemons and then of the processes, once all have settled."""

    def used_s():
        return *map(live.cpu_s, daemons), *(sum(it.cpu_times()[:2]) for it in processes)

    wait_until(lambda: all(it.request("/readyz")[0] == 200 for it in daemons), 600)
    wait_until(lambda: max(map(_worst_lag_s, daemons)) < 1, 300)
    time.sleep(_SETTLING_S)
    before_s = used_s()
    time.sleep(seconds)
    spent_s = [after - before for before, after in zip(before_s, used_s(), strict=True)]
    show("share of the core used by both", f"{sum(spent_s) / seconds:.2f}", "under 0.9")
    return spent_s


def _worst_lag_s(daemon):
    return max(it.value for it in daemon.samples() if it.name.endswith("lag_seconds"))


def _as_released(catalog, scratch):
    """A data folder with the same tracks in the release's format of catalog, and no index."""
    data = live.fresh_data(catalog, scratch)
    shutil.rmtree(data / "index")
    for path in *data.glob("catalog.db*"), *data.glob("**/*lock"):
        path.unlink()

    async def create():
        migrations = MIGRATIONS[:RELEASE_CATALOG_VERSION]
        async with DataLocation(data).open(STORE, migrations, create=True, fails_fast=False):
            pass

    asyncio.run(create())
    with closing(sqlite3.connect(data / "catalog.db")) as database, database:
        database.execute("ATTACH ? AS present", [str(catalog / "catalog.db")])
        for table in "tracks", "peaks", "revision":
            columns = [row[1] for row in database.execute(f"PRAGMA main.table_info({table})")]
            database.execute(f"DELETE FROM main.{table}")
            select = f"SELECT {', '.join(columns)} FROM present.{table}"
            database.execute(f"INSERT INTO main.{table} {select}")
    return data
