"""A problem whose states are integrated out by Laplace's approximation, as those of SAM and SPiCT are."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from msefish.assessment.models.problem import ONLY, Searched
from msefish.core.fields import Array
from msefish.numerics.laplace import FINE, ROUGH, Laplace
from msefish.numerics.optimise import Solution, minimise
from msefish.numerics.quasi_newton import QuasiNewton, Tails

# A direction with less curvature than this has a standard error above 30, on a log scale.
_FLAT = 1e-3
_FIRST_CURVATURE = 30.0
_POLISHED = 1e-8


class Parameter(NamedTuple):
    """A parameter on the scale on which it is estimated. Each value may be an array by replicate.

    Attributes:
        tail: The rate and knee of `Tails`.
        essential: Whether the estimates of the stock mean nothing if the data cannot fix it.
    """

    start: Any
    limits: tuple[Any, Any] = (-np.inf, np.inf)
    tail: tuple[float, Any] = (0.0, 0.0)
    essential: bool = False
    estimated: Any = True


def log_sd(start: float, estimated: Any = True) -> Parameter:
    """The log of a standard deviation, whose best value may be zero."""
    return Parameter(start, (np.log(1e-4), 2.5), (2.0, np.log(0.05)), False, estimated)


class StateSpaceProblem(Searched):
    """A subclass calls `declare_parameters`, and sets `laplace` and `first_time`, the time of its first states."""

    laplace: Laplace
    first_time: int

    def declare_parameters(self, parameters: dict[str, Parameter]) -> None:
        """Set the parameters by label."""
        self.names, self._essential = list(parameters), np.array([p.essential for p in parameters.values()])
        table = np.empty((6, len(self.cells.log_index), len(parameters)))
        for position, own in enumerate(parameters.values()):
            for row, value in enumerate((own.start, *own.limits, *own.tail, own.estimated)):
                table[row, :, position] = value
        self.start, estimated = table[0], table[5] == 1
        self.lower, self.upper = np.where(estimated, table[1:3], self.start)
        self._tails = Tails(table[3] * estimated, table[4])
        self._hessian = np.tile(_FIRST_CURVATURE * np.eye(len(parameters)), (len(self.start), 1, 1))
        self._curvatures: dict[tuple[int, bytes], tuple[Array, Array]] = {}

    @abstractmethod
    def derived(self, modes: Array, parameters: Array, quantity: str) -> Array:
        """A quantity as (row, year), from states as (row, time, state). Each year may use one time alone."""

    def solve(self, earlier: dict[str, Any]) -> Solution:
        count, guess = len(self.start), self.laplace.modes.copy()
        solution = Solution(
            self.start.copy(), np.zeros(count, bool), np.zeros(count, bool), np.zeros(count, int)
        )
        if earlier and len(rows := np.flatnonzero(earlier["held"])):
            solution.put(rows, self._search(self._resume(earlier, rows), rows)[0])
            solution.converged &= ~self.doubtful(solution.parameters)
        if len(rows := np.flatnonzero(solution.failed)):
            self.laplace.modes[rows] = guess[rows]
            self._hessian[rows] = _FIRST_CURVATURE * np.eye(len(self.names))
            solution.put(rows, self._fresh(rows))
        return solution

    def doubtful(self, parameters: Array) -> Array:
        """Which replicates' warm fits should be checked by a fresh one, although they converged."""
        return np.zeros(len(parameters), bool)

    def remembered(self, solution: Solution, failed: Array) -> dict[str, Any]:
        return {
            "held": ~failed,
            "names": self.names,
            "parameters": solution.parameters,
            "hessian": self._hessian,
            "first_time": self.first_time,
            "modes": self.laplace.modes,
        }

    def _resume(self, earlier: dict[str, Any], rows: Array) -> Array:
        """Take over last year's modes and Hessians, and give its parameters."""
        start, modes = self.start[rows], earlier["modes"]
        now = np.flatnonzero(np.isin(self.names, earlier["names"]))
        then = [earlier["names"].index(self.names[i]) for i in now]
        start[:, now] = earlier["parameters"][np.ix_(rows, then)]
        self._hessian[np.ix_(rows, now, now)] = earlier["hessian"][np.ix_(rows, then, then)]
        if modes.shape[2] == self.laplace.modes.shape[2]:
            times = np.arange(self.laplace.modes.shape[1]) + self.first_time - earlier["first_time"]
            self.laplace.modes[rows] = modes[np.ix_(rows, np.clip(times, 0, modes.shape[1] - 1))]
        return start

    def _search(self, start: Array, rows: Array, polish: bool = False) -> tuple[Solution, QuasiNewton]:
        lower, upper = self.lower[rows], self.upper[rows]
        tails, tolerances = self._tails.of(rows), (_POLISHED, FINE) if polish else (self.tolerance, ROUGH)
        search = QuasiNewton(self.laplace, rows, tails, (lower, upper), self._hessian[rows], tolerances)
        found = minimise(search, tails.searched(np.clip(start, lower, upper)))
        inside = np.where(found.parameters >= search.upper, upper, tails.parameters(found.parameters)[0])
        found.parameters = np.where(found.parameters <= search.lower, lower, inside)
        if not polish:
            self._hessian[rows] = search.hessian
        return found, search

    def _fresh(self, rows: Array) -> Solution:
        """Search from the starting values, and again with the true Hessian, which also shows what is identified."""
        found, search = self._search(self.start[rows], rows)
        searched, identified = self._tails.of(rows).searched(found.parameters), np.ones(len(rows), bool)
        for position, row in enumerate(rows):
            hessian = search.differenced(searched[position], position)
            free = (search.lower[position] < searched[position]) & (
                searched[position] < search.upper[position]
            )
            if np.isfinite(hessian).all():
                # A parameter on a bound may bend either way, so it is kept apart from the rest.
                hessian *= np.outer(free, free) | np.eye(len(free), dtype=bool)
                curvatures, directions = np.linalg.eigh(hessian)
                flat = directions[np.ix_(self._essential & free, np.abs(curvatures) < _FLAT)]
                identified[position] = np.square(flat).sum() < 0.01
                self._hessian[row] = directions * np.maximum(np.abs(curvatures), _FLAT) @ directions.T
        again = self._search(found.parameters, rows, polish=True)[0]
        # Rounding may stop the second search short of its tolerance, but it never ends at a worse point.
        usable = np.isfinite(self.laplace.at(again.parameters, rows, ROUGH, False).value)
        converged = (found.converged | again.converged) & usable
        return Solution(again.parameters, converged, identified, found.iterations + again.iterations)

    def modes(self, parameters: Array, rows: Array) -> Array:
        """The states as (row, time, state)."""
        return self.laplace.at(parameters, rows, ROUGH, gradient=False).modes

    def series(self, parameters: Array, rows: Array, quantities: Sequence[str]) -> dict[str, Array]:
        modes = self.modes(parameters, rows)
        return {quantity: self.derived(modes, parameters, quantity) for quantity in quantities}

    def value(self, parameters: Array, rows: Array) -> Array:
        return self.laplace.at(parameters, rows).value

    def derivatives(self, parameters: Array, rows: Array) -> tuple[Array, ...]:
        hessians = [self._curvature(own, row)[0] for own, row in zip(parameters, rows, strict=True)]
        return *self.laplace.at(parameters, rows)[:2], np.array(hessians)

    def _curvature(self, parameters: Array, row: int) -> tuple[Array, Array]:
        if (key := (row, parameters.tobytes())) not in self._curvatures:
            free = (self.lower[row] < parameters) & (parameters < self.upper[row])
            self._curvatures = {key: self.laplace.curvature(parameters, row, free)}
        return self._curvatures[key]

    def uncertainty(self, parameters: Array, row: int = 0) -> tuple[Array, Array]:
        """The covariance of one replicate's parameters, and its mode's slopes as (parameter, time, state)."""
        hessian, slopes = self._curvature(parameters, row)
        free, covariance = np.ix_(*[np.flatnonzero(np.diag(hessian))] * 2), np.zeros(hessian.shape)
        if not np.isfinite(hessian).all():
            return covariance + np.nan, slopes
        curvatures, directions = np.linalg.eigh(hessian[free])
        covariance[free] = directions / np.maximum(np.abs(curvatures), _FLAT / 100) @ directions.T
        return covariance, slopes

    def covariance(self, parameters: Array) -> Array:
        return self.uncertainty(parameters[0])[0]

    def joint_covariance(self, parameters: Array, row: int, time: int) -> Array:
        """The covariance of one replicate's states from a time on, and then of its parameters."""
        covariance, slopes = self.uncertainty(parameters, row)
        effects = np.hstack([slopes[:, time:].reshape(len(slopes), -1), np.eye(len(slopes))])
        joint, size = effects.T @ covariance @ effects, effects.shape[1] - len(slopes)
        joint[:size, :size] += self.laplace.covariance_from(parameters, row, time)
        return joint

    def random_effect_variances(self, parameters: Array) -> dict[str, Array]:
        modes, covariance = self.modes(parameters, ONLY), self.laplace.covariance_by_time(parameters[0], 0)
        moved = modes + 1e-6 * np.eye(modes.shape[2])[:, None]
        yearly, variances = covariance[self.yearly_times()], {}
        for quantity in self.quantities:
            above, here = (self.derived(own, parameters, quantity) for own in (moved, modes))
            slopes = (above - here) / 1e-6
            variances[quantity] = np.einsum("iy,yij,jy->y", slopes, yearly, slopes)
        return variances

    def yearly_times(self) -> slice:
        """The times of the states from which each year's quantities come."""
        return slice(None)

    def remarks(self, parameters: Array) -> list[str]:
        names, errors = np.array(self.names), np.sqrt(np.diag(self.covariance(parameters)))
        on_limit = (self.lower[0] < self.upper[0]) & (errors == 0)
        remarks = [f"'{name}' is on its limit, so it has no standard error." for name in names[on_limit]]
        if len(vague := names[errors > 10]):
            remarks.append(f"The data say next to nothing about {', '.join(map(repr, vague.tolist()))}.")
        return remarks
