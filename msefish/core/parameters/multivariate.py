"""Joint draws from a mean and a covariance."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.streams import Streams
from msefish.numerics.compiling import kernel

# Draws stop this many standard deviations from their mean, so that their range can be checked before a run.
_FARTHEST = 5.0
_TRIAL = Streams(seed=0, replicates=4096)
_MOST_ATTEMPTS = 5000


class JointNormal:
    """x = μ + L·z, with L·Lᵀ the covariance and z standard normal; exp(x) for the quantities in `log`.

    Attributes:
        limits: The lowest and highest value of each quantity, (quantity, 2).
    """

    def __init__(
        self,
        names: Sequence[str],
        mean: Sequence[float],
        covariance: Sequence[Sequence[float]],
        log: Collection[str],
        minimum: Mapping[str, float],
        maximum: Mapping[str, float],
    ) -> None:
        count = len(names)
        if len(mean) != count:
            raise ValueError(f"mean: has {len(mean)} values, but there are {count} names.")
        if len(covariance) != count or any(len(row) != count for row in covariance):
            raise ValueError(f"covariance: needs {count} rows of {count} values, one for each of `names`.")
        matrix = np.array(covariance, dtype=float).reshape(count, count)
        self.names, self._mean = names, np.array(mean, dtype=float)
        self._root = _square_root(matrix, names)
        self._sd, self._log = np.sqrt(np.diag(matrix)), np.isin(names, list(log))
        self._ends = self._mean[:, None] + _FARTHEST * self._sd[:, None] * [-1, 1]
        if (too_large := self._log & (self._ends[:, 1] > 69)).any():
            raise ValueError(
                f"mean: '{names[int(too_large.argmax())]}' is in `log`, so give the mean and variance of its logarithm."
            )
        self._low = np.array([minimum.get(name, -np.inf) for name in names])[:, None]
        self._high = np.array([maximum.get(name, np.inf) for name in names])[:, None]
        self._is_cut = bool(minimum or maximum)
        if self._is_cut and self._allowed(self._attempt(_TRIAL, 0)).mean() < 0.02:
            raise ValueError(
                "almost no draws lie between `minimum` and `maximum`. Check them and their units."
            )
        self.limits = self._unlogged(self._ends.copy()).clip(self._low, self._high)

    def take(self, positions: Array, streams: Streams | None) -> Array:
        """Some quantities as (quantity, replicate), or their means as (quantity, 1) without streams."""
        if streams is None:
            return self._means[positions, None]
        # The stock, the history and each survey have streams of their own, and must meet the same draws.
        return replace(streams, prefix="").for_each(lambda once: _sample(self, once)[positions])

    def sample(self, streams: Streams) -> Array:
        """All quantities, (quantity, replicate). Each replicate keeps its first attempt within the limits."""
        values = self._attempt(streams, 0)
        for attempt in range(1, _MOST_ATTEMPTS):
            if not self._is_cut or not (outside := ~self._allowed(values)).any():
                return values
            values[:, outside] = self._attempt(streams, attempt, outside)
        raise InputError("draws: almost no draws lie between `minimum` and `maximum`. Widen them.")

    @cached_property
    def _means(self) -> Array:
        if self._is_cut:
            return self.sample(_TRIAL).mean(axis=1)
        return self._unlogged(self._mean + self._log * self._sd**2 / 2)

    def _attempt(self, streams: Streams, attempt: int, wanted: Array | slice = slice(None)) -> Array:
        standard = np.ascontiguousarray(streams.normal("joint draws", attempt, len(self.names))[:, wanted])
        values = self._mean[:, None] + _product(self._root, standard)
        return self._unlogged(values.clip(self._ends[:, :1], self._ends[:, 1:]))

    def _unlogged(self, values: Array) -> Array:
        values[self._log] = np.exp(values[self._log])
        return values

    def _allowed(self, values: Array) -> Array:
        return np.asarray(((values >= self._low) & (values <= self._high)).all(axis=0))


@lru_cache(maxsize=4)
def _sample(normal: JointNormal, streams: Streams) -> Array:
    """Cached, since each parameter asks for it in each year."""
    return normal.sample(streams)


def _square_root(covariance: Array, names: Sequence[str]) -> Array:
    """A matrix L with L·Lᵀ = covariance. It may be singular, as when two quantities move as one."""
    variances = np.diag(covariance)
    if (variances < 0).any():
        raise ValueError(
            f"covariance: gives '{names[int(variances.argmin())]}' a negative variance. Correct it."
        )
    sd = np.sqrt(variances)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        correlation = np.where(covariance == 0, 0.0, covariance / np.outer(sd, sd))
    faults = {
        "gives '{}' and '{}' a correlation beyond ±1. Does its diagonal hold variances?": abs(correlation)
        > 1 + 1e-6,
        "is not symmetric: its two entries for '{}' and '{}' differ. Give the whole matrix.": ~np.isclose(
            correlation, correlation.T, rtol=0, atol=1e-6
        ),
    }
    for fault, found in faults.items():
        if found.any():
            raise ValueError(
                "covariance: " + fault.format(*(names[place] for place in np.argwhere(found)[0]))
            )
    # The symmetric root is unique, so it does not depend on the signs that a library gives to eigenvectors.
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues.min(initial=0) < -1e-6:
        involved = np.argsort(-abs(vectors[:, 0]))[:3]
        raise ValueError(
            "covariance: is not positive semi-definite, so no distribution has it. The correlations of "
            f"{', '.join(repr(names[place]) for place in sorted(involved))} contradict each other most. "
            "If it was rounded, give more digits."
        )
    return sd[:, None] * (vectors * np.sqrt(eigenvalues.clip(0)) @ vectors.T)


@kernel
def _product(root: Array, standard: Array) -> Array:
    """root @ standard, summed in an order that does not depend on the number of replicates."""
    product = np.zeros(standard.shape)
    for row in range(len(root)):
        for term in range(len(root)):
            weight, out, z = root[row, term], product[row], standard[term]
            for r in range(len(z)):
                out[r] += weight * z[r]
    return product
