"""Runs several stations' work side by side, a stage at a time.

One station's audio and spectra push the code that handles them out of the processor's caches. A
stage that is run for several stations in a row finds its code there, and takes less time.
"""

from collections.abc import Generator, Sequence
from typing import TypeVar

_Result = TypeVar("_Result")
Stages = Generator[None, None, _Result]
"""Work that yields between its stages, and then returns its result."""


def run_together(works: Sequence[Stages[_Result]]) -> list[_Result]:
    """Run the first stage of each, then the second and so on, and return their results in order."""
    results: dict[int, _Result] = {}
    while len(results) < len(works):
        for position, work in enumerate(works):
            if position not in results:
                try:
                    next(work)
                except StopIteration as end:
                    results[position] = end.value
    return [results[position] for position in range(len(works))]


def run_alone(work: Stages[_Result]) -> _Result:
    return run_together([work])[0]
