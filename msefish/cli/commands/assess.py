"""`msefish assess`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from msefish.cli import console
from msefish.cli.options import DEFAULT_OUT, Out, given, pairs, span, toml_value
from msefish.core.errors import InputError


class Method(StrEnum):
    """The models."""

    YCC = "ycc"
    SURBA = "surba"
    TSA = "tsa"
    BREM = "brem"
    LENSUR = "lensur"
    SAM = "sam"
    SPICT = "spict"


class Criterion(StrEnum):
    """How to choose among year-class curves."""

    FORWARD = "forward"
    AIC = "aic"


def _biology(what: str) -> Any:
    return typer.Option(
        metavar="FILE", help=f"{what} at age: a file, one number, or a list such as 0.1,0.5,1."
    )


def assess(
    method: Annotated[
        Method,
        typer.Argument(
            metavar="METHOD", case_sensitive=False, help="ycc, surba, tsa, brem, lensur, sam or spict."
        ),
    ],
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Lowestoft tuning files, or tables by year of ages, lengths or biomass indices. "
            "SAM: the folder of its input files. SPiCT: a table of year, catch and indices.",
        ),
    ],
    survey: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Fit only this. May be repeated.")
    ] = None,
    ages: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="Fit only these ages.")] = None,
    years: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="Fit only these years.")] = None,
    timing: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]TIME",
            help="The surveys' time of year, from 0 to 1, or one survey's. May be repeated.",
        ),
    ] = None,
    weight: Annotated[str | None, _biology("Weight")] = None,
    maturity: Annotated[str | None, _biology("Maturity")] = None,
    natural_mortality: Annotated[str | None, _biology("Natural mortality")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="FIELD=VALUE",
            help="Any setting of the method, as in a scenario: smoothing=3. May be repeated.",
        ),
    ] = None,
    retrospective: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many years to peel off, one by one.")
    ] = 5,
    select: Annotated[
        Criterion | None, typer.Option(help="YCC: choose the degree and the ln(age + 1) term by this.")
    ] = None,
    scan: Annotated[bool, typer.Option("--scan", help="SURBA: refit over a range of its settings.")] = False,
    out: Out = DEFAULT_OUT,
    configuration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="SAM: a file of settings in place of model.cfg.")
    ] = None,
) -> None:
    """Estimate stock size, recruitment and mortality from surveys, alone or with catches."""
    from msefish.workflows.assess import FILES, assess

    fields = given(survey=survey, ages=ages and span(ages, "--ages"), years=years and span(years, "--years"))
    console.check_folder(out, FILES)
    result = assess(
        method.value,
        files,
        timing=_timing(timing or []),
        weight=_numbers(weight),
        maturity=_numbers(maturity),
        natural_mortality=_numbers(natural_mortality),
        retrospective=retrospective,
        select=select.value if select else None,
        scan=scan,
        settings=_with_changes(fields, changes),
        configuration=configuration,
    )
    console.finish(result, out)


def _with_changes(fields: dict[str, Any], changes: list[str] | None) -> dict[str, Any]:
    for path, value in pairs(changes, "--set", "smoothing=3", toml_value).items():
        name, _, key = path.partition(".")
        if name in fields and not (key and isinstance(fields[name], dict)):
            raise InputError(f"--set {path}: give each setting once, as in --set smoothing=3.")
        fields[name] = fields.get(name, {}) | {key: value} if key else value
    return fields


def _numbers(text: str | None) -> Any:
    """One number or a list, if the text is that. Otherwise it names a file."""
    try:
        values = [float(part) for part in (text or "").strip("[]").split(",")]
    except ValueError:
        return text
    return values if len(values) > 1 else values[0]


def _timing(entries: list[str]) -> float | dict[str, float] | None:
    if len(entries) == 1 and isinstance(for_all := _numbers(entries[0]), float):
        return for_all
    return pairs(entries, "--timing", "0.5 for all surveys, or NAME=0.5 for one", float) or None
