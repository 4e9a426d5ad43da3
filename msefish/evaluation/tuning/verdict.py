"""Whether the best trial is an answer, and if not, why not."""

import math
from typing import Literal

from msefish.core.errors import warn
from msefish.evaluation.answer import ERRORS
from msefish.evaluation.tuning.fields import Values, describe
from msefish.evaluation.tuning.goal import Figures, Goal, Term
from msefish.evaluation.tuning.search import at_ends, brackets
from msefish.evaluation.tuning.trials import Trials

Status = Literal["tuned", "not_met", "on_bound", "flat", "not_confirmed"]
# Objectives within this share of each other count as equal.
_SAME = 1e-3


class NotTuned(Exception):
    """Tuning gave no answer. The message says why, and what to do.

    `finding` is the message without that advice, for failures that the stock itself may be the cause of.
    """

    def __init__(self, status: Status, message: str, advice: str = "") -> None:
        super().__init__(f"{message} {advice}".strip())
        self.status, self.finding = status, message if advice else ""


def figures_text(terms: list[Term], figures: Figures) -> str:
    """Some statistics with their standard errors, for a sentence."""
    parts = []
    for term in terms:
        figure = figures[term]
        where = f" in '{figure.variant}'" if figure.variant else ""
        parts.append(f"{term.with_error(figure.value, figure.error)}{term.unit} for the {term.words}{where}")
    return " and ".join(dict.fromkeys(parts))


def missed(goal: Goal, figures: Figures) -> list[Term]:
    """The constraints and targets that some figures miss."""
    return [term for term in goal.constraints if term.excess(figures[term], goal.margin) > 0] + [
        term for term in goal.having("target") if term.excess(figures[term]) > term.tolerance(figures[term])
    ]


def judge(trials: Trials) -> Values:
    """The best values, if they meet the goal at a clear optimum within the ranges. Else raise `NotTuned`."""
    goal = trials.goal
    if not goal.having("target"):
        trials.run(at_ends(trials, trials.best()))
    best = _best(trials)
    figures, where = trials.found[best], describe(trials.named(best))
    asked = goal.aims + goal.constraints
    if undefined := [term.words for term in asked if math.isnan(figures[term].value)]:
        raise NotTuned(
            "not_met", f"The goal cannot be met: the {undefined[0]} has no value under this procedure."
        )
    if all(each[term].value == figures[term].value for each in trials.found.values() for term in asked):
        raise NotTuned(
            "flat",
            f"There is nothing to tune: every value tried gives {figures_text(asked, figures)}.",
            "Vary another field, or widen the ranges.",
        )
    if failing := missed(goal, figures):
        early = " If the stock starts near Blim, judge only later years." * any(
            term.statistic in ("prob1", "prob2", "prob3") for term in failing
        )
        raise NotTuned(
            "not_met",
            f"The goal cannot be met: none of {len(trials.found)} trials keeps {goal.needs}. "
            f"The nearest, at {where}, has {figures_text(failing, figures)}.",
            "Widen the ranges, or ease the goal." + early,
        )
    if goal.having("target"):
        _warn_of_other_answers(trials, best)
        return best
    try:
        _check_ends(trials, best)
    except NotTuned as doubt:
        # Steps name the very values to choose among, as a request for advice does.
        if not any(field.step for field in trials.fields):
            raise
        warn(str(doubt))
    return best


def doubts(trials: Trials, best: Values) -> str:
    """Sentences on what the replicates of a grid leave open: cells tied with the best, and its own limits."""
    goal, text = trials.goal, ""
    others = [
        values for values, figures in trials.found.items() if values != best and not goal.violation(figures)
    ]
    gaps = {} if goal.having("target") else {values: trials.gap(best, values) for values in others}
    if tied := [values for values, gap in gaps.items() if abs(gap.value) <= ERRORS * gap.error]:
        nearest = min(tied, key=lambda values: abs(gaps[values].value))
        cells = "another cell" if len(tied) == 1 else f"{len(tied)} other cells, the nearest"
        text += f" Within Monte Carlo error it is tied with {cells} at {describe(trials.named(nearest))}."
    if trials.standing(trials.found[best]) == "undecided":
        text += (
            f" Whether it keeps {' and '.join(map(str, goal.constraints))} is undecided after "
            f"{trials.kept[best].replicates:,} replicates: raise max_replicates, or ask for a margin."
        )
    return text


def _best(trials: Trials) -> Values:
    """A trial that hits the targets comes before one that is nearer in sum but misses one of them."""
    hits = [values for values, figures in trials.found.items() if not missed(trials.goal, figures)]
    return min(hits, key=lambda values: trials.goal.loss(trials.found[values])) if hits else trials.best()


def _check_ends(trials: Trials, best: Values) -> None:
    goal, (aim,) = trials.goal, trials.goal.aims
    least = goal.loss(trials.found[best])
    as_good = [
        goal.violation(figures) == 0 and goal.loss(figures) <= least + _SAME * abs(least)
        for figures in trials.run(at_ends(trials, best))
    ]
    found = f"{describe(trials.named(best))} gave {figures_text([aim], trials.found[best])}"
    for field, low, high in zip(trials.fields, as_good[::2], as_good[1::2], strict=True):
        fix = "fix it there and tune the rest" if len(best) > 1 else "add a constraint that binds"
        if low and high:
            raise NotTuned(
                "flat",
                f"There is no clear optimum: the {aim.words} is flat in {field.path}, and within {_SAME:.1%} of its "
                f"best at both ends of the range ({found}). Widen the range, or leave the field out.",
            )
        if low or high:
            raise NotTuned(
                "on_bound",
                f"The optimum is on a bound: the {aim.words} is within {_SAME:.1%} of its best at the "
                f"{'lower' if low else 'upper'} end of {field.path}, {field.low if low else field.high:,.6g} "
                f"({found}). Widen the range, or {fix}.",
            )


def _warn_of_other_answers(trials: Trials, best: Values) -> None:
    fields, targets = trials.fields, trials.goal.having("target")
    if len(fields) > len(targets):
        warn(
            "There are more fields than targets, so other values hit them too. Maximise a statistic to choose."
        )
    elif len(fields) == len(targets) == 1:
        reach = (fields[0].high - fields[0].low) / 8
        others = [low for (low,), (high,) in brackets(trials) if abs((low + high) / 2 - best[0]) > reach]
        if others:
            warn(
                f"The target is also passed near {fields[0].path} = {others[0]:,.3g}. Narrow the range to choose."
            )


def check_confirmed(goal: Goal, searched: Figures, fresh: Figures, where: str) -> list[Term]:
    """Raise `NotTuned` if fresh random numbers miss the goal by more than chance. Returns the near misses."""
    near = []
    for term in goal.constraints + goal.having("target"):
        excess = term.excess(fresh[term]) - term.tolerance(searched[term])
        if excess > 2 * math.hypot(searched[term].error, fresh[term].error):
            raise NotTuned(
                "not_confirmed",
                f"The answer does not hold on fresh random numbers: {where} was tuned to keep {term}, but gives "
                f"{figures_text([term], fresh)}. Use more replicates, or a margin.",
            )
        if excess > 0 and term.role != "target":
            near.append(term)
    return near
