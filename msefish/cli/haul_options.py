"""Arguments and options of the commands that read survey hauls."""

from pathlib import Path
from typing import Annotated, Any

import typer

from msefish.cli.options import span

HaulFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="DATRAS files, MEDITS tables or plain haul tables; zipped or not."
    ),
]
Species = Annotated[
    str | None, typer.Option(metavar="CODE", help="A code or name as in the files, if they hold several.")
]
Quarters = Annotated[
    list[int] | None,
    typer.Option("--quarter", min=1, max=4, metavar="Q", help="The quarter. Repeat to pool."),
]
Surveys = Annotated[
    list[str] | None, typer.Option("--survey", metavar="NAME", help="The survey or GSA. Repeat to pool.")
]
Gears = Annotated[
    list[str] | None, typer.Option("--gear", metavar="NAME", help="Only this gear. May be repeated.")
]
Years = Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="Only these years.")]
Strata = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of stratum and area (km²).")]
WingSpread = Annotated[float | None, typer.Option(metavar="M", help="For hauls that record no wing spread.")]


def number_option(metavar: str, text: str) -> Any:
    """An option that takes one number."""
    return typer.Option(metavar=metavar, help=text)


def selection(
    surveys: list[str] | None, quarters: list[int] | None, gears: list[str] | None, years: str | None
) -> dict[str, Any]:
    """The arguments that tell `read_hauls` which hauls to use."""
    return {
        "surveys": surveys or (),
        "quarters": quarters or (),
        "gears": gears or (),
        "years": span(years, "--years") if years else None,
    }
