"""Data and index files of the Lowestoft VPA suite."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.archives import is_zip
from msefish.io.lowestoft_lines import Line, read_lines, split_lines
from msefish.io.sources import Source, text_file
from msefish.io.text import MAX_TEXT_BYTES, PathLike, read_bytes, to_utf8
from msefish.io.year_tables import MAX_AGE, MAX_YEAR, MAX_YEARS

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
    if 100 <= codes[0] < 200 and len(codes) == 1:
        return "tuning"
    if len(codes) == 1:
        return "index" if not following else None
    if len(codes) != 2 or len(following) != 2:
        return None
    # A table of two columns has neither a pair of years here nor a lone layout code below.
    has_layout = start + 3 < len(lines) and len(lines[start + 3].leading_numbers()) == 1
    return "data" if has_layout or all(1800 <= year <= 2200 for year in following) else None


def code_position(lines: list[Line]) -> int | None:
    """Where the line of codes is. The title above it may be blank, or run to a few lines."""
    for position, line in enumerate(lines[:_TITLE_LINES]):
        codes = line.leading_numbers()
        if codes and codes[0].is_integer() and 0 <= codes[0] < 200:
            return position
    return None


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
    values = _values(lines[start + 3], layout, lines[start + 4 :], years, len(ages))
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


def _values(layout_line: Line, layout: int, rows: list[Line], years: range, ages: int) -> np.ndarray:
    if layout == NO_VALUES:
        return np.array([[np.nan]])
    shapes = {
        BY_YEAR_AND_AGE: (len(years), ages),
        BY_AGE: (1, ages),
        ONE_NUMBER: (1, 1),
        BY_YEAR: (len(years), 1),
    }
    if layout not in shapes:
        raise layout_line.error(f"expected a layout code from 1 to 5, but found {layout}.")
    height, width = shapes[layout]
    if len(rows) != height and sum(len(row.cells) for row in rows) == height * width:
        # Fortran reads on across line ends, so long rows may be wrapped and columns written as rows.
        return np.concatenate([row.values(len(row.cells)) for row in rows]).reshape(height, width)
    if len(rows) < height:
        raise layout_line.error(
            f"layout {layout} for {years[0]} to {years[-1]} needs {height} rows below this line, "
            f"but there are {len(rows)}. Correct the years, or add the rows."
        )
    if width > 1 and [row.cells[0] for row in rows[:height]] == [str(year) for year in years]:
        raise rows[0].error("each row starts with its year. Remove that column: a row holds only values.")
    if height == 1 and len({row.cells[:width] for row in rows if row.leading_numbers()}) > 1:
        warn(
            f"{layout_line.source}: layout {layout} takes the first row for all years, but later rows differ."
        )
    values = np.array([row.values(width) for row in rows[:height]])
    if layout in (BY_YEAR_AND_AGE, BY_YEAR):
        warn_of_surplus(rows[height:], years[-1], width)
    return values


def warn_of_surplus(rows: list[Line], last_year: int, width: int) -> None:
    """Rows past the last year are ordinary, but so is adding a year and forgetting the header."""
    if rows and len(rows[0].leading_numbers()) >= width:
        warn(
            f"{rows[0].source}, line {rows[0].number}: the rows after {last_year}, the last year declared, "
            "are left out."
        )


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
