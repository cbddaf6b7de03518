"""Runs the daemon through weeks of faults on a virtual clock, and checks what it leaves.

docs/reliability.md gives the method. The exit status is 1 if a figure misses its bar.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a process that forks must have no threads

from tests.benchmarks.simulation.checks import Figure, figures_of
from tests.benchmarks.simulation.faults import draw_faults
from tests.benchmarks.simulation.run import simulate

# In memory, a commit does not wait for a disk. A kill loses nothing that a disk would have kept.
_MEMORY_FOLDER = Path("/dev/shm")
_SHOWN_CASES = 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--kills", type=int, default=1000)
    options = parser.parse_args()
    if options.days < 1 or min(options.seed, options.kills) < 0:
        parser.error("--days must be at least 1, and --seed and --kills at least 0")
    parent = _MEMORY_FOLDER if os.access(_MEMORY_FOLDER, os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        outcome = simulate(draw_faults(options.seed, options.days, options.kills), Path(folder))
    return print_figures([*figures_of(outcome), Figure("CPU, s", sum(os.times()[:4]))])


def print_figures(figures: list[Figure]) -> int:
    """Print each figure with its bar, and return the exit status."""
    for figure in figures:
        verdict = "" if figure.passes else "FAILED"
        print(f"{figure.name:38}{round(figure.value, 2):>10,g}  {figure.bar:10}{verdict}".rstrip())
        for case in figure.cases[:_SHOWN_CASES]:
            print(f"    {case}")
    return int(not all(figure.passes for figure in figures))


if __name__ == "__main__":
    sys.exit(main())
