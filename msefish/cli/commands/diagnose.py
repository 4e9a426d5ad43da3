"""`msefish diagnose`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console
from msefish.cli.options import DEFAULT_OUT, Out, pairs


class ReferenceState(StrEnum):
    """How the stock stood in the reference years."""

    SATISFACTORY = "satisfactory"
    IMPACTED = "impacted"


def diagnose(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A year-by-indicator table, or indicators.csv.")
    ],
    reference: Annotated[
        str, typer.Option(metavar="FIRST:LAST", help="The reference years, as 1985:1994 or 1985:1990,1993.")
    ],
    indicator: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Diagnose only this. May be repeated.")
    ] = None,
    log: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Take logarithms of this, or of 'all'. May be repeated."),
    ] = None,
    log_offset: Annotated[float, typer.Option(metavar="C", help="Take ln(value + C), to allow zeros.")] = 0.0,
    pressure: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help="Fishing pressure, such as effort or F. May be repeated."),
    ] = None,
    conditions: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help="Survey conditions, such as wind. May be repeated."),
    ] = None,
    role: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME",
            help="The indicator of z, abundance, mean_length, l25, l75 or recruitment. May be repeated.",
        ),
    ] = None,
    reference_state: Annotated[
        ReferenceState | None, typer.Option(help="The stock in the reference years. Narrows the measures.")
    ] = None,
    missing: Annotated[
        float | None, typer.Option(metavar="VALUE", help="A value that marks a gap, such as -1.")
    ] = None,
    false_alarm_rate: Annotated[
        float, typer.Option(metavar="RATE", help="False alarms per year and chart.")
    ] = 0.02,
    allowance: Annotated[
        float | None, typer.Option(metavar="K", help="The CUSUM's k in SDs. Chosen by default.")
    ] = None,
    limit: Annotated[
        float | None, typer.Option(metavar="H", help="The CUSUM's h in SDs, in place of a rate.")
    ] = None,
    lower_allowance: Annotated[
        float | None, typer.Option(metavar="K", help="The k for falls, if it differs from that for rises.")
    ] = None,
    lower_limit: Annotated[
        float | None, typer.Option(metavar="H", help="The h for falls, if it differs from that for rises.")
    ] = None,
    alpha: Annotated[float, typer.Option(metavar="LEVEL", help="The level of the trend tests.")] = 0.05,
    recent_years: Annotated[int, typer.Option(metavar="N", help="How many years count as recent.")] = 5,
    components: Annotated[int, typer.Option(metavar="N", help="The axes kept by PCA, MFA and MAF.")] = 2,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the random numbers.")] = 1,
    out: Out = DEFAULT_OUT,
) -> None:
    """Diagnose a stock from its indicator series: alarms, trends and the likely cause."""
    from msefish.workflows.diagnose import FILES, diagnose

    console.check_folder(out, FILES)
    result = diagnose(
        file,
        reference,
        reference_state=reference_state.value if reference_state else None,
        indicators=indicator or (),
        log=log or (),
        roles=pairs(role, "--role", "--role abundance=Total", str),
        missing=missing,
        false_alarm_rate=false_alarm_rate,
        allowance=allowance,
        limit=limit,
        lower_allowance=lower_allowance,
        lower_limit=lower_limit,
        log_offset=log_offset,
        pressure=pressure or (),
        conditions=conditions or (),
        alpha=alpha,
        recent_years=recent_years,
        components=components,
        seed=seed,
    )
    console.finish(result, out)
