"""The risk that is left without any fishing, which explains many a goal that cannot be met."""

from typing import Any

import numpy as np

from msefish.core.text import percent
from msefish.evaluation.tuning.goal import Goal
from msefish.simulation.runner import run
from msefish.simulation.scenario import Scenario
from msefish.simulation.tuning import Tuning

_CLOSED = {"procedures": {"no fishing": {"rule": {"type": "constant_f", "f": 0}}}}


def unavoidable_risk(
    scenario: Scenario, tuning: Tuning, goal: Goal, workers: int | None, executor: Any
) -> str:
    """Sentences on the years in which even a closed fishery passes the goal's risk. Empty if there are none."""
    limits = [
        term.limit
        for term in goal.having("at_most", "target")
        if term.statistic in ("prob1", "prob2", "prob3")
    ]
    if not limits:
        return ""
    first, last = next(iter(goal.periods.values()))
    weights, truths = zip(*(scenario.truths().values() or [(1.0, scenario)]), strict=True)
    risks = []
    for truth in truths:
        closed = run(truth.changed(_CLOSED), keep=["ssb"], workers=workers, executor=executor, progress=False)
        below = closed["ssb"].sel(year=slice(first, last)) < closed["blim"]
        risks.append(below.mean(["procedure", "replicate"]).to_numpy())
    risk = np.max(risks, axis=0) if tuning.worst_case else np.average(risks, axis=0, weights=weights)
    over = first + np.flatnonzero(risk > min(limits))
    if not len(over):
        return ""
    blim, year = scenario.limits.label("blim"), first + risk.argmax()
    fact = f"Even without fishing, the risk of SSB below {blim} is {percent(risk.max())} in {year}"
    if over[-1] == last:
        return (
            f"{fact}, and over {percent(min(limits))} in {last}, the last year judged. "
            "Check limits.blim, or run more years."
        )
    return (
        f"{fact}, and stays within {percent(min(limits))} only from {over[-1] + 1}. Judge the years from then on, "
        f"or from later still: tuning.years, or --years {over[-1] + 1}:{last}."
    )
