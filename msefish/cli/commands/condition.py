"""`msefish condition`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from msefish.cli import console
from msefish.cli.options import DEFAULT_OUT, Out, span


def _by_age(what: str) -> Any:
    return typer.Option(
        metavar="VALUES", help=f"{what}: one number, one for each age with commas between, or a file."
    )


def _numbers_or_file(text: str | None) -> list[float] | Path | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        return Path(str(text))


def condition(
    source: Annotated[
        Path,
        typer.Argument(
            help="An R file, a Report.sso, an ASAP .rdat, a Lowestoft index file, an FLR table, a table of life "
            "histories, or a folder or zip file of an assessment or of BEMTOOL."
        ),
    ],
    numbers: Annotated[Path | None, typer.Option(metavar="FILE", help="Estimated numbers at age.")] = None,
    fishing_mortality: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Estimated F at age.")
    ] = None,
    surveys: Annotated[
        list[Path] | None,
        typer.Option(
            "--survey", metavar="FILE", help="A tuning file, R file or table of indices. May be repeated."
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The scenario's name.")] = None,
    recruitment: Annotated[
        str | None,
        typer.Option(
            metavar="FORM",
            help="One curve for all replicates: beverton_holt, ricker, hockey_stick, quadratic_hockey_stick, "
            "shepherd or constant. By default each replicate fits its own.",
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
    species: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which stock, if the source holds several.")
    ] = None,
    last_year: Annotated[
        int | None,
        typer.Option(metavar="YEAR", help="The last year of the history. Later estimates are not used."),
    ] = None,
    natural_mortality: Annotated[str | None, _by_age("M")] = None,
    maturity: Annotated[str | None, _by_age("The share that is mature")] = None,
    weight: Annotated[str | None, _by_age("Stock weights")] = None,
    f_before_spawning: Annotated[str | None, _by_age("The share of F before spawning")] = None,
    m_before_spawning: Annotated[str | None, _by_age("The share of M before spawning")] = None,
    survey_plus_groups: Annotated[
        list[str] | None,
        typer.Option(
            "--survey-plus-group",
            metavar="NAME",
            help="A survey whose last age counts all older fish. May be repeated.",
        ),
    ] = None,
    recruitment_lag: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Years from spawning to recruitment. The first age by default."
        ),
    ] = None,
    breakpoint: Annotated[
        float | None, typer.Option(metavar="SSB", help="Use a hockey stick that bends at this SSB.")
    ] = None,
    replace_recruits: Annotated[
        list[int] | None,
        typer.Option(metavar="YEAR", help="Put typical recruits in place of this year's. May be repeated."),
    ] = None,
    blim: Annotated[
        float | None, typer.Option(metavar="SSB", help="The agreed Blim, in place of a stand-in.")
    ] = None,
    bpa: Annotated[
        float | None, typer.Option(metavar="SSB", help="The agreed Bpa, in place of a stand-in.")
    ] = None,
    pool_fleets: Annotated[
        bool, typer.Option("--pool-fleets", help="Write one fleet, though the source has several.")
    ] = False,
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
        species=species,
        last_year=last_year,
        natural_mortality=_numbers_or_file(natural_mortality),
        maturity=_numbers_or_file(maturity),
        weight=_numbers_or_file(weight),
        f_before_spawning=_numbers_or_file(f_before_spawning),
        m_before_spawning=_numbers_or_file(m_before_spawning),
        survey_plus_groups=survey_plus_groups or (),
        recruitment_lag=recruitment_lag,
        breakpoint=breakpoint,
        replace_recruits=replace_recruits or (),
        blim=blim,
        bpa=bpa,
        pool_fleets=pool_fleets,
    )
    console.finish(result, out)
    print(f"Review the lines marked ASSUMED, then: msefish run {out / 'scenario.toml'}")
