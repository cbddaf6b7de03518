"""Installs the product at each end of the versions that it claims, and tests it there.

    python -m tests.installs oldest | newest

Each set-up is installed in a temporary folder, runs the demo from there, and passes the tests
that are marked `smoke`. This file needs the standard library alone, and micromamba or conda.
"""

import argparse
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

REPOSITORY = Path(__file__).parents[1]
OLDEST_SQLITE, NEWEST_PYTHON = "3.34", "3.15"
NOBODY = 65534
DEMO_S, LONGEST_START_S = 40, 300


def call(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, **options)


def from_conda_forge(folder, *packages):
    installer = shutil.which("micromamba") or shutil.which("conda")
    if not installer:
        sys.exit(f"needs micromamba or conda on the PATH, to install {packages[0]}")
    channel = "--override-channels", "--channel", "conda-forge"
    call(installer, "create", "--quiet", "--yes", "--prefix", folder, *channel, *packages)


def lower_bounds():
    """Every requirement that reaches a user, pinned to the lowest version that it allows."""
    document = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
    project = document["project"]
    optional = project["optional-dependencies"]
    extras = (optional[name] for name in optional.keys() - {"test", "dev"})
    for requirements in document["build-system"]["requires"], project["dependencies"], *extras:
        for requirement in requirements:
            if not (bound := re.match(r"([\w-]+)>=([\d.]+)", requirement)):
                sys.exit(f"the requirement {requirement} has no lower bound")
            yield "==".join(bound.groups())


def check_demo(folder, python, **options):
    """The demo's time counts from when it is ready, since compiling may take a minute."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command = python.with_name("monitor"), "demo", "--listen", address, "--format", "json"
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, **options) as demo:
        try:
            wait_until_ready(demo, address)
            time.sleep(DEMO_S)
        finally:
            demo.terminate()
        output = demo.communicate()[0].decode()
    if demo.returncode:
        sys.exit(f"the demo ended with status {demo.returncode}")
    verdicts = [row["verdict"] for row in json.loads(output)]
    print(f"The demo logged {verdicts.count('right')} of {len(verdicts)} airings.", flush=True)
    if set(verdicts) != {"right"}:
        sys.exit(output)


def wait_until_ready(demo, address):
    opener, deadline_s = build_opener(ProxyHandler({})), time.monotonic() + LONGEST_START_S
    while demo.poll() is None and time.monotonic() < deadline_s:
        with suppress(OSError), opener.open(f"http://{address}/readyz", timeout=10):
            return
        time.sleep(0.5)
    sys.exit("the demo did not get ready")


def check_read_only_demo(folder, python):
    """Runs the demo as a user who can write neither the install nor a home folder."""
    folder.chmod(0o755)
    (scratch := folder / "scratch").mkdir()
    scratch.chmod(0o1777)
    user = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}
    (package,) = python.parents[1].glob(f"lib/python{NEWEST_PYTHON}/site-packages/monitor")
    call("chmod", "-R", "a-w", package)
    try:
        check_demo(folder, python, env={"HOME": "/nonexistent", "TMPDIR": str(scratch)}, **user)
    finally:
        call("chmod", "-R", "u+w", package)
    if not any(scratch.glob("broadcast-monitor-kernels-*/**/*.nbc")):
        sys.exit("the read-only install did not keep its kernels in the temporary folder")


def smoke_test(python, arguments, **options):
    pytest = python, "-m", "pytest", "-m", "smoke", "-n", 4, "--dist", "worksteal"
    call(*pytest, *arguments, cwd=REPOSITORY, **options)


def oldest(folder, arguments):
    """Python 3.11, the oldest SQLite and every lower bound, installed from git's HEAD."""
    if not (found := shutil.which("python3.11")):
        from_conda_forge(folder / "python", "python=3.11")
    call(found or folder / "python/bin/python", "-m", "venv", folder / "venv")
    python, pins = folder / "venv/bin/python", folder / "pins.txt"
    pins.write_text("\n".join(lower_bounds()))
    pip = python, "-m", "pip", "install", "--quiet", "--constraint", pins
    call(*pip, "hatchling")
    call(*pip, "--no-build-isolation", f"git+{REPOSITORY.as_uri()}")

    from_conda_forge(folder / "sqlite", f"sqlite={OLDEST_SQLITE}")
    # The system's library comes second, for the newer functions that Python was linked against.
    system = Path("/usr/lib", sysconfig.get_config_var("MULTIARCH"), "libsqlite3.so.0")
    environment = os.environ | {"LD_PRELOAD": f"{folder}/sqlite/lib/libsqlite3.so.0 {system}"}
    check = f"import sqlite3; assert sqlite3.sqlite_version.startswith('{OLDEST_SQLITE}.')"
    call(python, "-c", check, env=environment)

    check_demo(folder, python, env=environment)
    call(*pip, "--no-build-isolation", f"{REPOSITORY}[test]")
    smoke_test(python, arguments, env=environment)


def newest(folder, arguments):
    """The newest Python and the newest packages, installed from a wheel."""
    from_conda_forge(folder / "python", f"python={NEWEST_PYTHON}", "pip")
    python = folder / "python/bin/python"
    pip = python, "-m", "pip", "--quiet"
    call(*pip, "wheel", "--no-deps", "--wheel-dir", folder, REPOSITORY)
    (wheel,) = folder.glob("*.whl")
    call(*pip, "install", wheel)  # no extras yet: the demo must need none
    check_read_only_demo(folder, python)
    call(*pip, "install", f"{wheel}[test]")
    smoke_test(python, arguments)


if __name__ == "__main__":
    setups = {"oldest": oldest, "newest": newest}
    parser = argparse.ArgumentParser(epilog="Other arguments go to pytest.")
    parser.add_argument("setup", choices=setups)
    asked, rest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as temporary:
        try:
            setups[asked.setup](Path(temporary), rest)
        except subprocess.CalledProcessError as error:
            sys.exit(str(error))
