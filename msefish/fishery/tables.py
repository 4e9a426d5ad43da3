"""The tables of an ALADYM stock: changes to its fishing, M and F by age, and observed Z and landings."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, at_field, warn
from msefish.core.fields import Array
from msefish.core.paths import beside_scenario
from msefish.core.text import listed
from msefish.fishery.by_sex import SEXES
from msefish.io.bemtool_tables import MONTH_NUMBERS
from msefish.io.lowestoft import lowestoft_kind
from msefish.io.r.files import is_r_file
from msefish.io.sources import Source
from msefish.io.stock_files import read_stock
from msefish.io.stock_flr import is_flr_table
from msefish.io.stock_synthesis_report import is_report
from msefish.io.stock_tables import read_by_age
from msefish.io.tables import numbers, read_table, refuse

Values = TypeVar("Values")

_HIGHEST_F = 50
_RATES = ("total_mortality", "fishing_mortality")
_COLUMNS = (
    *(f"{sex}{rate}" for rate in _RATES for sex in ("", "female_", "male_")),
    *("l50", "range", "d50", "mesh", "activity"),
)
_ALIASES = {
    spelling: f"{sex}_{rate}".lstrip("_")
    for short, rate in (("qz", "total_mortality"), ("fmax", "fishing_mortality"))
    for sex in ("", *SEXES)
    for spelling in (f"{sex} {short}", f"{short} {sex}", f"{rate} {sex}")
}
_Z_ALIASES = {spelling: sex for sex in SEXES for spelling in (f"{sex} z", f"z {sex}", f"{sex}s")} | {
    "observed_z": "z"
}


def read_named(reader: Callable[[Path], Values], name: str, field: str | None = None) -> Values:
    """Read a table that a field of a scenario names."""
    try:
        return reader(beside_scenario(name))
    except InputError as error:
        raise InputError(at_field(field or "", f"cannot be used. {error}")) from None


def read_changes(path: Path) -> dict[str, dict[str, Any]]:
    """Each setting's values by date, from a table with a row for each year or month. A blank is no change."""
    table = read_table(path, ["year"], optional=["month", *_COLUMNS], text=["month"], aliases=_ALIASES)
    values = _filled_columns(table, _COLUMNS)
    dates = _dates(table)
    for rate in _RATES:
        _together(table, values, f"female_{rate}", f"male_{rate}", "Give both sexes.")
        if rate in values and f"female_{rate}" in values:
            both = ~np.isnan(values[rate] + values[f"female_{rate}"])
            refuse(table, rate, both, "stands beside values by sex. Give one or the other.")
    _together(table, values, "l50", "range", "Give both, or change L50 alone in a column 'mesh'.")
    _together(table, values, "d50", "l50", "Give the whole gear.", mutual=False)
    changes: dict[str, dict[str, Any]] = {}
    for row, date in enumerate(dates):
        given = {name: float(column[row]) for name, column in values.items() if not np.isnan(column[row])}
        for rate in _RATES:
            if f"female_{rate}" in given:
                given[rate] = {sex: given.pop(f"{sex}_{rate}") for sex in SEXES}  # type: ignore[assignment]
        if gear := {name: given.pop(name) for name in ("l50", "range", "d50") if name in given}:
            given["selectivity"] = gear  # type: ignore[assignment]
        for name, value in given.items():
            changes.setdefault(name, {})[date] = value
    return changes


def read_mortality(path: Path) -> list[float]:
    """M for each year of age from 0, or for each month of age from 0 or from the age at recruitment."""
    aliases = {"m": "natural_mortality", "age_months": "age_month"}
    table = read_table(path, ["natural_mortality"], optional=["age", "age_month"], aliases=aliases)
    age = "age_month" if "age_month" in table else "age"
    ages = numbers(table, age, missing=False, whole=True)
    first = ages[0] if age == "age_month" and 0 < ages[0] <= 60 else 0
    refuse(
        table, age, ages != first + np.arange(len(ages)), "is out of turn. Give every age in order, from 0."
    )
    values = numbers(table, "natural_mortality", missing=False)
    refuse(table, "natural_mortality", values <= 0, "must be above zero.")
    # Ages before recruitment are not modelled, but keep the later ones in their places.
    return [*values[:1].tolist() * int(first), *values.tolist()]


def read_f_at_age(path: Path) -> dict[int, list[float]]:
    """F by year, for each age from 0, from an assessment's results or a table. Younger ages are not fished."""
    last = None
    if (
        path.is_dir()
        or is_r_file(path)
        or is_report(path)
        or lowestoft_kind(path) == "index"
        or is_flr_table(path)
    ):
        stock = read_stock(path, surveys=False)
        f, last = stock.tables.get("fishing_mortality", pd.DataFrame()), stock.last_catch_year
    else:
        f = read_by_age(path)
    if (known := f.dropna().loc[:last]).empty:
        raise InputError(f"{path} has no year with an F at every age. Name the assessment's results.")
    if gaps := sorted(set(range(known.index[0], known.index[-1])) - set(known.index)):
        raise InputError(f"{path} lacks F for some ages in {gaps[0]}. Fill them in.")
    if known.max(axis=None) > _HIGHEST_F:
        raise InputError(
            f"{path} holds {known.max(axis=None):g}, which is too high for an F. Name the table of F."
        )
    if unused := sorted(set(f.dropna(how="all").index) - set(known.index)):
        warn(
            f"{path}: the F of {listed(map(str, unused))} is left out, since it lacks some ages or rests on no catch."
        )
    return {
        year: [0.0] * known.columns[0] + row
        for year, row in zip(known.index, known.to_numpy().tolist(), strict=True)
    }


def read_observed(source: Source) -> dict[str, Any]:
    """The fields of `[calibration]` from a table of Z, of landings in tonnes, or of both."""
    aliases = _Z_ALIASES | {"landings_t": "landings", "fleet_segment": "fleet"}
    optional = ["z", "sex", *SEXES, "landings", "fleet"]
    table = read_table(source, ["year"], optional=optional, text=["sex", "fleet"], aliases=aliases)
    years = numbers(table, "year", missing=False, whole=True, minimum=0, maximum=9999).astype(int)
    values = _filled_columns(table, ("z", *SEXES, "landings"), minimum=None)
    observed: dict[str, Any] = {} if values.pop("landings", None) is None else _landings(table, years)
    return observed | (_observed_z(table, years, values) if values else {})


def _landings(table: pd.DataFrame, years: Array) -> dict[str, Any]:
    landings = numbers(table, "landings", minimum=0)
    given = ~np.isnan(landings)
    by_fleet: dict[str, dict[int, float]] = {}
    fleets = table["fleet"].fillna("").to_numpy() if "fleet" in table else np.full(len(table), "")
    if "fleet" in table:
        refuse(table, "landings", given & (fleets == ""), "has no fleet beside it. Name one.")
    twice = pd.DataFrame({"year": years, "fleet": fleets, "given": given}).duplicated().to_numpy()
    refuse(table, "year", twice & given, "has landings twice. Give each year and fleet one row.")
    for year, fleet, value in zip(
        years[given].tolist(), fleets[given], landings[given].tolist(), strict=True
    ):
        by_fleet.setdefault(str(fleet), {})[year] = value
    return {"fleet_landings": by_fleet} if "fleet" in table else {"landings": by_fleet.get("", {})}


def _observed_z(table: pd.DataFrame, years: Array, values: dict[str, Array]) -> dict[str, dict[int, float]]:
    """Z by year for "female" and "male", or for both together as "z". A sex may also be a column of its own."""
    groups = np.zeros(len(table), dtype=int)
    if "sex" in table:
        spellings = {"f": 1, "female": 1, "females": 1, "m": 2, "male": 2, "males": 2, "both": 0}
        groups = table["sex"].str.lower().map(spellings).fillna(-1).to_numpy(dtype=int)
        refuse(table, "sex", groups < 0, "is not a sex. Write female, male or both.")
        z = numbers(table, "z")
        values = {name: np.where(groups == group, z, np.nan) for group, name in enumerate(("z", *SEXES))}
    has_z = ~np.isnan(list(values.values())).all(axis=0)
    twice = pd.Index(6 * years + 2 * groups + has_z).duplicated() & has_z
    refuse(table, "year", twice, "is there twice. Give each year one row.")
    observed = {
        name: {int(year): float(z) for year, z in zip(years, column, strict=True) if not np.isnan(z)}
        for name, column in values.items()
    }
    return {name: series for name, series in observed.items() if series}


def _filled_columns(
    table: pd.DataFrame, names: Collection[str], minimum: float | None = 0
) -> dict[str, Array]:
    source = table.attrs["source"]
    values = {name: numbers(table, name, minimum=minimum) for name in names if name in table}
    if all(np.isnan(column).all() for column in values.values()):
        raise InputError(f"{source} has years, but no values under any of: {', '.join(names)}.")
    if table.attrs["unread"]:
        warn(f"{source}: not used: {', '.join(table.attrs['unread'])}. The columns are {', '.join(names)}.")
    return values


def _dates(table: pd.DataFrame) -> list[str]:
    years = numbers(table, "year", missing=False, whole=True, minimum=0, maximum=9999).astype(int)
    months = np.ones(len(table), dtype=int)
    if "month" in table:
        months = (
            table["month"]
            .fillna("1")
            .astype(str)
            .str.lower()
            .map(MONTH_NUMBERS)
            .fillna(0)
            .to_numpy(dtype=int)
        )
        refuse(table, "month", months == 0, "is not a month. Write 1 to 12, or Jan to Dec.")
    refuse(
        table, "year", pd.Index(12 * years + months).duplicated(), "repeats an earlier row's year and month."
    )
    return [
        f"{year}-{month:02}" if month > 1 else str(year) for year, month in zip(years, months, strict=True)
    ]


def _together(
    table: pd.DataFrame, values: Mapping[str, Array], one: str, other: str, fix: str, mutual: bool = True
) -> None:
    if one in values:
        alone = ~np.isnan(values[one]) & np.isnan(values.get(other, np.nan))
        refuse(table, one, alone, f"has no '{other}' beside it. {fix}")
    if mutual:
        _together(table, values, other, one, fix, mutual=False)
