"""Bounded distributions, for parameters that are drawn once for each replicate."""

from abc import abstractmethod
from functools import cache
from typing import Self

import numpy as np
from pydantic import model_validator

from msefish.core.component import Component
from msefish.core.fields import Array, Positive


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


class UniformDistribution(Distribution, type="uniform"):
    """Every value between the bounds is equally likely."""

    def cumulative(self, value: float) -> float:
        return (value - self.minimum) / (self.maximum - self.minimum)

    def inverse(self, probability: Array) -> Array:
        return self.minimum + probability * (self.maximum - self.minimum)


class NormalDistribution(Distribution, type="normal"):
    """A normal distribution between bounds."""

    mean: float
    """The mean before the cut."""
    sd: Positive
    """The standard deviation before the cut."""

    def cumulative(self, value: float) -> float:
        from scipy.special import ndtr

        return ndtr((value - self.mean) / self.sd)

    def inverse(self, probability: Array) -> Array:
        from scipy.special import ndtri

        return self.mean + self.sd * ndtri(probability)


class LognormalDistribution(Distribution, type="lognormal"):
    """A lognormal distribution between bounds. The bounds are on the value itself, not on its logarithm."""

    log_mean: float
    """The mean of the natural logarithm, before the cut."""
    log_sd: Positive
    """The standard deviation of the natural logarithm, before the cut."""

    def cumulative(self, value: float) -> float:
        from scipy.special import ndtr

        return ndtr((np.log(value) - self.log_mean) / self.log_sd) if value > 0 else 0.0

    def inverse(self, probability: Array) -> Array:
        from scipy.special import ndtri

        return np.exp(self.log_mean + self.log_sd * ndtri(probability))


class GammaDistribution(Distribution, type="gamma"):
    """A gamma distribution between bounds. Before the cut its mean is shape × scale."""

    shape: Positive
    """The shape: 1/cv²."""
    scale: Positive
    """The scale, in the units of the parameter."""

    def cumulative(self, value: float) -> float:
        from scipy.special import gammainc

        return gammainc(self.shape, max(value, 0) / self.scale)

    def inverse(self, probability: Array) -> Array:
        from scipy.special import gammaincinv

        return self.scale * gammaincinv(self.shape, probability)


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
