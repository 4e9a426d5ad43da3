"""FLR's arrays and survey indices (Kell et al. 2007)."""

from dataclasses import dataclass

import numpy as np

from msefish.core.errors import InputError, warn
from msefish.io.r.labels import consecutive
from msefish.io.r.objects import RObject
from msefish.io.survey_index import SurveyIndex


@dataclass(frozen=True, eq=False)
class Quant:
    """One quantity by year, age, unit (such as sex), season, area and iteration."""

    values: np.ndarray
    years: np.ndarray
    ages: np.ndarray
    source: str
    units: str = ""
    areas: tuple[str, ...] = ()


def quant(item: RObject, source: str, by_age: bool = True) -> Quant:
    """An FLQuant."""
    values = item.array
    if values.ndim not in (5, 6) or (len(item.labels(0)), len(item.labels(1))) != values.shape[:2]:
        raise InputError(f"{source} is not an FLQuant with named ages and years. Save it again.")
    if item.attribute("dimnames").names[:1] in (["len"], ["length"]):
        raise InputError(f"{source} is by length, and only ages can be used. Convert it in R, as with l2a().")
    # The first FLR had no iterations.
    values = (values if values.ndim == 6 else values[..., None]).swapaxes(0, 1)
    if ((values == values[..., :1]) | np.isnan(values) & np.isnan(values[..., :1])).all():
        values = values[..., :1].copy()
    ages = consecutive(item.labels(0), "ages", source) if by_age else np.zeros(1, int)
    units = "".join(item.attribute("units").texts).strip().lower()
    return Quant(
        values, consecutive(item.labels(1), "years", source), ages, source, units, tuple(item.labels(4))
    )


def range_of(item: RObject, *names: str) -> list[float]:
    """Entries of an object's `range`, or NaN for those that it lacks."""
    entries = dict(zip(item["range"].names, item["range"].numbers, strict=False))
    return [float(entries.get(name, np.nan)) for name in names]


def is_index(item: RObject) -> bool:
    """Whether this is an FLIndex or an FLIndexBiomass."""
    return {"index", "index.var", "range"} <= item.attributes.keys() and "stock.n" not in item.attributes


def flr_index(item: RObject, key: str, source: str) -> SurveyIndex | None:
    """An FLIndex, or None with a note if it cannot be used. `key` is its name in the file."""
    listed = key.rpartition("$")[2] if "$" in key and not key.rpartition("$")[2].isdigit() else ""
    name = listed or "".join(item["name"].texts).strip() or key
    kind, labels = "".join(item["type"].texts).lower(), item["index"].labels(0)
    by_age = not (len(labels) == 1 and (not labels[0].isdigit() or kind == "biomass"))
    if kind == "partial":
        warn(f"{source}: the survey '{name}' covers only a part of the stock, and is left out.")
        return None
    index = quant(item["index"], f"{source} ({name})", by_age)
    if index.values.shape[2:5] != (1, 1, 1):
        warn(f"{source}: the survey '{name}' is summed over its sexes, seasons and areas.")
    values = index.values.sum(axis=(2, 3, 4))
    if (values != values[..., :1])[np.isfinite(values)].any():
        warn(f"{source}: the survey '{name}' has {values.shape[-1]} iterations, and their median is used.")
    values = np.median(values, axis=-1)
    # FLR fills in `plusgroup` by itself, so that says nothing about the survey.
    start, end = range_of(item, "startf", "endf")
    return SurveyIndex(
        name,
        index.years,
        index.ages if by_age else None,
        np.where((values >= 0) & (values < np.inf), values, np.nan),
        (start, end) if 0 <= start <= end <= 1 else None,
        measures="biomass" if "FLIndexBiomass" in item.classes else None,
    )
