"""Tuning files of the Lowestoft VPA suite, which hold surveys and commercial fleets."""

from dataclasses import replace

import numpy as np

from msefish.core.errors import InputError, warn
from msefish.io.lowestoft import age_range, code_position, year_range
from msefish.io.lowestoft_lines import Line, read_lines
from msefish.io.lowestoft_rows import (
    block,
    counting_column,
    refuse_header_of_ages,
    warn_of_surplus,
    yearly_rows,
)
from msefish.io.survey_index import SurveyIndex
from msefish.io.text import PathLike


def read_tuning(path: PathLike) -> list[SurveyIndex]:
    """Every fleet in a tuning file. The count in its header is often wrong, so it is not relied on."""
    lines = read_lines(path)
    start = code_position(lines) or 0
    fleets: dict[str, SurveyIndex] = {}
    position = start + 1
    while position < len(lines):
        name = lines[position].label
        while name in fleets:
            name += " (again)"
        fleets[name], end = _fleet(lines, position, name)
        position = end
        while position < len(lines) and not _starts_fleet(lines, position):
            position += 1
        warn_of_surplus(lines[end:position], fleets[name].years[-1], fleets[name].values.shape[1] + 1)
    declared = lines[start].integers(1, "100 plus the number of fleets")[0] - 100
    if not 0 < declared < 100:  # a placeholder, such as SAM's 666
        declared = len(fleets)
    if declared != len(fleets):
        warn(f"{lines[0].source} declares {declared} fleets but holds {len(fleets)}. All were read.")
    return [replace(fleet, declared=place < declared) for place, fleet in enumerate(fleets.values())]


def _starts_fleet(lines: list[Line], position: int) -> bool:
    """Surplus rows and closing remarks are not followed by a line of years."""
    if position + 1 >= len(lines):
        return False
    line, following = lines[position], lines[position + 1].leading_numbers()
    if len(line.leading_numbers()) < len(line.cells):
        return bool(following)
    return (
        len(following) == 2
        and all(1800 <= year <= 2200 and year.is_integer() for year in following)
        and len(line.cells) == 1
    )


def _fleet(lines: list[Line], position: int, name: str) -> tuple[SurveyIndex, int]:
    """The fleet whose name is at `position`, and the position after its last row."""
    if len(lines) < position + 4:
        raise lines[position].error(
            f"the fleet '{name[:60]}' stops before its years, ages and rows are given."
        )
    years = year_range(lines[position + 1])
    timing = _timing(lines[position + 2])
    position += 2 if len(lines[position + 2].leading_numbers()) < 4 else 3
    # SAM marks an index of biomass by a negative age.
    is_biomass = lines[position].integers(1, "the first and last age")[0] < 0
    ages = range(1) if is_biomass else age_range(lines[position])
    below = lines[position + 1 : position + 2 + len(years)]
    rows = yearly_rows(below, years, len(ages) + 1)
    if len(rows) < len(years):
        if (
            (stop := position + 1 + sum(map(bool, rows))) < len(lines)
            and lines[stop].cells[-1][-1].isdigit()
            and len(lines[stop].cells) > len(ages) > 1
        ):
            block([lines[stop]], len(ages) + 1)  # this names the cell that is no number
        raise lines[position].error(
            f"'{name[:60]}' needs {len(years)} rows for {years[0]} to {years[-1]} below this line, "
            f"but has {len(rows)}. Correct the years, or write -1 for missing values."
        )
    refuse_header_of_ages(below[0], ages, len(below) > len(years) and below[-1].is_row)
    table = _effort_and_numbers(rows, years, len(ages) + 1)
    with np.errstate(over="ignore"):
        values = table[:, 1:] / np.where(table[:, :1] > 0, table[:, :1], np.nan)
    if np.isinf(values).any():
        row = rows[int(np.isinf(values).any(axis=1).argmax())]
        raise (row or below[0]).error("the effort is too small to divide by.")
    index = SurveyIndex(name, np.array(years), None if is_biomass else np.array(ages), values, timing)
    return index, position + 1 + sum(map(bool, rows))


def _effort_and_numbers(rows: list[Line | None], years: range, width: int) -> np.ndarray:
    """A fleet's rows, without a column of years before the effort or in its place."""
    counts = counting_column(rows, years, width)
    lines = [row for row in rows if row]
    if counts is None:
        if counting_column(rows, years, width, place=1) == "year":
            raise lines[0].error("each row has its year after the effort. Remove that column.")
        return block(rows, width)
    where = f"{lines[0].source}, line {lines[0].number}: each row starts with its {counts}"
    if lines[0].leading_numbers()[0] == years[rows.index(lines[0])]:
        if all(len(line.cells) == width for line in lines):
            warn(f"{where} in place of the effort, which is taken as 1.")
            return np.c_[np.ones(len(rows)), block(rows, width)[:, 1:]]
        # An effort that varies could as well be the first age, with a surplus age at the end.
        if len({line.cells[1:2] for line in lines}) == 1:
            warn(f"{where}, which is passed over. The effort is the second column.")
            return block(rows, width + 1)[:, 1:]
    raise InputError(f"{where}. Remove that column: a row holds the effort, then a value for each age.")


def _timing(line: Line) -> tuple[float, float] | None:
    values = line.leading_numbers()
    if len(values) < 4 or not (values[2] >= 0 and values[3] >= 0):
        return None
    if not values[2] <= values[3] <= 1:
        raise line.error(
            f"the survey's start and end, {values[2]:g} and {values[3]:g}, must be in order and be "
            "shares of the year, from 0 to 1."
        )
    return values[2], values[3]
