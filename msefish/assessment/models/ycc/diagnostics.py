"""Cotter's (2001) checks of fitted year-class curves, and their predictions of next year's indices."""

from itertools import combinations
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, group_sums
from msefish.assessment.models.ycc.curves import Curves
from msefish.assessment.models.ycc.independence import by_year_and_age
from msefish.core.fields import Array


class Diagnosed(Curves):
    """The curves, with their checks among their tables."""

    def tables(self, parameters: Array) -> dict[str, Any]:
        return super().tables(parameters) | _tables(self, parameters)


def _tables(curves: Curves, parameters: Array) -> dict[str, Any]:
    """The diagnostics of one replicate, by name."""
    import pandas as pd

    cells, statistics, covariance = curves.cells, curves.statistics(parameters), curves.covariance(parameters)
    found = {
        "terms": _terms(curves, parameters, covariance, statistics),
        "correlations": _correlations(cells, curves.misfit(parameters)),
        "prediction": _prediction(curves, parameters, covariance, statistics["residual_variance"]),
        "forward_validation": forward_validation(curves),
    }
    if len(cells.fleets) > 1:
        found["precision"] = _precision(curves, statistics["parameters"])
    if curves.model.nested:
        each = {
            name: curves.summary.table(curves.log_numbers(parameters), curves.z_at_age(parameters, position))
            for position, name in enumerate(cells.names)
        }
        found["z_by_survey"] = pd.concat(each, names=["survey"]).reset_index(level=0).drop(columns="numbers")
    return {name: pd.DataFrame(table).reset_index(drop=True) for name, table in found.items()}


def _terms(
    curves: Curves, parameters: Array, covariance: Array, statistics: dict[str, float]
) -> dict[str, Any]:
    """Each term with its F test on 1 and (n − P)Q degrees of freedom."""
    from scipy.special import fdtrc

    count = curves.design.shape[1]
    values, errors = parameters[0, :count], np.sqrt(np.diag(covariance)[:count])
    ratio = (values / errors) ** 2
    return {
        "term": curves.names[:count],
        "value": values,
        "standard_error": errors,
        "uncorrected_standard_error": errors * np.sqrt(statistics["q"]),
        "f_statistic": ratio,
        "p_value": fdtrc(1, round(statistics["degrees_of_freedom"]), ratio),
    }


def _correlations(cells: Cells, residuals: Array) -> Any:
    """Correlations between the residuals of each pair of ages, within years and surveys."""
    import pandas as pd
    from scipy.special import stdtr

    table, rows = by_year_and_age(cells, residuals), []
    for young, old in combinations(range(len(cells.ages)), 2):
        pairs = table[:, [young, old]]
        pairs = pairs[~np.isnan(pairs).any(axis=1)]
        if len(pairs) > 2:
            r, freedom = np.corrcoef(pairs.T)[0, 1], len(pairs) - 2
            p_value = 2 * stdtr(freedom, -abs(r) * np.sqrt(freedom / (1 - r * r)))
            rows.append((cells.ages[young], cells.ages[old], len(pairs), r, p_value))
    return pd.DataFrame(rows, columns=["age", "other_age", "pairs", "correlation", "p_value"])


def _precision(curves: Curves, size: float) -> dict[str, Any]:
    """Each fleet's residual variance against that of all the others, unweighted (Cotter 2001, eq. 2)."""
    from scipy.special import fdtrc

    cells, used = curves.cells, curves.cells.observed[0]
    plain = curves.regression(cells.log_index, weighted=False)
    residuals = curves.misfit(np.hstack([plain.coefficients, plain.intercepts]))[used]
    counts = np.bincount(cells.fleet[used], minlength=len(cells.fleets))
    squares = np.bincount(cells.fleet[used], residuals**2, len(cells.fleets))
    own = counts - (size - np.count_nonzero(counts) + 1) * counts / counts.sum() - 1
    own = np.where(own > 0, own, np.nan)
    others = counts.sum() - size - own
    ratio = (squares / own) / ((squares.sum() - squares) / others)
    parent = cells.survey[np.unique(cells.fleet, return_index=True)[1]]
    return {
        "survey": cells.fleets,
        "indices": counts,
        "weight": curves.weights[0, parent],
        "residual_variance": squares / own,
        "f_statistic": ratio,
        "degrees_of_freedom": own,
        "other_degrees_of_freedom": others,
        "p_value": fdtrc(own, others, ratio),
    }


def _prediction(curves: Curves, parameters: Array, covariance: Array, variance: float) -> Any:
    """The next index at age of each survey that still runs, for year classes that have been seen."""
    import pandas as pd

    cells, rows = curves.cells, []
    for position, (name, data) in enumerate(cells.surveys.items()):
        if data.last_year < cells.years[-1] - 1:
            continue
        own = cells.survey == position
        year = cells.year[own].max() + 1
        for age in np.unique(cells.age[own]):
            terms = curves.terms(year, age, data.layout.timing, position, cells.fleet[own].max())
            column = len(terms) + year - age + len(cells.ages) - 1
            if column < len(curves.names) and np.isfinite(parameters[0, column]):
                columns, x = [*range(len(terms)), column], np.array([*terms.values(), 1.0])
                error = x @ covariance[np.ix_(columns, columns)] @ x + variance / curves.weights[0, position]
                rows.append(
                    (name, data.last_year + 1, cells.ages[age], np.exp(x @ parameters[0, columns]), error)
                )
    return pd.DataFrame(rows, columns=["survey", "year", "age", "predicted", "log_mean_square_error"])


def forward_validation(curves: Curves) -> dict[str, Any]:
    """The log error, observed − predicted, of each index in the later half of the years.

    Each is predicted from a fit to the years before it. The fits are run as one batch.
    """
    cells = curves.cells
    targets = np.arange(max(len(cells.years) // 2, curves.model.least_years), len(cells.years))
    known = np.where(cells.year < targets[:, None], cells.log_index, np.nan)
    fit = curves.regression(known, curves.model.weighting)
    errors = cells.log_index - curves.predicted(np.hstack([fit.coefficients, fit.intercepts]), targets)
    begun = group_sums(~np.isnan(known), cells.fleet, len(cells.fleets))[:, cells.fleet] > 0
    usable = (fit.identified & fit.converged)[:, None] & begun & (cells.year == targets[:, None])
    row, cell = np.nonzero(usable & np.isfinite(errors))
    return {
        "survey": np.array(cells.names)[cells.survey[cell]],
        "year": cells.years[cells.year[cell]],
        "age": cells.ages[cells.age[cell]],
        "error": errors[row, cell],
    }
