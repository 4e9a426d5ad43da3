"""The `msefish` program."""

import atexit
import functools
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, Any, NoReturn

import typer

from msefish._version import __version__
from msefish.cli import commands, console
from msefish.cli.wildcards import expanding_wildcards
from msefish.core.errors import InputError, SimulationError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"msefish {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Manage fish stocks from research surveys. Start with: msefish run north_sea_cod_study"""


def build_app(alone: bool = False) -> typer.Typer:
    """The program, with a command for each module in `commands`. `alone` if it is all that the process does."""
    app = typer.Typer(
        callback=_about,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        function = getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name)
        function = _loading_quickly(function) if alone else function
        app.command(module.name.replace("_", "-"))(expanding_wildcards(function))
    return app


def _loading_quickly(command: Callable[..., None]) -> Callable[..., None]:
    """Imports make a million objects and little garbage, yet the collector would search them many times over."""

    @functools.wraps(command)
    def load_and_run(**options: Any) -> None:
        gc.disable()
        importlib.import_module(f"msefish.workflows.{command.__name__}")
        if "numba" in sys.modules and not options.get("plugins"):
            _start_numba()
        gc.freeze()
        gc.enable()
        command(**options)

    return load_and_run


def _start_numba() -> None:
    """numba would import SciPy's linear algebra, only for the sake of `np.correlate`, which no kernel calls."""
    unwanted = "scipy.linalg.cython_blas"
    if sys.modules.setdefault(unwanted, None) is None:  # type: ignore[arg-type]
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
        del sys.modules[unwanted]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 when done, 2 for bad input, 1 for a run that failed, 130 after Ctrl-C."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        _start_quickly(words)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page may lack a symbol
    # When a connection drops, Dask would log pages of tracebacks ahead of our one line.
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
    try:
        with console.session(words):
            build_app(alone=arguments is None)(words, prog_name="msefish")
    except InputError as error:
        _stop(error, 2)
    except (SimulationError, OSError, MemoryError) as error:
        _stop(error, 1)


def _start_quickly(words: Sequence[str]) -> None:
    """Savings that are safe only where the command is all that the process does."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Once glibc has freed a block this large, it reuses smaller ones and stops asking the system for each array.
    bytes(30_000_000)
    # The work is spread over threads of our own, and those of OpenBLAS would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Where Dask is installed, xarray imports all its array code only to see that an array is NumPy's.
    if not any(word.startswith(("--scheduler", "--plugin")) for word in words):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def _stop(error: BaseException, status: int) -> NoReturn:
    print(
        "\n".join([f"Error: {str(error) or type(error).__name__}", *getattr(error, "__notes__", [])]),
        file=sys.stderr,
    )
    sys.exit(status)
