"""Calibration: the QZ that gives an observed Z (Aladym-z), and the recruitment that gives observed landings.

A year's Z follows only the fish that are there in January, so it depends on no later year, and on no other
sex. The least-squares problem therefore splits into one equation for each sex and year, solved in turn.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msefish.biology.distributions import UniformDistribution
from msefish.biology.recruitment_levels import SeriesRecruitment
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.parameters import date_of, timeline, typical
from msefish.fishery.by_sex import BySex
from msefish.fishery.changes import FishingChanges
from msefish.operating.aladym.cohorts import MonthlyCohorts, Tally
from msefish.operating.aladym.fishery import Fishery, FishingPeriod, between
from msefish.operating.aladym.kernels import FLEET_CAUGHT, FLEET_DISCARDED
from msefish.operating.aladym.model import AladymStock
from msefish.operating.aladym.quota import fleet_term
from msefish.operating.aladym.records import YearlyZ
from msefish.operating.aladym.steady import SteadyState, needs_spawners
from msefish.operating.aladym.traits import Traits

# How each parameter of recruitment goes with the size of the stock.
_POWERS_OF_SCALE = {
    "constant": {"mean": 1},
    "series": {"mean": 1, "values": 1},
    "bootstrap": {"series": 1},
    "beverton_holt": {"a": 1, "b": 1, "unfished_recruitment": 1, "unfished_ssb": 1},
    "ricker": {"b": -1},
    "hockey_stick": {"b": 1},
    "quadratic_hockey_stick": {"b": 1},
    "shepherd": {"c": 1},
}
_ROWS = {"female": [0], "male": [1], "both": [0, 1]}


@dataclass(frozen=True)
class Fit:
    """One observation and what the model made of it. `lowest_z` and `highest_z` bound what any QZ can give."""

    year: int
    sex: str
    observed_z: float
    model_z: float
    total_mortality: float
    reached: bool
    lowest_z: float
    highest_z: float


class Fitter:
    """Steps the typical stock through the years without noise. `stock` takes each QZ as it is found."""

    def __init__(self, stock: AladymStock, first_year: int) -> None:
        self.stock, self._first_year = stock, first_year
        self._traits, self._recruitment = (
            Traits(stock, first_year - 1),
            stock.resolved_recruitment(first_year),
        )

    def fit(self, targets: Mapping[int, Mapping[str, float]]) -> Iterator[Fit]:
        """Fit the Z of each year, by "female", "male" or "both". The year before the first is the start."""
        first = self._first_year
        if first - 1 in targets:
            fits, rate = self._solve(
                first - 1, targets[first - 1], self._fishery().at_start(), self._steady_january
            )
            self.stock = self.stock.model_copy(update={"total_mortality": rate, "fishing_mortality": None})
            yield from fits
        cohorts = self._start()
        for year in range(first, max(targets) + 1):
            self._traits.start_year(year)
            self._breed(cohorts, year)
            if year in targets:
                fits, rate = self._solve(
                    year, targets[year], self._fishery().in_year(year), lambda _: cohorts.copy()
                )
                self.stock = self.stock.model_copy(update={"schedule": self._with_rate(year, rate)})
                yield from fits
            cohorts.run_periods(self._fishery().in_year(year))

    def landings(self, last_year: int) -> Array:
        """Landings in tonnes from the first year on, as (year, fleet or 1)."""
        fleets, fishery = range(max(len(self.stock.fleets), 1)), self._fishery()
        tally = Tally(
            self._traits,
            [fleet_term(fleet, part) for fleet in fleets for part in (FLEET_CAUGHT, FLEET_DISCARDED)],
        )
        cohorts, rows = self._start(), []
        for year in range(self._first_year, last_year + 1):
            self._traits.start_year(year)
            self._breed(cohorts, year)
            tally.clear()
            cohorts.run_periods(fishery.in_year(year), tally=tally)
            rows.append(tally.annual[::2, 0] - tally.annual[1::2, 0])
        return np.array(rows)

    def _fishery(self) -> Fishery:
        return Fishery(self.stock, self._traits, self._first_year)

    def _steady_january(self, periods: Sequence[FishingPeriod]) -> MonthlyCohorts:
        steady = SteadyState(self.stock, self._traits, self._first_year, periods)
        # Z does not depend on the size of the stock, so a QZ that would wipe it out has a Z too.
        shares = steady.offspring(self._recruitment.expected)[0]
        cohorts = steady.population(shares)
        cohorts.start_year(self._first_year, shares, self.stock.sex_shares())
        return cohorts

    def _start(self) -> MonthlyCohorts:
        stock, periods = self.stock, self._fishery().at_start()
        start = self._first_year - stock.start_loop_years
        steady = SteadyState(stock, self._traits, start, periods)
        shares, size = steady.offspring(self._recruitment.expected)
        seeded = stock.initial_recruitment
        offspring = shares * size if seeded is None else stock.shares[:, None] * typical(seeded)
        cohorts = steady.population(
            offspring, self._recruitment.expected if needs_spawners(self._recruitment) else None
        )
        for year in range(start, self._first_year):
            self._breed(cohorts, year)
            cohorts.run_periods(periods)
        cohorts.spawner_lag = stock.spawner_lags[1]
        return cohorts

    def _breed(self, cohorts: MonthlyCohorts, year: int) -> None:
        recruitment = self._recruitment
        factors = self.stock.shares * recruitment.factor(year)
        if isinstance(recruitment, SeriesRecruitment):
            factors = factors * recruitment.by_month(year)
        cohorts.start_year(
            year, factors[:, None] * (1.0 if cohorts.curve else recruitment.expected(np.zeros(1)))
        )

    def _solve(
        self,
        year: int,
        targets: Mapping[str, float],
        periods: Sequence[FishingPeriod],
        january: Callable[[Sequence[FishingPeriod]], MonthlyCohorts],
    ) -> tuple[list[Fit], float | BySex]:
        from scipy.optimize import brentq

        lowest = self._traits.base_mortality
        # When deaths come first, January still meets last year's QZ.
        lag = self.stock.entry_lag if year >= self._first_year else 0
        fixed, free = between(periods, 0, lag), between(periods, lag, 12)
        rates, fits = lowest + free[0].level, []
        yearly = YearlyZ(self.stock, self._traits, self.stock.z_ages)

        def model_z(rate: float, rows: list[int]) -> float:
            rates[rows] = rate
            trial = fixed + [replace(period, level=rates - lowest) for period in free]
            cohorts = january(trial)
            yearly.start_year(cohorts)
            cohorts.run_periods(trial)
            return yearly.values(cohorts, [(period, 1.0) for period in trial])[
                0 if rows[1:] else 1 + rows[0]
            ].item()

        for sex, observed in targets.items():
            rows = _ROWS[sex]
            low = float(lowest[rows].max())
            standing, high = max(float(rates[rows].mean()), low), min(low + self.stock.max_f, 100.0)
            least, most = model_z(low, rows), model_z(high, rows)
            if most - least < 1e-9:  # nothing is caught, so every QZ is as good
                rate = standing
            elif least < observed < most:
                rate = brentq(
                    lambda qz, *given: model_z(qz, given[0]) - given[1], low, high, (rows, observed), 1e-11
                )
            else:
                rate = low if observed <= least else high
            rate = max(round(rate, 8), low)
            z = model_z(rate, rows)
            fits.append(Fit(year, sex, observed, z, rate, abs(z - observed) < 1e-6, least, most))
        female, male = rates[:, 0].tolist()
        return fits, female if female == male else BySex(female=female, male=male)

    def _with_rate(self, year: int, rate: float | BySex) -> FishingChanges:
        """The stock's schedule with one QZ for the whole of a year."""
        schedule = self.stock.schedule or FishingChanges()
        fields = {name: getattr(schedule, name) for name in schedule.model_fields_set}
        for name, added in (("total_mortality", {12 * year: rate}), ("fishing_mortality", {})):
            given = timeline(fields.pop(name, None), 12 * self._first_year)
            kept = {month: value for month, value in given.items() if month // 12 != year} | added
            if kept:
                fields[name] = {date_of(month): kept[month] for month in sorted(kept)}
        return FishingChanges.model_construct(**fields)


def scaled_recruitment(stock: AladymStock, factor: float) -> dict[str, Any]:
    """The changes that make a stock, and so all its landings, `factor` times as large. A curve keeps its shape."""

    def times(value: Any, power: int) -> Any:
        if isinstance(value, dict):
            return {date: times(each, power) for date, each in value.items()}
        if isinstance(value, tuple):
            return [times(each, power) for each in value]
        if isinstance(value, UniformDistribution):
            return value.changed(
                {"minimum": value.minimum * factor**power, "maximum": value.maximum * factor**power}
            )
        return (
            value * factor**power if isinstance(value, float) else {"values": value, "times": factor**power}
        )

    recruitment = stock.recruitment
    powers = _POWERS_OF_SCALE.get(str(recruitment.type_name))
    if powers is None:
        raise InputError(
            f"stock.recruitment: the type '{recruitment.type_name}' cannot be scaled to landings. "
            f"Use one of: {', '.join(_POWERS_OF_SCALE)}."
        )
    changes = {
        f"recruitment.{name}": times(getattr(recruitment, name), power)
        for name, power in powers.items()
        if getattr(recruitment, name) is not None
    }
    if stock.initial_recruitment is not None:
        changes["initial_recruitment"] = times(stock.initial_recruitment, 1)
    return changes
