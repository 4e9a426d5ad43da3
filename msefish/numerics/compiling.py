"""The decorators for numba kernels.

No kernel uses fastmath: vector lanes and the scalar remainder of a loop must round alike, or a replicate's
result would depend on its place in a block.
"""

import gc
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, cache on disk, release the GIL, and divide as NumPy does."""
    # numba names a cached kernel by `__qualname__`, and watches only the kernel's own file.
    function.__qualname__ += f"_{_fingerprint(function.__globals__, {function.__module__}):08x}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # numba found neither the package's folder nor the user's cache writable
        _say_once(
            "No folder can hold compiled code, so every run compiles. Set NUMBA_CACHE_DIR to one that can."
        )
        return cast(Function, numba.njit(nogil=True, **_OPTIONS, **options)(function))


def kernel_in_place(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array, and so need not count references to its arrays."""
    return kernel(function, _nrt=False)


def _fingerprint(names: dict[str, Any], seen: set[str]) -> int:
    """A checksum of what a module's kernels can take from other files: compiled functions and constants."""
    parts: list[Any] = []
    for name, value in list(names.items()):
        if name.isupper() and isinstance(value, int | float):
            parts.append((name, value))
        home = _home_of_compiled(value)
        if home is not None and home.__name__ not in seen:
            seen.add(home.__name__)
            parts += [_checksum(home.__file__), _fingerprint(vars(home), seen)]
    return zlib.crc32(repr(parts).encode())


def _home_of_compiled(value: Any) -> ModuleType | None:
    """The module that defines a compiled function, or a module itself if it is ours and has such functions."""
    if isinstance(value, ModuleType):
        ours = value.__name__.startswith("msefish.")
        return value if ours and any(map(is_jitted, vars(value).values())) else None
    return sys.modules.get(value.py_func.__module__) if is_jitted(value) else None


@cache
def _checksum(file: str | None) -> int:
    return zlib.crc32(Path(file).read_bytes()) if file and Path(file).is_file() else 0


@cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)


class _WhileCompiling(event.Listener):
    """Explains the pause the first time that one of our kernels is not found in the cache.

    It also holds off the garbage collector, whose searches would take a tenth of the time.
    """

    def __init__(self) -> None:
        # For each compilation under way, whether it stopped the collector. numba's lock keeps out other threads.
        self._stopped: list[bool] = []

    def on_start(self, started: Any) -> None:
        ours = (started.data["dispatcher"].py_func.__module__ or "").startswith("msefish.")
        self._stopped.append(ours and gc.isenabled())
        if ours:
            gc.disable()
            _say_once("Compiling for this machine. Later runs will start faster.")

    def on_end(self, ended: Any) -> None:
        if self._stopped and self._stopped.pop():
            gc.enable()


event.register("numba:compile", _WhileCompiling())


def inlined(function: Function) -> Function:
    """A small function for kernels to call in their inner loops."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def kernel_part(function: Function) -> Function:
    """A function that only kernels call, and that allocates nothing.

    Without a wrapper for Python or counts of references to its arrays, it compiles in a fraction of the time. If it
    returns a view, only other parts and a `kernel_in_place` may call it: any other kernel would free the array.
    """
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def kernel_step(function: Function) -> Function:
    """A large `kernel_part` with one caller in any kernel, into which it is copied before either is compiled.

    Each level of calls optimises all the code below it again, so one level fewer saves seconds.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
