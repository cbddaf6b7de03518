"""Array type aliases, and the decorator that compiles numeric loops with Numba."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Float32s = NDArray[np.float32]
Float64s = NDArray[np.float64]
Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Uint8s = NDArray[np.uint8]
Uint32s = NDArray[np.uint32]
Uint64s = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without "nnan" and "ninf", so that infinities still compare as they should.
_FAST_MATH = {"nsz", "arcp", "contract", "reassoc"}
_REPLACEMENT_LOCK = threading.Lock()


def kernel(function: _Function) -> _Function:
    """Compile a loop on first use, and keep the machine code on disk for the next start.

    The cache notices changes to the kernel's own file only. So a kernel takes its settings as
    arguments, and calls no kernel from another file.
    """
    return cast(_Function, _LazyKernel(function, counts_references=True))


def inner_kernel(function: _Function) -> _Function:
    """Compile a `kernel` that neither makes nor returns an array, and so needs no reference counts.

    Numba may otherwise count each slice, and each array that is passed on, with an atomic write.
    Other kernels have it inlined.
    """
    return cast(_Function, _LazyKernel(function, counts_references=False))


def prefetch(array: NDArray[Any], position: int) -> None:
    """In a kernel, start to load an element into the CPU's cache. Any position is safe."""


class _LazyKernel:
    """Stands in for a Numba function, so that Numba is loaded only when one is first called.

    Importing Numba takes longer than most commands do, so it is deferred until then.
    """

    def __init__(self, function: Callable[..., Any], counts_references: bool) -> None:
        self.function, self.counts_references = function, counts_references

    def __call__(self, *arguments: Any) -> Any:
        names = self.function.__globals__
        with _REPLACEMENT_LOCK:
            for name, value in list(names.items()):
                if isinstance(value, _LazyKernel):  # all of them, as they may call one another
                    names[name] = _compiled(value.function, value.counts_references)
        return names[self.function.__name__](*arguments)


def _compiled(function: Callable[..., Any], counts_references: bool) -> Any:
    import numba

    import monitor.base.prefetching  # noqa: F401
    from monitor.base.kernel_cache import enable_cache

    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt"):  # it is private, and only saves time
        options["_nrt"] = counts_references
    dispatcher = numba.njit(function, forceinline=not counts_references, **options)
    enable_cache(dispatcher)
    return dispatcher
