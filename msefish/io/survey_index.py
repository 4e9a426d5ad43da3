"""A real survey's index, whatever the format that it came in."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class SurveyIndex:
    """One survey's index, per unit of effort."""

    name: str
    years: np.ndarray
    """Consecutive years."""
    ages: np.ndarray | None
    """Consecutive ages, or None for an index of biomass, whose `values` have one column."""
    values: np.ndarray
    """By year and age, with NaN where missing. Zeros are kept."""
    timing: tuple[float, float] | None = None
    """When the survey starts and ends, as shares of the year, if the file says."""
    plus_group: bool = False
    """Whether the file marks the last age as a plus group. A tuning file cannot."""
    declared: bool = True
    """False for a fleet past the count in a tuning file's header, which is how one is set aside."""
    measures: str | None = None
    """What an index with no ages measures, if the file says: "ssb", "biomass" or "numbers"."""
