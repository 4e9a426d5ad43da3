"""The settings of TSA."""

from typing import Annotated, Literal

from pydantic import Field

from msefish.assessment.models.base import AgeModel, PositiveBySurvey
from msefish.core.component import Component


class Outlier(Component):
    """An index to which TSA gives less weight."""

    year: int
    """Its year."""
    age: int
    """Its age."""
    survey: str | None = None
    """Its survey. By default, every survey."""
    factor: Annotated[float, Field(ge=1, le=1e6)] = 3.0
    """δ, the factor on its standard deviation."""


class TsaSettings(AgeModel):
    """The fields of `Tsa`, which its calculations read."""

    quantity: Literal["ssb", "biomass", "abundance", "recruitment", "z", "f"] = "ssb"  # type: ignore[assignment]
    """The series that the rule is given. Stock sizes are relative, and leave out the plus group."""
    subtract_natural_mortality: bool = True
    """Whether to model F = Z − M where natural mortality is known. Otherwise Z itself is modelled."""
    catchability: PositiveBySurvey = 1.0
    """Known relative catchability: a list by fitted age, or a table of lists by survey."""
    catchability_curve: Literal["none", "step", "linear"] = "step"
    """What is estimated on top of that: nothing, a step after the first age, or a step and then a slope."""
    error_factors: PositiveBySurvey = 1.0
    """λ, factors on the survey's standard deviation: a list by fitted age, or a table of lists by survey."""
    outliers: tuple[Outlier, ...] = ()
    """Indices to down-weight."""
    outlier_threshold: Annotated[float, Field(ge=1)] | None = None
    """Also down-weight each index whose residual is over this many standard deviations, such as 2.5."""
    unusual_year_classes: tuple[int, ...] = ()
    """Years of birth whose recruitment has three times the usual standard deviation."""
    forecast_years: Annotated[int, Field(ge=0, le=100)] = 2
    """How many years ahead a fit to real data forecasts."""
    warm_start: bool = False
    """In a simulation, whether each search starts from the last fit. That is quicker, but the likelihood can
    have two peaks, and the search may then stay on the lower one, which a fit to real data would not."""
