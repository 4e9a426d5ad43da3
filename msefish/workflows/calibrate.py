"""Fit an ALADYM stock to observed total mortality and landings."""

from collections.abc import Iterable

from msefish.evaluation import calibration
from msefish.fishery.tables import read_observed
from msefish.io.sources import Source
from msefish.io.text import PathLike
from msefish.report.aladym_calibration import calibration_report
from msefish.workflows.inputs import ScenarioLike, changed_text, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = output_files("calibration", "landings", scenario=True)
# A kept comment may say where a value came from that has now been replaced.
_FITTED = "# `msefish calibrate` has fitted the stock to [calibration], whatever older comments say of its values.\n"


@workflow
def calibrate(
    scenario: ScenarioLike, data: Source | None = None, *, plugins: Iterable[PathLike] | None = None
) -> Result[calibration.CalibrationResult]:
    """Fit an ALADYM stock's QZ to Z, and its recruitment to landings. `data` replaces the scenario's observations."""
    loaded = open_scenario(scenario, plugins)
    if data is not None:
        loaded = loaded.changed({"calibration": read_observed(data)})
    fitted = calibration.calibrate(loaded)
    tables, summary = {}, None
    if fitted.landings is not None:
        tables["landings"], summary = (
            fitted.landings,
            fitted.landings.groupby("fleet", as_index=False).mean().drop(columns="year"),
        )
    if len(fitted.table):
        tables["calibration"] = fitted.table
        summary = fitted.table.drop(columns=["lowest_z", "highest_z"]).astype({"reached": str})
    return Result(
        details=fitted,
        tables=tables,
        summary=summary,
        scenario=fitted.scenario,
        scenario_text=_FITTED + changed_text(scenario, fitted.scenario).removeprefix(_FITTED),
        files=FILES,
        build_report=lambda: calibration_report(fitted, loaded),
    )
