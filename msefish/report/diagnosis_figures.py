"""The figures of a diagnosis."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from msefish.monitoring.charts import CusumChart
from msefish.monitoring.distances import Distance
from msefish.monitoring.factors import Factors
from msefish.monitoring.findings import Findings
from msefish.monitoring.joint import Departure
from msefish.monitoring.linear import TrendPower
from msefish.report import style


def plot_indicator(findings: Findings, ax: Axes | None = None) -> Axes:
    """A series with its standard errors, its spline and bootstrap band, and the reference mean."""
    ax, series = style.axes(ax), findings.series
    if chart := findings.chart:
        _shade(ax, chart.years[chart.in_reference])
        ax.axhline(chart.mean, color="#555555", linestyle=":", linewidth=1)
    if spline := findings.spline:
        ax.fill_between(
            spline.years, spline.lower, spline.upper, color=style.colour(0), alpha=0.15, linewidth=0
        )
        ax.plot(spline.years, spline.smooth, **style.line(0))
    ax.vlines(
        series.years,
        series.values - series.standard_error,
        series.values + series.standard_error,
        "k",
        linewidth=0.7,
    )
    ax.plot(series.years, series.values, "o", color="black", markersize=3)
    _title(ax, series.name)
    ax.set_ylabel("Natural log of the value" if series.logged else "Value, in its own units")
    style.year_axis(ax)
    return ax


def plot_cusum(chart: CusumChart, name: str = "", ax: Axes | None = None) -> Axes:
    """The upper and lower sums against their limits. Years in alarm have filled markers."""
    ax = style.axes(ax)
    _shade(ax, chart.years[chart.in_reference])
    for index, (sums, sign, marker) in enumerate(
        [(chart.upper, 1, "^"), (chart.lower, -1, "v")][: 1 + chart.two_sided]
    ):
        limit = chart.limit if sign > 0 else chart.lower_limit
        colour, beyond = style.colour(index), sign * sums > limit
        ax.axhline(sign * limit, color="black", linestyle="--", linewidth=0.9)
        ax.plot(
            chart.years, sums, marker=marker, markersize=4, markerfacecolor="white", color=colour, linewidth=1
        )
        ax.plot(chart.years[beyond], sums[beyond], marker, markersize=7, color=colour)
    _title(ax, f"{name}: CUSUM" if name else "CUSUM")
    ax.set_ylabel("Sum (reference SDs)")
    style.year_axis(ax)
    return ax


def plot_distance(distance: Distance, name: str = "", ax: Axes | None = None) -> Axes:
    """Each year's distance from the reference years, and a reference year's from the others."""
    ax = style.axes(ax)
    _shade(ax, distance.years[distance.in_reference])
    ax.plot(distance.years, distance.held_out, marker="o", markersize=3, **style.line(0))
    _title(ax, name)
    ax.set(ylabel="Distance (standardised)", ylim=(0, None))
    style.year_axis(ax)
    return ax


def plot_factor_map(departure: Departure, ax: Axes | None = None) -> Axes:
    """The years on the first two axes, with the reference years filled. A spatial pattern shows each group."""
    ax, distance = style.axes(ax), departure.distance
    for index, scores in enumerate(departure.by_group if distance.explained.size > 1 else ()):
        colour, points = style.colour(index), scores[:, :2]
        ax.plot(*points[distance.in_reference].T, "o", color=colour, markersize=3.5)
        ax.plot(*points[~distance.in_reference].T, "o", color=colour, markersize=3.5, markerfacecolor="white")
        if len(departure.groups) > 1:
            centre = points[distance.in_reference].mean(axis=0)
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colour}
            ax.annotate(style.plain(departure.groups[index][:20]), centre, ha="center", fontsize=8, bbox=box)
        else:
            for year, point in zip(
                distance.years[~distance.in_reference], points[~distance.in_reference], strict=True
            ):
                ax.annotate(str(year), point, xytext=(2, 2), textcoords="offset points", fontsize=6)
    _plane(ax, distance)
    return ax


def plot_loadings(departure: Departure, ax: Axes | None = None) -> Axes:
    """Each indicator's correlations with the first two axes. Arrows that point the same way move together."""
    ax, loadings = style.axes(ax), departure.distance.loadings
    ax.add_patch(Circle((0, 0), 1, fill=False, color="#999999", linewidth=0.7))
    last_height = {True: -np.inf, False: -np.inf}
    for row in np.argsort(loadings[:, 1]) if loadings.shape[1] > 1 else ():
        x, y = loadings[row, :2]
        ax.annotate("", (x, y), (0, 0), arrowprops={"arrowstyle": "->", "color": style.colour(0)})
        # Correlated indicators would print on top of each other.
        last_height[x > 0] = height = max(y, last_height[x > 0] + 0.13)
        name = style.plain(departure.indicators[row][:20])
        ax.text(x, height, name, fontsize=7, ha="left" if x > 0 else "right", va="center", in_layout=False)
    ax.set(xlim=(-1.7, 1.7), ylim=(-1.2, 1.2), aspect=1, xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    _plane(ax, departure.distance)
    return ax


def plot_variogram(factors: Factors, ax: Axes | None = None) -> Axes:
    """Each MAF factor's variogram. One that starts near 0 changes smoothly, and noise stays near 1."""
    ax = style.axes(ax)
    for index, values in enumerate(np.transpose([factors.variogram_at(lag) for lag in factors.lags])):
        ax.plot(factors.lags, values, marker="o", markersize=2.5, **style.line(index))
    ax.axhline(1, color="#555555", linestyle=":", linewidth=1)
    ax.set(xlabel="Lag (years)", ylabel="Variogram", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return ax


def _plane(ax: Axes, distance: Distance) -> None:
    labels = [f"Axis {axis} ({share:.0%})" for axis, share in enumerate(distance.explained[:2], 1)]
    ax.set(**dict(zip(("xlabel", "ylabel"), labels, strict=False)))


def plot_factors(factors: Factors, ax: Axes | None = None) -> Axes:
    """The smoothest MAF factors."""
    ax = style.axes(ax)
    for index, scores in enumerate(factors.scores.T):
        ax.plot(factors.years, scores, label=f"Factor {index + 1}", **style.line(index))
    ax.set_ylabel("Factor (SDs)")
    ax.legend(frameon=False)
    style.year_axis(ax)
    return ax


def plot_power(powers: Mapping[str, TrendPower], ax: Axes | None = None) -> Axes:
    """The two-sided power of each series against the number of further surveys."""
    ax = style.axes(ax)
    for index, (name, power) in enumerate(powers.items()):
        ax.plot(power.years_ahead, power.two_sided, label=style.plain(name[:40]), **style.line(index))
    ax.axhline(0.8, color="#555555", linewidth=0.8)
    ax.set(xlabel="Further yearly surveys", ylabel="Power", ylim=(0, 1.02))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def _shade(ax: Axes, years: np.ndarray) -> None:
    for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
        ax.axvspan(run[0] - 0.5, run[-1] + 0.5, color="#000000", alpha=0.07, linewidth=0)


def _title(ax: Axes, text: str) -> None:
    ax.set_title(style.plain(text if len(text) <= 48 else f"{text[:47]}…"), loc="left", fontsize="medium")
