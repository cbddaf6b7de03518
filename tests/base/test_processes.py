import operator
import os
from functools import partial

import pytest

from monitor.base.errors import MonitorError
from monitor.base.processes import map_in_processes
from monitor.base.settings import RUNTIME


@pytest.mark.parametrize("processes", [0, 1])
async def test_items_are_taken_only_a_few_ahead_of_their_results(processes):
    items, results = iter(range(50)), []
    async for item, result in map_in_processes(operator.neg, items, processes):
        taken_ahead = 50 - operator.length_hint(items) - item
        assert taken_ahead <= max(processes * RUNTIME.queued_items_per_process, 1)
        results.append(result)
    assert results == [-n for n in range(50)]


async def test_only_the_item_that_kills_its_process_fails():
    calls = (partial(os._exit, 1) if n == 3 else partial(abs, n) for n in range(20))
    results = [it async for _, it in map_in_processes(operator.call, calls, processes=1)]
    assert isinstance(results.pop(3), MonitorError)
    assert results == [n for n in range(20) if n != 3]
