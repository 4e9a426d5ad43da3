"""The true stock, as an operating model shows it to the surveys. Assessments and rules never get these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from msefish.core.fields import Array

CatchPart = Literal["catch", "landings", "discards"]


@dataclass(frozen=True)
class Cohorts:
    """The stock in a model's own, finer classes, such as month of age by sex.

    `age` is (class,) in years, `numbers` (class, replicate), and `length` (class, replicate or 1) in mm.
    """

    age: Array
    numbers: Array
    length: Array


@dataclass(frozen=True)
class Snapshot:
    """The stock at one time of year, by whole age. Read it at once: the model may reuse its arrays.

    `numbers` is (age, replicate). `weight` and `maturity` are (age, replicate or 1), such that
    Σ numbers·weight is the biomass and Σ numbers·weight·maturity the mature biomass.
    """

    first_age: int
    numbers: Array
    weight: Array
    maturity: Array
    cohorts: Cohorts | None = None


class Truth(Protocol):
    """What a survey may ask of the stock in the current year."""

    def at(self, timing: float) -> Snapshot:
        """The stock at a time of year, from 0 to 1, that the survey declared in its layout."""

    def caught(self, fleet: str | None = None, part: CatchPart = "catch") -> Snapshot:
        """The finished year's catch of one fleet or of all, if the survey's layout says `of_catch`."""

    def record(self) -> Mapping[str, Array]:
        """The finished year's values of the `variables` in the survey's layout."""

    def ssb(self) -> Array:
        """The year's spawning stock biomass, (replicate,)."""

    def recruitment(self) -> Array:
        """The year's recruits, (replicate,)."""
