"""Keys by length, which carry age, maturity or condition from the examined fish to the whole catch.

Fish are examined in fixed numbers for each length class, so their plain mean says little of the stock.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from msefish.core.fields import Array
from msefish.indicators.lengths import ratio
from msefish.indicators.sample import YearSample


def class_of(lengths: Array, edges: Array) -> Array:
    """The class that holds each length, or the nearest."""
    return np.clip(np.searchsorted(edges, lengths, side="right") - 1, 0, len(edges) - 2)


def length_key(fish: pd.DataFrame, values: Array, edges: Array, times: Array) -> Array:
    """The mean of `values`, (fish, kind), in each length class, as (class, kind, 1 + resamples).

    A class with no examined fish takes the nearest that has some, or the mean of two that are as near.
    """
    classes, kinds = len(edges) - 1, values.shape[1]
    row, number, sample = (
        class_of(fish["length"], edges),
        fish["number"].to_numpy(),
        fish["sample"].to_numpy(),
    )
    one, kind = np.nonzero(values)
    sums = sparse.csr_array(
        (number[one] * values[one, kind], (row[one] * kinds + kind, sample[one])),
        (classes * kinds, len(times)),
    )
    counts = sparse.csr_array((number, (row, sample)), (classes, len(times))) @ times
    key = ratio((sums @ times).reshape(classes, kinds, -1), counts[:, None])
    shorter, longer = (np.take_along_axis(key, rows[:, None], axis=0) for rows in _nearest(counts > 0))
    return (shorter + longer) / 2


def share_borrowed(sample: YearSample, fish: pd.DataFrame, edges: Array) -> float:
    """The share of the catch that lies in classes with no examined fish."""
    numbers = sample.regrouped(sample.weights[:, 0] @ sample.catch, edges)
    return float(
        np.nan_to_num(1 - ratio(numbers[np.unique(class_of(fish["length"], edges))].sum(), numbers.sum()))
    )


def carried_numbers(
    rates: Array, weights: Array, fish: pd.DataFrame, values: Array, edges: Array, times: Array
) -> Array:
    """Σ weight × rate × value over hauls, as (class, 1 + resamples), for `rates` by haul and class.

    `values` has one for each fish. The value used is the haul's own mean in that class where it examined fish,
    and otherwise the year's.
    """
    means = _haul_means(fish, values, edges, len(rates))
    key = length_key(fish, values[:, None], edges, times)[:, 0]
    unexamined = np.where(np.isnan(means), rates, 0).T @ weights
    return np.nan_to_num(rates * means).T @ weights + unexamined * key


def carried_values(fish: pd.DataFrame, values: Array, edges: Array, times: Array, hauls: int) -> Array:
    """The value that `carried_numbers` gives each (haul, class) in the survey itself."""
    means = _haul_means(fish, values, edges, hauls)
    return np.where(np.isnan(means), length_key(fish, values[:, None], edges, times[:, :1])[:, 0, 0], means)


def _haul_means(fish: pd.DataFrame, values: Array, edges: Array, hauls: int) -> Array:
    """(haul, class), NaN where no fish was examined."""
    own, classes = fish["haul"].to_numpy() >= 0, len(edges) - 1
    cell = (fish["haul"].to_numpy() * classes + class_of(fish["length"], edges))[own]
    number = fish["number"].to_numpy()[own]
    sums, counts = (np.bincount(cell, each, hauls * classes) for each in (number * values[own], number))
    return ratio(sums, counts).reshape(hauls, classes)


def carried_means(sample: YearSample, fish: pd.DataFrame, values: Array, edges: Array) -> tuple[Array, Array]:
    """The mean value over fish and over stations, within the range of lengths that was examined."""
    examined = class_of(fish["length"], edges)
    rates = sample.regrouped(sample.measured, edges)
    rates[:, : examined.min()] = 0
    rates[:, examined.max() + 1 :] = 0
    caught = rates.sum(axis=1)
    over_fish, over_stations = (
        ratio(
            carried_numbers(rates, weights, fish, values, edges, sample.times).sum(axis=0), caught @ weights
        )
        for weights in (sample.weights, sample.station_weights(caught))
    )
    return over_fish, over_stations


def _nearest(filled: Array) -> tuple[Array, Array]:
    """The nearest filled class, twice: with ties going down, and going up."""
    classes = len(filled)
    row = np.arange(classes)[:, None]
    below = np.maximum.accumulate(np.where(filled, row, -2 * classes), axis=0)
    above = np.minimum.accumulate(np.where(filled, row, 3 * classes)[::-1], axis=0)[::-1]
    down = np.where(row - below <= above - row, below, above)
    up = np.where(row - below < above - row, below, above)
    return np.clip(down, 0, classes - 1), np.clip(up, 0, classes - 1)
