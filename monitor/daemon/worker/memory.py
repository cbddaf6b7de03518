"""Gives memory that a worker no longer uses back to the system."""

import asyncio
import ctypes
import gc

_INTERVAL_S = 10.0


async def keep_releasing_memory() -> None:
    # Only glibc has this, and only glibc needs it: by itself it returns just the top of its heap,
    # and each station's long-lived arrays pin the freed pages that lie under them.
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    while True:
        await asyncio.sleep(_INTERVAL_S)
        gc.collect()  # an ended connection's arrays hang in its exception's cycle
        if trim is not None:
            trim(ctypes.c_size_t(0))
