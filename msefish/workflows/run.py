"""Run a scenario's procedures in closed loop, and compare them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from msefish.core.errors import InputError, say
from msefish.core.text import counted
from msefish.evaluation import answer
from msefish.evaluation.reduced_run import run_and_score, run_statistics
from msefish.evaluation.scores import Scores
from msefish.io.results_file import write_results
from msefish.io.text import PathLike
from msefish.report.run import TABLES, RunSummary
from msefish.simulation.plan import Plan
from msefish.workflows.inputs import ScenarioLike, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = ("results.nc", *output_files(*TABLES))


@workflow
def run(
    scenario: ScenarioLike,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    plugins: Iterable[PathLike] | None = None,
    keep: Iterable[str] | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: bool | None = None,
) -> Result[Any]:
    """Run every procedure under every variant, and compare them.

    The arguments are those of `msefish.run`, and the result's `details` are the Dataset that it returns.
    With `keep="statistics"`, workers reduce their own results and no trajectory is kept; `details` are then `Scores`.
    """
    loaded = open_scenario(scenario, plugins, replicates, seed)
    say(f"{loaded.name}: {counted(loaded.replicates, 'replicate')}, {loaded.first_year}-{loaded.last_year}")
    options: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
    options |= {"checkpoint": checkpoint, "resume": resume}
    keep = [keep] if isinstance(keep, str) else None if keep is None else list(keep)
    if keep == ["statistics"]:
        scores = run_statistics(loaded, **options)
        return _result(RunSummary.of(loaded, scores), scores)
    if keep and "statistics" in keep:
        raise InputError('keep: "statistics" means those alone. A run that keeps variables gives them too.')
    results, scores = run_and_score(Plan(loaded, keep), **options)
    with results:
        result = _result(RunSummary.of(loaded, scores, results), results)
    stored = None if checkpoint is None else Path(checkpoint).absolute() / "results.nc"
    result.writers = {"results.nc": lambda file: write_results(results, file, stored)}
    return result


def _result(summary: RunSummary, details: xr.Dataset | Scores) -> Result[Any]:
    tables, said = summary.tables(), summary.answer
    answer.warn_of_doubts(summary.scores, said, tables.get("limits"))
    report = summary.report()
    if has_table := said.table.shape[1] > 1:
        variant = "".join(f", in the variant '{name}'" for name in list(summary.scores.variants)[:1])
        say(f"Performance in {said.years[0]}-{said.years[1]}{variant}:")
    return Result(
        details=details,
        tables=tables,
        summary=summary.headline() if has_table else None,
        files=FILES,
        build_report=lambda: report,
    )
