"""A changed scenario, written over the text that it came from so that the comments stay."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from msefish.core.errors import InputError, warn
from msefish.io.text import read_text
from msefish.scenario import toml_text
from msefish.scenario.files import MAX_SCENARIO_BYTES, from_table, to_toml
from msefish.simulation.scenario import Scenario


def rewritten(file: Path, scenario: Scenario) -> str:
    """The text of `file`, edited only where `scenario` differs from it.

    A table that the file names gives way to its values, so the text runs from any folder.
    """
    original = read_text(file, MAX_SCENARIO_BYTES)
    wanted = {"format": scenario.format} | scenario.to_table(defaults=False)
    # TOML has many layouts, and not all survive an edit: dotted keys take no [section]. So each try is read back.
    for sections in (True, False):
        with suppress(TOMLKitError, tomllib.TOMLDecodeError, InputError):
            document = tomlkit.parse(original)
            _edit(document, tomllib.loads(original), wanted, sections)
            text = tomlkit.dumps(document)
            if from_table(tomllib.loads(text), file.name) == scenario:
                return text
    warn(
        f"The layout of {file.name} could not be edited, so the new scenario is written without its comments."
    )
    return to_toml(scenario)


def _edit(node: Any, old: Mapping[str, Any], new: Mapping[str, Any], sections: bool) -> None:
    """Bring one table of the document from `old` to `new`, with new [sections] if they are allowed."""
    for key, value in new.items():
        if key in old and _same(old[key], value):
            continue
        if (
            isinstance(old.get(key), Mapping)
            and isinstance(value, Mapping)
            and not isinstance(node[key], InlineTable)
        ):
            _edit(node[key], old[key], value, sections)
        elif key in old or key != "type":
            node[key] = _item(value, sections and key not in old)
    for key in old.keys() - new.keys():
        del node[key]


def _same(old: Any, new: Any) -> bool:
    """Whether two values differ by no more than a `type` that was left to its default."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return old.keys() | {"type"} == new.keys() | {"type"} and all(
            _same(old[key], new.get(key)) for key in old
        )
    return bool(old == new)


def _item(value: Any, section: bool) -> Any:
    """A value on one line or, if it is a long table and may be one, as a section."""
    if section and isinstance(value, Mapping) and len(repr(value)) > toml_text.WIDTH:
        return tomlkit.parse(toml_text.document({"new": value}))["new"]
    return tomlkit.value(toml_text.literal(value))
