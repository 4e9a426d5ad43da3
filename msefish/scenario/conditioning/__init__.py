"""Conditioning: from an assessment's files to a scenario with its history and its uncertainty."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from msefish.io.sources import Source, as_sources, source_name
from msefish.scenario.conditioning.fitting import StockFit, fit_stock
from msefish.scenario.conditioning.options import RECENT_YEARS, ByAge, Options
from msefish.scenario.conditioning.projection import COLUMNS, hindcast, note_projection, project
from msefish.scenario.conditioning.sources import read_source
from msefish.scenario.conditioning.uncertainty import doubt_of
from msefish.scenario.conditioning.writing import scenario_text
from msefish.scenario.files import from_table
from msefish.simulation.scenario import Scenario

__all__ = ["Conditioned", "condition"]

_HISTORY = ["ssb", "recruitment", "fbar", "catch"]
# A source that describes a whole model may describe a slow one.
_REPLICATES_OF_A_MODEL = 50


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A scenario made from an assessment."""

    scenario: Scenario
    text: str
    """The same scenario as commented TOML."""
    history: pd.DataFrame
    """The columns year, ssb, recruitment, fbar and catch. What the assessment did not estimate is NaN."""
    fit: StockFit | None
    """The tables and fits behind the rest, if the source held estimates. Its fields may change between versions."""
    projection: pd.DataFrame
    """A short run of the first procedure: the median and the 5-95% range by variant, variable and year."""
    uncertainty: str = ""
    """What the replicates' past differs by, in words."""

    @cached_property
    def hindcast(self) -> pd.DataFrame:
        """The last years, projected from before them under their real F, beside what was `estimated`."""
        return hindcast(self.fit) if self.fit else pd.DataFrame(columns=[*COLUMNS, "estimated"])

    @property
    def recruitment(self) -> pd.DataFrame:
        """Every stock-recruit form that was fitted, a row each. `used` marks the scenario's typical curve."""
        measures = ("sigma", "rho", "log_likelihood", "aicc", "at_limit")
        recruits = self.fit and self.fit.recruits
        rows = [
            {"form": form, "used": bool(recruits and curve is recruits.chosen), **curve.parameters}
            | {name: getattr(curve, name) for name in measures}
            for form, curve in (recruits.curves if recruits else {}).items()
        ]
        return pd.DataFrame(rows, columns=["form", "used", "a", "b", "c", "delta", "mean", *measures])

    @property
    def surveys(self) -> pd.DataFrame:
        """The catchability and error of each real survey at each age, and how many years they rest on."""
        rows = [
            (survey.name, *at_age, survey.rho, survey.age_correlation)
            for survey in (self.fit.surveys if self.fit else ())
            for at_age in zip(
                survey.observed, survey.residuals.count(), survey.catchability, survey.cv, strict=True
            )
        ]
        return pd.DataFrame(
            rows, columns=["survey", "age", "years", "catchability", "cv", "rho", "age_correlation"]
        )


def condition(
    source: Source,
    *,
    numbers: Source | None = None,
    fishing_mortality: Source | None = None,
    surveys: Sequence[Source] = (),
    name: str | None = None,
    recruitment: str | None = None,
    recruitment_years: tuple[int, int] | None = None,
    recent_years: int = RECENT_YEARS,
    resample: bool = False,
    fbar_ages: tuple[int, int] | None = None,
    species: str | None = None,
    last_year: int | None = None,
    natural_mortality: ByAge | None = None,
    maturity: ByAge | None = None,
    weight: ByAge | None = None,
    f_before_spawning: ByAge | None = None,
    m_before_spawning: ByAge | None = None,
    survey_plus_groups: Sequence[str] = (),
    recruitment_lag: int | None = None,
    breakpoint: float | None = None,
    replace_recruits: Sequence[int] = (),
    blim: float | None = None,
    bpa: float | None = None,
    pool_fleets: bool = False,
) -> Conditioned:
    """Make a scenario from an assessment.

    Args:
        source: An R file, a `Report.sso`, an ASAP `.rdat`, a Lowestoft index file, an FLR table, a table of
            life histories, or a folder or zip file of such files, of ICES TAF tables, of SAM's inputs or of BEMTOOL.
        numbers: A table of numbers at age, in place of any that `source` has.
        fishing_mortality: A table of F at age, likewise.
        surveys: Tuning files, R files or year-by-age tables of indices, likewise.
        name: The scenario's name. By default, the title in the files or the folder's name.
        recruitment: One stock-recruit form for all replicates. By default each fits its own, of four forms.
        recruitment_years: The first and last year of recruitment to fit. All by default.
        recent_years: How many of the last years give the future's biology and selectivity.
        resample: Draw each future year's values from those years, in place of their mean.
        fbar_ages: The ages over which F is averaged. By default the assessment's, or else they are inferred.
        species: Which stock to take, if the source holds several.
        last_year: The last year of the history. Later estimates are not used.
        natural_mortality: M in place of any that `source` has: one number, one for each age, or a table.
        maturity: The share that is mature, likewise.
        weight: Stock weights, likewise.
        f_before_spawning: The share of F that comes before spawning, likewise.
        m_before_spawning: The share of M that comes before spawning, likewise.
        survey_plus_groups: The names of the surveys whose last age also counts all older fish.
        recruitment_lag: The years from spawning to recruitment. The first age by default; one more for autumn
            spawners whose ages count winter rings.
        breakpoint: The SSB at which a hockey stick bends. It then is the only form.
        replace_recruits: The years whose recruits give way to the geometric mean of recent ones.
        blim: The agreed limit on SSB, in place of a stand-in.
        bpa: The agreed precautionary SSB, likewise.
        pool_fleets: Write one fleet, though the source has several.
    """
    given: dict[str, Any] = {key: value for key, value in locals().items() if key != "source"}
    given["surveys"] = tuple(as_sources(surveys))
    options, label = Options(**given), source_name(source)
    found = read_source(source, options)
    if isinstance(found, str):
        scenario = from_table(tomllib.loads(found), f"The scenario made from {label}")
        projection = project(scenario, _REPLICATES_OF_A_MODEL)
        past = projection[
            (projection["variant"] == "base") & (projection["year"] < scenario.first_managed_year)
        ]
        history = past.pivot(index="year", columns="variable", values="median").reindex(columns=_HISTORY)
        return Conditioned(scenario, found, history.rename_axis(columns=None).reset_index(), None, projection)
    fit = fit_stock(found, label, options)
    doubt = doubt_of(fit)
    text = scenario_text(fit, doubt)
    scenario = from_table(tomllib.loads(text), f"The scenario made from {label}")
    projection = project(scenario)
    note_projection(fit, projection)
    return Conditioned(scenario, text, fit.summary.reset_index(), fit, projection, doubt.origin)
