"""The heat map of a tuning grid."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle

from msefish.core.errors import InputError, suggest
from msefish.report import style

if TYPE_CHECKING:
    from msefish.evaluation.tuning import TuningResult

_MOST_LABELLED = 13
MARKS = (
    "Grey cells break a limit, hatched ones are within two standard errors of one, and the framed cell is the best "
    "whose estimates keep them all."
)


def plot_grid(
    result: "TuningResult",
    statistic: str | None = None,
    period: str | None = None,
    variant: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A heat map of a statistic over a grid of two fields, with the cells that keep the limits and the best marked.

    By default it shows the goal's first statistic, in the period that was judged, over all variants.
    """
    fields, grid = list(result.settings.vary), result.grid
    if grid is None or len(fields) != 2:
        raise InputError('A heat map needs a grid of two fields. Tune them with method = "grid".')
    measures = {term.statistic: term.measure for term in result._goal.terms}
    statistic, period = statistic or next(iter(measures)), period or grid["period"].iloc[0]
    for kind, name, choices in (
        ("statistic", statistic, set(measures)),
        ("period", period, set(grid["period"])),
        ("variant", variant, set(grid["variant"]) - {""}),
    ):
        if name is not None and name not in choices:
            raise InputError(f"The grid has no {kind} '{name}'. {suggest(name, choices)}")
    cells = grid[(grid["period"] == period) & (grid["variant"] == (variant or ""))].set_index(fields)
    values, limits, best = (cells[name].unstack() for name in (statistic, "limits", "best"))
    ax, measure, fails = style.axes(ax), measures[statistic], (limits == "fails").to_numpy()

    # Only the light half of the scale is used, so that black figures can be read on every cell.
    colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0.03, 0.55, 64))).with_extremes(bad="#e3e3e3")
    ax.imshow(np.ma.masked_where(fails, values.to_numpy(float)), colours, origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(values.to_numpy(float)):
        corner = column - 0.5, row - 0.5
        if limits.iloc[row, column] == "undecided":
            ax.add_patch(Rectangle(corner, 1, 1, fill=False, hatch="////", edgecolor="#ffffff", linewidth=0))
        if best.iloc[row, column]:
            ax.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=2, zorder=4, clip_on=False))
        if values.shape[1] <= _MOST_LABELLED and len(values) <= 2 * _MOST_LABELLED:
            ink = "#6b6b6b" if fails[row, column] else "black"
            ax.text(column, row, measure.text(value), ha="center", va="center", fontsize=7.5, color=ink)
    for axis, labels in ((ax.xaxis, values.columns), (ax.yaxis, values.index)):
        places = range(0, len(labels), -(-len(labels) // _MOST_LABELLED))
        axis.set_ticks(places, [style.tick(labels[place]) for place in places])
    ax.grid(False)
    first, last = result._goal.periods[period]
    unit = f" ({measure.unit})" if measure.unit not in ("", "share") else ""
    ax.set(xlabel=style.plain(fields[1]), ylabel=style.plain(fields[0]))
    ax.set_title(
        style.plain(f"{measure.heading}{unit}, {first}-{last}{f': {variant}' if variant else ''}"), loc="left"
    )
    return ax
