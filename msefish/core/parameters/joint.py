"""Parameters that are read from a scenario's joint draws."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from pydantic import PrivateAttr

from msefish.core.component import Component
from msefish.core.errors import suggest
from msefish.core.fields import Array
from msefish.core.parameters.calendar import ByYear
from msefish.core.streams import Streams


class DrawSource(Protocol):
    """Named quantities with a value for each replicate."""

    def positions(self) -> Mapping[str, int]:
        """Each name's position."""

    def extremes(self, positions: Array) -> tuple[float, float]:
        """The lowest and highest value that any of some quantities can take."""

    def take(self, positions: Array, streams: Streams | None) -> Array:
        """Some quantities as (quantity, replicate), or their means as (quantity, 1) without streams."""


_source: ContextVar[DrawSource | None] = ContextVar("draws", default=None)


@contextmanager
def drawing_from(source: DrawSource | None) -> Iterator[None]:
    """While components are built, look up their `draw` parameters in these draws."""
    token = _source.set(source)
    try:
        yield
    finally:
        _source.reset(token)


@dataclass(frozen=True)
class Columns:
    """Where a parameter is in the draws: for each year, a position for each age, or −1 where there is none."""

    source: DrawSource
    by_year: ByYear
    ages: range | None

    def __deepcopy__(self, memo: Any) -> "Columns":
        return self


class Drawn(Component):
    """A quantity of the scenario's `[draws]`: { draw = "m" }.

    With {age} in the name it is a list by age, and with {year} a table by year: "n_{year}_{age}" stands for
    n_1963_1, n_1963_2 and so on. In Python, `draws["m"]` gives one.
    """

    draw: str
    """The name of a column of the draws, or the pattern of several."""

    _columns: Columns = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        source = _source.get()
        if source is None:
            raise ValueError(
                f"draw: '{self.draw}' needs the scenario's [draws]. Add that table, or in Python give "
                f"draws['{self.draw}']."
            )
        self._columns = _find(self.draw, source)

    @property
    def columns(self) -> Columns:
        """Where its values are."""
        return self._columns


def _find(pattern: str, source: DrawSource) -> Columns:
    if max(pattern.count("{year}"), pattern.count("{age}")) > 1 or re.search(r"\}\d*\{", pattern):
        raise ValueError("draw: may hold {year} and {age} once each, with a sign such as _ between them.")
    wanted = re.compile(re.sub(r"\\\{(year|age)\\\}", r"(?P<\1>[0-9]{1,4})", re.escape(pattern)))
    found: dict[int, dict[int, int]] = {}
    for name, position in source.positions().items():
        if match := wanted.fullmatch(name):
            year, age = (int(match.groupdict().get(part, 0)) for part in ("year", "age"))
            if found.setdefault(year, {}).setdefault(age, position) != position:
                raise ValueError(f"draw: '{name}' and another column stand for the same value. Remove one.")
    if not found:
        names = list(source.positions())
        hint = suggest(pattern, names)
        hint = hint if len(hint) < 200 else f"They start with {', '.join(names[:5])}."
        raise ValueError(f"draw: the draws have no '{pattern}'. {hint}")
    ages = range(min(map(min, found.values())), max(map(max, found.values())) + 1)
    by_year = ByYear({year: tuple(each.get(age, -1) for age in ages) for year, each in found.items()})
    return Columns(source, by_year, ages if "{age}" in pattern else None)


def read(parameter: Drawn, year: int, streams: Streams | None) -> Array:
    """A year's values, as (age or 1, replicate or 1). An age without a column is NaN."""
    positions = np.array(parameter.columns.by_year.at(year))
    values = parameter.columns.source.take(np.maximum(positions, 0), streams)
    values[positions < 0] = np.nan
    return values


def first_gap(parameter: Drawn) -> str | None:
    """The name of a column that is missing from a full table by year and age."""
    for year, positions in parameter.columns.by_year.items():
        for age, position in zip(parameter.columns.ages or (), positions, strict=False):
            if position < 0:
                return parameter.draw.replace("{year}", str(year)).replace("{age}", str(age))
    return None


def in_one_year(parameter: Drawn, year: int) -> Drawn:
    """The columns that hold in a year, for all years."""
    columns = parameter.columns
    held = ByYear({each: each for each in columns.by_year}).at(year)
    name = list(columns.source.positions())[max(columns.by_year[held])]
    # The year as the columns spell it, which may be with leading zeros.
    spelt = re.escape(parameter.draw).replace(r"\{year\}", f"(0*{held})").replace(r"\{age\}", "[0-9]+")
    match = re.fullmatch(spelt, name)
    if match is None or not match.groups():
        return parameter
    with drawing_from(columns.source):
        return Drawn(draw=parameter.draw.replace("{year}", match[1]))
