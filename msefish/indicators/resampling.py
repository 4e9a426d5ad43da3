"""Stratified weights for hauls, and the resampling of hauls that gives standard errors.

An estimate is worked out for many weightings at once, on the last axis: the first is the survey as it was
made, and the others are resamples.
"""

import numpy as np
import pandas as pd

from msefish.core.fields import Array


def stratum_weights(strata: Array, areas: pd.Series) -> Array:
    """Each haul's share of the sampled area. With no `areas`, all strata count the same."""
    codes, names = pd.factorize(strata)
    sizes = np.ones(len(names)) if areas.empty else areas[names].to_numpy()
    return (sizes / sizes.sum() / np.bincount(codes))[codes]


def resample(strata: Array, resamples: int, rng: np.random.Generator) -> Array:
    """How often each haul counts, as (haul, 1 + resamples).

    From a stratum of n hauls, n − 1 are drawn with replacement and count n/(n − 1) each (the rescaled
    bootstrap of Rao and Wu), so the variance of a stratified mean is unbiased even for two hauls. A stratum
    of one haul shows no variance, so it is resampled with the next by name, which errs on the high side.
    """
    times = np.ones((len(strata), 1 + resamples))
    for rows in _resampling_groups(strata) if resamples else ():
        if (n := len(rows)) > 1:
            draws = rng.integers(n, size=(n - 1, resamples)) * resamples + np.arange(resamples)
            times[rows, 1:] = np.bincount(draws.ravel(), minlength=n * resamples).reshape(n, -1) * n / (n - 1)
    return times


def subsample(strata: Array, share: float, resamples: int, rng: np.random.Generator) -> Array:
    """1 for hauls kept and 0 for a random `share` deleted, as (haul, resamples). No stratum is emptied."""
    codes = pd.factorize(strata)[0]
    lots = rng.random((len(codes), resamples))
    highest = np.zeros((codes.max() + 1, resamples))
    np.maximum.at(highest, codes, lots)
    lots = np.where(lots == highest[codes], np.inf, rng.random(lots.shape))
    deleted = min(max(round(share * len(codes)), 1), len(codes) - len(highest))
    return (lots.argsort(axis=0).argsort(axis=0) >= deleted).astype(float)


def standard_error(estimates: Array) -> Array:
    """The standard deviation over those resamples in which the estimate is defined."""
    draws = estimates[..., 1:]
    if draws.shape[-1] < 2:
        return np.full(draws.shape[:-1], np.nan)
    defined = np.isfinite(draws)
    count = defined.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(defined, draws, 0).sum(axis=-1) / count
        squares = np.where(defined, (draws - mean[..., None]) ** 2, 0).sum(axis=-1)
        error = np.where(count > 1, np.sqrt(squares / (count - 1)), np.nan)
    return np.where(error < 1e-13 * np.abs(mean), 0.0, error)  # equal resamples differ by rounding only


def _resampling_groups(strata: Array) -> list[Array]:
    groups: list[Array] = []
    for _, rows in sorted(pd.Series(strata).groupby(strata).indices.items()):
        if groups and len(groups[-1]) == 1:
            groups[-1] = np.append(groups[-1], rows)
        else:
            groups.append(rows)
    if len(groups) > 1 and len(groups[-1]) == 1:
        groups[-2:] = [np.concatenate(groups[-2:])]
    return groups
