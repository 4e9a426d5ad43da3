"""Each replicate's length, weight, maturity and natural mortality, by sex and month of age."""

import numpy as np

from msefish.biology.growth import mean_length
from msefish.biology.ogives import ogive
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.core.parameters import has_noise, resolve, years_of
from msefish.core.streams import Streams
from msefish.fishery.by_sex import SEXES
from msefish.fishery.gears import Fish
from msefish.operating.aladym.kernels import LENGTH, MATURITY, MORTALITY, NUMBER, SURVIVAL, WEIGHT, Life
from msefish.operating.aladym.settings import AladymSettings

TONNES_PER_GRAM = 1e-6


class Traits:
    """The life history of a block in a year. Without streams, each of `width` replicates has the typical one.

    Ages are in months since the age at recruitment. With `noise` false, an M that is drawn yearly takes its mean.

    Attributes:
        table: (trait, sex, age, replicate), with weights in tonnes. It is zero past a sex's lifespan.
        oldest: The last age of each sex.
        months: Each age in months since birth.
        length: (sex, age, replicate), or with one column where growth is the same for all.
        base_mortality: What is taken from QZ to give F, (sex, replicate). It is replaced when M changes.
        draws: The values of growth and maturity, each (replicate or 1,), by their names in the results.
    """

    def __init__(
        self,
        stock: AladymSettings,
        year: int = 0,
        streams: Streams | None = None,
        width: int = 1,
        noise: bool = True,
    ) -> None:
        self._stock, self.streams, self.noise = stock, streams, noise
        self.width = width if streams is None else streams.replicates
        self.oldest = np.array([12 * sex.lifespan - stock.recruitment_age for sex in stock.sexes])
        self.months = stock.recruitment_age + np.arange(self.oldest.max() + 1)
        self.table = np.zeros((5, 2, len(self.months), self.width))
        self.draws: dict[str, Array] = {}
        self._lengths = [self._grow(index, name) for index, name in enumerate(SEXES)]
        varies = streams is not None and any(sex.growth.is_drawn for sex in stock.sexes)
        self.length = self.table[LENGTH] if varies else self.table[LENGTH, :, :, :1]
        given = [sex.natural_mortality for sex in stock.sexes]
        self._changes = {year for each in given for year in years_of(each)}
        self._is_noisy = noise and streams is not None and any(map(has_noise, given))
        self._set_mortality(year)
        fertile, parents = np.array(stock.offspring_share) > 0, 1 if stock.spawners_of == "females" else 2
        trait = NUMBER if stock.spawners_in == "numbers" else WEIGHT
        self.life = Life(
            self.table, self.oldest, fertile, stock.recruitment_age, stock.entry_lag, parents, trait
        )

    def _grow(self, index: int, name: str) -> Array:
        stock, sex = self._stock, self._stock.sexes[index]
        own = {
            key: resolve(parameter, 0, self.streams, f"{name} {key}", runs=stock.seed_runs)[0]
            for key, parameter in sex.parameters.items()
        }
        self.draws |= {f"{name}_{key}": values for key, values in own.items()}
        ages = self.months[: self.oldest[index] + 1, None] / 12
        length = mean_length(ages, 1 / 12, own["linf"], own["k"], own["t0"])
        if stock.entry_lag:  # the oldest fish are seen only at the instant that they reach their age
            length[-1] = -own["linf"] * np.expm1(-own["k"] * (ages[-1] - own["t0"]))
        a, b = (
            resolve(value, 0, self.streams, f"{name}.length_weight.{key}") for key, value in sex.length_weight
        )
        table = self.table[:, index, : len(ages)]
        with np.errstate(divide="ignore"):
            table[LENGTH], table[WEIGHT] = length, a * np.exp(b * np.log(length)) * TONNES_PER_GRAM
        table[MATURITY] = ogive(length, own["maturity_l50"], own["maturity_range"])
        return length

    def _set_mortality(self, year: int) -> None:
        self.base_mortality = np.empty((2, self.width))
        for index, (name, sex) in enumerate(zip(SEXES, self._stock.sexes, strict=True)):
            k, t0 = self.draws[f"{name}_k"], self.draws[f"{name}_t0"]
            mortality = sex.mortality(self._lengths[index], k, t0, year, self.streams, name, self.noise)
            if not 0 < mortality.min() <= mortality.max() < np.inf:
                raise InputError(f"{name}.natural_mortality: must be finite and above zero at every age.")
            table = self.table[:, index, : len(mortality)]
            table[MORTALITY], table[SURVIVAL] = mortality, np.exp(mortality / -12)
            self.base_mortality[index] = base_of(self._stock, mortality)

    def start_year(self, year: int) -> bool:
        """Take a year's natural mortality, and say whether it is new."""
        if changes := self._is_noisy or year in self._changes:
            self._set_mortality(year)
        return changes

    @property
    def alive(self) -> Array:
        """Whether each age is within a sex's lifespan, as (sex, age)."""
        return np.arange(self.table.shape[2]) <= self.oldest[:, None]

    def fish(self) -> Fish:
        """Every sex and age as the classes that fleets meet, females first."""
        months = np.tile(self.months, 2)
        length = self.length.reshape(len(months), -1)
        return Fish(0, months // 12, length, np.repeat([False, True], len(self.months)), months)


def base_of(stock: AladymSettings, mortality: Array) -> Array:
    """The lowest or the mean of (age, replicate) values of M, by the stock's convention."""
    return (
        mortality.min(axis=0)
        if stock.in_use.base_mortality == "lowest"
        else total(mortality) / len(mortality)
    )
