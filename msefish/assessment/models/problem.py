"""What each method supplies for one batch of data: an objective, and the stock that its parameters imply."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, row_means
from msefish.assessment.models.data import SurveySet
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.numerics.optimise import Solution, minimise

# A problem with real data has one replicate, and this picks it.
ONLY = np.zeros(1, int)


class Problem(ABC):
    """A model set against data. Parameters are (row, parameter), and `rows` gives each row's replicate.

    Attributes:
        names: A label for each parameter. Next year's fit starts from this year's value of the same label.
        lower, upper: (replicate, parameter) bounds. Where they are equal the parameter is fixed.
        quantities: The yearly series that can be estimated from these data.
        cells: The indices, as one list.
    """

    cells: Cells
    names: list[str]
    lower: Array
    upper: Array
    quantities: list[str]

    @abstractmethod
    def solve(self, earlier: dict[str, Array]) -> Solution:
        """Fit every replicate, starting where possible from `earlier` values, by label."""

    @abstractmethod
    def series(self, parameters: Array, rows: Array, quantities: Sequence[str]) -> dict[str, Array]:
        """Each quantity as (row, year)."""

    @abstractmethod
    def predicted(self, parameters: Array, rows: Array) -> Array:
        """The fitted log index, as (row, cell)."""

    def remembered(self, solution: Solution, failed: Array) -> dict[str, Any]:
        """What next year's `solve` is given: by default each parameter, with NaN where the fit failed."""
        return dict(zip(self.names, np.where(failed[:, None], np.nan, solution.parameters).T, strict=True))

    # The rest serve a single replicate, whose parameters are (1, parameter).

    @abstractmethod
    def information(self, parameters: Array) -> Array:
        """The curvature of the objective, as a full symmetric matrix."""

    @abstractmethod
    def statistics(self, parameters: Array) -> dict[str, float]:
        """Measures of fit."""

    def fitted(self, parameters: Array) -> Array:
        """The fitted index of every cell."""
        return np.exp(self.predicted(parameters, ONLY)[0])

    def misfit(self, parameters: Array) -> Array:
        """The log residual of every cell, NaN where there is no index."""
        return self.cells.log_index[0] - self.predicted(parameters, ONLY)[0]

    def free(self, parameters: Array) -> Array:
        """The positions of the parameters that are neither fixed nor on a bound."""
        return np.flatnonzero((self.lower[0] < parameters[0]) & (parameters[0] < self.upper[0]))

    def covariance(self, parameters: Array) -> Array:
        """The covariance of the parameters, zero for those that are not free."""
        free = np.ix_(*[self.free(parameters)] * 2)
        covariance = np.zeros((len(self.names),) * 2)
        covariance[free] = np.linalg.inv(self.information(parameters)[free])
        return covariance

    def random_effect_variances(self, parameters: Array) -> dict[str, Array]:
        """The variance of each quantity by year, given the parameters."""
        return {}

    def tables(self, parameters: Array) -> dict[str, Any]:
        """The method's own tables of results, by name."""
        return {}

    def remarks(self, parameters: Array) -> list[str]:
        """What the user should know about this fit."""
        return []


class Searched(Problem):
    """A problem that is solved by searching from starting values.

    A subclass sets `cells` and `quantities`, calls `declare`, and gives `value`, `derivatives`, `series` and
    `predicted`. Its objective is a negative log likelihood, unless it also gives `statistics`.
    """

    tolerance: float = 1e-4
    """The search has converged when a full Newton step promises less than this fall in the objective."""

    start: Array

    def declare(self, parameters: dict[str, tuple[Any, Any, Any]]) -> dict[str, int]:
        """Set the parameters from {label: (start, lower, upper)}, and give each label's position."""
        self.names = list(parameters)
        table = np.empty((3, len(self.cells.log_index), len(parameters)))
        for position, triple in enumerate(parameters.values()):
            table[0, :, position], table[1, :, position], table[2, :, position] = triple
        self.start, self.lower, self.upper = np.clip(*table), table[1], table[2]
        return {name: position for position, name in enumerate(self.names)}

    def solve(self, earlier: dict[str, Array]) -> Solution:
        if earlier:
            return minimise(self, self.warm_start(earlier), self.start)
        first, *others = self.starts()
        best = minimise(self, first, polish=not others)
        for start in others:
            other = minimise(self, start, self.start)
            gain = self.score(best.parameters) - self.score(other.parameters)
            best.take(other, ~other.failed & (best.failed | (gain > self.tolerance)))
        if others:
            polished = minimise(self, best.parameters, polish=True)
            polished.iterations += best.iterations
            best.take(polished, ~polished.failed)
        return best

    def starts(self) -> list[Array]:
        """Where a fresh fit searches from: near each minimum that the objective tends to have."""
        return [self.start]

    def score(self, parameters: Array) -> Array:
        """What decides between the minima that each replicate has found. The least wins."""
        with np.errstate(all="ignore"):
            return self.value(parameters, np.arange(len(parameters)))

    def warm_start(self, earlier: dict[str, Array]) -> Array:
        """The starting values, with earlier estimates in their place where there are any."""
        warm = np.stack([earlier.get(name, self.start[:, i]) for i, name in enumerate(self.names)], axis=1)
        return np.where(np.isnan(warm), self.start, warm)

    @abstractmethod
    def value(self, parameters: Array, rows: Array) -> Array:
        """The objective of each row."""

    @abstractmethod
    def derivatives(self, parameters: Array, rows: Array) -> tuple[Array, ...]:
        """The objective, its gradient, and the lower triangle of its Hessian or of an approximation."""

    def information(self, parameters: Array) -> Array:
        return symmetric(self.derivatives(parameters, ONLY)[2][0])

    def statistics(self, parameters: Array) -> dict[str, float]:
        value, count = float(self.value(parameters, ONLY)[0]), int((self.lower[0] < self.upper[0]).sum())
        return {"parameters": count, "log_likelihood": -value, "aic": 2 * value + 2 * count}


def symmetric(lower_triangle: Array) -> Array:
    """A full matrix from its lower triangle."""
    return np.tril(lower_triangle) + np.tril(lower_triangle, -1).T


def fixed_unless(
    estimated: Any, start: Any, lower: Any = -np.inf, upper: Any = np.inf
) -> tuple[Any, Any, Any]:
    """A parameter's start and bounds, held at its start in the replicates where it is not `estimated`."""
    return start, np.where(estimated, lower, start), np.where(estimated, upper, start)


def apparent_z(cells: Cells) -> Array:
    """Each replicate's mean fall in log index along year classes, held to 0.2-2 a year: a starting value."""
    here = np.flatnonzero(cells.age >= 0)
    widths = np.array([data.values.shape[1] for data in cells.surveys.values()])
    later = np.minimum(here + widths[cells.survey[here]] + 1, len(cells.age) - 1)
    same = (cells.survey[later] == cells.survey[here]) & (cells.cohort[later] == cells.cohort[here])
    same &= later > here
    return np.clip(row_means(cells.log_index[:, here[same]] - cells.log_index[:, later[same]], 0.5), 0.2, 2.0)


class AgeSummary:
    """Turns numbers and Z at age into yearly series."""

    def __init__(self, data: SurveySet, years: Array, ages: Array, z_ages: tuple[int, int] | None) -> None:
        self.years, self.ages = years, ages
        first, last = z_ages or (ages[int(len(ages) > 2)], ages[-2])
        if first < ages[0] or last > ages[-1]:
            raise InputError(
                f"z_ages: {first} to {last} must lie within the fitted ages, {ages[0]} to {ages[-1]}."
            )
        self.z_ages = (int(first), int(last))
        self.z_columns = slice(first - ages[0], last + 1 - ages[0])
        self.multipliers = {"abundance": np.ones((len(years), len(ages)))}
        if data.weight is not None:
            self.multipliers["biomass"] = data.weight.over(years, ages)
            if data.maturity is not None:
                self.multipliers["ssb"] = self.multipliers["biomass"] * data.maturity.over(years, ages)
        self.quantities = ["recruitment", "z", *self.multipliers]

    def of(self, quantity: str, log_numbers: Array, z: Array) -> Array:
        """One quantity as (row, year), from arrays of (row, year, age)."""
        if quantity == "z":
            return self.mean(z)
        if quantity == "recruitment":
            return np.exp(np.ascontiguousarray(log_numbers[..., 0]))
        parts, multiplier = np.exp(log_numbers), self.multipliers[quantity]
        parts *= multiplier
        parts[:, multiplier == 0] = 0.0  # an immature year class that no survey saw does not make SSB unknown
        return total(np.moveaxis(parts, -1, 0))

    def mean(self, mortality: Array) -> Array:
        """The mean over the ages of `z_ages`."""
        chosen = np.moveaxis(mortality[..., self.z_columns], -1, 0)
        return total(chosen) / len(chosen)

    def table(self, log_numbers: Array, z: Array) -> Any:
        """A tidy table of one replicate's numbers and Z at age."""
        import pandas as pd

        year, age = np.meshgrid(self.years, self.ages, indexing="ij")
        columns = {"year": year, "age": age, "numbers": np.exp(log_numbers[0]), "z": z[0]}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
