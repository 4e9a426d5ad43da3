"""The decorators for numba kernels.

No kernel uses fastmath: vector lanes and the scalar remainder of a loop must round alike, or a replicate's
result would depend on its place in a block.

numba notices a change only in the file that holds a kernel. After editing a function that kernels in other
files call, delete the `__pycache__` folders.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, release the GIL, and divide as NumPy does."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # numba found neither the package's folder nor the user's cache writable
        _say_once(
            "No folder can hold compiled code, so every run compiles. Set NUMBA_CACHE_DIR to one that can."
        )
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


@cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)


class _CompileNotice(event.Listener):
    """Explains the pause the first time that one of our kernels is not found in the cache."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("msefish."):
            _say_once("Compiling for this machine. Later runs will start faster.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def inlined(function: Function) -> Function:
    """A small function for kernels to call in their inner loops."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
