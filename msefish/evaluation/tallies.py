"""A statistic's values, reduced to a few numbers for each group of consecutive replicates.

A tally is a dict of arrays with one row for each group, or for the part of a group that lies in one block. So
the tallies of blocks merge by joining their rows. With groups of one replicate nothing is lost. With larger
groups, means and SDs stay exact, standard errors come from the spread between groups, and a percentile is
interpolated between those of the groups.
"""

import bisect
from collections.abc import Mapping, Sequence

import numpy as np

from msefish.core.fields import Array
from msefish.core.statistic import Summary
from msefish.evaluation.estimates import Estimate, quantile, ratio, woodruff

Tally = Mapping[str, Array]
_PROBABILITIES = {"median": 0.5, "p05": 0.05, "p95": 0.95}
# The percentiles that a group keeps, which crowd around the one that is sought.
_SPACING = np.linspace(-1, 1, 21) * np.abs(np.linspace(-1, 1, 21)) ** 1.5
_KNOTS = {p: p + _SPACING * np.where(_SPACING < 0, p, 1 - p) for p in _PROBABILITIES.values()}


def tally(values: Array, summary: Summary, start: int = 0, group: int = 1) -> Tally:
    """Reduce (replicate, year or 1) values, whose first replicate is `start`, to groups of `group` replicates."""
    if group == 1:
        return _of_replicates(values, summary)
    labels = np.arange(start // group, (start + len(values) - 1) // group + 1)
    edges = np.maximum(labels * group - start, 0)
    if summary in _PROBABILITIES:
        return {"group": labels} | _knots(values, start % group, group, _KNOTS[_PROBABILITIES[summary]])
    rows = _of_replicates(values, summary)
    counts = np.broadcast_to(rows["counts"], rows["sums"].shape)
    sums, totals = (np.add.reduceat(each, edges, dtype=float) for each in (rows["sums"], counts))
    grouped = {"group": labels, "sums": sums, "counts": totals}
    if summary == "sd":
        centres = np.repeat(sums / np.maximum(totals, 1), np.diff([*edges, len(values)]))
        grouped["squares"] = np.add.reduceat(_squares_about(rows, centres), edges)
    return grouped


def _knots(values: Array, skipped: int, group: int, shares: Array) -> dict[str, Array]:
    """Some of each group's values in order, with how many of the group's are below each, and at or below it."""
    groups = -(-(skipped + len(values)) // group)
    if len(values) < groups * group or not values.size:
        padded = np.full((groups * group, max(values.shape[1], 1)), np.nan, order="F")
        padded[skipped : skipped + len(values), : values.shape[1]] = values
        values = padded
    by_group = values.T.reshape(-1, groups, group).swapaxes(0, 1)
    ordered = by_group.astype(float, order="C").reshape(groups, -1)
    ordered.sort()  # NaN comes last
    counts = np.array([row.searchsorted(np.nan) for row in ordered])
    knots = np.take_along_axis(ordered, np.rint(np.outer(np.maximum(counts - 1, 0), shares)).astype(int), 1)
    pairs = list(zip(ordered, knots, strict=True))
    below = np.array([row.searchsorted(own, "left") for row, own in pairs], np.uint32)
    reached = np.array([row.searchsorted(own, "right") for row, own in pairs], np.uint32)
    return {"counts": counts, "knots": knots, "below": below, "reached": reached}


def _of_replicates(values: Array, summary: Summary) -> Tally:
    if summary in _PROBABILITIES:
        return {"values": values}
    if summary == "highest_year":
        if values.dtype == bool:
            return {"sums": values, "counts": np.ones((len(values), 1), bool)}
        return {"sums": np.nan_to_num(values), "counts": ~np.isnan(values)}
    sums, counts = values.sum(axis=1, dtype=float), np.full(len(values), values.shape[1], np.uint16)
    if gaps := bool(np.isnan(sums).any()):
        known = ~np.isnan(values)
        sums, counts = np.where(known, values, 0.0).sum(axis=1), known.sum(axis=1, dtype=np.uint16)
    if summary == "mean":
        return {"sums": sums, "counts": counts}
    deviations = values - (sums / np.maximum(counts, 1))[:, None]
    deviations = np.where(known, deviations, 0.0) if gaps else deviations
    return {"sums": sums, "counts": counts, "squares": np.einsum("ry,ry->r", deviations, deviations)}


def _squares_about(rows: Tally, centre: Array | float) -> Array:
    """Each row's sum of squares about another centre than its own mean (Chan et al. 1983)."""
    return rows["squares"] + rows["counts"] * (rows["sums"] / np.maximum(rows["counts"], 1) - centre) ** 2


def merged(tallies: Sequence[Tally]) -> Tally:
    """The tally of several blocks, which are given in the order of their replicates."""
    if len(tallies) == 1:
        return tallies[0]
    joined = {}
    for key in tallies[0]:
        # One block may have a count for each year, for its gaps, where another has one for all years.
        shape = max(each[key].shape[1:] for each in tallies)
        joined[key] = np.concatenate(
            [np.broadcast_to(each[key], (len(each[key]), *shape)) for each in tallies]
        )
    return joined


def estimate(rows: Tally, summary: Summary) -> Estimate:
    """The statistic, with the influence of each group on it."""

    def by_group(values: Array) -> Array:
        return np.bincount(rows["group"], values) if "group" in rows else values.astype(float, copy=False)

    if "values" in rows:
        return quantile(rows["values"].astype(float, copy=False), _PROBABILITIES[summary])
    if "knots" in rows:
        return _from_knots(rows, _PROBABILITIES[summary])
    sums, counts = rows["sums"], rows["counts"]
    if summary == "highest_year" and sums.shape[1]:
        totals = counts.sum(axis=0)
        year = np.where(totals > 0, sums.sum(axis=0) / np.maximum(totals, 1), -np.inf).argmax()
        sums, counts = sums[:, year], np.broadcast_to(counts, sums.shape)[:, year]
    elif summary == "highest_year":
        sums = counts = np.zeros(len(sums))
    mean = ratio(by_group(sums), by_group(counts))
    if summary != "sd":
        return mean
    if (count := counts.sum()) < 2:
        return mean * np.nan
    variance = ratio(by_group(_squares_about(rows, mean.value)), by_group(counts)) * (count / (count - 1))
    sd = float(np.sqrt(variance.value))
    return Estimate(sd, variance.influence / (2 * sd) if sd else variance.influence)


def _from_knots(rows: Tally, probability: float) -> Estimate:
    knots, counts, steps = rows["knots"], rows["counts"], len(_SPACING) - 1
    candidates, places = np.unique(knots[counts > 0]), np.arange(len(knots))

    def at_or_below(level: float) -> Array:
        passed = np.count_nonzero(knots <= level, axis=1)
        last, following = (places, np.maximum(passed - 1, 0)), (places, np.minimum(passed, steps))
        low, high, reached = knots[last], knots[following], rows["reached"][last].astype(float)
        beyond = np.divide(level - low, high - low, out=np.zeros(len(low)), where=high > low)
        return np.where(passed > 0, reached + beyond * (rows["below"][following] - reached), 0.0)

    def inverse(share: float) -> float:
        place = bisect.bisect_left(candidates, share * counts.sum(), key=lambda x: at_or_below(x).sum())
        return float(candidates[min(place, len(candidates) - 1)])

    totals = np.bincount(rows["group"], counts)
    if not len(candidates):
        return ratio(totals, totals)
    value = inverse(probability)
    share = ratio(np.bincount(rows["group"], at_or_below(value)), totals)
    return woodruff(value, share, probability, lambda ends: [inverse(end) for end in ends])
