"""A statistic's values, reduced to a few numbers for each group of consecutive replicates.

A tally is a dict of arrays with one row for each group, or for the part of a group that lies in one block. So
the tallies of blocks merge by joining their rows. With groups of one replicate nothing is lost. With larger
groups, means and SDs stay exact, standard errors come from the spread between groups, and a percentile is
interpolated between counts at a few levels.
"""

import bisect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from msefish.core.fields import Array
from msefish.core.statistic import Summary
from msefish.evaluation.estimates import Estimate, quantile, ratio, woodruff
from msefish.numerics.compiling import kernel_in_place

Tally = Mapping[str, Array]
_PARTS = ("group", "sums", "counts", "squares", "values", "knots", "below", "reached")
_PROBABILITIES = {"median": 0.5, "p05": 0.05, "p95": 0.95}
# The percentiles that a block counts against, which crowd around the one that is sought on the scale of log odds.
_ODDS = np.exp(np.sinh(np.linspace(-1, 1, 17) * 4.3) / 10)
_KNOTS = {p: np.array([0, *(p * _ODDS / (p * _ODDS + 1 - p)), 1]) for p in _PROBABILITIES.values()}
# A prime, so that a sample does not meet the same few replicates in every year.
_SAMPLE = 4093


def tally(values: Array, summary: Summary, start: int = 0, group: int = 1) -> Tally:
    """Reduce (replicate, year or 1) values, whose first replicate is `start`, to groups of `group` replicates."""
    if group == 1:
        return _of_replicates(values, summary)
    labels = np.arange(start // group, (start + len(values) - 1) // group + 1)
    edges = np.maximum(labels * group - start, 0)
    if summary in _PROBABILITIES:
        return {"group": labels} | _knots(values, edges, _KNOTS[_PROBABILITIES[summary]])
    rows = _of_replicates(values, summary)
    sums, totals = (np.add.reduceat(rows[key], edges, dtype=float) for key in ("sums", "counts"))
    grouped = {"group": labels, "sums": sums, "counts": totals}
    if summary == "sd":
        centres = np.repeat(sums / np.maximum(totals, 1), np.diff([*edges, len(values)]))
        grouped["squares"] = np.add.reduceat(_squares_about(rows, centres), edges)
    return grouped


def _knots(values: Array, edges: Array, shares: Array) -> dict[str, Array]:
    """Some of the values in order, with how many of each group's are below each, and at or below it.

    The knots are percentiles of a sample, since counting against them is several times as fast as sorting all.
    """
    by_year = np.ascontiguousarray(values.T, float)
    sample = _sorted_sample(by_year)
    knots = sample[np.rint(shares * (len(sample) - 1)).astype(int)]
    # In a large block, the values that equal a knot matter only if there are so many that the sample shows it.
    repeated = sample.searchsorted(knots, "right") - sample.searchsorted(knots) > 1
    under = np.where(repeated | (by_year.size < 10 * _SAMPLE), np.nextafter(knots, -np.inf), knots)
    levels, places = np.unique([*under, *knots, np.inf], return_inverse=True)
    levels = np.append(levels, [np.inf] * (-len(levels) % 4))
    counts = np.zeros((len(edges), len(levels)), np.uint32)
    _count(by_year, np.append(edges, len(values)), levels, counts)
    below, reached = counts[:, places[: len(knots)]], counts[:, places[len(knots) : -1]]
    return {
        "counts": counts[:, places[-1]].astype(int),
        "knots": np.tile(knots, (len(edges), 1)),
        "below": below,
        "reached": reached,
    }


def _sorted_sample(by_year: Array) -> Array:
    """Known values from all years and replicates, in order. It holds all of them if they are few."""
    flat = by_year.reshape(-1)
    sample = flat[np.arange(_SAMPLE) * len(flat) // _SAMPLE] if len(flat) > _SAMPLE else flat
    if len(known := sample[~np.isnan(sample)]) < _SAMPLE / 2:
        known = flat[~np.isnan(flat)]
    return np.sort(known) if len(known) else np.full(1, np.nan)


@kernel_in_place
def _count(by_year: Array, edges: Array, levels: Array, counts: Array) -> None:
    """Add to `counts`, (group, level), the values that are at or below each level. Each pass takes four levels."""
    for year in range(len(by_year)):
        for group in range(len(counts)):
            row = by_year[year, edges[group] : edges[group + 1]]
            for place in range(0, len(levels), 4):
                first = second = third = fourth = 0
                for r in range(len(row)):
                    first += row[r] <= levels[place]
                    second += row[r] <= levels[place + 1]
                    third += row[r] <= levels[place + 2]
                    fourth += row[r] <= levels[place + 3]
                for step, count in enumerate((first, second, third, fourth)):
                    counts[group, place + step] += count


def _of_replicates(values: Array, summary: Summary) -> Tally:
    if summary in _PROBABILITIES:
        return {"values": values}
    if summary == "highest_year":
        if values.dtype == bool:
            return {"sums": values, "counts": np.ones((len(values), 1), bool)}
        return {"sums": np.nan_to_num(values), "counts": ~np.isnan(values)}
    sums = values.sum(axis=1, dtype=np.uint16 if values.dtype == bool else float)
    counts = np.full(len(values), values.shape[1], np.uint16)
    if gaps := values.dtype.kind == "f" and bool(np.isnan(sums).any()):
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


def packed(tallies: Mapping[int, Tally]) -> dict[str, Array]:
    """Numbered tallies as two arrays, since hundreds of small ones are slow to send and to store."""
    layout, pieces, offset = [], [], 0
    for number, rows in tallies.items():
        for part, values in rows.items():
            columns = values.shape[1] if values.ndim > 1 else -1
            kind = ord(values.dtype.kind), values.itemsize
            layout.append((number, _PARTS.index(part), *kind, len(values), columns, offset))
            pieces.append(values.tobytes("F") + bytes(-values.nbytes % 8))
            offset += len(pieces[-1])
    return {"layout": np.array(layout, np.int64), "data": np.frombuffer(b"".join(pieces), np.uint8)}


def unpacked(arrays: Mapping[str, Array]) -> dict[int, Tally]:
    """The tallies that were `packed`."""
    tallies: dict[int, Any] = {}
    for number, part, kind, size, rows, columns, offset in arrays["layout"].tolist():
        shape = (rows,) if columns < 0 else (rows, columns)
        values = np.ndarray(shape, f"{chr(kind)}{size}", arrays["data"], offset, order="F")
        tallies.setdefault(number, {})[_PARTS[part]] = values
    return tallies


def merged(tallies: Sequence[Tally]) -> Tally:
    """The tally of several blocks, which are given in the order of their replicates."""
    if len(tallies) == 1:
        return tallies[0]
    joined = {}
    for key in tallies[0]:
        parts = [each[key] for each in tallies]
        # One block may have a count for each year, for its gaps, where another has one for all years.
        if len(shapes := {each.shape[1:] for each in parts}) > 1:
            parts = [np.broadcast_to(each, (len(each), *max(shapes))) for each in parts]
        joined[key] = np.concatenate(parts)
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
    totals = np.bincount(rows["group"], rows["counts"])
    if not totals.any():
        return ratio(totals, totals)
    # The rows of a block share their knots, so the search for a percentile needs only the block's sums.
    firsts = np.flatnonzero(np.append(True, (rows["knots"][1:] != rows["knots"][:-1]).any(axis=1)))
    blocks = {key: np.add.reduceat(rows[key], firsts, dtype=float) for key in ("below", "reached")}
    blocks["knots"] = rows["knots"][firsts]
    candidates = np.unique(blocks["knots"][~np.isnan(blocks["knots"])])

    def count(level: float) -> float:
        return float(_at_or_below(blocks, level).sum())

    def inverse(share: float) -> float:
        wanted = share * totals.sum()
        place = bisect.bisect_left(candidates, wanted, hi=len(candidates) - 1, key=count)
        low, high = candidates[max(place - 1, 0)], candidates[place]
        # The count rises in a straight line from one candidate to the next, and there jumps by any ties.
        start, end = count(low), count(np.nextafter(high, -np.inf))
        return float(low + (high - low) * (wanted - start) / (end - start) if start < wanted < end else high)

    value = inverse(probability)
    share = ratio(np.bincount(rows["group"], _at_or_below(rows, value)), totals)
    return woodruff(value, share, probability, lambda ends: [inverse(end) for end in ends])


def _at_or_below(rows: Tally, level: float) -> Array:
    """How many values of each row are at or below a level, by linear interpolation between its knots."""
    knots, places = rows["knots"], np.arange(len(rows["knots"]))
    passed = np.count_nonzero(knots <= level, axis=1)
    last, following = (places, np.maximum(passed - 1, 0)), (places, np.minimum(passed, knots.shape[1] - 1))
    low, high, reached = knots[last], knots[following], rows["reached"][last].astype(float)
    beyond = np.divide(level - low, high - low, out=np.zeros(len(low)), where=high > low)
    return np.where(passed > 0, reached + beyond * (rows["below"][following] - reached), 0.0)
