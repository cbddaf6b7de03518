"""Starts the daemon again after each kill, as systemd would, and at the end reads what it left."""

import asyncio
import gc
import os
import pickle
import traceback
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from monitor.base.memory import collect_rarely
from monitor.config.model import Config
from monitor.recognition.matching.warm_up import warm_matching, warm_search
from monitor.reports.filters import Filters
from monitor.reports.plays import plays_report
from monitor.reports.scope import ReportScope
from monitor.reports.trend import trend_report
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import PlaySelection
from tests.benchmarks.simulation.faults import Faults, Kill
from tests.benchmarks.simulation.life import Life
from tests.benchmarks.simulation.records import Death, Outcome, RefusedStart
from tests.benchmarks.simulation.settings import DAY_S, START_EPOCH_S, ZONES, config_for


def simulate(faults: Faults, folder: Path) -> Outcome:
    """Run the daemon on an empty data folder. It forks, so the caller must have one thread."""
    collect_rarely()
    warm_search()
    warm_matching()
    records, kills, start_s = [], list(faults.kills), 0.0
    while True:
        gc.freeze()  # or each fork would copy every page at its first collection
        own = _live_in_fork(faults, folder, next(iter(kills), None), start_s)
        records += own
        if not own or not isinstance(own[-1], Death | RefusedStart):
            return asyncio.run(_outcome(faults, records, config_for(folder)))
        start_s = own[-1].restart_s
        if isinstance(own[-1], Death):
            del kills[0]


def _live_in_fork(faults: Faults, folder: Path, kill: Kill | None, start_s: float) -> list[object]:
    """Return the records of one life. They come by a pipe, which no kill or full disk affects."""
    read_end, write_end = os.pipe()
    if not (pid := os.fork()):
        try:
            os.close(read_end)
            life = Life(faults, folder, kill, lambda it: os.write(write_end, pickle.dumps(it)))
            life.run(start_s)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)
    os.close(write_end)
    records = []
    with os.fdopen(read_end, "rb") as pipe:
        while pipe.peek(1):
            records.append(pickle.load(pipe))
    os.waitpid(pid, 0)
    return records


async def _outcome(faults: Faults, records: list[object], config: Config) -> Outcome:
    async with PlayLog.open(config.location) as log:
        rows = await log.plays.all(PlaySelection(includes_void=True))
        integrity = (await log.database.fetch("PRAGMA integrity_check"))[0][0]
    plays_by_day, ids_by_day = {}, {}
    for zone in ZONES:
        async with ReportScope.open(config, Filters(timezone=zone)) as scope:
            trend = await (await trend_report(scope, "day")).all_rows()
        plays_by_day[zone] = {row["day"]: row["plays"] for row in trend}
        ids_by_day[zone] = {day: await _ids_on(config, day, zone) for day in _days(faults, zone)}
    return Outcome(faults, records, rows, integrity, plays_by_day, ids_by_day)


def _days(faults: Faults, zone: str) -> list[date]:
    """Return the run's local days, and one on either side for when the clock was wrong."""
    first = datetime.fromtimestamp(START_EPOCH_S, ZoneInfo(zone)).date()
    return [first + timedelta(it) for it in range(-1, int(faults.duration_s // DAY_S) + 3)]


async def _ids_on(config: Config, day: date, zone: str) -> list[str]:
    filters = Filters(start=str(day), end=str(day), timezone=zone)
    async with ReportScope.open(config, filters) as scope:
        return [row["id"] for row in await (await plays_report(scope)).all_rows()]
