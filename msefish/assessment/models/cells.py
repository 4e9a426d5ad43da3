"""Survey indices as one list of cells, each with its survey, year and class."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.core.observations import SurveyData

Breaks = tuple[int, ...] | Mapping[str, tuple[int, ...]]


class Cells:
    """The cells of each survey in turn, year by year.

    A break in catchability splits a survey into fleets, each of which has a catchability of its own.

    Attributes:
        names: The surveys.
        fleets: A label for each fleet.
        survey, fleet: Each cell's position in those lists.
        year: Each cell's position in `years`.
        age: Each cell's position in `ages`, or -1 in a survey that is not by age.
        log_index: (replicate, cell), NaN where the index is missing or zero.
    """

    def __init__(self, surveys: Mapping[str, SurveyData], years: Array, breaks: Breaks = ()) -> None:
        self.surveys = {name: data for name, data in surveys.items() if data.values.size}
        self.names = list(self.surveys)
        self.years = years
        held = [data.layout.ages for data in self.surveys.values() if data.layout.ages is not None]
        self.ages = np.arange(min(a[0] for a in held), max(a[-1] for a in held) + 1) if held else np.arange(0)
        self.fleets: list[str] = []
        columns = [self._describe(name, breaks) for name in self.names]
        self.survey, self.fleet, self.year, self.age = (
            np.concatenate(part) for part in zip(*columns, strict=True)
        )
        self.timing = np.array([data.layout.timing for data in self.surveys.values()], float)[self.survey]
        values = [data.values.reshape(-1, data.values.shape[-1]).T for data in self.surveys.values()]
        self.log_index = np.concatenate(values, axis=1, out=np.empty((len(values[0]), len(self.year))))
        with np.errstate(divide="ignore", invalid="ignore"):
            np.log(self.log_index, out=self.log_index)
        self.observed = np.isfinite(self.log_index)
        self.log_index[~self.observed] = np.nan

    def _describe(self, name: str, breaks: Breaks) -> tuple[Array, ...]:
        data = self.surveys[name]
        own = breaks.get(name, ()) if isinstance(breaks, Mapping) else breaks
        starts = sorted({year for year in own if data.first_year < year <= data.last_year})
        years = np.repeat(data.years, data.values.shape[1])
        fleet = len(self.fleets) + np.searchsorted(starts, years, side="right")
        self.fleets += [name, *(f"{name} from {year}" for year in starts)]
        ages = (
            np.full(data.values.shape[1], -1) if data.layout.ages is None else data.layout.ages - self.ages[0]
        )
        survey = np.full(len(years), self.names.index(name))
        return survey, fleet, years - self.years[0], np.tile(ages, len(data.values)).astype(np.int64)

    @property
    def cohort(self) -> Array:
        """Each cell's position in `year_classes`, for surveys by age."""
        return self.year - self.age + len(self.ages) - 1

    @property
    def year_classes(self) -> Array:
        """The years of birth of all fish of the fitted ages in the fitted years."""
        return np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)

    @property
    def cohorts_by_year(self) -> Array:
        """The position in `year_classes` of each (year, age)."""
        return np.arange(len(self.years))[:, None] + np.arange(len(self.ages))[::-1]

    def seen(self, group: Array, size: int, where: Array | bool = True) -> Array:
        """(replicate, group): whether any cell of the group has an index."""
        seen = np.zeros((len(self.observed), size), bool)
        cells = np.flatnonzero(np.broadcast_to(where, group.shape))
        cells = cells[np.argsort(group[cells], kind="stable")]
        groups, starts = np.unique(group[cells], return_index=True)
        if self.observed.all():
            seen[:, groups] = True
        elif len(cells):
            seen[:, groups] = np.logical_or.reduceat(self.observed[:, cells], starts, axis=1)
        return seen

    def per_cell(self, field: str, value: Any, default: float = 1.0) -> Array:
        """A setting for each cell, from one number, a list by fitted age, or a table of either by survey."""
        result = np.full(len(self.survey), default)
        for position, (name, data) in enumerate(self.surveys.items()):
            own = self.survey == position
            entry = value.get(name, default) if isinstance(value, Mapping) else value
            if not isinstance(entry, tuple):
                result[own] = entry
            elif isinstance(value, Mapping):
                _check_length(f"{field}.{name}", entry, data.layout.ages)
                result[own] = np.tile(entry, len(data.values))
            elif data.layout.ages is not None:
                _check_length(field, entry, self.ages)
                result[own] = np.array(entry)[self.age[own]]
        return result


def _check_length(field: str, entry: tuple[float, ...], ages: Array | None) -> None:
    if ages is None:
        raise InputError(f"{field}: this survey is not by age. Give one number.")
    if len(entry) != len(ages):
        raise InputError(
            f"{field}: has {len(entry)} values, but the fitted ages are {ages[0]} to {ages[-1]}. "
            f"Give {len(ages)} values, with none for a plus group."
        )


def check_names(field: str, value: Any, names: list[str]) -> None:
    """Refuse a table by survey that names a survey which is not fitted."""
    for name in value if isinstance(value, Mapping) else ():
        if name not in names:
            raise InputError(f"{field}: no survey '{name}' is fitted. {suggest(name, names)}")


def group_sums(values: Array, group: Array, size: int) -> Array:
    """(replicate, group) sums of (replicate, cell) values, leaving out NaN."""
    bins = (np.arange(len(values))[:, None] * size + group).ravel()
    known = np.where(np.isnan(values), 0.0, values).ravel()
    return np.bincount(bins, known, len(values) * size).reshape(-1, size)


def group_means(values: Array, group: Array, size: int) -> Array:
    """(replicate, group) means of (replicate, cell) values, leaving out NaN. NaN for a group with none."""
    counts = group_sums(~np.isnan(values), group, size)
    return group_sums(values, group, size) / np.where(counts > 0, counts, np.nan)


def row_means(values: Array, default: float = 0.0) -> Array:
    """Each replicate's mean over all its values that are not NaN, or `default` if there are none."""
    flat = values.reshape(len(values), -1)
    means = group_means(flat, np.zeros(flat.shape[1], int), 1)[:, 0]
    return np.where(np.isnan(means), default, means)
