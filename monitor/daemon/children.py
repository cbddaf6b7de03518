"""Starts and kills the daemon's child processes, and gives each its pipes to the main process."""

import asyncio
import os
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any

from monitor.base.logs import log_to_stderr
from monitor.base.memory import collect_rarely
from monitor.base.waiting import within
from monitor.daemon.settings import POOL

_PACKAGE_PARENT = str(Path(__file__).parents[2])

Serve = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Coroutine[Any, Any, None]]


async def start_child(module: str, log_format: str) -> asyncio.subprocess.Process:
    """Start a module that calls `run_as_child`. Raises OSError."""
    # -P keeps a folder named "monitor" in the working directory from being imported.
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), _PACKAGE_PARENT]))
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module, log_format),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": path},
    )


async def kill_child(process: asyncio.subprocess.Process) -> None:
    """Kill a child, and wait a short time at most for its end.

    That end is not seen while a disk holds the child up, or while much of its output is unread.
    """
    with suppress(ProcessLookupError):
        process.kill()
    with suppress(TimeoutError):
        await within(POOL.kill_wait_s, process.wait())


def run_as_child(serve: Serve) -> None:
    """Call `serve` with the pipes from and to the main process, and exit when it returns."""
    # The main process decides when to stop, so that the last plays still reach the log.
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.SIG_IGN)
    output_descriptor = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # no stray print may corrupt a message
    log_to_stderr(as_json=sys.argv[1:] == ["json"])
    collect_rarely()
    asyncio.run(_serve_on_pipes(serve, output_descriptor))


async def _serve_on_pipes(serve: Serve, output_descriptor: int) -> None:
    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
    await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(reader), sys.stdin.buffer)
    transport, protocol = await loop.connect_write_pipe(
        asyncio.streams.FlowControlMixin, os.fdopen(output_descriptor, "wb")
    )
    transport.set_write_buffer_limits(0)  # so that a message that has been drained is all sent
    await serve(reader, asyncio.StreamWriter(transport, protocol, None, loop))
    os._exit(0)  # without waiting for a lookup or a compilation that is still in its thread
