"""Runs CPU-bound calls in child processes, and returns their results in order."""

import asyncio
import operator
import os
from collections import deque
from collections.abc import AsyncGenerator, Callable, Generator, Iterable
from contextlib import aclosing
from functools import partial
from itertools import islice
from multiprocessing.connection import Connection
from typing import TypeVar

from monitor.base.errors import MonitorError
from monitor.base.process_pool import CONTEXT, ProcessDiedError, ProcessPool, set_up_child
from monitor.base.settings import RUNTIME

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_PROCESS_DIED = "the process that was reading it died"


def core_count() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def processes_for(item_count: int, wanted: int | None = None) -> int:
    """Return how many child processes to use: 0 instead of 1, as a start costs about a second."""
    count = min(wanted or core_count(), item_count)
    return count if count > 1 else 0


async def map_in_processes(
    function: Callable[[_Item], _Result], items: Iterable[_Item], processes: int
) -> AsyncGenerator[tuple[_Item, _Result | MonitorError]]:
    """Yield each item with its result, in the order of `items`.

    If a call raises MonitorError or kills its process, an error is yielded as that item's result
    and the other items continue. With `processes` at 0, the calls run in a thread of this process.
    Items are taken in a thread, and only a few ahead, so a generator may read them from disk.
    """
    untaken = iter(items)
    waiting: deque[_Item] = deque()
    most_queued = max(processes * RUNTIME.queued_items_per_process, 1)

    async def refill() -> bool:
        """Take items until the queue is full, and return whether it has any."""
        await asyncio.to_thread(waiting.extend, islice(untaken, most_queued - len(waiting)))
        return bool(waiting)

    while processes == 0 and await refill():
        item = waiting.popleft()
        yield item, await asyncio.to_thread(_result_or_error, function, item)
    is_isolating = False
    while await refill():
        pool = ProcessPool(processes)
        running: deque[asyncio.Future[_Result | MonitorError]] = deque()
        try:
            while await refill():
                ahead = 1 if is_isolating else len(waiting)
                while len(running) < ahead:
                    call = partial(_result_or_error, function, waiting[len(running)])
                    running.append(asyncio.wrap_future(pool.submit(call)))
                result = await running.popleft()
                is_isolating = False
                yield waiting.popleft(), result
        except ProcessDiedError:
            # The other items may have used up the memory, so this one is retried alone, and is
            # blamed only if it fails again.
            if is_isolating:
                yield waiting.popleft(), MonitorError(_PROCESS_DIED)
            is_isolating = not is_isolating
        finally:
            for future in running:
                if not future.cancel():
                    future.exception()
            pool.kill()
            await asyncio.to_thread(pool.join)


async def call_in_process(function: Callable[[], _Result]) -> _Result:
    """Call a function in a new process. Raises MonitorError if it does, or if the process dies."""
    async with aclosing(map_in_processes(operator.call, [function], processes=1)) as results:
        outcome: _Result | MonitorError = (await anext(results))[1]
    if isinstance(outcome, MonitorError):
        raise outcome
    return outcome


def _result_or_error(function: Callable[[_Item], _Result], item: _Item) -> _Result | MonitorError:
    try:
        return function(item)
    except MonitorError as error:
        return error


def generated_in_process(function: Callable[[], Iterable[_Result]]) -> Generator[_Result]:
    """Yield the items of `function()`, which runs in a child process and must not yield None.

    The child blocks when the pipe is full, and is killed when this generator closes. Raises
    MonitorError if the function does, or if the child dies.
    """
    receiver, sender = CONTEXT.Pipe(duplex=False)
    process = CONTEXT.Process(target=_send_all, args=(function, sender), daemon=True)
    process.start()
    sender.close()
    try:
        while (item := receiver.recv()) is not None:
            if isinstance(item, MonitorError):
                raise item
            yield item
    except (EOFError, OSError) as error:  # the second, if it died in the middle of an item
        raise MonitorError(_PROCESS_DIED) from error
    finally:
        process.kill()
        process.join()
        receiver.close()


def _send_all(function: Callable[[], Iterable[object]], pipe: Connection) -> None:
    set_up_child()
    try:
        for item in function():
            pipe.send(item)
        pipe.send(None)
    except MonitorError as error:
        pipe.send(error)
