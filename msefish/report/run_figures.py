"""Figures of a run's statistics. Each draws one variant, the first if there are several, and returns its axes."""

import json
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, PercentFormatter

from msefish.core.advice import Limit
from msefish.core.errors import InputError, suggest, warn
from msefish.core.fields import Array
from msefish.core.statistic import SHARE, Statistic
from msefish.evaluation.scoring import WHOLE_RUN, period_in, score
from msefish.evaluation.series import limit_shares
from msefish.report import style
from msefish.report.explorer import limit_words, title

if TYPE_CHECKING:
    import xarray as xr

_HATCHES = ("", "//", "..", "xx", "", "\\\\", "oo", "--", "++")
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "frameon": False}


def one_variant(results: "xr.Dataset", *needed: str) -> "xr.Dataset":
    """The results of the first variant, which must hold the variables needed."""
    for name in needed:
        if name not in results:
            raise InputError(f"The results hold no '{name}'. {suggest(name, map(str, results.data_vars))}")
    if "variant" not in results.dims:
        return results
    warn(f"Drawing the variant '{results.variant.values[0]}'. Pick another with results.sel(variant=...).")
    return results.isel(variant=0)


def labels_of(results: "xr.Dataset") -> dict[str, str]:
    """Each procedure's label, by its name."""
    procedures = json.loads(results.attrs.get("scenario", "{}")).get("procedures", {})
    names = map(str, np.atleast_1d(results["procedure"]))
    return {name: procedures.get(name, {}).get("label") or name for name in names}


def statistic_axis(ax: Axes, side: Literal["x", "y"], statistic: Statistic) -> Axes:
    """Head an axis with a statistic's words and unit, and show a share as a percentage."""
    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_label_text(style.plain(title(statistic)))
    plainly = FuncFormatter(lambda value, _: style.tick(round(value, 10) + 0.0))
    axis.set_major_formatter(PercentFormatter(1) if statistic.unit == SHARE else plainly)
    return ax


def plot_tradeoff(
    results: "xr.Dataset",
    risk: Any = "prob3",
    ax: Axes | None = None,
    *,
    against: Any = "mean_catch",
    years: tuple[int, int] | None = None,
) -> Axes:
    """Each procedure's risk against its mean catch, or any two statistics, with the Pareto front.

    Bars are two standard errors. No other procedure beats one on the front on both axes.
    """
    results = one_variant(results)
    period = {WHOLE_RUN: period_in(results, years)}
    ax, values, merits = style.axes(ax), [], []
    for side, chosen in zip(("x", "y"), (against, risk), strict=True):
        scores = score(results, period, chosen)
        name, statistic = next(iter(scores.statistics.items()))
        statistic_axis(ax, side, statistic)  # type: ignore[arg-type]
        found = scores[WHOLE_RUN, name]
        values.append((found.value[0], 2 * np.nan_to_num(found.standard_error[0])))
        merits.append(found.value[0] * (1 if statistic.better == "high" else -1))
    (x, x_error), (y, y_error) = values
    for index, label in enumerate(labels_of(results).values()):
        ax.errorbar(
            x[index], y[index], y_error[index], x_error[index],
            marker=style.MARKERS[index % len(style.MARKERS)], markersize=8, linestyle="",
            color=style.colour(index), label=style.plain(label),
        ).lines[0].set_clip_on(False)  # fmt: skip
    if len(front := _pareto_front(np.transpose(merits))) > 1:
        ax.plot(x[front], y[front], color="#999999", linewidth=1.2, zorder=1, label="Pareto front")
    if statistic.probability:
        ax.set_ylim(0, min(max(ax.get_ylim()[1], 0.06), 1.02))
    ax.legend(**BESIDE)
    return ax


def _pareto_front(merits: Array) -> Array:
    """The rows of (point, 2) that no other matches in both and beats in one, in order of the first."""
    beaten = ((merits[:, None] >= merits).all(axis=2) & (merits[:, None] > merits).any(axis=2)).any(axis=0)
    front = np.flatnonzero(~beaten & ~np.isnan(merits).any(axis=1))
    return front[np.argsort(merits[front, 0])]


def plot_limits(results: "xr.Dataset", ax: Axes | None = None) -> Axes:
    """How often each limit set the catch under each procedure."""
    results = one_variant(results, "limit")
    shares = limit_shares(results, {WHOLE_RUN: period_in(results, None)})[0, :, 0]
    ax = _stacked(results, {limit_words(limit): shares[:, limit] for limit in Limit}, ax)
    ax.set(xlabel="Share of all replicates and years", xlim=(0, 1))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_catch_by_fleet(
    results: "xr.Dataset", ax: Axes | None = None, *, years: tuple[int, int] | None = None
) -> Axes:
    """Each fleet's mean catch under each procedure, over the managed years or the given ones."""
    results = one_variant(results, "fleet_catch")
    names = {str(fleet): f"mean_catch:{fleet}" for fleet in results["fleet"].to_numpy()}
    scores = score(results, {WHOLE_RUN: period_in(results, years)}, list(names.values()))
    ax = _stacked(results, {fleet: scores[WHOLE_RUN, name].value[0] for fleet, name in names.items()}, ax)
    whole = next(iter(scores.statistics.values())).model_copy(update={"heading": "Mean catch"})
    return statistic_axis(ax, "x", whole)


def _stacked(results: "xr.Dataset", parts: dict[str, Array], ax: Axes | None) -> Axes:
    labels = [style.plain(label) for label in labels_of(results).values()]
    ax, start = style.axes(ax), np.zeros(len(labels))
    for index, (name, values) in enumerate(parts.items()):
        if values.any():
            shade = "#F0E442" if style.colour(index) == "#000000" else style.colour(index)
            hatch = _HATCHES[index % len(_HATCHES)]
            ax.barh(
                range(len(labels)),
                values,
                left=start,
                color=shade,
                hatch=hatch,
                ec="white",
                label=style.plain(name),
            )
            start = start + values
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.legend(**BESIDE)
    return ax
