"""Apply a tested procedure to real data."""

from collections.abc import Iterable
from typing import Any

from msefish.control.procedure import Procedure
from msefish.core.errors import InputError
from msefish.core.paths import relative_to
from msefish.evaluation.advice import replay
from msefish.evaluation.advice.management import Management
from msefish.io.sources import Source, as_sources, source_name
from msefish.io.text import PathLike
from msefish.report.advice import advice_report, shown_steps
from msefish.scenario.files import from_table, locate, read_toml, validated
from msefish.simulation.scenario import Scenario
from msefish.workflows.inputs import ScenarioLike, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = output_files("advice", "steps", "history", "signals", "expected")


@workflow
def advise(
    scenario: ScenarioLike | Procedure,
    data: Source | Iterable[Source],
    *,
    procedure: str | None = None,
    plugins: Iterable[PathLike] | None = None,
    **settings: Any,
) -> Result[replay.AdviceResult]:
    """Give next year's advice from real data, step by step. `settings` are those of `msefish.advise`."""
    loaded = _opened(scenario, plugins, procedure)
    files = as_sources(data)
    advice = replay.advise(loaded, procedure, files, **settings)
    return Result(
        details=advice,
        tables={
            "advice": advice.summary,
            "steps": advice.steps,
            "history": advice.history,
            "signals": advice.signals,
        }
        | ({"expected": advice.expected} if len(advice.expected) else {}),
        summary=shown_steps(advice),
        files=FILES,
        build_report=lambda: advice_report(advice, loaded, [source_name(file) for file in files]),
    )


def _opened(
    scenario: ScenarioLike | Procedure, plugins: Iterable[PathLike] | None, name: str | None
) -> Scenario | Management:
    if isinstance(scenario, Procedure):
        return Management(procedures={name or "procedure": scenario})
    try:
        return open_scenario(scenario, plugins)
    except InputError as error:
        if isinstance(scenario, Scenario) or not str(error).startswith(str(file := locate(scenario))):
            raise
        table, refusal = read_toml(file), error
    with relative_to(file.parent):
        if "stock" not in table:
            return validated(Management, table, str(file))
        if not str(refusal).startswith(f"{file}: procedures."):
            raise refusal
        # A procedure may need a history that only the data have, so `advise` checks it against those.
        procedures = validated(Management, {"procedures": table["procedures"]}, str(file)).procedures
        bare = from_table(table | {"procedures": {}, "variants": {}, "variant_grid": {}}, str(file))
    return bare.model_copy(update={"procedures": procedures})
