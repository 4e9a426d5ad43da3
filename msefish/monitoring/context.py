"""Series from outside the stock that help to read its indicators: fishing pressure, and survey conditions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.monitoring.causes import Cause
from msefish.monitoring.findings import Findings
from msefish.monitoring.samples import is_constant
from msefish.monitoring.series import IndicatorSeries

CONDITION_COLUMNS = (
    "indicator",
    "years",
    "r_squared",
    "p_value",
    "slope",
    "adjusted_slope",
    "adjusted_p_value",
)


@dataclass(frozen=True)
class Pressure:
    """The trends in fishing pressure, such as effort, F or landings (Trenkel et al., in FISBOAT 2007)."""

    findings: list[Findings]
    recent: bool
    """Whether the recent trends count, as they do for the cause."""
    z: IndicatorSeries | None

    def trends(self) -> dict[str, int | None]:
        """The direction of each series."""
        return {one.series.name: one.recent if self.recent else one.long_term for one in self.findings}

    @property
    def direction(self) -> int | None:
        """1 or -1 if some series have that trend and none the opposite; 0 if none has a trend; else None."""
        signs = {trend for trend in self.trends().values() if trend is not None}
        return sum(signs) if signs and not {-1, 1} <= signs else None

    def corroborates(self, cause: Cause) -> bool | None:
        """Whether pressure moved as a cause needs. None for a cause that is no change in fishing mortality."""
        return self.direction == cause.pressure if cause.pressure and self.direction is not None else None

    def table(self) -> pd.DataFrame:
        """Each series' trends, and its correlation with the survey's Z."""
        rows = []
        for found in self.findings:
            test = found.tests.get("linear_since_reference")
            pairs = pd.concat([one.by_year for one in (found.series, self.z) if one], axis=1).dropna()
            usable = self.z is not None and len(pairs) > 3 and not is_constant(pairs.to_numpy()).any()
            rows.append(
                (
                    *(found.series.name, found.long_term, found.recent),
                    *((test.estimate, test.p_value) if test else (np.nan, np.nan)),
                    np.corrcoef(pairs.to_numpy().T)[0, 1] if usable else np.nan,
                )
            )
        trends = ["long_term_trend", "recent_trend"]
        table = pd.DataFrame(rows, columns=["indicator", *trends, "slope", "p_value", "correlation_with_z"])
        return table.astype(dict.fromkeys(trends, "Int64"))


def condition_effects(series: list[IndicatorSeries], conditions: list[IndicatorSeries]) -> pd.DataFrame:
    """How much of each indicator the survey's conditions explain, and its trend once they are allowed for.

    R² and its F test are of the regression on the conditions alone. The adjusted slope is that of year in the
    regression on both (after Poulard and Trenkel, as summarised in FISBOAT 2007). A series with too few years
    for that has no row.
    """
    from scipy.special import fdtrc

    rows = []
    for one in series if conditions else ():
        table = pd.concat([each.by_year for each in (one, *conditions)], axis=1).dropna()
        values, year = table.iloc[:, 0].to_numpy(), table.index.to_numpy(float)
        if len(table) < len(conditions) + 4 or is_constant(values):
            continue
        causes = table.iloc[:, 1:].to_numpy()
        (rest, rank), (time, _) = _residuals(values, causes), _residuals(year, causes)
        if not rank or time @ time < 1e-9 * year.var():
            continue
        left, slope = len(table) - rank - 1, rest @ time / (time @ time)
        total, unexplained, final = len(table) * values.var(), rest @ rest, np.sum((rest - slope * time) ** 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            p_value = fdtrc(rank, left, max(total - unexplained, 0) / rank / (unexplained / left))
            trend_p = fdtrc(1, left - 1, slope**2 * (time @ time) / (final / (left - 1)))
        plain = np.polyfit(year - year.mean(), values, 1)[0]
        rows.append((one.name, len(table), 1 - unexplained / total, p_value, plain, slope, trend_p))
    return pd.DataFrame(rows, columns=list(CONDITION_COLUMNS))


def _residuals(values: np.ndarray, causes: np.ndarray) -> tuple[np.ndarray, int]:
    """What a regression with an intercept leaves, and the number of its other terms."""
    scaled = (causes - causes.mean(axis=0)) / np.where(is_constant(causes), np.inf, causes.std(axis=0))
    coefficients, _, rank, _ = np.linalg.lstsq(scaled, values - values.mean(), rcond=1e-9)
    return values - values.mean() - scaled @ coefficients, int(rank)
