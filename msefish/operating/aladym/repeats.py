"""A short cut for years that are fished like the year before.

A year's sums and survivors are linear in the numbers that it starts with. So one run with a single fish in each
cohort gives coefficients with which every such year takes one step instead of twelve.
"""

from collections.abc import Collection, Sequence

import numpy as np

from msefish.core.fields import Array
from msefish.operating.aladym.cohorts import MonthlyCohorts, Tally, Term
from msefish.operating.aladym.fishery import FishingPeriod
from msefish.operating.aladym.sums import repeat_year


class Repeater:
    """Runs whole years of one plan of fishing, or of none, by the short cut for as long as the effort stays.

    The two ways differ by rounding. So the way that a replicate takes depends on its own efforts alone, and
    neither on its neighbours nor on what is kept.
    """

    def __init__(
        self, cohorts: MonthlyCohorts, periods: Sequence[FishingPeriod] | None, tally: Tally
    ) -> None:
        self._cohorts, self._periods, self._tally = cohorts, periods, tally
        self._first_effort: Array | float | None = None
        self._same = np.ones(cohorts.traits.width, dtype=bool)
        self._year: YearPerFish | None = None

    def run(self, effort: Array | float = 1.0) -> None:
        """Run the year that has just been started."""
        cohorts, tally, is_first = self._cohorts, self._tally, self._first_effort is None
        self._first_effort = effort if self._first_effort is None else self._first_effort
        self._same &= np.atleast_2d(effort == self._first_effort).all(axis=0)
        if is_first or not self._same.any():
            cohorts.run_periods(self._periods, effort, tally)
            return
        self._year = self._year or YearPerFish(
            cohorts, self._periods, self._first_effort, tally.rows, bool(cohorts.curve)
        )
        if self._same.all() and not tally.has_detail:
            self._year.run(cohorts, tally.annual)
            return
        stepped, sums = cohorts.copy(), np.zeros_like(tally.annual)
        stepped.run_periods(self._periods, effort, tally)
        self._year.run(cohorts, sums)
        np.copyto(tally.annual, sums, where=self._same)
        for name in () if self._same.all() else ("numbers", "offspring", "spawners"):
            np.copyto(getattr(cohorts, name), getattr(stepped, name), where=~self._same)


class YearPerFish:
    """What one fish of each cohort adds to some sums and to each month's spawners, and its chance to survive.

    Attributes:
        places: Each cohort's place, by sex and by the months from its entry to December, or -1 if it has no fish.
        survival: (place, replicate).
        sums: (place, term, replicate).
        spawners: (place × month, replicate), for the places of the sexes that spawn, if they were asked for.
    """

    def __init__(
        self,
        cohorts: MonthlyCohorts,
        periods: Sequence[FishingPeriod] | None,
        effort: Array | float,
        terms: Collection[Term],
        with_spawners: bool,
    ) -> None:
        traits, before_december = cohorts.traits, np.arange(cohorts.numbers.shape[1])
        held = before_december <= traits.oldest[:, None] + traits.life.entry_lag + 11
        held &= cohorts.fertile[(11 - before_december) % 12]
        each = Tally(traits, terms)
        self._terms = each.terms
        each.places = self.places = np.where(held, np.cumsum(held).reshape(held.shape) - 1, -1)
        each.monthly = self.sums = np.zeros((held.sum(), *each.annual.shape))
        each.annual = each.annual[:0]
        parents = held[: traits.life.parent_sexes].sum() * with_spawners
        each.spawners = self.spawners = np.zeros((12 * parents, traits.width))
        ones = cohorts.copy()
        ones.numbers[:], ones.curve = 1, None
        ones.run_periods(periods, effort, each)
        sexes, months = np.nonzero(held)
        self.survival = ones.numbers[sexes, (12 * ones.year + 11 - months) % len(before_december)]

    def run(self, cohorts: MonthlyCohorts, sums: Array) -> None:
        """Take a population through the year, and add to `sums`."""

        def advance(born: tuple[int, int]) -> None:
            repeat_year(
                cohorts.numbers, 12 * cohorts.year, born, self.places, self.survival, self._terms, self.sums,
                sums, self.spawners, cohorts.this_years_spawners,
            )  # fmt: skip

        cohorts.in_order_of_birth(0, 12, advance)
