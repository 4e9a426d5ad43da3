"""Fit one real data set: check it, solve, and work out the uncertainty."""

from typing import TYPE_CHECKING

import numpy as np

from msefish.assessment.models.base import SurveyModel
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.problem import ONLY, Problem
from msefish.assessment.models.result import Fit
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.numerics.optimise import Solution

if TYPE_CHECKING:
    import pandas as pd

# Past these a fit would take minutes, and no survey comes near them.
LIMITS = {"years": 200, "ages": 50, "length classes": 250, "surveys": 40, "indices": 30_000}


def fit_once(model: SurveyModel, data: SurveySet) -> Fit:
    """The full result for a batch of one replicate."""
    import pandas as pd

    problem, solution = solved(model, data)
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
            table = _long(problem, parameters).assign(standard_error=np.nan, lower=np.nan, upper=np.nan)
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
        model, data, converged, iterations, table, residuals, pd.DataFrame(values), statistics, tables, z_ages
    )


def point_estimates(model: SurveyModel, data: SurveySet) -> "pd.DataFrame":
    """Year, quantity and value alone. A fit that does not converge is an `InputError`."""
    problem, solution = solved(model, data)
    if solution.failed[0]:
        raise InputError(f"{model.title} did not converge.")
    return _long(problem, solution.parameters)


def solved(model: SurveyModel, data: SurveySet) -> tuple[Problem, Solution]:
    """The problem for real data and its solution. Data that cannot support the model are refused."""
    chosen = _checked(model, data)
    with np.errstate(all="ignore"):
        problem = model._problem(chosen, model._cells(chosen))
        solution = problem.solve({})
        if solution.converged[0] and not solution.identified[0]:
            raise InputError(unidentifiable(model, problem, solution.parameters))
    return problem, solution


def _checked(model: SurveyModel, data: SurveySet) -> SurveySet:
    if not isinstance(data, SurveySet) or not data.surveys or data.replicates != 1:
        raise InputError("A model is fitted to one set of surveys, as `read_surveys` gives it.")
    chosen = model._choose(data)
    zeros = sum(int((survey.values == 0).sum()) for survey in chosen.surveys.values())
    kept = chosen.trimmed()
    count = len({year for s in kept.surveys.values() for year in s.years[(s.values > 0).any(axis=(1, 2))]})
    if count < model.least_years:
        raise InputError(
            f"Too few years: {model.title} needs at least {model.least_years} with an index above zero, "
            f"and has {count}."
        )
    _check_size(model, kept)
    _check_ages(chosen)
    if not model._has_classes(kept):
        empty = ", ".join(f"'{name}'" for name in chosen.surveys if name not in kept.surveys)
        raise InputError(f"{model.title} needs {empty}, which is zero or missing in every fitted year.")
    names = model._chosen_names(data)
    if model.survey is None and (unused := [f"'{name}'" for name in data.surveys if name not in names]):
        warn(f"Left out what {model.title} cannot use: {', '.join(unused)}.")
    for name in names:
        layout = data.surveys[name].layout
        if name in chosen.surveys and name not in kept.surveys:
            warn(f"Left out the survey '{name}', which has no index above zero in the fitted years.")
        elif name in chosen.surveys and layout.plus_group and not chosen.surveys[name].layout.plus_group:
            warn(f"Left out the plus group of '{name}', which is not one year class.")
    if zeros:
        warn(f"Left out {zeros} zero {'index' if zeros == 1 else 'indices'}, since zero has no logarithm.")
    _check_breaks(model, kept)
    return kept


def _check_size(model: SurveyModel, data: SurveySet) -> None:
    layouts = [survey.layout for survey in data.surveys.values()]
    sizes = {
        "years": len(data.years),
        "ages": len({age for layout in layouts if layout.ages is not None for age in layout.ages}),
        "length classes": max(layout.classes * (layout.lengths is not None) for layout in layouts),
        "surveys": len(layouts),
        "indices": sum(survey.values.size for survey in data.surveys.values()),
    }
    for what, size in sizes.items():
        if size > LIMITS[what]:
            raise InputError(
                f"{model.title} fits at most {LIMITS[what]:,} {what}, and has {size:,}. Choose fewer."
            )


def _check_ages(data: SurveySet) -> None:
    seen: dict[int, list[bool]] = {}
    empty = []
    for name, survey in data.surveys.items():
        if survey.layout.ages is not None and len(survey.values):
            for column, age in enumerate(survey.layout.ages):
                positive = bool((survey.values[:, column] > 0).any())
                seen.setdefault(age, []).append(positive)
                empty += [] if positive else [f"age {age} of '{name}'"]
    for age in range(min(seen), max(seen) + 1) if seen else ():
        if not any(seen.get(age, [])):
            raise InputError(
                f"Age {age} is zero or missing in every year, so it cannot be fitted. "
                "Set `ages` (--ages FIRST:LAST) to a range without it."
            )
    if empty:
        warn(f"Left out what is zero or missing in every year: {', '.join(empty)}.")


def _check_breaks(model: SurveyModel, data: SurveySet) -> None:
    by_survey = model.breaks if isinstance(model.breaks, dict) else {"": model.breaks}
    for name, years in by_survey.items():
        surveys = [survey for own, survey in data.surveys.items() if name in ("", own)]
        for year in years:
            if surveys and not any(survey.first_year < year <= survey.last_year for survey in surveys):
                warn(f"The break in {year} has no effect, since the survey has no data on one side of it.")


def unidentifiable(model: SurveyModel, problem: Problem, parameters: Array) -> str:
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


def _long(problem: Problem, parameters: Array) -> "pd.DataFrame":
    import pandas as pd

    series = problem.series(parameters, ONLY, problem.quantities)
    years = problem.cells.years[0] + np.arange(series["recruitment"].shape[1])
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
    table = _long(problem, parameters)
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
