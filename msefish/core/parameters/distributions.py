"""The family of bounded distributions, for parameters that are drawn once for each replicate."""

from abc import abstractmethod
from functools import cache
from typing import Self

import numpy as np
from pydantic import model_validator

from msefish.core.component import Component
from msefish.core.fields import Array


class Distribution(Component, family="msefish.biology"):
    """A distribution cut to [minimum, maximum]. What lies outside is left out, not piled on the bounds."""

    minimum: float
    """The lowest value that can be drawn, in the units of the parameter."""
    maximum: float
    """The highest value that can be drawn."""

    @abstractmethod
    def cumulative(self, value: float) -> float:
        """The probability of a lower value, before the distribution is cut."""

    @abstractmethod
    def inverse(self, probability: Array) -> Array:
        """The inverse of `cumulative`."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.minimum > self.maximum:
            raise ValueError(f"minimum: is above the maximum, {self.maximum:g}. Swap them.")
        if (
            self.minimum < self.maximum
            and self.cumulative(self.maximum) - self.cumulative(self.minimum) < 1e-6
        ):
            raise ValueError(
                f"almost none of this distribution lies between {self.minimum:g} and {self.maximum:g}. "
                "Check its parameters and their units."
            )
        return self

    def quantile(self, probability: Array) -> Array:
        """The value below which a share of the draws falls."""
        if self.minimum == self.maximum:
            return np.full(np.shape(probability), self.minimum)
        low, high = self.cumulative(self.minimum), self.cumulative(self.maximum)
        return np.clip(self.inverse(low + probability * (high - low)), self.minimum, self.maximum)


@cache
def _quadrature() -> tuple[Array, Array]:
    """Tanh-sinh nodes and weights on (0, 1), which cope with a quantile function's steep ends."""
    steps = np.linspace(-3, 3, 193)
    inner = np.pi / 2 * np.sinh(steps)
    weights = np.cosh(steps) / np.cosh(inner) ** 2
    return (1 + np.tanh(inner)) / 2, weights / weights.sum()


def mean_of(distribution: Distribution) -> float:
    """The mean of a distribution's draws."""
    nodes, weights = _quadrature()
    return float(np.clip(weights @ distribution.quantile(nodes), distribution.minimum, distribution.maximum))
