"""Run a scenario and gather its blocks into one dataset."""

from collections.abc import Iterable, Sequence
from contextlib import closing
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
from msefish.simulation.executors import run_blocks
from msefish.simulation.plan import Plan
from msefish.simulation.scenario import Scenario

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
    if resume and checkpoint is None:
        raise InputError("resume: needs the `checkpoint` folder of the run to finish.")
    if checkpoint is None:
        _check_memory(
            plan.result_bytes, "Use fewer replicates, keep fewer variables, or give a checkpoint folder."
        )
        return _with_notes(_run_in_memory(plan, workers, executor, progress))
    # Statistics hold a few copies of one variable of one procedure.
    _check_memory(5 * 8 * plan.scenario.replicates * plan.scenario.years, "Use fewer replicates.")
    with Checkpoint(checkpoint, plan, resume) as store:
        blocks = store.remaining()
        with _bar(plan, blocks, progress) as bar, closing(run_blocks(blocks, workers, executor)) as finished:
            for block, arrays in finished:
                store.save(block, arrays)
                bar.update(block.stop - block.start)
        return _with_notes(open_results(store.assemble()))


def check_first_decisions(scenario: Scenario, procedure: str | None = None) -> None:
    """Give the warning of `run` for work that keeps no `limit`, from a few replicates of the first two years."""
    years = min(scenario.first_managed_year + 2 - scenario.first_year, scenario.years)
    start = scenario.model_copy(update={"years": years, "replicates": min(scenario.replicates, 5)})
    with silenced():
        plan = Plan(start, ["limit"])
        blocks = [block for block in plan.blocks() if procedure in (None, block.procedure)]
        finished = [(block.procedure, arrays["limit"].T) for block, arrays in run_blocks(blocks, 1)]
    _warn_of_first_decisions(finished, plan.years)


def _with_notes(results: "xr.Dataset") -> "xr.Dataset":
    if "limit" in results:
        codes = results.variables["limit"][..., :1000, :].to_numpy()
        names = results.variables["procedure"].to_numpy()
        cases = [(names[place[-1]], codes[place]) for place in np.ndindex(codes.shape[:-2])]
        _warn_of_first_decisions(cases, results.variables["year"].to_numpy().tolist())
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


def _run_in_memory(plan: Plan, workers: int | None, executor: Any, progress: bool | None) -> "xr.Dataset":
    # The replicate axis is last in memory, as in the loop. The dataset shows a view in the public order.
    leading = [len(labels) for labels in plan.leading.values()]
    stored = {
        name: np.empty((*leading, *variable.shape(len(plan.years)), plan.scenario.replicates), variable.dtype)
        for name, variable in plan.variables.items()
    }

    def destination(block: Block) -> dict[str, Array]:
        place = plan.position(block)
        return {name: values[place][..., block.start : block.stop] for name, values in stored.items()}

    blocks = list(plan.blocks())
    with _bar(plan, blocks, progress) as bar:
        for block, _ in run_blocks(blocks, workers, executor, destination):
            bar.update(block.stop - block.start)
    return plan.dataset({name: np.moveaxis(values, -1, len(leading)) for name, values in stored.items()})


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
