"""The fitted assessments' section in the report of a run."""

import pandas as pd

from msefish.core.text import with_error
from msefish.report.page import Report

_TITLES = {"bias": "Bias (%)", "error": "Error (%)", "failed": "Failed fits (%)"}


def add_assessment_errors(report: Report, errors: pd.DataFrame) -> None:
    """Add the table of `assessment_errors`, if it has rows."""
    if errors.empty:
        return
    keys = [key for key in ("variant", "procedure", "signal", "model", "compared_with") if key in errors]
    rows = [
        {key.replace("_", " ").capitalize(): label for key, label in zip(keys, labels, strict=True)}
        | dict.fromkeys(_TITLES.values(), "")
        | {
            _TITLES[row.statistic]: with_error(100 * row.value, 100 * row.standard_error)
            for row in group.itertuples()
        }
        for labels, group in errors.groupby(keys, sort=False)
    ]
    report.heading("Assessments against the truth")
    report.table(
        pd.DataFrame(rows),
        "The last year of each fit against the true value of that year, ± the Monte Carlo standard error. Bias is "
        "the median relative difference, and error is the median of its size. A model may cover other ages than the "
        "true value does, which counts as bias here. After a failed fit the advice stands.",
    )
