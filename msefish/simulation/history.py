"""The `[history]` table of a scenario: how the stock was fished before management."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.core.advice import Control
from msefish.core.component import Component
from msefish.core.errors import InputError
from msefish.core.fields import Array, Count, NonNegative, Positive
from msefish.core.parameters import NonNegativeByYear, Takes, check_by_age, resolve, years_of
from msefish.core.streams import Streams
from msefish.operating.base import OperatingModel
from msefish.operating.sustainable import SustainableLevels

_CONTROLS: dict[str, Control] = {"f": "f", "catch": "tac", "effort": "effort", "z": "f", "pattern": "f"}
_PEAKS = {"one_way": 0.8, "roller_coaster": 0.75, "random": 1.0}


class History(Component):
    """The years before management, from the scenario's first. They are the same for every procedure.

    Surveys and catch sampling run through them, so each replicate has its own data when management starts.
    Give one of `f`, `catch`, `effort`, `z` and `pattern`; without any, the stock's own settings hold. In a table
    by year each entry holds until the next.
    """

    until: Annotated[int, Field(ge=0, le=9999)]
    """The last year before management."""
    f: NonNegativeByYear | None = None
    """Mean F over the stock's `fbar_ages`, per year."""
    catch: NonNegativeByYear | None = None
    """The catch, or the landings if the stock's TAC applies to those."""
    effort: NonNegativeByYear | None = None
    """Effort, as a multiple of the stock's own level of fishing."""
    z: NonNegativeByYear | None = None
    """Mean total mortality Z over the stock's `fbar_ages`, per year."""
    pattern: Literal["one_way", "roller_coaster", "random"] | None = None
    """A path of F in terms of each replicate's Fmsy and Fcrash, the F that takes the stock to zero. In the
    `changing_years`, a one-way trip rises geometrically from the start to the peak. A roller coaster rises to the
    peak in two fifths of them, stays for a fifth, and falls to the end. A random history runs in straight lines
    from zero to two values, halfway and at the end, that are uniform between zero and the peak."""
    start_over_fmsy: Positive = 0.5
    """F/Fmsy until a one-way trip or a roller coaster begins."""
    peak_over_fcrash: Positive | None = None
    """The pattern's highest F/Fcrash. By default 0.8 one way, 0.75 for a roller coaster, and 1 if random."""
    end_over_fmsy: Positive = 1.0
    """F/Fmsy in the last year of a roller coaster."""
    changing_years: Count = 25
    """The length of a one-way trip or a roller coaster, which ends with the history."""
    numbers: Annotated[Any, Takes(NonNegative, by_age=True, gaps=True)] | None = None
    """Estimated numbers at age on 1 January, by year, up to the first managed year. In those years they replace
    the simulated numbers, apart from any that are nan."""
    allow_shortfall: bool = False
    """Whether to go on where a replicate cannot supply the catch or the F. The results' `limit` shows where."""

    @property
    def given(self) -> str | None:
        """The name of the field that sets the fishing."""
        return next((name for name in _CONTROLS if getattr(self, name) is not None), None)

    @model_validator(mode="after")
    def _one_way_of_fishing(self) -> Self:
        if len(given := [name for name in _CONTROLS if getattr(self, name) is not None]) > 1:
            raise ValueError(
                f"gives both {given[0]} and {given[1]}, but only one can set the fishing. Remove one."
            )
        return self

    def check(self, stock: OperatingModel, first_year: int, last_year: int) -> None:
        """Raise `ValueError` if the history does not fit the run or the stock."""
        if not first_year <= self.until < last_year:
            raise ValueError(
                f"until: is {self.until}, but the run covers {first_year}-{last_year}. `first_year` and `years` "
                "count the history too: start with its first year, and leave at least one year to manage."
            )
        name = self.given
        if name is not None and _CONTROLS[name] not in stock.accepts:
            hint = " Give stock.status_quo_f." if name == "effort" else ""
            raise ValueError(f"{name}: the stock '{stock.type_name}' cannot be fished by {name}.{hint}")
        if name == "pattern":
            self._check_pattern(stock, first_year)
        elif name is not None:
            check_by_age(name, getattr(self, name), 1, first_year)
            _refuse_years_after(name, getattr(self, name), self.until)
        if self.numbers is not None:
            if not self._estimated_years:
                raise ValueError(f"numbers: must be a table by year, such as {{ {first_year} = [...] }}.")
            check_by_age("numbers", self.numbers, len(stock.biology(first_year).ages))
            _refuse_years_after("numbers", self.numbers, self.until + 1)
            if (start := min(self._estimated_years)) < first_year:
                raise ValueError(f"numbers: starts in {start}, before first_year. Start the run then.")

    @cached_property
    def _estimated_years(self) -> frozenset[int]:
        return frozenset(years_of(self.numbers))

    def _check_pattern(self, stock: OperatingModel, first_year: int) -> None:
        if not stock.has_equilibria:
            raise ValueError(
                f"pattern: needs Fmsy and Fcrash, but the stock '{stock.type_name}' gives no equilibria."
            )
        if self.pattern != "random" and self.changing_years > self.until - first_year + 1:
            raise ValueError(
                f"changing_years: is {self.changing_years}, but the history has only "
                f"{self.until - first_year + 1} years. Shorten the one or lengthen the other."
            )

    def pattern_f(self, year: int, first_year: int, levels: SustainableLevels, streams: Streams) -> Array:
        """The pattern's F in a year."""
        assert self.pattern is not None
        peak = (self.peak_over_fcrash or _PEAKS[self.pattern]) * _known(levels.fcrash, "Fcrash")
        if self.pattern == "random":
            halfway = first_year + max((self.until - first_year - 1) // 2, 0)
            middle, end = streams.uniform("pattern", 0, 2)
            if year <= halfway:
                return peak * middle * (year - first_year) / max(halfway - first_year, 1)
            return peak * (middle + (end - middle) * (year - halfway) / (self.until - halfway))
        fmsy = _known(levels.fmsy, "Fmsy")
        start, done = self.start_over_fmsy * fmsy, max(1 - (self.until - year) / self.changing_years, 0)
        if self.pattern == "one_way":
            return start * (peak / start) ** done
        if done <= 0.6:
            return start * (peak / start) ** min(done / 0.4, 1)
        return peak * (self.end_over_fmsy * fmsy / peak) ** ((done - 0.6) / 0.4)

    def fishing(self, year: int, streams: Streams) -> tuple[Control, Array]:
        """The given F, catch, effort or Z of a year, as (replicate,), with the control that it becomes."""
        name = self.given
        assert name is not None
        return _CONTROLS[name], np.full(
            streams.replicates, resolve(getattr(self, name), year, streams, name)[0]
        )

    def estimated_numbers(self, year: int, streams: Streams) -> Array | None:
        """A year's numbers as (age, replicate or 1), if it has an estimate."""
        return resolve(self.numbers, year, streams, "numbers") if year in self._estimated_years else None


def _refuse_years_after(name: str, value: object, last: int) -> None:
    if (latest := max(years_of(value), default=last)) > last:
        raise ValueError(
            f"{name}: has an entry for {latest}, which overlaps management, since it may run only to {last}. "
            "Remove the later entries, or raise `until`."
        )


def _known(level: Array, name: str) -> Array:
    if np.isnan(level).any():
        raise InputError(
            f"history.pattern: needs {name}, but the stock has none. Give it a stock-recruit curve that falls "
            "with SSB and a cap on F that is high enough, or give history.f."
        )
    return level
