"""Each replicate's length, weight, maturity and natural mortality, by sex and month of age."""

from typing import TYPE_CHECKING

import numpy as np

from msefish.biology.distributions import draw
from msefish.biology.growth import mean_length
from msefish.biology.ogives import Ogive, ogive
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.core.streams import Streams
from msefish.fishery.by_sex import SEXES
from msefish.operating.aladym.kernels import LENGTH, MATURITY, MORTALITY, SURVIVAL, WEIGHT

if TYPE_CHECKING:
    from msefish.operating.aladym.model import AladymStock

TONNES_PER_GRAM = 1e-6


class Traits:
    """The life history of a block. Without streams, each of `width` replicates has the typical one.

    Attributes:
        table: (trait, sex, age, replicate), with weights in tonnes. It is zero past a sex's lifespan.
        oldest: The last age of each sex, in months.
        length: (sex, age, replicate), or with one column where growth is the same for all.
        lowest_mortality: (sex, replicate).
        draws: Each parameter's values, (replicate or 1,), by its name in the results.
    """

    def __init__(self, stock: "AladymStock", streams: Streams | None = None, width: int = 1) -> None:
        self.width = width if streams is None else streams.replicates
        self.oldest = np.array([12 * sex.lifespan for sex in stock.sexes])
        self.table = np.zeros((5, 2, self.oldest.max() + 1, self.width))
        self.lowest_mortality = np.empty((2, self.width))
        self.draws: dict[str, Array] = {}
        for index, (name, sex) in enumerate(zip(SEXES, stock.sexes, strict=True)):
            own = {
                key: draw(parameter, streams, f"{name} {key}", stock.seed_runs)
                for key, parameter in sex.parameters.items()
            }
            self.draws |= {f"{name}_{key}": values for key, values in own.items()}
            ages = np.arange(self.oldest[index] + 1)[:, None] / 12
            length = mean_length(ages, 1 / 12, own["linf"], own["k"], own["t0"])
            mortality = sex.mortality(length, own["k"], own["t0"])
            if not 0 < mortality.min() <= mortality.max() < np.inf:
                raise InputError(f"{name}.natural_mortality: must be finite and above zero at every age.")
            table = self.table[:, index, : len(ages)]
            table[LENGTH], table[WEIGHT] = length, sex.length_weight.weight(length) * TONNES_PER_GRAM
            table[MATURITY] = ogive(length, own["maturity_l50"], own["maturity_range"])
            table[MORTALITY], table[SURVIVAL] = mortality, np.exp(mortality / -12)
            self.lowest_mortality[index] = mortality.min(axis=0)
        varies = streams is not None and any(sex.growth.is_drawn for sex in stock.sexes)
        self.length = self.table[LENGTH] if varies else self.table[LENGTH, :, :, :1]

    @property
    def alive(self) -> Array:
        """Whether each age is within a sex's lifespan, as (sex, age)."""
        return np.arange(self.table.shape[2]) <= self.oldest[:, None]

    def selection(self, gear: Ogive, l50: Array | float | None = None) -> Array:
        """A gear's selection, as (sex, age, replicate)."""
        return np.multiply(
            gear.selection(self.length, l50), self.alive[..., None], out=np.empty_like(self.table[0])
        )


def by_whole_age(stock: "AladymStock") -> Biology:
    """The typical traits by completed year of age, as means over both sexes weighted by unfished numbers.

    Length, weight and maturity are those of the fish while they have that age, as surveys meet them. Selection,
    catch weight and M are what the fish of that age in January meet during the year, as forecasts need them.
    """
    traits = Traits(stock)
    table, years = traits.table[..., 0], stock.lifespan
    survivors = np.cumprod(np.insert(table[SURVIVAL, :, :-1], 0, 1, axis=1), axis=1)
    numbers = np.maximum(survivors * stock.sex_shares()[:, 0], 1e-200) * traits.alive
    selection = traits.selection(stock.selectivity)[..., 0]
    spawning = table[MATURITY] * (np.arange(2) < stock.spawning_sexes)[:, None]
    # Each month of age's part in each whole age, as (whole age, month).
    months = np.arange(table.shape[2])
    at_age = np.minimum(months // 12, years - 1) == np.arange(years)[:, None]
    later = months - months[:, None]
    in_year = (at_age * stock.shares[-months % 12]) @ ((later >= 0) & (later < 12))

    def mean(parts: Array, values: Array, weights: Array | float = 1.0) -> Array:
        weighted = numbers * weights
        return parts @ (weighted * values).sum(axis=0) / np.maximum(parts @ weighted.sum(axis=0), 1e-300)

    return Biology(
        ages=np.arange(years),
        plus_group=False,
        weight=mean(at_age, table[WEIGHT]),
        catch_weight=mean(in_year, table[WEIGHT], selection),
        maturity=mean(at_age, spawning, table[WEIGHT]),
        natural_mortality=mean(in_year, table[MORTALITY]),
        selectivity=mean(in_year, selection) / mean(in_year, selection).max(),
        fbar_ages=stock.fbar_ages or (0, years - 1),
        spawning_timing=1.0,
        recruitment_timing=(np.flatnonzero(stock.offspring_share)[-1] + 1) / 12,
        length=mean(at_age, table[LENGTH]),
    )


def life_history(stock: "AladymStock") -> dict[str, Array]:
    """The typical traits as columns, with a row for each sex and month of age. Weights are in grams."""
    traits = Traits(stock)
    sexes, months = np.nonzero(traits.alive)
    table = traits.table[:, sexes, months, 0]
    return {
        "sex": np.array(SEXES)[sexes],
        "age_months": months,
        "age": months / 12,
        "length": table[LENGTH],
        "weight": table[WEIGHT] / TONNES_PER_GRAM,
        "maturity": table[MATURITY],
        "natural_mortality": table[MORTALITY],
        "selection": traits.selection(stock.selectivity)[sexes, months, 0],
    }
