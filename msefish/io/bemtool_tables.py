"""The tables of a BEMTOOL or ALADYM folder.

Monthly values come back with a row for each month of the years asked for, after one for ALADYM's seed row, which
sets the start.
"""

import csv
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.io.cells import to_number
from msefish.io.tables import numbers, read_table, refuse
from msefish.io.text import read_text

_ENGLISH = "january february march april may june july august september october november december"
_ITALIAN = "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre"
MONTH_NUMBERS = {
    spelling: number
    for names in (_ENGLISH, _ITALIAN)
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], str(number), f"{number:02}", f"{number}.0", f"{number},0")
} | {"sept": 9}
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
_FLAGS = {"y": 1, "yes": 1, "true": 1, "si": 1, "n": 0, "no": 0, "false": 0, "0": 0}


def _words(
    table: pd.DataFrame, column: str, meanings: dict[str, object], fix: str, blank: object = None
) -> Array:
    found = (
        table[column]
        .astype(object)
        .map(lambda cell: blank if pd.isna(cell) else meanings.get(cell.strip().lower()))
    )
    refuse(table, column, found.isna().to_numpy(), fix)
    return found.to_numpy()


def _years(table: pd.DataFrame, missing: bool = False) -> Array:
    return numbers(table, "year", missing=missing, whole=True, minimum=0, maximum=9999)


def _matched(found: Sequence[str], fleets: Sequence[str], path: Path) -> list[str]:
    """What a file calls each fleet."""
    if set(fleets) <= set(found):
        return list(fleets)
    renamed = [(own, name) for own, name in zip(found, fleets, strict=False) if own != name]
    if len(found) != len(fleets) or any(own in fleets for own, _ in renamed):
        lacking = next(name for name in fleets if name not in found)
        raise InputError(
            f"{path} has nothing for the fleet '{lacking}', but only for {', '.join(found):.300}. Add it."
        )
    warn(
        f"{path.name}: by their order, "
        + ", ".join(f"'{own}' is taken to be '{name}'" for own, name in renamed)
        + "."
    )
    return list(found)


def read_by_fleet(
    path: Path, columns: Sequence[str], fleets: Sequence[str], years: range, flags: Collection[str] = ()
) -> dict[str, pd.DataFrame]:
    """Each fleet's rows of a table by year, month and fleet_segment. The `flags` are columns of Y and N."""
    text = ["month", "fleet_segment", *flags]
    table = read_table(path, ["year", "month", "fleet_segment", *columns], optional=(), text=text)
    months = _words(
        table, "month", {**MONTH_NUMBERS, "seed": 0}, "is not a month. Write Jan to Dec, or seed."
    )
    months, given = months.astype(int), _years(table, missing=True)
    refuse(table, "year", np.isnan(given) & (months > 0), "has no value. Fill it in.")
    refuse(table, "fleet_segment", table["fleet_segment"].isna().to_numpy(), "has no value. Name the fleet.")
    rows = np.where(months > 0, 12 * (np.nan_to_num(given) - years[0]) + months, 0).astype(int)
    wanted = (months == 0) | np.isin(given, years)
    twice = pd.DataFrame(
        {"row": rows, "fleet": table["fleet_segment"].to_numpy(), "wanted": wanted}
    ).duplicated()
    refuse(
        table, "month", twice.to_numpy() & wanted, "is there twice for this year and fleet. Remove one row."
    )
    values = pd.DataFrame(
        {
            name: _words(table, name, dict(_FLAGS), "is neither Y nor N.", 0).astype(float)
            if name in flags
            else numbers(table, name)
            for name in columns
        },
        index=rows,
    )
    found = {}
    for name, own in zip(fleets, _matched(list(table["fleet_segment"].unique()), fleets, path), strict=True):
        part = values[wanted & (table["fleet_segment"] == own).to_numpy()]
        if lacking := sorted(set(range(1, 12 * len(years) + 1)) - set(part.index)):
            year, month = divmod(lacking[0] - 1, 12)
            raise InputError(f"{path} has no row for '{own}' in month {month + 1} of {years[year]}. Add it.")
        found[name] = part.loc[[0 if 0 in part.index else 1, *range(1, 12 * len(years) + 1)]].reset_index(
            drop=True
        )
    return found


def read_by_month(path: Path, years: range) -> dict[str, Array]:
    """A table with a row for each year and a column for each month, by sex. Without that column both are alike."""
    months = [name[:3] for name in _ENGLISH.split()]
    aliases = {
        spelling: months[number - 1] for spelling, number in MONTH_NUMBERS.items() if spelling.isalpha()
    }
    table = read_table(path, ["year", *months], optional=["seed", "sex"], text=["sex"], aliases=aliases)
    given, found = _years(table), {}
    values = np.column_stack([numbers(table, month, missing=False, minimum=0) for month in months])
    seeds = numbers(table, "seed", minimum=0) if "seed" in table else np.full(len(table), np.nan)
    for sex, rows in _rows_by_sex(table).items():
        refuse(
            table[rows], "year", pd.Index(given[rows]).duplicated(), "is there twice. Give each year one row."
        )
        if lacking := [year for year in years if year not in given[rows]]:
            raise InputError(
                f"{path} has no row for {lacking[0]}{f' and {sex}s' * ('sex' in table)}. Add it."
            )
        order = [int(np.flatnonzero(rows & (given == year))[0]) for year in years]
        seed = values[order[0], 0] if np.isnan(seeds[order[0]]) else seeds[order[0]]
        found[sex] = np.append(seed, values[order])
    return found


def _rows_by_sex(table: pd.DataFrame) -> dict[str, Array]:
    if "sex" not in table:
        return dict.fromkeys(("female", "male"), np.ones(len(table), dtype=bool))
    sexes = _words(table, "sex", dict(_SEXES), "is not a sex. Write F or M.")
    return {sex: sexes == sex for sex in ("female", "male")}


def read_by_size(path: Path, size: str, fleets: int | None, years: range) -> list[dict[str, pd.DataFrame]]:
    """For each fleet and sex, a year-by-size table, from rows by `size`, year and sex with columns fs1, fs2, ….

    With `fleets` None the file is of all fleets together, and has a column for each year instead.
    """
    columns = (
        [str(year) for year in years] if fleets is None else [f"fs{fleet + 1}" for fleet in range(fleets)]
    )
    table = read_table(
        path, [size, *["year"] * (fleets is not None), *columns], optional=["sex"], text=["sex"]
    )
    values = pd.DataFrame({name: numbers(table, name, minimum=0) for name in columns})
    sizes = numbers(
        table, size, missing=False, whole=size == "age", minimum=0, maximum=100 if size == "age" else 1e5
    )
    values.index = pd.MultiIndex.from_arrays(
        [np.zeros(len(table)) if fleets is None else _years(table), sizes]
    )
    found: list[dict[str, pd.DataFrame]] = [{} for _ in range(fleets or 1)]
    for sex, rows in _rows_by_sex(table).items():
        refuse(table[rows], size, values.index[rows].duplicated(), "is there twice for this year and sex.")
        own = values[rows].sort_index()
        held = set(years) if fleets is None and len(own) else set(own.index.get_level_values(0))
        if lacking := sorted(set(years) - held):
            raise InputError(f"{path} has no rows for {sex}s in {lacking[0]}. Add them.")
        for fleet, column in zip(found, columns, strict=False):
            by_year = own.droplevel(0).T if fleets is None else own[column].unstack().loc[list(years)]
            skips = size == "age" and (np.diff(by_year.columns) > 1).any()
            if skips or (by_year.isna().any(axis=None) and by_year.notna().any(axis=None)):
                raise InputError(
                    f"{path} has gaps among the values of {sex}s. Give every {size} in every year."
                )
            fleet[sex] = by_year.set_axis(years)
    return found


def read_case_series(path: Path, fleets: Sequence[str], years: range) -> dict[str, Array]:
    """BEMTOOL's own layout: a row for each month, and for each fleet a run of columns by year.

    It has no seed row, so the first January stands in for that.
    """
    lines = read_text(path).splitlines() or [""]
    try:
        table = list(csv.reader(lines, delimiter=max(";,\t", key="".join(lines[:9]).count)))
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as CSV: {error}. Save it again.") from None
    rows = {
        cells[0].strip().lower().removeprefix("casestudy."): line for line, cells in enumerate(table) if cells
    }
    if lacking := [
        name for name in ("fleetsegmentcode", *(f"month{n}" for n in range(1, 13))) if name not in rows
    ]:
        raise InputError(f"{path} has no row 'casestudy.{lacking[0]}'. Add it.")

    def cell(line: int, column: int) -> str:
        return "".join(table[line][column : column + 1]).strip()

    def number(line: int, column: int) -> float:
        value = to_number(text := cell(line, column), decimal_comma="," in text)
        if value is None or np.isinf(value):
            raise InputError(f"{path}, line {line + 1}, column {column + 1}: '{text:.40}' is not a number.")
        return value

    top = max(rows["fleetsegmentcode"] - 1, 0)
    header = {column: number(top, column) for column in range(1, len(table[top])) if cell(top, column)}
    runs = _runs(header, {column: cell(rows["fleetsegmentcode"], column) for column in header}, path)
    found = {}
    for name, own in zip(fleets, _matched(list(runs), fleets, path), strict=True):
        if absent := [year for year in years if year not in runs[own]]:
            raise InputError(f"{path} has no column for '{own}' in {absent[0]}. Add it.")
        values = [number(rows[f"month{month}"], runs[own][year]) for year in years for month in range(1, 13)]
        found[name] = np.array(values[:1] + values)
    return found


def _runs(years: dict[int, float], codes: dict[int, str], path: Path) -> dict[str, dict[float, int]]:
    """Each fleet's column for each year. Rising years are one fleet, whatever a spreadsheet has made of its code."""
    groups: list[list[int]] = []
    for column, year in years.items():
        groups += [[]] * (not groups or year <= years[groups[-1][-1]])
        groups[-1].append(column)
    runs: dict[str, dict[float, int]] = {}
    strays = []
    for columns in groups:
        name, *others = (code for code, _ in Counter(codes[column] for column in columns).most_common())
        strays += [f"{', '.join(others)} for {name}"] * bool(others)
        for column in columns:
            if runs.setdefault(name, {}).setdefault(years[column], column) != column:
                raise InputError(f"{path} has two columns for '{name}' in {years[column]:g}. Remove one.")
    if strays:
        warn(
            f"{path.name}: some fleet codes stand among another's years, and are taken as slips: {'; '.join(strays)}."
        )
    return runs
