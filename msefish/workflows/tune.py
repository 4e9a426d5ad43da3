"""Tune a procedure to a goal."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from msefish.core.errors import say
from msefish.core.text import counted
from msefish.evaluation import tuning
from msefish.io.text import PathLike
from msefish.report.tuning import tuning_report
from msefish.workflows.inputs import ScenarioLike, changed_text, file_of, open_scenario
from msefish.workflows.result import Result, output_files, workflow

TABLES = ("tuned", "confirmation", "trials", "grid")
FILES = output_files(*TABLES, scenario=True)


@workflow
def tune(
    scenario: ScenarioLike,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    plugins: Iterable[PathLike] | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    **settings: Any,
) -> Result[tuning.TuningResult]:
    """Tune a procedure to a goal, and confirm the answer on fresh random numbers.

    `settings` are fields of `Tuning`, and replace the same ones in the scenario's `[tuning]` table.
    The other arguments are those of `msefish.tune`.
    """
    loaded = open_scenario(scenario, plugins, replicates, seed)
    if settings:
        table = loaded.tuning.to_table(defaults=False) if loaded.tuning else {}
        loaded = loaded.changed({"tuning": _merged(table, settings)})
    say(f"{loaded.name}: tuning with {counted(loaded.replicates, 'replicate')}")
    found = tuning.attempt(loaded, None, workers, executor, checkpoint, resume)
    tuned = [(found.settings.procedure, path, value) for path, value in found.values.items()]
    tables = (
        pd.DataFrame(tuned, columns=["procedure", "field", "value"]),
        found.confirmation,
        found.trials,
        found.grid,
    )
    return Result(
        details=found,
        tables={
            name: table
            for name, table in zip(TABLES, tables, strict=True)
            if table is not None and len(table)
        },
        scenario=found.scenario,
        scenario_text=None if found.scenario is None else changed_text(scenario, found.scenario),
        succeeded=found.scenario is not None,
        files=FILES,
        source=file_of(scenario),
        build_report=lambda: tuning_report(found, loaded),
    )


def _merged(table: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """The table with the flags in it, and without what they displace."""
    aims = {"maximise", "minimise", "target"}
    displaced = aims if flags.keys() & aims else set()
    if flags.get("method") == "ziegler_nichols":
        displaced = aims | {"vary"}
    elif table.get("method") == "ziegler_nichols" and "vary" in flags:
        displaced = {"method"}
    if table.get("procedure") not in (None, flags.get("procedure", table.get("procedure"))):
        displaced = displaced | {"vary"}
    if flags.keys() & {"years", "period"}:
        displaced = displaced | {"years", "period"}
    return {name: value for name, value in table.items() if name not in displaced} | flags
