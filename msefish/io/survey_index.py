"""A real survey's index, whatever the format that it came in."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd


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

    @classmethod
    def from_table(
        cls, name: str, table: pd.DataFrame, timing: tuple[float, float] | None = None, by_age: bool = True
    ) -> Self:
        """From a table by year and age, or of one column. Skipped years and negative codes are missing."""
        years = np.arange(table.index.min(), table.index.max() + 1)
        values = table.reindex(years).to_numpy(dtype=float)
        ages, plus_group = (table.columns.to_numpy(), table.attrs["plus_group"]) if by_age else (None, False)
        return cls(name, years, ages, np.where(values >= 0, values, np.nan), timing, plus_group)
