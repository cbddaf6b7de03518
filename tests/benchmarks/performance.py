"""make bench: cost against the decode floor, at three sizes of catalog. See docs/performance.md."""

import argparse
import resource
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

import monitor
from monitor.audio.files import open_file, read_audio
from monitor.jobs.identify import identify
from monitor.recognition.fingerprint.picker import batches_of
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.store.catalog.index_folder import IndexFolder
from tests.benchmarks import cold, large_log, live, live_cost, pages, proof
from tests.benchmarks.airset import score
from tests.benchmarks.filler import padded_catalog
from tests.benchmarks.sets import (
    HOME,
    MONITOR,
    airset,
    floor_s,
    imported,
    measured,
    recordings,
    scanned,
    show,
    timed,
)
from tests.support import sound
from tests.support.commands import Daemon, wait_until
from tests.support.radio import Server

PARTS = "import", "scan", "large", "merge", "floor", "live", "cold", "huge", "log", "proof", "pages"
# How long before a scan its index is evicted from the page cache. A virtual machine may hand memory
# that stays free back to its host, and then pays for each page that it uses again.
SCAN_STATES = {"scan 30 s after eviction": 30, "cached scan": None, "scan just after eviction": 0}


def catalogs(folder):
    """By the number of tracks."""
    small = folder / "data" if (folder / "data").exists() else imported(folder)[0]
    medium = padded_catalog(small, HOME / "catalog-10000", 10_000)
    large = padded_catalog(medium, HOME / "catalog-100000", 100_000)
    return {len(monitor.open_catalog(small).tracks()): small, 10_000: medium, 100_000: large}


def measure_import(folder):
    decoding_s = floor_s(sorted((folder / "catalog").iterdir()))
    with tempfile.TemporaryDirectory(dir=HOME) as data:
        import_s = timed([*MONITOR, "catalog", "add", folder / "catalog", "--data", data])[1]
    ratio = f"{import_s / decoding_s:.2f} = {import_s:.1f} s / {decoding_s:.1f} s"
    show("import, CPU over the decode floor", ratio, "2")


def read_from_disk_mb():
    """By all the commands that have ended."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock * 512 / 1e6


def measure_scans(folder):
    truth = score.read(folder / "truth.csv")
    for (size, data), bar in zip(catalogs(folder).items(), ("1.5", "1.6", "1.8"), strict=True):
        for name, evicted_for_s in SCAN_STATES.items():
            decoding_s, before_mb = floor_s(recordings(folder)), read_from_disk_mb()
            if evicted_for_s is not None:
                cold.evict(data)
                time.sleep(evicted_for_s)
            plays, scan_s = scanned(folder, data)
            show(
                f"{size:,} tracks: {name}, CPU over the decode floor",
                f"{scan_s / decoding_s:.2f} = {scan_s:.1f} s / {decoding_s:.1f} s",
                bar,
            )
            read_mb = read_from_disk_mb() - before_mb
            show(f"{size:,} tracks: {name}, read from disk", f"{read_mb:,.0f} MB")
        tally = score.score(truth, plays)["all"]
        show(
            f"{size:,} tracks: F1; doubled and false",
            f"{tally.f1:.3f}; {tally.doubled + tally.false}",
        )
        hours = sum(track.duration_s for track in monitor.open_catalog(data).tracks()) / 3600
        disk_mb = (
            sum(path.stat().st_size for path in [data / "catalog.db", *data.glob("index/*")]) / 1e6
        )
        show(f"{size:,} tracks: disk per hour of catalog", f"{disk_mb / hours:.2f} MB", "2")


def measure_large(folder):
    data = catalogs(folder)[100_000]
    with Server() as server:
        began_s = time.perf_counter()
        with Daemon(server.url("/none"), "--data", data) as daemon:
            wait_until(lambda: daemon.request("/readyz")[0] == 200)
            show("100,000 tracks: start to ready", f"{time.perf_counter() - began_s:.1f} s", "5")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "added.mp3").write_bytes(sound.encode(sound.song(1, 210), "mp3"))
        began_s = time.perf_counter()
        timed([*MONITOR, "catalog", "add", scratch, "--data", data])
        show("100,000 tracks: adding one", f"{time.perf_counter() - began_s:.1f} s", "5")
        timed([*MONITOR, "catalog", "remove", "added", "--data", data])

    with open_file(next((folder / "air").glob("segued.*"))) as file:
        samples = np.concatenate(list(read_audio(file, SAMPLE_RATE_HZ)))
    index, times_s, right = IndexFolder(data).open(), [], 0
    airings = [it for it in score.read(folder / "truth.csv") if it["station"] == "segued"]
    for airing in airings:
        clip = samples[int((float(airing["start"]) + 10) * SAMPLE_RATE_HZ) :][: 10 * SAMPLE_RATE_HZ]
        began_s = time.perf_counter()
        matches = identify(index, list(batches_of([clip])))
        times_s.append(time.perf_counter() - began_s)
        right += any(it.match and it.track == airing["track"] for it in matches)
    show(
        "100,000 tracks: identify 10 s, median",
        f"{1000 * np.median(times_s):.0f} ms; {right} of {len(airings)} right",
        "50",
    )


def measure_merge(folder):
    """With over a quarter of its tracks removed, the largest segment is written anew."""
    with tempfile.TemporaryDirectory(dir=HOME) as scratch:
        data = live.fresh_data(catalogs(folder)[100_000], scratch)
        (data / "catalog.db").unlink()
        shutil.copy(HOME / "catalog-100000/catalog.db", data)
        removed = [f"filler-{number}" for number in range(100, 26_100)]
        cpu_s, memory_mb = measured([*MONITOR, "catalog", "remove", *removed, "--data", data])
        index_mb = sum(path.stat().st_size for path in data.glob("index/*")) / 1e6
    show(
        "100,000 tracks: a merge's CPU; most memory; result",
        f"{cpu_s:.0f} s; {memory_mb:.0f} MB; {index_mb:,.0f} MB",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--stations", nargs="+", type=int, default=[20, 200])
    parser.add_argument("--seconds", type=int, default=600, help="of each live run")
    parser.add_argument(
        "--finish-ads", action="store_true", help="in cold and huge, stop in no ad's middle"
    )
    asked = parser.parse_args()
    if asked.only == ["proof"]:  # it needs no recordings
        proof.measure()
        return
    folder = airset("1")
    timed(
        [*MONITOR, "scan", min(recordings(folder)), "--data", min(catalogs(folder).items())[1]]
    )  # compiles
    if "import" in asked.only:
        measure_import(folder)
    if "scan" in asked.only:
        measure_scans(folder)
    if "large" in asked.only:
        measure_large(folder)
    if "merge" in asked.only:
        measure_merge(folder)
    if "floor" in asked.only:
        for (size, data), bar in zip(catalogs(folder).items(), ("1.5", "1.6"), strict=False):
            live_cost.measure_over_floor(folder, data, size, asked.seconds // 5, bar)
        live_cost.measure_beside_release(folder, data, size, asked.seconds // 5)
    if "cold" in asked.only:
        (_, small), _, (_, large) = catalogs(folder).items()
        cold.measure_scan(folder, small, "the set's own tracks", 0, 1000)
        cold.measure_scan(folder, large, "100,000 tracks", 500, 1200)
        cold.measure_live(
            folder, large, "100,000 tracks", 500, 1200, asked.seconds, asked.finish_ads
        )
    if "huge" in asked.only:
        huge = padded_catalog(catalogs(folder)[100_000], HOME / "catalog-300000", 300_000)
        cold.measure_live(
            folder, huge, "300,000 tracks", None, 2000, asked.seconds, asked.finish_ads
        )
    for count in asked.stations if "live" in asked.only else ():
        live.measure(folder, catalogs(folder)[10_000], count, asked.seconds)
    if "log" in asked.only:
        large_log.measure()
    if "proof" in asked.only:
        proof.measure()
    if "pages" in asked.only:
        pages.measure(folder, catalogs(folder)[100_000])


if __name__ == "__main__":
    main()
