"""A pool of child processes, any of which may be killed at any moment."""

import atexit
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from typing import TypeVar

from monitor.base.memory import collect_rarely, keep_freed_memory

_Result = TypeVar("_Result")
# A child that is forked after FFmpeg has run can hang.
CONTEXT = multiprocessing.get_context("spawn")


class ProcessDiedError(Exception):
    """The process that was given a call ended before it had answered."""


class ProcessPool:
    """Child processes that each take calls over a pipe of their own, which ends when they do.

    The children of `ProcessPoolExecutor` share one pipe. If one of them is killed while it sends
    a result, the executor waits for the rest of that result without end.
    """

    def __init__(self, most_processes: int) -> None:
        self._most_processes = most_processes
        self._children: list[tuple[BaseProcess, Connection]] = []
        self._idle_pipes: SimpleQueue[Connection] = SimpleQueue()
        self._threads = ThreadPoolExecutor(most_processes)
        atexit.register(self.kill)  # Python would wait for the idle children

    def submit(self, call: Callable[[], _Result]) -> Future[_Result]:
        """Return the future of a call. It fails with ProcessDiedError, or with what that raised."""
        if len(self._children) < self._most_processes:
            self._start_child()
        return self._threads.submit(self._ask_a_child, call)

    def kill(self) -> None:
        """End the processes at once, since a running call may have hours of audio left."""
        atexit.unregister(self.kill)
        for process, _ in self._children:
            process.kill()

    def join(self) -> None:
        """Wait for the killed processes to end, which a disk that hangs can delay."""
        self._threads.shutdown(cancel_futures=True)
        for process, pipe in self._children:
            process.join()
            pipe.close()

    def _start_child(self) -> None:
        pipe, far_end = CONTEXT.Pipe()
        process = CONTEXT.Process(target=_answer_calls, args=(far_end,))
        with far_end:
            process.start()
        self._children.append((process, pipe))
        self._idle_pipes.put(pipe)

    def _ask_a_child(self, call: Callable[[], _Result]) -> _Result:
        result: _Result
        pipe = self._idle_pipes.get()
        try:
            pipe.send(call)
            result, raised = pipe.recv()
        except (EOFError, OSError) as error:
            raise ProcessDiedError from error
        finally:
            self._idle_pipes.put(pipe)
        if raised is not None:
            raise raised
        return result


def set_up_child() -> None:
    """Make a child process ignore Ctrl-C, and exit when its parent does."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    collect_rarely()
    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _answer_calls(pipe: Connection) -> None:
    set_up_child()
    with suppress(EOFError, OSError):  # the parent has ended
        while True:
            pipe.send(_result_and_error(pipe.recv()))


def _result_and_error(call: Callable[[], object]) -> tuple[object, BaseException | None]:
    try:
        return call(), None
    except BaseException as error:
        error.add_note(traceback.format_exc())  # pickling drops the traceback
        return None, error
