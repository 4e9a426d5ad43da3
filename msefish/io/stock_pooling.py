"""Sexes, areas and seasons pooled into one stock with yearly rates.

The pooled stock has the same numbers, deaths, catch and SSB as its parts, in every year and at every age.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.r.flr import Quant
from msefish.io.stock_estimates import EVERY_YEAR, StockEstimates, by_year_and_age
from msefish.io.tables import numbers, refuse
from msefish.io.year_tables import MAX_AGE
from msefish.io.years import MAX_YEAR, MAX_YEARS

MAX_CELLS = 50_000_000

Arrays = dict[str, np.ndarray]
_PARTS = (2, 3, 4)
_NEEDED = {"numbers", "fishing_mortality", "natural_mortality", "weight", "maturity"}


def ratio(above: np.ndarray, below: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """A quotient that is `otherwise` where the divisor is zero."""
    return np.where(below == 0, otherwise, above / np.where(below == 0, 1, below))


def yearly_rates(start: np.ndarray, deaths: np.ndarray, caught: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F and M under which Baranov's equation gives these deaths and this catch."""
    z = -np.log1p(-ratio(deaths, start).clip(0, 1 - 1e-8))
    f = z * ratio(caught, deaths).clip(0, 1)
    return f, z - f


def weight_and_maturity(weight: np.ndarray, mature_weight: np.ndarray) -> Arrays:
    """The two whose product is `mature_weight`. Fish that outweigh `weight` at spawning keep that weight."""
    weight = np.fmax(weight, mature_weight)
    return {"weight": weight, "maturity": ratio(mature_weight, weight)}


def pooled(quants: dict[str, Quant], title: str) -> StockEstimates:
    """One stock, whose tables hold the medians of any iterations."""
    stock = StockEstimates(title)
    if len({quant.values.shape[5] for quant in quants.values()} - {1}) > 1:
        raise InputError(f"{next(iter(quants.values())).source}: the slots differ in their iterations.")
    if any(quant.values.shape[2:5] != (1, 1, 1) for quant in quants.values()):
        quants = _pooled_parts(quants, stock)
    for quantity, quant in quants.items():
        values = quant.values[:, :, 0, 0, 0]
        if negative := int((values < 0).sum()):
            warn(f"{quant.source}: {negative} negative values count as missing.")
        if ((values != values[..., :1]) & ~np.isnan(values)).any():
            stock.uncertainty.iterations[quantity] = values
        stock.tables[quantity] = _median_table(
            quant, values if quantity in stock.uncertainty.iterations else values[..., :1]
        )
    return stock


def _median_table(quant: Quant, values: np.ndarray) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return by_year_and_age(np.nanmedian(values, axis=-1), quant.years, quant.ages, quant.source)


def _pooled_parts(quants: dict[str, Quant], stock: StockEstimates) -> dict[str, Quant]:
    if "weight" not in quants and "catch_weight" in quants:
        warn(f"No stock weights were found, so those of {quants['catch_weight'].source} stand in for them.")
        quants = quants | {"weight": quants["catch_weight"]}
    if not quants.keys() >= _NEEDED:
        source, lacking = next(iter(quants.values())).source, ", ".join(sorted(_NEEDED - quants.keys()))
        raise InputError(f"{source} has sexes, seasons or areas, which cannot be pooled without {lacking}.")
    like, parts = quants["numbers"], _aligned(quants)
    areas, by_area = quants["fishing_mortality"].areas, parts["fishing_mortality"]
    first = parts["numbers"][:, :, :, :, :1]
    # FLSAM keeps its fleets as areas, all of which hold the whole stock.
    are_fleets = (
        len(areas) > 1
        and np.array_equal(np.broadcast_to(first, parts["numbers"].shape), parts["numbers"], equal_nan=True)
        and like.values.shape[4] in (1, len(areas))
        and not np.array_equal(by_area[:, :, :, :, 0], by_area[:, :, :, :, 1], equal_nan=True)
    )
    if are_fleets:
        by_area, weights = np.nan_to_num(by_area), np.nan_to_num(parts.get("catch_weight", parts["weight"]))
        total = by_area.sum(axis=4, keepdims=True)
        parts = {
            name: values[:, :, :, :, :1] for name, values in parts.items() if not name.endswith("_numbers")
        }
        parts |= {
            "fishing_mortality": total,
            "catch_weight": ratio((by_area * weights).sum(4, keepdims=True), total),
        }
    if parts["numbers"].shape[2:5] != (1, 1, 1):
        sizes = zip(parts["numbers"].shape[2:5], ("sexes or other units", "seasons", "areas"), strict=True)
        counts = " and ".join(f"{size} {name}" for size, name in sizes if size > 1)
        warn(
            f"{like.source}: {counts} are pooled, keeping each year's numbers, deaths, catch and SSB at age."
        )
        parts = {name: values[:, :, None, None, None] for name, values in _pool(parts).items()}
    elif are_fleets:
        for position, area in enumerate(areas):
            own = {"fishing_mortality": by_area, "catch_weight": weights}
            stock.fleets[area] = {
                name: _median_table(like, values[:, :, 0, 0, position]) for name, values in own.items()
            }
    return {
        name: replace(like, values=values, source=quants.get(name, like).source)
        for name, values in parts.items()
    }


def _aligned(quants: dict[str, Quant]) -> Arrays:
    """Each array on the years and ages of the numbers. The nearest stands in for one that it lacks."""
    like, arrays = quants["numbers"], {}
    for name, quant in quants.items():
        rows = (like.years - quant.years[0]).clip(0, len(quant.years) - 1)
        columns = (like.ages - quant.ages[0]).clip(0, len(quant.ages) - 1)
        values = np.where(quant.values >= 0, quant.values, np.nan)[rows][:, columns]
        if name == "fishing_mortality" or name.endswith("_numbers"):
            values[:, like.ages < quant.ages[0]] = 0
            values[~np.isin(like.years, quant.years) & (quant.years[0] != EVERY_YEAR)] = np.nan
        arrays[name] = values
    try:
        shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
    except ValueError:
        raise InputError(f"{like.source}: the tables differ in their sexes, seasons or areas.") from None
    check_cells(shape, like.source)
    return {name: np.broadcast_to(values, shape) for name, values in arrays.items()}


def _pool(parts: Arrays) -> Arrays:
    """Each season's F and M are those of the season alone, and spawning is in the first with mature fish."""
    # Recruits that enter after the first season have no values before it.
    known = ~np.isnan(parts["numbers"]).all(axis=_PARTS, keepdims=True)
    n = np.where(known, np.nan_to_num(parts["numbers"]), np.nan)
    is_absent = (n == 0) & ~np.isnan(parts["fishing_mortality"]).all(axis=(1, *_PARTS), keepdims=True)
    parts = {name: np.where(is_absent, np.nan_to_num(values), values) for name, values in parts.items()}
    f, m, weight = parts["fishing_mortality"], parts["natural_mortality"], parts["weight"]
    died = n * -np.expm1(-f - m)
    caught, deaths = died * ratio(f, f + m), died.sum(axis=_PARTS)
    start = n[:, :, :, 0].sum(axis=(2, 3))
    start[:, 0] = np.fmax(start, deaths + (n - died)[:, :, :, -1].sum(axis=(2, 3)))[:, 0]
    # A last year with only its first season says nothing of recruits that enter later.
    start[(start == 0) & np.isnan(deaths)] = np.nan
    yearly_f, yearly_m = yearly_rates(start, deaths, caught.sum(axis=_PARTS))
    pooled = {"numbers": start, "fishing_mortality": yearly_f, "natural_mortality": yearly_m}

    f_share, m_share = (parts.get(f"{rate}_before_spawning", 0 * n) for rate in "fm")
    survival = np.exp(-np.nan_to_num(f_share * f) - m_share * np.nan_to_num(m))
    spawning = np.nan_to_num(n * weight * parts["maturity"] * survival)
    season = int(np.argmax(spawning.any(axis=(0, 1, 2, 4, 5))))
    for name, rate, share in (("f", f, f_share), ("m", m, m_share)):
        before = rate[:, :, :, :season].sum(axis=3) + (np.nan_to_num(share) * rate)[:, :, :, season]
        pooled[f"{name}_before_spawning"] = ratio(np.nansum(before, (2, 3)), np.nansum(rate, _PARTS)).clip(
            0, 1
        )
    mortality = pooled["f_before_spawning"] * yearly_f + pooled["m_before_spawning"] * yearly_m
    spawners = start * np.exp(-np.nan_to_num(mortality))
    mean_weight = _mean(weight[:, :, :, season : season + 1], n[:, :, :, season : season + 1])
    pooled |= weight_and_maturity(mean_weight, ratio(spawning[:, :, :, season].sum(axis=(2, 3)), spawners))
    for part in ("catch", "landings", "discard"):
        if f"{part}_numbers" in parts:
            pooled[f"{part}_numbers"] = np.where(
                np.isnan(parts[f"{part}_numbers"]).all(axis=_PARTS),
                np.nan,
                np.nansum(parts[f"{part}_numbers"], _PARTS),
            )
        if f"{part}_weight" in parts:
            counts = caught if part == "catch" else parts.get(f"{part}_numbers", caught)
            pooled[f"{part}_weight"] = _mean(parts[f"{part}_weight"], counts)
    return pooled


def _mean(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    counts = np.where(np.isnan(values), 0, np.nan_to_num(counts) + 1e-30)
    return ratio(np.nansum(values * counts, _PARTS), counts.sum(axis=_PARTS), np.nan)


def quant_from_rows(rows: pd.DataFrame, column: str, source: str) -> Quant:
    """A table with a row for each year and age, and for each unit, season, area and iter if it has those."""
    years = numbers(rows, "year", missing=False, whole=True, minimum=0, maximum=MAX_YEAR).astype(int)
    ages = numbers(rows, "age", missing=False, whole=True, minimum=0, maximum=MAX_AGE).astype(int)
    refuse(rows, "year", years - years.min() >= MAX_YEARS, f"is {MAX_YEARS:,} years or more after the first.")
    places = [years - years.min(), ages - ages.min()]
    areas: tuple[str, ...] = ()
    for dimension in ("unit", "season", "area", "iter"):
        codes, labels = pd.factorize(rows[dimension].fillna("") if dimension in rows else np.zeros(len(rows)))
        if all(str(label).isdecimal() for label in labels):
            codes = np.argsort(np.argsort([float(label) for label in labels]))[codes]
        elif dimension == "area":
            areas = tuple(map(str, labels))
        places.append(codes)
    shape = tuple(int(place.max()) + 1 for place in places)
    check_cells(shape, source)
    cells = np.ravel_multi_index(places, shape)
    refuse(rows, "year", pd.Index(cells).duplicated(), "has a second value at the same age.")
    values = np.full(shape, np.nan)
    values.flat[cells] = numbers(rows, column)
    return Quant(
        values, years.min() + np.arange(shape[0]), ages.min() + np.arange(shape[1]), source, "", areas
    )


def check_cells(shape: tuple[int, ...], source: str) -> None:
    """Refuse an array of this shape if it is past the limit."""
    if np.prod(shape, dtype=float) > MAX_CELLS:
        raise InputError(f"{source} spans more than {MAX_CELLS:,} cells, the limit. Save fewer iterations.")
