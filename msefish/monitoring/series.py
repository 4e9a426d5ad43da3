"""Indicator series from a year-by-indicator table, or from the long table of `msefish indicators`."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, suggest, warn
from msefish.io.columns import error_columns
from msefish.io.sources import Source, as_sources, source_name
from msefish.io.tables import numbers, read_tables, refuse
from msefish.io.year_tables import read_year_table
from msefish.io.years import read_years
from msefish.monitoring.causes import check_role
from msefish.monitoring.samples import short_list

MAX_INDICATORS = 5_000
MAX_SPAN = 300
_LARGEST = 1e100
_LONG = ("year", "indicator", "value")
_LOGARITHM = re.compile(r"(log|ln)(10)?[\s_.(-]", re.IGNORECASE)
_MISSING_CODES = (-1, -9, -99, -999, -9999)
_ROLE_NAMES = {
    "z": ("z", "totalmortality"),
    "abundance": (
        "logabundance",
        "lnntot",
        "lnn",
        "lnsurveyindex",
        "abundance",
        "surveyindex",
        "numbersperhour",
        "numbersperkm2",
    ),
    "mean_length": ("meanlength", "lbar"),
    "l25": ("length25", "l25"),
    "l75": ("length75", "l75"),
    "recruitment": ("logrecruits", "lnrec", "recruitment", "recruits", "recruitindex"),
}

Data: TypeAlias = Source


@dataclass(frozen=True)
class IndicatorSeries:
    """One indicator of one group, over the years that have a value."""

    indicator: str
    group: str
    years: np.ndarray
    values: np.ndarray
    standard_error: np.ndarray
    logged: bool = False

    @property
    def name(self) -> str:
        """The indicator, with its group unless that is the whole stock."""
        return self.indicator if self.group == "all" else f"{self.indicator} ({self.group})"

    @property
    def by_year(self) -> pd.Series:
        """The values, indexed by year."""
        return pd.Series(self.values, self.years)

    @property
    def is_logarithm(self) -> bool:
        """Whether it was logged here, or is named as a logarithm."""
        return self.logged or bool(_LOGARITHM.match(self.indicator))


def read_series(data: Data, missing: float | None = None) -> list[IndicatorSeries]:
    """Every series of a file or a DataFrame, in either layout. Values equal to `missing` are gaps."""
    table = _read(data)
    where = table.attrs["source"]
    found = _from_long(table) if set(_LONG) <= set(table) else _from_wide(table)
    series = []
    for one in found:
        kept = ~np.isnan(one.values) & (one.values != missing)
        series.append(
            replace(
                one, years=one.years[kept], values=one.values[kept], standard_error=one.standard_error[kept]
            )
        )
        _check_values(series[-1], where)
    years = np.concatenate([one.years for one in series])
    if not years.size:
        raise InputError(f"{where} has no values.")
    if np.ptp(years) >= MAX_SPAN:
        raise InputError(
            f"{where} runs from {years.min()} to {years.max()}. Check the years: the limit is {MAX_SPAN}."
        )
    return series


def named(
    series: list[IndicatorSeries], names: Iterable[str], every_group: bool = False
) -> list[IndicatorSeries]:
    """The series with these names, where "all" stands for all.

    An indicator's name stands for all its groups if `every_group`, or if the whole stock has no such series.
    """
    chosen: set[str] = set()
    for name in [names] if isinstance(names, str) else names:
        exact = {one.name for one in series if _key(name) == _key(one.name)}
        groups = {one.name for one in series if _key(name) in (_key(one.indicator), "all")}
        if not exact | groups:
            raise InputError(
                f"There is no indicator '{name}'. {suggest(name, {one.indicator for one in series})}"
            )
        chosen |= exact | groups if every_group or not exact else exact
    return [one for one in series if one.name in chosen]


def set_aside(
    series: list[IndicatorSeries], wanted: Data | Collection[Data], missing: float | None
) -> tuple[list[IndicatorSeries], list[IndicatorSeries]]:
    """The stock's series, and those `wanted`: each is the name of one of `series`, or a table of its own."""
    aside = []
    for one in as_sources(wanted):
        own = [each for each in series if isinstance(one, str) and _key(one) == _key(each.name)]
        if isinstance(one, str) and not own and not re.search(r"[./\\]", one):
            raise InputError(
                f"'{one}' is neither a series nor a file. {suggest(one, [s.name for s in series])}"
            )
        aside += own or read_series(one, missing)
        series = [each for each in series if not own or each.name != own[0].name]
    if not series:
        raise InputError("No indicator of the stock is left once pressure and conditions are set aside.")
    return series, aside


def with_logs(
    series: list[IndicatorSeries], names: Collection[str], offset: float = 0.0
) -> list[IndicatorSeries]:
    """ln(value + offset) of the named series, with their standard errors by the delta method."""
    if not 0 <= offset < np.inf:
        raise InputError(f"log_offset must be 0 or more, not {offset}.")
    logged, already, not_positive = {}, [], []
    for one in named(series, names, every_group=True):
        values = one.values + offset
        if one.is_logarithm:
            already.append(one.name)
        elif (values <= 0).any():
            not_positive.append(f"{one.name} in {one.years[np.argmax(values <= 0)]}")
        else:
            error = one.standard_error / values
            logged[one.name] = replace(one, values=np.log(values), standard_error=error, logged=True)
    if already:
        warn(f"Named as logarithms already, so not logged again: {short_list(already)}.")
    if not_positive:
        warn(
            f"A series with a value of 0 or less is not logged: {short_list(not_positive)}. See --log-offset."
        )
    return [logged.get(one.name, one) for one in series]


def assign_roles(series: list[IndicatorSeries], given: Mapping[str, str]) -> dict[str, str]:
    """Which series stands for each column of the cause-effects table: as given, or else by its name."""
    by_key = {_key(one.name): one.name for one in series}
    roles = {role: next((by_key[k] for k in keys if k in by_key), None) for role, keys in _ROLE_NAMES.items()}
    for role, name in given.items():
        check_role(role)
        if _key(name) not in by_key:
            raise InputError(
                f"There is no indicator '{name}' for the role {role}. {suggest(name, by_key.values())}"
            )
        roles[role] = name if any(name == one.name for one in series) else by_key[_key(name)]
    return {role: name for role, name in roles.items() if name is not None}


def _key(name: str) -> str:
    return re.sub(r"[\s_.%-]+", "", name).lower()


def _read(data: Data) -> pd.DataFrame:
    aliases = {"se": "standard_error", "standard_error": "standard_error"}
    tables = list(read_tables(data, _LONG, text=["indicator", "group"], aliases=aliases))
    if len(tables) > 1:
        raise InputError(
            f"{source_name(data)} holds {len(tables)} tables of indicators. Diagnose one at a time."
        )
    return tables[0] if tables else read_year_table(data)


def _from_wide(table: pd.DataFrame) -> list[IndicatorSeries]:
    """A column NAME_se or NAME_standard_error holds the standard errors of the column NAME."""
    _check_count(table.shape[1], table.attrs["source"])
    errors = {
        match[1]: column
        for column in table
        if (match := re.fullmatch(r"(.+)[_.](?:se|standard_error)", column)) and match[1] in table
    }
    columns = [column for column in table if column not in errors.values()]
    unused = error_columns(table, columns, of_any_name=False)
    years, none = table.index.to_numpy(), np.full(len(table), np.nan)
    return [
        IndicatorSeries(
            table.attrs["headers"].get(column) or column,
            "all",
            years,
            table[column].to_numpy(),
            table[errors[column]].to_numpy() if column in errors else none,
        )
        for column in columns
        if column not in unused
    ]


def _from_long(table: pd.DataFrame) -> list[IndicatorSeries]:
    refuse(table, "indicator", table["indicator"].isna().to_numpy(), "has no name. Fill it in.")
    rows = pd.DataFrame(
        {
            "indicator": table["indicator"].astype(str),
            "group": table["group"].fillna("all").astype(str).replace(["All", "ALL"], "all")
            if "group" in table
            else "all",
            "year": read_years(table, "year"),
            "value": numbers(table, "value"),
            "error": numbers(table, "standard_error", minimum=0) if "standard_error" in table else np.nan,
        }
    )
    repeated = rows.duplicated(["indicator", "group", "year"]).to_numpy()
    refuse(table, "year", repeated, "is there twice for this indicator and group. Keep one survey to a file.")
    groups = rows.groupby(["indicator", "group"], sort=False)
    _check_count(groups.ngroups, table.attrs["source"])
    return [
        IndicatorSeries(
            indicator, group, *(one.sort_values("year")[x].to_numpy() for x in ("year", "value", "error"))
        )
        for (indicator, group), one in groups
    ]


def _check_count(count: int, where: str) -> None:
    if count > MAX_INDICATORS:
        raise InputError(f"{where} has {count:,} series. The limit is {MAX_INDICATORS:,}: split the file.")


def _check_values(series: IndicatorSeries, where: str) -> None:
    sizes = np.abs(series.values)
    if (extreme := (sizes > _LARGEST) | ((sizes > 0) & (sizes < 1 / _LARGEST))).any():
        year, value = series.years[extreme][0], series.values[extreme][0]
        raise InputError(
            f"{where}: {series.name} is {value:g} in {year}, which cannot be a measurement. Check it."
        )
    if (wrong := (series.standard_error < 0) | (series.standard_error > _LARGEST)).any():
        raise InputError(
            f"{where}: the standard error of {series.name} in {series.years[wrong][0]} is negative "
            "or far too large."
        )
    negative = np.unique(series.values[series.values < 0])
    if negative.size == 1 and negative[0] in _MISSING_CODES:
        code = int(negative[0])
        warn(f"{where}: {code} is taken as a measured value. If it marks a gap, give --missing={code}.")
