"""The assessment's uncertainty, as the draws of a scenario and the entries that take them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from msefish.core.errors import warn
from msefish.scenario.conditioning.fitting import StockFit
from msefish.scenario.conditioning.tables import rounded

ASSUMED_NUMBERS_CV = 0.2
MAX_DRAWN_VALUES = 300_000
MAX_ITERATIONS = 5_000
MAX_LOG_SD = 2.0

FIELDS = {
    "weight": "weight",
    "catch_weight": "catch_weight",
    "maturity": "maturity",
    "natural_mortality": "natural_mortality",
}
"""The quantities of a history that may have iterations besides numbers and F."""


@dataclass
class Doubt:
    """What the scenario draws for each replicate."""

    origin: str
    """Where it comes from, in words."""
    draws: dict[str, Any] = field(default_factory=dict)
    """The `[draws]` table."""
    entries: dict[str, dict[int, Any]] = field(default_factory=dict)
    """By the name of a table by year, the entries that replace its own. None removes one."""
    factors: dict[str, dict[str, str]] = field(default_factory=dict)
    """Draws that multiply `selectivity`, `process_sd`, or the `catchability NAME` of a survey."""
    log_covariance: np.ndarray | None = None
    """That of the last estimated numbers at age, if the source gives it."""


def doubt_of(fit: StockFit) -> Doubt:
    """The best that the source offers: iterations, a covariance, intervals, or else an assumed CV."""
    history = fit.history
    year = history.start_year - (not history.start_is_estimated[1:].any())
    doubt = _from_iterations(fit, year) or _from_covariance(fit, year) or _from_intervals(fit, year)
    if doubt is None:
        warn(
            f"The source does not give the estimates' uncertainty, so the numbers of {history.start_year} get "
            f"an assumed CV of {ASSUMED_NUMBERS_CV}."
        )
        doubt, year = Doubt(f"an assumed CV of {ASSUMED_NUMBERS_CV} on the starting numbers"), 0
    _add_start(doubt, fit, year)
    return doubt


def _assumed_ages(fit: StockFit) -> list[int]:
    """The positions, among the starting numbers, of year classes that typical recruits stand in for."""
    replaced = [fit.history.start_year - year for year in fit.options.replace_recruits]
    return replaced + [0] * (not fit.history.start_is_estimated[0])


def _add_start(doubt: Doubt, fit: StockFit, drawn_year: int) -> None:
    """Give the starting year's numbers an assumed CV, wherever the source gives them no error."""
    history, start = fit.history, fit.history.start_year
    numbers, cv = history.numbers.iloc[-1].to_numpy(copy=True), np.zeros(len(history.ages))
    entry = doubt.entries.setdefault("numbers", {}).get(start)
    unknown = _assumed_ages(fit)
    if drawn_year == 0:
        cv[:] = ASSUMED_NUMBERS_CV
    elif drawn_year < start:
        # Each replicate goes on from its own survivors.
        numbers[~np.isin(np.arange(len(cv)), [0, *unknown])] = np.nan
    cv[unknown] = rounded(np.sqrt(np.expm1(fit.recruits.chosen.sigma**2)), 2)
    # The factor has a mean of 1, and the recruits that stand in are a median.
    median_to_mean = np.where(np.isin(np.arange(len(cv)), unknown), np.sqrt(1 + cv**2), 1)
    if entry is None:
        entry = {"values": numbers * median_to_mean}
    elif "values" in entry:
        entry = entry | {"values": entry["values"] * median_to_mean}
    elif cv.any():
        entry = {"values": entry, "times": median_to_mean}
    doubt.entries["numbers"][start] = entry | ({"cv": cv, "each_age": True} if cv.any() else {})


def _from_iterations(fit: StockFit, year: int) -> Doubt | None:
    """Each replicate takes one iteration, for as many of the last years as fit in a scenario."""
    history, drawn = fit.history, fit.estimates.uncertainty.iterations
    if not (quantities := [name for name in ("numbers", "fishing_mortality", *FIELDS) if name in drawn]):
        return None
    count = next(iter(drawn.values())).shape[-1]
    each_year = min(count, MAX_ITERATIONS) * len(history.ages) * len(quantities)
    first = int(
        max(history.years[0], min(history.years[-1], history.start_year + 2 - MAX_DRAWN_VALUES // each_year))
    )
    if count > MAX_ITERATIONS:
        warn(f"Of the {count:,} iterations, the first {MAX_ITERATIONS:,} are used.")
    if first > history.years[0]:
        warn(
            f"To keep the scenario small, its history has the iterations from {first} on, and their median before."
        )
    doubt = Doubt(f"the assessment's {count:,} iterations")
    columns: dict[str, np.ndarray] = {}
    years, recent = history.numbers.index, history.numbers.index.slice_indexer(*fit.recent_years)

    def add(name: str, values: dict[int, np.ndarray]) -> None:
        by_age = next(iter(values.values())).ndim == 2
        pattern = {"draw": f"{name}_{{year}}" + "_{age}" * by_age}
        doubt.entries[name] = dict.fromkeys(range(first, history.start_year + 2)) | {first: pattern}
        for label, rows in values.items():
            keys = [f"{name}_{label}_{age}" for age in history.ages] if by_age else [f"{name}_{label}"]
            columns.update(zip(keys, np.atleast_2d(rows)[:, :MAX_ITERATIONS], strict=True))

    for quantity in quantities:
        values = fit.iterations(quantity)
        past = {
            int(label): rows
            for label, rows in zip(years, values, strict=True)
            if first <= label < history.start_year
        }
        if quantity == "numbers":
            add("numbers", past)
            if year == history.start_year:
                add("start", {year: values[-1]})
                doubt.entries["numbers"][year] = {"draw": f"start_{year}_{{age}}"}
        elif quantity == "fishing_mortality":
            ages = slice(fit.fbar_ages[0] - history.ages[0], fit.fbar_ages[1] - history.ages[0] + 1)
            add("f", {label: rows[ages].mean(axis=0) for label, rows in past.items()})
            mean = values[recent].mean(axis=0)
            add(
                "selectivity",
                {label: np.where(rows[ages].any(axis=0), rows, mean) for label, rows in past.items()}
                | {history.start_year: mean},
            )
        else:
            own = {history.start_year: values[-1]} if year == history.start_year else {}
            add(quantity, past | own | {year + 1: values[recent].mean(axis=0)})
    if "numbers" not in quantities:
        doubt.entries["numbers"] = {}
    doubt.draws = {
        "reuse": True,
        "table": pd.DataFrame(columns).to_csv(index=False, float_format="%.7g", lineterminator="\n"),
    }
    return doubt


def _from_covariance(fit: StockFit, year: int) -> Doubt | None:
    """Lognormal errors on the last numbers and F, and on the parameters, with the assessment's covariance."""
    uncertainty, ages = fit.estimates.uncertainty, fit.history.ages.tolist()
    positions = {cell: position for position, cell in enumerate(uncertainty.cells)}
    groups = {
        "numbers": (year, ages, "numbers"),
        "fishing_mortality": (year, ages, "f"),
        "process_sd": (0, ages, "process_sd"),
    }
    groups |= {
        f"catchability {survey.index.name}": (
            0,
            survey.observed.columns.tolist(),
            f"catchability_{survey.name}",
        )
        for survey in fit.surveys
        if survey.measures == "numbers_at_age"
    }
    rows, names, factors = [], [], {}
    for quantity, (label, own, stem) in groups.items():
        cells = [(quantity, label, age) for age in own]
        if any(cell in positions for cell in cells[quantity == "process_sd" :]):
            # A cell that the source leaves out has no error: the row after the last is all zeros.
            rows += [positions.get(cell, -1) for cell in cells]
            names += [f"{stem}_error_{age}" for age in own]
            factors[quantity] = {"draw": f"{stem}_error_{{age}}"}
    if "numbers" not in factors:
        return None
    covariance = block_diag(uncertainty.covariance, 0)[np.ix_(rows, rows)]
    if "fishing_mortality" in factors and year < fit.history.start_year:
        # The error of mean F is that of the F at each age, weighted by its part in the mean.
        f = fit.history.fishing_mortality.loc[year].where(
            lambda f: f.index.isin(range(fit.fbar_ages[0], fit.fbar_ages[1] + 1)), 0
        )
        picks = np.vstack([np.eye(len(rows)), np.zeros(len(rows))])
        picks[-1, len(ages) : 2 * len(ages)] = f / max(f.sum(), 1e-300)
        covariance, names = picks @ covariance @ picks.T, [*names, "fbar_error"]
    doubt = _lognormal(
        fit, year, names, covariance, "the covariance of the assessment's last estimates and its parameters"
    )
    if "fbar_error" in names:
        doubt.entries["f"] = {
            year: {"values": fit.history.fbar(fit.fbar_ages)[year], "times": {"draw": "fbar_error"}}
        }
    doubt.factors = {name.replace("fishing_mortality", "selectivity"): draw for name, draw in factors.items()}
    return doubt


def _from_intervals(fit: StockFit, year: int) -> Doubt | None:
    """Recruits get their own error. All older ages share one, of the size that gives the error of SSB."""
    history, known = fit.history, fit.estimates.uncertainty.summary_log_sd
    latest = {name: series.loc[year - 1 : year].dropna() for name, series in known.items()}
    if not len(latest.get("ssb", ())):
        return None
    ssb_sd = latest["ssb"].iloc[-1]
    recruits_sd = latest["recruitment"].iloc[-1] if len(latest.get("recruitment", ())) else ssb_sd
    mature = (history.numbers * history.weight * history.maturity).loc[year]
    share = min(mature.iloc[0] / max(mature.sum(), 1e-300), 0.99)
    older = max(ssb_sd**2 - (share * recruits_sd) ** 2, 0) / (1 - share) ** 2
    covariance = block_diag(recruits_sd**2, np.full((len(mature) - 1,) * 2, older))
    names = [f"numbers_error_{age}" for age in history.ages]
    return _lognormal(fit, year, names, covariance, "the assessment's intervals for SSB and recruits")


def _lognormal(fit: StockFit, year: int, names: list[str], covariance: np.ndarray, origin: str) -> Doubt:
    """Factors with a median of 1. The first are those of the numbers of `year`."""
    sd = np.sqrt(np.diag(covariance).clip(min=1e-300))
    if sd.max() > MAX_LOG_SD:
        warn(
            f"The standard error of {names[sd.argmax()]} is {sd.max():.3g} on the log scale. "
            f"Such errors are cut to {MAX_LOG_SD:g}."
        )
    scale = np.minimum(MAX_LOG_SD / sd, 1)
    if year == fit.history.start_year:
        scale[_assumed_ages(fit)] = 0
    covariance = (covariance * np.outer(scale, scale)).clip(-(MAX_LOG_SD**2), MAX_LOG_SD**2)
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
    # Ages that share an estimate make the matrix singular, and rounding must not then make it indefinite.
    covariance = ((vectors * (values.clip(min=0) + 1e-6)) @ vectors.T).round(7)
    covariance = np.triu(covariance) + np.triu(covariance, 1).T + 0.0
    draws = {"names": names, "log": names, "mean": [0] * len(names), "covariance": covariance}
    entry = {"values": fit.history.numbers.loc[year].to_numpy(), "times": {"draw": "numbers_error_{age}"}}
    count = len(fit.history.ages)
    return Doubt(origin, draws, {"numbers": {year: entry}}, log_covariance=covariance[:count, :count])
