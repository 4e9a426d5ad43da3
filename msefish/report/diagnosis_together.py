"""The part of a diagnosis's page on the indicators together: distances, factor maps and smooth factors."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from msefish.core.text import number
from msefish.monitoring import tables
from msefish.monitoring.diagnosis import Diagnosis
from msefish.monitoring.groups import GroupFactors
from msefish.monitoring.joint import STAGES, Departure, JointFindings
from msefish.monitoring.samples import short_list
from msefish.report import diagnosis_figures as figures
from msefish.report import diagnosis_words as words
from msefish.report import style
from msefish.report.page import Report

_MOST_GROUPS = 4


def add_together(report: Report, diagnosis: Diagnosis) -> None:
    """The joint tests, each distance with its maps, and the smooth factors."""
    joint, alpha = diagnosis.joint, diagnosis.settings.alpha
    if joint.tests or joint.departures or joint.factors:
        report.heading("The indicators together")
    findings = {
        "dietz_killeen": (
            "At least one indicator has a steady trend",
            "No steady trend shows overall",
            "Dietz-Killeen",
        ),
        "cochran_q": ("The indicators differ in trend", "Their trends do not clearly differ", "Cochran's Q"),
    }
    for key, (yes, no, name) in findings.items():
        if test := joint.tests.get(key):
            report.text(
                f"{yes if test.p_value <= alpha else no} "
                f"({name} {number(test.statistic)}, p {words.p_value(test.p_value)})."
            )
    for key, departure in joint.departures.items():
        _distance(report, departure, words.DISTANCES[key])
        _maps(report, departure)
    if len(counts := tables.mfa_correlations(joint)):
        cells = counts["years_above"].astype(str) + "+ " + counts["years_below"].astype(str) + "−"
        wide = counts.assign(cells=cells).pivot(index="indicator", columns="axis", values="cells")
        caption = "Years in which the correlation with an MFA axis is above 0.5 (+) or below −0.5 (−)."
        report.table(wide.add_prefix("Axis ").rename_axis("Indicator").reset_index(), caption)
    if joint.factors:
        selected = short_list([joint.indicators[column] for column in joint.factors.selected], 10)
        figure, (left, right) = style.panels(2, height=2.6)
        figures.plot_factors(joint.factors, left)
        figures.plot_variogram(joint.factors, right)
        carried = f" They rest most on {selected}: the best indicators to follow." if selected else ""
        report.figure(
            figure,
            "The blends of indicators that change most smoothly (min/max autocorrelation factors, MAF), and their "
            f"variograms, which stay near 1 for noise.{carried}",
        )
    if joint.groups:
        _groups(report, joint)


def _distance(report: Report, departure: Departure, title: str) -> None:
    figure, axes = style.panels(2 if departure.chart else 1, height=2.6)
    figures.plot_distance(departure.distance, title, axes[0])
    if departure.chart:
        figures.plot_cusum(departure.chart, title, axes[1])
    caption = (
        f"The distance from the reference years, from {short_list(departure.indicators, 10)}. Its axes hold "
        f"{departure.distance.explained.sum():.0%} of their variation. Change along others does not show."
    )
    if trend := departure.trend:
        caption += f" Long term: {words.TRENDS[trend.long_term]}. Recent years: {words.TRENDS[trend.recent]}."
    report.figure(figure, caption)


def _maps(report: Report, departure: Departure) -> None:
    spectrum = departure.distance.spectrum
    if departure.distance.explained.size < 2 or spectrum is None:
        return
    figure, (left, right) = style.panels(2, height=3.4)
    figures.plot_loadings(departure, left)
    figures.plot_factor_map(departure, right)
    points = (
        "each group in each year, labelled at its reference centre"
        if len(departure.groups) > 1
        else "the years"
    )
    report.figure(
        figure,
        f"Left: each indicator's correlation with the first two axes. Right: {points}. Reference years are "
        f"filled. In order, the axes hold {', '.join(f'{share:.0%}' for share in spectrum[:6])} of the variation.",
    )


def _groups(report: Report, joint: JointFindings) -> None:
    report.heading("Distribution and abundance, group by group")
    rows = []
    for group, found in joint.groups.items():
        fit, delayed = found.regression(0), found.delayed_correlations(0)
        rows.append(
            {
                "Group": group,
                "Rests most on": short_list(
                    [found.indicators[column] for column in found.factors.selected], 3
                ),
                "Variogram at 1 year": found.factors.variogram_at(1)[0],
                "R² with log abundance": fit.get("r_squared", np.nan),
                "Delay of the strongest correlation": f"{delayed.abs().idxmax():+d}" if len(delayed) else "–",
            }
        )
    caption = (
        "The smoothest factor of each group's spatial indicators. At a positive delay, in years, the factor moves "
        "before the abundance. Smooth series are often correlated by chance. group_factors.csv has every factor."
    )
    report.table(pd.DataFrame(rows), caption)
    shown = sorted(joint.groups, key=lambda group: group not in ("all", *STAGES))[:_MOST_GROUPS]
    figure, axes = style.panels(4 * len(shown), columns=4, height=2.1)
    for row, group in enumerate(shown):
        _group(joint.groups[group], group, *axes[4 * row : 4 * row + 4])
    caption = (
        "For each group: its factors, with standardised log abundance as dots; their variograms; log abundance "
        "against the first factor; and each factor's correlation with later log abundance. "
        "A factor's sign is arbitrary."
    )
    report.figure(figure, caption)


def _group(found: GroupFactors, name: str, series: Axes, variogram: Axes, line: Axes, delays: Axes) -> None:
    for index in range(found.factors.scores.shape[1]):
        series.plot(found.factor(index), **style.line(index))
        delays.plot(found.delayed_correlations(index), marker="o", markersize=2.5, **style.line(index))
    figures.plot_variogram(found.factors, variogram)
    if fit := found.regression(0):
        logs, pairs = found.log_abundance, found.pairs(0)
        series.plot((logs - logs.mean()) / logs.std(), "k.", markersize=3)
        line.plot(pairs["factor"], pairs["log_abundance"], "k.", markersize=4)
        line.plot(
            ends := np.sort(pairs["factor"])[[0, -1]], fit["intercept"] + fit["slope"] * ends, **style.line(0)
        )
    series.set_title(style.plain(name[:30]), loc="left", fontsize="medium")
    series.set(xlabel="Year", ylabel="Factor (SDs)")
    series.locator_params(axis="x", nbins=3, integer=True)
    line.set(xlabel="Factor 1", ylabel="Log abundance")
    delays.set(xlabel="Delay (years)", ylabel="Correlation", ylim=(-1, 1))
