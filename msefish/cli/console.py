"""What every command says on screen, and how it ends."""

import logging
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from msefish.core.errors import MsefishWarning
from msefish.core.text import plain_table
from msefish.io.output import OutputFolder

if TYPE_CHECKING:
    import pandas as pd

    from msefish.workflows.result import Result

_words: list[str] = []
_notes: list[str] = []


@contextmanager
def session(words: Sequence[str]) -> Iterator[None]:
    """Remember the command line, and print and keep each of our warnings once."""
    _words[:], _notes[:] = words, []
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
            if not issubclass(category, MsefishWarning):
                show_other(message, category, *rest, **more)
            elif str(message) not in _notes:
                _notes.append(str(message))
                print(f"Note: {message}", file=sys.stderr)

        warnings.showwarning = show
        warnings.simplefilter("always", MsefishWarning)
        log, printer = logging.getLogger("msefish"), logging.StreamHandler(sys.stdout)
        level = log.level
        log.addHandler(printer)
        log.setLevel(logging.INFO)
        try:
            yield
        finally:
            log.removeHandler(printer)
            log.setLevel(level)


def check_folder(out: Path, files: Iterable[str]) -> None:
    """Refuse a folder that the results could not be saved to, before the work is done."""
    OutputFolder(out, files)


def finish(result: "Result[Any]", out: Path) -> None:
    """End a command: print its summary, save it, give the answer, and exit with 1 if it did not succeed."""
    if result.summary is not None:
        print_table(result.summary)
    written = result.save(out, shlex.join(["msefish", *_words]))
    print(f"\n{result.answer}\nWrote {', '.join(file.name for file in written)} to {out}")
    if not result.succeeded:
        raise typer.Exit(1)


def print_table(table: "pd.DataFrame") -> None:
    """Print a table with rounded numbers."""
    print(plain_table(table))
