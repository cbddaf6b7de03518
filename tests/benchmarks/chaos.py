"""make chaos: stations that drop, stall and send garbage, and a daemon that is killed.

Two runs go side by side: one with kills, and one without, in which resources must stay flat.
See docs/reliability.md.
"""

import argparse
import json
import random
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

from tests.benchmarks import live
from tests.benchmarks.airset import score
from tests.benchmarks.sets import FOREGROUND, airset, imported, show
from tests.support.commands import Daemon, epoch_s, rows, wait_until, write_config
from tests.support.containers import packets_in
from tests.support.radio import Server, redirect, response
from tests.support.segmented import Segmented, answering

_FAULT_INTERVAL_S = 120
# A gap's edges are known to about a second.
_SLACK_S = 1.5
_DASH, _COMMANDS = slice(3, None, 10), slice(4, None, 10)


class Troublemaker:
    """Gives each station a fault every two minutes or so, and notes the outages."""

    def __init__(self, stations, seed):
        self.outages, self.faults = [], 0
        self._stations, self._chance, self._back_at_s = stations, random.Random(seed), {}

    def pass_a_second(self):
        chance, now_s = self._chance, time.time()
        for name, station in self._stations.items():
            station.is_refusing = now_s < self._back_at_s.get(name, 0)
            if station.is_refusing or chance.random() > 1 / _FAULT_INTERVAL_S:
                continue
            self.faults += 1
            fault = chance.choice(["drop", "outage", "stall", "garbage"])
            if fault == "stall":
                station.stalled_until_s = now_s + chance.uniform(2, 30)
            elif fault == "garbage":
                station.garbage = chance.randbytes(chance.randint(100, 20_000))
            elif fault == "outage":
                station.is_refusing, self._back_at_s[name] = True, now_s + chance.uniform(5, 25)
                if not isinstance(station, DashStation):  # which keeps what it could not send
                    self.outages.append((name, now_s, self._back_at_s[name]))
            if fault in ("drop", "outage"):
                station.drop()
        time.sleep(1)


class DashStation(Segmented):
    """Live DASH that takes the same faults as `Live`. A drop expires its token."""

    def __init__(self, initialization, segments, began_s):
        super().__init__(segments, time.time() - began_s)
        self.initialization, self.connections, self._token = initialization, 0, 0
        self.is_refusing, self.stalled_until_s, self.garbage = False, 0.0, b""
        self._numbers = self.listed()

    def drop(self):
        self._token += 1

    def add_to(self, server, folder):
        self.serve(server, folder, self._manifest, self._segment)
        server.add(f"{folder}/init", response(self.initialization))
        return server.add(f"{folder}/first", answering(lambda _: redirect(f"live?{self._token}")))

    def _manifest(self, request):
        if self.is_refusing or request.target.partition("?")[2] != str(self._token):
            return response("", 503 if self.is_refusing else 403)
        self.connections += 1
        self._numbers = self._numbers if time.time() < self.stalled_until_s else self.listed()
        return self.manifest(self._numbers, "init")

    def _segment(self, _, number):
        garbage, self.garbage = self.garbage, b""
        return (
            response(garbage)
            if garbage
            else response("", 503)
            if self.is_refusing
            else self.segment(number)
        )


def _dash_segments(folder, name):
    """A recording as FFmpeg packages it for DASH: its initialisation section and its segments."""
    target = folder / "dash" / name
    if not (target / "a.mpd").exists():
        target.mkdir(parents=True, exist_ok=True)
        options = "-c:a aac -aac_coder fast -b:a 96k -f dash -seg_duration 4"
        command = ["ffmpeg", "-v", "error", "-i", folder / "mp3" / name, *options.split()]
        subprocess.run([*command, target / "a.mpd"], check=True)
    header, *parts = (
        it.read_bytes() for it in [*target.glob("init*"), *sorted(target.glob("chunk*"))]
    )
    return header, [
        (sum(it.duration_s for it in packets_in([header, part])), part) for part in parts
    ]


def _other_transports(server, folder, stations, urls):
    """Make one station in ten DASH, and another a command: FFmpeg, as a relay to raw PCM."""
    names, changed = list(stations), {}
    for name in names[_DASH]:
        segments = _dash_segments(folder, name.rpartition("-")[0])
        stations[name] = DashStation(*segments, stations[name].began_s)
        changed[name] = stations[name].add_to(server, f"/dash/{name}")
    for name in names[_COMMANDS]:
        relay = (
            f"ffmpeg -v error -f mp3 -probesize 32768 -i {urls[name]} -ar 32000 -ac 1 -f s16le -"
        )
        changed[name] = {"command": relay.split(), "pcm_rate_hz": 32000, "pcm_channels": 1}
    return changed


def _commands_left(port):
    lines = (" ".join(it.info["cmdline"] or ()) for it in psutil.process_iter(["cmdline"]))
    return sum(f"-i http://127.0.0.1:{port}/" in line for line in lines)


@contextmanager
def _troubled_daemon(count, seconds, seed):
    """Gives the daemon, its stations, their troublemaker, and its data folder."""
    folder = airset("1")
    with Server() as server, tempfile.TemporaryDirectory(dir=folder) as scratch:
        stations, urls = live.stations_on(server, live.streams(folder), count, seconds)
        urls |= _other_transports(server, folder, stations, urls)
        data = live.fresh_data(folder / "data", scratch)
        config = write_config(urls, "workers = 2", Path(scratch, "m.toml"))
        daemon = Daemon("--config", config, "--data", data, "--log-format", "json")
        daemon.server_port = server.port
        yield daemon, stations, Troublemaker(stations, seed), data


def run(count, seconds, kills, seed):
    with _troubled_daemon(count, seconds, seed) as (daemon, stations, troublemaker, data):
        with daemon:
            wait_until(lambda: all(station.connections for station in stations.values()))
            from_s, chance, usage = time.time(), random.Random(seed), []
            kills_s = sorted(from_s + chance.uniform(5, seconds - 30) for _ in range(kills))
            while time.time() < from_s + seconds:
                troublemaker.pass_a_second()
                if kills_s and time.time() > kills_s[0]:
                    daemon.kill()
                    killed_s, kills_s = time.time(), kills_s[1:]
                    time.sleep(chance.uniform(0, 5))
                    daemon.start()
                    troublemaker.outages += [(name, killed_s, time.time()) for name in stations]
                elif not kills:
                    usage.append(_usage(daemon))
            until_s = time.time()
        announced = {json.loads(line)["data"]["id"] for line in daemon.out.splitlines()}
        plays = rows("report", "plays", "--include-void", "--data", data)
        gaps = [it for it in rows("report", "coverage", "--data", data) if it["state"]]

    standing = live.as_aired([it for it in plays if it["status"] != "void"], stations)
    truth = live.truth_for(airset("1"), stations, from_s, until_s)
    tallies = score.score(truth, standing)
    front = [tally for name, tally in tallies.items() if name.startswith(FOREGROUND)]
    outages = [
        (name, start_s, min(end_s, until_s)) for name, start_s, end_s in troublemaker.outages
    ]
    unreported = [it for it in outages if _is_unreported(it, gaps)]
    unexplained = [it for it in _missed(truth, standing) if not _touches_a_gap(it, stations, gaps)]
    left_open = sum(it["status"] == "playing" for it in plays)
    figures = [
        ("faults given to stations", troublemaker.faults),
        (
            "plays announced; of those lost",
            f"{len(announced)}; {len(announced - {it['id'] for it in plays})}",
        ),
        (
            "doubled; false; left open",
            f"{tallies['all'].doubled}; {tallies['all'].false}; {left_open}",
        ),
        (
            "of the false: cut off, with the right version an alternative",
            live.undecided(standing, truth),
        ),
        (
            "foreground airings logged",
            f"{sum(it.found for it in front)} of {sum(it.aired for it in front)}",
        ),
        ("of the rest: missed though no gap touches them", len(unexplained)),
        (
            "outages; of those not in the coverage report",
            f"{len(outages)}; {len(unreported)}",
        ),
        ("airings logged over DASH", _found_of(tallies, list(stations)[_DASH])),
        ("airings logged from commands", _found_of(tallies, list(stations)[_COMMANDS])),
        ("commands left running", _commands_left(daemon.server_port)),
        *(("  unreported outage", _described(it, gaps, from_s)) for it in unreported),
        *(("  missed", f"{it['station']} {it['track']} {it['start']}") for it in unexplained),
        *(("  wrong row", it) for it in tallies["all"].faults if not it.startswith("missed")),
        *(("  whole false row", it) for it in _wholly_false(tallies["all"], standing, truth)),
        *(("  row of a doubled track", it) for it in _rows_of_doubled(tallies["all"], standing)),
    ]
    return figures + _by_fifths(usage)


def soak(count, seconds):
    """For longer than the recordings last, so they go round and the plays are not scored."""
    with _troubled_daemon(count, 0, 0) as (daemon, _, troublemaker, _), daemon:
        until_s, usage = time.time() + seconds, []
        while time.time() < until_s:
            troublemaker.pass_a_second()
            usage.append(_usage(daemon))
    return [("faults given to stations", troublemaker.faults), *_by_fifths(usage)]


def _found_of(tallies, names):
    own = [tallies[name] for name in names if name in tallies]
    return f"{sum(it.found for it in own)} of {sum(it.aired for it in own)}"


def _by_fifths(usage):
    return [
        (f"fifth {n}: most MB, threads, file descriptors", some.max(axis=0).round().tolist())
        for n, some in enumerate(np.array_split(usage, 5) if usage else (), 1)
    ]


def _usage(daemon):
    processes = live.processes_of(daemon)
    return (
        live.own_memory_mb(daemon),
        sum(it.num_threads() for it in processes),
        sum(it.num_fds() for it in processes),
    )


def _rows_of_doubled(tally, plays):
    """An id begins with that of its connection, so these show whether the rows are of one."""
    doubled = {tuple(it.split()[1:3]) for it in tally.faults if it.startswith("doubled")}
    names = "station", "id", "status", "start_s", "end_s", "track_start_s"
    return [[it[name] for name in names] for it in plays if (it["station"], it["track"]) in doubled]


def _wholly_false(tally, plays, truth):
    """The false rows that do not even have the right version as an alternative."""
    starts = {it.split()[-2] for it in tally.faults if it.startswith("false")}
    return [it for it in plays if it["start_s"] in starts and not live.undecided([it], truth)]


def _missed(truth, plays):
    """The foreground airings that no play names, not even as an alternative."""
    return [
        airing
        for airing in truth
        if airing["station"].startswith(FOREGROUND) and airing["kind"] != "optional"
        if not any(
            play["station"] == airing["station"]
            and airing["track"] in (play["track"], *play["alternatives"])
            and score.overlap(play, airing) > 0
            for play in plays
        )
    ]


def _touches_a_gap(airing, stations, gaps):
    name = airing["station"]
    start_s, end_s = (stations[name].began_s + float(airing[edge]) for edge in ("start", "end"))
    return _covered_s((name, start_s, end_s), gaps) > 0


def _is_unreported(outage, gaps):
    _, start_s, end_s = outage
    return _covered_s(outage, gaps) < end_s - start_s - _SLACK_S


def _covered_s(stretch, gaps):
    name, start_s, end_s = stretch
    return sum(
        max(min(epoch_s(gap["gap_end"]), end_s) - max(epoch_s(gap["gap_start"]), start_s), 0)
        for gap in gaps
        if gap["station"] == name
    )


def _described(outage, gaps, from_s):
    """With the gaps around it, in seconds of the run."""
    name, start_s, end_s = outage
    spans = [
        (epoch_s(gap["gap_start"]), epoch_s(gap["gap_end"]), gap["cause"])
        for gap in gaps
        if gap["station"] == name
    ]
    return "; ".join(
        f"{first_s - from_s:.1f} to {last_s - from_s:.1f} s: {words}"
        for first_s, last_s, words in [(start_s, end_s, name), *spans]
        if first_s < end_s + 10 and last_s > start_s - 10
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=900)
    parser.add_argument("--kills", type=int, nargs="+", default=[20, 0], help="one run for each")
    parser.add_argument("--soak", action="store_true", help="only resources, for any length")
    asked = parser.parse_args()
    for name in live.streams(airset("1")):
        _dash_segments(airset("1"), name)
    imported(airset("1"))
    if asked.soak:
        for name, value in soak(asked.stations, asked.seconds):
            show(name, value)
        return
    with ProcessPoolExecutor(len(asked.kills), get_context("spawn")) as pool:
        runs = [
            (kills, pool.submit(run, asked.stations, asked.seconds, kills, kills + 1000 * n))
            for n, kills in enumerate(asked.kills)
        ]
        for kills, figures in runs:
            print(f"\n{asked.stations} stations for {asked.seconds} s, with {kills} kills")
            for name, value in figures.result():
                show(name, value)


if __name__ == "__main__":
    main()
