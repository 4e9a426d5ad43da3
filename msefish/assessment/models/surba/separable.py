"""SURBA's objective for one batch of surveys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, group_means, row_means
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.least_squares import LeastSquares
from msefish.assessment.models.problem import ONLY, AgeSummary, apparent_z, fixed_unless
from msefish.assessment.models.surba.drift import disagreements
from msefish.assessment.models.surba.scaling import Scaling
from msefish.assessment.models.surba.settings import SurbaSettings
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.numerics.banded import add_observation
from msefish.numerics.compiling import inlined, kernel

# The last year's effect is the mean of this many before it.
AVERAGED = 3
# With no limit, age effects can grow for ever as the year effects shrink, which evades the smoother.
MOST_AGE_EFFECT = 10.0
LATE_SURVEYS = (
    "No survey by age is before mid-year, so SURBA's Z can swing from age to age and distort the stock. "
    "Set `age_smoothing = 1` (--set age_smoothing=1) to steady it."
)


class Separable(LeastSquares):
    """The parameters are year classes and year effects in time order, then age effects and catchabilities."""

    def __init__(self, model: SurbaSettings, data: SurveySet, cells: Cells) -> None:
        self.model, self.cells = model, cells
        self.summary = AgeSummary(data, cells.years, cells.ages, model.z_ages)
        self.quantities = self.summary.quantities
        self.weights = cells.per_cell("index_weights", model.index_weights)
        self.offset = np.log(cells.per_cell("catchability", model.catchability))
        self.multipliers = np.stack([self._multiplier(name) for name in cells.names])
        by_age = cells.age >= 0
        self.seen = cells.seen(cells.cohort, len(cells.year_classes), by_age & (self.weights > 0))
        # A biomass index cannot be predicted in a year that holds a year class of unknown size.
        needed = self.multipliers[cells.survey, cells.year] > 0
        unknown = ~self.seen[:, cells.cohorts_by_year[cells.year[~by_age]]] & needed[~by_age]
        self.target = cells.log_index.copy()
        self.target[:, ~by_age] = np.where(unknown.any(axis=2), np.nan, self.target[:, ~by_age])
        self.target[:, self.weights == 0] = np.nan
        self.scaled_by_age = model.scaling == "by_age" and not model.intercalibrate
        self._declare()
        # Once catchability at age is estimated, little but this penalty holds Z at the ages of the other surveys.
        age_smoothing = model.age_smoothing or (model.smoothing if self.scaling.shapes else 0.0)
        self.penalties = [(model.smoothing, self.year_at), (age_smoothing, self.age_at[:-1])]
        # Indices show only (1 − τ) Z[a] + τ Z[a + 1]. From τ = ½, errors no longer die out from age to age.
        self.swings = not age_smoothing and len(cells.ages) > 2 and cells.timing[by_age].min() >= 0.5
        layout = np.stack([cells.year, cells.age, cells.survey, self.level_at, self.shape_at], axis=1)
        constants = np.stack([cells.timing, self.offset, self.weights], axis=1)
        self._shared = (layout, constants, self.multipliers, (self.cohort_at, self.year_at, self.age_at))

    def _multiplier(self, name: str) -> Array:
        measures = self.cells.surveys[name].layout.measures
        if measures in ("ssb", "biomass") and measures not in self.summary.multipliers:
            needs = "weight and maturity" if measures == "ssb" else "weight"
            raise InputError(
                f"The index '{name}' measures {measures}, so SURBA needs {needs} at age. Give them."
            )
        return self.summary.multipliers.get(measures, self.summary.multipliers["abundance"])

    def _declare(self) -> None:
        cells, ages = self.cells, self.cells.ages
        reference = self.model.reference_age
        self.reference_age = int(ages[(len(ages) - 1) // 2]) if reference is None else reference
        if self.reference_age not in ages:
            raise InputError(
                f"reference_age: {reference} is not among the fitted ages, {ages[0]} to {ages[-1]}."
            )
        z = apparent_z(cells)
        backwards = (
            self.target - self.offset + z[:, None] * (np.minimum(cells.age, cells.year) + cells.timing)
        )
        self.scaling = Scaling(cells, self.target, self.model.intercalibrate)
        if self.scaled_by_age:
            given = self.model.catchability
            self.scaling.by_age(backwards, given if isinstance(given, Mapping) else ())
        backwards -= self.scaling.levels[:, cells.fleet]
        by_age = cells.age >= 0
        sizes = group_means(backwards[:, by_age], cells.cohort[by_age], len(cells.year_classes))
        sizes = np.where(self.seen, sizes, row_means(sizes)[:, None])
        parameters = {}
        for position, born in enumerate(cells.year_classes):
            parameters[f"log year class {born}"] = fixed_unless(self.seen[:, position], sizes[:, position])
            if cells.years[0] <= born + ages[0] < cells.years[-1]:
                parameters[f"year effect {born + ages[0]}"] = fixed_unless(True, z)
        for age in ages[:-1]:
            estimated = age != min(self.reference_age, ages[-2])
            parameters[f"age effect {age}"] = fixed_unless(estimated, 1.0, -MOST_AGE_EFFECT, MOST_AGE_EFFECT)
        parameters |= self.scaling.parameters()
        at = self.declare(parameters)
        self.cohort_at = np.array([at[f"log year class {born}"] for born in cells.year_classes])
        self.year_at = np.array([at[f"year effect {year}"] for year in cells.years[:-1]])
        self.age_at = np.array([at[f"age effect {min(age, ages[-2])}"] for age in ages])
        self.level_at, self.shape_at = self.scaling.positions(at[f"log catchability: {cells.fleets[0]}"])

    def evaluate(self, parameters: Array, rows: Array, gradient: Array, hessian: Array) -> Array:
        return _evaluate(
            np.ascontiguousarray(parameters), self.target[rows], *self._shared, gradient, hessian
        )

    def population(self, parameters: Array, rows: Array) -> tuple[Array, Array]:
        """Log numbers on 1 January, and Z, each as (row, year, age)."""
        effects = [parameters[:, position] for position in self.year_at]
        year_effects = np.stack([*effects, sum(effects[-AVERAGED:]) / AVERAGED], axis=1)
        z = year_effects[:, :, None] * parameters[:, None, self.age_at]
        # The first survey's level turns the year classes into its units.
        sizes = parameters[:, self.cohort_at] + parameters[:, self.level_at[:1]]
        sizes = np.where(self.seen[rows], sizes, np.nan)
        log_numbers = np.ascontiguousarray(sizes[:, self.cells.cohorts_by_year])
        for age in range(1, z.shape[2]):
            log_numbers[:, 1:, age] = log_numbers[:, :-1, age - 1] - z[:, :-1, age - 1]
        return log_numbers, z

    def series(self, parameters: Array, rows: Array, quantities: Sequence[str]) -> dict[str, Array]:
        population = self.population(parameters, rows)
        return {quantity: self.summary.of(quantity, *population) for quantity in quantities}

    def misfit(self, parameters: Array) -> Array:
        return self.target[0] - self.predicted(parameters, ONLY)[0]

    def tables(self, parameters: Array) -> dict[str, Any]:
        return {"at_age": self.summary.table(*self.population(parameters, ONLY))}

    def remarks(self, parameters: Array) -> list[str]:
        cells, remarks = self.cells, [LATE_SURVEYS] if self.swings else []
        if self.model.reference_age is None:
            remarks.append(
                f"The reference age is {self.reference_age}, the middle one. Set `reference_age` to change it."
            )
        remarks += self.scaling.remarks() if self.scaled_by_age else []
        remarks += disagreements(cells, self.misfit(parameters))
        for name, survey in cells.surveys.items():
            if survey.layout.ages is None:
                what = "SSB" if survey.layout.measures == "ssb" else "total biomass"
                remarks.append(
                    f"'{name}' is fitted as an index of {what} at time {survey.layout.timing:g} of the year, "
                    f"for {survey.first_year}-{survey.last_year}, which the surveys by age cover."
                )
        if lost := int((cells.observed[0] & np.isnan(self.target[0]) & (self.weights > 0)).sum()):
            remarks.append(f"Left out {lost} biomass indices, in years with year classes that no survey saw.")
        bias = group_means(self.misfit(parameters)[None], cells.fleet, len(cells.fleets))
        equal_means = not (self.scaled_by_age or self.model.intercalibrate)
        if equal_means and (gap := np.nanmax(bias) - np.nanmin(bias)) > 0.1:
            remarks.append(
                f"Scaled to the same mean, the surveys still differ by up to {np.expm1(gap):.0%} on the same "
                'year classes, which biases Z and trends. Set `scaling = "by_age"` to estimate their levels.'
            )
        z = self.population(parameters, ONLY)[1]
        if negative := int((self.summary.mean(z) < 0).sum()):
            remarks.append(
                f"Mean Z is negative in {negative} years. Check `catchability`, or raise `smoothing`."
            )
        if len(ages := cells.ages[z[0].mean(axis=0) < 0]):
            remarks.append(
                f"Z is negative on average at age {', '.join(map(str, ages))}, which distorts the numbers there. "
                "If the survey misses young fish, give `catchability` or leave them out of `ages`."
            )
        if np.abs(parameters[0, self.age_at]).max() >= MOST_AGE_EFFECT:
            remarks.append(
                f"Z at the reference age, {self.reference_age}, is a tenth of that at another, the limit, so "
                "`smoothing` has little effect. Choose another `reference_age`."
            )
        return remarks


@inlined
def _log_number(
    theta: Array,
    positions: tuple[Array, Array, Array],
    year: int,
    age: int,
    timing: float,
    share: float,
    slopes: Array,
) -> float:
    """ln N at a time of year. Adds `share` times its derivatives to `slopes`."""
    cohort_at, year_at, age_at = positions
    own = cohort_at[year - age + len(age_at) - 1]
    total = theta[own]
    slopes[own] += share
    for back in range(min(age, year) + 1):
        age_effect, duration = age_at[age - back], timing if back == 0 else 1.0
        first, count = year - back, 1
        if first == len(year_at):
            first, count, duration = first - AVERAGED, AVERAGED, duration / AVERAGED
        for k in range(first, first + count):
            total -= duration * theta[age_effect] * theta[year_at[k]]
            slopes[age_effect] -= share * duration * theta[year_at[k]]
            slopes[year_at[k]] -= share * duration * theta[age_effect]
    return total


@kernel
def _evaluate(
    parameters: Array,
    target: Array,
    layout: Array,
    constants: Array,
    multipliers: Array,
    positions: tuple[Array, Array, Array],
    gradient: Array,
    hessian: Array,
) -> Array:
    cohort_at, year_at, age_at = positions
    ages, border = len(age_at), age_at[0]
    predicted, parts = np.empty(target.shape), np.empty(ages)
    slopes, used = np.zeros(parameters.shape[1]), np.empty(parameters.shape[1] + 1, np.int64)
    for r in range(len(parameters)):
        theta = parameters[r]
        for i in range(len(layout)):
            year, age, survey = layout[i, 0], layout[i, 1], layout[i, 2]
            level, shape = layout[i, 3], layout[i, 4]
            timing, offset, weight = constants[i, 0], constants[i, 1], constants[i, 2]
            derive = 1.0 if len(gradient) and not np.isnan(target[r, i]) else 0.0
            if age >= 0:
                value = _log_number(theta, positions, year, age, timing, derive, slopes)
            else:
                age, total = ages - 1, 0.0
                for a in range(ages):
                    log_number = _log_number(theta, positions, year, a, timing, 0.0, slopes)
                    parts[a] = multipliers[survey, year, a] * np.exp(log_number)
                    total += parts[a]
                for a in range(ages if derive else 0):
                    _log_number(theta, positions, year, a, timing, parts[a] / total, slopes)
                value = np.log(total)
            predicted[r, i] = value + theta[level] + offset + (theta[shape] if shape >= 0 else 0.0)
            if derive:
                slopes[level] = 1.0
                if shape >= 0:
                    slopes[shape] = 1.0
                start = min(cohort_at[year - age + ages - 1], year_at[len(year_at) - AVERAGED])
                band = (start, min(cohort_at[year + ages - 1] + 2, border), border)
                add_observation(
                    gradient[r], hessian[r], slopes, band, target[r, i] - predicted[r, i], weight, used
                )
        slopes[:] = 0.0  # one replicate's NaN must not reach the next
    return predicted
