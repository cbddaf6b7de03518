"""Reports from a log of ten million plays: 100 stations, 275 plays a day each, for a year."""

import asyncio
import random
import resource
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from dataclasses import replace

import psutil

from monitor.store.catalog.track import Track
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import described, to_ms
from tests.benchmarks.sets import HOME, MONITOR, show
from tests.support.commands import Daemon, write_config
from tests.support.records import at, fill, play

PLAYS, STATIONS, TRACKS = 10_000_000, 100, 20_000
PLAY_EVERY_MS = 315_360
"""On each station."""


def large_log():
    data = HOME / "large-log"
    if not (data / "complete").exists():
        (data / "plays.db").unlink(missing_ok=True)
        tracks = [made_up_details(Track(f"t{n}", duration_s=200), n) for n in range(TRACKS)]
        append_plays(data, range(PLAYS), to_ms(at("2025-01-01")), STATIONS, tracks)
        asyncio.run(fill(data, [play("2024-01-01", station=f"s{n}") for n in range(STATIONS)]))
        (data / "complete").touch()
    return data


def made_up_details(track, number):
    return replace(
        track,
        title=f"Title of track {number}",
        artist=f"Artist {number % 4000}",
        label=f"Label {number % 200}",
        isrc=f"CHA12{number:07}",
        album="Album",
        composer="Composer",
    )


def append_plays(data, numbers, first_ms, station_count, tracks):
    """Write the plays with these numbers, station by station in turn. The first tracks air most."""
    chance, played = random.Random(numbers.start), {}

    def row(number):
        start_ms = first_ms + number * PLAY_EVERY_MS // station_count
        station, track = number % station_count, tracks[int(len(tracks) * chance.random() ** 3)]
        played[track.id] = track
        return (
            *(start_ms, start_ms + round(1000 * track.duration_s), f"s{station}", track.id),
            *(track.kind, track.duration_s, f"{station:014x}-{number}"),
            *(track.title, track.artist, track.label, track.isrc, track.album, track.composer),
            *(track.duration_s, track.duration_s),
        )

    values = "?, ?, ?, ?, 'ended', ?, ?, ?, ?, ?, ?, ?, ?, ?, 0, ?, ?, 1, 1, 1, 0.98, 'live'"
    asyncio.run(fill(data))
    with closing(sqlite3.connect(data / "plays.db")) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA cache_size = -2000000")
        sql = f"INSERT INTO plays VALUES ({values}, '[]', 0, '[]', NULL)"
        database.executemany(sql, map(row, numbers))
        database.commit()
    asyncio.run(
        _note_tracks(data, [described(play("2025-01-01", it.id), it) for it in played.values()])
    )


async def _note_tracks(data, plays):
    async with PlayLog.open(DataLocation(data)) as log, log.transaction():
        await log.plays.tracks.add(plays)


def measure():
    data = large_log()
    print(f"\n{PLAYS:,} plays in the log")
    with Daemon("--config", write_config({}, path=data / "m.toml"), "--data", data) as daemon:
        for name, query, bar in (
            ("a station's day", "plays?station=s7&from=2025-06-15&to=2025-06-15", "0.2"),
            ("a month's top tracks", "top?from=2025-06&to=2025-06", "3"),
            ("a month's top labels", "top?from=2025-06&to=2025-06&by=label", "3"),
        ):
            times_s = []
            for _ in range(3):
                began_s = time.perf_counter()
                count = len(daemon.get(f"reports/{query}")["items"])
                times_s.append(time.perf_counter() - began_s)
            show(
                f"{name}, over HTTP: median of 3",
                f"{sorted(times_s)[1]:.2f} s for {count:,} rows",
                bar,
            )
    measure_exports(data)


def measure_exports(data):
    for period, bar in ("2025-06-15", ""), ("2025-06", "10 s"):
        options = "--from", period, "--to", period, "--format", "csv", "--data", data
        cpu_before_s = _ended_children_cpu_s()
        export = psutil.Popen(
            [*MONITOR, "report", "plays", *options],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        took_s, memory_mb, write_s = asyncio.run(_write_during(export, data))
        assert export.returncode == 0, "the export failed"
        cpu_s = _ended_children_cpu_s() - cpu_before_s
        show(f"CSV of {period}: time; CPU", f"{took_s:.1f} s; {cpu_s:.1f} s", bar)
        show(
            f"CSV of {period}: memory; slowest write meanwhile",
            f"{memory_mb:.0f} MB; {1000 * write_s:.0f} ms",
        )


def _ended_children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _memory_mb(command):
    """Of the command and its children. A child may end at any moment."""
    with suppress(psutil.NoSuchProcess):
        return sum(it.memory_info().rss for it in (command, *command.children())) / 1e6
    return 0.0


async def _write_during(export, data):
    began_s, memory_mb, slowest_s = time.perf_counter(), 0.0, 0.0
    async with PlayLog.open(DataLocation(data)) as log:
        while export.poll() is None:
            memory_mb, write_began_s = (
                max(memory_mb, _memory_mb(export)),
                time.perf_counter(),
            )
            async with log.transaction():
                await log.write(play("2026-06-01", id=f"new-{time.time_ns()}"), "heard")
            slowest_s = max(slowest_s, time.perf_counter() - write_began_s)
            await asyncio.sleep(0.1)
    return time.perf_counter() - began_s, memory_mb, slowest_s
