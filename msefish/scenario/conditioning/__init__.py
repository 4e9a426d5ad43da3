"""Conditioning: from an assessment's files to a scenario that starts where the assessment ends."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import warn
from msefish.core.text import number
from msefish.io.text import PathLike
from msefish.scenario.conditioning.fitting import RECENT_YEARS, StockFit, fit_stock
from msefish.scenario.conditioning.options import Options
from msefish.scenario.conditioning.sources import read_source
from msefish.scenario.conditioning.writing import scenario_text
from msefish.scenario.files import from_table
from msefish.simulation.scenario import Scenario

__all__ = ["Conditioned", "condition"]

_STEP_IN_SSB = 0.05
_BEYOND_THE_DATA = 1.5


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

    @property
    def recruitment(self) -> pd.DataFrame:
        """Every stock-recruit form that was fitted, a row each. `used` marks the scenario's."""
        measures = ("sigma", "rho", "log_likelihood", "aicc", "at_limit")
        rows = [
            {"form": form, "used": curve is self.fit.recruitment, **curve.parameters}
            | {name: getattr(curve, name) for name in measures}
            for form, curve in self.fit.curves.items()
        ]
        return pd.DataFrame(rows, columns=["form", "used", "a", "b", "c", "delta", "mean", *measures])

    @property
    def surveys(self) -> pd.DataFrame:
        """The catchability and error of each real survey at each age, and how many years they rest on."""
        rows = [
            (survey.name, *at_age, survey.rho, survey.age_correlation)
            for survey in self.fit.surveys
            for at_age in zip(
                survey.observed, survey.residuals.count(), survey.catchability, survey.cv, strict=True
            )
        ]
        return pd.DataFrame(
            rows, columns=["survey", "age", "years", "catchability", "cv", "rho", "age_correlation"]
        )


def condition(
    source: PathLike,
    *,
    numbers: PathLike | None = None,
    fishing_mortality: PathLike | None = None,
    surveys: Sequence[PathLike] = (),
    name: str | None = None,
    recruitment: str | None = None,
    recruitment_years: tuple[int, int] | None = None,
    recent_years: int = RECENT_YEARS,
    resample: bool = False,
    fbar_ages: tuple[int, int] | None = None,
    species: str | None = None,
    last_year: int | None = None,
) -> Conditioned:
    """Make a scenario from an assessment.

    Args:
        source: A Lowestoft index file, an FLR long table, or a folder of such files or of ICES TAF tables.
        numbers: A file of numbers at age, in place of any that `source` has.
        fishing_mortality: A file of F at age, likewise.
        surveys: Tuning files or year-by-age tables of indices, in place of any that `source` has.
        name: The scenario's name. By default, the title in the files or the folder's name.
        recruitment: The stock-recruit form. By default the likeliest of three.
        recruitment_years: The first and last year of recruitment to fit it to. All by default.
        recent_years: How many of the last years give the biology and the selectivity.
        resample: Draw each future year's values from those years, in place of their mean.
        fbar_ages: The ages over which F is averaged. By default they are inferred.
        species: Which stock to take, if the source holds several.
        last_year: The last year of the history. By default, the last with estimates.
    """
    options = Options(
        numbers,
        fishing_mortality,
        surveys,
        name,
        species,
        last_year,
        recruitment,
        recruitment_years,
        recent_years,
        resample,
        fbar_ages,
    )
    files = read_source(Path(source), options)
    if isinstance(files, str):
        scenario = from_table(tomllib.loads(files), f"The scenario made from {source}")
        return Conditioned(scenario, files, pd.DataFrame(), None)
    fit = fit_stock(
        replace(files, title=name or files.title),
        str(source),
        recruitment=recruitment,
        recruitment_years=recruitment_years,
        recent_years=recent_years,
        fbar_ages=fbar_ages,
    )
    text = scenario_text(fit, resample)
    scenario = from_table(tomllib.loads(text), f"The scenario made from {source}")
    history = fit.history.summary(fit.fbar_ages)
    _warn_of_breaks(scenario, fit, history["ssb"])
    return Conditioned(scenario, text, history.reset_index(), fit)


def _warn_of_breaks(scenario: Scenario, fit: StockFit, ssb: pd.Series) -> None:
    """Say where the projection will not look like the history that it goes on from."""
    year, start = scenario.first_year, fit.under_recent_means.ssb.iloc[-1]
    if year in ssb.index and abs(start - ssb[year]) > _STEP_IN_SSB * ssb[year]:
        warn(
            f"The projection has an SSB of about {number(start)} t in {year}, and the assessment "
            f"{number(ssb[year])} t, because the projection takes the mean biology of recent years."
        )
    steady = scenario.stock.equilibrium(np.array([fit.recent_f]), year)
    settled = float((steady.recruitment * steady.ssb_per_recruit)[0])
    if not ssb.min() / _BEYOND_THE_DATA <= settled <= ssb.max() * _BEYOND_THE_DATA:
        outcome = f"SSB settles near {number(settled)} t" if settled else "the stock collapses"
        warn(
            f"At recent F, {fit.recent_f:.3g}, {outcome}. SSB has been {number(ssb.min())} to "
            f"{number(ssb.max())} t, so results rest on the stock-recruit curve far from its data."
        )
