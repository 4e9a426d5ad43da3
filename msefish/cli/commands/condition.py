"""`msefish condition`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console
from msefish.cli.options import DEFAULT_OUT, Out, span


def condition(
    source: Annotated[
        Path,
        typer.Argument(
            help="A Lowestoft index file, an FLR long table, or a folder of these or of TAF tables."
        ),
    ],
    numbers: Annotated[Path | None, typer.Option(metavar="FILE", help="Estimated numbers at age.")] = None,
    fishing_mortality: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Estimated F at age.")
    ] = None,
    surveys: Annotated[
        list[Path] | None,
        typer.Option("--survey", metavar="FILE", help="A tuning file or table of indices. May be repeated."),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The scenario's name.")] = None,
    recruitment: Annotated[
        str | None,
        typer.Option(
            metavar="FORM",
            help="beverton_holt, ricker or hockey_stick, of which the likeliest is the default; "
            "or quadratic_hockey_stick, shepherd or constant.",
        ),
    ] = None,
    recruitment_years: Annotated[
        str | None,
        typer.Option(metavar="FIRST:LAST", help="The years of recruitment to fit. All by default."),
    ] = None,
    recent_years: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many of the last years give biology and selectivity.")
    ] = 3,
    resample: Annotated[
        bool, typer.Option("--resample", help="Draw from those years, in place of taking their mean.")
    ] = False,
    fbar_ages: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="The ages of mean F. Inferred by default.")
    ] = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Turn an assessment's files into a scenario that is ready to run and to edit."""
    from msefish.workflows.condition import FILES, condition

    console.check_folder(out, FILES)
    result = condition(
        source,
        numbers=numbers,
        fishing_mortality=fishing_mortality,
        surveys=surveys or (),
        name=name,
        recruitment=recruitment,
        recruitment_years=None
        if recruitment_years is None
        else span(recruitment_years, "--recruitment-years"),
        recent_years=recent_years,
        resample=resample,
        fbar_ages=None if fbar_ages is None else span(fbar_ages, "--fbar-ages"),
    )
    console.finish(result, out)
    print(f"Review the lines marked ASSUMED, then: msefish run {out / 'scenario.toml'}")
