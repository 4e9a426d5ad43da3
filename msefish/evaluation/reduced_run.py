"""A run that keeps its statistics only."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from msefish.core.errors import silenced
from msefish.evaluation.answer import periods_to_judge, starts_at_risk
from msefish.evaluation.scores import Scores
from msefish.evaluation.scoring import Reducer, group_size
from msefish.evaluation.statistics import check_sources, described, resolved, usual, variables_for
from msefish.simulation.batches import run_batches, store_for
from msefish.simulation.executors import Arrays, connected
from msefish.simulation.outputs import available, chosen
from msefish.simulation.plan import Plan
from msefish.simulation.runner import check_first_decisions, run, with_size
from msefish.simulation.scenario import Scenario

# Up to here the tallies of single replicates, which are exact, are no larger than those of groups.
_MOST_UNGROUPED = 2000
_ENOUGH_FOR_THE_START = 10_000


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
        blocks = {
            (*plan.position(block), block.start): replace(block, reduce=reducer) for block in plan.blocks()
        }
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

    variants = {name: weight for name, (weight, _) in scenario.truths().items()}

    def estimates(variant: int, procedure: int) -> Any:
        case = (variant, procedure) if variants else (procedure,)
        return reducer.estimates([tallies.pop(key) for key in blocks if key[:-1] == case])

    scores = reducer.scores(variants, list(scenario.procedures), scenario.replicates, estimates)
    return replace(scores, starts_at_risk=at_risk)


def _starts_at_risk(scenario: Scenario, workers: int | None, executor: Any) -> bool:
    """From a run of the first managed year alone, since the answer decides which periods to tally."""
    years = scenario.first_managed_year + 1 - scenario.first_year
    start = scenario.model_copy(
        update={"years": years, "replicates": min(scenario.replicates, _ENOUGH_FOR_THE_START)}
    )
    with silenced():
        return starts_at_risk(
            run(start, keep=["ssb"], workers=workers, executor=executor, progress=False), start
        )
