"""A run's variables over the years, summarised once for the report, its tables and the `plot_*` functions."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from msefish.core.advice import Limit
from msefish.core.fields import Array
from msefish.core.statistic import SHARE
from msefish.core.text import number

if TYPE_CHECKING:
    import xarray as xr

PERCENTILES = (5, 25, 50, 75, 95)
SINGLE_REPLICATES = 3
# Percentiles are steady long before this, and more would take the time and memory that large runs save.
MOST_SUMMARISED = 20_000
_READ_AT_A_TIME = 100_000
_LEADING = ("variant", "procedure")
_HEADINGS = {"ssb": "SSB", "catch": "Catch", "tac": "TAC"}
_LEVELS = {"ssb": ("blim", "bpa", "bmsy"), "f": ("fmsy",), "catch": ("msy",)}
RATIOS = {"ssb_over_bmsy": ("ssb", "bmsy", "SSB / Bmsy"), "f_over_fmsy": ("f", "fmsy", "F / Fmsy")}
Periods = Mapping[str, tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity over the years. Every array starts with the axes variant and procedure.

    Attributes:
        bands: The `PERCENTILES` over replicates, (…, percentile, year). For a risk, the share of replicates
            and two standard errors on each side of it, (…, 3, year).
        mean: (…, year). This and the next two are None for a risk.
        replicates: The first few replicates, (…, replicate, year).
        by_period: The `PERCENTILES` of each replicate's mean over a period, (…, period, percentile).
        levels: Reference points by name, each (variant,). One that differs between replicates is their median.
    """

    heading: str
    unit: str
    bands: Array
    mean: Array | None = None
    replicates: Array | None = None
    by_period: Array | None = None
    levels: Mapping[str, Array] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """Its heading with its unit."""
        return with_unit(self.heading, self.unit)

    @property
    def varies(self) -> bool:
        """Whether it has more than one value, and so is worth a figure."""
        known = self.bands[np.isfinite(self.bands)]
        return bool(known.size and np.ptp(known) > 1e-9 * np.abs(known).max())


def with_unit(heading: str, unit: str | None) -> str:
    """A heading with its unit in brackets. A share needs none, being shown as a percentage."""
    return heading if unit in (None, "", SHARE) else f"{heading} ({unit})"


def percentiles(values: Array) -> Array:
    """The `PERCENTILES` along the first axis, by linear interpolation, without the missing values."""
    # One sort gives them all, and is many times as fast as NumPy's percentiles where values are missing.
    ordered = np.array(values.T, dtype=float, order="C")
    ordered.sort()
    ordered, last = ordered.T, np.full(values.shape[1:], len(values) - 1)
    if np.isnan(ordered[-1]).any():
        last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=0) - 1, 0)
    ranks = np.multiply.outer(np.array(PERCENTILES) / 100, last)
    low, high = np.split(
        np.take_along_axis(ordered, np.concatenate([ranks, np.ceil(ranks)]).astype(int), 0), 2
    )
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, low + (high - low) * (ranks % 1))


def _mean(values: Array, axis: int) -> Array:
    """The mean of the known values."""
    with np.errstate(invalid="ignore"):
        if not np.isnan(sums := values.sum(axis=axis)).any():
            return sums / values.shape[axis]
        known = ~np.isnan(values)
        return values.sum(axis=axis, where=known) / np.count_nonzero(known, axis=axis)


def _shape(results: "xr.Dataset") -> tuple[int, int]:
    return results.sizes.get("variant", 1), results.sizes.get("procedure", 1)


def _read(results: "xr.Dataset", name: str, place: tuple[int, ...], rows: slice, **more: int) -> Array:
    """Some replicates of one variant and procedure, as (replicate, year) with 1 for an axis that is lacking."""
    where = dict(zip(_LEADING, place, strict=True)) | {"replicate": rows} | more
    variable = results.variables[name].isel(where, missing_dims="ignore")
    values = variable.to_numpy().T if variable.dims == ("year", "replicate") else variable.to_numpy()
    return values.reshape([variable.sizes.get(each, 1) for each in ("replicate", "year")])


def _chunks(results: "xr.Dataset") -> list[slice]:
    starts = range(0, results.sizes["replicate"], _READ_AT_A_TIME)
    return [slice(start, start + _READ_AT_A_TIME) for start in starts]


def summarise(
    results: "xr.Dataset", name: str, periods: Periods | None = None, fleet: int | None = None
) -> Series:
    """A yearly variable, one fleet's part of it, or "ssb_over_bmsy" or "f_over_fmsy"."""
    source, divisor, heading = RATIOS[name] if name not in results else (name, None, "")
    years, rows = results.variables["year"].to_numpy(), slice(MOST_SUMMARISED)
    spans = [slice(*np.searchsorted(years, [first, last + 1])) for first, last in (periods or {}).values()]
    parts = []
    for place in np.ndindex(_shape(results)):
        values = _read(results, source, place, rows, fleet=fleet or 0).astype(float, copy=False)
        if divisor is not None:
            level = _read(results, divisor, place, rows)
            values = values / np.where(level > 0, level, np.nan)
        values = np.asfortranarray(values)  # so that each year's values lie together
        means = np.array([_mean(values[:, span], 1) for span in spans]).reshape(len(spans), len(values))
        singles = values[:SINGLE_REPLICATES].copy()
        parts.append((percentiles(values), _mean(values, 0), singles, percentiles(means.T).T))
    bands, mean, singles, by_period = (
        np.array(each).reshape(*_shape(results), *each[0].shape) for each in zip(*parts, strict=True)
    )
    if divisor is not None:
        return Series(heading, "", bands, mean, singles, by_period, {"": np.ones(len(bands))})
    heading, unit = heading_of(results, name), results.variables[name].attrs.get("units", "")
    heading += "" if fleet is None else f": {results.variables['fleet'].to_numpy()[fleet]}"
    return Series(heading, unit, bands, mean, singles, by_period, reference_levels(results, name))


def heading_of(results: "xr.Dataset", name: str) -> str:
    """A variable's name in words."""
    return _HEADINGS.get(name) or results.variables[name].attrs.get("long_name") or name


def reference_levels(results: "xr.Dataset", name: str) -> dict[str, Array]:
    """The reference points that the results hold for a variable, each by variant."""
    found = {}
    for level in (each for each in _LEVELS.get(name, ()) if each in results):
        values = [
            _read(results, level, (row, 0), slice(MOST_SUMMARISED)) for row in range(_shape(results)[0])
        ]
        medians = np.array([percentiles(each)[2, 0] for each in values])
        if np.isfinite(medians).any():
            found[level_name(results, level)] = medians
    return found


def level_name(results: "xr.Dataset", level: str) -> str:
    """What a reference point is called. A stand-in for a limit is called one."""
    usual = "MSY" if level == "msy" else level.capitalize()
    return str(results[level].attrs.get("long_name", usual)) if level in ("blim", "bpa") else usual


def risk_of_blim(results: "xr.Dataset") -> Series:
    """The yearly share of all replicates with SSB below Blim."""
    levels = np.broadcast_to(results["blim"].to_numpy(), _shape(results)[0])
    return risk(results, "ssb", levels, level_name(results, "blim"))


def risk(results: "xr.Dataset", name: str, levels: Array, words: str) -> Series:
    """The share of all replicates in which a variable is below its variant's level, in each managed year."""
    count = results.sizes["replicate"]
    share = np.empty((*_shape(results), results.sizes["year"]))
    for place in np.ndindex(_shape(results)):
        level = levels[place[0]]
        below = sum((_read(results, name, place, rows) < level).sum(axis=0) for rows in _chunks(results))
        share[place] = np.nan if np.isnan(level) else below / count
    # A stock that was below the level in the past would flatten the years that management can change.
    share[..., results.variables["year"].to_numpy() < results.attrs.get("first_managed_year", 0)] = np.nan
    spread = 2 * np.sqrt(share * (1 - share) / max(count - 1, 1))
    bands = np.stack([share - spread, share, share + spread], axis=2).clip(0, 1)
    return Series(f"Risk of {heading_of(results, name)} below {words}", SHARE, bands)


def every_series(
    results: "xr.Dataset", periods: Periods, thresholds: Mapping[str, Sequence[float]]
) -> Iterator[tuple[str, Series]]:
    """All that the results allow, by name: each yearly variable, the ratios to MSY's points, and the risks."""
    for name, variable in results.data_vars.items():
        others = set(variable.dims) - set(_LEADING)
        if name == "limit" or re.fullmatch("signal.*_year", str(name)):
            continue
        if others == {"replicate", "year"}:
            yield str(name), summarise(results, str(name), periods)
        elif others == {"replicate", "year", "fleet"} and results.sizes["fleet"] > 1:
            for place, fleet in enumerate(results.variables["fleet"].to_numpy()):
                yield f"{name}:{fleet}", summarise(results, str(name), periods, place)
    for name, (source, divisor, _) in RATIOS.items():
        if source in results and divisor in results and name not in results:
            yield name, summarise(results, name, periods)
    if "ssb" in results and "blim" in results:
        yield "risk", risk_of_blim(results)
    for name, values in thresholds.items():
        for value in values if name in results else ():
            yield f"{name}<{value}", risk(results, name, np.full(_shape(results)[0], value), number(value))


def limit_shares(results: "xr.Dataset", periods: Periods) -> Array:
    """How often each `Limit` set the catch, as (variant, procedure, period, limit)."""
    years, codes = results.variables["year"].to_numpy(), max(Limit) + 1
    counts = np.zeros((*_shape(results), len(years), codes))
    for place in np.ndindex(_shape(results)):
        for rows in _chunks(results):
            by_year = np.ascontiguousarray(_read(results, "limit", place, rows).T)
            for code in range(by_year.min(), by_year.max() + 1):
                counts[(*place, slice(None), code)] += [np.count_nonzero(row) for row in by_year == code]
    totals = np.stack([counts[:, :, (years >= a) & (years <= b)].sum(axis=2) for a, b in periods.values()], 2)
    return totals / totals.sum(axis=-1, keepdims=True)
