"""Figures of an ALADYM stock, its runs and its calibration."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.evaluation.outcomes import cases, output, probability_below
from msefish.fishery.by_sex import SEXES
from msefish.operating.aladym.model import AladymStock
from msefish.operating.aladym.summaries import life_history
from msefish.report import style

if TYPE_CHECKING:
    import xarray as xr

TRAITS = {
    "length": "Length (mm)",
    "weight": "Weight (g)",
    "maturity": "Share mature",
    "natural_mortality": "M (per year)",
    "selection": "Share kept by the gear",
}


def label(values: "xr.DataArray") -> str:
    """A variable's meaning and units."""
    name, units = values.attrs.get("long_name", values.name), values.attrs.get("units")
    return style.plain(f"{name} ({units})" if units else name)


def _name(labels: dict[str, Any]) -> str | None:
    return style.plain(", ".join(labels.values())) or None


def _in_year(
    results: "xr.Dataset", variable: str, year: int | None, month: int | None
) -> tuple["xr.DataArray", str]:
    years = results.year.values
    year = int(years[-1]) if year is None else year
    if year not in years:
        raise InputError(f"year: must be from {years[0]} to {years[-1]}, not {year}.")
    if month is not None:
        if month not in range(1, 13):
            raise InputError(f"month: must be from 1 to 12, not {month}.")
        values = _monthly(results, variable).sel(year=year, month=month)
        return values, f"{label(values)}, {year}-{month:02}"
    if variable in results and results[variable].dims[-1:] == ("replicate",):
        return results[variable], label(results[variable])
    values = output(results, variable).sel(year=year)
    return values, f"{label(values)}, {year}"


def _monthly(results: "xr.Dataset", variable: str) -> "xr.DataArray":
    name = f"monthly_{variable.removeprefix('monthly_')}"
    if name not in results or results[name].dims[-1] != "month":
        raise InputError(
            f"The results hold no '{name}' over all ages. Set stock.outputs = \"monthly\", or keep it."
        )
    return results[name]


def _value_axis(ax: Axes, text: str) -> None:
    ax.set_xlabel(text)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: style.tick(value)))


def plot_density(
    results: "xr.Dataset",
    variable: str,
    year: int | None = None,
    month: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The distribution over replicates of an output in a year, the last by default, or of a drawn parameter.

    It is a histogram of area 1. An output that is the same in every replicate is a vertical line.
    """
    ax, (values, text) = style.axes(ax), _in_year(results, variable, year, month)
    for index, (labels, sample) in enumerate(cases(values)):
        if np.ptp(sample) <= 1e-9 * np.abs(sample).max():
            ax.axvline(sample[0], label=_name(labels), **style.line(index))
            continue
        density, edges = np.histogram(sample, int(np.clip(1.5 * len(sample) ** (1 / 3), 3, 60)), density=True)
        ax.stairs(density, edges, fill=True, alpha=0.13, color=style.colour(index))
        ax.stairs(density, edges, label=_name(labels), linewidth=1.3, **style.line(index))
    _value_axis(ax, text)
    ax.set_ylabel("Density")
    return ax


def plot_cumulative(
    results: "xr.Dataset",
    variable: str,
    year: int | None = None,
    month: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of replicates at or below each value of an output in a year, the last by default."""
    ax, (values, text) = style.axes(ax), _in_year(results, variable, year, month)
    for index, (labels, sample) in enumerate(cases(values)):
        ordered = np.sort(sample)
        shares = np.arange(len(ordered) + 1) / len(ordered)
        ax.step([ordered[0], *ordered], shares, where="post", label=_name(labels), **style.line(index))
    _value_axis(ax, text)
    ax.set_ylabel("Cumulative probability")
    return ax


def plot_probability(results: "xr.Dataset", variable: str, threshold: float, ax: Axes | None = None) -> Axes:
    """The probability that an output is below a value in each year, with two standard errors."""
    ax, table = style.axes(ax), probability_below(results, variable, threshold)
    keys = [name for name in ("variant", "procedure") if name in table]
    for index, (names, rows) in enumerate(table.groupby(keys, sort=False) if keys else [((), table)]):
        band = [np.clip(rows["probability"] + sign * rows["standard_error"], 0, 1) for sign in (-2, 2)]
        ax.fill_between(rows["year"], *band, color=style.colour(index), alpha=0.13, linewidth=0)
        ax.plot(rows["year"], rows["probability"], label=style.plain(", ".join(names)), **style.line(index))
    ax.set(ylabel=style.plain(f"P({variable} < {style.tick(threshold)})"), ylim=(-0.03, 1.03))
    style.year_axis(ax)
    return ax


def plot_monthly(results: "xr.Dataset", variable: str, ax: Axes | None = None) -> Axes:
    """The median and the 5-95% band of an output in every month."""
    ax, values = style.axes(ax), _monthly(results, variable)
    time: Array = (results.year.values[:, None] + np.arange(12) / 12).ravel()
    for index, (labels, sample) in enumerate(cases(values)):
        style.fan(ax, time, sample.reshape(len(sample), -1), index, ", ".join(labels.values()))
    ax.set_ylabel(label(values))
    ax.set_ylim(bottom=0)
    style.year_axis(ax)
    return ax


def plot_correlations(table: pd.DataFrame, pressure: str = "z", ax: Axes | None = None) -> Axes:
    """One procedure's rows of `lagged_correlations`, as a grid of states by lag."""
    rows = table[table["pressure"] == pressure]
    if rows.empty or rows.duplicated(["state", "lag"]).any():
        raise InputError(f"Give the rows of one procedure, with correlations for the pressure '{pressure}'.")
    grid = rows.pivot(index="state", columns="lag", values="correlation").loc[rows["state"].unique()]
    ax = style.axes(ax)
    ax.grid(False)
    ax.imshow(grid, cmap="RdBu", vmin=-1, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(grid.to_numpy()):
        if not np.isnan(value):
            ink = "white" if abs(value) > 0.6 else "black"
            ax.text(column, row, f"{value:.2f}", ha="center", va="center", size=8, color=ink)
    ax.set_xticks(range(grid.shape[1]), grid.columns)
    ax.set_yticks(range(len(grid)), [style.plain(name) for name in grid.index], size=8)
    ax.set_xlabel(style.plain(f"Years after {pressure}"))
    return ax


def plot_life_history(stock: AladymStock, trait: str = "length", ax: Axes | None = None) -> Axes:
    """The typical length, weight, maturity, natural_mortality or selection of each sex, by age."""
    if trait not in TRAITS:
        raise InputError(f"There is no trait '{trait}'. {suggest(trait, TRAITS)}")
    ax, table = style.axes(ax), pd.DataFrame(life_history(stock))
    for index, sex in enumerate(SEXES):
        rows = table[table["sex"] == sex]
        ax.plot(rows["age"], rows[trait], label=sex, **style.line(index))
    ax.set(xlabel="Age (years)", ylabel=TRAITS[trait])
    if table[trait].max() > 10 * table[trait].median() and trait == "natural_mortality":
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: style.tick(value)))
    else:
        ax.set_ylim(0, 1.08 * table[trait].max())
    return ax


def plot_calibration(table: pd.DataFrame, sex: str | None = None, ax: Axes | None = None) -> Axes:
    """Observed Z, the model's Z and the QZ that gives it, for "female", "male" or "both": the first by default."""
    sex = table["sex"].iloc[0] if sex is None else sex
    if (rows := table[table["sex"] == sex]).empty:
        raise InputError(f"Nothing was fitted for '{sex}'. {suggest(sex, set(table['sex']))}")
    ax = style.axes(ax)
    ax.plot(rows["year"], rows["model_z"], label="Model Z", marker=".", **style.line(0))
    ax.plot(rows["year"], rows["total_mortality"], label="QZ", marker=".", **style.line(2))
    for reached, name, marker, ink in (
        (True, "Observed Z", "o", "black"),
        (False, "Out of reach", "X", style.colour(1)),
    ):
        if len(points := rows[rows["reached"] == reached]):
            ax.plot(
                points["year"], points["observed_z"], marker, color=ink, fillstyle="none", ms=8, label=name
            )
    ax.set(ylabel="Mortality (per year)", title="Both sexes" if sex == "both" else f"{sex.title()}s")
    ax.set_ylim(min(0, ax.get_ylim()[0]), 1.08 * ax.get_ylim()[1])
    style.year_axis(ax)
    ax.legend(frameon=False, fontsize=9)
    return ax


def plot_landings(table: pd.DataFrame, fleet: str = "all", ax: Axes | None = None) -> Axes:
    """Simulated against observed landings by year, from a calibration's `landings`: of one fleet, or of all."""
    if (rows := table if fleet == "all" else table[table["fleet"] == fleet]).empty:
        raise InputError(f"No landings were observed for '{fleet}'. {suggest(fleet, set(table['fleet']))}")
    ax, totals = style.axes(ax), rows.groupby("year")[["observed", "simulated"]].sum()
    ax.plot(totals.index, totals["simulated"], label="Simulated", marker=".", **style.line(0))
    ax.plot(totals.index, totals["observed"], "o", color="black", fillstyle="none", label="Observed")
    ax.set(ylabel="Landings (t)", title="All fleets" if fleet == "all" else style.plain(fleet))
    ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    style.year_axis(ax)
    ax.legend(frameon=False, fontsize=9)
    return ax
