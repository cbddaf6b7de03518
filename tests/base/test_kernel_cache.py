"""The cache of compiled kernels, when it is damaged or its folder is not writable."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.commands import REPOSITORY

pytestmark = pytest.mark.smoke

SCRIPT = """
from monitor.base.arrays import kernel

@kernel
def triple(number):
    return 3 * number

print(triple(14), "compiled" if triple.stats.cache_misses else "loaded")
"""

SECOND_KERNEL_SCRIPT = """
import os, sys
import numpy as np
from monitor.base.arrays import kernel, prefetch

@kernel
def doubled(values):
    result = np.empty(len(values))
    for n in range(len(values)):
        prefetch(values, n - 10**12)
        result[n] = 2 * values[n]
    return result

@kernel
def quadrupled(values):
    return doubled(doubled(values))

values = np.array([2.0, 3.0])
result = doubled(values).tolist()
print(result, "with" if "numba.np.linalg" in sys.modules else "without", "the compiler")
if os.environ["THEN"]:
    print(quadrupled(values).tolist())
"""

INNER_KERNEL_SCRIPT = """
import numpy as np
from numba import TypingError
from monitor.base.arrays import inner_kernel, kernel

@inner_kernel
def fill(target, values):
    target[1:][0] = values[1:][0] + values[2:][0]

@kernel
def filled(values):
    result = np.zeros(2)
    fill(result, values)
    return result

@inner_kernel
def allocating(count):
    return np.ones(count)[0]

print(filled(np.array([1.0, 2.0, 3.0])).tolist(), end=" ")
try:
    allocating(3)
except TypingError:
    print("refused")
"""


def run_kernel(**environment):
    script = Path("script.py")
    if not script.exists():
        script.write_text(SCRIPT)
    given = {"NUMBA_CACHE_DIR": "", "PYTHONPATH": str(REPOSITORY), **environment}
    done = subprocess.run(
        [sys.executable, script], env=os.environ | given, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def with_changed_machine_code(data):
    at = data.index(b"\x7fELF")
    return data[:at] + bytes(200) + data[at + 200 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda _: b""),
        ("nbi", lambda data: data[:-20]),
        ("nbc", lambda _: b""),
        ("nbc", with_changed_machine_code),
    ],
    ids=["empty index", "short index", "empty code", "changed code"],
)
def test_a_damaged_cache_is_rebuilt_without_a_message(suffix, damage):
    assert run_kernel() == "42 compiled"
    (path,) = Path("__pycache__").glob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run_kernel(), run_kernel()] == ["42 compiled", "42 loaded"]


def test_a_cached_kernel_runs_without_the_compiler_and_a_new_one_still_compiles():
    Path("script.py").write_text(SECOND_KERNEL_SCRIPT)
    assert run_kernel(THEN="") == "[4.0, 6.0] with the compiler"
    assert run_kernel(THEN="") == "[4.0, 6.0] without the compiler"
    assert run_kernel(THEN="more") == "[4.0, 6.0] without the compiler\n[8.0, 12.0]"


def test_an_inner_kernel_works_on_its_callers_arrays_and_cannot_make_its_own():
    Path("script.py").write_text(INNER_KERNEL_SCRIPT)
    assert [run_kernel(), run_kernel()] == ["[0.0, 5.0] refused"] * 2


def test_without_a_writable_folder_or_home_the_cache_is_in_a_private_temporary_folder(tmp_path):
    Path("__pycache__").touch()  # a file in a folder's place stops even root
    unwritable = {"HOME": "/dev/null", "XDG_CACHE_HOME": "/dev/null", "TMPDIR": str(tmp_path)}
    assert [run_kernel(**unwritable), run_kernel(**unwritable)] == ["42 compiled", "42 loaded"]
    (folder,) = tmp_path.glob("broadcast-monitor-kernels-*")
    folder.chmod(0o777)
    assert run_kernel(**unwritable) == "42 compiled"
