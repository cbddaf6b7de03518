import asyncio
import multiprocessing
import operator
import os
import subprocess
import sys
import time
from functools import partial
from multiprocessing.connection import Connection

import pytest

from monitor.base.errors import MonitorError
from monitor.base.processes import call_in_process, generated_in_process, map_in_processes
from monitor.base.settings import RUNTIME
from tests.support.commands import wait_until

pytestmark = pytest.mark.smoke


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


def result_that_is_half_sent(then):
    """Return a large result, and make this process call `then` once it has sent half of that."""
    send = Connection._send

    def send_half(pipe, data):
        if len(data) < 1_000_000:
            return send(pipe, data)
        send(pipe, data[:500_000])
        return then()

    Connection._send = send_half
    return [bytes(1_000_000)]


def touch_and_wait(path):
    path.touch()
    time.sleep(600)


DIES_WHILE_SENDING = partial(result_that_is_half_sent, partial(os._exit, 1))


async def test_a_process_that_dies_while_it_sends_its_result_fails_only_that_item():
    calls = [partial(abs, 1), DIES_WHILE_SENDING, partial(abs, 2), partial(abs, 3)]
    results = [it async for _, it in map_in_processes(operator.call, calls, processes=2)]
    assert "died" in str(results.pop(1))
    assert results == [1, 2, 3]


def test_a_generator_whose_process_dies_in_the_middle_of_an_item_says_so():
    with pytest.raises(MonitorError, match="died"):
        list(generated_in_process(DIES_WHILE_SENDING))


async def test_a_call_can_be_cancelled_while_its_result_is_on_its_way(tmp_path):
    others, half_sent = multiprocessing.active_children(), tmp_path / "half-sent"
    call = partial(result_that_is_half_sent, partial(touch_and_wait, half_sent))
    task = asyncio.create_task(call_in_process(call))
    await asyncio.to_thread(wait_until, half_sent.exists)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert set(multiprocessing.active_children()) <= set(others)


async def test_an_unexpected_error_is_raised_with_the_childs_traceback(tmp_path):
    with pytest.raises(FileNotFoundError) as raised:
        await call_in_process(partial(touch_and_wait, tmp_path / "no/folder"))
    assert "in touch_and_wait" in raised.value.__notes__[0]


def test_a_program_that_leaves_a_pool_open_still_exits():
    program = "from monitor.base.process_pool import *; print(ProcessPool(2).submit(int).result())"
    assert subprocess.check_output([sys.executable, "-c", program], timeout=90) == b"0\n"
