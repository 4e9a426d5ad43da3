"""The smooth changes in each group's distribution, and how they go with its abundance.

After Woillez and Rivoirard, in FISBOAT (2007).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.monitoring.factors import Factors

_LONGEST_DELAY = 5
_FEWEST_PAIRS = 5


@dataclass(frozen=True)
class GroupFactors:
    """The min/max autocorrelation factors of one group's spatial indicators."""

    indicators: list[str]
    factors: Factors
    log_abundance: pd.Series
    """By year. Empty if the table has no abundance for this group."""

    def factor(self, index: int) -> pd.Series:
        """One factor by year, counting from 0."""
        return pd.Series(self.factors.scores[:, index], self.factors.years)

    def pairs(self, index: int, delay: int = 0) -> pd.DataFrame:
        """A factor beside the log abundance of `delay` years later."""
        later = self.log_abundance.set_axis(self.log_abundance.index - delay)
        return pd.DataFrame({"factor": self.factor(index), "log_abundance": later}).dropna()

    def regression(self, index: int) -> dict[str, float]:
        """The least-squares line of log abundance on a factor. Empty with too few years."""
        pairs = self.pairs(index)
        if np.isnan(correlation := _correlation(pairs)):
            return {}
        slope, intercept = np.polyfit(pairs["factor"], pairs["log_abundance"], 1)
        p_value = correlation_p_value(correlation, len(pairs))
        return {"intercept": intercept, "slope": slope, "r_squared": correlation**2, "p_value": p_value}

    def delayed_correlations(self, index: int) -> pd.Series:
        """By delay in years. At a positive delay, the factor moves before the abundance does."""
        delays = range(-_LONGEST_DELAY, _LONGEST_DELAY + 1)
        return pd.Series({delay: _correlation(self.pairs(index, delay)) for delay in delays}).dropna()


def correlation_p_value(correlation: float, count: int) -> float:
    """Two-sided, by Student's t, for independent years."""
    from scipy.special import betainc

    return float(betainc((count - 2) / 2, 0.5, max(1 - correlation**2, 0)))


def _correlation(pairs: pd.DataFrame) -> float:
    enough = len(pairs) >= _FEWEST_PAIRS and (pairs.nunique() > 1).all()
    return float(pairs.corr().iloc[0, 1]) if enough else np.nan
