"""`msefish reproductive-rate`."""

from pathlib import Path
from typing import Annotated

import typer

from msefish.cli import console
from msefish.cli import haul_options as hauls
from msefish.cli.haul_options import number_option
from msefish.cli.options import DEFAULT_OUT, Out, Plugins, given


def reproductive_rate(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="A table of length frequencies; or haul files, with --species."
        ),
    ],
    linf: Annotated[float | None, number_option("CM", "L∞. By default, from the maximum length.")] = None,
    maximum_length: Annotated[float | None, number_option("CM", "By default, from the samples.")] = None,
    k: Annotated[
        float | None, typer.Option("--k", metavar="K", help="Per year. By default, from maturity.")
    ] = None,
    t0: Annotated[float | None, number_option("YEARS", "By default, from L∞ and K.")] = None,
    growth_index: Annotated[float | None, number_option("PHI", "log K + 2 log L∞, in place of K.")] = None,
    length_at_maturity: Annotated[float | None, number_option("CM", "By default, from L∞.")] = None,
    age_at_maturity: Annotated[float | None, number_option("YEARS", "By default, from growth.")] = None,
    natural_mortality: Annotated[float | None, number_option("M", "Per year.")] = None,
    temperature: Annotated[float | None, number_option("CELSIUS", "To derive natural mortality.")] = None,
    life_history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Any of the above by period, with its first year.")
    ] = None,
    minimum_length: Annotated[float | None, number_option("CM", "Leave out shorter fish.")] = None,
    full_length: Annotated[float | None, number_option("CM", "Where the catch curve starts.")] = None,
    last_length: Annotated[float | None, number_option("CM", "Where it ends.")] = None,
    anchor: Annotated[
        str | None,
        typer.Option(metavar="PEAK", help="Correct from the observed (the default) or fitted peak."),
    ] = None,
    length_at_entry: Annotated[float | None, number_option("CM", "Into the fishery, for Flim.")] = None,
    age_at_entry: Annotated[float | None, number_option("YEARS", "The same as an age.")] = None,
    scenario: Annotated[
        str | None,
        typer.Option("--scenario", metavar="SCENARIO", help="Write a copy with its steepness from α."),
    ] = None,
    stochastic: Annotated[
        bool, typer.Option("--stochastic", help="Use the lower, stochastic α for that.")
    ] = False,
    plugins: Plugins = None,
    species: hauls.Species = None,
    quarters: hauls.Quarters = None,
    surveys: hauls.Surveys = None,
    gears: hauls.Gears = None,
    years: hauls.Years = None,
    strata: hauls.Strata = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Estimate the maximum reproductive rate and Flim from length frequencies."""
    from msefish.workflows.reproductive_rate import FILES, reproductive_rate

    console.check_folder(out, [*FILES, *["scenario.toml"] * (scenario is not None)])
    result = reproductive_rate(
        files,
        species,
        scenario=scenario,
        stochastic=stochastic,
        plugins=plugins,
        strata=strata,
        life_history=life_history,
        **hauls.selection(surveys, quarters, gears, years),
        **given(
            linf=linf,
            maximum_length=maximum_length,
            k=k,
            t0=t0,
            growth_index=growth_index,
            length_at_maturity=length_at_maturity,
            age_at_maturity=age_at_maturity,
            natural_mortality=natural_mortality,
            temperature=temperature,
            minimum_length=minimum_length,
            full_length=full_length,
            last_length=last_length,
            anchor=anchor,
            length_at_entry=length_at_entry,
            age_at_entry=age_at_entry,
        ),
    )
    console.finish(result, out)
