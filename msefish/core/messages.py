"""Pydantic's validation errors, reworded for someone who is editing a scenario file."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from msefish.core.errors import InputError, at_field, suggest

_MOST_SHOWN = 10


class InvalidFields(InputError, ValidationError):  # type: ignore[misc]
    """A constructor's error. It is also pydantic's, for code that catches that or reads its `errors()`."""

    _text: str

    @classmethod
    def reworded(cls, error: ValidationError, fields: Mapping[str, Any]) -> Self:
        """The same faults, with a message that names each field and its fix."""
        items: list[Any] = error.errors(include_url=False)
        try:
            ours = cls.from_exception_data(error.title, items)
        except (KeyError, TypeError):  # a kind of fault that pydantic does not know by name
            items = [item | {"type": PydanticCustomError(item["type"], item["msg"])} for item in items]
            ours = cls.from_exception_data(error.title, items)
        ours._text = f"{error.title}: {describe_errors(error, fields)}"
        return ours

    def __str__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self._text,)


def describe_errors(error: ValidationError, table: Any) -> str:
    """One line for each faulty field of `table`, named by its dotted path."""
    found: dict[str, list[Mapping[str, Any]]] = {}
    for item in error.errors(include_url=False):
        found.setdefault(_path(item["loc"], table, item["type"] == "missing"), []).append(item)
    # A field that takes several shapes fails once for each. The deepest failure is the shape that was meant.
    lines = [
        at_field(path, _message(items))
        for path, items in found.items()
        if not path or not any(other.startswith((f"{path}.", f"{path}[")) for other in found)
    ]
    more = [f"… and {len(lines) - _MOST_SHOWN} more."] if len(lines) > _MOST_SHOWN else []
    return "\n".join(lines[:_MOST_SHOWN] + more)


def _path(location: Sequence[Any], node: Any, missing: bool) -> str:
    """Follow the location through the input, which leaves out the names of union members."""
    path = ""
    for position, key in enumerate(location):
        if isinstance(node, Mapping) and (key in node or str(key) in node):
            path, node = f"{path}.{key}", node[key if key in node else str(key)]
        elif isinstance(node, list | tuple) and isinstance(key, int) and key < len(node):
            path, node = f"{path}[{key}]", node[key]
        elif missing and position == len(location) - 1:
            path += f"[{key}]" if isinstance(key, int) else f".{key}"
    return path.removeprefix(".")


def _message(items: list[Mapping[str, Any]]) -> str:
    meant = [item for item in items if not item["type"].endswith(("_type", "_parsing"))]
    item = (meant or items)[0]
    kind, given = item["type"], item["input"]
    if kind == "value_error":
        return str(item["ctx"]["error"])
    if kind == "less_than_equal" and item["ctx"]["le"] >= 1e30:
        return f"is too large: {given!r:.60}."
    if kind == "missing":
        return "is missing. Add it."
    if kind == "literal_error" and isinstance(given, str):
        choices = item["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"unknown value '{given}'. {suggest(given, choices)}"
    if kind == "model_type":
        return f'should be a table, such as {{ type = "..." }}, not {given!r:.60}.'
    text = item["msg"].removeprefix("Input ").replace("tuple", "list").replace("Tuple", "the list")
    return f"{text.replace('dictionary', 'table')}; it is {given!r:.60}."
