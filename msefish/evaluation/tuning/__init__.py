"""Tune the numeric fields of a procedure to a goal, and confirm the answer on fresh random numbers."""

from pathlib import Path
from typing import Any

from msefish.core.component import value_at
from msefish.core.errors import InputError, naming, suggest, warn
from msefish.evaluation.tuning.fields import TunedField, tuned_field
from msefish.evaluation.tuning.goal import goal_of
from msefish.evaluation.tuning.job import Job, TuningResult
from msefish.simulation.batches import store_for
from msefish.simulation.executors import connected
from msefish.simulation.runner import check_first_decisions, with_size
from msefish.simulation.scenario import Scenario
from msefish.simulation.tuning import Tuning


def tune(
    scenario: Scenario,
    tuning: Tuning | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
) -> TuningResult:
    """Find the values of some fields of a procedure that meet a goal.

    Every trial meets the same random numbers. The answer is then run on others, and those figures are the ones
    to report. Where there is no answer, a warning and the result's `status` and `message` say why.

    Args:
        scenario: From `msefish.load`, or built from classes.
        tuning: What to find, in place of the scenario's `[tuning]` table.
        replicates: In place of the scenario's.
        seed: In place of the scenario's. The confirmation takes the next one.
        workers: The number of threads. All cores by default.
        executor: A `concurrent.futures.Executor`, a Dask client or a scheduler's address, in place of threads.
        checkpoint: A folder for finished trials.
        resume: Go on from the trials that the checkpoint holds.
    """
    result = attempt(with_size(scenario, replicates, seed), tuning, workers, executor, checkpoint, resume)
    if result.status != "tuned":
        warn(result.message)
    return result


def attempt(
    scenario: Scenario,
    tuning: Tuning | None,
    workers: int | None,
    executor: Any,
    checkpoint: str | Path | None = None,
    resume: bool = False,
) -> TuningResult:
    """As `tune`, for a caller that itself tells the user when there is no answer."""
    tuning = _checked(tuning or scenario.tuning or Tuning(), scenario)
    fields, goal = _fields(tuning, scenario), goal_of(tuning, scenario)
    with (
        store_for(scenario.model_copy(update={"tuning": tuning}), "tune", checkpoint, resume) as store,
        connected(executor) as pool,
    ):
        job = Job(scenario, tuning, goal, workers, pool, store)
        job.check_replicates()
        check_first_decisions(scenario, tuning.procedure)
        return job.ziegler_nichols() if tuning.method == "ziegler_nichols" else job.optimise(fields)


def _checked(tuning: Tuning, scenario: Scenario) -> Tuning:
    """The settings with the procedure named, if they suit the scenario."""
    names = list(scenario.procedures)
    name = names[0] if tuning.procedure is None and len(names) == 1 else tuning.procedure
    if name not in names:
        problem = "name the one to tune" if name is None else f"there is no '{name}'"
        raise InputError(f"tuning.procedure (--procedure): {problem}. {suggest(name or '', names)}")
    if not tuning.vary and tuning.method != "ziegler_nichols":
        raise InputError(
            'tuning.vary: name the fields to tune, as vary = { "rule.kp" = [0, 2] } or --vary rule.kp=0:2.'
        )
    if (
        tuning.years
        and not scenario.first_managed_year <= tuning.years[0] <= tuning.years[1] <= scenario.last_year
    ):
        raise InputError(
            f"tuning.years: must lie within {scenario.first_managed_year} to {scenario.last_year}."
        )
    if tuning.max_replicates is not None and tuning.max_replicates < scenario.replicates:
        raise InputError(
            f"tuning.max_replicates: is below the {scenario.replicates:,} that every cell gets. Raise it."
        )
    if tuning.worst_case and not (scenario.variants or scenario.variant_grid):
        raise InputError(
            "tuning.worst_case: the scenario has no variants. Add [variants.NAME], or leave it out."
        )
    return tuning.changed({"procedure": name})


def _fields(tuning: Tuning, scenario: Scenario) -> list[TunedField]:
    name = str(tuning.procedure)
    procedure, truths = scenario.procedures[name], scenario.truths()
    with naming("tuning.vary"):
        fields = [tuned_field(procedure, path, *ends) for path, ends in tuning.vary.items()]
        for path in tuning.vary:
            for variant, (_, truth) in truths.items():
                if value_at(truth.procedures[name], path) != value_at(procedure, path):
                    raise ValueError(
                        f"the variant '{variant}' sets '{path}' itself. Tune it or vary it, not both."
                    )
    return fields
