"""The typical life history of an ALADYM stock: by whole age for the manager, and by month for the report."""

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.fishery.by_sex import SEXES
from msefish.operating.aladym.fishery import Fishery
from msefish.operating.aladym.kernels import LENGTH, MATURITY, MORTALITY, SURVIVAL, WEIGHT
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.traits import TONNES_PER_GRAM, Traits


def _selection(stock: AladymSettings, traits: Traits, year: int) -> Array:
    """(sex, age): the gears of `[stock]` in a year, weighted by their fleets' fishing."""
    steps = Fishery(stock, traits, year).fleets.before_schedules(year)
    weights = np.array([step.intensity[:, 0] for step in steps]) + 1e-100
    gears = np.array([[gear.selection[:, 0] for gear in step.gears] for step in steps])
    return np.tensordot(weights / weights.sum(), gears).reshape(2, -1) * traits.alive


def by_whole_age(stock: AladymSettings, year: int) -> Biology:
    """The typical traits by completed year of age, as means over both sexes weighted by unfished numbers.

    Length, weight and maturity are those of the fish while they have that age, as surveys meet them. Selection,
    catch weight and M are what the fish of that age in January meet during the year, as forecasts need them.
    """
    traits = Traits(stock, year)
    table, (first, last) = traits.table[..., 0], stock.whole_ages
    survivors = np.cumprod(np.insert(table[SURVIVAL, :, :-1], 0, 1, axis=1), axis=1)
    numbers = np.maximum(survivors * stock.sex_shares()[:, 0], 1e-200) * traits.alive
    selection = _selection(stock, traits, year)
    spawning = table[MATURITY] * (np.arange(2) < stock.spawning_sexes)[:, None]
    # Each month of age's part in each whole age, as (whole age, month).
    months = np.arange(table.shape[2])
    at_age = np.minimum(traits.months // 12, last) == np.arange(first, last + 1)[:, None]
    later = months - months[:, None]
    in_year = (at_age * stock.shares[(-months - stock.entry_lag) % 12]) @ ((later >= 0) & (later < 12))

    def mean(parts: Array, values: Array, weights: Array | float = 1.0) -> Array:
        weighted = numbers * weights
        return parts @ (weighted * values).sum(axis=0) / np.maximum(parts @ weighted.sum(axis=0), 1e-300)

    return Biology(
        ages=np.arange(first, last + 1),
        plus_group=False,
        weight=mean(at_age, table[WEIGHT]),
        catch_weight=mean(in_year, table[WEIGHT], selection),
        maturity=mean(at_age, spawning, table[WEIGHT]),
        natural_mortality=mean(in_year, table[MORTALITY]),
        selectivity=mean(in_year, selection) / mean(in_year, selection).max(),
        fbar_ages=stock.fbar_ages or (first, last),
        spawning_timing=1.0,
        recruitment_timing=(np.flatnonzero(stock.offspring_share)[-1] + 1) / 12,
        length=mean(at_age, table[LENGTH]),
        completed_years=True,
    )


def life_history(stock: AladymSettings, year: int = 0) -> dict[str, Array]:
    """The typical traits as columns, with a row for each sex and month of age. Weights are in grams."""
    traits = Traits(stock, year)
    sexes, months = np.nonzero(traits.alive)
    table = traits.table[:, sexes, months, 0]
    return {
        "sex": np.array(SEXES)[sexes],
        "age_months": traits.months[months],
        "age": traits.months[months] / 12,
        "length": table[LENGTH],
        "weight": table[WEIGHT] / TONNES_PER_GRAM,
        "maturity": table[MATURITY],
        "natural_mortality": table[MORTALITY],
        "selection": _selection(stock, traits, year)[sexes, months],
    }
