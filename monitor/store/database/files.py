"""Creates folders, and writes files atomically so that a crash leaves none half written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from monitor.base.errors import StorageError

_DESCRIPTORS = Path("/proc/self/fd")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise StorageError(f"{folder} is a file, and not a folder") from error
    except OSError as error:
        raise StorageError(f"cannot create the folder {folder}: {error.strerror}") from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file, which replaces `path` only once it is completely on disk."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        try:
            unnamed = _open_unnamed(path.parent)
            with unnamed or partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
                if unnamed:
                    _give_name(unnamed, partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        _sync_folder(path.parent)
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from error


def _open_unnamed(folder: Path) -> BinaryIO | None:
    """Open a file that a kill cannot leave behind, if the system and the file system have such."""
    if hasattr(os, "O_TMPFILE") and _DESCRIPTORS.is_dir():
        with suppress(OSError):
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def _give_name(file: BinaryIO, path: Path) -> None:
    path.unlink(missing_ok=True)  # an earlier process may have had the same id
    descriptors = os.open(_DESCRIPTORS, os.O_RDONLY)
    try:  # Python follows the link to the file only if it is given a folder's descriptor
        os.link(str(file.fileno()), path, src_dir_fd=descriptors)
    finally:
        os.close(descriptors)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
