"""Stored fits of SAM (Nielsen and Berg 2014): those of the packages `stockassessment` and FLSAM."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import expit

from msefish.core.errors import InputError, warn
from msefish.io.r.labels import consecutive
from msefish.io.r.objects import RObject
from msefish.io.r.sam import CATCHES, SUMMED_CATCHES, fleet_names, observations, sam_indices
from msefish.io.stock_estimates import Cell, StockEstimates, Tables, Uncertainty, age_span, by_year_and_age
from msefish.io.stock_pooling import ratio

_BIOLOGY = {
    "natMor": "natural_mortality",
    "propMat": "maturity",
    "stockMeanWeight": "weight",
    "propM": "m_before_spawning",
}
_FISHERY = {
    "catchMeanWeight": "catch_weight",
    "landMeanWeight": "landings_weight",
    "disMeanWeight": "discard_weight",
    "landFrac": "landed_share",
    "propF": "f_before_spawning",
}
# Newer versions can smooth the biology, and then use these estimates in place of the data.
_SMOOTHED = {"natMor": "logNM", "propMat": "logitMO", "stockMeanWeight": "logSW", "catchMeanWeight": "logCW"}
_SUMMARIES = {"logssb": "ssb", "logfbar": "fbar", "logR": "recruitment"}

Block = tuple[list[Cell], np.ndarray]
"""Some estimates, and the covariance of their logs."""


def sam_stock(fit: RObject, source: str, title: str) -> StockEstimates:
    """A fit of `stockassessment`, with or without its compiled part."""
    conf, report = fit["conf"], fit["sdrep"]
    years = consecutive(fit["data"]["years"].texts, "years", source)
    log_n, log_f, keys = fit["pl"]["logN"].array, fit["pl"]["logF"].array, conf["keyLogFsta"].array
    kinds, span = (
        fit["data"]["fleetTypes"].numbers,
        age_span([*conf["minAge"].numbers, *conf["maxAge"].numbers]),
    )
    ages = np.arange(span[0], span[1] + 1) if span else np.zeros(0, int)
    fishing = np.flatnonzero(kinds == CATCHES)
    if not (
        log_n.shape == (len(ages), len(years))
        and log_f.shape[1:] == (len(years),)
        and keys.shape == (len(kinds), len(ages))
        and len(fishing)
        and np.isin(keys, np.arange(-1, len(log_f))).all()
    ):
        raise InputError(f"{source} is not a whole SAM fit: its states do not match its settings.")
    if fit["opt"]["convergence"].numbers.any() or report["pdHess"].numbers.tolist() == [0]:
        warn(f"{source}: SAM did not report this fit as converged. Check it before you rely on it.")
    keys = keys[fishing].astype(int)
    by_fleet = np.where(keys[:, :, None] >= 0, _exp(log_f)[keys], 0).transpose(0, 2, 1)
    tables = {
        "numbers": by_year_and_age(_exp(log_n).T, years, ages, source),
        "fishing_mortality": by_year_and_age(by_fleet.sum(axis=0), years, ages, source),
    }
    tables |= {quantity: _input(fit, name, 0, years, ages, source) for name, quantity in _BIOLOGY.items()}
    fleets = [
        {"fishing_mortality": by_year_and_age(f, years, ages, source)}
        | {quantity: _input(fit, name, position, years, ages, source) for name, quantity in _FISHERY.items()}
        for position, f in enumerate(by_fleet)
    ]
    year, *_, kind = observations(fit, source)
    indices, names = sam_indices(fit, source), fleet_names(fit)
    estimates = pd.DataFrame({"name": report["value"].names}).assign(
        value=pd.Series(report["value"].numbers), sd=pd.Series(report["sd"].numbers)
    )
    published, summary_log_sd = _summaries(estimates, years)
    parameters = {("process_sd", "logSdLogN"): conf["keyVarLogN"].numbers}
    if conf["keyLogFpar"].array.shape == (len(kinds), len(ages)):
        parameters |= {
            (f"catchability {index.name}", "logFpar"): conf["keyLogFpar"].array[position]
            for position, index in indices.items()
        }
    blocks = [
        _parameter_block(report["par.fixed"].names, report["cov.fixed"].array, parameters, ages),
        _state_block(report["covY"].array, keys, by_fleet[:, -1], years[-1], ages),
    ]
    return StockEstimates(
        title,
        tables | (fleets[0] if len(fleets) == 1 else pooled_fleets(fleets)),
        list(indices.values()),
        published,
        age_span(conf["fbarRange"].numbers),
        {names[position]: own for position, own in zip(fishing, fleets, strict=True)}
        if len(fleets) > 1
        else {},
        _uncertainty(
            blocks, summary_log_sd, fit["pl"]["logSdLogN"].numbers, conf["keyVarLogN"].numbers, ages
        ),
        max(year[np.isin(kind, (CATCHES, SUMMED_CATCHES))].tolist(), default=None),
    )


def pooled_fleets(fleets: list[Tables]) -> Tables:
    """The whole fishery's weights and shares: means over its fleets, weighted by their catches."""
    like = fleets[0]["fishing_mortality"]
    stacked = {name: np.array([fleet[name].reindex_like(like) for fleet in fleets]) for name in fleets[0]}
    f, landed = stacked.pop("fishing_mortality"), np.nan_to_num(stacked.get("landed_share", 1.0), nan=1.0)
    counts, tables = {"landings_weight": f * landed, "discard_weight": f * (1 - landed)}, {}
    for name, values in stacked.items():
        count = np.where(np.isnan(values), 0, counts.get(name, f) + 1e-30)
        mean = ratio(np.nansum(values * count, axis=0), count.sum(axis=0), np.nan)
        tables[name] = by_year_and_age(mean, like.index, like.columns, like.attrs["source"])
    return tables


def with_flsam_uncertainty(stock: StockEstimates, fit: RObject) -> StockEstimates:
    """The stock with what an FLSAM holds besides numbers and F."""
    params, control, numbers = fit["params"], fit["control"], stock.tables["numbers"]
    names, levels = params["name"].texts, params["name"]["levels"].texts
    if levels:
        names = [dict(enumerate(levels, 1)).get(code, "") for code in params["name"].numbers]
    estimates = pd.DataFrame({"name": names}).assign(
        value=pd.Series(params["value"].numbers), sd=pd.Series(params["std.dev"].numbers)
    )
    years, ages = numbers.index.to_numpy(), numbers.columns.to_numpy()
    published, summary_log_sd = _summaries(estimates, years)
    # Versions before 2 count their keys from 1.
    variances = control["logN.vars"].numbers - np.nanmin(control["logN.vars"].numbers, initial=1)
    parameters, keys = {("process_sd", "logSdLogN"): variances}, control["catchabilities"].array
    if keys.shape[1:] == ages.shape and "lastLogN" in names:
        fleets = zip(control["catchabilities"].labels(0), keys, strict=False)
        parameters |= {(f"catchability {name}", "logFpar"): row for name, row in fleets}
    blocks = [_parameter_block(fit["vcov"].labels(0), fit["vcov"].array, parameters, ages)]
    covariance, labels, keys = fit["rescov"].array, fit["rescov"].labels(0), control["states"].array
    if covariance.shape == (len(labels),) * 2 and keys.shape[1:] == ages.shape and not stock.fleets:
        last = np.flatnonzero(np.isin(labels, ("lastLogN", "lastLogF")))
        keys = np.nan_to_num(keys[:1], nan=-1).clip(-1, 1e6).astype(int)
        blocks.append(_state_block(covariance[np.ix_(last, last)], keys, keys >= 0, years[-1], ages))
    log_sd = estimates["value"][estimates["name"] == "logSdLogN"].to_numpy()
    uncertainty = _uncertainty(blocks, summary_log_sd, log_sd, variances, ages)
    return replace(stock, published=published, uncertainty=uncertainty)


def _exp(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(logs, -200, 200))


def _input(
    fit: RObject, name: str, fleet: int, years: np.ndarray, ages: np.ndarray, source: str
) -> pd.DataFrame:
    """One of the input tables, which start in the first year and may end early."""
    values, smoothed = fit["data"][name].array, fit["pl"][_SMOOTHED.get(name, "")].array
    if smoothed.ndim > 1:
        values = expit(smoothed) if name == "propMat" else _exp(smoothed)
    if values.ndim == 3:
        values = values[:, :, min(fleet, values.shape[2] - 1)]
    if values.ndim != 2 and name in _FISHERY:
        values = np.full((len(years), len(ages)), np.nan)
    if values.ndim != 2:
        raise InputError(f"{source} is not a whole SAM fit: it lacks data${name}.")
    values = values[: len(years), : len(ages)]
    return by_year_and_age(values, years[: len(values)], ages, f"{source} ({name})")


def _summaries(
    estimates: pd.DataFrame, years: np.ndarray
) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """SSB, mean F and recruitment by year, and the standard errors of their logs."""
    found = {
        name: rows.set_axis(years)
        for label, name in _SUMMARIES.items()
        if len(rows := estimates[estimates["name"] == label]) == len(years)
    }
    published = {name: np.exp(rows["value"].clip(-200, 200)) for name, rows in found.items()}
    return published, {name: rows["sd"].dropna() for name, rows in found.items()}


def _state_block(
    covariance: np.ndarray, keys: np.ndarray, f: np.ndarray, year: int, ages: np.ndarray
) -> Block:
    """The last year's log numbers and log F at age. SAM's F is by state, which ages and fleets may share."""
    count = len(ages)
    if covariance.shape != (len(covariance),) * 2 or count + keys.max() >= len(covariance):
        return [], np.zeros((0, 0))
    picks = np.eye(2 * count, len(covariance))
    picks[count:] = 0
    for own, share in zip(keys, ratio(f, f.sum(axis=0)), strict=True):
        picks[count + np.arange(count), count + own] += share
    cells = [(quantity, int(year), int(age)) for quantity in ("numbers", "fishing_mortality") for age in ages]
    return cells, picks @ np.nan_to_num(covariance, nan=np.nan, posinf=np.nan, neginf=np.nan).clip(
        -1e9, 1e9
    ) @ picks.T


def _parameter_block(
    names: list[str], covariance: np.ndarray, keys: dict[tuple[str, str], np.ndarray], ages: np.ndarray
) -> Block:
    """The parameters that `keys` maps to ages, for each pair of a quantity and SAM's name for it."""
    rows: dict[Cell, int] = {}
    if covariance.shape != (len(names),) * 2:
        return [], np.zeros((0, 0))
    for (quantity, name), own in keys.items():
        positions = dict(enumerate(i for i, other in enumerate(names) if other == name))
        rows |= {
            (quantity, 0, int(age)): positions[key]
            for age, key in zip(ages, own, strict=False)
            if key in positions
        }
    return list(rows), covariance[np.ix_(list(rows.values()), list(rows.values()))]


def _uncertainty(
    blocks: list[Block],
    summary_log_sd: dict[str, pd.Series],
    log_sd: np.ndarray,
    keys: np.ndarray,
    ages: np.ndarray,
) -> Uncertainty:
    """A stored fit has no covariance between its states and its parameters, so the blocks are independent."""
    blocks = [(cells, block) for cells, block in blocks if cells and np.isfinite(block).all()]
    has_process = len(keys) == len(ages) and np.isin(keys, np.arange(len(log_sd))).all()
    return Uncertainty(
        cells=[cell for cells, _ in blocks for cell in cells],
        covariance=block_diag(np.zeros((0, 0)), *(block for _, block in blocks)),
        summary_log_sd=summary_log_sd,
        process_sd=pd.Series(_exp(log_sd[keys.astype(int)]), ages) if has_process else None,
    )
