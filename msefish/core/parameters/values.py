"""A parameter's values at a time step, whatever its form."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.core.parameters.calendar import in_year
from msefish.core.parameters.distributions import Distribution, mean_of
from msefish.core.parameters.forms import FARTHEST, BySeason, Resampled, Scaled, log_sd
from msefish.core.parameters.joint import Drawn, read
from msefish.core.streams import Streams


def resolve(
    value: Any,
    year: int,
    streams: Streams | None = None,
    name: str = "",
    *,
    size: int | None = None,
    season: int | None = None,
    month: int = 1,
    before: float | None = None,
    noise: bool = True,
    runs: int = 1,
) -> Array:
    """A parameter's values in a year, as a new array (age or 1, replicate or 1).

    Args:
        value: The parameter.
        year: The year.
        streams: The block's random numbers. Without them the values are typical: the mean of what is drawn.
        name: What keys its random numbers: its path from the stock's or the survey's table.
        size: The number of ages, to get a row for each even where they are alike.
        season: The season, counted from 0. Without it, values by season give their mean.
        month: The month, for tables by date.
        before: The value ahead of a table's first entry. That entry by default.
        noise: If false, what is drawn anew each year takes its mean, and only lasting differences remain.
        runs: A distribution gives the mean of this many draws.
    """
    if isinstance(value, float):
        return np.full((size or 1, 1), value)
    values = _Step(year, month, season, streams, size, before, noise, runs).values(value, name)
    return values.repeat(size, axis=0) if size and len(values) == 1 else values


def typical(value: Any, year: int = 0, before: float | None = None) -> float:
    """The typical value of a parameter that is not by age: itself, or the mean of its draws."""
    return value if isinstance(value, float) else float(resolve(value, year, before=before)[0, 0])


def by_age(value: Any, year: int, size: int, season: int | None = None) -> Array:
    """A parameter's typical values in a year, one for each of `size` ages."""
    return resolve(value, year, size=size, season=season)[:, 0]


def by_replicate(value: Any, year: int, streams: Streams | None, name: str, **options: Any) -> Array | float:
    """A parameter that is not by age, as (replicate,), or as a number if all share it. See `resolve`."""
    if isinstance(value, float):
        return value
    values = resolve(value, year, streams, name, **options)[0]
    return values if len(values) > 1 else float(values[0])


def column(value: Any, year: int, streams: Streams | None = None, name: str = "", **options: Any) -> Any:
    """As `resolve`, but one number for all ages and replicates stays a number."""
    if isinstance(value, float):
        return value
    values = resolve(value, year, streams, name, **options)
    return values if values.size > 1 else float(values[0, 0])


def resampled_year(value: Resampled, year: int, streams: Streams) -> Array:
    """The year that each replicate takes, counted from the first that is resampled."""
    return streams.integers(value.group, year, value.resample[1] - value.resample[0] + 1)


@dataclass(frozen=True)
class _Step:
    year: int
    month: int
    season: int | None
    streams: Streams | None
    size: int | None
    before: float | None
    noise: bool
    runs: int

    def values(self, value: Any, name: str) -> Array:
        if isinstance(value, int | float):
            return np.full((1, 1), float(value))
        if isinstance(value, tuple | list):
            if all(isinstance(item, int | float) for item in value):
                return np.array(value, dtype=float)[:, None]
            rows = [self.values(item, f"{name}[{place}]") for place, item in enumerate(value)]
            return np.concatenate(np.broadcast_arrays(*rows))
        if isinstance(value, Mapping):
            entry = in_year(value, self.year, self.before, self.month)
            if isinstance(entry, Resampled) and entry.values is None:
                return self._resampled(entry, value, name)
            return self.values(entry, name)
        if isinstance(value, Drawn):
            ahead = self.before is not None and self.year < value.columns.by_year.years[0]
            return self.values(self.before, name) if ahead else read(value, self.year, self.streams)
        if isinstance(value, Distribution):
            if self.streams is None:
                return np.full((1, 1), mean_of(value))
            return self.streams.for_each(
                lambda once: total(value.quantile(once.uniform(name, 0, self.runs)))[None] / self.runs
            )
        if isinstance(value, BySeason):
            if self.season is None:
                return _mean([self.values(each, name) for each in value.by_season])
            return self.values(value.by_season[self.season], name)
        if isinstance(value, Resampled):
            return self._resampled(value, value.values, name)
        if isinstance(value, Scaled):
            given = self.values(value.values, f"{name}.values") * self.values(value.times, f"{name}.times")
            return given * self._lognormal(value, len(given), name)
        raise InputError(f"{name or 'The value'}: {value!r:.60} is not a parameter.")

    def _resampled(self, form: Resampled, table: Any, name: str) -> Array:
        first, last = form.resample
        choices = [replace(self, year=year).values(table, name) for year in range(first, last + 1)]
        if self.streams is None or not self.noise or first == last:
            return _mean(choices)
        picks = resampled_year(form, self.year, self.streams)
        stacked = np.stack(np.broadcast_arrays(*choices), axis=1)
        if stacked.shape[2] == 1:
            return stacked[:, :, 0].take(picks, axis=1)
        return np.ascontiguousarray(stacked[:, picks, np.arange(len(picks))])

    def _lognormal(self, form: Scaled, ages: int, name: str) -> Array:
        sigma = log_sd(form.cv).reshape(-1, 1)
        if self.streams is None or not sigma.any() or (form.each_year and not self.noise):
            return np.ones(sigma.shape)
        rows = max(ages, len(sigma), self.size or 1) if form.each_age else 1
        standard = self.streams.normal(name, self.year if form.each_year else 0, rows)
        return np.exp(sigma * standard.clip(-FARTHEST, FARTHEST) - sigma**2 / 2)


def _mean(arrays: list[Array]) -> Array:
    # Added in order, so that a replicate's mean does not depend on the width of its block.
    return sum(arrays[1:], arrays[0]) / len(arrays)
