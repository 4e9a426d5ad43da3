"""Tune a procedure to a goal."""

from collections.abc import Iterable
from typing import Any

from msefish.core.errors import say
from msefish.core.text import counted
from msefish.evaluation import tuning
from msefish.io.text import PathLike
from msefish.report.tuning import TABLES, tuning_outputs
from msefish.workflows.inputs import ScenarioLike, changed_text, file_of, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = (*TABLES, *output_files(scenario=True))


@workflow
def tune(
    scenario: ScenarioLike,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    plugins: Iterable[PathLike] | None = None,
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
    found = tuning.attempt(loaded, None, workers, executor)
    report, tables = tuning_outputs(found, loaded)
    return Result(
        details=found,
        tables={name.removesuffix(".csv"): table for name, table in tables.items()},
        scenario=found.scenario,
        scenario_text=None if found.scenario is None else changed_text(scenario, found.scenario),
        succeeded=found.scenario is not None,
        files=FILES,
        source=file_of(scenario),
        build_report=lambda: report,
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
    return {name: value for name, value in table.items() if name not in displaced} | flags
