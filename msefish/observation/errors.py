"""The distributions of survey error (FISBOAT 2007, eq. 16). Each field may vary by age and by year."""

import math
from abc import abstractmethod
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.core.component import Component, is_built_in
from msefish.core.errors import naming
from msefish.core.fields import Array, CorrelationByAge, NonNegativeByAge, Share, by_age, check_by_age, column
from msefish.core.observations import Layout
from msefish.core.streams import Streams, follow_on, lognormal


class SurveyError(Component, family="msefish.surveys"):
    """Random error around the expected index."""

    @abstractmethod
    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        """The observed index, (class, replicate), leaving `expected` as it is."""

    def check(self, layout: Layout, first_year: int) -> None:
        """Raise `ValueError` if a field does not fit the survey. Start the message with the field."""
        if is_built_in(type(self)):
            for name, value in self:
                check_by_age(name, value, layout.classes, first_year)


class _CorrelatedError(SurveyError):
    rho: CorrelationByAge = 0.0
    """The lag-1 correlation between years of the underlying normal errors."""
    age_correlation: Share = 0.0
    """The share of their variance that is a year effect, common to all ages or lengths. It is also the
    correlation between any two of them."""

    def _standard(self, classes: int, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        draws = streams.normal("error", year, classes)
        if self.age_correlation and classes > 1:
            draws *= math.sqrt(1 - self.age_correlation)
            draws += math.sqrt(self.age_correlation) * streams.normal("year effect", year)
        memory["error"] = follow_on(draws, column(self.rho, year), memory.get("error"))
        return draws


class LognormalError(_CorrelatedError, type="lognormal"):
    """index = expected·exp(σz − σ²/2), with σ² = ln(1 + cv²)."""

    cv: NonNegativeByAge = 0.0
    """The coefficient of variation of the index."""
    bias_correction: bool = True
    """Whether to subtract σ²/2, so that the expected index is the mean. If not, it is the median."""

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        if self.cv == 0:
            return expected
        standard = self._standard(len(expected), year, streams, memory)
        variances = np.log1p(by_age(self.cv, year, len(expected)) ** 2).tolist()
        rows = [
            lognormal(draws, math.sqrt(variance), -variance / 2 * self.bias_correction, scale)
            for draws, variance, scale in zip(standard, variances, expected, strict=True)
        ]
        return rows[0][None] if len(rows) == 1 else np.array(rows)


class NormalError(_CorrelatedError, type="normal"):
    """index = expected + sd·z. A negative index becomes zero, which raises the mean once the CV passes 0.4."""

    cv: NonNegativeByAge | None = None
    """The SD as a share of the expected index."""
    sd: NonNegativeByAge | None = None
    """The SD in the units of the index, in place of `cv`."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cv is None) == (self.sd is None):
            raise ValueError("give one of cv and sd.")
        return self

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        sd = column(self.sd, year) if self.cv is None else column(self.cv, year) * expected
        return np.maximum(expected + sd * self._standard(len(expected), year, streams, memory), 0)


class GammaError(SurveyError, type="gamma"):
    """index = expected·G, with G gamma of mean 1 and shape 1/cv², independent between years."""

    cv: NonNegativeByAge
    """The coefficient of variation of the index."""

    def apply(self, expected: Array, year: int, streams: Streams, memory: dict[str, Any]) -> Array:
        variance = by_age(self.cv, year, len(expected)) ** 2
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
        for error in self.errors:
            # Named by type, so that an error keeps its draws when one of another type is added or removed.
            name = f"{error.type_name} {types.count(error.type_name)}"
            types.append(error.type_name)
            expected = error.apply(expected, year, streams.named(name), memory.setdefault(name, {}))
        return expected
