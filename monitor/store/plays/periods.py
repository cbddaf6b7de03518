"""Joins, intersects and subtracts periods, each a start and an end in epoch milliseconds."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

Period = tuple[int, int]


def joined(periods: Iterable[Period], within_ms: int = 0) -> list[Period]:
    """Return periods in order, with those that overlap or are at most so far apart made one."""
    result: list[Period] = []
    for start_ms, end_ms in sorted(periods):
        if result and start_ms <= result[-1][1] + within_ms:
            result[-1] = result[-1][0], max(result[-1][1], end_ms)
        else:
            result.append((start_ms, end_ms))
    return result


def overlaps(periods: Sequence[Period], other: Period) -> Iterator[Period]:
    """Yield what joined periods have in common with another."""
    for n in range(bisect_right(periods, other[0], key=lambda it: it[1]), len(periods)):
        if periods[n][0] >= other[1]:
            return
        yield max(periods[n][0], other[0]), min(periods[n][1], other[1])


def outside(periods: Sequence[Period], other: Period) -> list[Period]:
    """Return the parts of another period that joined periods leave free."""
    edges_ms = [other[0], *(ms for part in overlaps(periods, other) for ms in part), other[1]]
    return [it for it in zip(edges_ms[::2], edges_ms[1::2], strict=True) if it[0] < it[1]]
