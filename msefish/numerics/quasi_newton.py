"""The search for the maximum of a Laplace likelihood, by BFGS updates of a Hessian that can be kept for next time."""

from typing import NamedTuple

import numpy as np

from msefish.numerics.laplace import DIFFERENCE, FINE, Laplace, Point

# No parameter moves much further than this in one step. They are logarithms, or the like.
_LONGEST_STEP = 1.0


class Tails(NamedTuple):
    """A scale on which to search, for parameters whose likelihood levels off at one end.

    The likelihood of θ = ln σ goes as e^2θ when σ nears zero, so a search in θ crawls out there and cannot come
    back. In x = knee + ln(1 + e^(rate·(θ − knee))) / rate it is a straight line that ends at the knee, while x
    is θ elsewhere. A negative rate marks an upper tail, and zero none.
    """

    rate: np.ndarray
    knee: np.ndarray

    def searched(self, parameters: np.ndarray) -> np.ndarray:
        """x from θ."""
        rate = np.where(self.rate == 0, 1.0, self.rate)
        bent = self.knee + np.logaddexp(0.0, rate * (parameters - self.knee)) / rate
        return np.where(self.rate == 0, parameters, bent)

    def parameters(self, searched: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """θ from x, and dθ/dx."""
        rate = np.where(self.rate == 0, 1.0, self.rate)
        share = np.where(self.rate == 0, 1.0, -np.expm1(-rate * (searched - self.knee)))
        return searched + np.log(share) / rate, 1 / share

    def of(self, rows: np.ndarray) -> "Tails":
        """Those of some replicates."""
        return Tails(self.rate[rows], self.knee[rows])


class QuasiNewton:
    """The likelihood of some replicates as an objective for `minimise`, on the scale of their `tails`.

    Args:
        replicates: Those to search for. The other arguments have a row for each of them.
        bounds: The lower and the upper, on the parameters' own scale.
        hessian: Positive definite first guesses, which the search improves in place.
        tolerances: That of the search, and that of the modes.
    """

    def __init__(
        self,
        laplace: Laplace,
        replicates: np.ndarray,
        tails: Tails,
        bounds: tuple[np.ndarray, np.ndarray],
        hessian: np.ndarray,
        tolerances: tuple[float, float],
    ) -> None:
        self.lower, self.upper = map(tails.searched, bounds)
        self.hessian, (self.tolerance, self._mode_tolerance) = hessian, tolerances
        self._laplace, self._replicates, self._tails = laplace, replicates, tails
        self._tried, self._base, self._base_gradient = np.full((3, *self.lower.shape), np.nan)
        self._point = Point(np.empty(len(replicates)), np.zeros(self.lower.shape), laplace.modes[replicates])

    def _at(self, searched: np.ndarray, rows: np.ndarray, tolerance: float) -> Point:
        parameters, stretch = self._tails.of(rows).parameters(searched)
        value, gradient, modes = self._laplace.at(parameters, self._replicates[rows], tolerance)
        return Point(value, gradient * stretch * (self.lower[rows] < self.upper[rows]), modes)

    def value(self, parameters: np.ndarray, rows: np.ndarray) -> np.ndarray:
        # Most trial points are accepted, so their gradient is worked out at once.
        point = self._at(parameters, rows, self._mode_tolerance)
        self._tried[rows] = parameters
        self._point.value[rows], self._point.gradient[rows], self._point.modes[rows] = point
        return point.value

    def derivatives(self, parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        if (new := (self._tried[rows] != parameters).any(axis=1)).any():
            self.value(parameters[new], rows[new])
        value, gradient = self._point.value[rows], self._point.gradient[rows]
        found = rows[np.isfinite(value)]
        self._laplace.modes[self._replicates[found]] = self._point.modes[found]
        # The slope against a bound says nothing of the curvature in the directions that are free.
        step = parameters - self._base[rows]
        change = np.where(step == 0, np.nan, gradient - self._base_gradient[rows])
        hessian = self.hessian[rows] = _updated(self.hessian[rows], step, change)
        self._base[rows], self._base_gradient[rows] = parameters, gradient
        # This shortens steps along flat directions, and vanishes at the minimum.
        brake = np.abs(gradient)[..., None] / _LONGEST_STEP * np.eye(gradient.shape[1])
        return value, gradient, hessian + brake

    def differenced(self, searched: np.ndarray, row: int) -> np.ndarray:
        """One row's Hessian by differences of the gradient, each towards the further bound."""
        steps = np.where(self.upper[row] - searched < searched - self.lower[row], -DIFFERENCE, DIFFERENCE)
        points = np.vstack([searched, searched + np.diag(steps)])
        gradient = self._at(points, np.full(len(points), row), FINE).gradient
        hessian = (gradient[1:] - gradient[0]) / steps[:, None] * (self.lower[row] < self.upper[row])[:, None]
        return (hessian + hessian.T) / 2


def _updated(hessian: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update, damped so that it stays positive definite (Powell 1978). None where the step is unknown."""
    expected = (hessian * step[:, None]).sum(axis=2)
    change = np.where(np.isnan(change), expected, change)
    along, seen = (expected * step).sum(axis=1)[:, None], (change * step).sum(axis=1)[:, None]
    share = np.where(seen < 0.2 * along, 0.8 * along / (along - seen), 1.0)
    gained = (share * change + (1 - share) * expected) / np.sqrt(np.maximum(seen, 0.2 * along))
    lost = expected / np.sqrt(along)
    update = gained[:, :, None] * gained[:, None] - lost[:, :, None] * lost[:, None]
    return np.where(np.isfinite(update).all(axis=(1, 2), keepdims=True), hessian + update, hessian)
