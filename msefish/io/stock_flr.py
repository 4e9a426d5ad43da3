"""FLR's stocks (Kell et al. 2007), as R saves them or as `as.data.frame` writes them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.r.flr import Quant, quant, range_of
from msefish.io.r.objects import RObject
from msefish.io.sources import Source, short_name
from msefish.io.stock_estimates import StockEstimates, age_span
from msefish.io.stock_pooling import pooled, quant_from_rows
from msefish.io.tables import has_columns, numbers, read_table
from msefish.io.text import MEGABYTE

MAX_FLR_BYTES = 200 * MEGABYTE

FLR_SLOTS = {
    "stock_n": "numbers",
    "harvest": "fishing_mortality",
    "m": "natural_mortality",
    "mat": "maturity",
    "stock_wt": "weight",
    "catch_wt": "catch_weight",
    "landings_wt": "landings_weight",
    "discards_wt": "discard_weight",
    "catch_n": "catch_numbers",
    "landings_n": "landings_numbers",
    "discards_n": "discard_numbers",
    "harvest_spwn": "f_before_spawning",
    "m_spwn": "m_before_spawning",
}
_DIMENSIONS = ("unit", "season", "area", "iter")
_TOTALS = ("catch", "landings", "discards", "stock")
_COUNTS = {
    "1": 1,
    "1000": 1e3,
    "10^3": 1e3,
    "1e3": 1e3,
    "thousands": 1e3,
    "10^6": 1e6,
    "1e6": 1e6,
    "1e+06": 1e6,
    "1000000": 1e6,
    "millions": 1e6,
}
_KILOGRAMS = {"g": 1e-3, "kg": 1, "t": 1e3}
_NUMBERS_UNITS = {1: "fish", 1e3: "thousands", 1e6: "millions"}
_BIOMASS_UNITS = {1e-3: "g", 1: "kg", 1e3: "t", 1e6: "kt", 1e9: "Mt"}


def flr_stock(stock: RObject, name: str, fit: RObject | None = None, fit_name: str = "") -> StockEstimates:
    """An FLStock. The numbers and F of a `fit`, such as an FLSAM or an a4aFit, replace its own."""
    quants = {}
    for holder, where in ((stock, name), *([(fit, fit_name)] if fit else [])):
        for slot, quantity in FLR_SLOTS.items():
            slot = slot.replace("_", ".")
            if np.isfinite(holder[slot].numbers).any():
                quants[quantity] = quant(holder[slot], f"{where} ({slot})")
    estimates = _estimates(quants, name, "".join(stock["name"].texts))
    return replace(estimates, fbar_ages=age_span(range_of(stock, "minfbar", "maxfbar")))


def is_flr_table(source: Source) -> bool:
    """Whether a table has the header of an FLStock's."""
    return any(
        has_columns(source, ["year", "age", *more], MAX_FLR_BYTES) for more in (["slot"], ["m", "mat"])
    )


def read_flr_table(source: Source) -> StockEstimates:
    """An FLStock as a table: with `slot` and `data` columns, or a column for each slot."""
    table = read_table(
        source,
        ["year", "age"],
        text=["slot", "age", "units", *_DIMENSIONS],
        optional=["data", "slot", "units", *FLR_SLOTS, *_DIMENSIONS],
        limit=MAX_FLR_BYTES,
    )
    name = table.attrs["source"]
    if "slot" in table:
        slots = table["slot"].fillna("").astype(str).str.lower().str.replace(".", "_", regex=False)
        if unknown := sorted(set(slots) - {*FLR_SLOTS, *_TOTALS}):
            shown = ", ".join(f"'{slot[:30]}'" for slot in unknown[:8])
            warn(f"{name}: rows whose slot is not one of an FLStock's are left out: {shown}.")
        pieces = {slot: (table[slots == slot], "data") for slot in FLR_SLOTS}
    else:
        pieces = {slot: (table, slot) for slot in FLR_SLOTS if slot in table}
    quants = {
        FLR_SLOTS[slot]: _from_rows(rows, column, f"{name} ({slot.replace('_', '.')})")
        for slot, (rows, column) in pieces.items()
        # FLR fills the slots that were never set with NA.
        if len(rows) and np.isfinite(numbers(rows, column)).any()
    }
    return _estimates(quants, name, short_name(source))


def _from_rows(rows: pd.DataFrame, column: str, source: str) -> Quant:
    rows = rows.assign(age=rows["age"].astype(str).str.removesuffix("+"))
    units = rows["units"].dropna().unique() if "units" in rows and column == "data" else []
    read = quant_from_rows(rows, column, source)
    return replace(read, units=str(units[0]).strip().lower()) if len(units) else read


def _estimates(quants: dict[str, Quant], name: str, title: str) -> StockEstimates:
    if "fishing_mortality" in quants and _is_harvest_rate(quants):
        harvest = quants["fishing_mortality"]
        if (harvest.values >= 1).any():
            raise InputError(f"{harvest.source} is a harvest rate, but reaches 1. Check its units.")
        warn(f"{harvest.source} is a harvest rate h, so F is taken as −ln(1 − h).")
        quants["fishing_mortality"] = replace(harvest, values=-np.log1p(-harvest.values))
    estimates = pooled(quants, re.sub(r"(?i)^\s*index( file)?\W+", "", title).strip() or short_name(name))
    slots = {quantity: slot.replace("_", ".") for slot, quantity in FLR_SLOTS.items()}
    estimates.empty = {quantity: f"the slot {slot} is empty" for quantity, slot in slots.items()}
    if {"numbers", "weight"} <= quants.keys():
        count, weight = _COUNTS.get(quants["numbers"].units), _KILOGRAMS.get(quants["weight"].units)
        if count and weight:
            estimates.units = _NUMBERS_UNITS[count], _BIOMASS_UNITS[round(count * weight, 3)]
    return estimates


def _is_harvest_rate(quants: dict[str, Quant]) -> bool:
    """Whether the units say so or, where none are given, survival is clearly (1 − h) exp(−M)."""
    harvest = quants["fishing_mortality"]
    if harvest.units in ("f", "hr") or not {"numbers", "natural_mortality"} <= quants.keys():
        return harvest.units == "hr"
    n, h, m = (quants[name].values[..., 0] for name in ("numbers", "fishing_mortality", "natural_mortality"))
    if not n.shape == h.shape == m.shape or n.shape[3] > 1 or (h >= 1).any():
        return False
    with np.errstate(all="ignore"):
        h, f = h[:-1, :-2], np.log(n[:-1, :-2] / n[1:, 1:-1]) - m[:-1, :-2]
        closer = np.abs(f + np.log1p(-h)) < 0.1 * np.abs(f - h)
    return bool(closer.sum() > max(0.8 * (h > 0.1).sum(), 5))
