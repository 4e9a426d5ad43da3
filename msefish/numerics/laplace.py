"""The likelihood of a state-space model by Laplace's approximation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from msefish.numerics.density import Density
from msefish.numerics.laplace_kernels import approximate

# The search for a mode ends when a Newton step promises less than this: in a search, and for differences.
ROUGH, FINE = 1e-11, 1e-14
DIFFERENCE = 1e-4


class Point(NamedTuple):
    """By row: the negative log likelihood, its gradient, and the mode as (row, time, state)."""

    value: np.ndarray
    gradient: np.ndarray
    modes: np.ndarray


class Laplace:
    """The likelihood of each replicate. Parameters are (row, parameter), and `rows` gives each row's replicate.

    Args:
        densities: Each density, with the replicates that it serves, in rising order.
        modes: (replicate, time, state), where the search for each mode starts.
    """

    def __init__(self, densities: Sequence[tuple[Density, np.ndarray]], modes: np.ndarray) -> None:
        self.modes, self._densities = modes, [density for density, _ in densities]
        self._density, self._place = np.zeros((2, len(modes)), int)
        for position, (_, replicates) in enumerate(densities):
            self._density[replicates], self._place[replicates] = position, np.arange(len(replicates))

    def at(
        self, parameters: np.ndarray, rows: np.ndarray, tolerance: float = FINE, gradient: bool = True
    ) -> Point:
        """The likelihood at these parameters. Without `gradient`, only the modes are accurate."""
        point = Point(np.empty(len(rows)), np.zeros(parameters.shape), self.modes[rows])
        for position in set(self._density[rows].tolist()):
            own = np.flatnonzero(self._density[rows] == position)
            part = self._evaluate(parameters[own], rows[own], tolerance, gradient)[0]
            point.value[own], point.gradient[own], point.modes[own] = part
        return point

    def _evaluate(
        self, parameters: np.ndarray, rows: np.ndarray, tolerance: float, gradient: bool
    ) -> tuple[Point, np.ndarray]:
        density, modes, size = self._densities[self._density[rows[0]]], self.modes[rows], parameters.shape[1]
        coefficients, slopes = density.coefficient_values(parameters)
        tables, offsets = density.tables, density.offsets[self._place[rows]]
        pulls = np.zeros(coefficients.shape)
        bands = np.zeros((2, len(tables.height), int(tables.height.max())))
        states, wanted = modes.reshape(len(rows), -1), pulls[: len(rows) * gradient]
        values = approximate(tables, offsets, coefficients, states, tolerance, wanted, bands)
        chained = pulls[:, 1 : 1 + size] + (slopes * pulls[:, None, 1 + size :]).sum(axis=2)
        return Point(values, chained, modes), bands

    def curvature(
        self, parameters: np.ndarray, row: int, moving: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """One replicate's Hessian, by differences of the gradient, and its mode's slopes as (parameter, time, state).

        Both are zero for parameters that are not `moving`.
        """
        steps = DIFFERENCE * np.eye(len(parameters))[moving]
        above, below = (self.at(parameters + own, np.full(len(steps), row)) for own in (steps, -steps))
        hessian, slopes = np.zeros((len(parameters),) * 2), np.zeros((len(parameters), *self.modes.shape[1:]))
        hessian[moving] = (above.gradient - below.gradient) * moving / (2 * DIFFERENCE)
        slopes[moving] = (above.modes - below.modes) / (2 * DIFFERENCE)
        return (hessian + hessian.T) / 2, slopes

    def covariance_by_time(self, parameters: np.ndarray, row: int) -> np.ndarray:
        """The covariance of one replicate's states given its parameters, as (time, state, state)."""
        inverse = self._evaluate(parameters[None], np.array([row]), ROUGH, True)[1][1]
        one, other = np.indices((self.modes.shape[2],) * 2)
        return inverse.reshape(*self.modes.shape[1:], -1)[:, np.minimum(one, other), abs(one - other)]

    def covariance_from(self, parameters: np.ndarray, row: int, time: int) -> np.ndarray:
        """The same for all states from one time on, jointly, as a square matrix."""
        factor = self._evaluate(parameters[None], np.array([row]), FINE, False)[1][0]
        factor = factor[time * self.modes.shape[2] :]
        lower = np.eye(len(factor))
        for distance in range(1, min(factor.shape)):
            lower += np.diag(factor[:-distance, distance], -distance)
        inverse = np.linalg.inv(lower)
        return inverse.T @ (inverse / factor[:, :1])
