"""The one writer of TOML: values, lines and whole tables, wrapped and commented as a person would."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from msefish.core.errors import InputError, naming
from msefish.core.text import readable

WIDTH = 110
_NEEDS_ESCAPES = re.compile(r"'''|[\x00-\x08\x0b-\x1f\x7f\ufeff\ud800-\udfff]")
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}


def literal(value: Any, digits: int | None = None) -> str:
    """A value on one line. Numbers are exact, or rounded to `digits` significant figures."""
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        if digits is None:
            return repr(float(value))
        rounded = float(f"{value:.{digits}g}")
        return str(int(rounded)) if rounded.is_integer() and abs(rounded) < 1e15 else repr(rounded)
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{key(name)} = {literal(item, digits)}" for name, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple) or np.ndim(value):
        return f"[{', '.join(literal(item, digits) for item in value)}]"
    if isinstance(value, np.ndarray):
        return literal(value.item(), digits)
    raise InputError(
        f"is {value!r:.60}, which a scenario file cannot hold. Give a number, text, list or table."
    )


def key(name: object) -> str:
    """One part of a key, in quotes if it needs them."""
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _quoted(str(name))


def _quoted(text: str) -> str:
    # A byte-order mark would be dropped on reading, and half a surrogate pair cannot be written at all.
    escaped = re.sub(
        r'["\\\x00-\x1f\x7f\ufeff]',
        lambda mark: _ESCAPES.get(mark[0]) or f"\\u{ord(mark[0]):04x}",
        readable(text),
    )
    return f'"{escaped}"'


def printable(text: str) -> str:
    """One line of text, with no control characters."""
    return " ".join("".join(mark if mark.isprintable() else " " for mark in text).split())


def comment(text: str) -> str:
    """A paragraph of comment. Users' text cannot break out of it."""
    return textwrap.fill(
        printable(text), WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def setting(name: object, value: Any, remark: str = "", digits: int | None = None) -> str:
    """`name = value`, with a remark beside it if there is room, or else above it."""
    if isinstance(value, str) and len(value) > WIDTH and "\n" in value and not _NEEDS_ESCAPES.search(value):
        return "\n".join([*[comment(remark)] * bool(remark), f"{key(name)} = '''", f"{value}'''"])
    with naming(str(name)):
        line = f"{key(name)} = {literal(value, digits)}"
    if len(line) > WIDTH and line.endswith("]"):
        rows = [""]
        for item in (literal(each, digits) for each in value):
            if rows[-1] and len(rows[-1]) + len(item) + 5 > WIDTH:
                rows.append("")
            rows[-1] += f" {item},"
        line = "\n".join([f"{key(name)} = [", *(f"   {row}" for row in rows), "]"])
    if not remark:
        return line
    beside = f"{line}  # {printable(remark)}"
    return beside if len(beside) <= WIDTH else f"{comment(remark)}\n{line}"


def table(heading: str, rows: Mapping[Any, Any], remark: str = "", digits: int | None = None) -> str:
    """A section with one setting on each line. `heading` is its dotted key, as it is to be written."""
    lines = [setting(name, value, digits=digits) for name, value in rows.items()]
    return "\n".join([*([comment(remark)] if remark else []), f"[{heading}]", *lines])


def document(values: Mapping[str, Any]) -> str:
    """A whole file: short tables on one line, and the rest as sections after the plain values."""
    return "\n\n".join(_sections(values, ())) + "\n"


def _sections(values: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    tables = {name: value for name, value in values.items() if isinstance(value, Mapping)}
    long = {
        name: value
        for name, value in tables.items()
        if value and (not path or "rule" in value or len(repr(value)) > WIDTH)
    }
    if long and len(tables) == len(values):
        long = tables  # named tables keep their order
    heading = ".".join(map(key, path))
    with naming(heading):
        lines = [setting(name, value) for name, value in values.items() if name not in long]
    if lines or not long:
        yield "\n".join([f"[{heading}]"] * bool(path) + lines)
    for name, value in long.items():
        yield from _sections(value, (*path, name))
