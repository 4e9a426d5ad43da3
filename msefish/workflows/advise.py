"""Apply a tested procedure to real data."""

from collections.abc import Iterable
from typing import Any

from msefish.evaluation.advice import replay
from msefish.io.sources import Source, as_sources, source_name
from msefish.io.text import PathLike
from msefish.report.advice import advice_report, shown_steps
from msefish.workflows.inputs import ScenarioLike, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = output_files("advice", "steps", "history", "signals")


@workflow
def advise(
    scenario: ScenarioLike,
    data: Source | Iterable[Source],
    *,
    procedure: str | None = None,
    plugins: Iterable[PathLike] | None = None,
    **settings: Any,
) -> Result[replay.AdviceResult]:
    """Give next year's advice from real data, step by step. `settings` are those of `msefish.advise`."""
    loaded = open_scenario(scenario, plugins)
    files = as_sources(data)
    advice = replay.advise(loaded, procedure, files, **settings)
    return Result(
        details=advice,
        tables={
            "advice": advice.summary,
            "steps": advice.steps,
            "history": advice.history,
            "signals": advice.signals,
        },
        summary=shown_steps(advice),
        files=FILES,
        build_report=lambda: advice_report(advice, loaded, [source_name(file) for file in files]),
    )
