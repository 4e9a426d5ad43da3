"""The life history of one sex, and the checks that catch a wrong unit or an impossible curve."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from msefish.biology.distributions import Distribution, bounds, typical
from msefish.biology.growth import LengthWeight, VonBertalanffy
from msefish.biology.mortality import HIGHEST_MORTALITY, ChenWatanabe, MortalityAtLength, NaturalMortality
from msefish.biology.ogives import Maturity
from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.fields import Array

UNITS_ADVICE = "Give all lengths in mm. If they are right as they stand, set stock.check_units = false."


def _shape(value: Any) -> str:
    if isinstance(value, Mapping | NaturalMortality):
        return "curve"
    return "by age" if isinstance(value, list | tuple) else "constant"


_Rate = Annotated[float, Field(gt=0, le=HIGHEST_MORTALITY)]
_Mortality = Annotated[
    Annotated[_Rate, Tag("constant")]
    | Annotated[tuple[_Rate, ...], Tag("by age")]
    | Annotated[NaturalMortality, Tag("curve")],
    Discriminator(_shape),
]


class Sex(Component):
    """The life history of females or of males: a `[stock.female]` or `[stock.male]` table."""

    lifespan: Annotated[int, Field(ge=2, le=100)]
    """The oldest age, in years. Fish that pass it die."""
    growth: VonBertalanffy
    """Length at age."""
    length_weight: LengthWeight
    """Weight at length."""
    maturity: Maturity
    """Maturity at length."""
    natural_mortality: _Mortality
    """M per year: one number, a curve such as { type = "chen_watanabe" }, or a list for each year or each month
    of age from 0. The name of a table with the columns `age` or `age_month`, and `m`, also gives that list."""

    @field_validator("natural_mortality", mode="before")
    @classmethod
    def _read_table(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value in NaturalMortality.members():
            return {"type": value}
        from msefish.fishery.tables import read_mortality, read_named

        return read_named(read_mortality, value)

    @model_validator(mode="after")
    def _check_curves(self) -> Self:
        mortality, years = self.natural_mortality, self.lifespan
        if isinstance(mortality, tuple) and len(mortality) not in (
            years,
            years + 1,
            12 * years,
            12 * years + 1,
        ):
            raise ValueError(
                f"natural_mortality: has {len(mortality)} values, but a lifespan of {years} needs {years} by year "
                f"of age, or {12 * years + 1} by month."
            )
        if isinstance(mortality, ChenWatanabe):
            self._check_chen_watanabe()
        elif bounds(self.growth.t0)[1] >= 1:
            raise ValueError("growth.t0: must be below 1, or fish would have no length in their first year.")
        elif bounds(self.growth.t0)[1] > 1 / 24:
            warn("growth.t0 is above zero. Fish younger than t0 are given a length and a weight of zero.")
        return self

    def _check_chen_watanabe(self) -> None:
        k, t0 = self.growth.k, self.growth.t0
        if bounds(t0)[1] >= 0:
            raise ValueError(
                f"growth.t0: must be below zero for Chen and Watanabe's natural mortality, but "
                f"{'can be' if isinstance(t0, Distribution) else 'is'} {bounds(t0)[1]:g}. "
                "Lower it, or give natural_mortality as numbers."
            )
        if (pole := ChenWatanabe.pole(typical(k), typical(t0))) <= self.lifespan:
            raise ValueError(
                f"lifespan: reaches past the pole of Chen and Watanabe's natural mortality, which is infinite at "
                f"age {pole:.2f} and negative after it. Shorten the lifespan, check k and t0, or give "
                "natural_mortality as numbers."
            )
        if (pole := ChenWatanabe.pole(bounds(k)[1], bounds(t0)[0])) <= self.lifespan:
            warn(
                f"Some draws of k and t0 put the pole of Chen and Watanabe's natural mortality as early as age "
                f"{pole:.2f}, within the lifespan of {self.lifespan}. In those replicates no fish outlives the pole."
            )

    def check_units(self) -> None:
        """Raise `ValueError` where a length, or the length-weight relationship, looks like one in cm."""
        linf, l50 = typical(self.growth.linf), typical(self.maturity.l50)
        weight = float(self.length_weight.weight(linf))
        if not 0.15 * linf < l50 < linf:
            name, small = ("growth.linf", linf) if l50 >= linf else ("maturity.l50", l50)
            raise ValueError(
                f"{name}: {small:g} looks like cm, since fish mature at {l50:g} and grow to {linf:g}. {UNITS_ADVICE}"
            )
        # Water weighs 1e-3 g/mm³, and few animals outweigh a cube of it with sides of their own length.
        if weight / linf**3 > 1.5e-3:
            raise ValueError(
                f"length_weight.a: {self.length_weight.a:g} looks like a value for cm, as a fish of {linf:g} mm "
                f"would weigh {weight:,.0f} g. For mm it is {self.length_weight.a / 10**self.length_weight.b:.3g}. "
                f"{UNITS_ADVICE}"
            )
        if weight < 0.1 * self.lifespan**2:
            raise ValueError(
                f"growth.linf: {linf:g} looks like cm, as a fish that lives {self.lifespan} years would never "
                f"weigh more than {weight:.2g} g. {UNITS_ADVICE}"
            )
        mortality = self.natural_mortality
        if isinstance(mortality, MortalityAtLength) and mortality.lengths[-1] < 0.12 * linf:
            raise ValueError(
                f"natural_mortality.lengths: look like cm, as fish grow to {linf:g}. {UNITS_ADVICE}"
            )

    @property
    def parameters(self) -> dict[str, float | Distribution]:
        """The parameters that may be drawn, by their name in the results."""
        return {**dict(self.growth), "maturity_l50": self.maturity.l50, "maturity_range": self.maturity.range}

    def mortality(self, length: Array, k: Array, t0: Array) -> Array:
        """M for each month of age, as (age, replicate or 1)."""
        months, given = np.arange(12 * self.lifespan + 1), self.natural_mortality
        if isinstance(given, NaturalMortality):
            return given.rate(months[:, None] / 12, length, k, t0)
        values = np.ravel(given)
        positions = months if len(values) >= 12 * self.lifespan else months // 12
        return values[np.minimum(positions, len(values) - 1), None]
