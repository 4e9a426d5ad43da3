"""The settings of SURBA."""

from typing import Literal

from msefish.assessment.models.base import AgeModel, NonNegativeBySurvey, PositiveBySurvey
from msefish.core.fields import NonNegative


class SurbaSettings(AgeModel):
    """The fields of `Surba`, which its calculations read."""

    reference_age: int | None = None
    """The age whose effect is 1, so that the year effects are its Z. By default, the middle fitted age."""
    smoothing: NonNegative = 1.0
    """λ, the weight on each squared change in the year effect, beside weights of 1 on log residuals."""
    age_smoothing: NonNegative = 0.0
    """The weight on each squared step between age effects. Use about 1 if no survey is before mid-year.
    Where `scaling` estimates catchability at age, 0 stands for the weight of `smoothing`."""
    catchability: PositiveBySurvey = 1.0
    """Relative catchability: a list by fitted age, or a table of lists by survey."""
    index_weights: NonNegativeBySurvey = 1.0
    """The weight on each squared log residual: a list by fitted age, or a table by survey."""
    scaling: Literal["by_age", "equal_means"] = "by_age"
    """How several surveys by age are put on one scale. `by_age` estimates each one's catchability at each
    age, relative to one survey: that whose `catchability` is given, or else that with most ages, then most
    years. `equal_means` is SURBAR's convention, and suits only surveys of the same years and ages."""
    intercalibrate: bool = False
    """`true` estimates one level for each survey by age, in place of `scaling`, so all share one pattern of
    catchability at age. Writing `false` with no `scaling` asks for equal means."""
