"""Checks of a stock's fishing against its biology, all made before a run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.biology.calendar import date_of
from msefish.biology.distributions import bounds, typical
from msefish.biology.growth import mean_length
from msefish.core.errors import naming, warn
from msefish.fishery.by_sex import SEXES, pair
from msefish.fishery.changes import FishingChanges
from msefish.operating.aladym.sex import UNITS_ADVICE, Sex

if TYPE_CHECKING:
    from msefish.operating.aladym.model import AladymStock


class FishingChecks:
    """Each method raises `ValueError`, with a message that starts with the field."""

    def __init__(self, stock: "AladymStock") -> None:
        self._stock = stock
        self._lowest = [_lowest_mortality(sex) for sex in stock.sexes]
        self._largest = max(float(sex.growth.length(sex.lifespan)) for sex in stock.sexes)

    def setting(self, name: str, value: Any, field: str | None = None) -> None:
        """Check one value of a setting."""
        with naming(field or name):
            if name == "total_mortality" and value is not None:
                self._total_mortality(pair(value))
            elif name in ("selectivity", "mesh") and self._stock.check_units:
                self._length(value if name == "mesh" else value.l50)

    def schedule(self, schedule: FishingChanges, first_year: int, years: int) -> None:
        """Check every change, and its date."""
        for month, name, value in schedule.changes(first_year):
            field = f"{name}.{date_of(month)}" if isinstance(getattr(schedule, name), dict) else name
            if month < 12 * first_year:
                raise ValueError(
                    f"{field}: is before first_year, {first_year}. The fishing before it is set in [stock]."
                )
            if month >= 12 * (first_year + years):
                warn(
                    f"A schedule has changes after the last year, {first_year + years - 1}. They have no effect."
                )
            self.setting(name, value, field)

    def _total_mortality(self, rates: tuple[float, float]) -> None:
        for sex, rate, (usual, highest) in zip(SEXES, rates, self._lowest, strict=True):
            if rate < usual - 1e-12:
                raise ValueError(
                    f"QZ is {rate:g}, below the lowest natural mortality of {sex}s, {usual:.4g}, so F would be "
                    "negative. Raise it, or set activity = 0 for no fishing."
                )
            if rate < highest - 1e-12:
                warn(
                    f"Some draws of growth raise the lowest natural mortality of {sex}s to {highest:.3g}, above a "
                    f"QZ that is used. In those replicates {sex}s are then not fished."
                )

    def _length(self, l50: float) -> None:
        if l50 < 0.05 * self._largest:
            raise ValueError(
                f"an L50 of {l50:g} looks like cm, as fish grow to {self._largest:.0f}. {UNITS_ADVICE}"
            )
        if l50 > self._largest:
            raise ValueError(
                f"an L50 of {l50:g} is above the largest fish, {self._largest:.0f}, whose growth may be in cm. "
                f"{UNITS_ADVICE}"
            )


def _lowest_mortality(sex: Sex) -> tuple[float, float]:
    """The lowest M at any age: under typical growth, and the most that it is at the bounds of the draws."""
    parameters = [sex.growth.linf, sex.growth.k, sex.growth.t0]
    corners = np.meshgrid(*(bounds(parameter) for parameter in parameters))
    linf, k, t0 = (np.append(typical(each), corner) for each, corner in zip(parameters, corners, strict=True))
    length = mean_length(np.arange(12 * sex.lifespan + 1)[:, None] / 12, 1 / 12, linf, k, t0)
    lowest = sex.mortality(length, k, t0).min(axis=0)
    return float(lowest[0]), float(lowest.max())
