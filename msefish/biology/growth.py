"""Length at age, and weight at length."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.core.component import Component
from msefish.core.fields import Array
from msefish.core.parameters import (
    NumberByReplicate,
    Takes,
    is_drawn,
    require_positive,
    require_within,
    typical,
)


class VonBertalanffy(Component):
    """L = L∞·(1 − exp(−K·(age − t0))) (von Bertalanffy 1938).

    In a stock, each parameter may be drawn for each replicate.
    """

    linf: NumberByReplicate
    """L∞: the asymptotic length, in mm."""
    k: NumberByReplicate
    """K: the growth coefficient, per year."""
    t0: NumberByReplicate = 0.0
    """The age at zero length, in years."""

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        require_positive(self, "linf", "k")
        require_within(self, "linf", 0.01, 100_000)
        require_within(self, "k", 0.0001, 100)
        require_within(self, "t0", -100, 100)
        return self

    @property
    def is_drawn(self) -> bool:
        """Whether replicates differ in any parameter."""
        return any(is_drawn(value) for _, value in self)

    def length(self, age: Any) -> Array:
        """The length in mm at an age in years, and 0 before t0."""
        linf, k, t0 = typical(self.linf), typical(self.k), typical(self.t0)
        return -linf * np.expm1(-k * np.maximum(np.asarray(age, dtype=float) - t0, 0))

    def age(self, length: Any) -> Array:
        """The age in years at a length in mm, and infinity from L∞ on."""
        linf, k, t0 = typical(self.linf), typical(self.k), typical(self.t0)
        with np.errstate(divide="ignore"):
            return t0 - np.log1p(-np.minimum(np.asarray(length, dtype=float) / linf, 1)) / k


def mean_length(age: Array, step: float, linf: Any, k: Any, t0: Any) -> Array:
    """The mean length from `age` to `age + step`: L∞ + (L[age] − L[age + step])/(K·step), but at least 0."""
    return np.maximum(linf * (1 + np.exp(-k * (age - t0)) * (np.expm1(-k * step) / (k * step))), 0)


class LengthWeight(Component):
    """W = a·L^b, in grams from mm. From a relationship for cm, divide `a` by 10^b."""

    a: Annotated[Any, Takes(Annotated[float, Field(gt=0, le=1000)], by_year=False)]
    """The weight in grams at 1 mm. About 1e-5 for a fish."""
    b: Annotated[Any, Takes(Annotated[float, Field(ge=1, le=5)], by_year=False)]
    """The exponent. About 3."""

    def weight(self, length: Any) -> Array:
        """The weight in grams at a length in mm."""
        with np.errstate(divide="ignore"):
            return typical(self.a) * np.exp(typical(self.b) * np.log(length))
