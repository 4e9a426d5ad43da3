"""Yearly indicators from survey hauls."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from msefish.core.errors import InputError
from msefish.indicators.relations import against_landings
from msefish.indicators.settings import IndicatorSettings
from msefish.indicators.survey import SurveyIndicators, survey_indicators
from msefish.io.hauls import read_hauls
from msefish.io.hauls.frequencies import read_length_frequencies
from msefish.io.hauls.strata import read_polygon
from msefish.io.sources import Source, as_sources
from msefish.report.indicators import indicators_report, latest_table
from msefish.workflows.result import Result, output_files, workflow

_TABLES = (
    "indicators",
    "indices_at_age",
    "numbers_at_length",
    "maturity",
    "collocation",
    "densities",
    "recruitment",
)
FILES = output_files(*_TABLES, "landings_lengths", "data_notes")


@workflow
def indicators(
    hauls: Source | Iterable[Source],
    species: str | int | None = None,
    *,
    surveys: Sequence[str] = (),
    quarters: Sequence[int] = (),
    gears: Sequence[str] = (),
    years: tuple[int, int] | None = None,
    strata: Source | None = None,
    landings: Source | None = None,
    **settings: Any,
) -> Result[SurveyIndicators]:
    """Turn survey hauls into yearly indicators, maps and indices at age.

    The hauls are chosen as by `msefish.indicators.read_hauls`. `settings` are the fields of
    `IndicatorSettings`, and `polygon` may be a table of longitude and latitude. `landings` is a table of
    the commercial length frequencies, to see whether the survey catches the sizes that are fished.
    """
    if isinstance(settings.get("polygon"), str | os.PathLike | pd.DataFrame):
        settings["polygon"] = read_polygon(settings["polygon"])
    IndicatorSettings().changed(settings)  # refuse a bad setting before a large file is read
    landed = None if landings is None else read_length_frequencies(landings)
    data = read_hauls(
        as_sources(hauls),
        species,
        surveys=surveys,
        quarters=quarters,
        gears=gears,
        years=years,
        strata=strata,
    )
    found = survey_indicators(data, **settings)
    tables = {name: table for name in _TABLES if (table := getattr(found, name)) is not None}
    if landed is not None:
        if found.numbers_at_length is None:
            raise InputError("--landings: the survey measured no fish, so there are no lengths to compare.")
        tables["landings_lengths"] = against_landings(found.numbers_at_length, landed)
    return Result(
        details=found,
        tables=tables | {"data_notes": data.notes},
        summary=latest_table(found),
        files=FILES,
        build_report=lambda: indicators_report(found, tables.get("landings_lengths")),
    )
