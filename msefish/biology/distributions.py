"""The built-in distributions, from which each replicate draws a parameter once."""

import numpy as np

from msefish.core.fields import Array, Positive
from msefish.core.parameters import Distribution as Distribution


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
