"""The budget of reads for the index on disk."""

import pytest

from monitor.daemon.index.budget import ReadBudget
from monitor.daemon.settings import COLD_SEARCH


def test_over_time_no_more_is_read_than_the_rate_and_the_savings_allow():
    now_s, reads = [0.0], 0
    budget = ReadBudget(lambda: 100, lambda: now_s[0])
    while now_s[0] < 1000:
        now_s[0] += budget.wait_s()
        budget.spend(70)
        reads += 70
    assert reads == pytest.approx(100 * (1000 + COLD_SEARCH.saved_s), abs=140)


def test_idle_time_saves_only_so_much_and_optional_work_needs_more_in_hand():
    now_s = [0.0]
    budget = ReadBudget(lambda: 100, lambda: now_s[0])
    now_s[0] = 1e6
    budget.spend(round(80 * COLD_SEARCH.saved_s))
    assert budget.wait_s() == 0 < budget.wait_s(0.25) < budget.wait_s(0.5)
    budget.spend(round(80 * COLD_SEARCH.saved_s))
    assert budget.wait_s() > 0
