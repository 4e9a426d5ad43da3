"""The steady state: the same twelve months, year after year. It is found with the step that runs use."""

from collections.abc import Collection, Sequence

import numpy as np

from msefish.biology.recruitment import BootstrapRecruitment, ConstantRecruitment, Curve, Recruitment
from msefish.biology.recruitment_levels import DrawnRecruitment, SeriesRecruitment
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.operating.aladym.cohorts import MonthlyCohorts, Term
from msefish.operating.aladym.fishery import FishingPeriod
from msefish.operating.aladym.repeats import YearPerFish
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.sums import chain_years
from msefish.operating.aladym.traits import Traits


def needs_spawners(recruitment: Recruitment) -> bool:
    """Whether recruitment may depend on the spawning stock."""
    return type(recruitment) not in (
        ConstantRecruitment,
        BootstrapRecruitment,
        SeriesRecruitment,
        DrawnRecruitment,
    )


def unfished_spawners_per_recruit(stock: AladymSettings, year: int) -> float:
    """What turns a steepness into parameters, with the typical biology of a year. 1 where nothing needs it."""
    if type(stock.recruitment).resolved is Recruitment.resolved:
        return 1.0
    return float(SteadyState(stock, Traits(stock, year), year, None).spawners_per_recruit()[0])


class SteadyState:
    """What one fish that enters in each month leaves, under the same fishing every year. `None` is no fishing.

    It has the sex ratio and the spawners' delay of the stock's start or, if `later`, of the year itself.
    """

    def __init__(
        self,
        stock: AladymSettings,
        traits: Traits,
        year: int,
        periods: Sequence[FishingPeriod] | None,
        effort: Array | float = 1.0,
        later: bool = False,
        terms: Collection[Term] = (),
    ) -> None:
        self._stock, self._traits, self._year = stock, traits, year
        self._births = np.flatnonzero(stock.shares)
        self._shares = np.repeat(stock.shares[self._births, None], traits.width, axis=1)
        cohorts = MonthlyCohorts(stock, traits, year)
        each = YearPerFish(cohorts, periods, effort, terms, needs_spawners(stock.recruitment))
        # Chain each cohort's survival through a year, from the newborn on. All are by month of entry.
        places = each.places.reshape(2, -1, 12)[:, :, 11 - self._births]
        sex_shares = stock.sex_shares(year if later else None, traits.streams)[:, self._births]
        self._survivors = np.zeros((*places.shape, traits.width))
        self._spawners = np.zeros((len(self._births), 12, traits.width))
        self._sums = np.zeros((len(self._births), *each.sums.shape[1:]))
        sex_shares = sex_shares * np.ones(traits.width)
        chain_years(
            np.ascontiguousarray(places), sex_shares, each.survival, each.sums, each.spawners,
            self._survivors, self._sums, self._spawners,
        )  # fmt: skip
        # The spawners behind each month's offspring, from one fish that enters in each, (from, behind, replicate).
        self._parents_from = self._spawners[:, (self._births - stock.spawner_lags[later]) % 12]

    def population(self, offspring: Array, curve: Curve | None = None) -> MonthlyCohorts:
        """The stock that steady (month, replicate) offspring leave, ready for `start_year`."""
        cohorts = MonthlyCohorts(self._stock, self._traits, self._year, curve)
        for age in range(1, self._survivors.shape[1]):
            cohorts.year_class(age)[:, self._births] = self._survivors[:, age] * offspring[self._births]
        if curve is not None:
            months = np.arange(-len(cohorts.spawners), 0) % 12
            cohorts.spawners[:] = total(self._spawners * offspring[self._births, None])[months]
        return cohorts

    def sums(self, offspring: Array) -> Array:
        """The year's sums of the terms, (term, replicate), under steady (month, replicate) offspring."""
        return total(self._sums * offspring[self._births, None])

    def spawners_per_recruit(self) -> Array:
        """The spawners that the year's offspring come from, on average, for each of them."""
        return total(self._shares * self._parents(self._shares))

    def offspring(self, curve: Curve, precision: float = 1e-13) -> tuple[Array, Array]:
        """Each month's share of the steady offspring, (month, replicate), and their yearly number.

        Spawners vary through the year, so the shares differ a little from the stock's own, and the two are
        found in turn. The number is 0 where the stock cannot replace itself.
        """
        if not needs_spawners(self._stock.recruitment):
            return self._by_month(self._shares), curve(np.zeros(self._traits.width))
        # Whether a stock can replace itself is settled by the shares that it takes when it is very small.
        shares = self._shares
        for _ in range(12):
            shares = _as_shares(self._shares * self._parents(shares), self._shares)
        size = self._bisect(curve, self._parents(shares))
        viable = size > -100
        moving = viable.copy()
        for turn in range(200):
            parents = self._parents(shares) * np.exp(size)
            born, more = (self._shares * curve(parents * factor) for factor in (1, 1 + 1e-6))
            # Newton's step on the log of the size, since plain iteration fails for a steep Ricker curve.
            gap = np.log(np.maximum(total(born), 1e-300)) - size
            slope = (np.log(np.maximum(total(more), 1e-300)) - size - gap) / 1e-6 - 1
            step, proposed = np.clip(gap / np.maximum(-slope, 1e-6), -0.2, 0.2), _as_shares(born, shares)
            moving &= (np.abs(gap) > precision) | (np.abs(proposed - shares).max(axis=0) > precision)
            if not moving.any():
                break
            # Shares that have not settled in a few turns may be swinging, so they then go half way.
            size, shares = (
                np.where(moving, size + step, size),
                np.where(moving, proposed if turn < 8 else (shares + proposed) / 2, shares),
            )
        return self._by_month(shares), np.where(viable, np.exp(size), 0.0)

    def _bisect(self, curve: Curve, parents: Array) -> Array:
        low, high = np.full(self._traits.width, -100.0), np.full(self._traits.width, 100.0)
        for _ in range(20):
            middle = (low + high) / 2
            with np.errstate(over="ignore"):
                grows = total(self._shares * curve(parents * np.exp(middle))) > np.exp(middle)
            low, high = np.where(grows, middle, low), np.where(grows, high, middle)
        return low

    def _parents(self, offspring: Array) -> Array:
        """The spawners from which the offspring of each fertile month come."""
        return total(self._parents_from * offspring[:, None])

    def _by_month(self, shares: Array) -> Array:
        every = np.zeros((12, self._traits.width))
        every[self._births] = shares
        return every


def _as_shares(values: Array, otherwise: Array) -> Array:
    whole = total(values)
    return np.where(whole > 1e-300, values / np.maximum(whole, 1e-300), otherwise)
