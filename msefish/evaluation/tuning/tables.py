"""The trials of a tuning as tables."""

from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.evaluation.tuning.goal import Figures, Goal, Term
from msefish.evaluation.tuning.trials import Trials

if TYPE_CHECKING:
    import pandas as pd


def _columns(figures: Figures) -> dict[str, float]:
    columns: dict[str, float] = {}
    for term, figure in figures.items():
        columns.setdefault(term.statistic, figure.value)
        columns.setdefault(f"{term.statistic}_standard_error", figure.standard_error)
    return columns


def trials_table(trials: Trials) -> "pd.DataFrame":
    """A row for each trial: its values, its statistics, whether it keeps the constraints and is on the front."""
    import pandas as pd

    goal = trials.goal
    table = pd.DataFrame(
        [trials.named(values) | _columns(figures) for values, figures in trials.found.items()]
    )
    table["feasible"] = [goal.violation(figures) == 0 for figures in trials.found.values()]
    merits = [table[term.statistic] * (1 if term.better == "high" else -1) for term in front_terms(goal)]
    table["pareto"] = pareto_front(np.transpose(merits))
    return table


def grid_table(trials: Trials) -> "pd.DataFrame":
    """A row for each period, variant and cell, with whether it keeps the constraints and is the best that does."""
    import pandas as pd

    goal, rows = trials.goal, []
    scopes: dict[str, int | None] = {"": None} | {name: place for place, name in enumerate(trials.variants)}
    for period, label in enumerate(trials.periods):
        for variant, scope in scopes.items():
            cells = {
                values: {term: trials.figure(trial, term, period, scope) for term in goal.terms}
                for values, trial in trials.kept.items()
            }
            kept = [values for values, figures in cells.items() if goal.violation(figures) == 0]
            best = min(kept, key=lambda values: goal.loss(cells[values]), default=None)
            rows += [
                {"period": label, "variant": variant, **trials.named(values), **_columns(figures)}
                | {
                    "limits": trials.standing(figures),
                    "best": values == best,
                    "replicates": trials.kept[values].replicates,
                }
                for values, figures in cells.items()
            ]
    return pd.DataFrame(rows)


def front_terms(goal: Goal) -> list[Term]:
    """The statistics that are traded off: those of the goal, and a second one where the goal has only one."""
    firsts: dict[str, Term] = {}
    for term in goal.terms:
        if term.role != "shown" or len(firsts) < 2:
            firsts.setdefault(term.statistic, term)
    return list(firsts.values())


def pareto_front(merits: Any) -> list[bool]:
    """Which rows of (trial, statistic) merits no other row matches in all and beats in one. Higher is better."""
    return [
        bool(np.isfinite(row).all() and not ((merits >= row).all(axis=1) & (merits > row).any(axis=1)).any())
        for row in merits
    ]
