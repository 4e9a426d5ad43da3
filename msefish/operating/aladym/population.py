"""A block of ALADYM replicates: the fished stock and, where it is wanted, its unfished twin."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from msefish.biology.recruitment_levels import SeriesRecruitment
from msefish.biology.recruitment_mixture import RecruitmentMixture
from msefish.core.advice import Advice
from msefish.core.errors import warn
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.core.parameters import resolve
from msefish.core.streams import Streams
from msefish.core.truth import CatchPart, Cohorts, Snapshot
from msefish.fishery.checks import warn_short_quota
from msefish.fishery.fishing import has_measures
from msefish.operating.aladym import kernels, sums
from msefish.operating.aladym.cohorts import MonthlyCohorts, Tally
from msefish.operating.aladym.fishery import Fishery, FishingPeriod, between, for_a_target, mean_f
from msefish.operating.aladym.outputs import MONTHLY
from msefish.operating.aladym.quota import CATCH, efforts_for, fleet_term
from msefish.operating.aladym.records import Recorder
from msefish.operating.aladym.repeats import Repeater
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.steady import SteadyState, needs_spawners, unfished_spawners_per_recruit
from msefish.operating.aladym.traits import Traits
from msefish.operating.base import Population


class AladymPopulation(Population):
    """Months are counted from 0 here."""

    def __init__(
        self,
        stock: AladymSettings,
        streams: Streams,
        first_year: int,
        timings: Collection[float],
        wanted: Collection[str],
    ) -> None:
        self._stock, self._streams, self._wanted = stock, streams, wanted
        self._traits = Traits(stock, first_year - 1, streams)
        self._fishery = Fishery(stock, self._traits, first_year)
        self._recorder = Recorder(stock, self._traits, wanted, [_month_of(timing) for timing in timings])
        spawners_per_recruit = unfished_spawners_per_recruit(stock, first_year)
        self._curve = self._start_curve = stock.recruitment.for_block(streams, spawners_per_recruit).expected
        if isinstance(stock.recruitment, RecruitmentMixture):  # its replicates all start from its mean curve
            self._start_curve = stock.recruitment.expected
        self._level = None if needs_spawners(stock.recruitment) else self._curve(np.zeros(streams.replicates))
        self._draws: dict[str, Any] = self._traits.draws | {"recruitment_level": self._level}
        self._memory: dict[str, Any] = {}
        self._month, self._effort = 0, np.ones(streams.replicates)
        self._short, self._exploitable = np.zeros(streams.replicates, dtype=bool), np.empty(0)
        self._fished: list[tuple[FishingPeriod, Array]] = []
        # The last whole year's plan and control, and what runs further years like it.
        self._last: tuple[list[FishingPeriod], str, Repeater] | None = None
        self._populations: list[MonthlyCohorts] = []
        self._twins: list[Repeater] = []

    @property
    def _cohorts(self) -> MonthlyCohorts:
        return self._populations[0]

    def _start(self, first_year: int) -> list[MonthlyCohorts]:
        """The fished stock and any twin, from their steady states and through the start loop."""
        stock, start = self._stock, first_year - self._stock.start_loop_years
        if stock.initial_recruitment is not None:
            seeded = resolve(
                stock.initial_recruitment, 0, self._streams, "initial recruitment", runs=stock.seed_runs
            )
            self._draws["initial_recruitment"] = seeded[0]
        fishing = [self._fishery.at_start(), None][: 1 + self._recorder.needs_unfished]
        populations = [self._steady(start, periods) for periods in fishing]
        repeaters = [Repeater(*pair, Tally(self._traits)) for pair in zip(populations, fishing, strict=True)]
        for year in range(start, first_year):
            factors = self._offspring_factors(year)
            for cohorts, repeater in zip(populations, repeaters, strict=True):
                cohorts.start_year(year, factors)
                repeater.run()
        for cohorts in populations:
            cohorts.spawner_lag = stock.spawner_lags[1]
        return populations

    def _steady(self, year: int, periods: list[FishingPeriod] | None) -> MonthlyCohorts:
        steady = SteadyState(self._stock, self._traits, year, periods)
        shares, size = self._stock.shares[:, None], self._draws.get("initial_recruitment", self._level)
        if size is None:
            shares, size = steady.offspring(self._start_curve)
            if not size.all():
                warn(
                    "In some replicates the drawn stock cannot replace itself at the start, so it has no fish."
                )
        return steady.population(shares * size, self._curve if self._level is None else None)

    def _offspring_factors(self, year: int) -> Array:
        """Each month's offspring, or its factor on R(S). Both populations meet the same random numbers."""
        stock, recruitment = self._stock, self._stock.recruitment
        deviations = recruitment.deviations_in_history if self.in_history else recruitment.deviations
        factors = stock.shares[:, None] * deviations(self._streams, year, self._memory)
        is_given = isinstance(recruitment, SeriesRecruitment)
        if isinstance(recruitment, SeriesRecruitment) and (by_month := recruitment.by_month(year)).any():
            factors = factors * (by_month / by_month.mean())[:, None]
        if stock.offspring_variability and not (is_given and self.in_history):
            below, above = stock.offspring_spread(year)
            factors = factors * (1 - below + (below + above) * self._streams.uniform("offspring", year, 12))
        return factors if self._level is None else factors * self._level

    def start_year(self, year: int) -> None:
        # Only now is it known whether the start leads into a history, whose given recruits have no noise.
        self._populations = self._populations or self._start(year)
        if self._traits.start_year(year) or not self._twins:
            self._twins = [Repeater(twin, None, self._recorder.unfished) for twin in self._populations[1:]]
        factors = self._offspring_factors(year)
        for cohorts in self._populations:
            cohorts.start_year(year, factors)
        if sigma := self._stock.survival_sigma:
            errors = np.exp(sigma * self._streams.normal("survival", year, self._stock.lifespan + 1))
            for cohorts in self._populations:
                for age, error in enumerate(errors, 1):
                    if age < cohorts.numbers.shape[1] // 12:
                        cohorts.year_class(age)[:] *= error
        self._month, self._fished = 0, []
        self._recorder.start_year(self._cohorts)

    def set_numbers(self, numbers: Array) -> None:
        """Ages are those of an assessment here: the first enters during this year, the next entered last year."""
        stock = self._stock
        recruits = stock.shares[:, None] * numbers[0]
        for cohorts in self._populations:
            cohorts.set_offspring(recruits)
        spread = stock.sex_shares(None, self._streams) * stock.shares[:, None]
        for age, estimate in enumerate(numbers[1:], 1):
            months = 12 * age - np.arange(12) - stock.entry_lag
            alive = (months <= self._traits.oldest[:, None])[..., None]
            own = self._cohorts.year_class(age) * alive
            # An empty year class has no pattern over sexes and months of its own.
            pattern = np.where(own.any(axis=(0, 1)), own, spread * alive)
            found = pattern * (estimate / np.maximum(total(total(pattern)), 1e-300))
            found = np.where(np.isnan(estimate), own, found)
            for twin in self._populations[1:]:
                twin.year_class(age)[:] *= np.divide(found, own, out=np.ones_like(found), where=own > 0)
            self._cohorts.year_class(age)[:] = found
        self._recorder.start_year(self._cohorts)

    def mean_natural_mortality(self) -> Array:
        return self._fishery.mean_mortality()

    def fish(self, advice: Advice, until: float = 1.0) -> None:
        # Where F follows effort in proportion, years that differ only in effort share one plan.
        scales = advice.control == "effort" and self._fishery.fleets.is_proportional and not advice.effort_of
        plan = self._fishery.in_year(self._cohorts.year, replace(advice, control="f") if scales else advice)
        stop = round(12 * until)
        if self._month == 0:
            for twin in self._twins:
                twin.run()
            if advice.control == "harvest_rate" or "harvest_rate" in self._wanted or stop < 12:
                self._exploitable = self._exploitable_biomass(plan)
        periods = plan if advice.control == "effort" else for_a_target(plan)
        self._effort, self._short = self._effort_for(advice, periods, scales)
        periods = between(periods, self._month, stop)
        if stop - self._month == 12 and (scales or advice.control == "f") and not has_measures(advice):
            if self._last is None or self._last[0] is not plan or self._last[1] != advice.control:
                self._last = plan, advice.control, Repeater(self._cohorts, periods, self._recorder.fished)
            self._last[2].run(self._effort)
        else:
            self._cohorts.run_periods(periods, self._effort, self._recorder.fished)
        self._fished += [(period, self._effort) for period in periods]
        self._month = stop

    def _exploitable_biomass(self, plan: list[FishingPeriod]) -> Array:
        """January's Σ N·w·selection, with January's gears weighted by each fleet's fishing in the year."""
        gears, selection = plan[0].gears, plan[0].gears.selection[0]
        if len(gears.selection) > 1:
            weights = total(np.array([each.intensity * (each.stop - each.first) for each in plan])) + 1e-100
            selection = total(gears.selection * weights[:, None, None]) / total(weights * gears.peak)
        else:
            selection = selection / np.maximum(gears.peak[0], 1e-100)
        return total(
            sums.sum_ages(self._cohorts.at_start_of(0) * self._traits.table[kernels.WEIGHT] * selection)
        )

    def _effort_for(self, advice: Advice, periods: list[FishingPeriod], scales: bool) -> tuple[Array, Array]:
        """The effort that follows the advice, and where none can. Unless it `scales`, an advised one is in the plan."""
        fleets, width = self._fishery.fleets, self._traits.width
        if advice.control == "effort":
            effort = np.minimum(advice.amount, 1e100) if scales else np.ones(width)
            return effort, np.zeros(width, dtype=bool)
        if advice.control == "f":
            f = mean_f(periods)
            return advice.amount / np.where(f > 1e-100, f, np.inf), (f <= 1e-100) & (advice.amount > 0)
        catch = advice.amount if advice.control == "tac" else advice.amount * self._exploitable
        shares, tally = fleets.quota_shares(self._cohorts.year), self._recorder.fished
        if shares is None:
            left = (catch - tally[CATCH])[None]
        else:
            left = catch * shares - np.array([tally[fleet_term(fleet)] for fleet in range(len(shares))])
        rest = between(periods, self._month, 12)
        efforts, short = efforts_for(
            np.maximum(left, 0), self._cohorts, rest, self._stock.max_f, self._effort
        )
        if shares is not None:
            warn_short_quota(fleets.names, short)
        return efforts if len(efforts) > 1 else efforts[0], np.asarray(short.any(axis=0))

    def record(self) -> Mapping[str, Array]:
        values: dict[str, Any] = self._recorder.outputs(self._populations, self._fished)
        values |= {"recruitment": self.recruitment(), f"{MONTHLY}recruitment": self._cohorts.offspring}
        if "harvest_rate" in self._wanted:
            values["harvest_rate"] = values["catch"] / np.where(
                self._exploitable > 0, self._exploitable, np.inf
            )
        return values | self._draws | {"short": self._short}

    def at(self, timing: float) -> Snapshot:
        month, traits, tally = _month_of(timing), self._traits, self._recorder.fished
        seen = tally.seen[tally.looks[month]] if month < self._month else self._cohorts.at_start_of(month)
        entered = month - traits.life.entry_lag - np.arange(seen.shape[1])
        return self._snapshot(seen, traits.alive & self._cohorts.fertile[entered % 12])

    def caught(self, fleet: str | None = None, part: CatchPart = "catch") -> Snapshot:
        caught = self._recorder.fished.caught
        by_fleet = caught.reshape(-1, kernels.FLEET_PARTS, *caught.shape[1:])
        own = total(by_fleet) if fleet is None else by_fleet[self._stock.fleet_names.index(fleet)]
        catch, discards = own[kernels.FLEET_CAUGHT], own[kernels.FLEET_DISCARDED]
        numbers = {"catch": catch, "discards": discards, "landings": np.maximum(catch - discards, 0)}[part]
        return self._snapshot(numbers, self._traits.alive)

    def _snapshot(self, fish: Array, held: Array) -> Snapshot:
        """From numbers by sex and month of age, of which only the classes `held` can have fish."""
        stock, traits, (first, last) = self._stock, self._traits, self._stock.whole_ages
        numbers, biomass, spawning = sums.by_whole_age(
            fish, traits.table, stock.recruitment_age % 12, last - first + 1, stock.spawning_sexes
        )
        cohorts = Cohorts(traits.months[np.nonzero(held)[1]] / 12, fish[held], traits.length[held])
        return Snapshot(
            first,
            numbers,
            biomass / np.maximum(numbers, 1e-300),
            spawning / np.maximum(biomass, 1e-300),
            cohorts,
        )

    def ssb(self) -> Array:
        return self._recorder.ssb()

    def recruitment(self) -> Array:
        return total(self._cohorts.offspring[self._cohorts.fertile])


def _month_of(timing: float) -> int:
    """The month that holds a time of year. Rounding lets 0.3333 mean the start of May."""
    return min(int(12 * (timing + 1e-4)), 11)
