"""Step the super-individuals of every year class through the years, and survey them."""

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.banded import add_observation
from msefish.numerics.compiling import kernel


@kernel
def project(
    parameters: Array,
    data: tuple[Array, Array, Array],
    positions: tuple[Array, Array, Array],
    tables: tuple[Array, ...],
    differences: Array,
    gradient: Array,
    hessian: Array,
) -> Array:
    """The fitted log indices; and, unless `gradient` is empty, the Gauss-Newton sums.

    Before the first year, F is as in the first. `tables` are the exposure in a whole year and up to the survey,
    and what the survey sees; each has one row, or one for each row of `parameters`. `differences` are the
    derivatives for the estimated settings.
    """
    (target, added, offset), (recruits_at, f_at, level_at) = data, positions
    _, ages, count, classes = tables[2].shape
    size, derive = parameters.shape[1], len(gradient) > 0
    predicted, slopes, used = np.empty(target.shape), np.zeros(size), np.empty(size + 1, np.int64)
    fished, by_age, by_lag = np.empty((ages, count)), np.empty((ages, classes)), np.empty((ages, classes))
    for r in range(len(parameters)):
        own = r if len(tables[0]) > 1 else 0
        theta, whole, partial, seen = parameters[r], tables[0][own], tables[1][own], tables[2][own]
        f = np.empty(len(f_at))
        for year in range(len(f_at)):
            f[year] = np.exp(theta[f_at[year]])
        fished[0] = 0.0
        for year in range(len(f_at)):
            for step in range(ages - 1):
                a = ages - 1 - step if year else step + 1
                for k in range(count):
                    fished[a, k] = fished[a - 1, k] + f[max(year - 1, 0)] * whole[a - 1, k]
            by_age[:], by_lag[:] = 0.0, 0.0
            for a in range(ages):
                level = theta[recruits_at[year + ages - 1 - a]] + theta[level_at[year]] + offset[year]
                for k in range(count):
                    number = np.exp(level - fished[a, k] - f[year] * partial[a, k])
                    for c in range(classes):
                        by_age[a, c] += number * seen[a, k, c]
                    for lag in range(a + 1 if derive else 0):
                        exposed = number * (whole[a - lag, k] if lag else partial[a, k])
                        for c in range(classes):
                            by_lag[lag, c] += exposed * seen[a, k, c]
            for c in range(classes):
                cell, index = year * classes + c, 0.0
                for a in range(ages):
                    index += by_age[a, c]
                scale = 1 / (index + added[r, year])
                predicted[r, cell] = -np.log(scale)
                if derive and not np.isnan(target[r, cell]):
                    for a in range(ages):
                        slopes[recruits_at[year + ages - 1 - a]] = by_age[a, c] * scale
                        slopes[f_at[max(year - a, 0)]] -= f[max(year - a, 0)] * by_lag[a, c] * scale
                    slopes[level_at[year]] = index * scale
                    for column in range(differences.shape[2]):
                        slopes[size - differences.shape[2] + column] = differences[r, cell, column]
                    band = (recruits_at[year], f_at[year] + 1, level_at[0])
                    add_observation(
                        gradient[r], hessian[r], slopes, band, target[r, cell] - predicted[r, cell], 1.0, used
                    )
    return predicted
