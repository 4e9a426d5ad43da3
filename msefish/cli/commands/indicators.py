"""`msefish indicators`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console
from msefish.cli import haul_options as hauls
from msefish.cli.haul_options import number_option
from msefish.cli.options import DEFAULT_OUT, Out, Seed, amount, given, pairs, span


def indicators(
    files: hauls.HaulFiles,
    species: hauls.Species = None,
    quarters: hauls.Quarters = None,
    surveys: hauls.Surveys = None,
    gears: hauls.Gears = None,
    years: hauls.Years = None,
    strata: hauls.Strata = None,
    stratify: Annotated[
        str | None,
        typer.Option(metavar="BY", help="stratum (the default if areas are known), rectangle or none."),
    ] = None,
    effort: Annotated[str | None, typer.Option(metavar="UNIT", help="hour (the default) or km2.")] = None,
    wing_spread: hauls.WingSpread = None,
    gear_factors: Annotated[
        list[str] | None,
        typer.Option(
            "--gear-factor",
            metavar="GEAR=FACTOR",
            help="Multiply a gear's catches, or with YEAR=FACTOR those from that year on. May be repeated.",
        ),
    ] = None,
    minimum_length: Annotated[float | None, number_option("CM", "Leave out shorter fish.")] = None,
    class_width: Annotated[float | None, number_option("CM", "Of numbers at length and the keys.")] = None,
    size_groups: Annotated[
        list[float] | None,
        typer.Option("--size-group", metavar="CM", help="Split size groups here. May be repeated."),
    ] = None,
    length_weight: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="A B", help="W = A·L^B, in g and cm. Fitted by default."),
    ] = None,
    growth: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="LINF K T0", help="Slice lengths into ages by this curve (cm)."),
    ] = None,
    plus_group: Annotated[int | None, number_option("AGE", "Pool fish from this age.")] = None,
    recruit_age: Annotated[int | None, number_option("AGE", "The age of recruits.")] = None,
    z_ages: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="The ages that Z follows for a year.")
    ] = None,
    z_method: Annotated[
        str | None, typer.Option(metavar="NAME", help="ratio_of_sums (the default) or mean_log_ratio.")
    ] = None,
    window: Annotated[int | None, number_option("YEARS", "Over which r is fitted; 5 by default.")] = None,
    maturity_factors: Annotated[
        list[str] | None,
        typer.Option(
            "--maturity-factor", metavar="NAME", help="country, gear, quarter or stratum. May be repeated."
        ),
    ] = None,
    landings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Commercial length frequencies, to compare with the survey's."),
    ] = None,
    spatial: Annotated[bool, typer.Option(help="Work out the spatial indicators.")] = True,
    polygon: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The domain's corners: longitude and latitude.")
    ] = None,
    reach: Annotated[float | None, number_option("NMI", "How far a haul's influence extends.")] = None,
    patch_distance: Annotated[
        float | None, number_option("NMI", "From a patch's centre to its edge.")
    ] = None,
    patch_share: Annotated[
        float | None, number_option("SHARE", "That a patch must exceed; 0.1 by default.")
    ] = None,
    lag: Annotated[float | None, number_option("NMI", "Of the microstructure index.")] = None,
    resamples: Annotated[int | None, number_option("N", "For standard errors; 500 by default.")] = None,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Turn survey hauls into yearly indicators, maps and indices at age."""
    from msefish.workflows.indicators import FILES, indicators

    console.check_folder(out, FILES)
    settings = given(
        stratify=stratify,
        effort=effort,
        wing_spread=wing_spread,
        minimum_length=minimum_length,
        class_width=class_width,
        size_groups=size_groups,
        length_weight=length_weight,
        growth=growth,
        plus_group=plus_group,
        recruit_age=recruit_age,
        z_ages=span(z_ages, "--z-ages") if z_ages else None,
        z_method=z_method,
        gear_factors=pairs(gear_factors, "--gear-factor", "GOV=0.8", amount),
        window=window,
        maturity_factors=maturity_factors,
        spatial=spatial,
        polygon=polygon,
        reach=reach,
        patch_distance=patch_distance,
        patch_share=patch_share,
        lag=lag,
        resamples=resamples,
        seed=seed,
    )
    result = indicators(
        files,
        species,
        strata=strata,
        landings=landings,
        **hauls.selection(surveys, quarters, gears, years),
        **settings,
    )
    console.finish(result, out)
