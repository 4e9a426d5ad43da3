"""One way to give any quantity: as a number, by age, season or year, resampled, or drawn for each replicate.

`Takes` makes a field such a parameter, and `resolve` gives its values at a time step as (age, replicate).
"""

from typing import Annotated, Any

from msefish.core.fields import Correlation, NonNegative, Positive, Share
from msefish.core.parameters.calendar import (
    MONTHS,
    ByYear,
    Month,
    by_date,
    date_of,
    dated,
    in_force,
    in_year,
    month_number,
    timeline,
)
from msefish.core.parameters.distributions import Distribution
from msefish.core.parameters.forms import BySeason, Resampled, Scaled, Takes, bounds
from msefish.core.parameters.joint import Drawn
from msefish.core.parameters.structure import (
    check_by_age,
    frozen,
    has_noise,
    is_by_season,
    is_drawn,
    lengths_of,
    parameters_in,
    require_positive,
    require_within,
    years_of,
)
from msefish.core.parameters.values import by_age, by_replicate, column, resampled_year, resolve, typical

NonNegativeByYear = Annotated[Any, Takes(NonNegative)]
PositiveByAge = Annotated[Any, Takes(Positive, by_age=True)]
NonNegativeByAge = Annotated[Any, Takes(NonNegative, by_age=True)]
ShareByAge = Annotated[Any, Takes(Share, by_age=True)]
CorrelationByAge = Annotated[Any, Takes(Correlation, by_age=True)]

# One value for all time, which each replicate may draw for itself.
NumberByReplicate = Annotated[Any, Takes(by_year=False)]
PositiveByReplicate = Annotated[Any, Takes(Positive, by_year=False)]

__all__ = [
    "MONTHS",
    "BySeason",
    "ByYear",
    "CorrelationByAge",
    "Distribution",
    "Drawn",
    "Month",
    "NonNegativeByAge",
    "NonNegativeByYear",
    "NumberByReplicate",
    "PositiveByAge",
    "PositiveByReplicate",
    "Resampled",
    "Scaled",
    "ShareByAge",
    "Takes",
    "bounds",
    "by_age",
    "by_date",
    "by_replicate",
    "check_by_age",
    "column",
    "date_of",
    "dated",
    "frozen",
    "has_noise",
    "in_force",
    "in_year",
    "is_by_season",
    "is_drawn",
    "lengths_of",
    "month_number",
    "parameters_in",
    "require_positive",
    "require_within",
    "resampled_year",
    "resolve",
    "timeline",
    "typical",
    "years_of",
]
