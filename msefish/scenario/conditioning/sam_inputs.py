"""SAM's input files, fitted here for their estimates."""

from pathlib import Path

import numpy as np
import pandas as pd

from msefish.assessment.models.fitting import full_result
from msefish.assessment.models.problem import ONLY
from msefish.assessment.models.sam.files import CATCH, input_files, read_sam
from msefish.assessment.models.sam.problem import SamProblem
from msefish.core.errors import InputError, say
from msefish.core.fields import Array
from msefish.core.observations import SurveyData
from msefish.io.lowestoft import read_lowestoft
from msefish.io.stock_estimates import Cell, StockEstimates, Uncertainty, by_year_and_age
from msefish.io.stock_tables import SAM_NAMES
from msefish.io.survey_index import SurveyIndex
from msefish.scenario.conditioning.options import Options


def recognises(path: Path) -> bool:
    """Whether this is a folder of SAM's input files."""
    return {"cn", "survey"} <= input_files(path).keys()


def estimates(path: Path, options: Options) -> StockEstimates:
    """The fitted stock, with its uncertainty."""
    model, data = read_sam(path)
    say(f"{path} holds no estimates, so SAM is fitted to its input files.")
    model = model if options.fbar_ages is None else model.changed({"fbar_ages": options.fbar_ages})
    problem, solution = model.solved(data)
    if solution.failed[0]:
        raise InputError(
            f"{path}: SAM did not converge. Try `msefish assess sam` on it, and change model.cfg."
        )
    assert isinstance(problem, SamProblem)
    fit, files = full_result(model, data, problem, solution), input_files(path)
    tables = {
        quantity: read_lowestoft(files[name]).table for name, quantity in SAM_NAMES.items() if name in files
    }
    population = problem.population(problem.modes(solution.parameters, ONLY))
    for quantity, values in zip(("numbers", "fishing_mortality"), population, strict=True):
        tables[quantity] = by_year_and_age(
            values[0], problem.cells.years, problem.cells.ages, f"SAM's fit to {path}"
        )
        tables[quantity].attrs["plus_group"] = data.surveys[CATCH].layout.plus_group
    series = {name: own.set_index("year") for name, own in fit.estimates.groupby("quantity")}
    uncertainty = _uncertainty(problem, solution.parameters[0])
    uncertainty.summary_log_sd = {
        name: series[name]["standard_error"] / series[name]["value"]
        for name in ("ssb", "recruitment", "fbar")
    }
    return StockEstimates(
        path.absolute().name,
        tables,
        [_index(name, survey) for name, survey in data.surveys.items() if name != CATCH],
        {name: series[name]["value"] for name in ("ssb", "fbar")},
        fit.z_ages,
        uncertainty=uncertainty,
        last_catch_year=problem.cells.surveys[CATCH].last_year,
    )


def _index(name: str, survey: SurveyData) -> SurveyIndex:
    layout = survey.layout
    measures = layout.measures if layout.ages is None else None
    timing = (layout.timing, layout.timing)
    return SurveyIndex(
        name, survey.years, layout.ages, survey.values[..., 0], timing, layout.plus_group, measures=measures
    )


def _uncertainty(problem: SamProblem, parameters: Array) -> Uncertainty:
    """The joint covariance of the last two years' states, the process errors and the catchabilities."""
    keys, years, ages = problem.keys, problem.cells.years.tolist(), problem.cells.ages.tolist()
    width = len(ages) + len(keys.f_sd)
    places: dict[Cell, int] = {}
    for start, year in zip((0, width), years[-2:], strict=True):
        places |= {("numbers", year, age): start + place for place, age in enumerate(ages)}
        for age, state in zip(ages, keys.f_state, strict=True):
            if state >= 0:
                places["fishing_mortality", year, age] = start + len(ages) + state
    places |= {("process_sd", 0, age): 2 * width + key for age, key in zip(ages, keys.n_sd, strict=True)}
    for name, own in keys.catchability.items():
        for place, key in zip(keys.ages[name], own, strict=True):
            if key >= 0:
                places[f"catchability {name}", 0, ages[place] if place >= 0 else -1] = 2 * width + key
    covariance = problem.joint_covariance(parameters, 0, len(years) - 2)
    return Uncertainty(
        cells=list(places),
        covariance=covariance[np.ix_(*[list(places.values())] * 2)],
        process_sd=pd.Series(np.exp(parameters[keys.n_sd]), ages),
    )
