"""One population of monthly cohorts, fished or not, as it goes through a year."""

import copy
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Self

import numpy as np

from msefish.biology.recruitment import Curve
from msefish.core.fields import Array
from msefish.operating.aladym import kernels, sums
from msefish.operating.aladym.fishery import FishingPeriod
from msefish.operating.aladym.settings import EVER, AladymSettings
from msefish.operating.aladym.traits import Traits

_UNFISHED = kernels.Harvest(np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)), np.empty((0, 0, 0, 0, 0)))


class Term(NamedTuple):
    """A sum over cohorts of numbers × a part × a trait, within some ages in months and some sexes."""

    part: int
    trait: int
    first_age: int = 0
    stop_age: int = EVER
    first_sex: int = 0
    stop_sex: int = 2


class Tally:
    """What a population notes down in a year: sums, by month too if asked, and its numbers in some months.

    With `fleets`, it also notes the catch of that many fleets by sex and age. See `kernels.Notes`.
    """

    def __init__(
        self,
        traits: Traits,
        terms: Collection[Term] = (),
        monthly: bool = False,
        looks: Collection[int] = (),
        fleets: int = 0,
    ) -> None:
        self.rows = {term: row for row, term in enumerate(dict.fromkeys(terms))}
        self.terms = np.array(list(self.rows), dtype=np.int64).reshape(-1, 6)
        self.annual = np.zeros((len(self.rows), traits.width))
        self.monthly = np.zeros((12 * monthly, *self.annual.shape))
        self.looks = np.full(12, -1, dtype=np.int64)
        self.looks[sorted(set(looks))] = np.arange(len(set(looks)))
        self.seen = np.zeros((len(set(looks)), *traits.table.shape[1:]))
        self.caught = np.zeros((kernels.FLEET_PARTS * fleets, *traits.table.shape[1:]))
        # Only a tally by cohort sets these.
        self.places = np.empty((0, 0), dtype=np.int64)
        self.spawners: Array | None = None

    def clear(self) -> None:
        """Start a new year. `seen` needs no clearing, since the same ages are empty in every year."""
        self.annual[:] = 0
        self.monthly[:] = 0
        self.caught[:] = 0

    @property
    def has_detail(self) -> bool:
        """Whether it notes more than the year's sums."""
        return bool(self.monthly.size or self.seen.size or self.caught.size)

    def notes(self, spawners: Array) -> kernels.Notes:
        """Its arrays for the kernel, with a population's spawners unless it has its own."""
        own = spawners if self.spawners is None else self.spawners
        return kernels.Notes(
            self.terms, self.annual, self.monthly, own, self.looks, self.seen, self.caught, self.places
        )

    def __getitem__(self, term: Term) -> Array:
        return self.annual[self.rows[term]]


class MonthlyCohorts:
    """Numbers by sex and month of entry.

    Attributes:
        numbers: The ring of cohorts, (sex, row, replicate).
        offspring: Those that enter in each month of this year, (month, replicate).
        spawners: Those of some months of last year and of this year's 12, where recruitment needs them.
        spawner_lag: The months from spawners to their offspring.
        curve: R(S), or None where `offspring` is known at the start of each year.
    """

    def __init__(self, stock: AladymSettings, traits: Traits, year: int, curve: Curve | None = None) -> None:
        self.traits, self.year, self.curve = traits, year, curve
        self.fertile = traits.life.fertile
        self.numbers = np.zeros((2, 12 * (stock.lifespan + 1 + traits.life.entry_lag), traits.width))
        self.offspring = np.zeros((12, traits.width))
        self.spawner_lag, self._remembered = stock.spawner_lags[0], max(stock.spawner_lags)
        self.spawners = np.zeros((0 if curve is None else self._remembered + 12, traits.width))
        self._factors: Array = self.offspring
        self._estimate: Array | None = None
        self._stock, self._sex_shares = stock, stock.sex_shares(None, traits.streams)
        self._unnoted = Tally(traits)

    def copy(self) -> Self:
        """A population for a trial, which leaves this one as it is."""
        twin = copy.copy(self)
        twin.numbers, twin.offspring, twin.spawners = (
            self.numbers.copy(),
            self.offspring.copy(),
            self.spawners.copy(),
        )
        return twin

    def start_year(self, year: int, factors: Array, sex_shares: Array | None = None) -> None:
        """Begin a year whose monthly offspring are `factors`, or `factors` × R(S) if there is a curve.

        They are split by `sex_shares`, or else by the stock's sex ratio in that year.
        """
        if sex_shares is not None:
            self._sex_shares = sex_shares
        elif not isinstance(self._stock.sex_ratio, float):
            self._sex_shares = self._stock.sex_shares(year, self.traits.streams)
        if len(self.spawners):
            self.spawners[: self._remembered] = self.spawners[12:]
            self.spawners[self._remembered :] = 0
        self.year, self._factors, self._estimate = year, factors, None
        self._start_births()

    def set_offspring(self, estimate: Array) -> None:
        """Replace this year's offspring by (month, replicate or 1) values, apart from those that are NaN."""
        self._estimate = estimate
        self._start_births()

    def year_class(self, age: int) -> Array:
        """A view of the fish that entered `age` years before this one, (sex, month of entry, replicate)."""
        row = 12 * (self.year - age) % self.numbers.shape[1]
        return self.numbers[:, row : row + 12]

    def run(self, first: int, stop: int, harvest: kernels.Harvest, tally: Tally | None) -> None:
        """Run months [first, stop), which are fished alike."""
        notes = (tally or self._unnoted).notes(self.this_years_spawners)

        def advance(born: tuple[int, int]) -> None:
            kernels.advance(
                self.numbers, 12 * self.year, (first, stop), born, self.traits.life, harvest, notes
            )

        self.in_order_of_birth(first, stop, advance)

    def in_order_of_birth(self, first: int, stop: int, advance: Callable[[tuple[int, int]], None]) -> None:
        """Call `advance` on spans of birth months, and add each month's offspring once its spawners are known."""
        if self.curve is None:
            advance((-EVER, 12))
            return
        # A month's offspring depend only on older cohorts, so those can all be run to the end first.
        advance((-EVER, first))
        for month in range(first, stop):
            if self.fertile[month]:
                self._breed(month)
                advance((month, month + 1))

    @property
    def this_years_spawners(self) -> Array:
        """A view of `spawners` from January on."""
        return self.spawners[self._remembered :]

    def run_periods(
        self, periods: Sequence[FishingPeriod] | None, effort: Array | float = 1.0, tally: Tally | None = None
    ) -> None:
        """Run through some periods of fishing or, without any, through an unfished year."""
        if periods is None:
            self.run(0, 12, _UNFISHED, tally)
        for period in periods or ():
            self.run(
                period.first, period.stop, period.harvest(effort) if period.is_fished else _UNFISHED, tally
            )

    def at_start_of(self, month: int) -> Array:
        """Numbers by sex and age at the start of the month that is about to be run, or of the next January."""
        lag, cohorts = self.traits.life.entry_lag, self
        if self.curve is not None and not lag and self.fertile[month]:
            cohorts = self.copy()
            cohorts._breed(month)
        rows = (12 * self.year + month - lag - np.arange(len(self.traits.months))) % self.numbers.shape[1]
        return cohorts.numbers[:, rows] * self.traits.alive[..., None]

    def count(self, month: int, first_age: int, stop_age: int) -> Array:
        """The fish within some ages, in months, at the start of a month of this year, as (sex, replicate)."""
        stops = np.minimum(self.traits.oldest + 1, stop_age)
        now = 12 * self.year + month - self.traits.life.entry_lag
        return sums.count(self.numbers, now, self.fertile, first_age, stops)

    def _start_births(self) -> None:
        if self.curve is None:
            self._give_birth(0, 12, self._factors)
        elif self.fertile[0]:
            self._breed(0)

    def _breed(self, month: int) -> None:
        assert self.curve is not None
        spawners = self.spawners[self._remembered + month - self.spawner_lag]
        self._give_birth(month, month + 1, self._factors[month] * self.curve(spawners))

    def _give_birth(self, first: int, stop: int, offspring: Array) -> None:
        if self._estimate is not None:
            offspring = np.where(np.isnan(self._estimate[first:stop]), offspring, self._estimate[first:stop])
        self.offspring[first:stop] = offspring
        np.multiply(
            self._sex_shares[:, first:stop], self.offspring[first:stop], out=self.year_class(0)[:, first:stop]
        )


def log_ratio(before: Array, after: Array) -> Array:
    """ln(before/after), and 0 where there were no fish."""
    return np.log(np.maximum(before, 1e-300)) - np.log(np.maximum(after, 1e-300))
