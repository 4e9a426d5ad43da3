"""A table of stocks known only by their life history, with a row for each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.biology.life_history import LifeHistory
from msefish.core.errors import InputError, suggest, warn
from msefish.io.sources import Source
from msefish.io.tables import numbers, read_table

REQUIRED = ("linf", "k")
_NAMES = ("stock", "common_name", "scientific_name", "area")
_FIELDS = (
    *("t0", "a", "b", "l50", "a50", "maturity_years", "oldest_age", "natural_mortality", "selected_age"),
    *("steepness", "unfished_ssb", "sigma"),
)
_PAIRS = {"fbar_ages": ("fbar_min", "fbar_max"), "selectivity_widths": ("width_below", "width_above")}
ALIASES = {"m": "natural_mortality", "h": "steepness", "name": "common_name", "species": "scientific_name"}
# W/L³ in g/cm³ spans eels to pufferfish well within this. A mix of cm and mm moves it a thousandfold.
_PLAUSIBLE_CONDITION = (1e-4, 0.2)


@dataclass(frozen=True)
class Row:
    """One stock of the table. `capture_length` is Lc in cm, if the table gives it."""

    title: str
    life_history: LifeHistory
    capture_length: float | None


def read_row(source: Source, species: str | None) -> Row:
    """The stock whose code, common name or scientific name is `species`, or else the only one."""
    optional = [*_NAMES, *_FIELDS, *(column for pair in _PAIRS.values() for column in pair), "lc"]
    table = read_table(source, REQUIRED, optional=optional, text=_NAMES, aliases=ALIASES)
    name = table.attrs["source"]
    if unread := table.attrs["unread"]:
        warn(f"{name}: these columns are not used: {', '.join(unread)}. It may have: {', '.join(optional)}.")
    table = _chosen(table, species)
    where = f"{name}, line {table.index[0]}"
    cells = {column: float(numbers(table, column)[0]) for column in table if column not in _NAMES}
    given: dict[str, object] = {column: value for column, value in cells.items() if not np.isnan(value)}
    for field, pair in _PAIRS.items():
        if len(both := [given.pop(column) for column in pair if column in given]) == 1:
            raise InputError(f"{where}: give both {pair[0]} and {pair[1]}, or neither.")
        if both:
            given[field] = both
    capture_length = cells["lc"] if given.pop("lc", None) is not None else None
    try:
        stock = LifeHistory(**given)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{where}: {str(error).removeprefix('LifeHistory: ')}") from None
    if capture_length is not None and not 0 < capture_length < (longest := stock.at_age()["length"][-1]):
        raise InputError(f"{where}: lc must lie between 0 and the oldest fish's length, {longest:.3g} cm.")
    if not _PLAUSIBLE_CONDITION[0] < stock.a * stock.linf ** (stock.b - 3) < _PLAUSIBLE_CONDITION[1]:
        warn(
            f"{where}: a fish of {stock.linf:g} cm would weigh {stock.a * stock.linf**stock.b:.3g} g. Lengths must be "
            "in cm and weights in grams, or natural mortality will be wrong too."
        )
    labels = {column: str(table[column].dropna().squeeze()) for column in _NAMES if _has(table, column)}
    first = (
        labels.get("common_name")
        or labels.get("scientific_name")
        or labels.get("stock", "Data-limited stock")
    )
    return Row(f"{first}, {labels['area']}" if "area" in labels else first, stock, capture_length)


def _has(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())


def _chosen(table: pd.DataFrame, species: str | None) -> pd.DataFrame:
    name, columns = table.attrs["source"], [column for column in _NAMES[:3] if _has(table, column)]
    if species is None and len(table) == 1:
        return table
    if not columns:
        raise InputError(f"{name} has no column 'stock' by which to choose among its rows. Add one.")
    labels = table[columns[0]].fillna("")
    if species is None:
        raise InputError(f"{name} holds {len(table)} stocks. Choose one with --species: {', '.join(labels)}.")
    for column in columns:
        found = (table[column].fillna("").str.casefold() == species.strip().casefold()).to_numpy()
        if found.sum() == 1:
            return table[found]
        if found.any():
            rows = ", ".join(f"{label} (line {line})" for line, label in labels[found].items())
            raise InputError(
                f"{name}: '{species}' fits several stocks: {rows}. Choose one by a name of its own."
            )
    raise InputError(f"{name} has no stock '{species}'. {suggest(species, labels)}")
