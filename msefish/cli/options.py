"""Arguments and options that several commands share, so that each has one name and one meaning."""

import math
import re
import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from msefish.core.errors import InputError

DEFAULT_OUT = Path("results")
Value = TypeVar("Value")

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled scenario.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Replicates = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Replicates, in place of the scenario's.")
]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="The seed of the random numbers.")]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads. All cores by default.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A Python file with classes of your own. May be repeated."),
]


def span(text: str, option: str) -> tuple[int, int]:
    """The two whole numbers of an option written FIRST:LAST."""
    found = re.fullmatch(r"\s*(\d{1,6})\s*[:-]\s*(\d{1,6})\s*", text)
    if not found or int(found[1]) > int(found[2]):
        raise InputError(
            f"{option}: '{text}' should be FIRST:LAST, two whole numbers in that order, such as 2:4."
        )
    return int(found[1]), int(found[2])


def pairs(
    items: Iterable[str] | None, option: str, example: str, read: Callable[[str], Value]
) -> dict[str, Value]:
    """The values of an option written NAME=VALUE, by name. `read` raises `ValueError` for a bad value."""
    found: dict[str, Value] = {}
    for item in items or ():
        # A name may itself hold "=", so take the first split that gives a value.
        for mark in re.finditer("=", item):
            name, text = item[: mark.start()].strip(), item[mark.end() :].strip()
            if name in found:
                raise InputError(f"{option}: '{name}' is given twice. Give each once, as in {example}.")
            with suppress(ValueError):
                if name and text:
                    found[name] = read(text)
                    break
        else:
            raise InputError(
                f"{option}: cannot read '{item}'. Write it like {example}, and give each setting once."
            )
    return found


def amount(text: str) -> float:
    """A finite number, which may be a percentage."""
    value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def toml_value(text: str) -> Any:
    """A value as a scenario would give it. A word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def given(**settings: Any) -> dict[str, Any]:
    """The settings that the user gave, so that the library's defaults hold for the rest."""
    return {name: value for name, value in settings.items() if value is not None}
