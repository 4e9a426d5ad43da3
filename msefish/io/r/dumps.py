"""What R's `dput` and `dump` write, as ASAP and XSA scripts use them. The text is parsed, never evaluated."""

import re

import numpy as np

from msefish.io.r.objects import MAX_DEPTH, MAX_OBJECTS, NULL, RObject, text_vector

MAX_SEQUENCE = 1_000_000
MAX_SEQUENCE_VALUES = 50_000_000

_BLANK = re.compile(r"(?:\s++|#[^\n]*+)*+")
_NAME = r"""[A-Za-z.][\w.]*+|`[^`\n]*+`|"[^"\\\n]*+"|'[^'\\\n]*+'"""
_LABEL = re.compile(rf"({_NAME})\s*+(?:=|<-)")
_CALL = re.compile(r"([A-Za-z.][\w.]*+)\s*+\(")
_TEXT = re.compile(r""""((?:[^"\\]++|\\.)*+)"|'((?:[^'\\]++|\\.)*+)'""", re.DOTALL)
_SEQUENCE = re.compile(r"(-?\d{1,9})L?\s*+:\s*+(-?\d{1,9})L?")
_WORD = re.compile(r"[-+\w.#]++")
_ONLY_NUMBERS = re.compile(r"[-+\d.eEL,\sNA]++(?=\))")
_WORDS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_EMPTY = ("character", "numeric", "integer", "logical")
_OLD_NAMES = {".Dim": "dim", ".Dimnames": "dimnames", ".Names": "names", ".Label": "levels"}

Arguments = list[tuple[str, RObject]]


def parse(text: str) -> dict[str, RObject]:
    """Each object by name, which is empty for that of `dput`. Raises `ValueError` on anything but data."""
    parser, objects = _Parser(text), {}
    while parser.skip() < len(text):
        name = parser.label()
        objects[name] = parser.value(0)
    return objects


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0
        self.objects = self.sequence_values = 0

    def skip(self) -> int:
        self.take(_BLANK)
        return self.position

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def error(self, problem: str) -> ValueError:
        line = self.text.count("\n", 0, self.position) + 1
        return ValueError(f"on line {line}, {problem}")

    def label(self) -> str:
        match = self.take(_LABEL)
        return match[1].strip("`\"'") if match else ""

    def value(self, depth: int) -> RObject:
        self.skip()
        self.objects += 1
        if depth > MAX_DEPTH or self.objects > MAX_OBJECTS:
            raise self.error(f"it passes the limit of {MAX_OBJECTS:,} objects, nested {MAX_DEPTH} deep")
        if match := self.take(_TEXT):
            return text_vector([re.sub(r"\\(.)", _escaped, match[1] or match[2] or "")])
        if match := self.take(_CALL):
            return self.call(match[1], depth + 1)
        if match := self.take(_SEQUENCE):
            first, last = int(match[1]), int(match[2])
            self.sequence_values += abs(last - first)
            if abs(last - first) > MAX_SEQUENCE or self.sequence_values > MAX_SEQUENCE_VALUES:
                raise self.error("a sequence is too long")
            return RObject(np.linspace(first, last, abs(last - first) + 1))
        if match := self.take(_WORD):
            return NULL if match[0] == "NULL" else RObject(np.array([self.number(match[0])]))
        found = self.text[self.position : self.position + 20]
        raise self.error(f"expected a value, but found {found!r}" if found else "it ends too soon")

    def number(self, word: str) -> float:
        # Windows programs print an undefined number as 1.#QNAN or -1.#IND.
        if word == "NA" or word.startswith("NA_") or ".#" in word or "nan" in word.lower():
            return np.nan
        try:
            return _WORDS[word] if word in _WORDS else float(word.removesuffix("L"))
        except ValueError:
            raise self.error(f"'{word[:40]}' is not a number") from None

    def call(self, function: str, depth: int) -> RObject:
        if function == "c" and (numbers := self.plain_numbers()) is not None:
            return RObject(numbers)
        if function not in ("c", "list", "structure", "new", *_EMPTY):
            raise self.error(f"it calls {function[:40]}(), and only data can be read, not code")
        arguments = self.arguments(depth)
        if function in _EMPTY:
            return RObject(np.zeros(0))
        if function in ("c", "list"):
            return _vector(arguments, function == "list")
        named = {_OLD_NAMES.get(name, name): item for name, item in arguments if name}
        plain = [item for name, item in arguments if not name]
        if function == "new" and plain:
            named["class"] = plain.pop(0)
        data = named.pop(".Data", plain[0] if plain else NULL)
        return RObject(data.value, data.attributes | {name: item for name, item in named.items() if item})

    def plain_numbers(self) -> np.ndarray | None:
        """Most of a file is long runs of numbers, which NumPy converts at once."""
        if match := _ONLY_NUMBERS.match(self.text, self.position):
            try:
                numbers = np.array(match[0].replace("L", "").replace("NA", "nan").split(","), dtype=float)
            except ValueError:
                return None
            self.position = match.end() + 1
            return numbers
        return None

    def arguments(self, depth: int) -> Arguments:
        arguments = []
        while not self.text.startswith(")", self.skip()):
            if self.text.startswith(",", self.position):
                self.position += 1
            else:
                arguments.append((self.label(), self.value(depth)))
                if not self.text.startswith((",", ")"), self.skip()):
                    raise self.error("a comma or closing bracket is missing")
        self.position += 1
        return arguments


def _escaped(match: re.Match[str]) -> str:
    return {"n": "\n", "t": "\t", "r": ""}.get(match[1], match[1])


def _vector(arguments: Arguments, is_list: bool) -> RObject:
    names, items = [name or None for name, _ in arguments], [item for _, item in arguments]
    attributes = {"names": text_vector(names)} if any(names) else {}
    if is_list or not all(isinstance(item.value, np.ndarray) for item in items):
        return RObject(items, attributes)
    if any(item.value.dtype == object for item in items):
        return RObject(text_vector([text or None for item in items for text in item.texts]).value, attributes)
    return RObject(np.concatenate([np.zeros(0), *(item.value for item in items)]), attributes)
