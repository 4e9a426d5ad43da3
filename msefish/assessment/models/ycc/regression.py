"""Weighted least squares with an intercept for each year class, for many replicates at once.

Taking each year class's mean from the log indices and from the other terms removes the intercepts and
leaves a handful of coefficients. So every replicate can have its own gaps and weights at little cost.
"""

from dataclasses import dataclass

import numpy as np

from msefish.assessment.models.cells import group_sums
from msefish.core.fields import Array
from msefish.numerics.banded import factorise, substitute
from msefish.numerics.compiling import kernel_in_place, kernel_part

MAX_REWEIGHTINGS = 200


@dataclass
class Regression:
    """Results by replicate. The intercept of a year class that was never seen is NaN."""

    intercepts: Array
    coefficients: Array
    weights: Array
    identified: Array
    converged: Array
    iterations: Array


def regress(
    log_index: Array, design: Array, cohort: Array, cohorts: int, survey: Array, weighted: bool
) -> Regression:
    """Fit (replicate, cell) log indices. If `weighted`, weight each survey by 1 / its residual variance."""
    count, surveys = len(log_index), survey.max() + 1
    weights = np.ones((count, surveys))
    reweigh = bool(weighted and surveys > 1)
    intercepts, coefficients, identified, spread = _regress(
        log_index, design, cohort, cohorts, survey, weights, reweigh
    )
    result = Regression(
        intercepts, coefficients, weights, identified, np.ones(count, bool), np.ones(count, int)
    )
    rows = np.flatnonzero(identified & reweigh)
    spread = spread[rows]
    for _ in range(MAX_REWEIGHTINGS):
        if not len(rows):
            break
        new = _weights(spread, group_sums(~np.isnan(log_index[rows]), survey, surveys))
        moving = np.abs(np.log(new / weights[rows])).max(axis=1) > 1e-4
        rows = rows[moving]
        weights[rows] = new[moving]
        result.iterations[rows] += 1
        intercepts[rows], coefficients[rows], identified[rows], spread = _regress(
            log_index[rows], design, cohort, cohorts, survey, weights[rows], True
        )
    result.converged[rows] = False
    return result


def _weights(spread: Array, counts: Array) -> Array:
    """The pooled variance over each survey's own, within a factor of 100. It is 1 where that is unknown."""
    squares, freedom = spread[:, 0], counts - spread[:, 1]
    pooled = squares.sum(axis=1, keepdims=True) / np.maximum(freedom.sum(axis=1, keepdims=True), 1e-9)
    known = (freedom > 1e-6) & (pooled > 1e-20)
    return np.where(known, np.clip(pooled * freedom / np.maximum(squares, 1e-300), 0.01, 100.0), 1.0)


def _regress(
    log_index: Array,
    design: Array,
    cohort: Array,
    cohorts: int,
    survey: Array,
    weights: Array,
    by_survey: bool,
) -> tuple[Array, Array, Array, Array]:
    """Intercepts, coefficients, whether they are unique, and each survey's squared residuals and leverage."""
    count, cells = log_index.shape
    terms = design.shape[1]
    intercepts, coefficients = np.empty((count, cohorts)), np.zeros((count, terms))
    identified, spread = np.zeros(count, np.bool_), np.zeros((count, 2, weights.shape[1]))
    weight, mass, means = np.full(cells, -1.0), np.empty(cohorts), np.empty((cohorts, terms))
    centred, factor, first = np.empty((cells, terms)), np.empty((terms, terms)), np.zeros(terms, np.int64)
    results = intercepts, coefficients, identified, spread
    work = weight, mass, means, centred, factor, first, np.empty(terms)
    _solve(log_index, design, cohort, survey, weights, by_survey, results, work)
    return results


@kernel_in_place
def _solve(
    log_index: Array, design: Array, cohort: Array, survey: Array, weights: Array, by_survey: bool,
    results: tuple[Array, ...], work: tuple[Array, ...],
) -> None:  # fmt: skip
    """Fill in the results of `_regress`. Arrays made here would double the time that it takes to compile."""
    intercepts, coefficients, identified, spread = results
    weight, mass, means, centred, factor, first, scratch = work
    (cells, terms), cohorts, unique = design.shape, len(mass), False
    for r in range(len(log_index)):
        changed = False
        for i in range(cells):
            now = 0.0 if np.isnan(log_index[r, i]) else weights[r, survey[i]]
            changed |= now != weight[i]
            weight[i] = now
        # Replicates mostly share their gaps and weights, and then they share the factorisation too.
        if changed:
            unique = _prepare(design, cohort, weight, mass, means, centred, factor, scratch)
            unique = unique and factorise(factor, first)
        identified[r] = unique
        level, slope = intercepts[r], coefficients[r]
        level[:] = 0.0
        for i in range(cells):
            if weight[i] > 0.0:
                value = weight[i] * log_index[r, i]
                level[cohort[i]] += value
                for j in range(terms):
                    slope[j] += centred[i, j] * value
        substitute(factor, first, slope)
        for c in range(cohorts):
            level[c] /= mass[c]
            for j in range(terms):
                level[c] -= means[c, j] * slope[j]
        for i in range(cells if by_survey else 0):
            if weight[i] > 0.0:
                residual, leverage = log_index[r, i] - level[cohort[i]], 1.0 / mass[cohort[i]]
                for j in range(terms):
                    residual -= design[i, j] * slope[j]
                    scratch[j] = centred[i, j]
                substitute(factor, first, scratch)
                for j in range(terms):
                    leverage += centred[i, j] * scratch[j]
                spread[r, 0, survey[i]] += residual * residual
                spread[r, 1, survey[i]] += weight[i] * leverage


@kernel_part
def _prepare(
    design: Array, cohort: Array, weight: Array, mass: Array, means: Array, centred: Array, normal: Array,
    uncentred: Array,
) -> bool:  # fmt: skip
    """Fill in each year class's weight and means, the centred terms, and their normal matrix.

    False if a term does not vary within any year class. A term that is zero in every used cell, such as the
    factor of a fleet with no data yet, is held at zero.
    """
    cells, terms = design.shape
    mass[:] = 0.0
    means[:] = 0.0
    normal[:] = 0.0
    uncentred[:] = 0.0
    for i in range(cells):
        mass[cohort[i]] += weight[i]
        for j in range(terms):
            means[cohort[i], j] += weight[i] * design[i, j]
            uncentred[j] += weight[i] * (design[i, j] * design[i, j])
    for c in range(len(mass)):
        for j in range(terms):
            means[c, j] /= mass[c]
    for i in range(cells):
        for j in range(terms if weight[i] > 0.0 else 0):
            centred[i, j] = design[i, j] - means[cohort[i], j]
            for k in range(j + 1):
                normal[j, k] += weight[i] * centred[i, j] * centred[i, k]
    for j in range(terms):
        if uncentred[j] == 0.0:
            normal[j, j] = 1.0
        elif normal[j, j] < 1e-20 * uncentred[j]:
            return False
    return True
