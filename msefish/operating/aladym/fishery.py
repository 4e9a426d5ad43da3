"""A year's fishing, as periods of months over which it does not change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from msefish.core.advice import Advice
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.fishery.by_sex import by_sex
from msefish.fishery.fishing import Fleets, FleetStep
from msefish.fishery.fleet import Fleet
from msefish.fishery.gears import Gear
from msefish.operating.aladym.kernels import MORTALITY, Harvest
from msefish.operating.aladym.rates import FollowedCohorts
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.sums import sum_ages
from msefish.operating.aladym.traits import Traits

_LEVELS = ("total_mortality", "fishing_mortality")


class Gears:
    """The gears of all fleets side by side, as the kernel reads them.

    Attributes:
        selection: (fleet, sex, age, replicate or 1).
        shares: See `kernels.Harvest`.
        peak: What counts as full selection, (fleet, replicate or 1).
        lethal: Selection less the discards that survive.
        mean: Each sex's part in the mean of that over `fbar_ages`, (fleet, sex, replicate or 1).
    """

    def __init__(
        self, gears: Sequence[Gear], traits: Traits, averaged: Array, followed: FollowedCohorts | None
    ) -> None:
        def stacked(arrays: list[Array]) -> Array:
            return np.array(np.broadcast_arrays(*arrays)).reshape(len(arrays), 2, len(traits.months), -1)

        self._followed = followed
        self.selection = self.lethal = stacked([gear.selection for gear in gears])
        self.selection[:, ~traits.alive] = 0
        self.peak = np.array(np.broadcast_arrays(*(gear.peak for gear in gears)))
        self.shares = np.empty((0, 0, 0, 0, 0))
        if any(gear.marketable.min() < 1 for gear in gears):
            shares = [1 - gear.landed for gear in gears] + [gear.landed - gear.marketable for gear in gears]
            shares += [1 - gear.killed for gear in gears]
            self.shares = stacked(shares).reshape(3, *self.selection.shape[:3], -1)
            self.lethal = self.selection * stacked([gear.killed for gear in gears])
        self.mean = np.array([sum_ages(each * averaged[..., None]) for each in self.lethal]) / averaged.sum()

    def yearly(self, first: int, stop: int) -> Array:
        """The part of some months in the year's mean selection, like `mean`."""
        return (
            self.mean * ((stop - first) / 12) if self._followed is None else total(self._by_month[first:stop])
        )

    @cached_property
    def _by_month(self) -> Array:
        assert self._followed is not None
        return self._followed.by_month(self.lethal) * self._followed.sex_weights[:, None]


@dataclass(frozen=True, eq=False)
class FishingPeriod:
    """Months [first, stop) of equal fishing. An effort is a number, (replicate,) or (fleet, replicate).

    Attributes:
        gears: Those of all fleets.
        level: F on fully selected fish before intensity and effort, (sex, replicate).
        intensity: Each fleet's multiplier, (fleet, replicate or 1).
        is_fished: False only if no fleet can be at sea in any replicate.
    """

    first: int
    stop: int
    gears: Gears
    level: Array
    intensity: Array
    is_fished: bool

    def full_f(self, effort: Array | float) -> Array:
        """F on fully selected fish, (fleet, sex, replicate)."""
        return self.level * (self.intensity * effort)[:, None]

    def harvest(self, effort: Array | float) -> Harvest:
        """The fishing for the kernel."""
        return Harvest(self.full_f(effort), self.gears.selection, self.gears.shares)

    def monthly_f(self, effort: Array | float) -> Array:
        """Each fleet's mean F over `fbar_ages` in one of its months, (fleet, replicate)."""
        return _of_both_sexes(self.full_f(effort) * self.gears.mean)

    def yearly_f(self, effort: Array | float) -> Array:
        """Its part in each fleet's mean F of the year, (fleet, replicate)."""
        return _of_both_sexes(self.full_f(effort) * self.gears.yearly(self.first, self.stop))


def _of_both_sexes(values: Array) -> Array:
    return values[:, 0] + values[:, 1]


def mean_f(periods: Sequence[FishingPeriod]) -> Array:
    """The year's mean F of all fleets at an effort of 1."""
    return total(np.asarray(sum(period.yearly_f(1.0) for period in periods)))


def between(periods: Sequence[FishingPeriod], first: int, stop: int) -> list[FishingPeriod]:
    """The parts of the periods that lie within some months."""
    if (first, stop) == (0, 12):
        return list(periods)
    cut = [replace(period, first=max(period.first, first), stop=min(period.stop, stop)) for period in periods]
    return [period for period in cut if period.first < period.stop]


def for_a_target(periods: Sequence[FishingPeriod]) -> list[FishingPeriod]:
    """Periods that an effort can scale to a TAC or an F. Where the stock sets no F, both sexes are fished alike."""
    return [
        period
        if period.level.all()
        else replace(period, level=np.where(period.level.any(axis=0), period.level, 1.0))
        for period in periods
    ]


class Fishery:
    """Joins the fleets with the stock's level of fishing: its QZ or its F on fully selected fish."""

    def __init__(self, stock: AladymSettings, traits: Traits, first_year: int) -> None:
        self._traits, self._first_year, self._lag = traits, first_year, stock.entry_lag
        default = Fleet.model_construct(
            selectivity=stock.selectivity, f_at_age=stock.f_at_age, closed_months=stock.closed_months
        )
        self.fleets = Fleets(
            stock.fleets, default, traits.fish(), 12, first_year, traits.streams, stock.schedule, stock.activity,
            traits.noise,
        )  # fmt: skip
        self._own_level = _level_in(dict(stock)) or ("fishing_mortality", 1.0)
        self._averaged = traits.alive
        self._averaged[:, : stock.age_months(stock.fbar_ages)[0]] = False
        self._averaged[:, stock.age_months(stock.fbar_ages)[1] :] = False
        follows = stock.in_use.annual_rates == "cohorts"
        self._followed = FollowedCohorts(stock, traits, stock.fbar_ages) if follows else None
        self._gears: dict[tuple[Gear, ...], Gears] = {}
        self._last: tuple[Any, ...] = (None, None, None, [])

    def mean_mortality(self) -> Array:
        """M averaged as F is, (replicate,)."""
        mortality = self._traits.table[MORTALITY]
        if self._followed is None:
            return total(sum_ages(mortality * self._averaged[..., None])) / self._averaged.sum()
        return total(total(self._followed.by_month(mortality)) * self._followed.sex_weights[:, None])

    def at_start(self) -> list[FishingPeriod]:
        """The fishing before the first year."""
        return self._join(self.fleets.before_schedules(self._first_year - 1), [self._own_level] * 12)

    def in_year(self, year: int, advice: Advice | None = None, repeats: bool = False) -> list[FishingPeriod]:
        """A year's fishing with the advised measures, and effort too if the control is that.

        A year that is fished like the last gives the same list. If it `repeats`, it follows its own December.
        """
        steps = self.fleets.in_year(year, advice)
        before = _level_in(self.fleets.settings(12 * (year + repeats) - 1)) if self._lag else None
        last_steps, last_before, last_mortality, periods = self._last
        if steps is last_steps and before == last_before and last_mortality is self._traits.base_mortality:
            return periods
        set_in = [before] + [_level_in(self.fleets.settings(12 * year + month)) for month in range(12)]
        # When deaths come first, a month meets the QZ that was in force as the one before it ended.
        levels = [
            (earlier if self._lag and now and now[0] == "total_mortality" else now) or self._own_level
            for earlier, now in pairwise(set_in)
        ]
        # Months stay apart under such advice, or a replicate's rounding would depend on its neighbours' advice.
        apart = advice is not None and (
            advice.control == "effort" or advice.activity is not None or bool(advice.fleets)
        )
        periods = self._join(steps, levels, apart)
        self._last = steps, before, self._traits.base_mortality, periods
        return periods

    def _join(
        self, steps: Sequence[FleetStep], levels: Sequence[tuple[str, Any]], apart: bool = False
    ) -> list[FishingPeriod]:
        def differs(month: int) -> bool:
            now, before = steps[month], steps[month - 1]
            return (
                now.gears != before.gears
                or levels[month] != levels[month - 1]
                or bool((now.intensity != before.intensity).any())
            )

        periods: list[FishingPeriod] = []
        known, self._gears = self._gears, {}
        for first, stop in pairwise([0, *(month for month in range(1, 12) if apart or differs(month)), 12]):
            step = steps[first]
            if step.gears not in self._gears:
                self._gears[step.gears] = known.get(step.gears) or Gears(
                    step.gears, self._traits, self._averaged, self._followed
                )
            level = (
                periods[-1].level
                if first and levels[first] == levels[first - 1]
                else self._level(*levels[first])
            )
            is_fished = apart or bool(step.intensity.any())
            periods.append(
                FishingPeriod(first, stop, self._gears[step.gears], level, step.intensity, is_fished)
            )
        return periods

    def _level(self, name: str, rate: Any) -> Array:
        base = self._traits.base_mortality
        return np.maximum(by_sex(rate, self._traits.streams, name) - base * (name == "total_mortality"), 0)


def _level_in(settings: dict[str, Any]) -> tuple[str, Any] | None:
    return next(((name, settings[name]) for name in _LEVELS if settings.get(name) is not None), None)
