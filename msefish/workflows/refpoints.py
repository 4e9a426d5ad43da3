"""Find a stock's reference points."""

from collections.abc import Iterable
from typing import Any

from msefish.core.errors import say
from msefish.core.text import counted
from msefish.evaluation.reference_points import ReferencePoints, reference_points
from msefish.io.text import PathLike
from msefish.report.reference_points import TABLES, reference_point_outputs, summary
from msefish.workflows.inputs import ScenarioLike, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = (*TABLES, *output_files())


@workflow
def refpoints(
    scenario: ScenarioLike,
    *,
    variant: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    plugins: Iterable[PathLike] | None = None,
) -> Result[ReferencePoints]:
    """Find reference points, at equilibrium and by simulation, as `msefish.reference_points` does."""
    loaded = open_scenario(scenario, plugins, replicates, seed)
    say(f"{loaded.name}: scanning F with {counted(loaded.replicates, 'replicate')}")
    points = reference_points(loaded, variant=variant, workers=workers, executor=executor)
    report, tables = reference_point_outputs(points)
    return Result(
        details=points,
        tables={name.removesuffix(".csv"): table for name, table in tables.items()},
        summary=summary(points.table).drop(columns="meaning"),
        files=FILES,
        build_report=lambda: report,
    )
