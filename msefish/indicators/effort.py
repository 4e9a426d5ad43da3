"""The area that each haul swept, and the factors that make different gears comparable."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, suggest, warn
from msefish.core.fields import Array
from msefish.io.hauls.data import HaulData
from msefish.io.hauls.ledger import label


def recorded_swept_area(hauls: pd.DataFrame) -> Array:
    """km² between the wings, and NaN where the haul does not record enough."""
    return hauls["swept_area"].fillna(hauls["distance"] * hauls["wing_spread"] / 1e6).to_numpy()


def swept_area(hauls: pd.DataFrame, spread: str = "wing", assumed_spread: float | None = None) -> Array:
    """km² = distance × the spread of the "wing"s or "door"s.

    A missing distance comes from the gear's median speed. A missing spread is `assumed_spread`, in m, or
    else the gear's median.
    """
    given = hauls["swept_area"] if spread == "wing" else pd.Series(np.nan, hauls.index)
    needed = given.isna()
    width = hauls[f"{spread}_spread"]
    if assumed_spread is not None and (gaps := int((width.isna() & needed).sum())):
        warn(f"{gaps:,} of {len(hauls):,} hauls have no {spread} spread, and take {assumed_spread:g} m.")
        width = width.fillna(assumed_spread)
    width = _filled(width, hauls["gear"], needed, f"{spread} spread", f"Give --{spread}-spread in metres.")
    speed = hauls["distance"] / hauls["duration"]
    speed = _filled(speed, hauls["gear"], needed, "distance or speed", "Add a distance column, in metres.")
    return given.fillna(speed * hauls["duration"] * width / 1e6).to_numpy()


def intercalibrated(data: HaulData, factors: Mapping[str, float]) -> HaulData:
    """The catches times the factor of their gear, and that of the latest year named (Cotter et al. 2009)."""
    hauls, gears = data.hauls, set(data.hauls["gear"]) - {""}
    by_gear, by_year = np.ones((2, len(hauls)))
    for name, factor in sorted(factors.items()):
        if label(name).upper() in gears:
            by_gear[hauls["gear"] == label(name).upper()] = factor
        elif name.isdecimal() and hauls["year"].min() <= int(name) <= hauls["year"].max():
            by_year[hauls["year"] >= int(name)] = factor
        else:
            raise InputError(
                f"--gear-factor: '{name}' is neither a gear of the hauls nor a year from {hauls['year'].min()} "
                f"to {hauls['year'].max()}. {suggest(name, gears) if gears else ''}".strip()
            )
    scale = by_gear * by_year
    return replace(
        data,
        hauls=hauls.assign(
            unmeasured=hauls["unmeasured"] * scale, catch_weight=hauls["catch_weight"] * scale
        ),
        lengths=data.lengths.assign(number=data.lengths["number"] * scale[data.lengths["haul"].to_numpy()]),
    )


def _filled(values: pd.Series, gear: pd.Series, needed: pd.Series, what: str, fix: str) -> pd.Series:
    filled = values.fillna(values.groupby(gear).transform("median"))
    if (stuck := filled.isna() & needed).any():
        which = f" with gear {name}" if (name := gear[stuck].iloc[0]) else ""
        raise InputError(f"No haul{which} records its {what}, so the swept area is unknown. {fix}")
    if gaps := int((values.isna() & needed).sum()):
        warn(f"{gaps:,} of {len(values):,} hauls have no {what}, and take the median of their gear.")
    return filled
