"""Array types, and the decorator for loops that run as machine code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Float32s = NDArray[np.float32]
Float64s = NDArray[np.float64]
Int64s = NDArray[np.int64]
Uint8s = NDArray[np.uint8]
Uint32s = NDArray[np.uint32]
Uint64s = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without "nnan" and "ninf", so that infinities still compare as they should.
_FAST_MATH = {"nsz", "arcp", "contract", "reassoc"}


def kernel(function: _Function) -> _Function:
    """Compile a loop on first use, and keep the machine code on disk for the next start.

    The cache notices changes to the kernel's own file only. So a kernel takes its settings as
    arguments, and calls no kernel from another file.
    """
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        compiled = numba.njit(function, cache=True, **options)
    except RuntimeError:  # neither the package's folder nor the home folder is writable
        compiled = numba.njit(function, **options)
    return cast(_Function, compiled)
