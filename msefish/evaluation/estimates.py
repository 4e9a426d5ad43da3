"""Estimates from replicates, with Monte Carlo standard errors.

An estimate carries each replicate's influence on it: to first order, its error is the mean of these. So the
standard error of any difference or weighted mean of estimates that share their replicates follows from the
same sum of influences, and the years within a replicate are never taken to be independent.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from msefish.core.fields import Array


@dataclass(frozen=True)
class Estimate:
    """A value, and the influence of each replicate on it."""

    value: float
    influence: Array

    @property
    def standard_error(self) -> float:
        """The Monte Carlo standard error. NaN from a single replicate."""
        count = len(self.influence)
        return float(self.influence.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.influence + other.influence)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)

    def __mul__(self, weight: float) -> "Estimate":
        return Estimate(self.value * weight, self.influence * weight)


def ratio(sums: Array, counts: Array) -> Estimate:
    """A mean, from the sum and the count of the values in each replicate, or in each group of replicates."""
    if not (total := counts.sum()):
        return Estimate(math.nan, np.full(len(counts), np.nan))
    value = float(sums.sum() / total)
    return Estimate(value, (sums - value * counts) / (total / len(counts)))


def _counts(values: Array) -> Array:
    return np.count_nonzero(~np.isnan(values), axis=1)


def mean(values: Array) -> Estimate:
    """The mean of (replicate,) or (replicate, year) values, leaving out NaN."""
    values = values[:, None] if values.ndim == 1 else values
    sums, counts = values.sum(axis=1, dtype=float), np.full(len(values), values.shape[1])
    if np.isnan(sums).any():
        sums, counts = np.nansum(values, axis=1), _counts(values)
    return ratio(sums, counts)


def quantile(values: Array, probability: float = 0.5) -> Estimate:
    """A quantile of (replicate,) or (replicate, year) values, leaving out NaN."""
    values = values[:, None] if values.ndim == 1 else values
    # NumPy sorts with vector instructions, which is quicker than selecting several ranks. NaN comes last.
    ordered = np.sort(values.ravel("K"))
    size = int(np.searchsorted(ordered, np.nan))
    counts = np.full(len(values), values.shape[1]) if size == values.size else _counts(values)
    if not size:
        return ratio(counts, counts)

    def inverse(shares: Iterable[float]) -> list[float]:
        ranks = [share * (size - 1) for share in shares]
        ends = [(ordered[math.floor(rank)], ordered[math.ceil(rank)], rank % 1) for rank in ranks]
        return [float(low if low == high else low + (high - low) * part) for low, high, part in ends]

    (value,) = inverse([probability])
    return woodruff(value, ratio(np.count_nonzero(values <= value, axis=1), counts), probability, inverse)


def woodruff(
    value: float, share: Estimate, probability: float, inverse: Callable[[Iterable[float]], list[float]]
) -> Estimate:
    """A quantile, with its error from that of the share of values at or below it (Woodruff 1952).

    `inverse` gives the quantiles at other probabilities.
    """
    spread = 1.96 * share.standard_error
    if not spread > 0:
        return Estimate(value, np.zeros(len(share.influence)))
    ends = np.clip([probability - spread, probability + spread], 0, 1)
    low, high = inverse(ends)
    return Estimate(value, -share.influence * float((high - low) / (ends[1] - ends[0])))
