"""Figures of a fitted assessment model."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from msefish.assessment.models.result import Fit, Retrospective
from msefish.core.errors import InputError, suggest
from msefish.report.style import axes, colour, line, plain, year_axis

if TYPE_CHECKING:
    import pandas as pd

NAMES = {
    "ssb": "SSB",
    "biomass": "Biomass",
    "abundance": "Abundance",
    "recruitment": "Recruitment",
    "z": "Z",
    "f": "F",
    "growth": "Net growth g",
    "fbar": "F",
    "catch": "Catch",
    "b_over_bmsy": "B/Bmsy",
    "f_over_fmsy": "F/Fmsy",
}
RATES = ("z", "f", "fbar", "growth")
RATIOS = ("b_over_bmsy", "f_over_fmsy")
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 8}
_ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.98), "borderpad": 0, **_LEGEND}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "title_fontsize": 8, **_LEGEND}


def plot_estimates(fit: Fit, quantity: str, ax: Axes | None = None) -> Axes:
    """One quantity by year with its 95% limits, and its forecast if the method makes one."""
    ax = axes(ax)
    table = _rows(fit.estimates, "quantity", quantity)
    ax.fill_between(table["year"], table["lower"], table["upper"], color=colour(0), alpha=0.18, linewidth=0)
    ax.plot(table["year"], table["value"], color=colour(0))
    if "forecast" in fit.tables:
        ahead = _rows(fit.tables["forecast"], "quantity", quantity)
        spread = [ahead["value"] - ahead["lower"], ahead["upper"] - ahead["value"]]
        ax.errorbar(
            ahead["year"], ahead["value"], spread, fmt="o", ms=3, lw=1, color=colour(1), label="Forecast"
        )
        ax.legend(**_ABOVE)
    _label(ax, quantity, table["value"], fit.absolute)
    if fit.z_ages and quantity in ("z", "f", "fbar"):
        ax.set_title(f"Mean {NAMES[quantity]}, ages {fit.z_ages[0]}–{fit.z_ages[1]}", loc="left", fontsize=11)
    return ax


def plot_fitted(fit: Fit, survey: str | None = None, ax: Axes | None = None) -> Axes:
    """A survey's indices as points and their fitted values as lines: by year, or for five years by length."""
    ax, (table, name, classes) = axes(ax), _survey(fit, survey)
    if classes == "length":
        years = np.unique(table["year"])
        shown = years[np.linspace(0, len(years) - 1, 5).round().astype(int)]
        _points_and_lines(ax, table[table["year"].isin(shown)], "length", "year")
        ax.set(xlabel="Length (mm)", ylabel="Index")
    else:
        _points_and_lines(ax, table, "year", classes)
        ax.set(yscale="log", ylabel=f"{_measure(fit, name)} (log scale)")
        year_axis(ax)
    ax.set_title(plain(name), loc="left", fontsize=11)
    return ax


def plot_year_classes(fit: Fit, survey: str | None = None, ax: Axes | None = None) -> Axes:
    """Each year class followed through a survey by age: indices as points, and the fitted curve."""
    ax, (table, name, classes) = axes(ax), _survey(fit, survey)
    if classes != "age":
        raise InputError(f"Year-class curves need a survey by age, and '{name}' is not one.")
    for born, own in table.groupby(table["year"] - table["age"]):
        ax.plot(own["year"], own["fitted"], color=colour(born % 6), linewidth=1)
        ax.plot(own["year"], own["observed"], "os^Dvp"[born % 6], color=colour(born % 6), markersize=3)
    ax.set(yscale="log", ylabel=f"{_measure(fit, name)} (log scale)")
    ax.set_title(plain(name), loc="left", fontsize=11)
    year_axis(ax)
    return ax


def plot_residuals(fit: Fit, survey: str | None = None, ax: Axes | None = None) -> Axes:
    """A survey's log residuals: bubbles by year and class, filled where positive, or bars by year."""
    ax, (table, name, classes) = axes(ax), _survey(fit, survey)
    residuals = table["residual"].to_numpy()
    if classes is None:
        ax.bar(table["year"], residuals, color=np.where(residuals > 0, colour(0), colour(1)))
        ax.set_ylabel("ln(observed / fitted)")
    else:
        largest = max(fit.residuals["residual"].abs().max(), 0.1)
        fills = np.where(residuals > 0, colour(0), "none")
        edges = np.where(residuals > 0, colour(0), colour(1)).tolist()
        sizes = 110 * np.abs(residuals) / largest
        ax.scatter(
            table["year"],
            table[classes].astype(float),
            sizes,
            facecolors=fills,
            edgecolors=edges,
            linewidths=0.8,
        )
        key = float(f"{largest / 2:.1g}")
        marks = [
            Line2D(
                [],
                [],
                marker="o",
                ls="",
                ms=np.sqrt(110 * key / largest),
                mec=colour(i),
                mfc=fill,
                label=label,
            )
            for i, (fill, label) in enumerate([(colour(0), f"+{key:g}"), ("none", f"−{key:g}")])
        ]
        ax.legend(handles=marks, ncols=2, **_ABOVE)
        ax.set_ylabel("Age" if classes == "age" else "Length (mm)")
        ax.margins(y=0.1)
    ax.set_title(plain(name), loc="left", fontsize=11)
    year_axis(ax)
    if classes == "age":
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def plot_retrospective(retrospective: Retrospective, quantity: str, ax: Axes | None = None) -> Axes:
    """One quantity from the full fit, in black, and from fits that end earlier."""
    ax, table = axes(ax), _rows(retrospective.estimates, "quantity", quantity)
    for last, own in table.groupby("last_year"):
        full = last == table["last_year"].max()
        shade = "black" if full else colour(int(table["last_year"].max() - last - 1) % 6)
        ax.plot(
            own["year"], own["value"], color=shade, lw=1.5 if full else 1, marker="o", ms=4, markevery=[-1]
        )
    _label(ax, quantity, table["value"], retrospective.absolute)
    for rho in retrospective.mohns_rho.query("quantity == @quantity")["mohns_rho"]:
        ax.set_title(f"Mohn's ρ = {rho:z.2f}", loc="right", fontsize=9)
    return ax


def plot_settings_scan(scan: "pd.DataFrame", quantity: str, ax: Axes | None = None) -> Axes:
    """One quantity from every fit of SURBA's scan. Stock sizes are divided by their means."""
    ax, table = axes(ax), _rows(scan, "quantity", quantity).copy()
    settings = ["smoothing", "reference_age", "first_age_factor"]
    if quantity not in RATES:
        table["value"] /= table.groupby(settings)["value"].transform("mean")
    for index, (strength, runs) in enumerate(table.groupby("smoothing")):
        wide = runs.pivot(index="year", columns=settings[1:], values="value")
        ax.plot(wide.index, wide.to_numpy(), linewidth=0.7, alpha=0.7, **line(index))[0].set_label(
            f"λ = {strength:g}"
        )
    ax.legend(ncols=2, **_LEGEND)
    _label(ax, quantity, table["value"])
    if quantity not in RATES:
        ax.set_ylabel("Relative to its mean")
    return ax


def _measure(fit: Fit, name: str) -> str:
    return "Catch" if name in fit.data.surveys and fit.data.surveys[name].layout.of_catch else "Index"


def _rows(table: "pd.DataFrame", column: str, value: str) -> "pd.DataFrame":
    if value not in set(table[column]):
        raise InputError(f"This fit has no {column} '{value}'. {suggest(value, set(table[column]))}")
    return table[table[column] == value]


def _survey(fit: Fit, survey: str | None) -> tuple["pd.DataFrame", str, str | None]:
    """A survey's residuals, its name, and the column of its classes if it has any. The first, by default."""
    name = fit.residuals["survey"].iloc[0] if survey is None else survey
    table = _rows(fit.residuals, "survey", name)
    return table, name, next((c for c in ("age", "length") if c in table and table[c].notna().all()), None)


def _points_and_lines(ax: Axes, table: "pd.DataFrame", along: str, by: str | None) -> None:
    groups = list(table.groupby(by)) if by else [(None, table)]
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(groups))) if by else [colour(0)]
    for (label, own), shade in zip(groups, shades, strict=True):
        ax.plot(own[along], own["observed"], "o", color=shade, markersize=2.5)
        fitted = own.set_index(along)["fitted"]
        if along == "year":
            fitted = fitted.reindex(range(fitted.index[0], fitted.index[-1] + 1))  # a gap breaks the line
        ax.plot(fitted.index, fitted, "_-", color=shade, linewidth=1, markersize=4, label=label)
    if by:
        ax.legend(title=by.capitalize(), ncols=1 + len(groups) // 13, handlelength=1, **_BESIDE)


def _label(ax: Axes, quantity: str, values: "pd.Series", absolute: bool = False) -> None:
    """Name the axes, show zero, and keep very wide limits from flattening the estimates."""
    ax.set_title(plain(NAMES.get(quantity, quantity)), loc="left", fontsize=11)
    units = "In the units of the catch" if absolute else "Relative, in index units"
    ax.set_ylabel("Per year" if quantity in RATES else "Ratio" if quantity in RATIOS else units)
    if quantity in RATIOS:
        ax.axhline(1, color="grey", linewidth=0.8, linestyle="--")
    if values.max() > 0:
        bottom, top = ax.get_ylim()
        ax.set_ylim(0 if values.min() >= 0 else max(bottom, 3 * values.min()), min(top, 2.5 * values.max()))
    year_axis(ax)
