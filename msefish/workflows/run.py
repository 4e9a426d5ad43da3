"""Run a scenario's procedures in closed loop, and compare them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from msefish.core.errors import say
from msefish.core.text import counted
from msefish.evaluation.comparison import headline
from msefish.io.results import write_results
from msefish.io.text import PathLike
from msefish.report.run import TABLES, run_outputs
from msefish.simulation import runner
from msefish.workflows.inputs import ScenarioLike, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = ("results.nc", *TABLES, *output_files())
# Smaller results are read once; larger ones a variable at a time.
_MOST_LOADED_BYTES = 200_000_000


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
) -> Result[xr.Dataset]:
    """Run every procedure under every variant, and compare them.

    The arguments are those of `msefish.run`, and the result's `details` are the Dataset that it returns.
    """
    loaded = open_scenario(scenario, plugins, replicates, seed)
    say(f"{loaded.name}: {counted(loaded.replicates, 'replicate')}, {loaded.first_year}-{loaded.last_year}")
    results = runner.run(
        loaded,
        workers=workers,
        executor=executor,
        keep=keep,
        checkpoint=checkpoint,
        resume=resume,
        progress=progress,
    )
    with results:
        report, tables = run_outputs(
            results.load() if results.nbytes < _MOST_LOADED_BYTES else results, loaded
        )
    stored = None if checkpoint is None else Path(checkpoint).absolute() / "results.nc"
    return Result(
        details=results,
        tables={name.removesuffix(".csv"): table for name, table in tables.items()},
        summary=headline(tables["performance.csv"]) if len(tables["performance.csv"]) else None,
        files=FILES,
        writers={"results.nc": lambda file: write_results(results, file, stored)},
        build_report=lambda: report,
    )
