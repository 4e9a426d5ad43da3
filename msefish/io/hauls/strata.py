"""The areas of strata, from a plain table or from the MEDITS stratification tables."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.hauls.ledger import labels_of
from msefish.io.sources import Source
from msefish.io.tables import numbers, read_table, read_tables, refuse

_MEDITS_DEPTHS = pd.DataFrame(
    {"code": ["1", "2", "3", "4", "5"], "top": [10, 50, 100, 200, 500], "bottom": [50, 100, 200, 500, 800]}
)
_ALIASES = {"rectangle": "stratum", "stratum_area": "area", "surf": "area", "area_km2": "area"}


def read_strata(source: Source) -> pd.DataFrame:
    """A table with the columns stratum and area (km²), or MEDITS's with GSA, COUNTRY, CODE and SURF."""
    return read_table(source, ["stratum", "area"], text=["stratum"], aliases=_ALIASES)


def medits_tables(source: Source) -> list[pd.DataFrame]:
    """The tables of stratum areas and of depth limits in a file, if it has any."""
    return list(read_tables(source, ["gsa", "code"], text=["stratum"], aliases=_ALIASES))


def plain_areas(table: pd.DataFrame) -> pd.Series:
    """km² by stratum."""
    names = pd.Index(labels_of(table, "stratum"))
    refuse(table, "stratum", names == "", "has no value. Name each stratum.")
    refuse(table, "stratum", names.duplicated(), "is there twice. Give each stratum one row.")
    return pd.Series(_areas(table), names)


def depth_strata(hauls: pd.DataFrame, tables: Sequence[pd.DataFrame]) -> tuple[np.ndarray, pd.Series]:
    """Each MEDITS haul's stratum by its mean depth, empty if it has none, and km² by stratum."""
    stratum, areas = np.full(len(hauls), "", dtype=object), {}
    for (subarea, country), rows in hauls.groupby(["subarea", "country"]).indices.items():
        limits, surfaces = _MEDITS_DEPTHS, pd.Series(dtype=float)
        for table in tables:
            own = table[_same(table, "gsa", subarea) & _same(table, "country", country)]
            if len(own) and "area" in own:
                surfaces = _surfaces(own)
            if len(own) and ("area" not in own or "min_depth" in own or "max_depth" in own):
                top, bottom = (numbers(own, end, missing=False) for end in ("min_depth", "max_depth"))
                limits = pd.DataFrame({"code": labels_of(own, "code"), "top": top, "bottom": bottom})
        if surfaces.empty:
            raise InputError(
                f"No MEDITS stratification table gives areas (SURF) for GSA {subarea}, {country}. "
                "Add them, or leave out the stratification tables."
            )
        depth = hauls["depth"].to_numpy()[rows]
        # Deepest first, so that a haul on a limit ends in the shallower stratum.
        for code, top, bottom in limits.sort_values("top", ascending=False).itertuples(index=False):
            if code in surfaces:
                name = f"GSA {subarea} {country} {top:g}-{bottom:g} m"
                stratum[rows[(top <= depth) & (depth <= bottom)]] = name
                areas[name] = surfaces[code]
    return stratum, pd.Series(areas, dtype=float).iloc[::-1]


def _surfaces(table: pd.DataFrame) -> pd.Series:
    """km² by depth code. A stratum may be listed twice, as 13401 and as 13401a."""
    strata = pd.DataFrame(
        {
            "number": [re.sub(r"(?<=\d)[A-Z]$", "", name) for name in labels_of(table, "stratum")],
            "country": labels_of(table, "country"),
            "code": labels_of(table, "code"),
            "area": numbers(table, "area", missing=False, minimum=0, maximum=1e9),
        }
    )
    twice = strata.duplicated() & (strata["number"] != "")
    if twice.any():
        warn(
            f"{table.attrs['source']}, line {table.index[twice.argmax()]}: {twice.sum()} strata repeat the number "
            "and the area of an earlier one, and are counted once."
        )
    areas = strata[~twice].groupby("code")["area"].sum()
    return areas[areas > 0]


def _same(table: pd.DataFrame, column: str, value: str) -> np.ndarray:
    return labels_of(table, column) == value if value and column in table else np.ones(len(table), bool)


def _areas(table: pd.DataFrame) -> np.ndarray:
    areas = numbers(table, "area", missing=False, maximum=1e9)
    refuse(table, "area", areas <= 0, "must be above 0 km².")
    return areas


def read_polygon(source: Source) -> list[tuple[float, float]]:
    """The corners of a domain, in order, from a table of longitude and latitude in decimal degrees."""
    aliases = {"lon": "longitude", "long": "longitude", "lat": "latitude"}
    table = read_table(source, ["longitude", "latitude"], aliases=aliases)
    longitude = numbers(table, "longitude", missing=False, minimum=-180, maximum=360)
    latitude = numbers(table, "latitude", missing=False, minimum=-90, maximum=90)
    return list(zip(longitude.tolist(), latitude.tolist(), strict=True))
