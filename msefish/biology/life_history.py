"""A stock's biology and selectivity from a few life-history parameters."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.growth import VonBertalanffy
from msefish.core.component import Component
from msefish.core.fields import Array, NonNegative, Positive, Share, Span

_MOST_AGES = 150
_HIGHEST_MEAN_F = 5.0
# Beyond this many times `maturity_years` from a50, maturity is exactly 0 or 1.
_OGIVE_REACH = 5


class LifeHistory(Component):
    """A stock known by growth, length-weight and maturity, completed as by Fischer et al. (2021).

    `SeasonalStock(**life_history.stock_settings())` is its operating model. Fish recruit at age 1, and spawn at
    the time of year p that is the fractional part of a50. Length, weight and maturity are those at age + p;
    natural mortality and selectivity are those at mid-year. Lengths are in cm here, as they are usually published.
    """

    linf: Annotated[float, Field(ge=0.1, le=2000)]
    """L∞, the asymptotic length, in cm."""
    k: Annotated[float, Field(ge=0.001, le=10)]
    """Von Bertalanffy's K, per year."""
    t0: Annotated[float, Field(ge=-100, lt=1)] = -0.1
    """The age at zero length, in years."""
    a: Annotated[float, Field(gt=0, le=1000)]
    """The weight in grams is a·L^b, with L in cm."""
    b: Annotated[float, Field(ge=1, le=5)]
    """The exponent of that relationship."""
    l50: Positive | None = None
    """The length at which half are mature, in cm."""
    a50: Positive | None = None
    """The age at which half are mature. It takes the place of `l50` if both are given."""
    maturity_years: Positive = 1.0
    """The years from 50% to 95% mature."""
    oldest_age: Annotated[int, Field(ge=2, le=_MOST_AGES)] | None = None
    """The plus group. By default, the first age that is beyond 95% of L∞."""
    natural_mortality: Literal["gislason"] | Positive | tuple[Positive, ...] = "gislason"
    """M per year: one number, a list by age, or ln M = 0.55 − 1.61·ln L + 1.44·ln L∞ + ln K (Gislason et al. 2010)."""
    selectivity: tuple[Share, ...] | None = None
    """A list by age. By default 2^(−(z/s)²), where z is the age less `selected_age` and s is a width."""
    selected_age: Positive | None = None
    """The age that is fully selected. a50 by default."""
    selectivity_widths: tuple[Positive, Positive] = (2.0, 5000.0)
    """The years below and above `selected_age` at which selectivity is a half."""
    fbar_ages: Span | None = None
    """The ages over which F is averaged. By default, those that are at least half selected."""
    steepness: Annotated[float, Field(gt=0.2, lt=1)] = 0.75
    """Of the Beverton-Holt curve."""
    unfished_ssb: Positive = 1000.0
    """The scale of the stock, in tonnes. Numbers are then in millions."""
    sigma: Annotated[NonNegative, Field(le=10)] = 0.6
    """The standard deviation of log recruitment, without bias correction."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.a50 is None and self.l50 is None:
            raise ValueError("needs l50 or a50, the length or age at which half are mature.")
        if self.a50 is None and self.l50 is not None and self.l50 >= self.linf:
            raise ValueError(f"l50: must be below linf, {self.linf:g}. Are both in cm?")
        oldest = int(self.ages[-1])
        if oldest > _MOST_AGES:
            raise ValueError(
                f"k: gives {oldest} ages, and {_MOST_AGES} is the most. Check it, or give oldest_age."
            )
        if not 0 < self.age_at_maturity < oldest + 1:
            raise ValueError(
                f"{'l50' if self.a50 is None else 'a50'}: puts maturity at age {self.age_at_maturity:.3g}, but the "
                f"ages end at {oldest}. Check it and the growth, or give oldest_age."
            )
        for name in ("natural_mortality", "selectivity"):
            if isinstance(listed := getattr(self, name), tuple) and len(listed) != oldest:
                raise ValueError(f"{name}: has {len(listed)} values, but the ages are 1 to {oldest}.")
        if self.fbar_ages and not 1 <= self.fbar_ages[0] <= self.fbar_ages[1] <= oldest:
            raise ValueError(f"fbar_ages: must lie within ages 1 to {oldest}.")
        first, last = self._fbar_ages()
        if self._selection()[first - 1 : last].mean() < 0.01:
            raise ValueError(
                f"fbar_ages: ages {first} to {last} are hardly selected. Choose ages that are fished."
            )
        return self

    @property
    def growth(self) -> VonBertalanffy:
        """The growth curve, in mm like every other length in a scenario."""
        return VonBertalanffy(linf=10 * self.linf, k=self.k, t0=self.t0)

    @property
    def ages(self) -> Array:
        """From 1 to the plus group."""
        return np.arange(1, 1 + (self.oldest_age or max(math.ceil(self.t0 - math.log(0.05) / self.k), 2)))

    @property
    def age_at_maturity(self) -> float:
        """a50, as given or from `l50`."""
        return self.a50 or self.t0 - math.log1p(-(self.l50 or 0) / self.linf) / self.k

    @property
    def spawning_time(self) -> float:
        """The time of year, from 0 to 1."""
        return self.age_at_maturity % 1

    @property
    def blim(self) -> float:
        """The SSB at which the curve gives 70% of unfished recruitment."""
        h = self.steepness
        return 0.7 * self.unfished_ssb * (1 - h) / (4 * h - 0.7 * (5 * h - 1))

    def at_age(self) -> dict[str, Array]:
        """Length in cm, weight in grams, maturity, M, and selectivity with a mean of 1 over `fbar_ages`."""
        ages, (first, last), selection = self.ages, self._fbar_ages(), self._selection()
        length = self.growth.length(ages + self.spawning_time) / 10
        ahead = (self.age_at_maturity - (ages + self.spawning_time)) / self.maturity_years
        ogive = 1 / (1 + 19.0 ** ahead.clip(-_OGIVE_REACH, _OGIVE_REACH))
        if self.natural_mortality == "gislason":
            mortality = (
                math.exp(0.55) * (self.growth.length(ages + 0.5) / 10) ** -1.61 * self.linf**1.44 * self.k
            )
        else:
            mortality = np.full(len(ages), self.natural_mortality)
        return {
            "age": ages,
            "length": length,
            "weight": self.a * length**self.b,
            "maturity": np.where(abs(ahead) > _OGIVE_REACH, ahead < 0, ogive),
            "natural_mortality": mortality,
            "selectivity": selection / selection[first - 1 : last].mean(),
        }

    def stock_settings(self) -> dict[str, Any]:
        """The `[stock]` table of a scenario. The stock starts unfished, and mean F is at most 5."""
        at_age = self.at_age()
        return {
            "type": "seasonal",
            "harvest": "baranov",
            "max_f": _HIGHEST_MEAN_F * float(at_age["selectivity"].max()),
            "fbar_ages": self._fbar_ages(),
            "f_before_spawning": self.spawning_time,
            "m_before_spawning": self.spawning_time,
            "numbers_unit": "millions",
            **{
                name: at_age[name].tolist()
                for name in ("weight", "maturity", "natural_mortality", "selectivity")
            },
            "recruitment": {
                "type": "beverton_holt",
                "steepness": self.steepness,
                "unfished_ssb": self.unfished_ssb,
                "sigma": self.sigma,
            },
        }

    def _selection(self) -> Array:
        if self.selectivity is not None:
            return np.array(self.selectivity)
        beyond = self.ages + 0.5 - (self.selected_age or self.age_at_maturity)
        return 2.0 ** -((beyond / np.where(beyond < 0, *self.selectivity_widths)) ** 2)

    def _fbar_ages(self) -> tuple[int, int]:
        selection = self._selection()
        fished = self.ages[selection >= selection.max() / 2]
        return self.fbar_ages or (int(fished[0]), int(fished[-1]))
