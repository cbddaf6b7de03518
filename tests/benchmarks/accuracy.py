"""make accuracy: `monitor scan` against sets whose play log is known. See docs/accuracy.md."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks import live
from tests.benchmarks.airset import score
from tests.benchmarks.sets import FOREGROUND, airset, imported, recordings, scanned, show
from tests.support.commands import Daemon, rows, wait_until, write_config
from tests.support.radio import Server, once


def report(truth, plays):
    tallies = score.score(truth, plays)
    print(score.table(tallies))
    whole, front = tallies["all"], [tallies[name] for name in FOREGROUND]
    show("F1", f"{whole.f1:.3f}", "0.975")
    show("doubled and false rows", whole.doubled + whole.false, "0")
    recall = sum(it.found for it in front) / sum(it.aired for it in front)
    show("recall in the foreground", f"{recall:.3f}", "0.995")
    show(
        "recall on beds; on noisy",
        f"{tallies['beds'].recall:.2f}; {tallies['noisy'].recall:.2f}",
        "0.95; 0.80",
    )
    show(
        "edge error: median, p95",
        f"{whole.edge_error(0.5):.2f} s, {whole.edge_error(0.95):.2f} s",
        "0.15, 0.5",
    )
    errors = [
        max(abs(float(play[name]) - float(airing[name])) for name in ("tempo", "pitch"))
        for airing in truth
        if (play := play_for(airing, plays))
    ]
    show("tempo or pitch error: worst", f"{100 * np.max(errors):.2f} %", "0.3")


def play_for(airing, plays):
    same = [
        it for it in plays if (it["station"], it["track"]) == (airing["station"], airing["track"])
    ]
    best = max(same, key=lambda play: score.overlap(play, airing), default=None)
    return best if best and score.overlap(best, airing) >= 1 else None


def over_http(folder, data):
    """The daemon's plays from the recordings, each served once at full speed."""
    with Server() as server, tempfile.TemporaryDirectory() as scratch:
        urls = {
            it.stem: server.add(f"/{it.stem}", once(it.read_bytes())) for it in recordings(folder)
        }
        with Daemon("--config", write_config(urls, path=Path(scratch, "m.toml")), "--data", data):
            wait_until(lambda: all(len(server.asked_for(f"/{it}")) > 1 for it in urls), 900)
    return rows("report", "plays", "--data", data)


def essence(plays):
    numbers = "track_start_s", "track_end_s", "coverage", "tempo", "pitch"
    return sorted(
        (it["station"], it["track"], *(float(it[name]) for name in numbers)) for it in plays
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sets", nargs="*", default=["1", "2", "3", "other"], help='seeds, or "other"'
    )
    parser.add_argument("--live", action="store_true", help="only how soon live plays are logged")
    asked = parser.parse_args()
    for position, name in enumerate(asked.sets):
        folder = airset(name)
        truth, (data, _) = score.read(folder / "truth.csv"), imported(folder)
        print(f"\nSet {name}")
        if asked.live:
            live.measure_delays(folder, data)
            continue
        plays, normal_s = scanned(folder, data)
        report(truth, plays)
        dug, high_s = scanned(folder, data, "--effort", "high")
        high = score.score(truth, dug)
        show(
            "high effort: F1; doubled and false",
            f"{high['all'].f1:.3f}; {high['all'].doubled + high['all'].false}",
        )
        show(
            "high effort: recall on beds; on noisy",
            f"{high['beds'].recall:.2f}; {high['noisy'].recall:.2f}",
        )
        show("high effort: CPU over normal", f"{high_s / normal_s:.2f}")
        if position == 0:
            heard, filed = essence(over_http(folder, data)), essence(plays)
            show(
                "over HTTP: plays; those that differ from scan's",
                f"{len(heard)}; {len(set(heard) ^ set(filed))}",
                "0",
            )


if __name__ == "__main__":
    main()
