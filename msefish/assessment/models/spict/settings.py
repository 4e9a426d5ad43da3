"""The settings of SPiCT."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from msefish.assessment.models.base import SurveyModel
from msefish.core.fields import Positive

PriorName = Literal["n", "alpha", "beta", "bkfrac", "r", "m", "k", "q", "sdb", "sdf", "sdi", "sdc"]
Prior = tuple[Positive, Annotated[float, Field(ge=1e-3, le=1e3)]] | Literal["off"]


class SpictSettings(SurveyModel):
    """The fields of `Spict`, which its calculations read."""

    quantity: Literal["b_over_bmsy", "f_over_fmsy", "biomass", "f"] = "b_over_bmsy"
    """The series that the rule is given, on 1 January. B/Bmsy comes with what the rule `spict` needs."""
    shape: Annotated[float, Field(ge=0.05, le=20)] | None = None
    """The shape n of the production curve, if it is fixed: 2 is Schaefer's. By default it is estimated."""
    priors: dict[PriorName, Prior] = Field(default_factory=dict)
    """Lognormal priors, each [median, SD of the log], on: the shape `n`; `alpha` = sdi/sdb; `beta` = sdc/sdf;
    `bkfrac`, the first B/K; the growth rate `r`; `m`; `k`; each `q`; and the four SDs. The defaults are n = [2, 2],
    alpha = [1, 2] and beta = [1, 2]. "off" widens those to an SD of 10, as in SPiCT."""
    reference_points: Literal["stochastic", "deterministic"] = "stochastic"
    """Whether Bmsy, Fmsy and MSY allow for process noise. They never do with a fixed shape below 1."""
    steps_per_year: Annotated[int, Field(ge=1, le=32)] = 16
    """The steps of the time grid in a year."""

    @model_validator(mode="after")
    def _not_fox(self) -> Self:
        if self.shape is not None and abs(self.shape - 1) < 9e-4:
            raise ValueError("shape: the production curve is undefined at 1. For Fox's curve, give 1.001.")
        return self

    @property
    def is_stochastic(self) -> bool:
        """Whether the reference points are the stochastic ones."""
        return self.reference_points == "stochastic" and (self.shape or 2) > 1
