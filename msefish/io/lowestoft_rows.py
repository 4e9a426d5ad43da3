"""The rows of values in a Lowestoft file, as a block in which every cell keeps its year and age."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from msefish.core.errors import warn
from msefish.io.cells import to_number
from msefish.io.layout import filled_width
from msefish.io.lowestoft_lines import Line, Splitting

_SPLIT_NUMBER = re.compile(r"(?<![\d.,])[1-9]\d{0,2} 0\d\d(?![\d])")
_POINT_GROUP = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_FEWEST_ROWS = 4


def yearly_rows(lines: Sequence[Line], years: range, width: int) -> list[Line | None]:
    """The line of each year, from the start of `lines`, with None for a row of empty cells.

    There are fewer than `years` if the rows run out. An empty row between rows stands for a year, since
    closing the gap would move every later year up.
    """
    filled = []
    for line in lines[: len(years)]:
        if not line.is_row:
            break
        filled.append(line)
    empty = [sum(count >= max(width - 1, 1) for count in line.empty_rows) for line in filled]
    if len(filled) == len(years) and len(filled) > 2 and all(empty[1:]):
        return list(filled)  # double spacing
    if sum(empty[1:]) + len(filled) >= len(years):
        empty[0] = 0
    rows: list[Line | None] = []
    for line, count in zip(filled, empty, strict=True):
        rows += [*[None] * count, line]
    rows = rows[: len(years)]
    if gaps := [str(year) for year, row in zip(years, rows, strict=False) if row is None]:
        warn(
            f"{filled[0].source}, below line {filled[0].number - 1}: rows of empty cells are taken as missing "
            f"years ({', '.join(gaps[:10])}). If they are only spacing, delete them."
        )
    return rows


def block(rows: Sequence[Line | None], width: int) -> np.ndarray:
    """The first `width` values of each row, all split into cells in the same way."""
    lines = [row for row in rows if row is not None]
    splitting = _splitting(lines, width)
    for line in lines:
        if (found := _SPLIT_NUMBER.search(line.text)) and found[0][-3:] in line.split(splitting):
            raise line.error(
                f"'{found[0]}' seems to be one number with a blank between its thousands, but blanks also "
                "separate the values. Save the file with no thousands separators."
            )
    values = np.array(
        [np.full(width, np.nan) if row is None else row.values(width, splitting) for row in rows]
    )
    cells = [list(takewhile(_is_value, line.split(splitting))) for line in lines]
    _warn_of_long_rows(lines, [max(filled_width(row), width) for row in cells], width)
    if len(lines) >= _FEWEST_ROWS and width > 1:
        _refuse_point_groups(lines, [row[:width] for row in cells])
        _refuse_total(lines, cells, width)
    return values


def _is_value(cell: str) -> bool:
    return to_number(cell) is not None


def _warn_of_long_rows(lines: Sequence[Line], lengths: list[int], width: int) -> None:
    """Surplus columns are ordinary, but a surplus cell in only some rows may have pushed the others along."""
    if len(set(lengths)) > 1:
        usual = Counter(sorted(lengths)).most_common(1)[0][0]
        line, length = next(pair for pair in zip(lines, lengths, strict=True) if pair[1] != usual)
        warn(
            f"{line.source}, line {line.number}: the rows differ in length. This has {length} values where most "
            f"have {usual}, and the first {width} of each are read. Look for a stray cell or a thousands separator."
        )


def _refuse_point_groups(lines: Sequence[Line], cells: list[list[str]]) -> None:
    """7.191 above 295, with no other kind of number in the block, is how thousands look when grouped by points."""
    kinds = [[bool(_POINT_GROUP.fullmatch(cell)) for cell in row] for row in cells]
    others = [cell for row in cells for cell in row if not _POINT_GROUP.fullmatch(cell)]
    if sum(map(sum, kinds)) < _FEWEST_ROWS or any(re.search(r"\d{4}|\.", cell) for cell in others):
        return
    for column in zip(*cells, strict=False):
        groups = [(line, cell) for line, cell in zip(lines, column, strict=True) if "." in cell]
        if groups and any(re.fullmatch(r"[1-9]\d\d", cell) for cell in column):
            line, cell = groups[0]
            raise line.error(
                f"'{cell}' has two readings, and the whole numbers beside it suggest thousands. Save the file "
                f"with no thousands separators, or write {cell}0 if the point is a decimal one."
            )


def _refuse_total(lines: Sequence[Line], cells: list[list[str]], width: int) -> None:
    """A total among the columns that are read would pass for an age. The first column may be an effort."""
    table = np.array([[to_number(cell) for cell in row[: min(map(len, cells))]] for row in cells], float)
    for first in (0, 1):
        part = np.where(table[:, first:] > 0, table[:, first:], 0)
        for place, total, rest in (
            (first, part[:, :1], part[:, 1:]),
            (width - 1, part[:, width - first - 1 : width - first], part[:, : width - first - 1]),
        ):
            varied = rest.shape[1] > 2 and len(np.unique(total)) >= _FEWEST_ROWS
            spread = varied and (rest.max(axis=1) < 0.95 * rest.sum(axis=1)).any()
            if spread and np.allclose(total[:, 0], rest.sum(axis=1), rtol=0.002):
                raise lines[0].error(
                    f"column {place + 1} is the total of the others in each row, and would be read as an age or "
                    "an effort. Remove that column, and check the ages that the header declares."
                )


def _splitting(lines: Sequence[Line], width: int) -> Splitting:
    """The way of splitting that gives most rows the same, sufficient length, with least left over."""

    def misfit(splitting: Splitting) -> tuple[int, int]:
        lengths = [line.length(width, splitting) for line in lines]
        usual = Counter(length for length in lengths if length >= width).most_common(1)
        return len(lengths) - (usual[0][1] if usual else 0), sum(lengths)

    best, first = min(Splitting, key=misfit), lines[0]
    if best == Splitting.AT_SEPARATORS:
        joined = [line for line in lines if " " in line.split(best)[0] and len(line.split(best)) == 1]
        if joined:
            warn(f"{first.source}, line {joined[0].number}: '{joined[0].label}' was read as one number.")
    elif best == Splitting.AT_BLANKS and all(
        line.text[0] == "\t" and len(line.cells) > width for line in lines
    ):
        warn(
            f"{first.source}, line {first.number}: every row starts with a tab, which is taken as an indent. "
            "If the first column is empty, write -1 in it."
        )
    return best


def counting_column(rows: Sequence[Line | None], years: range, width: int, place: int = 0) -> str | None:
    """Says "year" or "row number", if that is what each row has at this `place` instead of a value."""
    cells = {i: own[place] for i, row in enumerate(rows) if row and len(own := row.leading_numbers()) > place}
    steps, lines = {cell - i for i, cell in cells.items()}, [row for row in rows if row]
    if (
        len(cells) >= _FEWEST_ROWS
        and all(cell == years[i] % 100 for i, cell in cells.items())
        and len(steps) > 1
    ):
        return "year"  # of two digits, running past 99
    if len(steps) != 1 or len(lines) < 2:
        return None
    start, surplus = steps.pop(), all(len(line.cells) > width for line in lines)
    if start == years[0] >= 1000 or (len(lines) > 3 and (1800 < start < 2200 or start == years[0] % 100 > 1)):
        return "year"
    return "row number" if start in (0, 1) and surplus and len(lines) > 3 else None


def warn_of_surplus(rows: Sequence[Line], last_year: int, width: int) -> None:
    """Rows past the last year are ordinary, but so is adding a year and forgetting the header."""
    if rows and len(rows[0].leading_numbers()) >= width:
        warn(
            f"{rows[0].source}, line {rows[0].number}: the rows after {last_year}, the last year declared, "
            "are left out."
        )


def refuse_header_of_ages(line: Line, ages: range, rows_to_spare: bool) -> None:
    """A row of ages above the values would move every year down."""
    labels = [cell.rstrip("+") for cell in line.cells]
    if rows_to_spare and len(ages) > 2 and labels[: len(ages)] == [str(age) for age in ages]:
        raise line.error("this row lists the ages. Remove it: the rows hold only values.")
