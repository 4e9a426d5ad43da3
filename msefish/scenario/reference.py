"""The scenario reference and its JSON Schema, generated from the classes."""

import inspect
import json
import types
import typing
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Union

from pydantic.fields import FieldInfo
from pydantic.json_schema import models_json_schema

from msefish.core.component import Component, is_built_in
from msefish.core.docstrings import described_fields
from msefish.core.parameters import BySeason, Distribution, Drawn, Resampled, Scaled, Takes
from msefish.scenario.toml_text import literal
from msefish.simulation.scenario import Scenario

_WORDS = {float: "number", int: "integer", str: "text", bool: "true or false", Any: "any value"}


def _classes_in(annotation: Any) -> Iterator[type[Component]]:
    if (
        inspect.isclass(annotation)
        and not typing.get_origin(annotation)
        and issubclass(annotation, Component)
    ):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _classes_in(argument)


def tables(plugins: bool = False) -> dict[type[Component], list[type[Component]]]:
    """Every class that a scenario's fields name, each with its members if it is a family."""
    found: dict[type[Component], list[type[Component]]] = {}
    waiting: list[type[Component]] = [Scenario, Distribution, BySeason, Resampled, Scaled, Drawn]
    while waiting:
        cls = waiting.pop(0)
        if cls in found:
            continue
        members = dict(sorted(cls.members().items())).values() if cls.is_family() else ()
        found[cls] = [member for member in members if plugins or is_built_in(member)]
        for each in (cls, *found[cls]):
            each.model_rebuild()
            waiting += [
                inner for field in described_fields(each).values() for inner in _classes_in(field.annotation)
            ]
    members_of_any = {member for cls, members in found.items() for member in members if member is not cls}
    return {cls: members for cls, members in found.items() if cls not in members_of_any}


def _parameter(metadata: Iterable[Any]) -> str:
    return next((each.words() for each in metadata if isinstance(each, Takes)), "")


def _takes(annotation: Any) -> str:
    """A field's type in words."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _parameter(arguments[1:]) or _takes(arguments[0])
    if origin in (Union, types.UnionType):
        return " or ".join(dict.fromkeys(_takes(each) for each in arguments if each is not type(None)))
    if origin is Literal:
        return " or ".join(f"`{json.dumps(each)}`" for each in arguments)
    if origin in (tuple, list):
        open_ended = origin is list or arguments[-1] is Ellipsis
        return f"[{_takes(arguments[0])}, …]" if open_ended else f"[{', '.join(map(_takes, arguments))}]"
    if origin is dict:
        by_year = _takes(arguments[0]) == "integer"
        return "table by year" if by_year else f"{{ NAME = {_takes(arguments[1])} }}"
    if inspect.isclass(annotation) and issubclass(annotation, Component):
        return f"[{annotation.__name__}](#{annotation.__name__.lower()})"
    return _WORDS.get(annotation, getattr(annotation, "__name__", "value"))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Component):
        value = value.to_table(defaults=False)
    return "" if value is None or value in ((), {}) else f"`{literal(value)}`"


def describe(cls: type[Component], inherited: type[Component] = Component) -> str:
    """A class's help and its fields as Markdown, without those that it inherits from `inherited`."""
    cls.model_rebuild()
    rows = [
        [
            f"`{name}`",
            _parameter(field.metadata) or _takes(field.annotation),
            _default(field),
            " ".join((field.description or "").split()),
        ]
        for name, field in described_fields(cls).items()
        if name not in inherited.model_fields or field.default != inherited.model_fields[name].default
    ]
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    table = "\n".join(["| Field | Takes | Default | Meaning |", "|---|---|---|---|", *lines]) if rows else ""
    return "\n\n".join(part for part in (inspect.cleandoc(cls.__doc__ or ""), table) if part)


def reference(plugins: bool = False) -> str:
    """Every table of a scenario file, as one Markdown page."""
    found = tables(plugins)
    parts = [
        "# Scenario reference",
        "`msefish describe --out DIR` generates this page from the classes, with a JSON Schema for editors. "
        "Each heading is also a class in Python, with the same fields. Where a table has several types, "
        '`type = "..."` picks one, and the fields under the main heading apply to all of them.',
        " · ".join(f"[{cls.__name__}](#{cls.__name__.lower()})" for cls in found),
    ]
    for cls, members in found.items():
        parts += [f"## {cls.__name__}", describe(cls)]
        for member in members:
            if member is not cls:
                default = ", the default" if member.type_name == cls.default_type else ""
                parts += [
                    f"### {member.__name__}",
                    f'`type = "{member.type_name}"`{default}',
                    describe(member, cls),
                ]
    return "\n\n".join(parts) + "\n"


def json_schema(plugins: bool = False) -> dict[str, Any]:
    """A JSON Schema of scenario files. It checks names and shapes; loading a scenario checks much more."""
    found = tables(plugins)
    classes = dict.fromkeys(each for cls, members in found.items() for each in (cls, *members))
    references, schema = models_json_schema([(cls, "validation") for cls in classes])
    definitions = schema["$defs"]
    names = {cls: references[cls, "validation"]["$ref"].rpartition("/")[2] for cls in classes}
    for cls, members in found.items():
        for member in members:
            definition = definitions[names[member]]
            definition["properties"]["type"] = {"const": member.type_name}
            if member.type_name != cls.default_type:
                definition["required"] = ["type", *definition.get("required", [])]
        if members and cls not in members:
            choices = [references[member, "validation"] for member in members]
            definitions[names[cls]] = {"description": inspect.cleandoc(cls.__doc__ or ""), "anyOf": choices}
    for definition in definitions.values():
        for field in definition.get("properties", {}).values():
            field.pop("title", None)
    dialect = "https://json-schema.org/draft/2020-12/schema"
    whole = {"$schema": dialect, **definitions.pop(names[Scenario]), "$defs": definitions}
    # A table may fit both a component and a table by year. The loader tells them apart by their keys.
    return dict(json.loads(json.dumps(whole).replace('"oneOf":', '"anyOf":')))
