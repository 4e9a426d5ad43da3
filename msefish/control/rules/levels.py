"""Means over a signal's years, and reference levels taken from its own past."""

import math
from typing import Any, Literal

import numpy as np

from msefish.control.decision import Decision
from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.fields import Array, Count, Positive, Span
from msefish.core.observations import Series, total
from msefish.numerics.compiling import kernel


def between(series: Series, first: int, last: int) -> Array:
    """The rows that a series holds from one year to another. There may be none."""
    return series.values[max(first - series.first_year, 0) : max(last + 1 - series.first_year, 0)]


def mean(rows: Array, fewest: int = 1) -> Array:
    """The mean of (year, replicate) values that are not missing, or NaN where there are fewer than `fewest`."""
    values = np.ascontiguousarray(rows, dtype=float)
    if values.flags.writeable:  # numba would compile writable arrays apart
        values = values.view()
        values.setflags(write=False)
    return _mean(values, fewest)


@kernel
def _mean(values: Array, fewest: int) -> Array:
    sums, counts = np.zeros(values.shape[1]), np.zeros(values.shape[1])
    for row in range(values.shape[0]):
        for r in range(values.shape[1]):
            known = values[row, r] == values[row, r]
            sums[r] += values[row, r] if known else 0.0
            counts[r] += 1.0 if known else 0.0
    for r in range(len(sums)):
        sums[r] = sums[r] / counts[r] if counts[r] >= fewest else math.nan
    return sums


def recent_mean(series: Series, years: int, skip: int = 0) -> Array:
    """The mean of the `years` that end `skip` years before the data year.

    It is NaN unless the series reaches back to the first of them, and at least half of them have data.
    """
    last = series.last_year - skip
    if last - years + 1 < series.first_year:
        return np.full(series.values.shape[1], np.nan)
    return mean(between(series, last - years + 1, last), (years + 1) // 2)


class Level(Component):
    """A reference level from the signal's own past, so that it holds in any units: `times` × a statistic.

    Missing years are left out, and so are zeros from "lowest" and "istat". Until its years have all passed
    the level is unknown, and the rule lacks data.
    """

    of: Literal["mean", "lowest", "highest", "istat"] = "mean"
    """The statistic. "istat" is exp(mean ln I − 1.645·SD ln I), the 5th percentile of a lognormal index."""
    times: Positive = 1.0
    """A factor on the statistic."""
    years: Span | None = None
    """The years, [first, last]. By default the history: every year before the first managed one."""
    last: Count | None = None
    """Use only this many of those years, counted back from the end."""

    def span(self, first_managed: int) -> tuple[int, int]:
        """The first and last year to use."""
        first, last = self.years or (0, first_managed - 1)
        return first if self.last is None else max(first, last + 1 - self.last), last

    def statistic(self, rows: Array) -> Array:
        """The level from (year, replicate) values."""
        if self.of == "mean" or not len(rows):
            return self.times * mean(rows)
        if self.of == "highest":
            return self.times * np.fmax.reduce(rows, axis=0)
        positive = np.where(rows > 0, rows, np.nan)
        if self.of == "lowest":
            return self.times * np.fmin.reduce(positive, axis=0)
        logs = np.log(positive)
        centre, count = mean(logs), total(rows > 0)
        variance = mean((logs - centre) ** 2, fewest=2) * count / np.maximum(count - 1, 1)
        return self.times * np.exp(centre - 1.645 * np.sqrt(variance))


Reference = Positive | Level
"""A number in the units of the signal, or a level from its past."""


def resolve(reference: float | Level, series: Series, decision: Decision, name: str) -> Any:
    """A reference as a number or an array by replicate, noted as a step. `name` is unique within the rule."""
    if not isinstance(reference, Level):
        return decision.note(name, reference)
    if name in decision.memory:
        return decision.note(name, decision.memory[name])
    first, last = reference.span(decision.first_year)
    complete = last <= series.last_year
    if reference.years is not None and not complete:
        return decision.note(name, np.nan)
    level = reference.statistic(between(series, first, last))
    # A fitted model revises its past. A read-only series is a record, whose past is final.
    final = complete and not series.values.flags.writeable
    outrun = series.first_year > last and np.isfinite(series.values).any()
    if final or outrun:
        decision.memory[name] = level
        if np.isnan(level).all():
            warn(
                f"The {name} is taken from the signal up to {last}, which has too few values or starts later. "
                "The rule lacks it from now on. Give a longer history or fitting window, or a number."
            )
    return decision.note(name, level)
