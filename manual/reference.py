"""The generated references. `python -m manual.reference` writes them to `docs`."""

import enum
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import typer.main

import msefish
from msefish.cli.app import build_app
from msefish.core.component import Component
from msefish.scenario import reference

DOCS = Path(__file__).parents[1] / "docs"
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:(?: {4}.*)?\n?)+)", re.MULTILINE)


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def command_reference() -> str:
    """Every command with its arguments and options."""
    program: Any = typer.main.get_command(build_app())
    parts = [
        "# Command reference",
        "This page is generated from the program. `msefish COMMAND --help` prints the same.",
    ]
    for name, command in sorted(program.commands.items()):
        rows = []
        for each in command.params:
            is_option = each.opts[0].startswith("-")
            flags = " / ".join([*each.opts, *each.secondary_opts]) if is_option else each.name.upper()
            default = "required" if each.required else f"`{each.default}`" if each.default else ""
            rows.append(f"| `{flags}` | {default} | {_cell(getattr(each, 'help', None) or '')} |")
        parts += [f"## msefish {name}", inspect.cleandoc(command.help or "").replace("\b\n", "")]
        parts += ["\n".join(["| Argument | Default | Meaning |", "|---|---|---|", *rows])] if rows else []
    return "\n\n".join(parts) + "\n"


def _help(value: Any) -> str:
    """A docstring as Markdown, with its arguments and attributes as lists."""

    def listed(section: re.Match[str]) -> str:
        items = [" ".join(item.split()) for item in re.split(r"\n(?= {4}\S)", section[2].rstrip())]
        if section[1] == "Returns":
            return f"Returns: {' '.join(items)}\n\n"
        return "".join(re.sub(r"^(\*{0,2}\w+):", r"- `\1`:", item) + "\n" for item in items) + "\n"

    return _SECTION.sub(listed, inspect.cleandoc(value.__doc__ or "")).strip()


def _call(name: str, function: Any) -> str:
    given = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return re.sub(r"=<[^>]*>", "=…", f"{name}{inspect.Signature(plain)}")


def _members(cls: type) -> Iterator[str]:
    for name, value in vars(cls).items():
        inner = getattr(value, "fget", None) or getattr(value, "func", value)
        if not name.startswith("_") and inspect.isfunction(inner) and inner.__doc__:
            yield f"- `{_call(name, inner) if inner is value else name}`: {_cell(inner.__doc__.splitlines()[0])}"
    if issubclass(cls, enum.Enum):
        yield ", ".join(f"`{member.name}` = {member.value}" for member in cls)


def _entry(name: str, value: Any, tables: set[type]) -> list[str]:
    if inspect.isfunction(value):
        return [f"### {name}", f"`{_call(name, value)}`", _help(value)]
    if not inspect.isclass(value):
        return [f"### {name}", f"A value of the type `{type(value).__name__}`."]
    link = f"Its fields are in the [scenario reference](scenario-reference.md#{value.__name__.lower()})."
    about = (
        link
        if value in tables
        else reference.describe(value)
        if issubclass(value, Component)
        else _help(value)
    )
    return [f"### {name}", about, "\n".join(_members(value))]


def python_reference() -> str:
    """Every public name, under its namespace."""
    tables: set[type] = {each for cls, members in reference.tables().items() for each in (cls, *members)}
    everything = {name: getattr(msefish, name) for name in msefish.__all__}
    namespaces = [value for value in everything.values() if isinstance(value, ModuleType)]
    grouped = {id(getattr(namespace, name)) for namespace in namespaces for name in namespace.__all__}
    top = [name for name, value in everything.items() if id(value) not in grouped and value not in namespaces]
    parts = [
        "# Python reference",
        "This page is generated from the code. Many names in the namespaces also work without them, as in "
        "`msefish.plot_risk`. Anything that is not listed here is private.",
    ]
    for module, names in [(msefish, top), *((each, each.__all__) for each in namespaces)]:
        values = {name: getattr(module, name) for name in names}
        # A built-in component is no more than its table.
        plain = [
            name
            for name, value in values.items()
            if inspect.isclass(value) and issubclass(value, Component) and value in tables
            if not (value.is_family() or inspect.isabstract(value) or value is msefish.Scenario)
        ]
        parts += [f"## {module.__name__}", (module.__doc__ or "").splitlines()[0]]
        if plain:
            links = (f"[{name}](scenario-reference.md#{values[name].__name__.lower()})" for name in plain)
            parts.append(f"These classes are tables of a scenario file: {', '.join(links)}.")
        parts += [
            part for name in names if name not in plain for part in _entry(name, values[name], tables) if part
        ]
    return "\n\n".join(parts) + "\n"


def generated_pages() -> dict[str, str]:
    """The text of each generated page, by the name of its file."""
    return {
        "scenario-reference.md": reference.reference(),
        "command-reference.md": command_reference(),
        "python-reference.md": python_reference(),
    }


if __name__ == "__main__":
    schema = json.dumps(reference.json_schema(), indent=1, ensure_ascii=False) + "\n"
    for file, text in (generated_pages() | {"scenario.schema.json": schema}).items():
        (DOCS / file).write_text(text, encoding="utf-8")
