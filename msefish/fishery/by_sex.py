"""The types of the fields that say how an ALADYM stock is fished."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from msefish.core.component import Component
from msefish.core.fields import NonNegative

SEXES = ("female", "male")
Rate = Annotated[float, Field(ge=0, le=100)]


class BySex(Component):
    """A rate that differs between the sexes."""

    female: Rate
    """The rate for females, per year."""
    male: Rate
    """The rate for males, per year."""


def _shape(value: Any) -> str:
    return "by sex" if isinstance(value, Mapping | BySex) else "both"


RateBySex = Annotated[Annotated[Rate, Tag("both")] | Annotated[BySex, Tag("by sex")], Discriminator(_shape)]
Activity = NonNegative | Annotated[tuple[NonNegative, ...], Field(min_length=12, max_length=12)]


def pair(rate: float | BySex) -> tuple[float, float]:
    """The rates of females and of males."""
    return (rate.female, rate.male) if isinstance(rate, BySex) else (rate, rate)
