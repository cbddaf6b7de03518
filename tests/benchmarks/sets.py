"""Where the benchmarks keep their audio, and how they run the command."""

import csv
import io
import os
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path

HOME = Path(os.environ.get("BENCH_DIR", Path.home() / ".cache/broadcast-monitor-bench"))
CACHE = HOME / "packages"
OTHER_MUSIC = Path(__file__).with_name("airset") / "recipe-other-music.json"
START, START_MS = "2026-01-01T00:00:00Z", 1_767_225_600_000
"""When the recordings are said to have begun, where they are saved."""
FOREGROUND = ("clean", "segued", "thin", "fast", "stretched", "spots")
MONITOR = [sys.executable, "-m", "monitor"]
# Runs a command, and prints the most memory that it held, in kB.
_MEASURED = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def airset(name):
    """The set for a seed, or for "other" music and voices. It is built once."""
    return _built(HOME / f"airset-{name}", "build", name)


def hard_set(name):
    """The hard set for a seed, or for "other" music and voices. It is built once."""
    return _built(HOME / f"hard-{name}", "hard", name)


def rotation_set(name):
    """The set that songs are learned from, for a seed or for "other". It is built once."""
    return _built(HOME / f"rotation-{name}", "rotation", name)


def _built(folder, builder, name):
    if not (folder / "truth.csv").exists():  # the builders write it last
        shutil.rmtree(folder, ignore_errors=True)
        choice = ["--recipe", OTHER_MUSIC] if name == "other" else ["--seed", name]
        command = [sys.executable, "-m", f"tests.benchmarks.airset.{builder}"]
        subprocess.run([*command, folder, "--cache", CACHE, *choice], check=True)
    return folder


def recordings(folder):
    return sorted((folder / "air").iterdir())


def imported(folder):
    """A fresh data folder with the set's catalog, and the CPU seconds that importing took."""
    data = folder / "data"
    shutil.rmtree(data, ignore_errors=True)
    commands = [
        [*MONITOR, "catalog", "add", *files, "--kind", kind, "--data", data]
        for kind, files in files_by_kind(folder).items()
    ]
    return data, sum(timed(command)[1] for command in commands)


def files_by_kind(folder):
    """The hard set has a folder for each kind. The ordinary set's file names give their kinds."""
    by_kind = {}
    for path in sorted((folder / "catalog").iterdir()):
        named = "ad" if re.match(r"(ad|read|sync)\d", path.name) else "song"
        named = "jingle" if re.match(r"jingle\d", path.name) else named
        by_kind.setdefault(path.name if path.is_dir() else named, []).append(path)
    return by_kind


def timed(command):
    """A command's output, and the CPU seconds of it and all its children."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measured(command):
    """A command's CPU seconds, and the most memory that it held, mapped files included, in MB."""
    output, cpu_s = timed([sys.executable, "-c", _MEASURED, *command])
    return cpu_s, int(output) / 1000


def floor_s(files):
    """The CPU seconds that decoding alone takes."""
    return float(timed([sys.executable, "-m", "tests.benchmarks.airset.floor", *files])[0])


def scanned(folder, data, *options):
    """The plays in a set's recordings, and the CPU seconds that `monitor scan` took."""
    command = [*MONITOR, "scan", *recordings(folder), "--data", data, "--format", "csv", *options]
    output, cpu_s = timed(command)
    return list(csv.DictReader(io.StringIO(output))), cpu_s


def show(name, value, bar=""):
    print(f"{name:61} {value}{bar and f'   (bar: {bar})'}", flush=True)
