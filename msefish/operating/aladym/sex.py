"""The life history of one sex, and the checks that catch a wrong unit or an impossible curve."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from msefish.biology.growth import LengthWeight, VonBertalanffy
from msefish.biology.mortality import HIGHEST_MORTALITY, ChenWatanabe, MortalityAtLength, NaturalMortality
from msefish.biology.ogives import Maturity
from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.fields import Array
from msefish.core.parameters import Takes, bounds, is_drawn, lengths_of, resolve, typical
from msefish.core.streams import Streams

UNITS_ADVICE = "Give all lengths in mm. If they are right as they stand, set stock.check_units = false."


def _shape(value: Any) -> str:
    is_curve = isinstance(value, Mapping) and "type" in value and "minimum" not in value
    return "curve" if is_curve or isinstance(value, NaturalMortality) else "values"


_Rate = Annotated[float, Field(gt=0, le=HIGHEST_MORTALITY)]
_Mortality = Annotated[
    Annotated[Any, Takes(_Rate, by_age=True), Tag("values")] | Annotated[NaturalMortality, Tag("curve")],
    Discriminator(_shape),
]


class Sex(Component):
    """The life history of females or of males: a `[stock.female]` or `[stock.male]` table."""

    records_own_draws: ClassVar[tuple[str, ...]] = ("growth", "maturity")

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
    of age. A list by month may start at birth or at the stock's `recruitment_age`. The name of a table with the
    columns `age` or `age_month`, and `m`, also gives that list. Numbers and lists may be drawn, or by year."""

    @field_validator("natural_mortality", mode="before")
    @classmethod
    def _read_table(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value in NaturalMortality.members():
            return {"type": value}
        # Only a scenario that names a table should wait for pandas.
        from msefish.fishery.tables import read_mortality, read_named

        return read_named(read_mortality, value)

    @model_validator(mode="after")
    def _check_curves(self) -> Self:
        if isinstance(self.natural_mortality, ChenWatanabe):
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
                f"{'can be' if is_drawn(t0) else 'is'} {bounds(t0)[1]:g}. "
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
        a, b = typical(self.length_weight.a), typical(self.length_weight.b)
        weight = float(self.length_weight.weight(linf))
        if not 0.15 * linf < l50 < linf:
            name, small = ("growth.linf", linf) if l50 >= linf else ("maturity.l50", l50)
            raise ValueError(
                f"{name}: {small:g} looks like cm, since fish mature at {l50:g} and grow to {linf:g}. {UNITS_ADVICE}"
            )
        # Water weighs 1e-3 g/mm³, and few animals outweigh a cube of it with sides of their own length.
        if weight / linf**3 > 1.5e-3:
            raise ValueError(
                f"length_weight.a: {a:g} looks like a value for cm, as a fish of {linf:g} mm "
                f"would weigh {weight:,.0f} g. For mm it is {a / 10**b:.3g}. "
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
    def parameters(self) -> dict[str, Any]:
        """The parameters that may be drawn, by their name in the results."""
        return {**dict(self.growth), "maturity_l50": self.maturity.l50, "maturity_range": self.maturity.range}

    def check_mortality(self, recruitment_age: int) -> None:
        """Raise `ValueError` if a list of M is neither by year nor by month of age."""
        years, months = self.lifespan, 12 * self.lifespan + 1
        for size in lengths_of(self.natural_mortality):
            if size not in (years, years + 1, months - 1, months, months - recruitment_age):
                raise ValueError(
                    f"natural_mortality: has {size} values, but a lifespan of {years} needs {years} by year "
                    f"of age, or {months} by month."
                )

    def mortality(
        self,
        length: Array,
        k: Array,
        t0: Array,
        year: int = 0,
        streams: Streams | None = None,
        name: str = "",
        noise: bool = True,
    ) -> Array:
        """M as (age, replicate or 1), for the months of age that `length` covers, which end with the lifespan."""
        months, given = np.arange(12 * self.lifespan + 1)[-len(length) :], self.natural_mortality
        if isinstance(given, NaturalMortality):
            return given.rate(months[:, None] / 12, length, k, t0)
        size = None if lengths_of(given) else self.lifespan
        values = resolve(given, year, streams, f"{name}.natural_mortality", size=size, noise=noise)
        if len(values) == len(months):
            return values
        return values[
            np.minimum(months if len(values) > self.lifespan + 1 else months // 12, len(values) - 1)
        ]
