"""The extended Kalman filter and smoother of TSA.

With A ages the state is n (A log numbers), U (A − 1 age components, the oldest age sharing the last), Y and V.
"""

from typing import NamedTuple

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.compiling import kernel

# The variance of the first year's log numbers, large enough that the data alone set them.
DIFFUSE = 100.0


class Design(NamedTuple):
    """What all replicates share."""

    cells: Array
    """The cells in year order."""
    starts: Array
    """Where each year's cells start in that order, and where the last year's end."""
    age: Array
    timing: Array
    natural_mortality: Array
    """(year, age)."""
    recruit_scale: Array
    """The factor on the variance of each year's recruitment."""


@kernel
def run_filter(dynamics: Array, target: Array, noise: Array, design: Design, keep: bool) -> tuple[Array, ...]:
    """Prediction errors and their variances, as (row, cell); 0 and 1 for a missing index.

    `dynamics` has the columns μ, the variances of recruitment, U, V and Y, and the first year's U.
    With `keep`, the means and covariances that the smoother needs are returned too.
    """
    years, ages = design.natural_mortality.shape
    size, kept = 2 * ages + 1, len(dynamics) if keep else 0
    errors, variances = np.zeros(target.shape), np.ones(target.shape)
    means, covariances = np.zeros((kept, years, 2, size)), np.zeros((kept, years, 3, size, size))
    x, p, gain, f = np.empty(size), np.empty((size, size)), np.empty(size), np.empty(ages)
    log_f, v = np.empty(ages), size - 1
    for r in range(len(dynamics)):
        _begin(x, p, dynamics[r], design.natural_mortality[0], design.recruit_scale[0])
        for year in range(years):
            if year:
                for a in range(ages - 1):
                    f[a] = np.exp(x[ages + a] + x[v])
                _move_rows(p, f)
                if keep:
                    _copy(p, covariances[r, year, 2])
                _move_on(x, p, f, dynamics[r], design.natural_mortality[year - 1], design.recruit_scale[year])
            if keep:
                _keep(x, p, means[r, year, 0], covariances[r, year, 0])
            # All of a year's indices are linearised about its prediction, so that their order does not matter.
            for a in range(ages - 1):
                log_f[a] = x[ages + a] + x[v]
                f[a] = np.exp(log_f[a])
            for position in range(design.starts[year], design.starts[year + 1]):
                cell = design.cells[position]
                if np.isnan(target[r, cell]):
                    continue
                a, timing = design.age[cell], design.timing[cell]
                u = ages + min(a, ages - 2)
                fished = timing * f[u - ages]
                for i in range(size):
                    gain[i] = p[a, i] - fished * (p[u, i] + p[v, i])
                variance = gain[a] - fished * (gain[u] + gain[v]) + noise[r, cell]
                deaths = (
                    fished * (1 + x[u] + x[v] - log_f[u - ages]) + timing * design.natural_mortality[year, a]
                )
                error = target[r, cell] - x[a] + deaths
                errors[r, cell], variances[r, cell] = error, variance
                precision = 1.0 / variance
                for i in range(size):
                    share = gain[i] * precision
                    x[i] += share * error
                    for j in range(size):
                        p[i, j] -= share * gain[j]
            if keep:
                _keep(x, p, means[r, year, 1], covariances[r, year, 1])
    return errors, variances, means, covariances


@kernel
def _begin(x: Array, p: Array, dynamics: Array, mortality: Array, recruit_scale: float) -> None:
    ages = len(mortality)
    x[:], p[:] = 0.0, 0.0
    x[0], p[0, 0] = dynamics[0], dynamics[1] * recruit_scale
    for a in range(ages - 1):
        x[ages + a] = dynamics[5 + a]
        x[a + 1], p[a + 1, a + 1] = x[a] - mortality[a] - np.exp(dynamics[5 + a]), DIFFUSE


@kernel
def _move_rows(p: Array, f: Array) -> None:
    """Multiply `p` on the left by the Jacobian of a year's step."""
    ages, v = len(f), len(p) - 1
    for a in range(ages - 2, -1, -1):
        for j in range(len(p)):
            p[a + 1, j] = p[a, j] - f[a] * (p[ages + a, j] + p[v, j])
    for j in range(len(p)):
        p[0, j], p[v, j] = 0.0, p[v - 1, j]


@kernel
def _move_on(x: Array, p: Array, f: Array, dynamics: Array, mortality: Array, recruit_scale: float) -> None:
    """Finish the step: multiply `p` on the right, move the state, and add the year's process variances."""
    ages, v = len(f), len(p) - 1
    for i in range(len(p)):
        for a in range(ages - 2, -1, -1):
            p[i, a + 1] = p[i, a] - f[a] * (p[i, ages + a] + p[i, v])
        p[i, 0], p[i, v] = 0.0, p[i, v - 1]
    for a in range(ages - 2, -1, -1):
        x[a + 1] = x[a] - f[a] - mortality[a]
        p[ages + a, ages + a] += dynamics[2]
    x[0], x[v] = dynamics[0], x[v - 1]
    p[0, 0] = dynamics[1] * recruit_scale
    for i in range(v - 1, v + 1):
        for j in range(v - 1, v + 1):
            p[i, j] += dynamics[4]
    p[v, v] += dynamics[3]


@kernel
def _copy(source: Array, copy: Array) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            copy[i, j] = source[i, j]


@kernel
def _keep(x: Array, p: Array, mean: Array, covariance: Array) -> None:
    for i in range(len(x)):
        mean[i] = x[i]
    _copy(p, covariance)


def smooth(means: Array, covariances: Array, with_variance: bool = False) -> tuple[Array, Array]:
    """The Rauch-Tung-Striebel smoother: states (row, year, state), and their covariances if asked for."""
    (predicted, states), (before, after, cross) = np.moveaxis(means, 2, 0), np.moveaxis(covariances, 2, 0)
    # A process variance of zero leaves a singular covariance, in directions that the gain never acts on.
    gains = np.linalg.solve(before[:, 1:] + 1e-10 * np.eye(means.shape[-1]), cross[:, 1:]).swapaxes(-1, -2)
    for year in range(means.shape[1] - 2, -1, -1):
        gain = gains[:, year]
        states[:, year] += (gain @ (states[:, year + 1] - predicted[:, year + 1])[..., None])[..., 0]
        if with_variance:
            after[:, year] += gain @ (after[:, year + 1] - before[:, year + 1]) @ gain.swapaxes(-1, -2)
    return states, after
