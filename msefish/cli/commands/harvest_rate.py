"""`msefish harvest-rate`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console
from msefish.cli import haul_options as hauls
from msefish.cli.haul_options import number_option
from msefish.cli.options import DEFAULT_OUT, Out, Seed, given


def harvest_rate(
    files: hauls.HaulFiles,
    species: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="May be repeated. By default, all in the species table."),
    ] = None,
    species_table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Each species' length-weight, mortality and group.")
    ] = None,
    catchability: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Catchability and herding by species and length.")
    ] = None,
    catches: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Landings and discards (t) by species and year.")
    ] = None,
    assessments: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="F and total biomass (tsb) of assessed species by year."),
    ] = None,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            "--target", metavar="CODE", help="A target species. By default, those that are assessed."
        ),
    ] = None,
    quarters: hauls.Quarters = None,
    surveys: hauls.Surveys = None,
    gears: hauls.Gears = None,
    years: hauls.Years = None,
    strata: hauls.Strata = None,
    stratify: Annotated[
        str | None, typer.Option(metavar="BY", help="stratum (the default if areas are known) or rectangle.")
    ] = None,
    wing_spread: hauls.WingSpread = None,
    door_spread: Annotated[float | None, number_option("M", "For hauls that record no door spread.")] = None,
    uncertainty: Annotated[
        str | None, typer.Option(metavar="FROM", help="subsample (the default) or bootstrap, which is wider.")
    ] = None,
    deleted_share: Annotated[
        float | None, number_option("SHARE", "Of hauls in a subsample; 0.1 by default.")
    ] = None,
    discard_error: Annotated[float | None, number_option("SHARE", "Of the discards; 0.2 by default.")] = None,
    resamples: Annotated[int | None, number_option("N", "Subsamples and resamples; 1000 by default.")] = None,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Estimate swept-area biomass, harvest rates and allowable catches."""
    from msefish.workflows.harvest_rate import FILES, harvest_rate

    console.check_folder(out, FILES)
    result = harvest_rate(
        files,
        species or (),
        species_table=species_table,
        catchability=catchability,
        catches=catches,
        strata=strata,
        assessments=assessments,
        targets=targets or (),
        **hauls.selection(surveys, quarters, gears, years),
        **given(
            stratify=stratify,
            wing_spread=wing_spread,
            door_spread=door_spread,
            uncertainty=uncertainty,
            deleted_share=deleted_share,
            discard_error=discard_error,
            resamples=resamples,
            seed=seed,
        ),
    )
    console.finish(result, out)
