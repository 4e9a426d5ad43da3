"""Recruitment that is given or drawn, whatever the spawning stock."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from msefish.biology.recruitment import ConstantRecruitment
from msefish.biology.recruitment_base import Curve, Recruitment
from msefish.core.errors import InputError
from msefish.core.fields import Array, NonNegative, Positive
from msefish.core.parameters import Distribution, by_date, in_year, require_positive, resolve, typical
from msefish.core.streams import Streams


class SeriesRecruitment(Recruitment, type="series"):
    """Recruitment from a series: ALADYM's input vector.

    Each value is a whole year's recruitment, and holds until the next. In an ALADYM stock a month's offspring
    are its share of the value in force in that month. A seasonal stock takes the mean over the year.
    Reference points use the value of their year. Years of a history have no noise.
    """

    mean: Positive
    """Recruitment before the first date. A start at equilibrium uses it."""
    values: by_date(NonNegative)  # type: ignore[valid-type]
    """Recruitment by year or month: { 2025 = 7e7, 2026 = 4e7, 2026-07 = 9e7 }."""

    def expected(self, spawners: Array) -> Array:
        return np.full(np.shape(spawners), self.mean)

    def by_month(self, year: int) -> Array:
        """The value in force in each month of a year, relative to `mean`."""
        return np.array([in_year(self.values, year, self.mean, month) for month in range(1, 13)]) / self.mean

    def in_long_term(self, year: int, month_shares: Array | None = None) -> Recruitment:
        relative = float(np.average(self.by_month(year), weights=month_shares))
        if not relative:
            raise InputError(
                f"stock.recruitment.values: is zero in {year}. Set reference_points.year to another."
            )
        noise = {name: getattr(self, name) for name in self.model_fields_set & set(Recruitment.model_fields)}
        return ConstantRecruitment(mean=self.mean * relative, **noise).in_long_term(year)

    def deviations_in_history(self, streams: Streams, year: int, memory: dict[str, Any]) -> Array | float:
        return float(self.by_month(year).mean()) * self.factor(year, streams)

    def deviations(self, streams: Streams, year: int, memory: dict[str, Any]) -> Array | float:
        return float(self.by_month(year).mean()) * super().deviations(streams, year, memory)


class DrawnRecruitment(Recruitment, type="drawn"):
    """Each replicate draws its own level of recruitment, and keeps it. Equilibria use the mean of the draws."""

    mean: Distribution
    """The distribution of the yearly number of recruits."""

    @model_validator(mode="after")
    def _check_sign(self) -> Self:
        require_positive(self, "mean")
        return self

    def expected(self, spawners: Array) -> Array:
        return np.full(np.shape(spawners), typical(self.mean))

    def drawn_values(self, streams: Streams) -> dict[str, Array]:
        """What each replicate drew, for the results."""
        return {"mean": resolve(self.mean, 0, streams, "recruitment level")[0]}

    def curve(self, streams: Streams) -> Curve:
        level = self.drawn_values(streams)["mean"]
        return lambda spawners: np.broadcast_to(level, np.shape(spawners)).copy()
