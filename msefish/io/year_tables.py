"""Tables with a row for each year: of indicators, or of ages as ICES TAF writes them."""

import re

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.cells import to_number
from msefish.io.columns import (
    AGE,
    PLUS_GROUP,
    age_labels,
    error_columns,
    left_out,
    row_number_columns,
    total_columns,
    without_footer,
)
from msefish.io.layout import Rows
from msefish.io.sources import Source
from msefish.io.tables import numbers, read_table, refuse
from msefish.io.text import MAX_TEXT_BYTES
from msefish.io.years import MAX_YEAR, MAX_YEARS, read_years  # noqa: F401

MAX_AGE = 300
YEAR_HEADERS = {"year", "years", "yr", "year/age", "year\\age"}
YEAR_HEADERS |= {"anno", "año", "ano", "année", "annee", "jahr", "jaar", "år", "aar", "ár", "rok", "vuosi"}

_YEAR = re.compile(r"x?([12]\d{3})(?:[.,]0+)?\W{0,3}", re.ASCII | re.IGNORECASE)
# A year with a footnote mark or a slip still starts a row of data, and must not pass for a header.
_STARTS_ROW = re.compile(r"[12]\d\d[^\s.,]\S{0,6}( ?\(\w{1,12}\)| \S)?", re.ASCII)


def read_year_table(source: Source, *, name: str | None = None) -> pd.DataFrame:
    """A year-by-anything table or its transpose, as floats by year in rising order, with NaN where missing.

    Years that the file skips are not filled in. Columns are named as by `read_table`.
    """
    return by_year(read_with_years(source, name))


def read_age_table(source: Source, *, name: str | None = None) -> pd.DataFrame:
    """A year-by-age table, or its transpose, indexed by year and with consecutive ages as columns.

    `attrs["plus_group"]` says whether the last age was marked as one, as in `6+`.
    """
    return by_age(read_year_table(source, name=name))


def read_with_years(source: Source, name: str | None = None) -> pd.DataFrame:
    """The table as `read_table` gives it, with its header found by the years in or below it."""
    return read_table(source, ["year"], name=name, finder=_year_header, limit=MAX_TEXT_BYTES)


def by_year(table: pd.DataFrame) -> pd.DataFrame:
    """A table from `read_table` in the form that `read_year_table` returns."""
    if _has_years_across(table):
        return _transposed(table)
    where = table.attrs["source"]
    year = next((column for column in table if column in YEAR_HEADERS), table.columns[0])
    table = without_footer(table, year)
    years = read_years(table, year)
    refuse(table, year, pd.Index(years).duplicated(), "is there twice. Give each year one row.")
    numbering = row_number_columns(table, year)
    columns = [column for column in table if column != year and column not in numbering]
    if words := [column for column in columns if _holds_only_words(table[column]) and not is_age(column)]:
        warn(f"{where}: columns with no numbers are left out: {', '.join(words)}.")
        columns = [column for column in columns if column not in words]
    if not columns:
        raise InputError(f"{where} has years, but no column of numbers beside them.")
    if (unnamed := [column for column in columns if not table.attrs["headers"][column]]) != columns:
        left_out(table, unnamed, "has no header (check that the headers stand above their columns)")
        columns = [column for column in columns if column not in unnamed]
    wide = pd.DataFrame({column: numbers(table, column) for column in columns}, pd.Index(years, name="year"))
    wide.attrs = dict(table.attrs)
    return wide.sort_index()


def by_age(table: pd.DataFrame) -> pd.DataFrame:
    """A table from `by_year` in the form that `read_age_table` returns, without its totals and errors."""
    labels = age_labels(list(table))
    others = [column for column in table if column not in labels]
    if labels and others:
        aside = total_columns(table, others, labels)
        aside += error_columns(table, [column for column in table if column not in aside])
        table = table.drop(columns=aside)
    ages, plus_group = parse_ages([labels.get(column, column) for column in table], table.attrs["source"])
    return with_ages(table, ages, plus_group)


def with_ages(table: pd.DataFrame, ages: list[int], plus_group: bool) -> pd.DataFrame:
    """A table by year with these ages as its columns, in rising order."""
    wide = table.set_axis(pd.Index(ages, name="age"), axis=1).sort_index(axis=1)
    wide.attrs = {"source": table.attrs.get("source"), "plus_group": plus_group}
    return wide


def is_age(label: str) -> bool:
    """Whether a column's name stands for an age."""
    return bool(AGE.fullmatch(label))


def parse_ages(labels: list[str], where: str) -> tuple[list[int], bool]:
    """The ages meant by labels such as `3`, `age_3` and `6+`, and whether the last is a plus group."""
    ages: list[int] = []
    marked = []
    for label in labels:
        if label in PLUS_GROUP and ages:
            label = f"{ages[-1] + 1}+"
        match = AGE.fullmatch(label)
        if not match or int(match[1]) > MAX_AGE:
            raise InputError(f"{where}: '{label[:40]}' is not an age. Write the header as Year,1,2,3,4+.")
        ages.append(int(match[1]))
        marked.append(bool(match[2]))
    if sorted(ages) != list(range(min(ages), min(ages) + len(ages))):
        raise InputError(f"{where}: the ages are {', '.join(labels)}. Give each once, and skip none.")
    if any(plus and age != max(ages) for age, plus in zip(ages, marked, strict=True)):
        raise InputError(
            f"{where}: the ages are {', '.join(labels)}, but only the oldest can be a plus group."
        )
    return ages, any(marked)


def _year_header(rows: Rows) -> int | None:
    """A row that names the years, or else the labels above the first row that starts with a year."""
    named = above = None
    for position, row in enumerate(rows):
        first, *rest = cells = [cell.lower() for cell in row]
        if len(list(filter(None, cells))) < (2 if first else 1):
            if above is not None and _YEAR.fullmatch(first) and position == len(rows) - 1:
                return above if named is None else named  # a table with years and no values
            continue
        # A title may have the word "year" in it too, so the last such row above the figures counts.
        if not YEAR_HEADERS.isdisjoint(cells):
            named = position
        elif to_number(first or "x", True) is None and named is None and _are_years(rest, first):
            return position
        elif named is not None and first.isdecimal():
            return named
        elif _STARTS_ROW.fullmatch(first) and any(
            cell and to_number(cell, True) is not None for cell in rest
        ):
            return above if named is None else named
        if above is None or not all(to_number(cell, True) is not None for cell in cells) or not first:
            above = position
    return named


def _are_years(cells: list[str], corner: str) -> bool:
    """Whether a header runs through the years, perhaps to end in a total."""
    cells = list(filter(None, cells))
    years = [int(match[1]) for cell in cells if (match := _YEAR.fullmatch(cell))]
    if len(years) == len(cells) and (not corner or corner.startswith("age")):
        return True
    steps = np.abs(np.diff(years))
    return len(years) > 2 and len(years) >= len(cells) - 1 and bool(np.median(steps) == 1)


def _holds_only_words(cells: pd.Series) -> bool:
    """Numbers that failed to parse, such as 1,234 or 12%, must be reported and not dropped."""
    filled = cells.dropna()
    return (
        cells.dtype.kind not in "iuf"
        and len(filled) > 0
        and not any(re.match(r"[-+<>~.\s]*\d[\d.,\s%]*$", str(cell)[:100]) for cell in filled)
    )


def _has_years_across(table: pd.DataFrame) -> bool:
    first, *rest = table.columns
    return bool(rest) and _are_years(rest, "" if first == "column_1" else first)


def _transposed(table: pd.DataFrame) -> pd.DataFrame:
    first, *columns = table.columns
    dated = {column: int(match[1]) for column in columns if (match := _YEAR.fullmatch(column))}
    left_out(table, [column for column in columns if column not in dated], "is not headed by a year")
    years = pd.Index(dated.values(), name="year")
    if years.has_duplicates:
        raise InputError(
            f"{table.attrs['source']}: a year is in the header twice. Give each year one column."
        )
    table = table[table[list(dated)].notna().any(axis=1) | table[first].astype(str).str.match(r"\d")]
    headers = [str(cell).removesuffix(".0") for cell in table[first]]
    labels = pd.Index(["_".join(header.lower().split()) for header in headers])
    refuse(table, first, labels.duplicated() | table[first].isna().to_numpy(), "needs a name of its own.")
    if table.empty:
        raise InputError(f"{table.attrs['source']} has years, but no numbers below them.")
    wide = pd.DataFrame(np.array([numbers(table, column) for column in dated]), years, labels).sort_index()
    wide.attrs = table.attrs | {"headers": dict(zip(labels, headers, strict=True))}
    return wide
