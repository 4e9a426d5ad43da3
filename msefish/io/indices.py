"""Real survey indices, from a Lowestoft tuning file or from a table with a row for each year."""

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.lowestoft import (
    age_range,
    code_position,
    lowestoft_kind,
    read_lowestoft,
    warn_of_surplus,
    year_range,
)
from msefish.io.lowestoft_lines import Line, read_lines
from msefish.io.sources import Source, short_name
from msefish.io.survey_index import SurveyIndex
from msefish.io.year_tables import is_age, read_age_table, read_year_table


def read_indices(path: Source) -> list[SurveyIndex]:
    """The fleets of a tuning file, the one survey of a year-by-age table, or each series of another table."""
    kind = lowestoft_kind(path)
    name = short_name(path)
    if kind == "tuning":
        return _fleets(read_lines(str(path)))
    if kind == "data":
        return [_from_ages(read_lowestoft(str(path)).table, name)]
    if kind == "index":
        raise InputError(
            f"{path} is an index file, a list of other files. Name the tuning file that it lists."
        )
    try:
        return [_from_ages(read_age_table(path), name)]
    except InputError:
        table = read_year_table(path)
        if any(is_age(column) for column in table):
            raise
    years, values = _filled(table)
    # The biomass indices of the Lowestoft suite have a column of ones headed VPA, which is only a flag.
    return [
        SurveyIndex(table.attrs["headers"][column], years, None, values[:, [position]])
        for position, column in enumerate(table)
        if column != "vpa"
    ]


def _fleets(lines: list[Line]) -> list[SurveyIndex]:
    """Every fleet in a tuning file. The count in its header is often wrong, so it is not relied on."""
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
    if declared != len(fleets):
        warn(f"{lines[0].source} declares {declared} fleets but holds {len(fleets)}. All were read.")
    return list(fleets.values())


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
    ages = None if is_biomass else np.array(age_range(lines[position]))
    rows = lines[position + 1 : position + 1 + len(years)]
    count = next((i for i, row in enumerate(rows) if not row.leading_numbers()), len(rows))
    if count < len(years):
        raise lines[position].error(
            f"'{name[:60]}' needs {len(years)} rows for {years[0]} to {years[-1]} below this line, "
            f"but has {count}. Correct the years, or write -1 for missing values."
        )
    table = np.array([row.values(2 if ages is None else len(ages) + 1) for row in rows])
    effort = np.where(table[:, :1] > 0, table[:, :1], np.nan)
    with np.errstate(over="ignore"):
        values = table[:, 1:] / effort
    if np.isinf(values).any():
        raise rows[int(np.isinf(values).any(axis=1).argmax())].error("the effort is too small to divide by.")
    return SurveyIndex(name, np.array(years), ages, values, timing), position + 1 + len(years)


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


def _from_ages(table: pd.DataFrame, name: str) -> SurveyIndex:
    years, values = _filled(table)
    return SurveyIndex(name, years, table.columns.to_numpy(), values, None, table.attrs["plus_group"])


def _filled(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Every year from first to last, and their values, with NaN for gaps and for negative codes."""
    years = np.arange(table.index[0], table.index[-1] + 1)
    values = table.reindex(years).to_numpy(dtype=float)
    return years, np.where(values >= 0, values, np.nan)
