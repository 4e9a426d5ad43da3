"""Swept-area biomass and harvest rates from survey hauls."""

from collections.abc import Iterable, Sequence
from typing import Any

from msefish.indicators.harvest import HarvestRates, harvest_rates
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
    **settings: Any,
) -> Result[HarvestRates]:
    """Estimate swept-area biomass, harvest rates and allowable catches.

    The arguments are those of `msefish.indicators.harvest_rates`, and any table may be a DataFrame.
    """
    rates = harvest_rates(
        as_sources(hauls),
        species,
        species_table=species_table,
        catchability=catchability,
        catches=catches,
        strata=strata,
        **settings,
    )
    optional = {"validation": rates.validation, "popes_postulate": rates.postulate}
    return Result(
        details=rates,
        tables={"harvest_rates": rates.years, "reference_levels": rates.species, "data_notes": rates.notes}
        | {name: table for name, table in optional.items() if table is not None},
        summary=species_table_of(rates),
        files=FILES,
        build_report=lambda: harvest_report(rates),
    )
