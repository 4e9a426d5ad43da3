"""How the values to try are chosen: a grid, or a spread of points and then scipy's optimisers.

A risk from a finite sample moves in steps, so only methods that need no derivatives serve.
"""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from msefish.core.fields import Array
from msefish.evaluation.tuning.fields import TunedField, Values
from msefish.evaluation.tuning.goal import FAR, Figures
from msefish.evaluation.tuning.trials import Trials

_MOST_ENUMERATED = 300


def grid(fields: Sequence[TunedField], points: int) -> list[Values]:
    """Every combination of the fields' values."""
    return list(itertools.product(*(field.grid(points) for field in fields)))


def search(trials: Trials, current: Sequence[float | None]) -> None:
    """Try values until the best is found. `current` is the procedure's own, which is tried if in range."""
    fields, goal = trials.fields, trials.goal
    counts = [int(field.high - field.low + 1) for field in fields]
    if all(field.whole for field in fields) and math.prod(counts) <= _MOST_ENUMERATED:
        trials.run(grid(fields, max(counts)))
        return
    if len(fields) == 1:
        trials.run(grid(fields, 17))
    else:
        from scipy.stats import qmc

        spread = qmc.Sobol(len(fields), scramble=False).random_base2(min(3 + len(fields), 8))
        trials.run(_values(fields, position) for position in spread)
    own = tuple(
        value
        for each, value in zip(fields, current, strict=True)
        if value is not None and each.low <= value <= each.high
    )
    if len(own) == len(fields):
        trials.run([own])
    if len(fields) == 1 and len(goal.having("target")) == 1 and _solve(trials):
        return
    for step in (0.15, 0.04):
        _improve(trials, trials.best(), step)
        _try_whole_neighbours(trials, step)
    _approach_constraints(trials)


def at_ends(trials: Trials, values: Values) -> list[Values]:
    """The same values with each field in turn at the low and then the high end of its range."""
    return [
        _with(values, place, end) for place, each in enumerate(trials.fields) for end in (each.low, each.high)
    ]


def _with(values: Values, place: int, value: float) -> Values:
    return (*values[:place], value, *values[place + 1 :])


def _values(fields: Sequence[TunedField], position: Iterable[float]) -> Values:
    return tuple(field.at(each) for field, each in zip(fields, position, strict=True))


def _position(fields: Sequence[TunedField], values: Values) -> Array:
    return np.array([field.position(value) for field, value in zip(fields, values, strict=True)])


def brackets(trials: Trials) -> list[tuple[Values, Values]]:
    """The neighbouring values of a single field between which its statistic passes a single target."""
    (term,) = trials.goal.having("target")
    gaps = {values: trials.found[values][term].value - term.limit for values in sorted(trials.found)}
    return [(one, other) for one, other in itertools.pairwise(gaps) if gaps[one] * gaps[other] <= 0]


def _solve(trials: Trials) -> bool:
    """Hit one target with one field by Brent's method, at the lowest value that keeps the constraints."""
    from scipy.optimize import brentq

    (field,), (term,) = trials.fields, trials.goal.having("target")

    def gap(position: float) -> float:
        return float(np.nan_to_num(trials.run([(field.at(position),)])[0][term].value - term.limit, nan=FAR))

    for (low,), (high,) in brackets(trials):
        ends = field.position(low), field.position(high)
        if gap(ends[0]) * gap(ends[1]) <= 0:
            root = brentq(gap, *ends, xtol=2e-5)
            if trials.goal.violation(trials.run([(field.at(root),)])[0]) == 0:
                return True
    return False


def _improve(trials: Trials, start: Values, step: float) -> None:
    """COBYLA (Powell 1994) on the fields that vary smoothly, from a first step of a share of their ranges."""
    from scipy.optimize import minimize

    fields, goal = trials.fields, trials.goal
    free = [place for place, field in enumerate(fields) if not field.whole or field.high - field.low > 30]
    losses = [abs(loss) for figures in trials.found.values() if math.isfinite(loss := goal.loss(figures))]
    if not free or not losses:
        return
    origin, scale = _position(fields, start), max(losses) or 1.0

    def figures(shares: Array) -> Figures:
        position = origin.copy()
        position[free] = shares
        return trials.run([_values(fields, position)])[0]

    minimize(
        lambda shares: min(goal.loss(figures(shares)) / scale, FAR),
        origin[free],
        method="COBYLA",
        bounds=[(0, 1)] * len(free),
        # A risk can be twenty times its limit. Taming that keeps the linear models of it useful.
        constraints={
            "type": "ineq",
            "fun": lambda shares: -np.arcsinh([*goal.excesses(figures(shares)), -1]),
        },
        tol=1e-4 if goal.having("target") else 1e-3,
        options={"rhobeg": step, "maxiter": 20 + 25 * len(free)},
    )


def _try_whole_neighbours(trials: Trials, step: float) -> None:
    """Step each whole-numbered field up and down, retuning the rest, for as long as that helps."""
    visited: set[Values] = set()
    while (best := trials.best()) not in visited and len(visited) < 10:
        visited.add(best)
        for place, field in enumerate(trials.fields):
            for value in (best[place] - 1, best[place] + 1) if field.whole else ():
                if field.low <= value <= field.high:
                    trials.run([_with(best, place, value)])
                    _improve(trials, _with(best, place, value), step)


def _approach_constraints(trials: Trials) -> None:
    """COBYLA may end just outside a constraint. Bisect from the best trial to the nearest better one outside."""
    fields, goal, best = trials.fields, trials.goal, trials.best()
    violation, loss = goal.rank(trials.found[best])
    better = [values for values, figures in trials.found.items() if goal.loss(figures) < loss]
    if violation or not better:
        return
    inside = _position(fields, best)
    outside = min(
        (_position(fields, values) for values in better), key=lambda each: np.linalg.norm(each - inside)
    )
    while np.linalg.norm(outside - inside) > 1e-4:
        middle = (inside + outside) / 2
        holds = goal.violation(trials.run([_values(fields, middle)])[0]) == 0
        inside, outside = (middle, outside) if holds else (inside, middle)
