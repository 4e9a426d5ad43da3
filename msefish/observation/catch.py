"""Samples of the catch, at age and at length."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import model_validator

from msefish.core.errors import suggest
from msefish.core.fields import Share
from msefish.core.observations import Biology, Layout
from msefish.core.truth import CatchPart, Snapshot, Truth
from msefish.observation.length_survey import LengthSurvey
from msefish.observation.survey import IndexSurvey


class _CatchSample(IndexSurvey):
    fleet: str | None = None
    """The fleet whose catch is sampled. All together by default."""
    part: CatchPart = "catch"
    """Whether the whole catch, the landings or the discards are sampled."""

    @model_validator(mode="after")
    def _covers_the_year(self) -> Self:
        if self.timing is not None:
            raise ValueError(
                "timing: does not apply, since the catch of the whole year is sampled. Remove it."
            )
        if self._seasons > 1:
            raise ValueError("takes no values by season, since the catch of the whole year is sampled.")
        return self

    def layout(self, biology: Biology) -> Layout:
        return replace(super().layout(biology), timing=1.0, needs_snapshot=False, of_catch=True)

    def check_fleets(self, names: tuple[str, ...]) -> None:
        if self.fleet is not None and self.fleet not in names:
            raise ValueError(f"fleet: the stock has no fleet '{self.fleet}'. {suggest(self.fleet, names)}")

    def _fish(self, truth: Truth, layout: Layout) -> Snapshot:
        return truth.caught(self.fleet, self.part)


class CatchAtAge(_CatchSample, type="catch_at_age"):
    """The year's catch in numbers at age, raised to the reported catch, with sampling and ageing error."""

    measures: Literal["numbers_at_age"] = "numbers_at_age"
    """What is sampled."""


class CatchAtLength(_CatchSample, LengthSurvey, type="catch_at_length"):
    """The year's catch in numbers at length, raised to the reported catch, with sampling error."""

    measures: Literal["numbers_at_length", "mean_length"] = "numbers_at_length"  # type: ignore[assignment]
    """What is reported: the numbers in each class, or only their mean length in mm, with the error on that."""
    time_of_growth: Share = 0.5
    """The time of year at which a stock without lengths of its own is measured: a fish of age a has the length
    of age a + time_of_growth."""

    def _time_of_growth(self, layout: Layout) -> float:
        return self.time_of_growth
