"""Short runs of a conditioned scenario, which show whether it behaves like the stock."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, silenced, warn
from msefish.core.text import number
from msefish.scenario.conditioning.fitting import StockFit, fit_stock
from msefish.scenario.conditioning.recruitment import BOOTSTRAP_PAIRS
from msefish.scenario.conditioning.uncertainty import doubt_of
from msefish.scenario.conditioning.writing import scenario_text
from msefish.scenario.files import from_table
from msefish.simulation.runner import run
from msefish.simulation.scenario import Scenario

REPLICATES = 300
HINDCAST_YEARS = 5
BEYOND_THE_DATA = 1.5
COLLAPSED = 0.1
COLUMNS = ["variant", "variable", "year", "low", "median", "high"]

_VARIABLES = {"ssb": "ssb", "recruitment": "recruitment", "f": "fbar", "catch": "catch"}
_LAST_YEARS = 10


def project(scenario: Scenario, replicates: int | None = None) -> pd.DataFrame:
    """The median and the 5-95% range of each variable under the first procedure, by variant and year."""
    first = dict(list(scenario.procedures.items())[:1])
    with silenced():
        results = run(
            scenario.changed({"procedures": first, "tuning": None}),
            replicates=min(replicates or REPLICATES, scenario.replicates),
            progress=False,
        )
    results = results if "variant" in results.dims else results.expand_dims(variant=["base"])
    rows = []
    for name in (name for name in _VARIABLES if name in results):
        values = results[name].isel(procedure=0).transpose("replicate", "variant", "year").to_numpy()
        for variant, levels in zip(
            results["variant"].values,
            np.quantile(values, [0.05, 0.5, 0.95], axis=0).swapaxes(0, 1),
            strict=True,
        ):
            rows += [
                (str(variant), _VARIABLES[name], *row)
                for row in zip(results["year"].values, *levels, strict=True)
            ]
    return pd.DataFrame(rows, columns=COLUMNS)


def final_ssb(projection: pd.DataFrame) -> pd.Series:
    """By variant, the mean of median SSB over the last ten years."""
    ssb = projection[projection["variable"] == "ssb"]
    return ssb[ssb["year"] > ssb["year"].max() - _LAST_YEARS].groupby("variant", sort=False)["median"].mean()


def note_projection(fit: StockFit, projection: pd.DataFrame) -> None:
    """Say where recent F takes the stock far from its past."""
    low, high, unit = fit.summary["ssb"].min(), fit.summary["ssb"].max(), fit.units[1]
    for variant, settled in final_ssb(projection).items():
        if not low / BEYOND_THE_DATA <= settled <= high * BEYOND_THE_DATA:
            outcome = (
                "the stock collapses"
                if settled < COLLAPSED * low
                else f"median SSB goes to about {number(settled)} {unit}"
            )
            warn(
                f"At recent F, {fit.recent_f:.3g}, {outcome}{f' in the variant {variant}' * (variant != 'base')}. "
                f"SSB has been {number(low)} to {number(high)} {unit}, so results rest on recruitment and growth "
                "at stock sizes that have not been seen."
            )


def hindcast(fit: StockFit) -> pd.DataFrame:
    """The last years as a scenario conditioned without them gives them, under the mean F that they really had.

    Empty if the history is too short to spare a year.
    """
    history, options = fit.history, fit.options
    cut = int(history.years[-1]) - min(HINDCAST_YEARS, len(history.pairs(fit.recruits.lag)) - BOOTSTRAP_PAIRS)
    earlier = replace(options, last_year=cut, fbar_ages=fit.fbar_ages, replace_recruits=(), pool_fleets=True)
    try:
        if cut >= history.years[-1]:
            raise InputError("No year can be spared.")
        with silenced():
            shorter = fit_stock(
                replace(fit.estimates, indices=[]), fit.source, replace(earlier, survey_plus_groups=())
            )
            table = tomllib.loads(scenario_text(shorter, doubt_of(shorter)))
            f = history.fbar(fit.fbar_ages).loc[cut + 1 : history.years[-1]].to_dict()
            table |= {"years": len(history.years), "reference_points": {}}
            scenario = from_table(
                table | {"procedures": {"real_f": {"rule": {"type": "constant_f", "f": f}}}}, fit.source
            )
    except InputError:
        return pd.DataFrame(columns=[*COLUMNS, "estimated"])
    rows = project(scenario).query("year >= @cut")
    return rows.assign(
        estimated=[
            fit.summary.loc[year, name] for name, year in zip(rows["variable"], rows["year"], strict=True)
        ]
    ).reset_index(drop=True)
