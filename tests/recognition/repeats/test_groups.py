"""Grouping and nearness, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from monitor.recognition.repeats.groups import linked_groups
from monitor.recognition.repeats.nearness import is_near_any, near_groups


def subsets(items, links):
    groups = DisjointSet(items)
    for link in links:
        groups.merge(*link)
    return [sorted(it) for it in groups.subsets()]


def points(seed, count):
    """On a grid, so that many are exactly 1 apart or in one place."""
    return np.random.default_rng(seed).integers(0, 120, (count, 2)) / 4


@given(st.permutations(range(12)), st.lists(st.tuples(*2 * [st.integers(0, 11)]), max_size=14))
def test_linked_items_are_grouped_in_the_order_of_their_first(items, links):
    assert [sorted(it) for it in linked_groups(items * 2, links)] == subsets(items, links)


@pytest.mark.parametrize("count", [0, 1, 300, 1200])
def test_points_are_grouped_by_steps_of_at_most_one(count):
    some = points(1, count)
    groups = near_groups(some)
    found = [np.flatnonzero(groups == n).tolist() for n in range(len(set(groups)))]
    assert found == subsets(range(count), KDTree(some).query_pairs(1.0))


@pytest.mark.parametrize("count", [0, 1, 300])
def test_a_point_is_near_others_that_are_less_than_one_away(count):
    some, others = points(1, 500), points(2, count)
    assert is_near_any(some, others).tolist() == (KDTree(others).query(some)[0] < 1).tolist()
