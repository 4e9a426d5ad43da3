"""Life history that changes from period to period, as growth and maturity do under fishing (Winker 2005)."""

import inspect
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from msefish.core.errors import InputError, warn
from msefish.indicators.life_history import LifeHistory, complete_life_history
from msefish.io.sources import Source
from msefish.io.tables import numbers, read_table, refuse
from msefish.io.years import read_years

TRAITS = tuple(inspect.signature(complete_life_history).parameters)
DERIVES = {"maximum_length": "linf", "growth_index": "k", "temperature": "natural_mortality"}
_ALIASES = {"first_year": "year", "from": "year", "lmax": "maximum_length", "m": "natural_mortality"}
_ALIASES |= {"lm": "length_at_maturity", "l50": "length_at_maturity", "tm": "age_at_maturity"}
_OF_GROWTH = ("k", "growth_index", "age_at_maturity")


def read_periods(source: Source) -> dict[int, dict[str, float]]:
    """What is known of each period, by its first year, from a table with `year` and any of `TRAITS`."""
    table = read_table(source, ["year"], optional=TRAITS, aliases=_ALIASES)
    if unread := table.attrs["unread"]:
        warn(f"{table.attrs['source']}: these columns are not used: {', '.join(unread[:20])}.")
    years = read_years(table, "year")
    refuse(table, "year", table.assign(year=years).duplicated("year").to_numpy(), "is there twice.")
    columns = {name: numbers(table, name) for name in TRAITS if name in table}
    return {
        int(year): {name: float(values[row]) for name, values in columns.items() if not np.isnan(values[row])}
        for row, year in enumerate(years)
    }


def life_histories(known: Mapping[str, Mapping[str, float]]) -> dict[str, LifeHistory]:
    """Complete each period's life history, by its label. Each must have its `maximum_length`.

    A period with no length at maturity takes the others' mean reproductive load, Lm/Lmax. One with nothing
    known of K takes the others' mean growth index φ′.
    """
    loads = [
        own["length_at_maturity"] / own["maximum_length"]
        for own in known.values()
        if "length_at_maturity" in own
    ]
    lives: dict[str, LifeHistory] = {}
    for label in sorted(known, key=lambda label: known[label].keys().isdisjoint(_OF_GROWTH)):
        own, derived = dict(known[label]), {}
        if loads and "length_at_maturity" not in own:
            own["length_at_maturity"] = float(np.mean(loads)) * own["maximum_length"]
            derived["length_at_maturity"] = "from the other periods' Lm/Lmax"
        if lives and own.keys().isdisjoint(_OF_GROWTH):
            own["growth_index"] = float(np.mean([life.growth_index for life in lives.values()]))
            derived["k"] = "from the other periods' growth index"
        try:
            life = complete_life_history(**own)
        except InputError as error:
            raise InputError(f"In {label}: {error}" if label else str(error)) from None
        lives[label] = replace(life, derived=life.derived | derived)
        if abs((on_curve := life.growth.age(life.length_at_maturity)) - life.age_at_maturity) > 0.5:
            warn(
                f"The growth curve reaches the length at maturity at age {on_curve:.2f}, but the age at maturity "
                f"is {life.age_at_maturity:g}. Check them, or give only one."
            )
    return {label: lives[label] for label in known}
