"""Scenario files: TOML to components and back."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from msefish.core.component import MOST_LEVELS, TOO_DEEP, Component
from msefish.core.errors import InputError, silenced, suggest, warn
from msefish.core.messages import describe_errors
from msefish.core.paths import relative_to
from msefish.io.output import written_aside
from msefish.io.text import MEGABYTE, check_size, read_text
from msefish.scenario.bundled import bundled_scenarios
from msefish.scenario.toml_text import document
from msefish.simulation.scenario import Scenario

Part = TypeVar("Part", bound=Component)
# A scenario may hold thousands of draws from an assessment.
MAX_SCENARIO_BYTES = 200 * MEGABYTE
# The TOML parser's time grows with the square of a key's length.
_TOO_MANY_DOTS = re.compile(
    rf"""(?<![\w-])(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MOST_LEVELS}}}"""
)


def locate(path_or_name: str | os.PathLike[str]) -> Path:
    """A scenario's file. A file of that name comes before a bundled scenario."""
    path, bundled = Path(path_or_name), bundled_scenarios()
    if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return path
    if str(path_or_name) in bundled:
        return bundled[str(path_or_name)]
    if path.suffix or len(path.parts) > 1:
        return path
    raise InputError(f"'{path}' is neither a file nor a bundled scenario. {suggest(str(path), bundled)}")


def load(path_or_name: str | os.PathLike[str]) -> Scenario:
    """The validated scenario in a TOML file, or the bundled one of that name."""
    file = locate(path_or_name)
    with relative_to(file.parent):
        return from_table(read_toml(file), str(file))


def read_toml(file: Path) -> dict[str, Any]:
    """The plain table in a TOML file."""
    text = read_text(file, MAX_SCENARIO_BYTES)
    if long_key := _TOO_MANY_DOTS.search(text):
        line = text.count("\n", 0, long_key.start()) + 1
        raise InputError(f"{file}, line {line}: {TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{file} is not valid TOML: {error}. {_toml_hint(text, error)}") from None
    except RecursionError:
        raise InputError(f"{file}: {TOO_DEEP}") from None


def _toml_hint(text: str, error: ValueError) -> str:
    """Name what a word processor or a web page put in the faulty line, since it is hard to see."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    for character in line.split("#")[0]:
        if character in "\u00a0\u200b\u202f“”‘’−–":
            return f"That line holds a {unicodedata.name(character).lower()}. Type the plain character."
    return "Check the quotes, brackets and commas there. Decimals take a point."


def from_table(table: Mapping[str, Any], source: str) -> Scenario:
    """The validated scenario in a plain table. `source` names it in messages."""
    return validated(Scenario, table, source)


def validated(kind: type[Part], table: Mapping[str, Any], source: str) -> Part:
    """The same for any kind of component."""
    if _is_too_deep(table):
        raise InputError(f"{source}: {TOO_DEEP}")
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        faults = describe_errors(error, table).splitlines()
        raise InputError(
            f"{source}: {faults[0]}" if len(faults) == 1 else "\n  ".join([f"{source}:", *faults])
        ) from None


def _is_too_deep(table: Mapping[str, Any]) -> bool:
    level: list[Any] = [table]
    for _ in range(MOST_LEVELS):
        contents = (node.values() if isinstance(node, Mapping) else node for node in level)
        level = [item for items in contents for item in items if isinstance(item, dict | list | tuple)]
    return bool(level)


def to_toml(scenario: Scenario) -> str:
    """A scenario as TOML, with only the fields that were given."""
    return document({"format": scenario.format} | scenario.to_table(defaults=False))


def save(scenario: Scenario, path: str | os.PathLike[str]) -> Path:
    """Write a scenario as a TOML file that `load` reads back equal, from any folder.

    Tables that the scenario read from other files are written into it. An earlier scenario at `path` is
    replaced, with a warning. Any other file there is left alone, and is an error.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a Scenario and then a path, not {scenario!r:.60}.")
    file, text = Path(path), to_toml(scenario)
    check_size(len(text.encode()), MAX_SCENARIO_BYTES, str(file))
    with silenced():
        if from_table(tomllib.loads(text), f"{file} would not load") != scenario:
            raise InputError(
                f"{file} would not load as the same scenario. Give each class of your own a type."
            )
    earlier = read_text(file, MAX_SCENARIO_BYTES) if file.exists() else ""
    if earlier.strip() and not re.search(r"^\s*\[?\s*stock\b", earlier, re.MULTILINE):
        raise InputError(f"{file} is not a scenario, so it will not be replaced. Choose another name.")
    with written_aside(file) as stream:
        stream.write(text.encode())
    if earlier.strip() and earlier != text:
        warn(f"Replaced the earlier scenario in {file}.")
    return file
