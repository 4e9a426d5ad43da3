"""The maximum reproductive rate from length frequencies."""

from collections.abc import Iterable, Sequence
from typing import Any

from msefish.core.errors import InputError
from msefish.indicators import reproduction
from msefish.indicators.periods import read_periods
from msefish.io.hauls import read_hauls
from msefish.io.hauls.frequencies import read_length_frequencies
from msefish.io.sources import Source, as_sources
from msefish.io.text import PathLike
from msefish.report.reproduction import life_history_table, reproduction_report
from msefish.scenario.steepness import with_steepness
from msefish.workflows.inputs import ScenarioLike, changed_text, open_scenario
from msefish.workflows.result import Result, output_files, workflow

FILES = output_files("reproductive_rate", "samples", "criteria", "sensitivity", "life_history", "normality")


@workflow
def reproductive_rate(
    data: Source | Iterable[Source],
    species: str | int | None = None,
    *,
    scenario: ScenarioLike | None = None,
    stochastic: bool = False,
    plugins: Iterable[PathLike] | None = None,
    surveys: Sequence[str] = (),
    quarters: Sequence[int] = (),
    gears: Sequence[str] = (),
    years: tuple[int, int] | None = None,
    strata: Source | None = None,
    life_history: Source | None = None,
    **settings: Any,
) -> Result[reproduction.ReproductiveRate]:
    """Estimate the maximum reproductive rate, α, and Flim.

    `data` is one table of length frequencies or, with `species`, hauls as for `msefish.indicators.read_hauls`.
    A `scenario` is copied with the steepness that α gives; `stochastic` takes the lower, stochastic α for that.
    `settings` are the fields of `ReproductionSettings`. `life_history` is a table of its `periods`, with a
    column `year` for the start of each.
    """
    files = as_sources(data)
    if species is None and (len(files) != 1 or any((quarters, surveys, gears, years, strata is not None))):
        raise InputError(
            "Give one table of length frequencies, or else name the --species in the haul files."
        )
    if stochastic and scenario is None:
        raise InputError("--stochastic chooses the α for a --scenario. Name one, or leave it out.")
    if life_history is not None:
        settings["periods"] = read_periods(life_history)
    rate = reproduction.reproductive_rate(
        read_length_frequencies(files[0])
        if species is None
        else read_hauls(
            files, species, surveys=surveys, quarters=quarters, gears=gears, years=years, strata=strata
        ),
        **settings,
    )
    changed, text = None, None
    if scenario is not None:
        steepness = rate.value("stochastic_steepness" if stochastic else "steepness")
        if not 0.2 < steepness < 1:
            raise InputError(
                "These samples give no steepness: none is accepted, α is too low for a spawner to replace "
                "itself, or --stochastic has only one. Run without --scenario to see which."
            )
        changed = with_steepness(open_scenario(scenario, plugins), steepness)
        text = changed_text(scenario, changed)
    return Result(
        details=rate,
        tables={
            "reproductive_rate": rate.summary,
            "samples": rate.samples,
            "criteria": rate.criteria,
            "sensitivity": rate.sensitivity,
            "life_history": life_history_table(rate),
            **({} if rate.normality is None else {"normality": rate.normality}),
        },
        summary=rate.summary if len(rate.summary) else rate.samples[["sample", "alpha", "reason"]],
        scenario=changed,
        scenario_text=text,
        files=FILES,
        build_report=lambda: reproduction_report(rate),
    )
