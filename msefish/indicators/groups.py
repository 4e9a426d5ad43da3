"""Parts of the catch that only some of its fish reveal: the sexes, and immature and mature fish."""

import numpy as np

from msefish.core.fields import Array
from msefish.indicators.biological import Estimates, of_lengths
from msefish.indicators.keys import carried_numbers, carried_values, length_key
from msefish.indicators.lengths import logarithm, midpoints
from msefish.indicators.sample import YearSample

SEXES = ("female", "male")
STAGES = ("recruits", "immature", "mature")


def by_sex(
    sample: YearSample, per: str, edges: Array, minimum_length: float
) -> dict[str, tuple[Array, Estimates]]:
    """Each sex's numbers at length and indicators, from the sexed length records or else the examined fish."""
    sexed = sample.sexed if len(sample.sexed) else sample.fish[sample.fish["sex"].isin(SEXES)]
    rates, bounds, found = sample.regrouped(sample.catch, edges), np.maximum(edges, minimum_length), {}
    for sex in SEXES if len(sexed) else ():
        share = (sexed["sex"] == sex).to_numpy(float)
        numbers = carried_numbers(rates, sample.weights, sexed, share, edges, sample.times)
        estimates = {f"numbers_per_{per}": numbers.sum(axis=0)} | of_lengths(
            numbers, midpoints(bounds), numbers, bounds
        )
        if len(staged := sample.fish[sample.fish["sex"] == sex].dropna(subset="mature")):
            mature = length_key(staged, staged[["mature"]].to_numpy(), edges, sample.times)[:, 0]
            estimates[f"spawners_per_{per}"] = (numbers * mature).sum(axis=0)
        found[sex] = numbers[:, 0], estimates
    return found


def by_maturity(sample: YearSample, per: str, edges: Array) -> dict[str, tuple[Array, Estimates]]:
    """The catch rate of immature and of mature fish in each haul, and their abundance."""
    staged = sample.fish.dropna(subset="mature")
    rates, mature, found = sample.regrouped(sample.catch, edges), staged["mature"].to_numpy(float), {}
    for stage, share in {"immature": 1 - mature, "mature": mature}.items() if len(staged) else ():
        mean = carried_numbers(rates, sample.weights, staged, share, edges, sample.times).sum(axis=0)
        by_haul = (rates * carried_values(staged, share, edges, sample.times, len(rates))).sum(axis=1)
        found[stage] = by_haul, {f"numbers_per_{per}": mean, "log_abundance": logarithm(mean)}
    return found
