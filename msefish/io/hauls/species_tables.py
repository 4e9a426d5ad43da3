"""The tables that turn survey catches into harvest rates: species, catchability and commercial catches."""

import numpy as np
import pandas as pd

from msefish.core.errors import warn
from msefish.io.hauls.ledger import MAX_LENGTH, MAX_NUMBER, translate
from msefish.io.hauls.species import species_key
from msefish.io.sources import Source
from msefish.io.tables import numbers, read_table, refuse
from msefish.io.years import read_years

_TRAITS = {
    "a": 1e3,
    "b": 5,
    "natural_mortality": 20,
    "max_age": 500,
    "fmsy": 20,
    "f40": 20,
    "catchability": 100,
    "herding": 1,
}
_CHOICES = {"group": ("teleost", "elasmobranch"), "spread": ("wing", "door")}


def read_species(source: Source) -> pd.DataFrame:
    """A row for each species, with any of its name, a, b, natural_mortality, max_age, group, fmsy, f40,
    spread, catchability and herding."""
    table = _read(source, ["species"], ["name", *_CHOICES, *_TRAITS])
    traits = _named(table).assign(name=translate(table, "name", str, object))
    refuse(
        table, "species", traits.duplicated("key").to_numpy(), "is there twice. Give each species one row."
    )
    for column, largest in _TRAITS.items():
        traits[column] = _above_zero(table, column, largest)
    for column, choices in _CHOICES.items():
        words = translate(table, column, str.lower, object)
        refuse(table, column, ~np.isin(words, [*choices, ""]), f"is neither {' nor '.join(choices)}.")
        traits[column] = words
    refuse(
        table,
        "species",
        (traits["a"].isna() != traits["b"].isna()).to_numpy(),
        "needs both a and b, or neither.",
    )
    return traits


def species_rows(codes: list[str]) -> pd.DataFrame:
    """The table of `read_species` for species of which nothing is known."""
    rows = pd.DataFrame({"species": codes, "key": [species_key(code) for code in codes]})
    return rows.assign(name="", **dict.fromkeys(_TRAITS, np.nan), **dict.fromkeys(_CHOICES, ""))


def read_catchability(source: Source) -> pd.DataFrame:
    """species, length, and the catchability and herding that hold from that length (cm) up."""
    table = _read(source, ["species", "length"], ["catchability", "herding"])
    rows = _named(table).assign(
        length=numbers(table, "length", missing=False, minimum=0, maximum=MAX_LENGTH),
        **{column: _above_zero(table, column, _TRAITS[column]) for column in ("catchability", "herding")},
    )
    refuse(table, "length", rows.duplicated(["key", "length"]).to_numpy(), "is there twice for one species.")
    empty = rows[["catchability", "herding"]].isna().all(axis=1).to_numpy()
    refuse(table, "species", empty, "has neither a catchability nor a herding factor.")
    return rows.sort_values("length")


def read_catches(source: Source) -> pd.DataFrame:
    """species, year, landings and discards (t), and the shares by which they are raised."""
    shares = ["observed_share", "fleet_share"]
    table = _read(source, ["species", "year"], ["landings", "discards", *shares])
    rows = _named(table).assign(year=read_years(table, "year"))
    refuse(table, "year", rows.duplicated(["key", "year"]).to_numpy(), "is there twice for one species.")
    if "landings" not in table and "discards" not in table:
        numbers(table, "landings")
    for column in ("landings", "discards"):
        if column not in table:
            warn(f"{table.attrs['source']} has no column '{column}', so they are taken as zero.")
        rows[column] = numbers(table, column, minimum=0, maximum=MAX_NUMBER) if column in table else 0.0
    return rows.assign(**{column: np.nan_to_num(_above_zero(table, column, 1), nan=1) for column in shares})


def read_assessments(source: Source) -> pd.DataFrame:
    """species, year, f and tsb: the mean fishing mortality and total stock biomass (t) of assessed stocks."""
    table = _read(source, ["species", "year", "f"], ["tsb"], {"fbar": "f", "mean_f": "f", "biomass": "tsb"})
    rows = _named(table).assign(year=read_years(table, "year"), f=numbers(table, "f", minimum=0, maximum=20))
    refuse(table, "year", rows.duplicated(["key", "year"]).to_numpy(), "is there twice for one species.")
    return rows.assign(tsb=_above_zero(table, "tsb", MAX_NUMBER))


def _read(
    source: Source, required: list[str], optional: list[str], aliases: dict[str, str] | None = None
) -> pd.DataFrame:
    table = read_table(
        source, required, optional=optional, text=["species", "name", *_CHOICES], aliases=aliases
    )
    if unread := table.attrs.get("unread"):
        warn(f"{table.attrs['source']}: these columns are not used: {', '.join(unread[:20])}.")
    return table


def _named(table: pd.DataFrame) -> pd.DataFrame:
    species = translate(table, "species", str, object)
    refuse(table, "species", species == "", "has no value. Name the species on every row.")
    return pd.DataFrame({"species": species, "key": [species_key(name) for name in species]})


def _above_zero(table: pd.DataFrame, column: str, largest: float) -> np.ndarray:
    if column not in table:
        return np.full(len(table), np.nan)
    values = numbers(table, column, maximum=largest)
    refuse(table, column, values < 1e-12, "must be above 0. Leave the cell empty if it is unknown.")
    return values
