"""The choices that a user makes in conditioning."""

from collections.abc import Sequence
from dataclasses import dataclass

from msefish.io.text import PathLike

Span = tuple[int, int]

RECENT_YEARS = 3


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `condition`, which describes them."""

    numbers: PathLike | None = None
    fishing_mortality: PathLike | None = None
    surveys: Sequence[PathLike] = ()
    name: str | None = None
    species: str | None = None
    last_year: int | None = None
    recruitment: str | None = None
    recruitment_years: Span | None = None
    recent_years: int = RECENT_YEARS
    resample: bool = False
    fbar_ages: Span | None = None
    blim: float | None = None
    bpa: float | None = None
