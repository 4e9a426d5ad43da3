"""Figures of survey indicators: series, compositions and maps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from msefish.core.fields import Array
from msefish.core.text import number
from msefish.indicators.domain import Projection
from msefish.indicators.groups import SEXES
from msefish.indicators.relations import recruitment_pairs
from msefish.indicators.spatial import spread
from msefish.indicators.survey import SurveyIndicators
from msefish.report import style

_LABELS = {
    "numbers_per_hour": "Numbers per hour",
    "numbers_per_km2": "Numbers per km²",
    "log_abundance": "Log abundance",
    "log_recruits": "Log recruits",
    "intrinsic_growth_rate": "Growth rate r (per year)",
    "smoothed_growth_rate": "r from a moving average (per year)",
    "length_variance": "Variance of length (cm²)",
    "length_5": "5th percentile of length (cm)",
    "z": "Total mortality Z (per year)",
    "mean_length": "Mean length (cm)",
    "length_25": "25th percentile of length (cm)",
    "length_50": "Median length (cm)",
    "length_75": "75th percentile of length (cm)",
    "length_95": "95th percentile of length (cm)",
    "weight_per_hour": "Weight from lengths (kg per hour)",
    "weight_per_km2": "Weight from lengths (kg per km²)",
    "weighed_catch_per_hour": "Weighed catch (kg per hour)",
    "weighed_catch_per_km2": "Weighed catch (kg per km²)",
    "condition": "Condition (100·g/cm³)",
    "spawners_per_hour": "Spawners per hour",
    "spawners_per_km2": "Spawners per km²",
    "gonadosomatic_index": "Gonad weight / body weight",
    "length_at_maturity": "Length at 50% maturity (cm)",
    "age_at_maturity": "Age at 50% maturity (years)",
    "longitude": "Centre of gravity (°E)",
    "latitude": "Centre of gravity (°N)",
    "inertia": "Inertia (nmi²)",
    "isotropy": "Isotropy",
    "patches": "Patches",
    "positive_area": "Positive area (nmi²)",
    "spreading_area": "Spreading area (nmi²)",
    "equivalent_area": "Equivalent area (nmi²)",
    "microstructure": "Microstructure",
}
_LARGEST_BUBBLE = 260


def label_of(indicator: str) -> str:
    """An indicator's name in words, with its units."""
    return _LABELS.get(indicator, indicator.replace("_", " ").capitalize())


def draw_series(
    ax: Axes, value: pd.Series, error: pd.Series | None, index: int = 0, label: str | None = None
) -> None:
    """A yearly series with a band of ± `error`. A missing year breaks the line."""
    years = np.arange(value.index.min(), value.index.max() + 1)
    value = value.reindex(years)
    marker = style.MARKERS[index % len(style.MARKERS)]
    ax.plot(
        years, value, marker=marker, markersize=3.5, label=label and style.plain(label), **style.line(index)
    )
    if error is not None:
        low, high = value - error.reindex(years), value + error.reindex(years)
        ax.fill_between(years, low, high, color=style.colour(index), alpha=0.15, linewidth=0)
        alone = value.shift(1).isna() & value.shift(-1).isna()
        ax.vlines(years[alone], low[alone], high[alone], color=style.colour(index))
    if len(years) == 1:
        ax.update_datalim([(years[0] - 1, 0), (years[0] + 1, 0)], updatey=False)


def plot_haul_indicator(
    result: SurveyIndicators, indicator: str, groups: Sequence[str] = ("all",), ax: Axes | None = None
) -> Axes:
    """One indicator by year, ± 1 standard error: for each group, or for one over fish and over stations."""
    ax = style.axes(ax)
    lines = {group: result.series(indicator, group) for group in groups}
    if len(groups) == 1 and len(over_stations := result.series(f"{indicator}_over_stations", groups[0])):
        lines = {"over fish": lines[groups[0]], "over stations": over_stations}
    for index, (label, series) in enumerate(lines.items()):
        if len(series):
            draw_series(ax, series["value"], series["standard_error"], index, label)
    if len(lines) > 1 and ax.lines:
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.12 * (high - low))
        ax.legend(frameon=False, fontsize=7, ncols=3, loc="upper center", borderpad=0, columnspacing=0.8)
    ax.set_title(label_of(indicator), fontsize=10, loc="left")
    style.year_axis(ax)
    if indicator == "patches":
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def plot_numbers_at_length(result: SurveyIndicators, ax: Axes | None = None) -> Axes:
    """The latest year's numbers at length, ± 1 standard error, over the mean of all years."""
    ax = style.axes(ax)
    if (table := result.numbers_at_length) is not None:
        last = table[table["year"] == table["year"].max()]
        middles = last["length"] + last["class_width"] / 2
        ax.bar(
            middles, last["number"], last["class_width"], color=style.colour(5), label=str(last["year"].max())
        )
        error = last["standard_error"]
        ax.vlines(
            middles, last["number"] - error, last["number"] + error, color=style.colour(0), linewidth=0.7
        )
        if table["year"].nunique() > 1:
            ax.plot(
                middles,
                table.groupby("length")["number"].mean(),
                color="black",
                linewidth=1,
                label="all years",
            )
        for index, sex in enumerate(sex for sex in SEXES if sex in last and last[sex].notna().any()):
            ax.plot(middles, last[sex], linewidth=1, label=sex, **style.line(index + 1))
        ax.legend(frameon=False, fontsize=8)
    ax.set(xlabel="Length (cm)", ylabel=label_of(f"numbers_per_{result.settings.effort}"))
    return ax


def plot_numbers_at_age(result: SurveyIndicators, ax: Axes | None = None) -> Axes:
    """Bubbles by year and age, each relative to its age's mean, so that cohorts show; bars for one year."""
    ax = style.axes(ax)
    if result.indices_at_age is None:
        return ax
    table = result.indices_at_age.set_index("year")
    rows, name = np.arange(table.shape[1]), f"numbers_per_{result.settings.effort}"
    if len(table) == 1:
        errors = [result.series(name, f"age {age}")["standard_error"].iloc[0] for age in table]
        ax.bar(rows, table.iloc[0], yerr=errors, color=style.colour(5), ecolor=style.colour(0))
        ax.set(xlabel="Age", ylabel=label_of(name), xticks=rows, xticklabels=table.columns)
        return ax
    relative = (table / table.mean()).fillna(0).to_numpy()
    sizes = relative / max(relative.max(), 1) * min(_LARGEST_BUBBLE, 60_000 / max(table.shape) ** 2)
    years, ages = np.meshgrid(table.index, rows, indexing="ij")
    ax.scatter(years, ages, sizes, color=style.colour(0), alpha=0.6, linewidths=0)
    style.year_axis(ax)
    step = 1 + len(rows) // 16
    ax.set(ylabel="Age", yticks=rows[::step], yticklabels=table.columns[::step])
    return ax


def plot_recruits_against_weight(result: SurveyIndicators, ax: Axes | None = None) -> Axes:
    """Each year class against the weight per unit of effort in the year before its birth, with the line."""
    ax = style.axes(ax)
    if result.recruitment is not None and result.recruit_age is not None:
        fit, weight = result.recruitment.iloc[0], f"weight_per_{result.settings.effort}"
        series = (result.series(name)["value"] for name in ("log_recruits", weight))
        pairs = recruitment_pairs(next(series), next(series), result.recruit_age, int(fit["lag"]))
        ax.plot(pairs["log_weight"], pairs["log_recruits"], "o", color=style.colour(0), markersize=4)
        ends = pairs["log_weight"].agg(["min", "max"])
        ax.plot(ends, fit["intercept"] + fit["slope"] * ends, color="black", linewidth=1)
    ax.set(xlabel="Log weight per unit of effort", ylabel="Log recruits")
    return ax


def plot_density_map(result: SurveyIndicators, year: int, group: str = "all", ax: Axes | None = None) -> Axes:
    """A year's catch rates, with their centre of gravity and the ellipse of one standard deviation."""
    ax = style.axes(ax)
    if result.densities is None:
        return ax
    projection = _map_axes(ax, result)
    hauls = result.densities[result.densities["year"] == year]
    positions, density = hauls[["longitude", "latitude"]].to_numpy(), hauls[group].fillna(0).to_numpy()
    ax.scatter(
        positions[density == 0, 0], positions[density == 0, 1], 7, marker="x", color="#999999", linewidths=0.5
    )
    area = hauls["area_of_influence"].to_numpy()
    if density @ area > 0:
        ax.scatter(
            positions[:, 0],
            positions[:, 1],
            _LARGEST_BUBBLE * density / density.max(),
            color=style.colour(0),
            alpha=0.45,
            linewidths=0,
        )
        moments = spread(positions * projection.scale, density, area)
        _draw_ellipse(
            ax, moments.centre / projection.scale, moments.covariance / np.outer(*[projection.scale] * 2)
        )
    ax.set_title(
        f"{group.capitalize()}, {year}; largest {number(density.max(initial=0))}", fontsize=10, loc="left"
    )
    return ax


def plot_centres_of_gravity(result: SurveyIndicators, groups: Sequence[str], ax: Axes | None = None) -> Axes:
    """Each group's centre of gravity in every year, over all haul positions."""
    ax = style.axes(ax)
    if result.densities is None:
        return ax
    _map_axes(ax, result)
    ax.scatter(result.densities["longitude"], result.densities["latitude"], 3, color="#cccccc", linewidths=0)
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(groups)))
    for index, group in enumerate(groups):
        centres = (result.series(name, group)["value"] for name in ("longitude", "latitude"))
        marker = style.MARKERS[index % len(style.MARKERS)]
        ax.plot(*centres, marker=marker, markersize=4, linewidth=0.5, color=shades[index], label=group)
    ax.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def _map_axes(ax: Axes, result: SurveyIndicators) -> Projection:
    """The same frame for every year and group, with a mile as long across as up."""
    assert result.densities is not None
    positions = result.densities[["longitude", "latitude"]].to_numpy()
    projection = Projection.around(positions)
    ax.update_datalim(positions)
    if result.settings.polygon is not None:
        corners = projection.to_miles(np.array(result.settings.polygon)) / projection.scale
        ax.fill(*corners.T, facecolor="none", edgecolor="#666666", linewidth=0.7)
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", aspect=projection.scale[1] / projection.scale[0])
    return projection


def _draw_ellipse(ax: Axes, centre: Array, covariance: Array) -> None:
    variances, directions = np.linalg.eigh(covariance)
    width, height = 2 * np.sqrt(np.maximum(variances, 0))
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    ax.add_patch(
        Ellipse(tuple(centre), width, height, angle=angle, fill=False, color=style.colour(1), linewidth=1.3)
    )
    ax.plot(*centre, "+", color=style.colour(1), markersize=9, markeredgewidth=1.6)
