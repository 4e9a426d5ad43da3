"""The distributions of observation error (FISBOAT 2007, eq. 16). Their fields may vary by age, season and year."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.core.component import Component, is_built_in
from msefish.core.errors import naming
from msefish.core.fields import Array, Correlation, NonNegative, Share
from msefish.core.observations import Layout, total
from msefish.core.parameters import Takes, check_by_age, column, has_noise, is_drawn
from msefish.core.streams import Streams, follow_on, lognormal

Spread = Annotated[Any, Takes(NonNegative, by_age=True, by_season=True)]
FixedSpread = Annotated[Any, Takes(NonNegative, by_age=True, by_season=True, drawn=False)]
Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Occasion:
    """What an error needs to find its parameters' values. The survey leaves it in the error's memory.

    Attributes:
        streams: The survey's own, from which replicates draw their parameters.
        season: The season in which the survey is held, counted from 0, if it has values by season.
        path: The error's place within the survey's table.
    """

    streams: Streams | None = None
    season: int | None = None
    path: str = "error"


@lru_cache(maxsize=64)
def matrix_root(name: str, covariance: Matrix) -> Array:
    """A matrix L such that L·Lᵀ is a covariance matrix, which may be singular."""
    if not covariance or any(len(row) != len(covariance) for row in covariance):
        raise ValueError(f"{name}: must be square, with as many values in each row as there are rows.")
    matrix = np.array(covariance)
    if np.abs(matrix - matrix.T).max() > 1e-3 * np.abs(matrix).max():
        raise ValueError(f"{name}: must be symmetric.")
    # Rounding can leave an eigenvalue of a singular matrix just below zero.
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -0.01 * abs(values[-1]):
        raise ValueError(f"{name}: is not a covariance matrix, since it has a negative eigenvalue.")
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def with_year_covariance(
    covariance: Matrix, classes: int, year: int, streams: Streams, memory: dict[str, Any]
) -> Array:
    """A year's normal errors, (class, replicate), with a covariance over years. Call it for each year in turn."""
    root = matrix_root("year_covariance", covariance)
    row = (year - memory.setdefault("covariance from", year)) % len(root)
    if row == 0:
        memory["draws"] = np.array([streams.normal("error", year + on, classes) for on in range(len(root))])
    return total(root[row, :, None, None] * memory["draws"])


class SurveyError(Component, family="msefish.surveys"):
    """Random error around the expected index."""

    @abstractmethod
    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        """The observed index, (class, replicate), leaving `expected` as it is."""

    def check(self, layout: Layout, first_year: int) -> None:
        """Raise `ValueError` if a field does not fit the survey. Start the message with the field."""
        if is_built_in(type(self)):
            for name, value in self:
                if name != "year_covariance":
                    check_by_age(name, value, layout.classes, first_year)

    def _now(self, name: str, year: int, memory: dict[str, Any]) -> Any:
        """A parameter's value, as a number or as (class or 1, replicate or 1)."""
        if isinstance(value := getattr(self, name), float):
            return value
        occasion = memory.get("occasion", Occasion())
        return column(value, year, occasion.streams, f"{occasion.path}.{name}", season=occasion.season)


class _CorrelatedError(SurveyError):
    rho: Annotated[Any, Takes(Correlation, by_age=True, by_season=True)] = 0.0
    """The lag-1 correlation between years of the underlying normal errors."""
    age_correlation: Share = 0.0
    """The share of their variance that is a year effect, common to all ages or lengths. It is also the
    correlation between any two of them."""

    def _standard(self, classes: int, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        draws = streams.normal("error", year, classes)
        if self.age_correlation and classes > 1:
            draws *= math.sqrt(1 - self.age_correlation)
            draws += math.sqrt(self.age_correlation) * streams.normal("year effect", year)
        memory["error"] = follow_on(draws, self._now("rho", year, memory), memory.get("error"))
        return draws


class LognormalError(_CorrelatedError, type="lognormal"):
    """index = expected·exp(σz − σ²/2), with σ² = ln(1 + cv²)."""

    cv: Spread = 0.0
    """The coefficient of variation of the index."""
    bias_correction: bool = True
    """Whether to subtract σ²/2, so that the expected index is the mean. If not, it is the median."""
    year_covariance: Matrix | None = None
    """In place of `cv` and `rho`, the full covariance of σz over years, with a row for each from the first
    simulated one. A longer run repeats it, independently for each span of that many years."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.year_covariance is not None:
            if self.cv or self.rho or self.age_correlation:
                raise ValueError(
                    "year_covariance: holds the whole spread. Remove cv, rho and age_correlation."
                )
            matrix_root("year_covariance", self.year_covariance)
        return self

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        if self.year_covariance is not None:
            errors = with_year_covariance(self.year_covariance, len(expected), year, streams, memory)
            row = (year - memory["covariance from"]) % len(self.year_covariance)
            return expected * np.exp(errors - self.year_covariance[row][row] / 2 * self.bias_correction)
        if self.cv == 0:
            return expected
        standard = self._standard(len(expected), year, streams, memory)
        cv = self._now("cv", year, memory)
        if isinstance(cv, float) and expected.shape == standard.shape:
            variance = float(np.log1p(cv * cv))
            log_mean = -variance / 2 * self.bias_correction
            return lognormal(standard.ravel(), math.sqrt(variance), log_mean, expected.ravel()).reshape(
                standard.shape
            )
        if is_drawn(self.cv) or has_noise(self.cv):
            spread = np.log1p(cv * cv)
            return expected * np.exp(np.sqrt(spread) * standard - spread / 2 * self.bias_correction)
        variances = np.broadcast_to(np.log1p(cv * cv), (len(expected), 1))[:, 0].tolist()
        rows = [
            lognormal(draws, math.sqrt(variance), -variance / 2 * self.bias_correction, scale)
            for draws, variance, scale in zip(standard, variances, expected, strict=True)
        ]
        return np.array(rows)


class NormalError(_CorrelatedError, type="normal"):
    """index = expected + sd·z. A negative index becomes zero, which raises the mean once the CV passes 0.4."""

    cv: Spread | None = None
    """The SD as a share of the expected index."""
    sd: Spread | None = None
    """The SD in the units of the index, in place of `cv`."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cv is None) == (self.sd is None):
            raise ValueError("give one of cv and sd.")
        return self

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        sd = self._now("sd", year, memory) if self.cv is None else self._now("cv", year, memory) * expected
        return np.maximum(expected + sd * self._standard(len(expected), year, streams, memory), 0)


class GammaError(SurveyError, type="gamma"):
    """index = expected·G, with G gamma of mean 1 and shape 1/cv², independent between years."""

    cv: FixedSpread
    """The coefficient of variation of the index."""

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        variance = np.resize(self._now("cv", year, memory), len(expected)) ** 2
        noisy = variance > 1e-20
        draws = streams.gamma("error", year, 1 / np.where(noisy, variance, 1))
        return expected * np.where(noisy[:, None], draws * variance[:, None], 1)


class CombinedError(SurveyError, type="combined"):
    """Several errors, each applied to the result of the one before: say ageing, a sample, then a year effect."""

    errors: Annotated[tuple[SurveyError, ...], Field(min_length=1)]
    """The errors, in order. They are independent of each other."""

    def check(self, layout: Layout, first_year: int) -> None:
        for position, error in enumerate(self.errors):
            with naming(f"errors.{position}"):
                error.check(layout, first_year)

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        types: list[str | None] = []
        occasion = memory.get("occasion", Occasion())
        for position, error in enumerate(self.errors):
            # Named by type, so that an error keeps its draws when one of another type is added or removed.
            name = f"{error.type_name} {types.count(error.type_name)}"
            types.append(error.type_name)
            if name not in memory:
                memory[name] = {"occasion": replace(occasion, path=f"{occasion.path}.errors.{position}")}
            expected = error.apply(expected, year, streams.named(name), memory[name])
        return expected
