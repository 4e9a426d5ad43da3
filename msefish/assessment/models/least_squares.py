"""Weighted least squares on log indices, with penalties on differences between parameters."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from msefish.assessment.models.problem import ONLY, Searched, symmetric
from msefish.core.fields import Array
from msefish.numerics.compiling import kernel

_NO_DERIVATIVES = np.empty((0, 0)), np.empty((0, 0, 0))


class LeastSquares(Searched):
    """Minimises ½ Σ weight · (target − predicted)² + ½ Σ strength · (θ[i] − θ[j])².

    Attributes:
        target: (replicate, cell) log indices, NaN for those left out.
        weights: (cell,).
        penalties: Each is a strength and the positions of a run of parameters, whose steps it penalises.
    """

    tolerance = 1e-5
    target: Array
    weights: Array
    penalties: list[tuple[float, Array]]

    @abstractmethod
    def evaluate(self, parameters: Array, rows: Array, gradient: Array, hessian: Array) -> Array:
        """The fitted log indices. Unless `gradient` is empty, also add up the data's Gauss-Newton sums."""

    def predicted(self, parameters: Array, rows: Array) -> Array:
        return self.evaluate(parameters, rows, *_NO_DERIVATIVES)

    @cached_property
    def _steps(self) -> tuple[Array, Array, Array]:
        """The earlier position, the later position and the strength of every penalised step."""
        steps = [
            (run[:-1], run[1:], np.full(len(run[1:]), float(strength))) for strength, run in self.penalties
        ]
        earlier, later, strengths = map(np.concatenate, zip(*steps, strict=True))
        return earlier.astype(np.int64), later.astype(np.int64), strengths

    def _objective(self, parameters: Array, rows: Array, gradient: Array, hessian: Array) -> Array:
        parameters = np.ascontiguousarray(parameters)
        predicted = self.evaluate(parameters, rows, gradient, hessian)
        misfit = _misfit(self.target, rows, predicted, self.weights)
        return misfit + _penalty(parameters, *self._steps, gradient, hessian)

    def value(self, parameters: Array, rows: Array) -> Array:
        return self._objective(parameters, rows, *_NO_DERIVATIVES)

    def derivatives(self, parameters: Array, rows: Array) -> tuple[Array, ...]:
        gradient, hessian = np.zeros(parameters.shape), np.zeros((*parameters.shape, parameters.shape[1]))
        return self._objective(parameters, rows, gradient, hessian), gradient, hessian

    def statistics(self, parameters: Array) -> dict[str, float]:
        """The penalties leave fewer effective parameters than are estimated: the trace of the hat matrix."""
        penalty = np.zeros((1, len(self.names), len(self.names)))
        _penalty(np.ascontiguousarray(parameters), *self._steps, np.zeros(parameters.shape), penalty)
        count = len(self.free(parameters))
        effective = count - float(np.sum(super().covariance(parameters) * symmetric(penalty[0])))
        used = ~np.isnan(self.target[0]) & (self.weights > 0)
        squares = float(np.sum((self.weights * self.misfit(parameters) ** 2)[used]))
        freedom = used.sum() - effective
        return {
            "parameters": count,
            "effective_parameters": effective,
            "sum_of_squares": squares,
            "objective": 2 * float(self.value(parameters, ONLY)[0]),
            "degrees_of_freedom": freedom,
            "residual_variance": squares / freedom if freedom > 0.5 else np.nan,
        }

    def covariance(self, parameters: Array) -> Array:
        return self.statistics(parameters)["residual_variance"] * super().covariance(parameters)


@kernel
def _misfit(target: Array, rows: Array, predicted: Array, weights: Array) -> Array:
    values = np.zeros(len(rows))
    for r, row in enumerate(rows):
        total = 0.0
        for i in range(len(weights)):
            if not np.isnan(target[row, i]):
                total += weights[i] * (target[row, i] - predicted[r, i]) ** 2
        values[r] = 0.5 * total
    return values


@kernel
def _penalty(
    parameters: Array, earlier: Array, later: Array, strengths: Array, gradient: Array, hessian: Array
) -> Array:
    """Each row's penalty. Unless `gradient` is empty, its derivatives are added too."""
    values = np.zeros(len(parameters))
    for r in range(len(parameters)):
        for k, strength in enumerate(strengths):
            i, j = earlier[k], later[k]
            step = parameters[r, j] - parameters[r, i]
            values[r] += 0.5 * strength * step * step
            if len(gradient):
                gradient[r, j] += strength * step
                gradient[r, i] -= strength * step
                hessian[r, i, i] += strength
                hessian[r, j, j] += strength
                hessian[r, j, i] -= strength
    return values
