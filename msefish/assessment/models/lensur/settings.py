"""The settings of LENSUR."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from msefish.assessment.models.base import SurveyModel
from msefish.biology.growth import VonBertalanffy
from msefish.biology.ogives import Maturity, Ogive
from msefish.core.fields import NonNegative, Positive, Share
from msefish.core.parameters import is_drawn

Setting = Literal[
    "growth.linf",
    "growth.k",
    "natural_mortality",
    "selectivity.l50",
    "selectivity.range",
    "survey_selectivity.l50",
    "survey_selectivity.range",
]


class LensurSettings(SurveyModel):
    """The fields of `Lensur`, which its calculations read."""

    quantity: Literal["biomass", "ssb", "abundance", "recruitment", "z", "f"] = "biomass"
    """The series that the rule is given. Stock sizes are relative; F and Z are those of fully selected fish."""
    growth: VonBertalanffy
    """Mean growth: `{ linf, k, t0 }`, with lengths in mm."""
    linf_cv: Annotated[float, Field(ge=0.01, le=0.5)] = 0.1
    """The CV of L∞ among fish, and so of length at age."""
    k_cv: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """The CV of the growth rate among fish."""
    entry_age: NonNegative = 1.0
    """The age at which recruits enter, in years."""
    entry_timing: tuple[Share, Share] = (0.0, 0.0)
    """The times of year, from 0 to 1, between which recruits enter."""
    lifespan: Annotated[int, Field(ge=2, le=60)] = 15
    """The years for which a year class is followed after entry."""
    super_individuals: Annotated[int, Field(ge=3, le=200)] = 20
    """Super-individuals to a year class. More are slower, and closer to a continuous spread of growth."""
    natural_mortality: NonNegative = 0.2
    """Natural mortality, per year."""
    selectivity: Ogive | None = None
    """The fishery's selection: `{ l50, range }` in mm. By default it selects all lengths alike."""
    survey_selectivity: Ogive | None = None
    """The survey's selection, at the midpoint of each class. By default it catches all lengths alike."""
    catchability: Positive | tuple[Positive, ...] = 1.0
    """A further factor on catchability: one number, or a list by fitted length class."""
    year_factors: dict[int, Positive] = Field(default_factory=dict)
    """Known factors on catchability by year. Each holds until the next."""
    maturity: Maturity | None = None
    """The maturity ogive: `{ l50, range }` in mm. SSB needs it."""
    weight_exponent: Positive = 3.0
    """The power of length to which weight is proportional."""
    estimate: tuple[Setting, ...] = ()
    """The settings to estimate, each within a factor of 10 of its given value. The others stay fixed."""
    fixed_f: dict[int, NonNegative] = Field(default_factory=dict)
    """F per year in the years where it is known. In the others it is estimated."""
    fixed_recruitment: dict[int, Positive] = Field(default_factory=dict)
    """Recruitment in the years where it is known, in the units of the index."""
    f_smoothing: NonNegative = 5.0
    """The weight on each squared change in ln F, beside weights of 1 on log residuals."""
    recruitment_smoothing: NonNegative = 0.05
    """The weight on each squared change in log recruitment. It steadies year classes that are barely seen."""
    index_smoothing: Annotated[float, Field(ge=0, le=1 / 3)] = 0.0
    """The weight that each log index gives to the year before and to the year after, such as 0.25."""
    added_share: Annotated[float, Field(gt=0, le=0.1)] = 0.001
    """The share of a year's total added to each index and its fit, so that thin tails cannot dominate."""
    lengths: tuple[NonNegative, Positive] | None = None
    """Fit only the classes between these lengths, in mm. By default, all."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in ("growth", "maturity"):
            if any(is_drawn(value) for _, value in getattr(self, name) or ()):
                raise ValueError(f"{name}: an assessment takes numbers here, not distributions.")
        for path in self.estimate:
            if not self._given(path):
                raise ValueError(f"estimate: '{path}' needs a starting value above zero. Set it.")
        if "natural_mortality" in self.estimate and self.selectivity is None and not self.fixed_f:
            raise ValueError(
                "estimate: M is not identifiable where the fishery selects all lengths alike, since only M + F shows. "
                "Give `selectivity` or `fixed_f`."
            )
        if self.entry_timing[0] > self.entry_timing[1]:
            raise ValueError("entry_timing: should be [first, last], in that order.")
        return self

    def _given(self, path: str) -> Any:
        """The value of a setting such as "growth.k", or None if its table is not given."""
        table, _, name = path.rpartition(".")
        return getattr(getattr(self, table) if table else self, name, None)
