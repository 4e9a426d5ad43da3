"""Wildcards in the names of input files, which the shells of Windows leave to the program."""

import functools
import glob
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msefish.core.errors import InputError


def expanding_wildcards(command: Callable[..., None]) -> Callable[..., None]:
    """The command with * and ? expanded in the arguments that name inputs. Other text stays as it was typed."""

    @functools.wraps(command)
    def expanded(**arguments: Any) -> None:
        command(**{name: _expanded(name, value) for name, value in arguments.items()})

    return expanded


def _expanded(name: str, value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(each, Path) for each in value):
        return [Path(match) for each in value for match in _matches(str(each))]
    if name == "out" or not (isinstance(value, Path) or (name == "scenario" and value)):
        return value
    first, *others = _matches(str(value))
    if others:
        raise InputError(f"{value} matches {len(others) + 1} files, such as {first}. Name only one.")
    return type(value)(first)


def _matches(pattern: str) -> list[str]:
    if os.path.lexists(pattern) or not set(pattern) & {"*", "?"}:
        return [pattern]
    # Brackets are common in file names, and mean nothing on Windows.
    return sorted(glob.glob(pattern.replace("[", "[[]"))) or [pattern]  # noqa: PTH207
