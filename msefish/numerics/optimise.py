"""Levenberg-Marquardt minimisation within bounds, for many replicates at once.

Each replicate has its own damping and stops by itself, so its answer does not depend on the others.
Arrays here have the replicate first, which keeps each replicate's sums in one order whatever the batch.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from msefish.numerics.banded import factorise, substitute
from msefish.numerics.compiling import kernel

MAX_ITERATIONS = 200
# Replicates whose Hessians are held at once.
CHUNK = 64
_LEAST_DAMPING, _MOST_DAMPING = 1e-7, 1e8
# A Hessian that needs less than this ridge is singular. One that needs more belongs to no minimum.
_FLAT = 1e-4


class Objective(Protocol):
    """A function of parameters (replicate × parameter); `rows` says whose data each row meets."""

    lower: np.ndarray
    upper: np.ndarray
    tolerance: float

    def value(self, parameters: np.ndarray, rows: np.ndarray) -> np.ndarray: ...

    def derivatives(self, parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """The value, the gradient, and the lower triangle of the Hessian or of an approximation to it."""


@dataclass
class Solution:
    """Where each replicate's search ended."""

    parameters: np.ndarray
    converged: np.ndarray
    identified: np.ndarray
    iterations: np.ndarray

    @property
    def failed(self) -> np.ndarray:
        return ~(self.converged & self.identified)

    def take(self, other: "Solution", rows: np.ndarray) -> None:
        """Replace some replicates' results by those of another search."""
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)[rows]

    def put(self, rows: np.ndarray, part: "Solution") -> None:
        """Take the results of a search of these replicates alone."""
        for name, values in vars(self).items():
            values[rows] = getattr(part, name)


def minimise(
    objective: Objective, start: np.ndarray, fallback: np.ndarray | None = None, polish: bool = False
) -> Solution:
    """Search from `start`; replicates that fail search again from `fallback`, if there is one.

    A search has converged when a full Newton step promises to gain less than the objective's tolerance.
    It takes that step and stops. With `polish` it goes on to a ten-thousandth of the tolerance, if it can.
    """
    enough = objective.tolerance * (1e-4 if polish else 1.0)
    count = len(start)
    solution = Solution(start.copy(), np.zeros(count, bool), np.zeros(count, bool), np.zeros(count, int))
    rows = np.arange(count)
    for origin in (start,) if fallback is None else (start, fallback):
        solution.parameters[rows] = np.clip(origin[rows], objective.lower[rows], objective.upper[rows])
        # Trial points may overflow. They are then rejected, like any other that is no better.
        with np.errstate(all="ignore"):
            for first in range(0, len(rows), CHUNK):
                _search(objective, solution, rows[first : first + CHUNK], enough)
        rows = np.flatnonzero(solution.failed)
    return solution


def _search(objective: Objective, solution: Solution, rows: np.ndarray, enough: float) -> None:
    damping = np.zeros(len(rows))
    for _ in range(MAX_ITERATIONS):
        here = solution.parameters[rows]
        value, gradient, hessian = objective.derivatives(here, rows)
        around = (here, gradient, hessian, objective.lower, objective.upper, rows)
        pending = _finite(value, gradient)
        trial, gain, ridge = _trials(*around, np.zeros(len(rows)), pending)
        solution.iterations[rows] += 1
        solution.converged[rows] = False
        solution.converged[rows[pending]] = (gain < objective.tolerance) & (ridge < _FLAT)
        solution.identified[rows[pending]] = ridge == 0
        moved, last = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
        last[pending] = (gain < enough) & (ridge < _FLAT)
        damping[last] = 0.0
        while len(pending):
            damped = damping[pending] > 0
            if damped.any():
                trial[damped], gain[damped], _ = _trials(*around, damping, pending[damped])
            own = rows[pending]
            achieved = (value[pending] - objective.value(trial, own)) / gain
            better = achieved > 1e-4
            solution.parameters[own[better]] = trial[better]
            moved[pending[better]] = True
            damping[pending] = _adjusted(damping[pending], achieved)
            again = ~better & ~last[pending] & (damping[pending] < _MOST_DAMPING)
            pending, trial, gain = pending[again], trial[again], gain[again]
        rows, damping = rows[moved & ~last], damping[moved & ~last]
        if not len(rows):
            return


def _adjusted(damping: np.ndarray, achieved: np.ndarray) -> np.ndarray:
    """Less damping after a step that achieved most of its promised gain, and more after a poor one."""
    less = np.where(damping > _LEAST_DAMPING, damping / 5, 0.0)
    more = np.maximum(damping * 4, 1e-3)
    return np.where(achieved > 0.7, less, np.where(achieved > 0.25, damping, more))


@kernel
def _finite(value: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The positions of the replicates whose value and gradient are all finite."""
    finite = np.isfinite(value)
    for r in range(len(value)):
        for slope in gradient[r]:
            finite[r] &= np.isfinite(slope)
    return np.flatnonzero(finite)


@kernel
def _trials(
    here: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    rows: np.ndarray,
    damping: np.ndarray,
    chosen: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where Newton steps within bounds lead, the fall that each promises, and the ridge that each needed.

    `chosen` are positions in `here`, and `rows` gives each position's row of the bounds.
    """
    size = gradient.shape[1]
    trials, gains = np.zeros((len(chosen), size)), np.full(len(chosen), np.inf)
    ridges, below, above = np.zeros(len(chosen)), np.empty(size), np.empty(size)
    factor, first = np.empty((size, size)), np.zeros(size, np.int64)
    for n, r in enumerate(chosen):
        row, step = rows[r], trials[n]
        for i in range(size):
            below[i], above[i] = lower[row, i] - here[r, i], upper[row, i] - here[r, i]
            j = 0
            while j < i and hessian[r, i, j] == 0.0:
                j += 1
            first[i] = j
        ridge = damping[r]
        while ridge < _MOST_DAMPING:
            solved, gain = _step(hessian[r], gradient[r], below, above, ridge, first, factor, step)
            if solved and gain >= 0.0:
                gains[n] = gain
                break
            ridge = max(ridge * 10.0, 1e-8)
        ridges[n] = ridge
        for i in range(size):
            trials[n, i] = np.minimum(np.maximum(here[r, i] + step[i], lower[row, i]), upper[row, i])
    return trials, gains, ridges


@kernel
def _step(
    hessian: np.ndarray,
    gradient: np.ndarray,
    below: np.ndarray,
    above: np.ndarray,
    ridge: float,
    first: np.ndarray,
    factor: np.ndarray,
    step: np.ndarray,
) -> tuple[bool, float]:
    """One replicate's step. A parameter that would cross a bound stops on it, and the rest adjust."""
    size = len(step)
    held, move = np.empty(size, np.bool_), np.zeros(size)
    for i in range(size):
        held[i] = (below[i] >= 0.0 and gradient[i] >= 0.0) or (above[i] <= 0.0 and gradient[i] <= 0.0)
    while True:
        for i in range(size):
            step[i] = move[i] if held[i] else -gradient[i]
            factor[i, i] = 1.0 if held[i] else hessian[i, i] + ridge * (abs(hessian[i, i]) + 1e-6)
            for j in range(first[i], i):
                factor[i, j] = 0.0 if held[i] or held[j] else hessian[i, j]
                if held[j] and not held[i]:
                    step[i] -= hessian[i, j] * move[j]
                elif held[i] and not held[j]:
                    step[j] -= hessian[i, j] * move[i]
        if not factorise(factor, first):
            return False, 0.0
        substitute(factor, first, step)
        soonest, share = -1, 1.0
        for i in range(size):
            allowed = min(max(step[i], below[i]), above[i])
            if not held[i] and allowed != step[i] and allowed / step[i] < share:
                soonest, share = i, allowed / step[i]
        if soonest < 0:
            break
        held[soonest] = True
        move[soonest] = below[soonest] if step[soonest] < 0.0 else above[soonest]
    gain = 0.0
    for i in range(size):
        slope = gradient[i] + 0.5 * hessian[i, i] * step[i]
        for j in range(first[i], i):
            slope += hessian[i, j] * step[j]
        gain -= slope * step[i]
    return True, gain
