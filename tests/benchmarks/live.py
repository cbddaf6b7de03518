"""Many stations in real time, with the daemon on one core and their server on another."""

import json
import os
import resource
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from tests.benchmarks.airset import score
from tests.benchmarks.sets import FOREGROUND, recordings, show
from tests.support.commands import Daemon, epoch_s, wait_until, write_config
from tests.support.radio import Live, Server

BYTES_PER_S = 16_000
_LENGTH_S = 1500
# An airing is expected if it lies this far inside the time for which its station was heard.
_MARGIN_S = 20


def streams(folder):
    """Each recording as MP3 at 128 kbit/s in stereo, by its name."""
    (folder / "mp3").mkdir(exist_ok=True)
    options = "-ar 44100 -ac 2 -b:a 128k -compression_level 7 -write_xing 0 -id3v2_version 0 -f mp3"
    for source in recordings(folder):
        if not (target := folder / "mp3" / source.stem).exists():
            command = ["ffmpeg", "-v", "error", "-i", source, *options.split(), "-"]
            target.write_bytes(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return {path.name: path.read_bytes() for path in sorted((folder / "mp3").iterdir())}


def stations_on(server, programmes, count, seconds):
    """The programmes in turn, each time from another offset. Gives the stations and their URLs."""
    stations, names = {}, list(programmes)
    for number in range(count):
        name = names[number % len(names)]
        station = stations[f"{name}-{number}"] = Live(programmes[name], 4, BYTES_PER_S, 0.25)
        station.began_s = time.time() - 4 - (_LENGTH_S - seconds - 40) * number / count
    return stations, {name: server.add(f"/{name}", it) for name, it in stations.items()}


def fresh_data(catalog, scratch):
    """The catalog and its index, by hard links, with an empty play log."""
    data = Path(scratch, "data")
    subprocess.run(["cp", "-al", catalog, data], check=True)
    for path in data.glob("plays.*"):
        path.unlink()
    shutil.rmtree(data / "index/hot", ignore_errors=True)
    return data


def processes_of(daemon):
    main = psutil.Process(daemon.process.pid)
    return [main, *main.children()]


def own_memory_mb(daemon):
    """Resident memory that no file backs, which leaves the index out."""
    return (
        sum((it := process.memory_info()).rss - it.shared for process in processes_of(daemon)) / 1e6
    )


def cpu_s(daemon):
    return sum(sum(process.cpu_times()[:2]) for process in processes_of(daemon))


def as_aired(plays, stations):
    """As the scorer takes them: as CSV has them, with times in the recordings' own seconds."""
    return [
        play
        | {"altered": str(play["altered"])}
        | {
            f"{edge}_s": str(epoch_s(play[edge]) - stations[play["station"]].began_s)
            for edge in ("start", "end")
        }
        for play in plays
    ]


def truth_for(folder, stations, from_s, until_s):
    """Every airing on every station. Those not well inside the period are optional."""
    truth = score.read(folder / "truth.csv")
    return [
        airing | {"station": name} | ({} if is_inside else {"kind": "optional"})
        for name, station in stations.items()
        for airing in truth
        if name.startswith(airing["station"])
        for is_inside in [
            from_s + _MARGIN_S < station.began_s + float(airing["start"])
            and station.began_s + float(airing["end"]) < until_s - _MARGIN_S
        ]
    ]


def end_between_ads(folder, stations):
    """Make each station fall silent now, or at the end of the ad that it is airing, and wait."""
    ads = [it for it in score.read(folder / "truth.csv") if it["kind"] == "ad"]
    for name, station in stations.items():
        last_s = station.position_s + 1
        for ad in sorted(ads, key=lambda it: float(it["start"])):
            if name.startswith(ad["station"]) and float(ad["start"]) < last_s < float(ad["end"]):
                last_s = float(ad["end"])
        station.last_position_s = last_s
    time.sleep(max(it.last_position_s - it.position_s for it in stations.values()) + 2)


def undecided(plays, truth):
    """How many name the version that aired only as an alternative, as a play that is cut may."""
    return sum(
        airing["station"] == play["station"]
        and airing["track"] in play["alternatives"]
        and score.overlap(play, airing) >= 1
        for play in plays
        if play["alternatives"]
        for airing in truth
    )


@contextmanager
def on_two_cores():
    """Keep this process to one core, and yield the prefix that keeps a command to another."""
    cores = os.sched_getaffinity(0)
    command_core, own_core = sorted(cores)[:2]
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    os.sched_setaffinity(0, [own_core])
    try:
        yield "taskset", "-c", str(command_core)
    finally:
        os.sched_setaffinity(0, cores)


def measure(folder, catalog, count, seconds):
    programmes = streams(folder)
    with (
        on_two_cores() as pinned,
        Server() as server,
        tempfile.TemporaryDirectory(dir=catalog.parent) as scratch,
    ):
        config = Path(scratch, "m.toml")
        options = "--config", config, "--data", fresh_data(catalog, scratch), "--log-format", "json"
        write_config({"none": server.url("/none")}, path=config)
        with Daemon(*options, prefix=pinned) as idle:
            wait_until(lambda: idle.request("/readyz")[0] == 200)
            time.sleep(12)  # until it has given back what starting left behind
            idle_mb = own_memory_mb(idle)
        stations, urls = stations_on(server, programmes, count, seconds)
        write_config(urls, path=config)
        with Daemon(*options, prefix=pinned) as daemon:
            wait_until(lambda: all(station.connections for station in stations.values()))
            from_s, from_cpu_s, lags_s, shedding = time.time(), cpu_s(daemon), [], []
            while time.time() < from_s + seconds:
                time.sleep(5)
                samples = daemon.samples()
                lags_s.append(max(it.value for it in samples if it.name.endswith("lag_seconds")))
                shedding += [it.value for it in samples if it.name.endswith("workers_shedding")]
            until_s, memory_mb = time.time(), own_memory_mb(daemon)
            load = (cpu_s(daemon) - from_cpu_s) / (until_s - from_s)
        events = [json.loads(line) for line in daemon.out.splitlines()]

    print(f"\n{count} live stations on one core, for {seconds} s")
    show("share of the core used", f"{load:.2f}")
    show(
        "worst lag; share of time shedding", f"{max(lags_s):.1f} s; {np.mean(shedding):.2f}", "10 s"
    )
    show("audio dropped", f"{sum(it.value for it in samples if 'dropped' in it.name):.0f} s", "0")
    show(
        "memory per station",
        f"{(memory_mb - idle_mb) / count:.2f} MB, over {idle_mb:.0f} MB idle",
        "3",
    )
    judge(events, stations, truth_for(folder, stations, from_s, until_s))


def measure_delays(folder, data, seconds=330):
    """The foreground recordings in real time, each from five offsets, which together cover it."""
    programmes = {name: it for name, it in streams(folder).items() if name in FOREGROUND}
    with Server() as server, tempfile.TemporaryDirectory(dir=folder) as scratch:
        stations, urls = stations_on(server, programmes, 5 * len(programmes), seconds)
        config = write_config(urls, "workers = 1", Path(scratch, "m.toml"))
        with Daemon(
            "--config", config, "--data", fresh_data(data, scratch), "--log-format", "json"
        ) as daemon:
            wait_until(lambda: daemon.request("/readyz")[0] == 200)
            from_s = time.time()
            time.sleep(seconds)
        events = [json.loads(line) for line in daemon.out.splitlines()]
    judge(events, stations, truth_for(folder, stations, from_s, from_s + seconds))


def judge(events, stations, truth):
    events = [event for event in events if event["type"].startswith("play.")]
    latest = {event["data"]["id"]: event["data"] for event in events}
    plays = as_aired([it for it in latest.values() if it["status"] != "void"], stations)
    counts = Counter()
    for name, tally in score.score(truth, plays).items():
        group = "all" if name == "all" else "front" if name.startswith(FOREGROUND) else "faint"
        counts.update(
            {(group, key): getattr(tally, key) for key in ("aired", "found", "doubled", "false")}
        )
    show(
        "foreground airings logged",
        f"{counts['front', 'found']} of {counts['front', 'aired']}",
        "all",
    )
    show(
        "airings in beds and noise logged",
        f"{counts['faint', 'found']} of {counts['faint', 'aired']}",
    )
    show("doubled; false", f"{counts['all', 'doubled']}; {counts['all', 'false']}", "0")
    show("of the false: cut off, with the right version an alternative", undecided(plays, truth))
    for fault in score.score(truth, plays)["all"].faults:
        if not fault.startswith(("missed beds", "missed noisy")):
            print(f"  {fault}")

    told_s = {}
    for event in events:
        told_s.setdefault((event["data"]["id"], event["type"]), epoch_s(event["timestamp"]))
    by_place, delays_s = {}, {"start": [], "end": []}
    for play in plays:
        by_place.setdefault((play["station"], play["track"]), []).append(play)
    for airing in truth:
        if airing["kind"] == "song" and airing["station"].startswith(FOREGROUND):
            for play in by_place.get((airing["station"], airing["track"]), []):
                for edge in delays_s if score.overlap(play, airing) >= 5 else ():
                    aired_s = stations[airing["station"]].began_s + float(airing[edge])
                    delays_s[edge].append(told_s[play["id"], f"play.{edge}ed"] - aired_s)
    for edge, record, bar in ("start", "playing", "6, 10"), ("end", "final", "p95 20"):
        median_s, p95_s = np.quantile(delays_s[edge], [0.5, 0.95])
        show(
            f"from a song's {edge} to its {record} record: median, p95",
            f"{median_s:.1f} s, {p95_s:.1f} s, of {len(delays_s[edge])}",
            bar,
        )
