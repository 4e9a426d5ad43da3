"""Figures of a run over the years. Each draws one variant, the first if there are several, and returns its axes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.evaluation.series import RATIOS, Series, risk_of_blim, summarise
from msefish.report import style
from msefish.report.run_figures import BESIDE, labels_of, one_variant

if TYPE_CHECKING:
    import xarray as xr

_CV_YEARS = 3
# More bands than this hide one another.
_LEGEND_ROWS = 16
_MOST_BANDS = 3
_QUADRANTS = {(1, 0): "#009E73", (0, 0): "#F0E442", (1, 1): "#E69F00", (0, 1): "#D5301E"}


def _series(results: "xr.Dataset", variable: str) -> tuple["xr.Dataset", Series]:
    needed = RATIOS[variable][:2] if variable in RATIOS and variable not in results else (variable,)
    results = one_variant(results, *needed)
    if (dimensions := set(results[needed[0]].dims) - {"procedure"}) != {"replicate", "year"}:
        raise InputError(
            f"'{variable}' is by {', '.join(sorted(map(str, dimensions)))}, but a figure needs a value for each "
            "replicate and year. Pick from any other dimension with results.sel(...)."
        )
    return results, summarise(results, variable)


def _position(results: "xr.Dataset", procedure: str) -> int:
    if procedure not in (names := list(labels_of(results))):
        raise InputError(f"There is no procedure '{procedure}'. {suggest(procedure, names)}")
    return names.index(procedure)


def _managed_from(results: "xr.Dataset") -> int:
    return int(results.attrs.get("first_managed_year", results.year[0]))


def _finish(ax: Axes, results: "xr.Dataset", series: Series) -> Axes:
    """Add the reference points, the shade of the history, and the axes' labels."""
    for name, (level,) in series.levels.items():
        if np.isfinite(level):
            look: dict[str, Any] = {"color": "black", "linestyle": ":" if "msy" in name.lower() else "--"}
            ax.axhline(
                level, linewidth=0.9, **({"color": style.colour(1)} if name.endswith("Blim") else look)
            )
            ax.annotate(name, (1, level), xycoords=("axes fraction", "data"), ha="right", va="bottom", size=8)
    if (first := int(results.year[0])) < _managed_from(results):
        ax.axvspan(first - 0.5, _managed_from(results) - 0.5, color="black", alpha=0.06, linewidth=0)
    drawn = [value for value in ax.dataLim.intervaly if np.isfinite(value)]
    ax.set(ylabel=style.plain(series.title), ylim=(min([0, *drawn]), 1.05 * max([0, *drawn]) or 1))
    style.year_axis(ax)
    return ax


def _lines(ax: Axes | None, results: "xr.Dataset", series: Series, bands: bool | None = None) -> Axes:
    alone, ax, labels = ax is None, style.axes(ax), labels_of(results).values()
    for index, (label, values) in enumerate(zip(labels, series.bands[0], strict=True)):
        if len(labels) <= _MOST_BANDS if bands is None else bands:
            ax.fill_between(results.year, values[0], values[-1], color=style.colour(index), alpha=0.13, lw=0)
        ax.plot(results.year, values[len(values) // 2], label=style.plain(label), **style.line(index))
    if alone and len(labels) > 1:  # panels of a larger figure share one legend
        ax.legend(**BESIDE, ncols=math.ceil(len(labels) / _LEGEND_ROWS))
    return _finish(ax, results, series)


def plot_series(
    results: "xr.Dataset", variable: str = "ssb", ax: Axes | None = None, *, bands: bool | None = None
) -> Axes:
    """The median of a variable under each procedure, with the reference points and any history shaded.

    The 5-95% `bands` are drawn for up to three procedures unless you say otherwise; `plot_projections` gives
    each procedure a panel. The variable may also be "ssb_over_bmsy" or "f_over_fmsy".
    """
    return _lines(ax, *_series(results, variable), bands)


def _plot_derived(results: "xr.Dataset", like: str, values: Array, heading: str, ax: Axes | None) -> Axes:
    derived = results.assign(derived=(results[like].dims, values, {"long_name": heading}))
    return plot_series(derived, "derived", ax)


def plot_harvest_rate(results: "xr.Dataset", ax: Axes | None = None) -> Axes:
    """The age-averaged harvest rate, 1 − exp(−mean F): the share that fishing alone would remove in a year."""
    results = one_variant(results, "f")
    return _plot_derived(
        results, "f", -np.expm1(-results["f"].to_numpy()), "Harvest rate, 1 − exp(−mean F)", ax
    )


def plot_catch_cv(results: "xr.Dataset", ax: Axes | None = None) -> Axes:
    """The CV of each replicate's catch over the three years up to each year."""
    results = one_variant(results, "catch").transpose(..., "year")
    catch = results["catch"].to_numpy()
    cv = np.full(catch.shape, np.nan)
    if catch.shape[-1] >= _CV_YEARS:
        windows = np.lib.stride_tricks.sliding_window_view(catch, _CV_YEARS, axis=-1)
        cv[..., _CV_YEARS - 1 :] = windows.std(axis=-1, ddof=1) / np.maximum(windows.mean(axis=-1), 1e-300)
    return _plot_derived(results, "catch", cv, f"CV of catch over {_CV_YEARS} years", ax)


def plot_risk(results: "xr.Dataset", ax: Axes | None = None) -> Axes:
    """The share of replicates with SSB below Blim in each year, with two standard errors."""
    if "blim" not in results:
        raise InputError("The risk needs a Blim. Give blim under [limits] in the scenario.")
    results = one_variant(results, "ssb")
    ax = _lines(ax, results, risk := risk_of_blim(results), bands=True)
    ax.set_ylim(0, min(max(1.05 * np.nan_to_num(risk.bands).max(), 0.06), 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _panels(axes: Sequence[Axes] | None, count: int, columns: int, height: float) -> list[Axes]:
    if axes is None:
        import matplotlib.pyplot as plt

        rows = math.ceil(count / columns)
        figure = plt.figure(figsize=(9, height * rows), layout="constrained")
        return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    if len(panels := list(np.ravel(np.array(axes, dtype=object)))) < count:
        raise InputError(f"axes: there are {len(panels)}, but the figure has {count} panels.")
    return panels[:count]


def plot_summary(results: "xr.Dataset", axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Six panels, after FISBOAT's: SSB, recruitment, F, catch, its CV between years, and risk."""
    results, panels = one_variant(results), _panels(axes, 6, 2, 3)
    drawings = [
        (["ssb"], lambda ax: plot_series(results, "ssb", ax)),
        (["recruitment"], lambda ax: plot_series(results, "recruitment", ax)),
        (["f"], lambda ax: plot_series(results, "f", ax)),
        (["catch"], lambda ax: plot_series(results, "catch", ax)),
        (["catch"], lambda ax: plot_catch_cv(results, ax)),
        (["ssb", "blim"], lambda ax: plot_risk(results, ax)),
    ]
    for ax, (needs, draw) in zip(panels, drawings, strict=True):
        if lacking := [name for name in needs if name not in results]:
            ax.set_axis_off()
            ax.text(0.5, 0.5, f"Not drawn: the results hold no {lacking[-1]}.", ha="center", color="#555555")
        else:
            draw(ax)
    handles, names = max((ax.get_legend_handles_labels() for ax in panels), key=lambda pair: len(pair[0]))
    if handles:
        panels[0].figure.legend(
            handles, names, loc="outside upper center", ncols=min(len(names), 4), frameon=False
        )
    return panels


def _one_procedure(ax: Axes | None, results: "xr.Dataset", series: Series, place: int) -> Axes:
    assert series.replicates is not None
    ax, (p05, p25, median, p75, p95) = style.axes(ax), series.bands[0, place]
    ax.plot(results.year, series.replicates[0, place].T, color="#555555", linewidth=0.6)
    for low, high, alpha in ((p05, p95, 0.14), (p25, p75, 0.24)):
        ax.fill_between(results.year, low, high, color=style.colour(0), alpha=alpha, linewidth=0)
    ax.plot(results.year, median, color=style.colour(0), linewidth=1.8)
    _name(ax, results, place)
    return _finish(ax, results, series)


def _name(ax: Axes, results: "xr.Dataset", place: int) -> None:
    ax.set_title(style.plain(list(labels_of(results).values())[place]), size=10)


def plot_replicates(
    results: "xr.Dataset", procedure: str, variable: str = "ssb", ax: Axes | None = None
) -> Axes:
    """One procedure's median, its 25-75% and 5-95% bands, and three replicates, which vary far more than those."""
    results, series = _series(results, variable)
    return _one_procedure(ax, results, series, _position(results, procedure))


def plot_projections(
    results: "xr.Dataset", variable: str = "ssb", axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """A panel of `plot_replicates` for each procedure, all on the same scale."""
    results, series = _series(results, variable)
    count = len(labels_of(results))
    panels = _panels(axes, count, 2 if count == 4 else min(count, 3), 2.4)
    limits = np.array(
        [_one_procedure(ax, results, series, place).get_ylim() for place, ax in enumerate(panels)]
    )
    for ax in panels:
        ax.set_ylim(limits.min(), limits.max())
        ax.label_outer()
    return panels


def plot_boxes(results: "xr.Dataset", procedure: str, variable: str = "ssb", ax: Axes | None = None) -> Axes:
    """A box plot for each year, grey in the past and blue in the future (FISBOAT 2007).

    A box spans 25-75% of the replicates, and its whiskers 5-95%.
    """
    results, series = _series(results, variable)
    ax, place, years = style.axes(ax), _position(results, procedure), results.year.to_numpy()
    boxes = [
        dict(zip(("whislo", "q1", "med", "q3", "whishi"), each, strict=True))
        for each in series.bands[0, place].T
    ]
    look: dict[str, Any] = {
        "showfliers": False,
        "showcaps": False,
        "patch_artist": True,
        "manage_ticks": False,
    }
    drawn = ax.bxp(
        boxes,
        years,
        widths=0.7,
        medianprops={"color": "black"},
        whiskerprops={"linewidth": 0.6, "color": "#777777"},
        **look,
    )
    for year, box in zip(years, drawn["boxes"], strict=True):
        box.set(facecolor="#cccccc" if year < _managed_from(results) else "#87bee2", linewidth=0)
    _name(ax, results, place)
    return _finish(ax, results, series)


def plot_kobe(results: "xr.Dataset", procedure: str, ax: Axes | None = None) -> Axes:
    """The median path of SSB / Bmsy and F / Fmsy, from the start of management (○) to the last year (◆).

    Any history is grey. The bars span 5-95% of the replicates in the last year.
    """
    results, across = _series(results, "ssb_over_bmsy")
    up, place = _series(results, "f_over_fmsy")[1], _position(results, procedure)
    ax, x, y = style.axes(ax), across.bands[0, place], up.bands[0, place]
    start = min(int(np.searchsorted(results.year, _managed_from(results))), x.shape[1] - 1)
    ax.plot(x[2, start:], y[2, start:], ".-", color="#004a75", markersize=3)
    ax.plot(x[2, : start + 1], y[2, : start + 1], color="#777777", linewidth=0.8)
    ax.plot(x[2, start], y[2, start], "o", color="black", markerfacecolor="white")
    x_bars, y_bars = (np.abs(each[[0, 4], -1:] - each[2, -1]) for each in (x, y))
    ax.errorbar(x[2, -1], y[2, -1], y_bars, x_bars, "D", color="black", elinewidth=0.8)
    right, top = (max(2.0, 1.08 * np.nan_to_num([*each[2], each[3, -1]]).max()) for each in (x, y))
    for (rich, hard), colour in _QUADRANTS.items():
        ax.fill_between(
            (0, 1, right)[rich:][:2], hard, top if hard else 1, color=colour, alpha=0.3, lw=0, zorder=0
        )
    ax.set(xlim=(0, right), ylim=(0, top), xlabel=across.title, ylabel=up.title)
    ax.grid(False)
    _name(ax, results, place)
    return ax
