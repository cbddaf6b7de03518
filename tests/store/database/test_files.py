"""A file is replaced whole or not at all, and nothing else is left in its folder."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import monitor
from monitor.store.database.files import replacing

KILLED_WRITER = """
import os, pathlib, signal, sys
from monitor.store.database.files import replacing
with replacing(pathlib.Path(sys.argv[1])) as file:
    file.write(b"new")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/file").write_bytes(b"old")
    return tmp_path / "folder/file"


def contents(folder):
    return {it.name: it.read_bytes() for it in folder.iterdir()}


def test_a_kill_while_writing_leaves_only_the_old_file(path):
    command = [sys.executable, "-c", KILLED_WRITER, path]
    assert (
        subprocess.run(command, cwd=Path(monitor.__file__).parents[1]).returncode == -signal.SIGKILL
    )
    assert contents(path.parent) == {"file": b"old"}


@pytest.mark.parametrize("has_unnamed_files", [True, False])
def test_what_an_earlier_process_of_the_same_id_left_is_no_obstacle(
    path, monkeypatch, has_unnamed_files
):
    if not has_unnamed_files:
        monkeypatch.setattr(os, "O_TMPFILE", os.O_DIRECTORY)  # as a kernel without them reads it
    path.with_name(f".file.{os.getpid()}.partial").write_bytes(b"left")
    with replacing(path) as file:
        file.write(b"new")
    assert contents(path.parent) == {"file": b"new"}
