"""Fit an assessment model to real data."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import ValidationError

from msefish.assessment.models import (
    Brem,
    Lensur,
    Sam,
    Spict,
    Surba,
    Tsa,
    Ycc,
    read_sam,
    read_spict,
    read_surveys,
)
from msefish.assessment.models.base import SurveyModel
from msefish.assessment.models.result import Fit
from msefish.core.errors import InputError, say, suggest
from msefish.core.messages import describe_errors
from msefish.io.sources import Source, as_sources, source_name
from msefish.report.assessment import assessment_report
from msefish.workflows.result import Result, output_files, workflow

_TABLES = (
    "summary estimates residuals parameters statistics retrospective mohns_rho at_age at_length terms precision "
    "correlations prediction forward_validation z_by_survey models scan prediction_errors forecast forecast_at_age "
    "reference_points advice"
)
FILES = output_files(*_TABLES.split())
_METHODS: dict[str, type[SurveyModel]] = {
    "ycc": Ycc,
    "surba": Surba,
    "tsa": Tsa,
    "brem": Brem,
    "lensur": Lensur,
    "sam": Sam,
    "spict": Spict,
}

AtAge = Source | float | Sequence[float] | None


@workflow
def assess(
    method: str,
    data: Source | Iterable[Source],
    *,
    timing: float | Mapping[str, float] | None = None,
    weight: AtAge = None,
    maturity: AtAge = None,
    natural_mortality: AtAge = None,
    retrospective: int = 5,
    select: Literal["forward", "aic"] | None = None,
    scan: bool = False,
    settings: Mapping[str, Any] | None = None,
    configuration: str | Path | None = None,
) -> Result[Fit]:
    """Estimate stock size, recruitment and mortality.

    Args:
        method: ycc, surba, tsa, brem, lensur, sam or spict.
        data: Lowestoft tuning files, or tables by year of ages, lengths or biomass indices. For SAM, the
            folder of its input files. For SPiCT, a table of year, catch and indices.
        timing: The surveys' time of year, from 0 to 1, for all or by name.
        weight: Weight at age: a table, one number or a list.
        maturity: Maturity at age, likewise.
        natural_mortality: Natural mortality at age, likewise.
        retrospective: How many years to peel off, one by one.
        select: For YCC, how to choose the degree and the ln(age + 1) term.
        scan: For SURBA, whether to refit over a range of its settings.
        settings: The method's fields, as in a scenario, such as `{"ages": (1, 5), "smoothing": 3}`.
        configuration: For SAM, a file of settings in place of `model.cfg`. `settings` override both.
    """
    method, fields = method.lower(), dict(settings or {})
    if method not in _METHODS:
        raise InputError(f"There is no method '{method}'. {suggest(method, _METHODS)}")
    if (select and method != "ycc") or (scan and method != "surba"):
        raise InputError(f"{'--select is for ycc' if select else '--scan is for surba'}, not for {method}.")
    given = {"weight": weight, "maturity": maturity, "natural_mortality": natural_mortality}
    biology: dict[str, Any] = {name: each for name, each in given.items() if each is not None}
    if method == "lensur":
        if biology.keys() & {"weight", "maturity"} or "ages" in fields:
            raise InputError(
                "LENSUR works by length, so it takes no --ages, --weight or --maturity. Use --set."
            )
        if biology.keys() & fields.keys():
            raise InputError("natural_mortality: give each setting once.")
        fields, biology = fields | biology, {}
    if configuration is not None and method != "sam":
        raise InputError(f"--configuration is for sam, not for {method}.")
    files = as_sources(data)
    if method in ("sam", "spict"):
        unused = [*biology, *["timing"] * (method == "sam" and timing is not None)]
        if unused:
            reason = "its input files give that" if method == "sam" else "it has no ages"
            raise InputError(f"{method} takes no --{unused[0].replace('_', '-')}, since {reason}.")
        if len(files) != 1 or (method == "sam" and not isinstance(files[0], str | Path)):
            raise InputError(
                f"{method} reads one {'folder' if method == 'sam' else 'table'}. Name that alone."
            )
    if method == "sam":
        configured, surveys = read_sam(str(files[0]), configuration)
        model = _model(method, _overridden(configured.to_table(defaults=False), fields))
    elif method == "spict":
        model, surveys = _model(method, fields), read_spict(files[0], timing)
    else:
        model = _model(method, fields)
        surveys = read_surveys(*files, timing=timing, by_length=method == "lensur", **biology)
    if select and isinstance(model, Ycc):
        model = model.best(surveys, select)
        say(
            f"Chose degree {model.degree}, {'with' if model.selectivity else 'without'} the ln(age + 1) term."
        )
    fit = model.fit(surveys)
    extra = dict(fit.tables)
    if isinstance(model, Ycc):
        extra["models"] = model.compare(surveys)
    if scan and isinstance(model, Surba):
        extra["scan"] = model.scan(surveys)
    peeled = fit.retrospective(retrospective) if retrospective and fit.converged else None
    if peeled is not None:
        extra |= {"retrospective": peeled.estimates, "mohns_rho": peeled.mohns_rho}
    statistics = {"converged": int(fit.converged), "iterations": fit.iterations} | fit.statistics
    tables = {name: getattr(fit, name) for name in ("summary", "estimates", "residuals", "parameters")}
    tables["statistics"] = pd.DataFrame(statistics.items(), columns=["name", "value"])
    return Result(
        details=fit,
        tables=tables | extra,
        summary=fit.summary.dropna(axis=1, how="all").tail(5),
        succeeded=bool(fit.converged),
        files=FILES,
        build_report=lambda: assessment_report(
            fit, peeled, extra, ", ".join(Path(source_name(each)).absolute().name for each in files)
        ),
    )


def _overridden(configured: dict[str, Any], fields: dict[str, Any]) -> dict[str, Any]:
    """A file's settings under the user's. An entry for one survey or year leaves the others as they were."""
    merged = configured | fields
    for name, value in fields.items():
        if value and isinstance(value, dict) and name in configured:
            merged[name] = configured[name] | {str(key): item for key, item in value.items()}
    return merged


def _model(method: str, fields: dict[str, Any]) -> SurveyModel:
    try:
        return _METHODS[method].model_validate(fields)
    except ValidationError as error:
        example = (
            "--set growth.linf=900 --set growth.k=0.2" if method == "lensur" else '--set "breaks=[1998]"'
        )
        hint = f"Give settings as --set FIELD=VALUE, such as {example}."
        raise InputError(f"{method}: {describe_errors(error, fields)}\n{hint}") from None
