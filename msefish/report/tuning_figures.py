"""The trials of a tuning, against its fields and against each other."""

import math
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from msefish.core.errors import InputError, suggest
from msefish.evaluation.tuning.tables import front_terms
from msefish.report import style

if TYPE_CHECKING:
    from msefish.evaluation.tuning import TuningResult


def plot_trials(
    result: "TuningResult", field: str | None = None, statistic: str | None = None, ax: Axes | None = None
) -> Axes:
    """A statistic in every trial against one tuned field. By default, the goal's first against the first field."""
    field = field or next(iter(result.settings.vary), "rule.kp")
    return _scatter(result, field, statistic or result._goal.terms[0].statistic, ax)


def plot_pareto(
    result: "TuningResult", x: str | None = None, y: str | None = None, ax: Axes | None = None
) -> Axes:
    """Two statistics in every trial, with a ring round each trial on the Pareto front of the goal's statistics."""
    first, second = front_terms(result._goal)[:2]
    x, y = x or second.statistic, y or first.statistic
    ax = _scatter(result, x, y, ax)
    front = result.trials[result.trials["pareto"]]
    ax.scatter(
        front[x], front[y], s=70, facecolors="none", edgecolors="black", linewidths=0.7, label="Pareto front"
    )
    ax.legend(frameon=False, fontsize="small")
    return ax


def _scatter(result: "TuningResult", x: str, y: str, ax: Axes | None) -> Axes:
    trials = result.trials
    for name in (x, y):
        if name not in trials:
            raise InputError(f"The trials have no column '{name}'. {suggest(name, trials.columns)}")
    ax = style.axes(ax)
    for index, (feasible, label) in enumerate(((True, "Keeps the limits"), (False, "Breaks a limit"))):
        rows = trials[trials["feasible"] == feasible]
        if len(rows):
            ax.errorbar(
                rows[x], rows[y], 2 * rows[f"{y}_standard_error"].fillna(0) if f"{y}_standard_error" in rows else None,
                linestyle="", marker="ox"[index], markersize=4, elinewidth=0.5, color=style.colour(index),
                label=label if result._goal.constraints else "Trials",
            )  # fmt: skip
    if result.values:
        tuned = trials[(trials[list(result.values)] == list(result.values.values())).all(axis=1)]
        ax.plot(
            tuned[x],
            tuned[y],
            "*",
            markersize=14,
            color=style.colour(4),
            markeredgecolor="black",
            label="Tuned",
            zorder=4,
        )
    for term in result._goal.terms:
        if not math.isnan(term.limit) and term.statistic in (x, y):
            (ax.axvline if term.statistic == x else ax.axhline)(
                term.limit, color="black", linewidth=0.8, linestyle=":"
            )
    units = {term.statistic: term.measure.unit for term in result._goal.terms}
    labels = [style.plain(f"{name} ({units[name]})" if units.get(name) else name) for name in (x, y)]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.xaxis.set_major_locator(MaxNLocator(4))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: style.tick(round(value, 10) + 0.0)))
    return ax
