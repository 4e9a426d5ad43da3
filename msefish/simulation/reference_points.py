"""The `[reference_points]` table of a scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from msefish.biology.recruitment import Recruitment
from msefish.core.component import Component
from msefish.core.fields import Correlation, NonNegative, Positive
from msefish.operating.base import OperatingModel


class ReferencePointSettings(Component):
    """The settings of `msefish refpoints`. Every one has a default."""

    yield_basis: Literal["landings", "catch"] = "landings"
    """Whether yield leaves out discards. They die either way."""
    year: Annotated[int, Field(ge=0, le=9999)] | None = None
    """The year whose biology, selectivity and surveys are held for ever. The first managed one by default."""
    spr: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = ()
    """Further shares of unfished SSB per recruit to find F for, besides 0.3 and 0.4."""

    recruitment: Recruitment | None = None
    """The stock-recruit relationship of the stochastic scan, such as a mixture. The stock's own by default."""
    f: Annotated[tuple[NonNegative, ...], Field(min_length=5, max_length=2000)] | None = None
    """The values of F to scan, per year. By default they are chosen from the equilibrium curves."""
    years: Annotated[int, Field(ge=2, le=5000)] | None = None
    """The years to simulate at each F. By default the kept ones follow 150; in ALADYM, three lifespans,
    but 50 to 150."""
    kept_years: Annotated[int, Field(ge=2, le=4000)] = 50
    """How many of the last years stand for the long term."""
    f_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    """Advice error, EqSim's Fcv: realised F = F·exp(e), with e[y] = f_phi·e[y−1] + f_cv·z. ICES uses 0.212."""
    f_phi: Annotated[Correlation, Field(ge=-0.99, le=0.99)] = 0.0
    """Its lag-1 correlation, EqSim's Fphi. ICES uses 0.423."""
    ssb_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    """The SD of the error in ln SSB when it is compared with Btrigger, EqSim's SSBcv."""

    blim: Positive | Literal["break_point"] | None = None
    """Blim, or "break_point" for that of the hockey stick. By default `limits.blim`, or else the break point."""
    assessment_sigma: Annotated[float, Field(ge=0, le=2)] | None = None
    """σ in Bpa = Blim·exp(1.645σ). By default Bpa is `limits.bpa` where that goes with Blim, or else σ is 0.2."""
    btrigger: Positive | Literal["bpa", "percentile"] = "bpa"
    """The SSB below which F is cut. "percentile" is the higher of Bpa and the 5th percentile of SSB at Fmsy."""

    targets: dict[str, float | tuple[float, ...]] = Field(default_factory=dict)
    """Indicators with the median that each is to have: { ssb_ratio = 0.3 }. A list gives an F for each."""
    thresholds: dict[str, float | tuple[float, ...]] = Field(default_factory=dict)
    """Indicators with a value that each may pass only with probability `limits.acceptable_risk`. Each gives
    an F. By default, an ALADYM stock's own `thresholds`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years is not None and self.kept_years >= self.years:
            raise ValueError(
                f"kept_years: must be fewer than years, {self.years}, so that the stock can settle."
            )
        if self.f is not None and len(set(self.f)) < 5:
            raise ValueError("f: needs at least 5 different values.")
        return self

    def years_for(self, stock: OperatingModel) -> int:
        """The years to simulate at each F."""
        return self.years or self.kept_years + stock.settling_years
