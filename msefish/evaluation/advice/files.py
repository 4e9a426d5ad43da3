"""The series in the files that a user brings for advice: surveys, catches and past advice."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.columns import age_labels
from msefish.io.indices import read_indices
from msefish.io.long_tables import is_long
from msefish.io.lowestoft import lowestoft_kind
from msefish.io.sources import Source, as_sources, short_name, source_name
from msefish.io.year_tables import by_year, read_with_years

_LENGTH = re.compile(r"(?:length|len|l|x)?_?(\d+(?:[.,]\d+)?)_?(?:mm)?", re.ASCII)
_CATCH = {"catch", "catches", "reported_catch"}


@dataclass(frozen=True, eq=False)
class RealSeries:
    """One survey as a file gives it. `table` is by year, with the classes' labels, or "total", as columns."""

    name: str
    file: str
    table: pd.DataFrame
    timing: tuple[float, float] | None = None

    @property
    def is_total(self) -> bool:
        """Whether it has one value a year, with no age or length."""
        return list(self.table) == ["total"]


@dataclass
class RealData:
    """All that the files hold. `catch` and `advice` are by year."""

    series: list[RealSeries] = field(default_factory=list)
    catch: dict[int, float] = field(default_factory=dict)
    advice: dict[int, float] = field(default_factory=dict)


def read_real_data(files: Source | Iterable[Source], control: str) -> RealData:
    """Read tuning files and tables by year. Past advice is a column named `advice`, or after the control."""
    data = RealData()
    for file in as_sources(files):
        table = _plain_table(file, {*_CATCH, control, "advice"})
        if table is None:
            data.series += _standard(file)
            continue
        for names, found in ((_CATCH, data.catch), ({control, "advice"}, data.advice)):
            for column in [column for column in table if column in names]:
                _merge(found, table.pop(column), f"{source_name(file)}: '{column}'")
        data.series += _from_columns(table, file)
    return data


def _plain_table(file: Source, amounts: set[str]) -> pd.DataFrame | None:
    """A table with a row for each year, or None for a Lowestoft file or a table with one value to a row."""
    if lowestoft_kind(file) is not None:
        return None
    table = read_with_years(file)
    if is_long(table):
        _refuse_two_readings(table, amounts)
        return None
    table = by_year(table)
    _refuse_two_readings(table, amounts)
    if negative := int((table < 0).sum().sum()):
        warn(f"{source_name(file)}: negative values are taken as missing ({negative}).")
    headers = table.attrs["headers"]
    table = table.where(table >= 0)
    table.attrs["headers"] = headers
    return table


def _refuse_two_readings(table: pd.DataFrame, amounts: set[str]) -> None:
    """Stop where reading 8.000 as 8 or as 8000 changes one of the `amounts`, or the trend of an index."""
    typed = table.attrs.get("two_readings", {})
    for column, values in table.select_dtypes("number").items():
        doubtful = values[values > 0].isin(typed)
        if doubtful.any() and (column in amounts or not doubtful.all()):
            value = values[row := doubtful.idxmax()]
            raise InputError(
                f"{table.attrs['source']}, {table.index.name} {row}, column '{table.attrs['headers'][column]}': "
                f"'{typed[value]}' has two readings, {value:g} and {1000 * value:.0f}, and the advice depends on "
                f"which is meant. Save the file with no thousands separators, or write {typed[value]}0 "
                "if the mark is a decimal one."
            )


def _standard(file: Source) -> list[RealSeries]:
    found = []
    for index in read_indices(file):
        labels = ["total"] if index.ages is None else [str(age) for age in index.ages]
        labels[-1] += "+" if index.plus_group else ""
        table = pd.DataFrame(index.values, index.years, labels)
        found.append(RealSeries(index.name, source_name(file), table, index.timing))
    return found


def _from_columns(table: pd.DataFrame, file: Source) -> list[RealSeries]:
    """The columns of ages or lengths as one survey, named after the file, and each other column as its own."""
    headers = table.attrs["headers"]
    ages = age_labels(list(table))
    table = table.rename(columns=ages)
    classes = [column for column in table if column in ages.values() or _LENGTH.fullmatch(column)]
    # A column of ones headed VPA is only a flag of the Lowestoft suite.
    totals = [column for column in table if column not in classes and column != "vpa"]
    found = [RealSeries(headers[each], source_name(file), table[each].to_frame("total")) for each in totals]
    return found + ([RealSeries(short_name(file), source_name(file), table[classes])] if classes else [])


def _merge(found: dict[int, float], column: pd.Series, where: str) -> None:
    for year, value in column.dropna().items():
        if found.setdefault(int(year), float(value)) != value:
            raise InputError(
                f"{where} is {value:g} in {year}, but another column gives {found[year]:g}. Keep only one."
            )


def lower_bounds(series: RealSeries) -> np.ndarray:
    """The lengths that head a survey's columns, in mm."""
    matches = [_LENGTH.fullmatch(column) for column in series.table]
    if not all(matches):
        raise InputError("needs a column for each length class, headed by its lower bound in mm.")
    return np.array([float(match[1].replace(",", ".")) for match in matches if match])
