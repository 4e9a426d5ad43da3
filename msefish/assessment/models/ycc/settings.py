"""The settings of YCC."""

from typing import Annotated, Literal

from pydantic import Field

from msefish.assessment.models.base import AgeModel


class YccSettings(AgeModel):
    """The fields of `Ycc`, which its calculations read."""

    degree: Annotated[int, Field(ge=0, le=3)] = 0
    """The degree of Z's polynomial in year. With 0, Z is the same in all fitted years."""
    year_terms: Literal["integral", "product"] = "integral"
    """How the polynomial enters. `integral` adds Z up along each year class. `product` is the regression
    printed by Cotter et al. (2009): age × year, age × year² and age × year³."""
    selectivity: bool = True
    """Whether to fit the ln(age + 1) term, which allows for young fish being harder to catch."""
    nested: tuple[Literal["z", "trend", "selectivity"], ...] = ()
    """The terms to fit separately for each survey. The estimates then follow the first survey's curves."""
    weighting: bool = False
    """Whether to weight each survey by the inverse of its residual variance, iterating until stable."""
