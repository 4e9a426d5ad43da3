"""A fleet: the `[stock.fleets.NAME]` table of either operating model."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from msefish.core.component import Component
from msefish.core.fields import Array, NonNegative, Positive, Share
from msefish.core.parameters import Month, NonNegativeByAge, Takes, bounds, dated, typical, years_of
from msefish.fishery.selectivity import RateBySize, ShareBySize, curves_in

_OverTime = Annotated[Any, Takes(NonNegative, by_season=True)]


class EffortResponse(Component):
    """How F follows effort E, as in ALADYM 12: in proportion to a + b·E, or to a·E^b. No effort gives no F."""

    form: Literal["linear", "power"] = "linear"
    """Which of the two."""
    a: float
    """The intercept of the line, or the factor on the power."""
    b: Positive
    """The slope of the line, or the exponent."""

    @model_validator(mode="after")
    def _check_factor(self) -> Self:
        if self.form == "power" and self.a <= 0:
            raise ValueError("a: must be above zero in a·E^b, or the fleet would never fish. Use 1.")
        return self

    def of(self, effort: Array) -> Array:
        """What F is in proportion to."""
        if self.form == "power":
            return self.a * effort**self.b
        return np.maximum(self.a + self.b * effort, 0) * (effort > 0)


class Fleet(Component):
    """Vessels that fish alike. Their F at age is catchability × effort × season × selectivity.

    Every field may be a table by year, in which each entry holds until the next. The fields by size take a number,
    a list by age, or a curve of length such as { l50 = 120, range = 10 }; in ALADYM, also a pair of those,
    { female = ..., male = ... }.
    """

    selectivity: RateBySize | None = None
    """Exposure to the gear, by size. It is not rescaled. The stock's by default."""
    f_at_age: RateBySize | None = None
    """Or the fleet's F at an effort of 1, per year, as an assessment gives it. Its catchability is then 1."""
    catchability: _OverTime | None = None
    """F for each unit of effort, as a multiple of the stock's level of fishing if it has one. By default the fleets
    share that level in proportion to their effort in the first year."""
    effort: _OverTime = 1.0
    """Effort, in any unit that suits the catchability."""
    effort_response: EffortResponse | None = None
    """How F follows effort. In proportion by default."""
    season: NonNegativeByAge | None = None
    """How the year's effort is spread: a value for each month or each season, which are rescaled to a mean of 1."""
    closed_months: dated(tuple[Month, ...]) = ()  # type: ignore[valid-type]
    """The months without fishing, from 1 to 12. Their effort is lost. None are closed before a table starts."""

    landed_fraction: ShareBySize | None = None
    """The share of the fish caught that is kept, by size. The rest is discarded. The stock's by default, or all."""
    discard_survival: ShareBySize = 0.0
    """The share of the discarded fish that survives, by size."""
    landing_obligation: dated(bool) = False  # type: ignore[valid-type]
    """Whether what would be discarded is landed, so that none survives. False before a table starts."""
    landings_weight: NonNegativeByAge | None = None
    """In a seasonal stock, the weight of a fish that is kept. The stock's by default."""
    discards_weight: NonNegativeByAge | None = None
    """The same for a fish that is discarded."""

    quota_share: Annotated[Any, Takes(Share, drawn=False)] | None = None
    """The fleet's share of a TAC. Give it for all fleets, or for none: their efforts then rise and fall together."""

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if self.selectivity is not None and self.f_at_age is not None:
            raise ValueError("f_at_age: takes the place of selectivity. Give only one of the two.")
        for name in ("landed_fraction", "discard_survival"):
            check_shares(name, getattr(self, name))
        return self


def check_shares(name: str, value: Any) -> None:
    """Refuse values by sex that are no shares."""
    for curve in curves_in(value):
        if not hasattr(curve, "selection") and bounds(curve)[1] > 1:
            raise ValueError(f"{name}: is a share, from 0 to 1, but reaches {bounds(curve)[1]:g}.")


def _check_together(fleets: Mapping[str, Fleet]) -> Mapping[str, Fleet]:
    priced = {name: fleet for name, fleet in fleets.items() if fleet.f_at_age is None}
    for field, among in (("quota_share", fleets), ("catchability", priced)):
        lacking = [name for name, fleet in among.items() if getattr(fleet, field) is None]
        if 0 < len(lacking) < len(among):
            raise ValueError(f"{lacking[0]}.{field}: is missing. Give it for every fleet, or for none.")
    shares = [fleet.quota_share for fleet in fleets.values() if fleet.quota_share is not None]
    for year in sorted({year for share in shares for year in years_of(share)}) or [0] * bool(shares):
        whole = math.fsum(typical(share, year) for share in shares)
        if not math.isclose(whole, 1, abs_tol=2e-3):
            listed = ", ".join(
                f"{name} {typical(fleet.quota_share, year):g}" for name, fleet in fleets.items()
            )
            raise ValueError(
                f"the values of quota_share must sum to 1, not {whole:g}{f' in {year}' * bool(year)} ({listed})."
            )
    return fleets


FleetTable = Annotated[dict[str, Fleet], AfterValidator(_check_together)]
