"""Diagnose a stock from its indicator series."""

from pathlib import Path
from typing import Any, Literal

from msefish.core.errors import InputError, suggest
from msefish.io.sources import source_name
from msefish.monitoring import diagnosis
from msefish.monitoring.reference import Reference
from msefish.monitoring.series import Data
from msefish.report.diagnosis import diagnosis_report, shown
from msefish.report.diagnosis_words import overview
from msefish.workflows.result import Result, output_files, workflow

FILES = output_files(*diagnosis.TABLES)
_STATES = ("satisfactory", "impacted")


@workflow
def diagnose(
    data: Data,
    reference: Reference,
    *,
    reference_state: Literal["satisfactory", "impacted"] | None = None,
    **settings: Any,
) -> Result[diagnosis.Diagnosis]:
    """Find alarms, trends and their likely cause. `settings` are those of `msefish.monitoring.diagnose`.

    `reference_state` says how the stock stood in the reference years, which narrows the measures proposed.
    """
    if reference_state not in (None, *_STATES):
        raise InputError(f"reference_state: {suggest(str(reference_state), _STATES)}")
    found = diagnosis.diagnose(data, reference, **settings)
    source = Path(source_name(data)).name
    return Result(
        details=found,
        tables=found.tables(),
        summary=overview(found, shown(found)),
        files=FILES,
        build_report=lambda: diagnosis_report(found, source, reference_state),
    )
