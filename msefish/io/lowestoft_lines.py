"""The lines of a Lowestoft file, split into cells whatever separates them."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from msefish.core.errors import InputError
from msefish.io.cells import to_number, warn_of_groups, why_not_a_number
from msefish.io.layout import filled_width
from msefish.io.text import PathLike, read_text

MAX_LINES = 100_000

# A spreadsheet's error stands in a cell. Taking it for a comment would drop its row and shift the years.
_COMMENT = re.compile(r"#(?!(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?|NV|WERT!)(?!\w)).*")
# In a name such as FLT#1 or Survey #2, the sign starts no comment.
_NAME = re.compile(r"[^#]*[^\W\d_eEdD][^#]*?((?<=\S)#[^\s#]*|#\d+\b)")
_ONE_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", re.ASCII)


class Splitting(IntEnum):
    """The ways to split a row. Files mix blanks and tabs, so only a whole block of rows shows which is meant."""

    AT_SEPARATORS = 0
    """As a table: at semicolons, commas or tabs. An empty cell is missing, and `12 345` is one number."""
    AT_SEPARATORS_AND_BLANKS = 1
    AT_BLANKS = 2
    """Tabs only align, so a run of them holds no empty cell."""


@dataclass(frozen=True)
class Line:
    """A line that holds something, with its text free of any comment."""

    source: str
    number: int
    text: str
    decimal_comma: bool
    empty_rows: tuple[int, ...]
    """The number of separators on each line just above that holds nothing else."""

    def split(self, splitting: Splitting) -> list[str]:
        """The cells, some of which may be empty."""
        text = self.text.replace('"', "").replace(",", "." if self.decimal_comma else ";")
        by_tabs = ";" not in text and splitting != Splitting.AT_BLANKS
        cells: list[str] = []
        for part in (part.strip() for part in text.split("\t" if by_tabs else ";")):
            whole = splitting == Splitting.AT_SEPARATORS and _to_number(part) is not None
            for word in [part] if whole else re.split(r"[ \t]+", part):
                # A no-break space may group thousands, or have been pasted in between values.
                cells += [word] if _to_number(word) is not None else word.split()
        return cells

    @cached_property
    def cells(self) -> tuple[str, ...]:
        """The cells that hold anything, as in a header line."""
        return tuple(filter(None, self.split(Splitting.AT_BLANKS)))

    @property
    def is_row(self) -> bool:
        """Whether it starts with a value, or with a spreadsheet's error in place of one."""
        return bool(self.leading_numbers()) or self.label.startswith("#")

    def length(self, width: int, splitting: Splitting) -> int:
        """The number of cells, of which empty ones at the end count only up to `width`."""
        cells = self.split(splitting)
        return max(filled_width(cells), min(len(cells), width))

    def error(self, problem: str) -> InputError:
        """An error that names this line."""
        return InputError(f"{self.source}, line {self.number}: {problem}")

    @property
    def label(self) -> str:
        """The line as a title or name, without the quotes and padding that spreadsheets add."""
        return " ".join(self.text.replace('"', " ").strip(" \t,;").split())

    def leading_numbers(self) -> list[float]:
        """The numbers before the first word, since header lines often end in a remark."""
        values = []
        for cell in self.cells:
            if (value := _to_number(cell)) is None:
                break
            values.append(value)
        return values

    def integers(self, count: int, meaning: str) -> list[int]:
        """The first `count` cells, which must be whole numbers."""
        values = self.leading_numbers()[:count]
        if len(values) < count or not all(value.is_integer() for value in values):
            raise self.error(f"expected {meaning}, but found '{self.label[:60]}'.")
        return [int(value) for value in values]

    def values(self, count: int, splitting: Splitting) -> np.ndarray:
        """The first `count` cells as numbers, with NaN for those that are negative or marked missing."""
        cells = self.split(splitting)
        if len(cells) < count:
            raise self.error(f"expected {count} values, but found {len(cells)}. Write -1 for a missing one.")
        values = []
        for cell in cells[:count]:
            value = _to_number(cell)
            if value is None or np.isinf(value):
                raise self.error(f"'{cell[:40]}' is not a number. {why_not_a_number(cell)}")
            values.append(value if value >= 0 else np.nan)
        return np.array(values)


def read_lines(path: PathLike) -> list[Line]:
    """The lines of a file that hold anything."""
    lines = split_lines(read_text(path), str(path))
    # A survey's timing may have been typed by hand, so its point says nothing of the pasted rows.
    rows = {line.number: line.text for line in lines if any(value > 1 for value in line.leading_numbers())}
    if any("\t" in text or ";" in text for text in rows.values()):
        body = "\n".join(rows.get(number, "") for number in range(1, max(rows) + 1))
        warn_of_groups(body.encode(), 1, str(path))
    return lines


def split_lines(text: str, source: str) -> list[Line]:
    """The lines of `text` that hold anything."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{source} has more than {MAX_LINES:,} lines, too many for a Lowestoft file.")
    lines = [_without_comment(line) for line in text.split("\n")]
    kept = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"\xa0')]
    # A spreadsheet with an empty first column starts every line with a separator.
    while kept and all(line[0] in "\t,;" for _, line in kept) and len(kept[0][1]) < 10_000:
        kept = [(number, line[1:]) for number, line in kept]
    decimal_comma = _has_decimal_commas(kept, source)
    starts = [0, *(number for number, _ in kept)]
    return [
        Line(source, number, line, decimal_comma, _separator_counts(lines[start : number - 1]))
        for start, (number, line) in zip(starts, kept, strict=False)
    ]


def _without_comment(line: str) -> str:
    if "#" not in line:
        return line
    name = _NAME.match(line[:200]) if not re.match(r"[\s\"]*[-+.]?[\d.]+[\s,;#]", line) else None
    kept = name.end() if name else 0
    rest = _COMMENT.sub("", line[kept:])
    # What stands before a comment on a line of its own is no row of empty cells.
    return line[:kept] + rest if kept or rest.strip(" \t,;") else ""


def _separator_counts(lines: list[str]) -> tuple[int, ...]:
    return tuple(sum(map(line.count, "\t,;")) for line in lines if line)


def _to_number(cell: str) -> float | None:
    # Fortran writes the exponent of a double with a D.
    return to_number(re.sub(r"(?<=\d)[dD](?=[+-]?\d)", "e", cell[:101]))


def _has_decimal_commas(lines: list[tuple[int, str]], source: str) -> bool:
    """Commas may separate values, mark decimals or group thousands. The whole file shows which."""
    cells = [
        (number, cell)
        for number, line in lines
        if re.match(r'[\s"]*[-+]?[.,]?\d', line)
        for cell in line.replace('"', " ").replace(";", " ").split()
        if not re.search("[a-df-zA-DF-Z]", cell)
    ]
    commas = [(number, cell) for number, cell in cells if "," in cell]
    if not commas:
        return False
    number, cell = commas[0]
    if all(_GROUPED.fullmatch(cell) for _, cell in commas):
        raise InputError(f"{source}, line {number}: '{cell[:40]}' is ambiguous. {why_not_a_number(cell)}")
    # Where commas separate, they also separate the first and last year.
    years = any(re.match(r'[\s"]*[12]\d{3}"?,[\s"]*[12]\d{3}\b', line) for _, line in lines[:6])
    if years:
        for number, line in lines:
            if quoted := re.search(r'"[\d.+-]*,\d[\d.,]*"(?=,|\s*$)', line):
                raise InputError(
                    f"{source}, line {number}: {quoted[0][:40]} is ambiguous. Use decimal points."
                )
        return False
    blanks_separate = any(
        first[0] == second[0] and re.search(r"\d,\d", f"{first[1]} {second[1]}")
        for first, second in pairwise(cells)
    )
    if not blanks_separate and not all(_ONE_COMMA.fullmatch(cell) for _, cell in commas):
        return False
    if point := next((other for _, other in cells if "." in other or other.count(",") > 1), None):
        raise InputError(
            f"{source}, line {number}: '{cell[:40]}' seems to have a decimal comma, unlike '{point[:40]}'. "
            "Use one decimal mark throughout, and blanks between values."
        )
    return True
