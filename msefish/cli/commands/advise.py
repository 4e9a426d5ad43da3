"""`msefish advise`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console, options


def advise(
    scenario: options.ScenarioName,
    data: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE",
            help="A Lowestoft tuning file, or a table by year of ages, lengths or surveys, "
            "with columns catch and tac if known. May be repeated.",
        ),
    ],
    procedure: Annotated[
        str | None, typer.Option(metavar="NAME", help="The procedure to apply, if there are several.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(metavar="N", help="The year to advise. The latest that the data allow by default."),
    ] = None,
    previous: Annotated[
        float | None,
        typer.Option(metavar="AMOUNT", help="The TAC, or other advice, in force the year before."),
    ] = None,
    first_year: Annotated[
        int | None, typer.Option(metavar="N", help="The year the procedure began. The scenario's by default.")
    ] = None,
    surveys: Annotated[
        list[str] | None,
        typer.Option(
            "--survey", metavar="NAME=SERIES", help="The series to use for a survey. May be repeated."
        ),
    ] = None,
    no_check: Annotated[
        bool,
        typer.Option(
            "--no-check", help="Do not simulate the scenario to look for exceptional circumstances."
        ),
    ] = False,
    plugins: options.Plugins = None,
    out: options.Out = options.DEFAULT_OUT,
) -> None:
    """Apply a tested procedure to real data, and give next year's advice step by step.

    It first says if the latest observations lie outside the range that was simulated. A file with a procedure
    and no [stock] will do; each survey is then set against its own past.
    """
    from msefish.workflows.advise import FILES, advise

    console.check_folder(out, FILES)
    result = advise(
        scenario,
        data,
        procedure=procedure,
        plugins=plugins,
        year=year,
        previous=previous,
        first_year=first_year,
        check_range=not no_check,
        surveys=options.pairs(surveys, "--survey", "NAME=SERIES", str),
    )
    steps = result.summary
    if steps is None or not result.details.exceptional:
        return console.finish(result, out)
    result.summary = None  # the answer begins with the warning, which is to come first
    console.finish(result, out)
    console.print_table(steps)
