"""The production curve, its reference points, and the forecast behind the ICES rules (Pedersen and Berg 2017)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import Signal, total

# The first parameters, each as its logarithm.
M, K, N, SDB, SDF = range(5)
_HIGHEST_F = 10.0


def growth_scale(logs: Array) -> Array:
    """g·m/K, where g = n^(n/(n − 1)) / (n − 1). `logs` has the parameters on its first axis, here and below."""
    return np.exp(log_growth_rate(logs)) / np.expm1(logs[N])


def log_growth_rate(logs: Array) -> Array:
    """ln r, where r = (m/K) n^(n/(n − 1))."""
    return logs[M] - logs[K] - logs[N] / np.expm1(-logs[N])


def msy_points(logs: Array, stochastic: bool) -> tuple[Array, Array, Array]:
    """Bmsy, Fmsy and MSY. The stochastic ones are NaN where the noise is too large for their approximation."""
    n, msy, variance = np.exp(logs[N]), np.exp(logs[M]), np.exp(2 * logs[SDB])
    b = np.exp(logs[K] - logs[N] / np.expm1(logs[N]))
    f = msy / b
    if not stochastic:
        return b, f, msy
    points = (
        b * (1 - (1 + f * (n - 2) / 2) * variance / (f * (2 - f) ** 2)),
        f - (n - 1) * (1 - f) * variance / (2 - f) ** 2,
        msy * (1 - n / 2 * variance / (1 - (1 - f) ** 2)),
    )
    b, f, msy = (np.where(point.real > 0, point, np.nan) for point in points)
    return b, f, msy


class Terms(NamedTuple):
    """The terms of a rule: its trigger and limit as shares of Bmsy, and its three fractiles."""

    btrigger: float = 0.0
    blim: float = 0.0
    catch_fractile: float = 0.5
    f_fractile: float = 0.5
    biomass_fractile: float = 0.5


CONVENTIONS = {
    "fmsy": Terms(),
    "hockey_stick": Terms(0.5),
    "ices_2025": Terms(0.5, 0.3, 0.35),
    "ices_2019_all_35": Terms(0.5, 0.0, 0.35, 0.35, 0.35),
}


class CatchAdvice(NamedTuple):
    """By replicate: the status at the start of the advice year, the factor on F, and the year's catch."""

    b_over_bmsy: Array
    f_over_fmsy: Array
    f_multiplier: Array
    median_catch: Array
    log_catch_se: Array
    tac: Array


@dataclass(frozen=True)
class Production:
    """A fitted stock at the start of `year`.

    Attributes:
        estimates: (7, replicate): ln B, ln F, and the first five parameters.
        covariance: (7, 7, replicate).
        steps: The steps of the time grid in a year.
        stochastic: Whether the reference points are.
    """

    year: int
    estimates: Array
    covariance: Array
    steps: int
    stochastic: bool

    def advice(
        self, terms: Terms, catches: Sequence[Array | None] = (), f_multiple: float = 1.0
    ) -> CatchAdvice:
        """The advice after one intermediate year for each of `catches`. Where one is None, F goes on unchanged."""
        changes: list[Array | float] = []
        for catch in catches:
            changes.append(0.0 if catch is None else self._change_for(catch, changes))

        def status(inputs: Array) -> Array:
            bmsy, fmsy, _ = msy_points(inputs[2:], self.stochastic)
            log_b, log_f, _ = self._project(inputs, changes)
            return np.array([log_b - np.log(bmsy), log_f - np.log(fmsy)])

        (log_b, log_f), (b_error, f_error) = self._with_error(status, len(changes))
        z = NormalDist().inv_cdf
        b = np.exp(log_b + z(terms.biomass_fractile) * b_error)
        share = np.where(b < terms.blim, 0.0, np.minimum(b / terms.btrigger, 1.0) if terms.btrigger else 1.0)
        multiplier = f_multiple * share * np.exp(z(terms.f_fractile) * f_error - log_f)
        planned = [*changes, np.log(np.where(multiplier == 0, 1.0, multiplier))]
        log_catch, error = self._with_error(lambda inputs: self._project(inputs, planned)[2], len(planned))
        median = np.where(multiplier == 0, 0.0, np.exp(log_catch))
        tac = median * np.exp(z(terms.catch_fractile) * error)
        return CatchAdvice(np.exp(log_b), np.exp(log_f), multiplier, median, error, tac)

    def _project(self, inputs: Array, changes: Sequence[Array | float]) -> tuple[Array, Array, Array]:
        """ln B and ln F after some years, and the log of the last one's catch.

        Each year begins with a change in ln F. `inputs` are the estimates, followed by any noise of each step.
        """
        log_b, log_f, logs, noise = inputs[0], inputs[1], inputs[2:7], iter(inputs[7:])
        step, scale, power = 1 / self.steps, growth_scale(logs), np.expm1(logs[N])
        drift, catch = np.exp(2 * logs[SDB]) / 2, np.ones_like(log_b)
        for change in changes:
            log_f, catch = log_f + change, np.zeros_like(log_b)
            for _ in range(self.steps):
                f = np.exp(log_f)
                catch = catch + step * f * np.exp(log_b)
                growth = -scale * np.expm1(power * (log_b - logs[K]))
                log_b, log_f = (
                    log_b + step * (growth - f - drift) + next(noise, 0.0),
                    log_f + next(noise, 0.0),
                )
        return log_b, log_f, np.log(catch)

    def _with_error(self, function: Callable[[Array], Array], years: int) -> tuple[Array, Array]:
        """A function of the inputs and its standard error, by the delta method."""
        noise_variance = np.tile(
            np.exp(2 * self.estimates[[2 + SDB, 2 + SDF]]) / self.steps, (years * self.steps, 1)
        )
        centre = np.vstack([self.estimates, np.zeros(noise_variance.shape)])
        # Input by trial by replicate. The first trial moves nothing, and each other moves one input.
        values = function(centre[:, None] + 1e-7 * np.eye(len(centre), len(centre) + 1, 1)[..., None])
        values = np.moveaxis(values, -2, 0)
        slopes = (values[1:] - values[0]) / 1e-7
        parts = [slopes[i] * slopes[j] * self.covariance[i, j] for i in range(7) for j in range(7)]
        parts += [slope**2 * variance for slope, variance in zip(slopes[7:], noise_variance, strict=True)]
        return values[0], np.sqrt(total(np.array(parts)))

    def _change_for(self, catch: Array, earlier: Sequence[Array | float]) -> Array:
        """The change in ln F that takes a catch, by bisection, up to an F of 10 a year."""
        change, width = np.log(_HIGHEST_F) - self._project(self.estimates, earlier)[1] - 8.0, 8.0
        for _ in range(18):
            width /= 2
            too_much = np.exp(self._project(self.estimates, [*earlier, change])[2]) > catch
            change = change + np.where(too_much, -width, width)
        return change


@dataclass(frozen=True)
class ProductionSignal(Signal):
    """B/Bmsy, with the fitted stock."""

    stock: Production = field(kw_only=True)
