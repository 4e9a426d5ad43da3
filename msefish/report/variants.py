"""Figures that compare variants, and procedures in pairs."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from msefish.core.errors import InputError
from msefish.core.statistic import Statistic
from msefish.evaluation.robustness import differences, robustness
from msefish.evaluation.statistics import for_results
from msefish.report import style
from msefish.report.run_figures import labels_of, statistic_axis

if TYPE_CHECKING:
    import xarray as xr


def plot_variants(results: "xr.Dataset", statistic: Any = "prob3", ax: Axes | None = None) -> Axes:
    """A statistic of each procedure in each variant and as their weighted mean, with two standard errors."""
    table = robustness(results, statistics=statistic)
    ax = _draw_variants(table.assign(procedure=table["procedure"].map(labels_of(results))), ax)
    return statistic_axis(ax, "x", _chosen(results, statistic))


def plot_differences(results: "xr.Dataset", statistic: Any = "mean_catch", ax: Axes | None = None) -> Axes:
    """The paired differences in a statistic between procedures, weighted over any variants."""
    table = differences(results, statistics=statistic)
    if table.empty:
        raise InputError("Differences need two procedures or more.")
    table = table[table["scope"] == "weighted"] if "scope" in table else table
    ax, labels = style.axes(ax), labels_of(results)
    errors = 2 * table["standard_error"].fillna(0)
    ax.errorbar(table["value"], range(len(table)), xerr=errors, fmt="o", markersize=4, color=style.colour(0))
    ax.axvline(0, color="black", linewidth=0.8)
    _label_rows(ax, list(table["procedure"].map(labels) + " − " + table["baseline"].map(labels)))
    statistic_axis(ax, "x", _chosen(results, statistic))
    ax.set_xlabel(f"Difference: {ax.get_xlabel()}")
    return ax


def _chosen(results: "xr.Dataset", statistic: Any) -> Statistic:
    return next(iter(for_results(results, statistic).values()))


def _draw_variants(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax, table = style.axes(ax), table[table["scope"] != "worst"]
    count = table["procedure"].nunique()
    for index, (name, rows) in enumerate(table.groupby("procedure", sort=False)):
        ax.errorbar(
            rows["value"], np.arange(len(rows)) + 0.6 * ((index + 0.5) / count - 0.5),
            xerr=2 * rows["standard_error"].fillna(0), linestyle="", markersize=5, elinewidth=0.8,
            marker=style.MARKERS[index % len(style.MARKERS)], color=style.colour(index), label=style.plain(name),
        )  # fmt: skip
    names = [variant or "Weighted mean" for variant in rows["variant"]]
    for edge in range(1, len(names)):
        ax.axhline(edge - 0.5, color="black" if edge == len(names) - 1 else "#e6e6e6", linewidth=0.6)
    _label_rows(ax, names)
    left, right = ax.get_xlim()
    ax.set_xlim(left=max(left, -0.03 * right))  # a bar may reach below zero, but no statistic does
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return ax


def _label_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(
        range(len(names)), [style.plain(name if len(name) < 45 else f"{name[:42]}…") for name in names]
    )
    ax.set(ylim=(len(names) - 0.5, -0.5))
    ax.grid(False, axis="y")
    ax.xaxis.set_major_locator(MaxNLocator(4))
