"""Catalogs that are larger than the memory limit, with the page cache out of the way."""

import csv
import io
import json
import os
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.benchmarks import live
from tests.benchmarks.airset import score
from tests.benchmarks.sets import FOREGROUND, HOME, MONITOR, recordings, show, timed
from tests.support.commands import Daemon, wait_until, write_config
from tests.support.radio import Server

STATION_COUNT = 50
# By the controller that names them: where control groups of version 2 and 1 are, and their limit.
_GROUPS = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def measure_scan(folder, catalog, name, memory_mb, limit_mb):
    with tempfile.TemporaryDirectory(dir=HOME) as scratch:
        data = live.fresh_data(catalog, scratch)
        config = write_config({}, f"[index]\nmemory_mb = {memory_mb}", Path(scratch, "m.toml"))
        options = "--config", config, "--data", data, "--format", "csv"
        with _uncached(data, limit_mb) as prefix:
            began_s = time.monotonic()
            output, cpu_s = timed([*prefix, *MONITOR, "scan", *recordings(folder), *options])
    tallies = score.score(
        score.read(folder / "truth.csv"), list(csv.DictReader(io.StringIO(output)))
    )
    whole, name = tallies["all"], f"{name}, memory_mb = {memory_mb}"
    for part, stations in ("foreground", FOREGROUND), ("faint", ("beds", "noisy")):
        found, aired = (sum(getattr(tallies[it], n) for it in stations) for n in ("found", "aired"))
        show(f"{name}: {part} airings logged", f"{found} of {aired}")
    show(f"{name}: F1; wrong rows", f"{whole.f1:.3f}; {whole.doubled + whole.false}")
    show(f"{name}: CPU; time", f"{cpu_s:.0f} s; {time.monotonic() - began_s:.0f} s")


def measure_live(folder, catalog, name, memory_mb, limit_mb, seconds, finishes_ads):
    """With a `memory_mb` of None, the daemon chooses it from the limit."""
    programmes = live.streams(folder)
    with Server() as server, tempfile.TemporaryDirectory(dir=HOME) as scratch:
        data, config = live.fresh_data(catalog, scratch), Path(scratch, "m.toml")
        stations, urls = live.stations_on(server, programmes, STATION_COUNT, seconds + 120)
        write_config(urls, "" if memory_mb is None else f"[index]\nmemory_mb = {memory_mb}", config)
        options = "--config", config, "--data", data, "--log-format", "json"
        with _uncached(data, limit_mb) as prefix, Daemon(*options, prefix=prefix) as daemon:
            wait_until(lambda: daemon.request("/readyz")[0] == 200, 600)
            wait_until(lambda: all(station.connections for station in stations.values()))
            (searcher,) = [
                it for it in live.processes_of(daemon) if "index.process" in " ".join(it.cmdline())
            ]
            from_s, lag_s, spent = time.time(), 0.0, []
            before = _cold_counts(daemon, searcher)
            while time.time() < from_s + seconds:
                time.sleep(5)
                lags = (it for it in daemon.samples() if it.name.endswith("lag_seconds"))
                lag_s = max(lag_s, *(it.value for it in lags))
                spent.append(daemon.metric("cold_budget_spent"))
            searches, reads, asked_bytes, disk_bytes, cpu_s, skipped = (
                b - a for a, b in zip(before, _cold_counts(daemon, searcher), strict=True)
            )
            until_s, own_mb = time.time(), live.own_memory_mb(daemon)
            hot_mb = daemon.metric("index_memory_bytes") / 1e6
            if finishes_ads:
                live.end_between_ads(folder, stations)
        events = [json.loads(line) for line in daemon.out.splitlines()]

    print(f"\n{name}, memory_mb = {memory_mb}: {STATION_COUNT} live stations for {seconds} s")
    show("worst lag", f"{lag_s:.1f} s", "10 s")
    show("the hot index; other memory", f"{hot_mb:.0f} MB; {own_mb:.0f} MB")
    show("cold searches a second; skipped", f"{searches / seconds:.1f}; {skipped:.0f}")
    show("share of time with the budget spent", f"{sum(spent) / len(spent):.2f}")
    show(
        "each cold search: reads; bytes asked for; from the disk; CPU",
        f"{reads / searches:.0f}; {asked_bytes / searches / 1000:.0f} kB; "
        f"{disk_bytes / searches / 1000:.0f} kB; {1000 * cpu_s / searches:.0f} ms",
    )
    live.judge(events, stations, live.truth_for(folder, stations, from_s, until_s))


def _cold_counts(daemon, searcher):
    names = "cold_searches_total", "cold_reads_total", "cold_read_bytes_total"
    own = searcher.io_counters().read_bytes, sum(searcher.cpu_times()[:2])
    return *map(daemon.metric, names), *own, daemon.metric("cold_searches_skipped_total")


@contextmanager
def _uncached(data, limit_mb):
    """Yield a command's prefix that limits its memory, cache included. Or else keep evicting."""
    evict(data)
    lines = (line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().split())
    for (mount, limit_name), own in ((_GROUPS[it[1]], it[2]) for it in lines if it[1] in _GROUPS):
        # Within this process's own group, so that any limit on that still holds.
        parent = Path("/sys/fs/cgroup", mount, own.lstrip("/"))
        group = parent / f"broadcast-monitor-bench-{os.getpid()}"
        if (parent / "cgroup.procs").exists() and _limited(group, limit_name, limit_mb):
            print(f"(within a control group of {limit_mb:,} MB)")
            try:
                yield "sh", "-c", f'echo $$ > {group}/cgroup.procs && exec "$@"', "sh"
            finally:
                wait_until(lambda group=group: not (group / "cgroup.procs").read_text())
                group.rmdir()
            return
    print("(with no memory limit: the index is evicted from the page cache twice a second)")
    stop = threading.Event()

    def keep_evicting():
        while not stop.wait(0.5):
            evict(data)

    threading.Thread(target=keep_evicting, daemon=True).start()
    try:
        yield ()
    finally:
        stop.set()


def _limited(group, limit_name, limit_mb):
    try:
        group.mkdir()
        (group / limit_name).write_text(str(limit_mb * 10**6))
    except OSError:
        with suppress(OSError):
            group.rmdir()
        return False
    return True


def evict(data):
    """Drop a data folder's index from the page cache."""
    for path in data.glob("index/*.segment"):
        with suppress(FileNotFoundError), path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
