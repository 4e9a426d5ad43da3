"""Survey indices with one value to a row, beside its year and its age, its survey or both."""

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.columns import error_columns, row_number_columns, without_footer
from msefish.io.survey_index import SurveyIndex
from msefish.io.tables import numbers, refuse
from msefish.io.year_tables import YEAR_HEADERS, parse_ages, with_ages
from msefish.io.years import read_years

_AGES = ["age", "ages", "age_group", "ageclass", "age_class", "edad", "âge", "età", "alter", "alder"]
_AGES += ["eta", "idade", "leeftijd", "ålder", "wiek"]
_SURVEYS = ("survey", "fleet", "name", "cname", "qname", "survey_name", "index_name", "series", "index")
_VALUES = ["obs", "index", "data", "value", "observed", "cpue", "abundance", "estimate", "indice", "índice"]
_VALUES += ["numbers", "number", "n"]
_NO_AGE = ("", "nan", "all", "-1", "-1.0")


def is_long(table: pd.DataFrame) -> bool:
    """Whether a table repeats its years, and has a column of ages or of surveys to tell the rows apart."""
    year = next((column for column in table if column in YEAR_HEADERS), None)
    return bool(year and table[year].dropna().duplicated().any() and any(_keys(table)))


def long_indices(table: pd.DataFrame, name: str) -> list[SurveyIndex]:
    """Each survey of such a table. `name` is that of a table with only one."""
    year = next(column for column in table if column in YEAR_HEADERS)
    table = without_footer(table, year)
    if "slot" in table:  # FLR's as.data.frame lists every slot
        table = table[table["slot"] == "index"]
        if table.empty:
            raise InputError(f"{table.attrs['source']} has no rows of the slot 'index', so holds no survey.")
    age, survey = _keys(table)
    rows = pd.DataFrame(
        {
            "survey": _labels(table, survey) if survey else name,
            "age": _labels(table, age).str.lower().replace(list(_NO_AGE), "") if age else "",
            "year": read_years(table, year),
            "value": numbers(table, _value_column(table, year, [age, survey])),
        },
        table.index,
    )
    refuse(table, survey or year, (rows["survey"] == "").to_numpy(), "has no value. Name the survey.")
    problem = (
        "is there twice for one survey and age. Give each one row, or name the surveys in a column 'survey'."
    )
    refuse(table, year, rows.duplicated(["survey", "age", "year"]).to_numpy(), problem)
    found = []
    for label, own in rows.groupby("survey", sort=False):
        wide = own.pivot(index="year", columns="age", values="value")
        timing = _timing(table.loc[own.index])
        if list(wide) == [""]:
            found.append(SurveyIndex.from_table(str(label), wide, timing, by_age=False))
        else:
            where = f"{table.attrs['source']}, '{label}'"
            found.append(
                SurveyIndex.from_table(str(label), with_ages(wide, *parse_ages(list(wide), where)), timing)
            )
    return found


def _keys(table: pd.DataFrame) -> tuple[str | None, str | None]:
    """The columns of ages and of surveys' names. A column `index` of numbers is the index itself."""
    surveys = [one for one in _SURVEYS if one in table and (one != "index" or _holds_names(table[one]))]
    return next((column for column in _AGES if column in table), None), next(iter(surveys), None)


def _holds_names(cells: pd.Series) -> bool:
    return cells.dtype.kind not in "iuf" and not cells.astype(str).str.match(r"[-\d.]").any()


def _labels(table: pd.DataFrame, column: str) -> pd.Series:
    return table[column].map(lambda cell: "" if pd.isna(cell) else str(cell).removesuffix(".0")).astype(str)


def _value_column(table: pd.DataFrame, year: str, keys: list[str | None]) -> str:
    taken = {year, *keys, *row_number_columns(table, year), "startf", "endf"}
    rest = [column for column in table if column not in taken and table[column].nunique() > 1]
    errors = error_columns(table, rest)
    rest = [column for column in rest if column not in errors]
    named = [column for column in _VALUES if column in table and column not in taken]
    where, headers = table.attrs["source"], table.attrs["headers"]
    if not named and len(rest) != 1:
        raise InputError(
            f"{where} has a row for each year and age or survey, but the column of values is not clear among: "
            f"{', '.join(headers[column] for column in rest) or 'none'}. Head it 'index'."
        )
    value = [*named, *rest][0]
    if unused := [headers[column] for column in rest if column != value]:
        warn(f"{where}: '{headers[value]}' is read as the index. Not used: {', '.join(unused[:20])}.")
    return value


def _timing(table: pd.DataFrame) -> tuple[float, float] | None:
    ends = [column for column in ("startf", "endf", "timing") if column in table]
    shares = np.ravel([numbers(table, column, minimum=0, maximum=1) for column in ends])
    return (float(np.nanmin(shares)), float(np.nanmax(shares))) if np.isfinite(shares).any() else None
