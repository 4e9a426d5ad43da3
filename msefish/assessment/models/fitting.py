"""The result of a fit to real data: its estimates, their uncertainty and its residuals."""

from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np

from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import ONLY, Problem
from msefish.assessment.models.result import Fit, Method
from msefish.core.errors import warn
from msefish.core.fields import Array
from msefish.numerics.optimise import Solution

if TYPE_CHECKING:
    import pandas as pd


class Named(Method, Protocol):
    """A model, as the messages about its fit need it."""

    remedy: ClassVar[str]
    absolute: ClassVar[bool]


def full_result(model: Named, data: SurveySet, problem: Problem, solution: Solution) -> Fit:
    """The full result for a batch of one replicate."""
    import pandas as pd

    parameters, converged, iterations = (
        solution.parameters,
        bool(solution.converged[0]),
        int(solution.iterations[0]),
    )
    statistics: dict[str, float] = {"observations": int(problem.cells.observed.sum())}
    with np.errstate(all="ignore"):
        if converged:
            table, errors = estimates(problem, parameters), np.sqrt(np.diag(problem.covariance(parameters)))
            statistics |= problem.statistics(parameters)
            remarks, tables = problem.remarks(parameters), problem.tables(parameters)
        else:
            table = series_table(problem, parameters).assign(
                standard_error=np.nan, lower=np.nan, upper=np.nan
            )
            errors, tables = np.zeros(len(problem.names)), {}
            remarks = [f"{model.title} did not converge in {iterations} steps. Do not use it. {model.remedy}"]
        residuals = _residuals(problem, parameters)
    if converged and (empty := table["year"][table["value"].isna()].nunique()):
        remarks.append(
            f"Some estimates are empty in {empty} of the years, which hold fish that no survey saw."
        )
    for remark in remarks:
        warn(remark)
    values = {
        "name": problem.names,
        "value": parameters[0],
        "standard_error": np.where(errors > 0, errors, np.nan),
    }
    z_ages = problem.summary.z_ages if hasattr(problem, "summary") else None
    return Fit(
        model,
        data,
        converged,
        iterations,
        table,
        residuals,
        pd.DataFrame(values),
        statistics,
        tables,
        z_ages,
        model.absolute,
    )


def unidentifiable(model: Named, problem: Problem, parameters: Array) -> str:
    """Name the parameters that make up the direction in which the objective is flat."""
    free = problem.free(parameters)
    information = problem.information(parameters)[np.ix_(free, free)]
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-300))
    direction = np.abs(np.linalg.eigh(information / scale / scale[:, None])[1][:, 0])
    involved = [
        problem.names[free[i]] for i in np.argsort(-direction) if direction[i] > 0.01 * direction.max()
    ]
    # Year classes shift with almost any other parameter, so they are rarely the cause.
    involved.sort(key=lambda name: "year class" in name)
    shown = ", ".join(f"'{name}'" for name in involved[:4]) + (" and others" if len(involved) > 4 else "")
    cause = f"say nothing about {shown}" if len(involved) == 1 else f"cannot tell apart {shown}"
    return f"{model.title} is not identifiable: these data {cause}. {model.remedy}"


def series_table(problem: Problem, parameters: Array) -> "pd.DataFrame":
    """Year, quantity and value."""
    import pandas as pd

    series = problem.series(parameters, ONLY, problem.quantities)
    years = problem.cells.years[0] + np.arange(series[problem.quantities[0]].shape[1])
    values = np.concatenate([row[0] for row in series.values()])
    return pd.DataFrame(
        {
            "year": np.tile(years, len(series)),
            "quantity": np.repeat(list(series), len(years)),
            "value": values,
        }
    )


def estimates(problem: Problem, parameters: Array, covariance: Array | None = None) -> "pd.DataFrame":
    """Every quantity by year, with its standard error and limits."""
    table = series_table(problem, parameters)
    errors = _standard_errors(
        problem, parameters, problem.covariance(parameters) if covariance is None else covariance
    )
    table["standard_error"] = np.concatenate([errors[quantity] for quantity in problem.quantities])
    return _with_limits(table, problem.statistics(parameters).get("degrees_of_freedom", np.inf))


def _standard_errors(problem: Problem, parameters: Array, covariance: Array) -> dict[str, Array]:
    """Each quantity's standard error by year: the delta method, plus the variance of any random effects."""
    free = problem.free(parameters)
    steps = 1e-5 * np.eye(len(problem.names))[free]
    rows = np.zeros(len(free), int)
    above = problem.series(parameters + steps, rows, problem.quantities)
    below = problem.series(parameters - steps, rows, problem.quantities)
    given = problem.random_effect_variances(parameters)
    errors = {}
    for quantity in problem.quantities:
        slopes = (above[quantity] - below[quantity]) / 2e-5
        variance = np.sum(slopes * (covariance[np.ix_(free, free)] @ slopes), axis=0) + given.get(
            quantity, 0.0
        )
        errors[quantity] = np.sqrt(np.maximum(variance, 0.0))
    return errors


def _with_limits(table: "pd.DataFrame", freedom: float) -> "pd.DataFrame":
    """Add 95% limits: symmetric for Z, whose estimate may be negative, and lognormal for the rest."""
    from scipy.special import stdtrit

    value, half = table["value"], stdtrit(min(freedom, 1e6), 0.975) * table["standard_error"]
    for name, sign in (("lower", -1), ("upper", 1)):
        table[name] = np.where(
            table["quantity"] == "z", value + sign * half, value * np.exp(sign * half / value)
        )
    return table


def _residuals(problem: Problem, parameters: Array) -> "pd.DataFrame":
    import pandas as pd

    cells = problem.cells
    columns = {"survey": np.array(cells.names)[cells.survey], "year": cells.years[cells.year]}
    survey = next(iter(cells.surveys.values()))
    if (edges := survey.layout.lengths) is not None:
        columns["length"] = np.tile((edges[:-1] + edges[1:]) / 2, len(survey.values))
    elif len(cells.ages):
        columns["age"] = pd.Series(cells.ages[cells.age], dtype="Int64").mask(cells.age < 0)
    columns["observed"] = np.concatenate([survey.values.ravel() for survey in cells.surveys.values()])
    columns |= {"fitted": problem.fitted(parameters), "residual": problem.misfit(parameters)}
    return pd.DataFrame(columns).dropna(subset="residual").reset_index(drop=True)
