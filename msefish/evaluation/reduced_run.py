"""Runs that give their statistics, for which each worker tallies its own replicates."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from msefish.core.component import is_built_in
from msefish.core.errors import silenced
from msefish.evaluation.answer import first_risk, periods_to_judge, starts_at_risk
from msefish.evaluation.scores import Scores
from msefish.evaluation.scoring import Reducer, group_size, needs_groups, periods_of, score
from msefish.evaluation.statistics import (
    check_sources,
    described,
    for_results,
    resolved,
    usual,
    variables_for,
)
from msefish.simulation.batches import run_batches, store_for
from msefish.simulation.block import full_size
from msefish.simulation.executors import Arrays, connected
from msefish.simulation.outputs import available, chosen
from msefish.simulation.plan import Plan
from msefish.simulation.runner import check_first_decisions, run_plan, with_size
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

# Smaller results stay in memory; larger ones are read from the checkpoint, a variable at a time.
_MOST_HELD_BYTES = 200_000_000
# Up to here the tallies of single replicates, which are exact, are no larger than those of groups.
_MOST_UNGROUPED = 2000
_ENOUGH_FOR_THE_START = 10_000
_CHEAP_BLOCK = 1000


def run_statistics(
    scenario: Scenario,
    statistics: Any = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: bool | None = None,
) -> Scores:
    """Run a scenario and keep only its statistics, for every period. Each worker reduces its own replicates.

    Beyond 2,000 replicates they are tallied in 500 groups, so memory and traffic no longer grow with their number.
    Means and SDs stay exact, percentiles are interpolated, and standard errors are good to about 3%.
    `statistics` is as for `performance`, and the other arguments are as for `run`.

    Returns:
        Scores, whose methods `performance`, `robustness` and `differences` give the tables of a period by its name.
    """
    scenario = with_size(scenario, replicates, seed)
    truths = [truth for _, truth in scenario.truths().values()] or [scenario]
    limits = [name for name in ("blim", "bpa") if any(getattr(truth.limits, name) for truth in truths)]
    offered = chosen(truths, ["default"]) if statistics is None else available(scenario)
    if statistics is None:
        wanted = usual([*offered, *limits], scenario.stock.fleet_names, scenario.statistics)
    else:
        wanted = resolved(statistics, scenario.statistics)
        check_sources(wanted, [*offered, *limits])
    units, labels = (
        {name: each.units for name, each in offered.items()},
        [scenario.limits.label("blim"), scenario.limits.label("bpa")],
    )
    wanted = {name: described(each, name, units, labels) for name, each in wanted.items()}
    plan = Plan(
        scenario,
        variables_for(wanted, offered),
        scenario.last_year
        + 1
        - scenario.first_managed_year
        + max(each.years_before for each in wanted.values()),
    )

    with (
        store_for(scenario, f"run {' '.join(wanted)}", checkpoint, resume) as store,
        connected(executor) as pool,
    ):
        check_first_decisions(scenario)
        at_risk = "blim" in limits and _starts_at_risk(scenario, workers, pool)
        group = 1 if scenario.replicates <= _MOST_UNGROUPED else group_size(scenario.replicates)
        reducer = Reducer(wanted, periods_to_judge(scenario, at_risk), group, tuple(limits))
        blocks = {plan.place(block): replace(block, reduce=reducer) for block in plan.blocks()}
        tallies: dict[tuple[int, ...], Arrays] = {
            key: stored for key in blocks if store is not None and (stored := store.get(str(key)))
        }
        left = [(key, [block]) for key, block in blocks.items() if key not in tallies]
        hidden = None if progress is None else not progress
        finished = run_batches(left, workers, pool)
        for key, (arrays,) in tqdm(
            finished, total=len(blocks), initial=len(tallies), unit=" blocks", disable=hidden
        ):
            tallies[key] = arrays
            if store is not None:
                store.save(str(key), arrays)

    return replace(_scores(plan, reducer, tallies), starts_at_risk=at_risk)


def run_and_score(
    plan: Plan, workers: int | None, executor: Any, **options: Any
) -> tuple["xr.Dataset", Scores]:
    """The results of `run_plan`, with the scores of every statistic that they allow."""
    scenario, outline = plan.scenario, plan.outline(1)
    wanted, periods = for_results(outline), periods_of(scenario)
    # A user's statistic may read what only whole results have, such as the draws.
    is_plain = all(is_built_in(type(each)) for each in wanted.values())
    # Beside costly fits the statistics take no time, and the first year's fits should not be made twice.
    is_cheap = all(full_size(scenario, name) >= _CHEAP_BLOCK for name in scenario.procedures)
    if not (is_plain and is_cheap and needs_groups(plan.replicates, periods, wanted)):
        is_small = plan.result_bytes < _MOST_HELD_BYTES
        results, _ = run_plan(plan, workers, executor, in_memory=is_small, **options)
        # A file of results must be closed before its folder can be cleared. It opens again if it is read.
        with results:
            at_risk = starts_at_risk(results, scenario)
            scores = score(results, periods_to_judge(scenario, at_risk), wanted)
        return results, replace(scores, starts_at_risk=at_risk)
    limits = tuple(name for name in ("blim", "bpa") if name in outline)
    with connected(executor) as pool:
        at_risk = "ssb" in outline and "blim" in limits and _starts_at_risk(scenario, workers, pool)
        reducer = Reducer(
            wanted, periods_to_judge(scenario, at_risk), group_size(scenario.replicates), limits
        )
        results, tallies = run_plan(plan, workers, pool, summarise=reducer, **options)
    results.close()
    return results, replace(_scores(plan, reducer, tallies), starts_at_risk=at_risk)


def _scores(plan: Plan, reducer: Reducer, tallies: Mapping[tuple[int, ...], Arrays]) -> Scores:
    """From the tallies of every block, by its `Plan.place`."""
    by_case: dict[tuple[int, ...], list[Arrays]] = {}
    for place in sorted(tallies):
        by_case.setdefault(place[:-1], []).append(tallies[place])

    def estimates(variant: int, procedure: int) -> Any:
        return reducer.estimates(by_case[(variant, procedure) if plan.weights else (procedure,)])

    return reducer.scores(plan.weights, list(plan.scenario.procedures), plan.scenario.replicates, estimates)


def _starts_at_risk(scenario: Scenario, workers: int | None, executor: Any) -> bool:
    """From a run of the first managed year alone, since the answer decides which periods to tally.

    The first replicates settle it, unless their risk is within five standard errors of the limit.
    """
    years, limit = scenario.first_managed_year + 1 - scenario.first_year, scenario.limits.acceptable_risk

    def risk(replicates: int) -> float:
        start = scenario.model_copy(update={"years": years, "replicates": replicates})
        with silenced():
            return first_risk(run_plan(Plan(start, ["ssb"], 1), workers, executor, progress=False)[0], start)

    sample = min(scenario.replicates, _ENOUGH_FOR_THE_START)
    found = risk(sample)
    if sample < scenario.replicates and abs(found - limit) < 5 * math.sqrt(limit * (1 - limit) / sample):
        found = risk(scenario.replicates)
    return found > limit
