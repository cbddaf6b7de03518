"""Finds points of a plane that lie within a distance of 1 from each other.

Points are arrays of shape (count, 2). They are swept along the first axis, which suits peaks: a
great many in all, and few at any one time.
"""

import numpy as np

from monitor.base.arrays import Flags, Float64s, Int64s, kernel


def is_near_any(points: Float64s, others: Float64s) -> Flags:
    """Return, for each point, whether one of the others is less than 1 away."""
    others = others[np.argsort(others[:, 0], kind="stable")]
    return _is_near_any(points, others, others[:, 0].searchsorted(points[:, 0] - 1))


def near_groups(points: Float64s) -> Int64s:
    """Return each point's group, which steps of at most 1 connect.

    Groups are numbered from 0, in the order of their first points.
    """
    order = np.argsort(points[:, 0], kind="stable")
    return _near_groups(points[order], order)


@kernel
def _is_near_any(points: Float64s, others: Float64s, firsts: Int64s) -> Flags:
    is_near = np.zeros(len(points), np.bool_)
    for n in range(len(points)):
        for other in range(firsts[n], len(others)):
            along, across = others[other, 0] - points[n, 0], others[other, 1] - points[n, 1]
            is_near[n] = along * along + across * across < 1
            if is_near[n] or along > 1:
                break
    return is_near


@kernel
def _near_groups(ordered: Float64s, positions: Int64s) -> Int64s:
    # Each point leads to an earlier one of its group, and the group's first to itself.
    parents = np.arange(len(ordered))
    for n in range(len(ordered)):
        for later in range(n + 1, len(ordered)):
            along, across = ordered[later, 0] - ordered[n, 0], ordered[later, 1] - ordered[n, 1]
            if along > 1:
                break
            if along * along + across * across <= 1:
                one, other = _first(parents, positions[n]), _first(parents, positions[later])
                parents[max(one, other)] = min(one, other)
    groups, count = np.empty(len(parents), np.int64), 0
    for n in range(len(parents)):
        if parents[n] == n:
            groups[n], count = count, count + 1
        else:
            groups[n] = groups[parents[n]]
    return groups


@kernel
def _first(parents: Int64s, point: int) -> int:
    """Return the first point of a point's group, and shorten the way to it."""
    while parents[point] != point:
        parents[point] = parents[parents[point]]
        point = parents[point]
    return point
