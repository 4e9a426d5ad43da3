"""All that can be said of one indicator alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from msefish.core.errors import InputError
from msefish.monitoring import kendall, medians, resampling
from msefish.monitoring.charts import CusumChart, cusum
from msefish.monitoring.linear import TrendPower, linear_trend, trend_power
from msefish.monitoring.run_lengths import check_chart
from msefish.monitoring.samples import TrendTest, check_probability, is_constant
from msefish.monitoring.series import IndicatorSeries
from msefish.monitoring.spline import RecentTrend, recent_trend

Result = TypeVar("Result")


@dataclass(frozen=True)
class Settings:
    """The choices of a diagnosis. `diagnose` describes them."""

    reference: tuple[int, ...]
    false_alarm_rate: float
    allowance: float | None
    limit: float | None
    alpha: float
    recent_years: int
    components: int
    seed: int
    lower_allowance: float | None = None
    lower_limit: float | None = None

    def __post_init__(self) -> None:
        check_probability("false_alarm_rate", self.false_alarm_rate)
        check_probability("alpha", self.alpha)
        for allowance, limit in ((self.allowance, self.limit), (self.lower_allowance, self.lower_limit)):
            check_chart(0.5 if allowance is None else allowance, 1 if limit is None else limit)
        for name, least in {"recent_years": 3, "components": 1, "seed": 0}.items():
            if getattr(self, name) < least:
                raise InputError(f"{name} must be at least {least}, not {getattr(self, name)}.")


@dataclass
class Findings:
    """The results for one series. What could not be done is absent, and `notes` says why."""

    series: IndicatorSeries
    tests: dict[str, TrendTest] = field(default_factory=dict)
    spline: RecentTrend | None = None
    power: TrendPower | None = None
    chart: CusumChart | None = None
    long_term: int | None = None
    """The sign of a significant linear trend since the reference period began, else 0."""
    notes: list[str] = field(default_factory=list)

    @property
    def recent(self) -> int | None:
        """The recent direction, by the spline's derivatives."""
        return self.spline.direction if self.spline else None


def attempt(notes: list[str], what: str, job: Callable[[], Result]) -> Result | None:
    """The job's result, or None and a note if the data cannot support it."""
    try:
        return job()
    except InputError as reason:
        notes.append(f"no {what}. {reason}")
        return None


def examine(series: IndicatorSeries, settings: Settings) -> Findings:
    """Run every test that the series can support."""
    found, years, values = Findings(series), series.years, series.values
    if values.size < 3:
        found.notes.append("not diagnosed. That needs at least 3 years with a value.")
        return found
    if is_constant(values):
        found.notes.append(
            "not diagnosed. The series is constant, so it has no trend and no variation to chart."
        )
        return found
    for name, test in _tests(series, settings).items():
        if result := attempt(found.notes, f"{name} test", test):
            found.tests[name] = result
    if since := found.tests.get("linear_since_reference"):
        found.long_term = since.direction(settings.alpha)
    smooth = partial(
        recent_trend, recent_years=settings.recent_years, alpha=settings.alpha, seed=settings.seed
    )
    design = settings.false_alarm_rate, settings.allowance, settings.limit
    lower = settings.lower_allowance, settings.lower_limit
    found.spline = attempt(
        found.notes, "recent direction", lambda: smooth(years, values, series.standard_error)
    )
    found.power = attempt(found.notes, "power", lambda: trend_power(years, values, alpha=settings.alpha))
    found.chart = attempt(
        found.notes, "CUSUM chart", lambda: cusum(years, values, settings.reference, *design, True, *lower)
    )
    if found.chart:
        found.notes += _cautions(series, found.chart)
    return found


def _tests(series: IndicatorSeries, settings: Settings) -> dict[str, Callable[[], TrendTest]]:
    years, values, alpha, seed = series.years, series.values, settings.alpha, settings.seed

    def linear_from(first: int) -> TrendTest:
        return linear_trend(years[years >= first], values[years >= first], alpha)

    def median_level() -> TrendTest:
        median, lower, upper, _ = medians.median_limits(values, alpha)
        return TrendTest(median, np.nan, estimate=median, lower=lower, upper=upper)

    return {
        "linear": lambda: linear_from(years[0]),
        "linear_since_reference": lambda: linear_from(settings.reference[0]),
        "linear_recent": lambda: linear_from(years[-1] - settings.recent_years + 1),
        "mann_kendall": lambda: kendall.mann_kendall(years, values),
        "theil_sen": lambda: kendall.theil_sen(years, values, alpha),
        "spearman": lambda: resampling.spearman(years, values, seed=seed),
        "jonckheere": lambda: kendall.jonckheere(years, values),
        "permutation": lambda: resampling.permutation_test(years, values, seed=seed),
        "bootstrap": lambda: resampling.bootstrap_trend(years, values, alpha, seed=seed),
        "median": lambda: medians.median_test(years, values),
        "median_binomial": lambda: medians.median_test(years, values, exact=False),
        "median_limits": median_level,
        "runs": lambda: medians.runs_test(years, values),
    }


def _cautions(series: IndicatorSeries, chart: CusumChart) -> list[str]:
    """Signs that the chart's assumptions fail."""
    years, values = series.years[chart.in_reference], series.values[chart.in_reference]
    cautions = []
    if kendall.mann_kendall(years, values).direction() or medians.runs_test(years, values).p_value <= 0.05:
        cautions.append("not steady within the reference years, so the stated false-alarm rate may not hold.")
    if not series.logged and (series.values > 0).all() and chart.sd > chart.mean / 2:
        cautions.append(
            "the reference SD is over half the mean, so falls are hard to detect. Consider --log."
        )
    return cautions
