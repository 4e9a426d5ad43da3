"""Find a stock's reference points."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msefish.core.errors import say
from msefish.core.text import counted
from msefish.evaluation.reference_points import ReferencePoints, reference_points
from msefish.io.text import PathLike
from msefish.report.reference_points import reference_point_report, summary
from msefish.workflows.inputs import ScenarioLike, open_scenario
from msefish.workflows.result import Result, output_files, workflow

TABLES = ("reference_points", "equilibrium", "scan", "reference_values")
FILES = output_files(*TABLES)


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
    checkpoint: str | Path | None = None,
    resume: bool = False,
) -> Result[ReferencePoints]:
    """Find reference points, at equilibrium and by simulation, as `msefish.reference_points` does."""
    loaded = open_scenario(scenario, plugins, replicates, seed)
    say(f"{loaded.name}: scanning F with {counted(loaded.replicates, 'replicate')}")
    points = reference_points(
        loaded, variant=variant, workers=workers, executor=executor, checkpoint=checkpoint, resume=resume
    )
    return Result(
        details=points,
        tables=dict(
            zip(TABLES, (points.table, points.equilibrium, points.scan, points.indicators), strict=True)
        ),
        summary=summary(points.table).drop(columns="meaning"),
        files=FILES,
        build_report=lambda: reference_point_report(points),
    )
