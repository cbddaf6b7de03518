"""Keeps compiled kernels on disk, and compiles a kernel again if its files are damaged.

Numba trusts its cache: an empty file raises in every later run, and a changed byte can crash the
process. It also sets up its whole compiler before it loads anything. It has no public hook for
either, so its private cache is wrapped.
"""

import os
import pickle
import stat
import tempfile
import zlib
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from numba.core import config, serialize
from numba.core.runtime import rtsys


def enable_cache(dispatcher: Any) -> None:
    """Cache a kernel in the first writable folder. With none, it is compiled in each process."""
    # Numba raises RuntimeError if neither the package's folder nor the home folder is writable.
    with suppress(RuntimeError, OSError):
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            config.CACHE_DIR = str(_private_temporary_folder())
            dispatcher.enable_caching()
        cache = dispatcher._cache
        if hasattr(cache, "_cache_file"):
            cache._cache_file = _ChecksummedCacheFile(cache._cache_file)
        if hasattr(cache, "_load_overload"):
            cache.load_overload = partial(_load_without_compiler, cache)


def _load_without_compiler(cache: Any, signature: object, context: object) -> object:
    """Return a cached kernel, or None. Machine code needs only Numba's runtime for arrays."""
    rtsys.initialize(context)
    return cache._load_overload(signature, context)


class _ChecksummedCacheFile:
    """Reads and writes Numba's cache of one compiled function, and ignores a damaged cache."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: object) -> object:
        try:
            if (entry := self._files.load(key)) is None:
                return None
            checksum, code = entry
            return pickle.loads(code) if checksum == _checksum(key, code) else None
        except Exception:  # a damaged pickle can raise anything
            self.flush()
            return None

    def save(self, key: object, compiled: object) -> None:
        code = serialize.dumps(compiled)
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            self._files.save(key, (_checksum(key, code), code))

    def flush(self) -> None:
        with suppress(OSError):
            self._files.flush()


def _checksum(key: object, code: bytes) -> int:
    """Checksum the code and its key: two processes can give one file name to different keys."""
    return zlib.crc32(code, zlib.crc32(repr(key).encode()))


def _private_temporary_folder() -> Path:
    """Return a temporary folder that only this user can access, or raise OSError.

    The cache holds code that is executed, so nobody else may be able to write to it.
    """
    folder = Path(tempfile.gettempdir(), f"broadcast-monitor-kernels-{os.geteuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.geteuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder
