"""The biological indicators of one year that need no ages (Cotter et al. 2009).

Each estimate is an array: the survey's value, then its resamples. "Over fish" gives every fish the same
weight, and "over stations" every haul that caught any.
"""

import numpy as np
import pandas as pd

from msefish.core.fields import Array
from msefish.indicators.effort import recorded_swept_area
from msefish.indicators.keys import carried_means, carried_numbers
from msefish.indicators.lengths import (
    allometric_weight,
    length_quantile,
    logarithm,
    mean_length,
    ratio,
    weighted_sum,
)
from msefish.indicators.resampling import standard_error
from msefish.indicators.sample import YearSample
from msefish.indicators.weights import fulton

Estimates = dict[str, Array]

PERCENTILES = (5, 25, 50, 75, 95)


def abundance(sample: YearSample, per: str) -> Estimates:
    """Mean catch rates over all hauls, and over those in which the species was present."""
    mean = sample.total @ sample.weights
    estimates = {
        f"numbers_per_{per}": mean,
        f"numbers_per_{per}_where_present": ratio(mean, (sample.total > 0) @ sample.weights),
        "log_abundance": logarithm(mean),
    }
    if per == "hour":
        per_km2 = sample.total * sample.effort / recorded_swept_area(sample.hauls)
        estimates["numbers_per_km2"] = per_km2 @ sample.weights
    return estimates


def length_statistics(sample: YearSample) -> Estimates:
    """Those of `of_lengths`, over fish and over stations."""
    if not len(sample.lower):
        return {}
    edges, middles = np.union1d(sample.lower, sample.upper), (sample.lower + sample.upper) / 2
    estimates: Estimates = {}
    for suffix, weights in _both_ways(sample).items():
        numbers = sample.measured.T @ weights
        own = of_lengths(numbers, middles, sample.regrouped(numbers.T, edges).T, edges)
        estimates |= {name + suffix: values for name, values in own.items()}
    return estimates


def of_lengths(numbers: Array, middles: Array, apart: Array, edges: Array) -> Estimates:
    """The mean (cm), variance (cm²) and percentiles of length. `apart` is in classes that do not overlap."""
    mean = mean_length(numbers, middles)
    return {
        "mean_length": mean,
        "length_variance": np.maximum(mean_length(numbers, middles**2) - mean**2, 0),
        **{f"length_{percent}": length_quantile(apart, edges, percent / 100) for percent in PERCENTILES},
    }


def numbers_at_length(sample: YearSample, edges: Array) -> pd.DataFrame:
    """The mean catch rate in each class, and its share of the catch."""
    numbers = sample.regrouped(sample.weights.T @ sample.catch, edges).T
    table = {"year": sample.year, "length": edges[:-1], "class_width": np.diff(edges).round(6)}
    table |= {"number": numbers[:, 0], "standard_error": standard_error(numbers)}
    for suffix, weights in _both_ways(sample).items():
        mix = sample.regrouped(weights[:, 0] @ sample.measured, edges)
        table[f"share{suffix}"] = ratio(mix, mix.sum())
    return pd.DataFrame(table)


def weight(sample: YearSample, per: str, length_weight: tuple[float, float]) -> Estimates:
    """kg per unit of effort, from lengths; and the mean weight of a fish, in g."""
    grams = allometric_weight((sample.lower + sample.upper) / 2, *length_weight)
    if not len(grams):
        return {f"weight_per_{per}": np.zeros(sample.weights.shape[1])}
    mean = weighted_sum(sample.catch.T @ sample.weights, grams) / 1000
    estimates = {
        f"weight_per_{per}": mean,
        f"weight_per_{per}_where_present": ratio(mean, (sample.total > 0) @ sample.weights),
    }
    for suffix, weights in _both_ways(sample).items():
        caught = sample.measured.sum(axis=1) @ weights
        estimates[f"mean_weight{suffix}"] = ratio(sample.measured @ grams @ weights, caught)
    return estimates


def weighed_catch(sample: YearSample, per: str) -> Estimates:
    """kg per unit of effort as weighed on deck. Undefined unless every catch was weighed."""
    return {
        f"weighed_catch_per_{per}": sample.hauls["catch_weight"].to_numpy() / sample.effort @ sample.weights
    }


def condition(sample: YearSample, edges: Array, length_weight: tuple[float, float] | None) -> Estimates:
    """Fulton's condition, weight relative to W = a·L^b, and gonad weight as a share of body weight."""
    fish = sample.fish
    values = {
        "condition": fulton(fish["weight"], fish["length"]),
        "gonadosomatic_index": fish["gonad_weight"] / fish["weight"],
    }
    if length_weight is not None:
        values["relative_condition"] = fish["weight"] / allometric_weight(fish["length"], *length_weight)
    estimates = {}
    for name, value in values.items():
        if (known := value.notna()).any():
            means = carried_means(sample, fish[known], value[known].to_numpy(), edges)
            estimates[name], estimates[f"{name}_over_stations"] = means
    return estimates


def spawners(sample: YearSample, per: str, edges: Array) -> Estimates:
    """Mature fish per unit of effort."""
    staged = sample.fish.dropna(subset="mature")
    if staged.empty:
        return {}
    rates, mature = sample.regrouped(sample.catch, edges), staged["mature"].to_numpy()
    numbers = carried_numbers(rates, sample.weights, staged, mature, edges, sample.times)
    return {f"spawners_per_{per}": numbers.sum(axis=0)}


def _both_ways(sample: YearSample) -> dict[str, Array]:
    return {"": sample.weights, "_over_stations": sample.station_weights(sample.measured.sum(axis=1))}
