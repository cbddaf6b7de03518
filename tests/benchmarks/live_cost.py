"""The daemon, the last release and the live floor, at the same time and on the same core.

A machine's speed varies from minute to minute, so only costs that are taken together compare.
"""

import asyncio
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import psutil

from monitor.store.catalog.schema import MIGRATIONS, STORE
from monitor.store.database.location import DataLocation
from tests.benchmarks import live
from tests.benchmarks.sets import HOME, show
from tests.releases import history
from tests.support.commands import Daemon, wait_until, write_config
from tests.support.radio import Server

STATION_COUNT = 80
RELEASE, RELEASE_CATALOG_VERSION = "d1cdc37", 2
_SETTLING_S = 20


def measure(folder, catalog, track_count, seconds, bar):
    programmes = live.streams(folder)
    with ExitStack() as stack:
        pinned, server = stack.enter_context(live.on_two_cores()), stack.enter_context(Server())
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=HOME)))
        _, urls = live.stations_on(server, programmes, STATION_COUNT, seconds + 120)
        config = write_config(urls, path=scratch / "m.toml")
        data = live.fresh_data(catalog, scratch)
        daemon = stack.enter_context(Daemon("--config", config, "--data", data, prefix=pinned))
        (scratch / "release").mkdir()
        with history.using(checkout := history.check_out(RELEASE, scratch / "release")):
            options = "--config", config, "--data", _as_released(catalog, checkout)
            release = stack.enter_context(Daemon(*options, prefix=pinned, cwd=checkout))
        command = [*pinned, sys.executable, "-m", "tests.benchmarks.airset.live_floor"]
        floor = stack.enter_context(subprocess.Popen([*command, *urls.values()]))
        stack.callback(floor.kill)

        def used_s():
            floor_s = sum(psutil.Process(floor.pid).cpu_times()[:2])
            return floor_s, live.cpu_s(daemon), live.cpu_s(release)

        daemons = daemon, release
        wait_until(lambda: all(it.request("/readyz")[0] == 200 for it in daemons), 600)
        wait_until(lambda: max(map(_worst_lag_s, daemons)) < 1, 300)
        time.sleep(_SETTLING_S)
        before_s = used_s()
        time.sleep(seconds)
        floor_s, own_s, release_s = (b - a for a, b in zip(before_s, used_s(), strict=True))
        lag_s = max(map(_worst_lag_s, daemons))
        assert floor.poll() is None, "the floor has stopped"

    name = f"{track_count:,} tracks, {STATION_COUNT} stations"
    show(
        f"{name}: CPU over the live floor",
        f"{own_s / floor_s:.2f} = {own_s:.1f} s / {floor_s:.1f} s",
        bar,
    )
    show(f"{name}: the release's", f"{release_s / floor_s:.2f}")
    own, released = (STATION_COUNT * seconds / it for it in (own_s, release_s))
    show(
        f"{name}: in one core; the release's",
        f"{own:.0f}; {released:.0f}: {own / released:.2f} times",
        "1.3 times",
    )
    show(f"{name}: worst lag at the end", f"{lag_s:.1f} s", "3, where work is shed")


def _worst_lag_s(daemon):
    return max(it.value for it in daemon.samples() if it.name.endswith("lag_seconds"))


def _as_released(catalog, scratch):
    """A data folder with the same tracks and index, in the release's format of catalog."""
    data = live.fresh_data(catalog, scratch)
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
