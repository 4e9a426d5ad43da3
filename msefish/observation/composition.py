"""Errors in how a survey's total is shared among ages or lengths. Each leaves the total as it is."""

import math
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.core.fields import Array, Correlation, Share
from msefish.core.observations import Layout, total
from msefish.core.parameters import Takes, by_age, check_by_age, in_year
from msefish.core.streams import Streams
from msefish.numerics.compiling import kernel
from msefish.observation.errors import FixedSpread, Matrix, SurveyError, matrix_root, with_year_covariance

SampleSize = Annotated[int, Field(ge=1, le=10_000_000)]


class _CompositionError(SurveyError):
    def check(self, layout: Layout, first_year: int) -> None:
        if layout.classes < 2:
            raise ValueError(f"'{self.type_name}' needs a survey by age or length, with two classes or more.")


def _check_square(name: str, matrix: Matrix, size: int) -> None:
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise ValueError(f"{name}: needs {size} rows of {size} values, one for each of the survey's classes.")


def _shares(values: Array) -> tuple[Array, Array]:
    """Each class's share, and the total. An empty survey has shares of zero."""
    whole = total(values)
    return values / np.where(whole > 0, whole, 1.0), whole


@kernel
def _product(matrix: Array, values: Array) -> Array:
    """matrix @ values, added in order: BLAS would round a replicate by its place in the block."""
    out = np.zeros((matrix.shape[0], values.shape[1]))
    for row in range(matrix.shape[0]):
        for inner in range(matrix.shape[1]):
            factor = matrix[row, inner]
            if factor != 0.0:
                for r in range(values.shape[1]):
                    out[row, r] += factor * values[inner, r]
    return out


class LogitNormalError(_CompositionError, type="logit_normal"):
    """logit p' = logit p + ε for each class's share p, then rescaled to sum to 1 (FISBOAT 2007, eqs. 17-22).

    ε is normal, and may be correlated over classes, over years, or both. Give its spread as one of `sd`, `cv`
    and `covariance`. The last two reach the logit scale by the delta method: Σ[i,j] / (p[i] (1−p[i]) p[j] (1−p[j])).
    """

    sd: FixedSpread | None = None
    """The SD of ε."""
    cv: FixedSpread | None = None
    """Or the CV of each share before the rescaling, so that the SD of ε is cv/(1 − p), and at most 5."""
    covariance: Matrix | None = None
    """Or the covariance matrix of the shares, as estimated from real samples. It needs `proportions`."""
    proportions: tuple[Annotated[float, Field(gt=0, lt=1)], ...] | None = None
    """The mean shares of those samples, at which the delta method is applied."""
    class_rho: Correlation = 0.0
    """With `sd` or `cv`, the correlation of ε between neighbouring ages or lengths. k apart, it is class_rho^k."""
    rho: Correlation = 0.0
    """The lag-1 correlation of ε between years."""
    year_covariance: Matrix | None = None
    """Or, in place of all these, the full covariance of ε over years, with a row for each from the first
    simulated one. A longer run repeats it, independently for each span of that many years."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if sum(value is not None for value in (self.sd, self.cv, self.covariance, self.year_covariance)) != 1:
            raise ValueError("give exactly one of sd, cv and covariance, or year_covariance.")
        if self.year_covariance is not None:
            if self.rho or self.class_rho:
                raise ValueError("year_covariance: already holds the correlations. Remove rho and class_rho.")
            matrix_root("year_covariance", self.year_covariance)
        if (self.covariance is None) != (self.proportions is None):
            raise ValueError("give covariance and proportions together.")
        if self.covariance is not None and self.proportions is not None:
            if self.class_rho:
                raise ValueError("class_rho: the covariance already holds the correlations. Remove it.")
            if not math.isclose(sum(self.proportions), 1, abs_tol=0.02):
                raise ValueError(f"proportions: must sum to 1, not {sum(self.proportions):g}.")
            _check_square("covariance", self.covariance, len(self.proportions))
            _logit_root(self.covariance, self.proportions)
        return self

    def check(self, layout: Layout, first_year: int) -> None:
        super().check(layout, first_year)
        for name in ("sd", "cv"):
            check_by_age(name, getattr(self, name), layout.classes, first_year)
        if self.covariance is not None:
            _check_square("covariance", self.covariance, layout.classes)

    def _noise(self, shares: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        if self.year_covariance is not None:
            return with_year_covariance(self.year_covariance, len(shares), year, streams, memory)
        memory["logit"] = streams.correlated("logit", year, self.rho, memory.get("logit"), len(shares))
        if self.covariance is not None:
            return _product(_logit_root(self.covariance, self.proportions), memory["logit"])
        noise = memory["logit"].copy()
        for row in range(1, len(noise) if self.class_rho else 0):
            noise[row] = self.class_rho * noise[row - 1] + math.sqrt(1 - self.class_rho**2) * noise[row]
        if self.cv is None:
            return noise * self._now("sd", year, memory)
        return noise * np.minimum(self._now("cv", year, memory) / np.maximum(1 - shares, 1e-12), 5.0)

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        shares, whole = _shares(expected)
        # The inverse logit in this form leaves a share of 0 or 1 as it is.
        raised = shares * np.exp(np.clip(self._noise(shares, year, streams, memory), -300, 300))
        return _shares(raised / (1 - shares + raised))[0] * whole


@lru_cache(maxsize=64)
def _logit_root(covariance: Matrix, proportions: tuple[float, ...]) -> Array:
    """A matrix L such that L·Lᵀ is the covariance on the logit scale."""
    shares = np.array(proportions)
    return matrix_root("covariance", covariance) / (shares * (1 - shares))[:, None]


class MultinomialError(_CompositionError, type="multinomial"):
    """The shares of the classes are those of a random sample of fish: index = total × count/sample_size."""

    sample_size: Annotated[Any, Takes(SampleSize, drawn=False)]
    """The effective number of fish in the sample, or a table by year."""

    def check(self, layout: Layout, first_year: int) -> None:
        super().check(layout, first_year)
        check_by_age("sample_size", self.sample_size, 1, first_year)

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        size = in_year(self.sample_size, year)
        uniforms = streams.uniform("sample", year, len(expected))
        return _multinomial(np.require(expected, float, ("C", "W")), size, uniforms) * (
            total(expected) / size
        )


@kernel
def _multinomial(weights: Array, size: int, uniforms: Array) -> Array:
    """Counts by class: each is a binomial draw from the fish that the classes after it have left."""
    counts, through = np.zeros(weights.shape), np.empty(len(weights))
    for r in range(weights.shape[1]):
        running, left = 0.0, size
        for row in range(len(weights)):
            running += weights[row, r]
            through[row] = running
        for row in range(len(weights) - 1, -1, -1):
            if left > 0 and weights[row, r] > 0.0:
                count = _binomial(left, weights[row, r] / through[row], uniforms[row, r])
                counts[row, r] = count
                left -= count
    return counts


@kernel
def _binomial(trials: int, chance: float, uniform: float) -> int:
    """An exact draw by inversion, searching outwards from the mode in about √(np(1 − p)) steps."""
    if not chance < 1.0:
        return trials
    odds, mode = chance / (1.0 - chance), min(int((trials + 1) * chance), trials)
    log_mass = (trials - mode) * math.log1p(-chance)
    if mode > 0:
        log_mass += mode * math.log(chance) + math.lgamma(trials + 1.0)
        log_mass -= math.lgamma(mode + 1.0) + math.lgamma(trials - mode + 1.0)
    above = below = math.exp(log_mass)
    uniform -= above
    step = 0
    while uniform > 0.0 and above + below > 1e-18:
        step += 1
        above *= odds * max(trials - mode - step + 1, 0) / (mode + step)
        uniform -= above
        if uniform <= 0.0:
            return mode + step
        below = below * (mode - step + 1) / (odds * (trials - mode + step)) if step <= mode else 0.0
        uniform -= below
        if uniform <= 0.0:
            return mode - step
    return mode


class AgeingError(_CompositionError, type="ageing"):
    """Fish are read at the wrong age: index[b] = Σ index[a] × matrix[a][b]. It adds bias, but no noise."""

    matrix: tuple[tuple[Share, ...], ...] | None = None
    """A row for each true age of the survey, with the chance of each age being read. Rows sum to 1."""
    misread: Share | tuple[Share, ...] | None = None
    """Or the share read a year out, half too young and half too old. At either end, that half is read right."""

    @model_validator(mode="after")
    def _rows_sum_to_one(self) -> Self:
        if (self.matrix is None) == (self.misread is None):
            raise ValueError("give one of matrix and misread.")
        for position, row in enumerate(self.matrix or (), start=1):
            if not math.isclose(sum(row), 1, abs_tol=0.0151):
                raise ValueError(
                    f"matrix: row {position} sums to {sum(row):g}, not 1. Rows are true ages, and columns read ages."
                )
        return self

    def check(self, layout: Layout, first_year: int) -> None:
        if layout.ages is None:
            raise ValueError("'ageing' needs a survey of numbers at age.")
        super().check(layout, first_year)
        check_by_age("misread", self.misread, layout.classes)
        if self.matrix is not None:
            _check_square("matrix", self.matrix, layout.classes)

    def _chances(self, classes: int) -> Array:
        if self.matrix is not None:
            matrix = np.array(self.matrix)
            return matrix / matrix.sum(axis=1, keepdims=True)
        half = by_age(self.misread, 0, classes) / 2
        matrix = np.diag(half[:-1], 1) + np.diag(half[1:], -1)
        return matrix + np.diag(1 - matrix.sum(axis=1))

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        if "reading" not in memory:
            memory["reading"] = np.ascontiguousarray(self._chances(len(expected)).T)
        return _product(memory["reading"], np.require(expected, float, ("C", "W")))
