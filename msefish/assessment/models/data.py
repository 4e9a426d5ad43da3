"""The surveys and biology that a model is fitted to, real or simulated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.core.observations import Observations, SurveyData

BY_AGE, BY_LENGTH = "numbers_at_age", "numbers_at_length"
_BIOLOGY = (
    "weight",
    "maturity",
    "natural_mortality",
    "catch_weight",
    "f_before_spawning",
    "m_before_spawning",
)


@dataclass(frozen=True)
class AtAge:
    """Values as (year, age). With no `years`, one row holds for all."""

    source: str
    ages: Array
    values: Array
    years: Array | None = None

    def over(self, years: Array, ages: Array) -> Array:
        """The values for these years and ages. A year that is missing takes the nearest one's value."""
        if self.years is not None and np.isfinite(self.values).all():
            rows, columns = _positions(self.years, years), _positions(self.ages, ages)
            if rows is not None and columns is not None:
                return self.values[np.ix_(rows, columns)].astype(float)
        table, filled = np.empty((len(years), len(ages))), False
        for column, age in enumerate(ages):
            values = self.values[:, self.ages == age].ravel()
            known = np.flatnonzero(np.isfinite(values))
            if not len(known):
                raise InputError(
                    f"{self.source} has no value for age {age}. Add it, or fit fewer ages by setting `ages`."
                )
            if self.years is not None:
                known = known[np.abs(self.years[known] - years[:, None]).argmin(axis=1)]
                filled |= (self.years[known] != years).any()
            table[:, column] = values[known]
        if filled:
            warn(f"{self.source} lacks values for some years. Each takes those of the nearest year.")
        return table


def _positions(held: Array, wanted: Array) -> Array | None:
    found = np.minimum(np.searchsorted(held, wanted), len(held) - 1)
    return found if (held[found] == wanted).all() else None


@dataclass(frozen=True)
class SurveySet:
    """Survey indices and catches by name, with whatever is known of the biology at age.

    `f_before_spawning` and `m_before_spawning` are shares of the year's mortality. `timings` gives the time of
    year, by year, of any survey whose time varies.
    """

    surveys: Mapping[str, SurveyData]
    weight: AtAge | None = None
    maturity: AtAge | None = None
    natural_mortality: AtAge | None = None
    catch_weight: AtAge | None = None
    f_before_spawning: AtAge | None = None
    m_before_spawning: AtAge | None = None
    fbar_ages: tuple[int, int] | None = None
    timings: Mapping[str, Mapping[int, float]] = field(default_factory=dict)

    @classmethod
    def observed(cls, observations: Observations) -> Self:
        """What the manager knows in a simulation."""
        years, ages = cls(observations.surveys).years, observations.biology.ages
        biologies = [observations.biology_in(year) for year in years.tolist()] or [observations.biology]
        if all(own is biologies[0] for own in biologies):
            biologies = biologies[:1]
        tables: dict[str, Any] = {}
        for name in _BIOLOGY:
            values = np.array([getattr(own, name) for own in biologies], float).reshape(len(biologies), -1)
            tables[name] = AtAge(
                "The stock", ages, values * np.ones(len(ages)), years if len(biologies) > 1 else None
            )
        return cls(observations.surveys, fbar_ages=observations.biology.fbar_ages, **tables)

    @property
    def years(self) -> Array:
        """Every year from the first that a survey covers to the last."""
        spans = [(data.first_year, data.last_year) for data in self.surveys.values() if len(data.values)]
        return np.arange(min(spans)[0], max(last for _, last in spans) + 1) if spans else np.arange(0)

    @property
    def replicates(self) -> int:
        """How many replicates there are: one, for real data."""
        return next(iter(self.surveys.values())).values.shape[-1]

    def between(self, first: int, last: int) -> Self:
        """These years alone. A survey with none of them is left empty."""
        return replace(
            self, surveys={name: _between(data, first, last) for name, data in self.surveys.items()}
        )

    def as_known_in(self, year: int, last: int) -> Self:
        """The data of an earlier assessment, for a retrospective of one whose last year is `last`.

        Beside catches, a source that ends the year before `last` is taken to arrive a year late each time.
        """
        with_catch, surveys = any(data.layout.of_catch for data in self.surveys.values()), {}
        for name, data in self.surveys.items():
            late = with_catch and not (data.in_year(last) > 0).any() and (data.in_year(last - 1) > 0).any()
            surveys[name] = _between(data, data.first_year, year - bool(late))
        return replace(self, surveys=surveys)

    def trimmed(self) -> Self:
        """Without the years at either end of each survey that have no positive index."""
        surveys = {}
        for name, data in self.surveys.items():
            years = data.years[(data.values > 0).any(axis=(1, 2))]
            if len(years):
                surveys[name] = _between(data, years[0], years[-1])
        return replace(self, surveys=surveys)


def _between(data: SurveyData, first: int, last: int) -> SurveyData:
    first = max(first, data.first_year)
    rows = slice(first - data.first_year, max(last + 1 - data.first_year, 0))
    return SurveyData(int(first), data.values[rows], data.layout)


def with_ages(data: SurveyData, ages: tuple[int, int] | None, keep_plus_group: bool = False) -> SurveyData:
    """A survey cut to `ages`. The plus group is not a year class, so it goes too unless it is asked for."""
    held = data.layout.ages
    if held is None:
        return data
    first, last = ages or (held[0], held[-1])
    last = min(last, held[-1] - (data.layout.plus_group and not keep_plus_group))
    columns = slice(max(first - held[0], 0), max(last + 1 - held[0], 0))
    layout = replace(data.layout, ages=held[columns], plus_group=data.layout.plus_group and last == held[-1])
    return SurveyData(data.first_year, data.values[:, columns], layout)
