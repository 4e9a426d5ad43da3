"""Fit an ALADYM stock to observed total mortality."""

from collections.abc import Iterable

from msefish.evaluation import calibration
from msefish.fishery.tables import read_observed_z
from msefish.io.sources import Source
from msefish.io.text import PathLike
from msefish.report.aladym_calibration import calibration_report
from msefish.workflows.inputs import ScenarioLike, changed_text, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = output_files("calibration", scenario=True)
# A kept comment may say where a QZ came from that has now been replaced.
_FITTED = (
    "# `msefish calibrate` has fitted total_mortality to [calibration], whatever older comments say of it.\n"
)


@workflow
def calibrate(
    scenario: ScenarioLike, data: Source | None = None, *, plugins: Iterable[PathLike] | None = None
) -> Result[calibration.CalibrationResult]:
    """Find the QZ of an ALADYM stock, by sex and year. `data` is observed Z, in place of the scenario's."""
    loaded = open_scenario(scenario, plugins)
    if data is not None:
        loaded = loaded.changed({"calibration": read_observed_z(data)})
    fitted = calibration.calibrate(loaded)
    return Result(
        details=fitted,
        tables={"calibration": fitted.table},
        summary=fitted.table.drop(columns=["lowest_z", "highest_z"]).astype({"reached": str}),
        scenario=fitted.scenario,
        scenario_text=_FITTED + changed_text(scenario, fitted.scenario).removeprefix(_FITTED),
        files=FILES,
        build_report=lambda: calibration_report(fitted, loaded),
    )
