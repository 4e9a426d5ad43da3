"""A diagnosis as tidy tables."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from msefish.monitoring import run_lengths
from msefish.monitoring.causes import CAUSES, Explanation
from msefish.monitoring.charts import CusumChart
from msefish.monitoring.findings import Findings
from msefish.monitoring.joint import Departure, JointFindings
from msefish.monitoring.samples import TrendTest
from msefish.monitoring.spline import derivatives

_CHART_COLUMNS = ["year", "indicator", "upper", "lower", "alarm", "state", "value"]


def summary(findings: list[Findings]) -> pd.DataFrame:
    """A row for each series: its latest state, since when, and its trends as -1, 0 or 1."""
    rows = [
        {
            "indicator": found.series.name,
            "logged": found.series.logged,
            "last_year": found.series.years[-1] if found.series.years.size else None,
            "state": found.chart.states[-1] if found.chart else None,
            "alarm_since": found.chart.alarm_since if found.chart else None,
            "long_term_trend": found.long_term,
            "recent_trend": found.recent,
            "recent_slopes": found.spline.slope_direction if found.spline else None,
            "notes": " ".join(note[0].upper() + note[1:] for note in found.notes),
        }
        for found in findings
    ]
    whole = ["last_year", "alarm_since", "long_term_trend", "recent_trend", "recent_slopes"]
    return pd.DataFrame(rows).astype(dict.fromkeys(whole, "Int64"))


def trends(findings: list[Findings], joint: JointFindings) -> pd.DataFrame:
    """A row for each series and test. The joint tests have the indicator "(all)"."""
    tests = {found.series.name: found.tests for found in findings} | {"(all)": joint.tests}
    tests |= {name: one.trend.tests for name, one in joint.departures.items() if one.trend}
    rows = [
        {"indicator": name, "test": key, **asdict(test)}
        for name in tests
        for key, test in tests[name].items()
    ]
    return pd.DataFrame(rows, columns=["indicator", "test", *(field.name for field in fields(TrendTest))])


def cusum(findings: list[Findings]) -> pd.DataFrame:
    """The sums in SDs, for each series and each year with a value."""
    parts = (_chart(f.series.name, f.chart) | {"value": f.series.values} for f in findings if f.chart)
    return _stacked(parts, _CHART_COLUMNS)


def distances(departures: Mapping[str, Departure]) -> pd.DataFrame:
    """As `cusum`, for the multivariate distances."""
    parts = (
        {
            "year": one.distance.years,
            "indicator": name,
            "value": one.distance.distance,
            "held_out": one.distance.held_out,
        }
        | (_chart(name, one.chart) if one.chart else {})
        for name, one in departures.items()
    )
    return _stacked(parts, [*_CHART_COLUMNS, "held_out"])


def charts(charts: Mapping[str, CusumChart]) -> pd.DataFrame:
    """Each chart's design, and how it performs on independent normal values."""
    rows = []
    for name, chart in charts.items():
        design, sides = (chart.allowance, chart.limit), (chart.two_sided, chart.lower_side)
        count, monitored = int(chart.in_reference.sum()), int((~chart.in_reference).sum())
        rows.append(
            (
                *(name, count, monitored, chart.mean, chart.sd, *design),
                run_lengths.false_alarm_rate(*design, count, *sides),
                run_lengths.alarm_chance(*design, monitored, count, *sides),
                *_if_reference_known(*design, *sides),
                *(chart.lower_side or design if chart.two_sided else (np.nan, np.nan)),
            )
        )
    columns = ["indicator", "reference_years", "monitored_years", "mean", "sd", "allowance", "limit"]
    columns += ["false_alarm_rate", "false_alarm_chance", "nominal_false_alarm_rate"]
    return pd.DataFrame(
        rows,
        columns=[
            *columns,
            "run_length",
            "run_length_quartile",
            "run_length_after_shift",
            "lower_allowance",
            "lower_limit",
        ],
    )


def splines(findings: list[Findings]) -> pd.DataFrame:
    """Each smoothed series, its bootstrap band, the signs of its derivatives, and its slope."""
    columns = [
        "smooth",
        "lower",
        "upper",
        "slope_sign",
        "curvature_sign",
        "degrees_of_freedom",
        "p_flat",
        "slope",
    ]
    parts = (
        {
            "year": f.spline.years,
            "indicator": f.series.name,
            **vars(f.spline),
            "slope": derivatives(f.spline.smooth)[0],
        }
        for f in findings
        if f.spline
    )
    return _stacked(parts, ["year", "indicator", *columns])


def power(findings: list[Findings]) -> pd.DataFrame:
    """The power to see that each series' past trend has stopped."""
    parts = ({"indicator": found.series.name, **vars(found.power)} for found in findings if found.power)
    return _stacked(
        parts, ["indicator", "years_ahead", "one_sided", "two_sided", "null_slope", "residual_sd"]
    )


def factors(joint: JointFindings) -> pd.DataFrame:
    """The series of the smoothest MAF factors."""
    parts = []
    if found := joint.factors:
        for index, (scores, variogram) in enumerate(zip(found.scores.T, found.variogram, strict=True)):
            parts.append({"year": found.years, "factor": index + 1, "value": scores, "variogram": variogram})
    return _stacked(parts, ["year", "factor", "value", "variogram"])


def loadings(joint: JointFindings) -> pd.DataFrame:
    """Each indicator's part in each axis of the PCA, the MFA and MAF."""
    methods: dict[str, tuple[list[str], np.ndarray, dict[str, Any]]] = {
        name.removesuffix("_distance"): (one.indicators, one.distance.loadings, {})
        for name, one in joint.departures.items()
    }
    if found := joint.factors:
        selected = np.isin(np.arange(len(joint.indicators)), found.selected)
        methods["maf"] = (
            joint.indicators,
            found.loadings,
            {"continuity": found.continuity, "selected": selected},
        )
    parts = (
        {"method": method, "axis": axis, "indicator": names, "loading": column, **extra}
        for method, (names, values, extra) in methods.items()
        for axis, column in enumerate(values.T, 1)
    )
    return _stacked(parts, ["method", "axis", "indicator", "loading", "continuity", "selected"])


def scores(joint: JointFindings) -> pd.DataFrame:
    """The factor maps: where each year, or each group in each year, lies on each axis."""
    parts = (
        {
            "method": name.removesuffix("_distance"),
            "year": one.distance.years,
            "group": group,
            "axis": axis,
            "score": column,
        }
        for name, one in joint.departures.items()
        for group, own in zip(one.groups or ["all"], one.by_group, strict=True)
        for axis, column in enumerate(own.T, 1)
    )
    return _stacked(parts, ["method", "year", "group", "axis", "score"])


def mfa_correlations(joint: JointFindings) -> pd.DataFrame:
    """In how many years each indicator's correlation with each MFA axis is above 0.5, and below -0.5."""
    parts = (
        {
            "axis": axis,
            "indicator": one.indicators,
            "years_above": (own > 0.5).sum(1),
            "years_below": (own < -0.5).sum(1),
        }
        for one in joint.departures.values()
        if one.distance.yearly_loadings is not None
        for axis, own in enumerate(one.distance.yearly_loadings.T, 1)
    )
    return _stacked(parts, ["axis", "indicator", "years_above", "years_below"])


def group_factors(joint: JointFindings) -> pd.DataFrame:
    """Each group's MAF in long form: `quantity` says what `key` and `value` are.

    The quantities are the factor by year, the loading by indicator, the variogram by lag, the correlation with
    log abundance by delay, and the regression's terms.
    """
    parts = []
    for group, found in joint.groups.items():
        for index, loading in enumerate(found.factors.loadings.T):
            quantities = {
                "factor": found.factor(index),
                "loading": pd.Series(loading, found.indicators),
                "variogram": pd.Series(
                    {lag: found.factors.variogram_at(lag)[index] for lag in found.factors.lags}
                ),
                "correlation": found.delayed_correlations(index),
                "regression": pd.Series(found.regression(index)),
            }
            parts += [
                {
                    "group": group,
                    "factor": index + 1,
                    "quantity": name,
                    "key": own.index.astype(str),
                    "value": own.to_numpy(),
                }
                for name, own in quantities.items()
                if len(own)
            ]
    return _stacked(parts, ["group", "factor", "quantity", "key", "value"])


def causes(explanation: Explanation) -> pd.DataFrame:
    """Each cause against the observed trends."""
    rows = [
        (
            cause.name,
            cause in explanation.fitting,
            " ".join(explanation.disagreements(cause)),
            cause in explanation.supported,
            explanation.support(cause),
            cause.if_impacted,
            cause.if_satisfactory,
        )
        for cause in CAUSES
        if explanation.testable
    ]
    columns = ["cause", "fits", "disagrees_on", "supported", "support"]
    return pd.DataFrame(rows, columns=[*columns, "measure_if_impacted", "measure_if_satisfactory"])


def _chart(name: str, chart: CusumChart) -> dict[str, Any]:
    sums = {"upper": chart.upper, "lower": chart.lower, "alarm": np.abs(chart.alarm), "state": chart.states}
    return {"year": chart.years, "indicator": name, **sums}


def _stacked(parts: Iterable[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    frames = [pd.DataFrame({key: part[key] for key in columns if key in part}) for part in parts]
    return (
        pd.concat(frames, ignore_index=True).reindex(columns=columns)
        if frames
        else pd.DataFrame(columns=columns)
    )


@lru_cache(maxsize=256)
def _if_reference_known(
    allowance: float, limit: float, two_sided: bool, lower: run_lengths.Side | None
) -> tuple[float, ...]:
    """1/ARL, the ARL, the run length's first quartile if under 1,000, and the ARL for a shift of 2k."""
    in_control, shifted = (
        run_lengths.average_run_length(allowance, limit, s, two_sided, lower) for s in (0, 2 * allowance)
    )
    reached = run_lengths.run_length_distribution(allowance, limit, 1000, 0, two_sided, lower) >= 0.25
    return 1 / in_control, in_control, float(reached.argmax() + 1) if reached.any() else np.nan, shifted
