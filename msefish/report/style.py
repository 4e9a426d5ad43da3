"""The look that all figures and tables share."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from msefish.core.fields import Array
from msefish.core.text import readable
from msefish.evaluation.series import percentiles

# Okabe and Ito's palette, which stays distinct under every common form of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def colour(index: int) -> str:
    """The colour of series number `index`."""
    return COLOURS[index % len(COLOURS)]


def line(index: int) -> dict[str, Any]:
    """The colour and dashes of series number `index`, so that lines differ in a grey print too."""
    return {"color": colour(index), "linestyle": DASHES[index % len(DASHES)]}


def plain(text: object) -> str:
    """Users' text as a label that matplotlib neither reads as mathematics nor leaves out of a legend."""
    label = readable(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def axes(ax: Axes | None = None) -> Axes:
    """The given axes, or new ones from pyplot, in the shared style."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def panels(count: int = 1, columns: int = 2, height: float = 3.0) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page with `count` panels, each `height` inches high. It needs no display."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(9, height * rows), layout="constrained")
    return figure, [axes(figure.add_subplot(rows, columns, index + 1)) for index in range(count)]


def fan(ax: Axes, x: Array, values: Array, index: int = 0, label: str | None = None) -> None:
    """Draw the median of `values`, (replicate, x), with its 5-95% band."""
    low, _, middle, _, high = percentiles(values)
    ax.fill_between(x, low, high, color=colour(index), alpha=0.13, linewidth=0)
    ax.plot(x, middle, label=None if label is None else plain(label), **line(index))


def year_axis(ax: Axes) -> None:
    """Whole years along the bottom, and grouped thousands up the side."""
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel("Year")
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))


def tick(value: float) -> str:
    """A tick label with grouped thousands."""
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:.3g}"
