"""Runs a `monitor` command in a fork of a process that has imported the package already.

Importing and loading the kernels take most of a command's time, and the tests run hundreds.
"""

import os
import signal
import subprocess
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

_CONTEXT = get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, "tests.support.preloaded"])
_FIRST_ENVIRONMENT = dict(os.environ)


def may_fork():
    """Whether this is a test, and has changed nothing that a command reads before it runs."""
    changed = {name for name, _ in os.environ.items() - _FIRST_ENVIRONMENT.items()}
    is_test = "PYTEST_CURRENT_TEST" in os.environ  # a benchmark must measure a whole process
    return is_test and all(name.startswith(("PYTEST_", "MONITOR_")) for name in changed)


class ForkedCommand:
    """A command in a session of its own, with the parts of `subprocess.Popen` that tests use."""

    def __init__(self, arguments, out_path, err_path):
        self._arguments, streams = arguments, (os.devnull, out_path, err_path)
        self._process = _CONTEXT.Process(target=_main, args=(arguments, dict(os.environ), streams))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self._arguments, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def run_forked(arguments, timeout_s):
    """As `subprocess.run` does, with the output captured."""
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "out"), Path(folder, "err")
        command = ForkedCommand(arguments, *paths)
        try:
            status = command.wait(timeout_s)
        finally:
            command.kill()
        return subprocess.CompletedProcess(arguments, status, *(it.read_bytes() for it in paths))


def _main(arguments, environment, streams):
    from monitor.__main__ import main

    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    for number, (name, path) in enumerate(zip(("stdin", "stdout", "stderr"), streams, strict=True)):
        os.dup2(os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND), number)
        errors = "backslashreplace" if name == "stderr" else "surrogateescape"
        buffering = 1 if name == "stderr" else -1
        setattr(sys, name, os.fdopen(number, "w" if number else "r", buffering, errors=errors))
    sys.argv = ["monitor", *arguments]
    main()
