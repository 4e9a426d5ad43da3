"""The interface that every survey meets, and what all of them share: their years and their past."""

import math
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field

from msefish.core.component import Component
from msefish.core.fields import Array, Count
from msefish.core.observations import Biology, Layout, Record
from msefish.core.parameters import check_by_age, frozen
from msefish.core.streams import Streams
from msefish.core.truth import Truth


def _index_or_missing(value: float) -> float:
    if value < 0 or math.isinf(value):
        raise ValueError(f"is {value}, but an index is zero or more. Write nan for a missing one.")
    return value


PastIndex = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_index_or_missing)]


class Survey(Component, family="msefish.surveys"):
    """Turns the true stock into one year's observations: a `[surveys.NAME]` table of a scenario."""

    default_type: ClassVar[str | None] = "index"

    missing_years: tuple[int, ...] = ()
    """Years with no survey."""
    interval: Count = 1
    """Years between surveys, counted from the first managed year."""
    starts: int | None = None
    """The first year in which the survey is held, if that is later than the scenario's first."""
    past: dict[int, PastIndex | tuple[PastIndex, ...]] = Field(default_factory=dict)
    """Real indices before management, by year, on the scale of the simulated ones. nan is missing. In the
    years of a history they replace the simulated ones."""

    @abstractmethod
    def layout(self, biology: Biology) -> Layout:
        """What the survey reports for this stock. Raise `ValueError` if it cannot survey it."""

    @abstractmethod
    def sample(
        self, truth: Truth, layout: Layout, year: int, streams: Streams, memory: dict[str, Any]
    ) -> Array:
        """One year's observations as (class, replicate). Called for every year, even a missing one."""

    def check(self, layout: Layout, first_year: int) -> None:
        """Raise `ValueError` if a field does not fit the layout. Start the message with the field."""
        if self.past:
            rows = {year: row if isinstance(row, tuple) else (row,) for year, row in self.past.items()}
            check_by_age("past", rows, layout.classes)

    def check_fleets(self, names: tuple[str, ...]) -> None:
        """Raise `ValueError` if the survey samples a fleet that is not among the stock's."""

    def is_held(self, year: int, first_year: int) -> bool:
        """Whether the survey takes place in a year. `first_year` is the first managed one."""
        has_begun = self.starts is None or year >= self.starts
        return has_begun and year not in self.missing_years and (year - first_year) % self.interval == 0

    def in_long_term(self, year: int, first_year: int) -> Self:
        """The survey of reference points: held every year from `first_year`, as it is in `year`."""
        past = {each: value for each, value in self.past.items() if each < first_year}
        return frozen(self, year).changed({"missing_years": (), "interval": 1, "starts": None, "past": past})


def start_record(past: dict[int, Any], shape: tuple[int, ...], first_year: int, years: int) -> Record:
    """A record of a (*classes, replicate) series with the real past before the run, and room for `years` more."""
    start = min([first_year, *past])
    record = Record(start, shape, first_year - start + years)
    for year in range(start, first_year):
        values = past.get(year, np.nan)
        record.append(values if isinstance(values, float) else np.reshape(values, (*shape[:-1], 1)))
    return record
