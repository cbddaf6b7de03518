"""Runs a `monitor` command in a fork of a process that has imported the package already.

Importing and loading the kernels take most of a command's time, and the tests run hundreds.
"""

import os
import subprocess
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

_CONTEXT = get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, "tests.support.preloaded"])
_FIRST_ENVIRONMENT = dict(os.environ)


def may_fork():
    """Whether the environment is as it was, apart from what a command reads only once it runs."""
    changed = {name for name, _ in os.environ.items() - _FIRST_ENVIRONMENT.items()}
    return all(name.startswith(("PYTEST_", "MONITOR_")) for name in changed)


def run_forked(arguments, timeout_s):
    """As `subprocess.run` does, with the output captured."""
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "err")]
        process = _CONTEXT.Process(target=_main, args=(arguments, dict(os.environ), streams))
        process.start()
        process.join(timeout_s)
        if process.exitcode is None:
            process.kill()
            raise subprocess.TimeoutExpired(arguments, timeout_s)
        output = [path.read_bytes() for path in streams[1:]]
    return subprocess.CompletedProcess(arguments, process.exitcode, *output)


def _main(arguments, environment, streams):
    from monitor.__main__ import main

    os.environ.clear()
    os.environ.update(environment)
    for number, (name, path) in enumerate(zip(("stdin", "stdout", "stderr"), streams, strict=True)):
        os.dup2(os.open(path, os.O_RDWR | os.O_CREAT), number)
        errors = "backslashreplace" if name == "stderr" else "surrogateescape"
        setattr(sys, name, os.fdopen(number, "w" if number else "r", errors=errors))
    sys.argv = ["monitor", *arguments]
    main()
