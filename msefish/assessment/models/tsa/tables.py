"""TSA's own tables: the stock at age, prediction errors and forecasts."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.assessment.models.fitting import estimates
from msefish.assessment.models.problem import ONLY
from msefish.assessment.models.tsa.state_space import StateSpace
from msefish.core.errors import MsefishWarning
from msefish.core.fields import Array

if TYPE_CHECKING:
    import pandas as pd


class Tabulated(StateSpace):
    """The state-space model, with its tables."""

    def tables(self, parameters: Array) -> dict[str, Any]:
        return _tables(self, parameters)


def _tables(problem: StateSpace, parameters: Array) -> dict[str, Any]:
    import pandas as pd

    cells, covariance = problem.cells, problem.covariance(parameters)
    errors = {
        "survey": np.array(cells.names)[cells.survey],
        "year": cells.years[cells.year],
        "age": cells.ages[cells.age],
        "standardised_error": problem.prediction_errors(parameters),
        "outlier_factor": problem.down_weights[0],
    }
    found = {
        "at_age": _at_age(problem, parameters, covariance),
        "prediction_errors": pd.DataFrame(errors)[cells.observed[0]],
    }
    if problem.model.forecast_years:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MsefishWarning)  # future years take the last known biology
            future = StateSpace(problem.model, problem.data, cells, problem.model.forecast_years)
        future.down_weights = problem.down_weights
        series = estimates(future, parameters, covariance)
        at_age = _at_age(future, parameters, covariance)
        found["forecast"] = series[series["year"] > cells.years[-1]]
        found["forecast_at_age"] = at_age[at_age["year"] > cells.years[-1]]
    return {name: table.reset_index(drop=True) for name, table in found.items()}


def _at_age(problem: StateSpace, parameters: Array, covariance: Array) -> "pd.DataFrame":
    """Numbers and mortality at age, each with the standard error of its logarithm as an approximate CV."""
    population = problem.population(parameters, problem.states(parameters, ONLY))
    moved = parameters + 1e-6 * np.eye(parameters.shape[1])
    nearby = problem.population(moved, problem.states(moved, np.zeros(len(moved), int)))
    mortality = problem.design.natural_mortality
    logs = {"numbers": lambda n, z: n, "z": lambda n, z: np.log(z)}
    table = problem.summary.table(*population)
    if problem.rate == "F":
        table["f"] = (population[1] - mortality).ravel()
        logs["f"] = lambda n, z: np.log(z - mortality)
    for name, log in logs.items():
        slopes = (log(*nearby) - log(*population)) / 1e-6
        variance = np.einsum("iya,ij,jya->ya", slopes, covariance, slopes) + problem.state_variance(
            parameters, log
        )
        table[f"{name}_cv"] = np.sqrt(np.maximum(variance, 0.0)).ravel()
    return table
