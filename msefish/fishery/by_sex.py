"""The types of the fields that say how an ALADYM stock is fished."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from msefish.core.component import Component
from msefish.core.fields import Array, NonNegative
from msefish.core.parameters import Takes, resolve
from msefish.core.streams import Streams

SEXES = ("female", "male")
Rate = Annotated[Any, Takes(Annotated[float, Field(ge=0, le=100)], by_year=False)]


class BySex(Component):
    """A rate that differs between the sexes."""

    female: Rate
    """The rate for females, per year."""
    male: Rate
    """The rate for males, per year."""


def _shape(value: Any) -> str:
    is_pair = isinstance(value, Mapping) and {"type", "draw", "values"}.isdisjoint(value)
    return "by sex" if is_pair or isinstance(value, BySex) else "both"


RateBySex = Annotated[Annotated[Rate, Tag("both")] | Annotated[BySex, Tag("by sex")], Discriminator(_shape)]
Activity = NonNegative | Annotated[tuple[NonNegative, ...], Field(min_length=12, max_length=12)]


def of_each_sex(rate: Any) -> tuple[Any, Any]:
    """The rates of females and of males, as they were given."""
    return (rate.female, rate.male) if isinstance(rate, BySex) else (rate, rate)


def by_sex(rate: Any, streams: Streams | None, name: str) -> Array:
    """A rate as (sex, replicate or 1). One that is drawn for both sexes is the same for both."""
    names = [f"{name}.{sex}" if isinstance(rate, BySex) else name for sex in SEXES]
    rows = [resolve(own, 0, streams, path) for own, path in zip(of_each_sex(rate), names, strict=True)]
    return np.concatenate(np.broadcast_arrays(*rows))
