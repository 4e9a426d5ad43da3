"""How far each fitted assessment is from the truth, which a simulation knows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.core.fields import Array
from msefish.evaluation.estimates import mean, quantile
from msefish.evaluation.performance import cases
from msefish.simulation.outputs import RECENT_YEARS, signal_variable
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# For each quantity: the variable of the results that it is set against, any that divides it, and their name.
_TRUTHS = {
    "ssb": ("ssb", None, "SSB"),
    "biomass": ("biomass", None, "total biomass"),
    "abundance": ("numbers", None, "numbers"),
    "recruitment": ("recruitment", None, "recruitment"),
    "f": ("f", None, "mean F"),
    "fbar": ("f", None, "mean F"),
    "z": ("f", None, "mean F + M"),
    "b_over_bmsy": ("ssb", "bmsy", "SSB/Bmsy"),
    "f_over_fmsy": ("f", "fmsy", "F/Fmsy"),
}


def assessment_errors(results: "xr.Dataset", scenario: Scenario) -> "pd.DataFrame":
    """Set the last year of every fit against the true value of that year.

    - `bias`: the median of estimate / truth − 1, over replicates and decisions.
    - `error`: the median of its absolute value.
    - `failed`: the share of decisions with no estimate.

    A model of surveys alone has no scale, so its estimate and the truth are each divided by their own mean over the
    last five years. `compared_with` says what the truth is. Where the results lack it, there is only `failed`.

    Returns:
        A table of procedure, signal, model, quantity, compared_with, statistic, value and standard_error, after
        variant if there are variants. It has no rows if no model is fitted.
    """
    import pandas as pd

    return pd.DataFrame(list(_rows(results, scenario)))


def _rows(results: "xr.Dataset", scenario: Scenario) -> Iterator[dict[str, Any]]:
    if not any(str(name).startswith("signal") and str(name).endswith("_year") for name in results):
        return
    truths = {name: truth for name, (_, truth) in scenario.truths().items()}
    for labels, case in cases(results):
        truth = truths.get(labels.get("variant", ""), scenario)
        for name, assessment in truth.procedures[labels["procedure"]].assessments.items():
            variable = signal_variable(name)
            if assessment.estimated is None or variable not in case or f"{variable}_year" not in case:
                continue
            quantity, absolute = assessment.estimated
            # Every replicate has the same data years, and years without a decision have none.
            data_years = case[f"{variable}_year"].isel(replicate=0).to_numpy()
            decided = np.isfinite(data_years)
            statistics = {"failed": mean(np.isnan(case[variable].to_numpy()[:, decided]).astype(float))}
            judged, compared_with = variable if absolute else f"{variable}_change", ""
            if judged in case and (true := _true_series(case, truth, quantity)) is not None:
                columns = (data_years[decided] - case["year"].to_numpy()[0]).astype(int)
                with np.errstate(divide="ignore", invalid="ignore"):
                    errors = case[judged].to_numpy()[:, decided] / _in_columns(true, columns, absolute) - 1
                errors[np.isinf(errors)] = np.nan
                statistics = {"bias": quantile(errors), "error": quantile(np.abs(errors))} | statistics
                compared_with = _TRUTHS[quantity][2] + (
                    "" if absolute else f" over its {RECENT_YEARS}-year mean"
                )
            model = {
                "signal": name,
                "model": assessment.type_name,
                "quantity": quantity,
                "compared_with": compared_with,
            }
            for statistic, own in statistics.items():
                yield (
                    labels
                    | model
                    | {"statistic": statistic, "value": own.value, "standard_error": own.standard_error}
                )


def _true_series(case: "xr.Dataset", truth: Scenario, quantity: str) -> Array | None:
    """(replicate, year), or None if the results do not hold it."""
    variable, divisor, _ = _TRUTHS.get(quantity, (None, None, ""))
    if variable not in case or case[variable].ndim != 2 or (divisor and divisor not in case):
        return None
    values = case[variable].to_numpy().astype(float)
    if quantity == "z":
        changes = truth.stock.biology_changes
        for column, year in enumerate(case["year"].to_numpy().tolist()):
            biology = truth.stock.biology(year if changes else truth.first_year)
            within = (biology.fbar_ages[0] <= biology.ages) & (biology.ages <= biology.fbar_ages[1])
            values[:, column] += biology.natural_mortality[within].mean()
    return values / case[divisor].to_numpy()[:, None] if divisor else values


def _in_columns(true: Array, columns: Array, absolute: bool) -> Array:
    """The truth in each data year, NaN before the run, and over its recent mean unless `absolute`."""
    padded = np.hstack([true, np.full((len(true), 1), np.nan)])
    recent = [padded[:, np.maximum(columns - back, -1)] for back in range(1 if absolute else RECENT_YEARS)]
    return recent[0] if absolute else recent[0] / np.mean(recent, axis=0)
