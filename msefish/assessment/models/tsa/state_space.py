"""TSA's likelihood for one batch of surveys."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, group_means, row_means
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import ONLY, AgeSummary, Searched, fixed_unless
from msefish.assessment.models.tsa.kalman import Design, run_filter, smooth
from msefish.assessment.models.tsa.settings import TsaSettings
from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.numerics.optimise import CHUNK, Solution, minimise

LEAST_ERROR = 0.01
LEAST_RATE, MOST_RATE = 0.005, 5.0
_STEP = 1e-7


class StateSpace(Searched):
    """Process variances are estimated as such, not as logs, because their best value is often zero."""

    tolerance = 1e-3

    def __init__(self, model: TsaSettings, data: SurveySet, cells: Cells, ahead: int = 0) -> None:
        self.model, self.data, self.cells = model, data, cells
        years = np.arange(cells.years[0], cells.years[-1] + 1 + ahead)
        self.summary = AgeSummary(data, years, cells.ages, model.z_ages)
        known = data.natural_mortality if model.subtract_natural_mortality else None
        self.rate = "Z" if known is None else "F"
        self.quantities = self.summary.quantities + ([] if known is None else ["f"])
        order = np.argsort(cells.year, kind="stable")
        self.design = Design(
            order,
            np.searchsorted(cells.year[order], np.arange(len(years) + 1)),
            cells.age,
            cells.timing,
            np.zeros((len(years), len(cells.ages))) if known is None else known.over(years, cells.ages),
            np.where(np.isin(years - cells.ages[0], model.unusual_year_classes), 9.0, 1.0),
        )
        self.target = cells.log_index - np.log(cells.per_cell("catchability", model.catchability))
        self.error_scale = cells.per_cell("error_factors", model.error_factors)
        self.down_weights = np.tile(self._named_outliers(), (len(self.target), 1))
        self._declare()

    def _named_outliers(self) -> Array:
        cells, factors = self.cells, np.ones(len(self.cells.age))
        for outlier in self.model.outliers:
            if outlier.age not in cells.ages:
                raise InputError(f"outliers: age {outlier.age} is not among the fitted ages.")
            if outlier.survey not in (None, *(names := self.data.surveys)):
                raise InputError(
                    f"outliers: no survey '{outlier.survey}' is fitted. {suggest(str(outlier.survey), names)}"
                )
            own = np.array([outlier.survey in (None, name) for name in cells.names])[cells.survey]
            factors[
                own & (cells.years[cells.year] == outlier.year) & (cells.ages[cells.age] == outlier.age)
            ] = outlier.factor
        return factors

    def _declare(self) -> None:
        cells, ages, curve = self.cells, self.cells.ages, self.model.catchability_curve
        levels, by_age = self._levels_and_ages()
        falls = np.nan_to_num(by_age[:, :-1] - by_age[:, 1:], nan=0.5)
        mortality = self.design.natural_mortality.mean(axis=0)
        rates = np.clip(falls - mortality[:-1], 0.1, 3.0)
        # With a free step in catchability, the first age's rate cannot be estimated: it starts as the second's.
        own_rate = np.maximum(np.arange(len(ages) - 1), curve == "step")
        step = (rates[:, own_rate[0]] + mortality[0] - falls[:, 0]) * (curve != "none")
        parameters: dict[str, Any] = {
            "mean log recruitment": fixed_unless(True, row_means(by_age[:, :1])),
            "variance of log recruitment": (0.4, LEAST_ERROR**2, 25.0),
            "variance of U": (0.002, 0.0, 1.0),
            "variance of V": (0.01, 0.0, 1.0),
            "variance of Y": (0.01, 0.0, 1.0),
        }
        for position in np.unique(own_rate):
            bounds = np.log([LEAST_RATE, MOST_RATE])
            parameters[f"first log {self.rate} at age {ages[position]}"] = (
                np.log(rates[:, position]),
                *bounds,
            )
        seen, self.terms = cells.seen(cells.survey, len(cells.names)), []
        for position, name in enumerate(cells.names):
            parameters[f"log survey error: {name}"] = fixed_unless(
                seen[:, position], np.log(0.3), np.log(LEAST_ERROR), 2.0
            )
            own = cells.survey == position
            for label, shape, start in self._shapes():
                if np.ptp(shape[cells.age[own]]) > 0:
                    self.terms.append((len(parameters), position, shape))
                    parameters[f"{label}: {name}"] = fixed_unless(
                        seen[:, position], step * start, -10.0, 10.0
                    )
        seen = cells.seen(cells.fleet, len(cells.fleets))
        for position, name in enumerate(cells.fleets):
            parameters[f"log catchability: {name}"] = fixed_unless(
                seen[:, position] & (position > 0), levels[:, position]
            )
        at = self.declare(parameters)
        self.dynamics_at = np.array(
            [*range(5), *(at[f"first log {self.rate} at age {ages[i]}"] for i in own_rate)]
        )
        self.error_at = np.array([at[f"log survey error: {name}"] for name in cells.names])
        self.level_at = len(at) - len(cells.fleets) + cells.fleet

    def _shapes(self) -> list[tuple[str, Array, float]]:
        """The estimated parts of log catchability: a label, a shape over ages, and a share of the first guess."""
        age = np.arange(len(self.cells.ages))
        shapes = [
            ("catchability step", np.minimum(age, 1.0), 1.0),
            ("catchability slope", np.maximum(age - 1.0, 0), 0.0),
        ]
        return shapes[: ("none", "step", "linear").index(self.model.catchability_curve)]

    def _levels_and_ages(self) -> tuple[Array, Array]:
        """The mean log index split into fleet levels and age means, for starting values."""
        cells = self.cells
        levels = np.zeros((len(self.target), len(cells.fleets)))
        for _ in range(10 if len(cells.fleets) > 1 else 0):
            by_age = group_means(self.target - levels[:, cells.fleet], cells.age, len(cells.ages))
            levels = group_means(self.target - by_age[:, cells.age], cells.fleet, len(cells.fleets))
            levels = np.nan_to_num(levels - levels[:, :1])
        return levels, group_means(self.target - levels[:, cells.fleet], cells.age, len(cells.ages))

    def starts(self) -> list[Array]:
        """The likelihood can have a second peak, where mortality hardly varies."""
        varies = np.isin(self.names, [f"variance of {state}" for state in "UVY"])
        return [self.start, np.where(varies, 0.0, self.start)]

    def solve(self, earlier: dict[str, Array]) -> Solution:
        solution = super().solve(earlier)
        if self.model.outlier_threshold is None:
            return solution
        rows = np.arange(len(self.target))
        for _ in range(2):
            safe = np.where(solution.failed[:, None], self.start, solution.parameters)
            residuals = self.cells.log_index - self.predicted(safe, rows)
            sizes = np.abs(residuals) / (np.exp(safe[:, self.error_at[self.cells.survey]]) * self.error_scale)
            self.down_weights = np.where(
                sizes > self.model.outlier_threshold, np.maximum(sizes, self.down_weights), self.down_weights
            )
            solution = minimise(self, safe, self.start, polish=not earlier)
        return solution

    def _log_catchability(self, parameters: Array) -> Array:
        total = parameters[:, self.level_at]
        for position, survey, shape in self.terms:
            total = total + parameters[:, [position]] * (
                shape[self.cells.age] * (self.cells.survey == survey)
            )
        return total

    def _filter(self, parameters: Array, rows: Array, keep: bool = False) -> tuple[Array, ...]:
        error = np.exp(np.ascontiguousarray(parameters[:, self.error_at]))[:, self.cells.survey]
        noise = np.square(error * self.error_scale * self.down_weights[rows])
        dynamics = parameters.take(self.dynamics_at, axis=1)
        target = np.ascontiguousarray(self.target[rows] - self._log_catchability(parameters))
        return run_filter(dynamics, target, np.ascontiguousarray(noise), self.design, keep)

    def _smooth(self, parameters: Array, rows: Array, with_variance: bool = False) -> tuple[Array, Array]:
        _, _, means, covariances = self._filter(parameters, rows, keep=True)
        return smooth(means, covariances, with_variance)

    def _likelihood(self, errors: Array, variances: Array, rows: Array) -> Array:
        constant = np.log(2 * np.pi) * self.cells.observed[rows].sum(axis=1)
        return 0.5 * (np.sum(np.log(variances) + errors**2 / variances, axis=1) + constant)

    def value(self, parameters: Array, rows: Array) -> Array:
        errors, variances = self._filter(parameters, rows)[:2]
        return self._likelihood(errors, variances, rows)

    def derivatives(self, parameters: Array, rows: Array) -> tuple[Array, ...]:
        """The score and the expected information, from differences of the prediction errors (Harvey 1989)."""
        count, size = parameters.shape
        errors, variances = self._filter(parameters, rows)[:2]
        slopes: Array = np.zeros((count, size, 2, errors.shape[1]))
        for position in np.flatnonzero((self.lower[rows] < self.upper[rows]).any(axis=0)):
            moved = self._filter(parameters + _STEP * (np.arange(size) == position), rows)
            slopes[:, position, 0], slopes[:, position, 1] = moved[0] - errors, moved[1] - variances
        slopes /= _STEP * np.stack([np.sqrt(variances), np.sqrt(2) * variances], axis=1)[:, None]
        slopes = slopes.reshape(count, size, -1)
        scores = np.hstack([errors / np.sqrt(variances), (1 - errors**2 / variances) / np.sqrt(2)])
        gradient = (slopes @ scores[..., None])[..., 0]
        return self._likelihood(errors, variances, rows), gradient, slopes @ slopes.swapaxes(1, 2)

    def states(self, parameters: Array, rows: Array) -> Array:
        """The smoothed states, as (row, year, state)."""
        parts = [slice(first, first + CHUNK) for first in range(0, len(rows), CHUNK)]
        return np.concatenate([self._smooth(parameters[own], rows[own])[0] for own in parts])

    def population(self, parameters: Array, states: Array) -> tuple[Array, Array]:
        """Log numbers on 1 January as the first survey would see them, and Z, each (row, year, age)."""
        ages = len(self.cells.ages)
        log_numbers = np.ascontiguousarray(states[..., :ages])
        for position, survey, shape in self.terms:
            if survey == 0:
                log_numbers = log_numbers + parameters[:, position, None, None] * shape
        components = states[..., ages + np.minimum(np.arange(ages), ages - 2)] + states[..., -1:]
        return log_numbers, self.design.natural_mortality + np.exp(np.ascontiguousarray(components))

    def _of(self, quantity: str, log_numbers: Array, z: Array) -> Array:
        if quantity == "f":
            return self.summary.mean(z - self.design.natural_mortality)
        return self.summary.of(quantity, log_numbers, z)

    def series(self, parameters: Array, rows: Array, quantities: Sequence[str]) -> dict[str, Array]:
        population = self.population(parameters, self.states(parameters, rows))
        return {quantity: self._of(quantity, *population) for quantity in quantities}

    def predicted(self, parameters: Array, rows: Array) -> Array:
        cells, states = self.cells, self.states(parameters, rows)
        z = self.population(parameters, states)[1]
        at_survey = states[:, cells.year, cells.age] - cells.timing * z[:, cells.year, cells.age]
        given = np.log(cells.per_cell("catchability", self.model.catchability))
        return at_survey + self._log_catchability(parameters) + given

    def state_variance(self, parameters: Array, function: Any) -> Array:
        """The variance, given the parameters, of a function of (log numbers, Z) whose result is (row, year, ...)."""
        states, covariance = self._smooth(parameters, ONLY, with_variance=True)
        moved = states + 1e-6 * np.eye(states.shape[-1])[:, None]
        slopes = (
            function(*self.population(parameters, moved)) - function(*self.population(parameters, states))
        ) / 1e-6
        return np.einsum("iy...,yij,jy...->y...", slopes, covariance[0], slopes)

    def random_effect_variances(self, parameters: Array) -> dict[str, Array]:
        return {
            quantity: self.state_variance(
                parameters, lambda n, z, quantity=quantity: self._of(quantity, n, z)
            )
            for quantity in self.quantities
        }

    def prediction_errors(self, parameters: Array) -> Array:
        """Each cell's prediction error over its standard deviation."""
        errors, variances = self._filter(parameters, ONLY)[:2]
        return errors[0] / np.sqrt(variances[0])

    def remarks(self, parameters: Array) -> list[str]:
        cells, remarks = self.cells, []
        if count := int((cells.observed[0] & (self.down_weights[0] != 1)).sum()):
            remarks.append(
                f"Down-weighted {count} of the indices as outliers. The table of prediction errors marks them."
            )
        for outlier in self.model.outliers:
            if outlier.year not in cells.years:
                remarks.append(
                    f"The outlier in {outlier.year} is outside the fitted years, and has no effect."
                )
        rates = parameters[0, self.dynamics_at[5:]]
        if stuck := [str(age) for age in cells.ages[:-1][np.isin(rates, np.log([LEAST_RATE, MOST_RATE]))]]:
            remarks.append(
                f"The first {self.rate} at age {', '.join(stuck)} is on a limit ({LEAST_RATE} to {MOST_RATE:g}). "
                "Catchability probably still changes at that age: give `catchability`, or fit fewer ages."
            )
        if parameters[0, 1] <= LEAST_ERROR**2:
            remarks.append(
                "The variance of recruitment is estimated as zero, so recruitment is the same in all years and "
                "its limits are too narrow. These data cannot tell year classes from survey error: compare YCC."
            )
        for name in np.array(cells.names)[parameters[0, self.error_at] <= np.log(LEAST_ERROR)]:
            remarks.append(
                f"The error of '{name}' is on its lower limit: the fit passes through that survey."
            )
        if self.model.catchability_curve == "linear":
            remarks.append(
                "A slope in catchability is confounded with mortality, so use only the trend in Z."
            )
        return remarks
