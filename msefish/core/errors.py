"""The errors and warnings that users see."""

import difflib
import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_note_lists: dict[int, list[str]] = {}
_silenced: ContextVar[bool] = ContextVar("silenced", default=False)
_rewording = ContextVar("rewording", default=("", ""))


class InputError(ValueError):
    """Bad input. The message names the file, the field or line, and the fix."""


class SimulationError(RuntimeError):
    """A run stopped. The message names the procedure, the year and the cause."""


class MsefishWarning(UserWarning):
    """Something was assumed, left out or replaced, and the user should know."""


def warn(message: str) -> None:
    """Tell the user. The command line prints each such message once, and puts it in the report."""
    if _silenced.get():
        return
    message = message.replace(*_rewording.get())
    for notes in list(_note_lists.values()):
        if message not in notes:
            notes.append(message)
    warnings.warn(message, MsefishWarning, stacklevel=2)


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Add each warning of the block to `notes`, once, whichever thread gives it and whatever the filters."""
    _note_lists[id(notes)] = notes
    try:
        yield
    finally:
        _note_lists.pop(id(notes), None)


@contextmanager
def silenced() -> Iterator[None]:
    """Keep `warn` quiet in this thread, for work that the user did not ask to hear about."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


@contextmanager
def reworded(old: str, new: str) -> Iterator[None]:
    """Put `new` in the place of `old`, such as a temporary path, in the warnings and errors of the block."""
    token = _rewording.set((old, new))
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace(old, new)) from None
    finally:
        _rewording.reset(token)


def say(message: str) -> None:
    """Log what is being done. The command line prints it."""
    logging.getLogger("msefish").info(message)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest spelling, or else lists the choices."""
    options = sorted(choices)
    if near := difflib.get_close_matches(word.lower(), options, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(options)}." if options else "There are none to choose from."


def at_field(path: str, message: str) -> str:
    """A message under the path of its field. One that starts with a field of its own continues the path."""
    if not path:
        return message
    return f"{path}.{message}" if re.match(r"[\w.-]+: ", message) else f"{path}: {message}"


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the path of a field in front of any `ValueError` raised inside."""
    try:
        yield
    except ValueError as error:
        raise InputError(at_field(path, str(error))) from None
