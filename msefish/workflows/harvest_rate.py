"""Swept-area biomass and harvest rates from survey hauls."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from msefish.indicators.harvest import HarvestRates, harvest_rates
from msefish.indicators.target_species import against_assessments, popes_postulate
from msefish.io.hauls.species_tables import read_assessments
from msefish.io.sources import Source, as_sources
from msefish.report.harvest import harvest_report, species_table_of
from msefish.workflows.result import Result, output_files, workflow

FILES = output_files("harvest_rates", "reference_levels", "validation", "popes_postulate", "data_notes")


@workflow
def harvest_rate(
    hauls: Source | Iterable[Source],
    species: Sequence[str] = (),
    *,
    species_table: Source | None = None,
    catchability: Source | None = None,
    catches: Source | None = None,
    strata: Source | None = None,
    assessments: Source | None = None,
    targets: Sequence[str] = (),
    **settings: Any,
) -> Result[HarvestRates]:
    """Estimate swept-area biomass, harvest rates and allowable catches.

    The arguments are those of `msefish.indicators.harvest_rates`, and any table may be a DataFrame.
    `assessments` is a table of species, year, f and tsb, to check the method against. Other species are compared
    with the `targets` of the fishery, by default those that are assessed.
    """
    assessed = None if assessments is None else read_assessments(assessments)
    rates = harvest_rates(
        as_sources(hauls),
        species,
        species_table=species_table,
        catchability=catchability,
        catches=catches,
        strata=strata,
        **settings,
    )
    if assessed is not None:
        rates = replace(rates, validation=against_assessments(rates.years, assessed))
    if assessed is not None or targets:
        names = [targets] if isinstance(targets, str) else list(map(str, targets))
        rates = replace(rates, postulate=popes_postulate(rates.years, assessed, names))
    optional = {"validation": rates.validation, "popes_postulate": rates.postulate}
    return Result(
        details=rates,
        tables={"harvest_rates": rates.years, "reference_levels": rates.species, "data_notes": rates.notes}
        | {name: table for name, table in optional.items() if table is not None},
        summary=species_table_of(rates),
        files=FILES,
        build_report=lambda: harvest_report(rates),
    )
