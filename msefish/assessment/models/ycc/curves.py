"""The year-class curves of one batch of surveys."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import AgeSummary, Problem
from msefish.assessment.models.ycc.independence import by_year_and_age, independence
from msefish.assessment.models.ycc.regression import Regression, regress
from msefish.assessment.models.ycc.settings import YccSettings
from msefish.core.fields import Array
from msefish.numerics.optimise import Solution


class Curves(Problem):
    """The parameters are the coefficients of the terms, then the log intercept of each year class."""

    def __init__(self, model: YccSettings, data: SurveySet, cells: Cells) -> None:
        self.model, self.cells = model, cells
        self.summary = AgeSummary(data, cells.years, cells.ages, model.z_ages)
        self.quantities = self.summary.quantities
        terms = self.terms(cells.year, cells.age, cells.timing, cells.survey, cells.fleet)
        self.design = np.stack(list(terms.values()), axis=1)
        self.names = [*terms, *(f"log year class {year}" for year in cells.year_classes)]

    def terms(self, year: Array, age: Array, timing: Any, survey: Any, fleet: Any) -> dict[str, Array]:
        """The regressors of any cells, given by position as in `Cells`."""
        model, half = self.model, len(self.cells.years) / 2
        years_old = self.cells.ages[0] + age + timing + 0.0 * year
        now, birth = (year + timing) / half - 1, (year + timing - years_old) / half - 1
        shared = [("z", "slope", -years_old)]
        for power in range(1, model.degree + 1):
            if model.year_terms == "product":
                exposure = years_old * (year / half - 1) ** power
            else:
                # Mortality adds up along the year class, so the regressor is the integral of year^power.
                exposure = half * (now ** (power + 1) - birth ** (power + 1)) / (power + 1)
            shared.append(("trend", f"slope trend {power}", -exposure))
        if model.selectivity:
            shared.append(("selectivity", "ln(age + 1)", np.log(years_old + 1)))
        terms: dict[str, Array] = {}
        for group, name, values in shared:
            if group in model.nested:
                terms |= {f"{name}: {own}": values * (survey == i) for i, own in enumerate(self.cells.names)}
            else:
                terms[name] = values
        for position, name in enumerate(self.cells.fleets[1:], 1):
            terms[f"log intercalibration: {name}"] = np.where(fleet == position, 1.0, 0.0 * years_old)
        return terms

    def regression(self, log_index: Array, weighted: bool) -> Regression:
        """Fit these log indices, which have the same cells as the data."""
        cells = self.cells
        return regress(log_index, self.design, cells.cohort, len(cells.year_classes), cells.survey, weighted)

    def solve(self, earlier: dict[str, Array]) -> Solution:
        fit = self.regression(self.cells.log_index, self.model.weighting)
        self.weights = fit.weights
        parameters = np.concatenate([fit.coefficients, fit.intercepts], axis=1)
        return Solution(parameters, fit.converged, fit.identified, fit.iterations)

    def _curve(self, coefficients: Array, terms: dict[str, Array]) -> Array:
        """Σ coefficient × term, as (row, year, age). One product for each row rounds alike in any batch."""
        matrix = np.stack([term.ravel() for term in terms.values()])
        products = np.ascontiguousarray(coefficients[:, None, : len(terms)]) @ matrix
        return products.reshape(len(coefficients), len(self.cells.years), -1)

    def z_at_age(self, parameters: Array, survey: int = 0) -> Array:
        """(row, year, age): the fall of a survey's fitted curves from one 1 January to the next."""
        year, age = np.indices((len(self.cells.years), len(self.cells.ages)))
        now, later = (self.terms(year + step, age + step, 0.0, survey, 0) for step in (0, 1))
        return self._curve(parameters, {name: now[name] - later[name] for name in now})

    def log_numbers(self, parameters: Array) -> Array:
        """(row, year, age): the first survey's fitted curves on 1 January."""
        year, age = np.indices((len(self.cells.years), len(self.cells.ages)))
        log_numbers = self._curve(parameters, self.terms(year, age, 0.0, 0, 0))
        log_numbers += parameters.take(self.design.shape[1] + self.cells.cohorts_by_year, axis=1)
        return log_numbers

    def series(self, parameters: Array, rows: Array, quantities: Sequence[str]) -> dict[str, Array]:
        unused = np.empty(0)
        z = self.z_at_age(parameters) if "z" in quantities else unused
        log_numbers = self.log_numbers(parameters) if set(quantities) != {"z"} else unused
        return {quantity: self.summary.of(quantity, log_numbers, z) for quantity in quantities}

    def predicted(self, parameters: Array, rows: Array) -> Array:
        terms = self.design.shape[1]
        return parameters[:, terms + self.cells.cohort] + parameters[:, :terms] @ self.design.T

    @cached_property
    def full_design(self) -> Array:
        """The regressors with a column for each year class, for the cells that have an index."""
        cells = self.cells
        return np.hstack([self.design, np.eye(len(cells.year_classes))[cells.cohort]])[cells.observed[0]]

    @property
    def cell_weights(self) -> Array:
        """The weight of each cell that has an index."""
        return self.weights[0, self.cells.survey[self.cells.observed[0]]]

    def free(self, parameters: Array) -> Array:
        return np.flatnonzero(self.full_design.any(axis=0))

    def information(self, parameters: Array) -> Array:
        return self.full_design.T @ (self.cell_weights[:, None] * self.full_design)

    def statistics(self, parameters: Array) -> dict[str, float]:
        residuals, weights = self.misfit(parameters), self.cell_weights
        squares = float(np.sum(weights * residuals[self.cells.observed[0]] ** 2))
        count, size = len(weights), len(self.free(parameters))
        variance = squares / (count - size) if count > size else np.nan
        log_likelihood = 0.5 * (np.log(weights).sum() - count * (np.log(2 * np.pi * squares / count) + 1))
        q = independence(by_year_and_age(self.cells, residuals))
        return {
            "parameters": size,
            "sum_of_squares": squares,
            "uncorrected_degrees_of_freedom": count - size,
            "uncorrected_residual_variance": variance,
            "q": q,
            "degrees_of_freedom": (count - size) * q,
            "residual_variance": variance / q,
            "log_likelihood": log_likelihood,
            "aic": 2 * (size + (len(self.cells.names) if self.model.weighting else 1) - log_likelihood),
        }

    def covariance(self, parameters: Array) -> Array:
        return self.statistics(parameters)["residual_variance"] * super().covariance(parameters)

    def remarks(self, parameters: Array) -> list[str]:
        if len(self.cell_weights) > len(self.free(parameters)):
            return []
        return ["There are as many parameters as indices, so the fit is exact and has no standard errors."]

    def tables(self, parameters: Array) -> dict[str, Any]:
        return {"at_age": self.summary.table(self.log_numbers(parameters), self.z_at_age(parameters))}
