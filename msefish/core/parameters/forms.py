"""The forms in which a parameter may be given, and the field type that accepts them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator
from pydantic_core import core_schema

from msefish.core.component import Component
from msefish.core.fields import SCALAR, NonNegative, Span
from msefish.core.parameters.calendar import ByYear, checked_dates, has_dates
from msefish.core.parameters.distributions import Distribution
from msefish.core.parameters.joint import Drawn, first_gap

# Lognormal factors stop this many standard deviations from their median, so that their range can be checked.
FARTHEST = 6.0
MOST_RESAMPLED = 200


@dataclass(frozen=True, eq=False)
class Takes:
    """Makes a field a parameter: `weight: Annotated[Any, Takes(NonNegative, by_age=True)]`.

    Attributes:
        number: The type of one value, with its range. Whatever can be drawn must lie within it too.
        by_age: Whether it may be a list, with a value for each age or other class.
        by_season: Whether it may differ between the seasons of a year.
        by_year: Whether it may change over time.
        by_month: Whether a table by year may hold months. Its keys are then text.
        drawn: Whether it may differ between replicates.
        gaps: Whether NaN may stand for a value that is not known.
    """

    number: Any = float
    by_age: bool = False
    by_season: bool = False
    by_year: bool = True
    by_month: bool = False
    drawn: bool = True
    gaps: bool = False

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(self.parse)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        lists = [{"type": "array"}] * self.by_age
        tables = [{"type": "object"}] * (self.by_year or self.by_season or self.drawn)
        return {"anyOf": [self._number.json_schema(), *lists, *tables]}

    def words(self) -> str:
        """What it accepts, for help and messages."""
        ways = {
            "by age": self.by_age,
            "by season": self.by_season,
            "by date" if self.by_month else "by year": self.by_year,
            "drawn": self.drawn,
        }
        return " or ".join(["number", *(way for way, allowed in ways.items() if allowed)])

    def parse(self, value: Any) -> Any:
        """A parameter from what was typed."""
        value = self._entry(value)
        self._check_form(value)
        return value

    def _entry(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, _FORMS):
            return value
        if isinstance(value, Mapping):
            return self._table(value)
        if self.by_age and hasattr(value, "__iter__") and not isinstance(value, str | bytes):
            return self._list.validate_python(value)
        if self.by_year and isinstance(value, list | tuple):
            raise ValueError(
                "takes no list. For values by year, give a table such as { 2000 = 0.1, 2001 = 0.2 }."
            )
        if self.gaps and isinstance(value, float) and math.isnan(value):
            return math.nan  # one object, so that equal lists compare equal
        return self._number.validate_python(value)

    def _table(self, table: Mapping[Any, Any]) -> Any:
        if not table:
            raise ValueError("the table by year is empty. Give at least one year.")
        if has_dates(table):
            self._allow(self.by_year, "change from year to year")
            entries = self._years.validate_python(checked_dates(table) if self.by_month else table)
            if len(entries) < len(table):
                raise ValueError("gives the same year twice. Remove one.")
            return _checked(ByYear(entries))
        for key, form in _FORM_BY_KEY.items():
            if key in table:
                return form.model_validate(table)
        raise ValueError(
            f"unknown form, with {', '.join(map(repr, table)):.80}. A table here has years as its keys, or "
            f"one of: {', '.join(_FORM_BY_KEY)}."
        )

    @cached_property
    def _number(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.number, config={"allow_inf_nan": False})

    @cached_property
    def _list(self) -> TypeAdapter[Any]:
        one = replace(self, by_age=False, by_season=False)
        return TypeAdapter(tuple[Annotated[Any, PlainValidator(one.parse)], ...])

    @cached_property
    def _years(self) -> TypeAdapter[Any]:
        key: Any = str if self.by_month else int
        return TypeAdapter(dict[key, Annotated[Any, PlainValidator(self._entry)]])

    def _allow(self, allowed: bool, what: str) -> None:
        if not allowed:
            raise ValueError(f"cannot {what} here. It takes: {self.words()}.")

    def _check_form(self, value: Any) -> None:
        within = list(parts(value))
        if not any(isinstance(part, _FORMS) for part in within):
            return
        for part in within:
            self._allow(self.drawn or not is_random(part), "differ between replicates")
            self._allow(self.by_season or not isinstance(part, BySeason), "differ by season")
            self._allow(self.by_age or length_of(part) is None, "differ by age")
            self._allow(self.by_year or not _is_by_year(part), "change from year to year")
            if isinstance(part, Drawn) and not self.gaps and (gap := first_gap(part)):
                raise ValueError(f"draw: the draws have no column '{gap}'. Add it.")
            listed = part if isinstance(part, tuple) else (part,)
            if not self.gaps and any(isinstance(item, float) and math.isnan(item) for item in listed):
                raise ValueError("holds nan. Give a number in its place.")
        if isinstance(value, Resampled) and value.values is None:
            raise ValueError("resample: needs `values` by year, or a place in a table by year.")
        for end in bounds(value):
            try:
                self._number.validate_python(end)
            except ValidationError as error:
                fault = error.errors()[0]["msg"].removeprefix("Input ")
                field = ""
                if isinstance(value, Distribution):
                    field = "minimum: " if end == value.minimum else "maximum: "
                raise ValueError(
                    f"{field}{fault}, but can reach {end:g}. Check its units, or narrow what is drawn."
                ) from None


_Nested = Annotated[Any, Takes(by_age=True, by_season=True, gaps=True)]


class BySeason(Component):
    """A value for each season of the year: { by_season = [0.1, 0.3] }."""

    by_season: Annotated[tuple[_Nested, ...], Field(min_length=1)]
    """One parameter for each season, such as a number or a list by age."""


class Resampled(Component):
    """Each year, each replicate takes the value of a random earlier year.

    As an entry of a table by year, such as 2025 = { resample = [2015, 2024] }, it draws on that table.
    """

    resample: Span
    """The years to draw from, [first, last]."""
    values: _Nested | None = None
    """The values by year. By default, those of the table in which it stands."""
    group: str = "years"
    """Parameters of one stock or survey with the same group and years take the same year."""

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.resample[1] - self.resample[0] >= MOST_RESAMPLED:
            raise ValueError(f"resample: covers more than {MOST_RESAMPLED} years. Use fewer.")
        return self


class Scaled(Component):
    """Given values times an uncertain factor: { values = [0.4, 0.3, 0.2], cv = 0.1 }."""

    values: _Nested
    """The values, in any form."""
    times: _Nested = 1.0
    """A factor in any form, such as a distribution or a column of the draws."""
    cv: NonNegative | tuple[NonNegative, ...] = 0.0
    """The coefficient of variation of a further factor, lognormal with a mean of 1. It may be a list by age."""
    each_age: bool = False
    """Whether the lognormal factor is drawn apart for each age. By default all ages move together."""
    each_year: bool = False
    """Whether it is drawn anew each year. By default a replicate keeps it."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(found := {length_of(part) for part in parts(self)} - {None}) > 1:
            raise ValueError(f"has lists of {' and '.join(map(str, found))} values. Make them equally long.")
        return self


_FORM_BY_KEY: dict[str, Any] = {
    "type": Distribution,
    "draw": Drawn,
    "by_season": BySeason,
    "resample": Resampled,
    "values": Scaled,
}
_FORMS = tuple(_FORM_BY_KEY.values())


def _checked(table: ByYear) -> ByYear:
    for date, entry in table.items():
        if isinstance(entry, ByYear):
            raise ValueError(f"{date}: is a table by year inside another. Give a list for values by age.")
        if isinstance(entry, Resampled) and entry.values is None:
            first, last = entry.resample
            held = [table.at(year) for year in range(first, last + 1)]
            if first < table.years[0] or any(isinstance(each, Resampled) for each in held):
                raise ValueError(f"{date}: needs this table to give values for all of {first}-{last}.")
    return table


def inner(value: Any) -> list[Any]:
    """The parameters that one is directly made of."""
    if isinstance(value, SCALAR):
        return []
    if isinstance(value, Mapping):
        return list(value.values())
    if isinstance(value, tuple):
        return [item for item in value if not isinstance(item, float)]
    if isinstance(value, BySeason):
        return list(value.by_season)
    if isinstance(value, Scaled):
        return [value.values, value.times]
    return [value.values] if isinstance(value, Resampled) and value.values is not None else []


def parts(value: Any) -> Iterator[Any]:
    """A parameter and all that it is made of, at any depth, apart from the numbers in its lists."""
    yield value
    for each in inner(value):
        yield from parts(each)


def length_of(part: Any) -> int | None:
    """How many ages one part gives values for, if it is by age."""
    if isinstance(part, Drawn):
        return None if part.columns.ages is None else len(part.columns.ages)
    listed = part.cv if isinstance(part, Scaled) else part
    return len(listed) if isinstance(listed, tuple) else None


def is_random(part: Any) -> bool:
    """Whether one part itself differs between replicates."""
    return isinstance(part, Distribution | Drawn | Resampled) or (
        isinstance(part, Scaled) and bool(np.any(part.cv))
    )


def is_noise(part: Any) -> bool:
    """Whether one part itself is drawn anew each year."""
    return isinstance(part, Resampled) or (isinstance(part, Scaled) and part.each_year and is_random(part))


def own_years(part: Any) -> list[int]:
    """The years of one part's own entries."""
    if isinstance(part, Drawn) and "{year}" in part.draw:
        return part.columns.by_year.years
    if isinstance(part, Mapping):
        return (part if isinstance(part, ByYear) else ByYear(part)).years
    return []


def _is_by_year(part: Any) -> bool:
    return is_noise(part) or bool(own_years(part))


def log_sd(cv: Any) -> Any:
    """σ = √ln(1 + cv²), of a lognormal distribution."""
    return np.sqrt(np.log1p(np.square(cv)))


def bounds(value: Any) -> tuple[float, float]:
    """The lowest and highest value that a parameter can take, at any age and time."""
    if isinstance(value, Distribution):
        return value.minimum, value.maximum
    if isinstance(value, Drawn):
        positions = np.array(list(value.columns.by_year.values()))
        return value.columns.source.extremes(positions[positions >= 0])
    if isinstance(value, Scaled):
        sigma = float(np.max(log_sd(value.cv)))
        factors = [math.exp(side * FARTHEST * sigma - sigma**2 / 2) for side in (-1, 1)]
        ends = [a * b * c for a in bounds(value.values) for b in bounds(value.times) for c in factors]
    elif isinstance(value, int | float):
        return value, value
    else:
        ends = [end for each in (value if isinstance(value, tuple) else inner(value)) for end in bounds(each)]
    known = [end for end in ends if not math.isnan(end)]
    return min(known, default=math.nan), max(known, default=math.nan)
