"""Run a scenario and gather its blocks into one dataset."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil
from tqdm import tqdm

from msefish.core.advice import Limit
from msefish.core.errors import InputError, silenced, warn
from msefish.core.fields import Array
from msefish.core.text import listed
from msefish.io.results import open_results
from msefish.simulation.block import Block
from msefish.simulation.checkpoint import Checkpoint
from msefish.simulation.executors import Arrays, run_blocks
from msefish.simulation.plan import Plan
from msefish.simulation.scenario import Scenario
from msefish.simulation.side_by_side import apart, in_teams

if TYPE_CHECKING:
    import xarray as xr


def run(
    scenario: Scenario,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    keep: Iterable[str] | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: bool | None = None,
) -> "xr.Dataset":
    """Run every procedure of a scenario, under each of its variants.

    The results are the same for any number of workers, on any executor, with or without a checkpoint.

    Args:
        scenario: From `msefish.load`, or built from classes.
        replicates: In place of the scenario's.
        seed: In place of the scenario's.
        workers: The number of threads. All cores by default.
        executor: A `concurrent.futures.Executor`, a Dask client or a scheduler's address, in place of threads.
        keep: The variables to keep. "default" stands for the usual ones, and "all" for every one.
        checkpoint: A folder for finished blocks. The results then stay there, and are read only when used.
        resume: Finish the run that the checkpoint holds.
        progress: Whether to show a progress bar. By default, only on a terminal.

    Returns:
        Variables on the dimensions procedure, replicate and year, after variant if there are variants.
    """
    plan = Plan(with_size(scenario, replicates, seed), keep)
    return run_plan(plan, workers, executor, checkpoint=checkpoint, resume=resume, progress=progress)[0]


def run_plan(
    plan: Plan,
    workers: int | None,
    executor: Any,
    *,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: bool | None = None,
    summarise: Callable[[Block, Arrays], Arrays] | None = None,
    in_memory: bool = False,
) -> tuple["xr.Dataset", dict[tuple[int, ...], Arrays]]:
    """The results of `run`, and what `summarise` made of each block where it ran, by `Plan.place`.

    With `in_memory`, the results are held there even if a checkpoint has them too.
    """
    if resume and checkpoint is None:
        raise InputError("resume: needs the `checkpoint` folder of the run to finish.")
    held = _Held(plan) if in_memory or checkpoint is None else None
    if held is None:
        # Statistics hold a few copies of one variable of one procedure.
        _check_memory(5 * 8 * plan.scenario.replicates * plan.scenario.years, "Use fewer replicates.")
    summaries: dict[tuple[int, ...], Arrays] = {}
    with nullcontext() if checkpoint is None else Checkpoint(checkpoint, plan, resume) as store:
        for block, arrays in store.stored() if store else ():
            summaries[plan.place(block)] = summarise(block, arrays) if summarise else {}
            if held:
                held.take(block, arrays)
        blocks = [block for block in plan.blocks() if plan.place(block) not in summaries]
        if summarise:
            blocks = [replace(block, reduce=partial(_with_summary, summarise)) for block in blocks]
        teams = in_teams(blocks)
        # The first touch of new memory is slow, so with a checkpoint it falls to this thread, which has time.
        in_place = held if not store and len(teams) == len(blocks) else None
        finished = run_blocks(teams, workers, executor, in_place.destination if in_place else None)
        with _bar(plan, blocks, progress) as bar, closing(finished):
            for block, arrays in itertools.chain.from_iterable(itertools.starmap(apart, finished)):
                summaries[plan.place(block)] = {key: arrays[key] for key in arrays.keys() - plan.variables}
                if store:
                    store.save(block, arrays)
                if held and not in_place:
                    held.take(block, arrays)
                bar.update(block.stop - block.start)
        if store:
            file = store.assemble()
        return _with_notes(plan, held.dataset() if held else open_results(file)), summaries


def _with_summary(summarise: Callable[[Block, Arrays], Arrays], block: Block, arrays: Arrays) -> Arrays:
    return {**arrays, **summarise(block, arrays)}


def check_first_decisions(scenario: Scenario, procedure: str | None = None) -> None:
    """Give the warning of `run` for work that keeps no `limit`, from a few replicates of the first two years."""
    years = min(scenario.first_managed_year + 2 - scenario.first_year, scenario.years)
    start = scenario.model_copy(update={"years": years, "replicates": min(scenario.replicates, 5)})
    with silenced():
        plan = Plan(start, ["limit"])
        blocks = [block for block in plan.blocks() if procedure in (None, block.procedure)]
        finished = [(block.procedure, arrays["limit"].T) for block, arrays in run_blocks(blocks, 1)]
    _warn_of_first_decisions(finished, plan.years)


def _with_notes(plan: Plan, results: "xr.Dataset") -> "xr.Dataset":
    if "limit" in results:
        limits = results.variables["limit"]
        codes = (limits if limits.sizes["replicate"] <= 1000 else limits[..., :1000, :]).values
        names = itertools.cycle(plan.scenario.procedures)
        _warn_of_first_decisions(zip(names, codes.reshape(-1, *codes.shape[-2:]), strict=False), plan.years)
    return results


def _warn_of_first_decisions(cases: Iterable[tuple[str, Array]], years: Sequence[int]) -> None:
    """Say which procedures mostly lacked data at their first decision, from their limits as (replicate, year)."""
    late = {}
    for name, codes in cases:
        if not (codes == Limit.NO_DATA.value).any():
            continue
        # A shortfall hides the decision behind it.
        first = np.isin(codes, [Limit.HISTORY, Limit.INITIAL, Limit.AVAILABLE_BIOMASS]).all(axis=0).argmin()
        if (codes[:, first] == Limit.NO_DATA.value).mean() > 0.5:
            late[f"'{name}'"] = years[int(first)]
    if late:
        warn(
            f"Under {listed(late)} the rule lacked data at its first decision, for {min(late.values())}, so the "
            "advice before it carried over. Give the survey's `past` or a [history], or shorten the data lag."
        )


def with_size(scenario: Scenario, replicates: int | None, seed: int | None) -> Scenario:
    """The scenario with another number of replicates or another seed, where given."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a Scenario, not {scenario!r:.60}. Read a file with msefish.load first.")
    changes = {
        name: value for name, value in (("replicates", replicates), ("seed", seed)) if value is not None
    }
    return scenario.changed(changes) if changes else scenario


class _Held:
    """Results in memory. The replicate axis is last, as in the loop, and the dataset is a view in the public order."""

    def __init__(self, plan: Plan) -> None:
        _check_memory(
            plan.result_bytes, "Use fewer replicates, keep fewer variables, or give a checkpoint folder."
        )
        self._plan, leading = plan, [len(labels) for labels in plan.leading.values()]
        self._arrays = {
            name: np.empty((*leading, *each.shape(len(plan.years)), plan.scenario.replicates), each.dtype)
            for name, each in plan.variables.items()
        }

    def destination(self, block: Block) -> dict[str, Array]:
        place: Any = (*self._plan.position(block), ..., slice(block.start, block.stop))
        return {name: values[place] for name, values in self._arrays.items()}

    def take(self, block: Block, arrays: Arrays) -> None:
        for name, target in self.destination(block).items():
            target[...] = arrays[name]

    def dataset(self) -> "xr.Dataset":
        leading = range(len(self._plan.leading))
        return self._plan.dataset(
            {
                name: values.transpose(*leading, -1, *range(len(leading), values.ndim - 1))
                for name, values in self._arrays.items()
            }
        )


def _bar(plan: Plan, blocks: list[Block], progress: bool | None) -> Any:
    done = plan.replicates - sum(block.stop - block.start for block in blocks)
    hidden = None if progress is None else not progress
    return tqdm(total=plan.replicates, initial=done, unit=" replicates", disable=hidden)


def _check_memory(needed: int, fix: str) -> None:
    if needed < 100_000_000:
        return
    free = psutil.virtual_memory().available
    # A container or a batch job may be allowed less than the machine has.
    limit = Path("/sys/fs/cgroup/memory.max")
    if limit.exists() and (allowed := limit.read_text(encoding="ascii").strip()).isdecimal():
        free = min(free, int(allowed))
    if needed > 0.9 * free:
        raise InputError(
            f"This run needs {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB is free. {fix}"
        )
