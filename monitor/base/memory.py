"""Finds how much memory there is, keeps pages in it, and returns freed ones to the system."""

import asyncio
import ctypes
import gc
import os
from contextlib import suppress
from pathlib import Path

from monitor.base.settings import RUNTIME

# The options of `mallopt`, as glibc's malloc.h numbers them.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def usable_memory_bytes(root: Path = Path("/")) -> int:
    """Return the machine's memory, or the limit of this process's container or service if lower."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    groups = []
    with suppress(OSError):
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().split()]
    files = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}  # v2 and v1
    for _, controller, group in (it for it in groups if len(it) == 3 and it[1] in files):
        mount, name = files[controller]
        for level in Path(group), *Path(group).parents:
            with suppress(OSError, ValueError):  # "max" is no limit
                folder = root / "sys/fs/cgroup" / mount / str(level).lstrip("/")
                limits.append(int((folder / name).read_text()))
    return min(limits)


def lock_in_memory(address: int, size_bytes: int) -> None:
    """Keep mapped pages in memory until they are unmapped, if the system's limits allow that."""
    ctypes.CDLL(None).mlock(ctypes.c_void_p(address), ctypes.c_size_t(size_bytes))


def collect_rarely() -> None:
    """Make this process run the garbage collector less often than Python's default."""
    gc.set_threshold(RUNTIME.objects_per_collection)


def keep_freed_memory() -> None:
    """Make this process keep some freed memory for its next arrays, where the C library allows.

    By default glibc returns each block of audio's pages, and the next block must fault them in.
    """
    if (set_option := getattr(ctypes.CDLL(None), "mallopt", None)) is not None:
        # Setting either limit stops glibc from raising the other by itself.
        set_option(_M_TRIM_THRESHOLD, RUNTIME.kept_free_bytes)
        set_option(_M_MMAP_THRESHOLD, RUNTIME.kept_free_bytes // 2)


async def keep_releasing_memory() -> None:
    """Periodically collect garbage and return free pages to the system, until cancelled."""
    # Only glibc has this, and only glibc needs it: by itself it returns just the top of its heap,
    # and each station's long-lived arrays pin the freed pages that lie under them.
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    while True:
        await asyncio.sleep(RUNTIME.memory_release_interval_s)
        gc.collect()  # a reference cycle in its exception keeps a failed connection's buffers
        if trim is not None:
            trim(ctypes.c_size_t(0))
