"""Data and index files of the Lowestoft VPA suite."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.archives import is_zip
from msefish.io.lowestoft_lines import Line, Splitting, read_lines, split_lines
from msefish.io.lowestoft_rows import (
    block,
    counting_column,
    refuse_header_of_ages,
    warn_of_surplus,
    yearly_rows,
)
from msefish.io.sources import Source, text_file
from msefish.io.text import MAX_TEXT_BYTES, PathLike, read_bytes, to_utf8
from msefish.io.year_tables import MAX_AGE
from msefish.io.years import MAX_YEAR, MAX_YEARS

BY_YEAR_AND_AGE, BY_AGE, ONE_NUMBER, NO_VALUES, BY_YEAR = 1, 2, 3, 4, 5
_TITLE_LINES = 5


@dataclass(frozen=True)
class LowestoftFile:
    """One data file.

    `table` has a row for each declared year and a column for each declared age, whatever the layout:
    values given once are repeated. Missing values are NaN, as are all values under layout 4.
    """

    source: str
    title: str
    type_code: int
    layout: int
    table: pd.DataFrame


def lowestoft_kind(source: Source) -> str | None:
    """Whether a file starts as a `data`, `tuning` or `index` file does, or None if as none of them."""
    if (path := text_file(source)) is None:
        return None
    data = read_bytes(path, MAX_TEXT_BYTES) if path.stat().st_size <= MAX_TEXT_BYTES else b""
    text = "" if is_zip(data) else to_utf8(data, str(path))[:20_000].decode("utf-8", errors="replace")
    # The header has only whole numbers, so its commas can only be separators.
    lines = split_lines(text.replace(",", ";"), str(path))
    start = code_position(lines)
    if start is None or start + 1 >= len(lines):
        return None
    codes, following = lines[start].leading_numbers(), lines[start + 1].leading_numbers()
    if codes[0] >= 100 and len(codes) == 1:
        return "tuning"
    if len(codes) == 1:
        return "index" if not following else None
    if len(codes) != 2 or len(following) != 2:
        return None
    # A table of two columns has neither a pair of years here nor a lone layout code below.
    has_layout = start + 3 < len(lines) and len(lines[start + 3].leading_numbers()) == 1
    return "data" if has_layout or _are_years(following) else None


def code_position(lines: list[Line]) -> int | None:
    """Where the line of codes is. The title above it may be blank, run to a few lines, or start with a number."""
    start = [line.leading_numbers() for line in lines[: _TITLE_LINES + 2]] + [[], []]
    whole = [i for i, codes in enumerate(start[:_TITLE_LINES]) if codes and codes[0].is_integer()]
    for position in whole:
        codes, following, third = start[position : position + 3]
        is_data = codes[0] < 100 and len(codes) > 1 and _are_years(following)
        # SAM ignores the count of fleets, and its own files have 666 there.
        if is_data or (100 <= codes[0] < 1000 and len(following) < 2 and _are_years(third)):
            return position
    return next((position for position in whole if 0 <= start[position][0] < 200), None)


def _are_years(values: list[float]) -> bool:
    return len(values) == 2 and all(1800 <= year <= 2200 for year in values)


def read_lowestoft(path: PathLike) -> LowestoftFile:
    """Read a data file in any of the five layouts. Surplus rows and columns are left out."""
    lines, source = read_lines(path), str(path)
    start = code_position(lines)
    if start is None or len(lines) < start + 4:
        raise InputError(
            f"{source} is not a Lowestoft data file. One starts with five lines: a title, "
            "'1' and a type code, the first and last year, the first and last age, and a layout code."
        )
    _, type_code = lines[start].integers(2, "'1' and the file's type code")
    years, ages = year_range(lines[start + 1]), age_range(lines[start + 2])
    (layout,) = lines[start + 3].integers(1, "a layout code from 1 to 5")
    values = _values(lines[start + 3], layout, lines[start + 4 :], years, ages)
    table = pd.DataFrame(
        np.broadcast_to(values, (len(years), len(ages))).copy(),
        pd.Index(np.array(years), name="year"),
        pd.Index(np.array(ages), name="age"),
    )
    table.attrs = {"source": source, "plus_group": False}
    return LowestoftFile(source, lines[0].label if start else "", type_code, layout, table)


def year_range(line: Line) -> range:
    """The years that a header line declares."""
    first, last = line.integers(2, "the first and last year")
    if not 0 <= first <= last <= min(MAX_YEAR, first + MAX_YEARS - 1):
        raise line.error(f"the years {first} to {last} must be in order, and number {MAX_YEARS:,} at most.")
    return range(first, last + 1)


def age_range(line: Line) -> range:
    """The ages that a header line declares."""
    first, last = line.integers(2, "the first and last age")
    if not 0 <= first <= last <= MAX_AGE:
        raise line.error(f"the ages {first} to {last} must be in order, and from 0 to {MAX_AGE}.")
    return range(first, last + 1)


def _values(layout_line: Line, layout: int, rows: list[Line], years: range, ages: range) -> np.ndarray:
    if layout == NO_VALUES:
        return np.array([[np.nan]])
    shapes = {
        BY_YEAR_AND_AGE: (len(years), len(ages)),
        BY_AGE: (1, len(ages)),
        ONE_NUMBER: (1, 1),
        BY_YEAR: (len(years), 1),
    }
    if layout not in shapes:
        raise layout_line.error(f"expected a layout code from 1 to 5, but found {layout}.")
    height, width = shapes[layout]
    if len(rows) > height or (len(rows) < height and width == 1):
        # Fortran reads on across line ends, so long rows may be wrapped and columns written as rows.
        for splitting in reversed(Splitting):
            lengths = [row.length(0, splitting) for row in rows]
            if sum(lengths) == height * width:
                parts = [row.values(length, splitting) for row, length in zip(rows, lengths, strict=True)]
                return np.concatenate(parts).reshape(height, width)
    own = yearly_rows(rows, years[:height], width)
    if len(own) < height:
        if stop := rows[sum(map(bool, own)) :]:
            stop[0].values(1, Splitting.AT_BLANKS)  # this names the cell that is no number
        raise layout_line.error(
            f"layout {layout} for {years[0]} to {years[-1]} needs {height} rows below this line, "
            f"but there are {len(own)}. Correct the years, or add the rows."
        )
    surplus = rows[sum(map(bool, own)) :]
    if layout in (BY_YEAR_AND_AGE, BY_AGE):
        refuse_header_of_ages(rows[0], ages, bool(surplus) and surplus[0].is_row)
    if counts := counting_column(own, years, width):
        raise rows[0].error(
            f"each row starts with its {counts}. Remove that column: a row holds only values."
        )
    if height == 1 and len({row.cells[:width] for row in rows if row.leading_numbers()}) > 1:
        warn(
            f"{layout_line.source}: layout {layout} takes the first row for all years, but later rows differ."
        )
    values = block(own, width)
    if layout in (BY_YEAR_AND_AGE, BY_YEAR):
        warn_of_surplus(surplus, years[-1], width)
    return values


def listed_files(path: Path) -> tuple[list[Path], list[str]]:
    """The files that an index file names, and the names that match no file.

    Files are looked for only beside the index file, whatever folder or letter case their names have.
    """
    beside = {file.name: file for file in sorted(path.parent.iterdir()) if file.is_file()}
    lower = {name.lower(): file for name, file in beside.items()}
    lines = read_lines(path)
    found, absent = [], []
    for line in lines[(code_position(lines) or 0) + 1 :]:
        name = re.split(r"[/\\]", line.text.strip(" \t,;").strip("\"' "))[-1]
        if not name.strip("*"):
            continue
        # A remark may follow the name, but names may also have blanks in them.
        candidates = [name, name.split()[0]] if name.split() else []
        matches = [file for one in candidates if (file := beside.get(one) or lower.get(one.lower()))]
        if not matches:
            absent.append(name[:100])
        elif matches[0] not in found:
            found.append(matches[0])
    return found, absent
