"""An assessment's year-by-age tables, under one set of names whichever program wrote them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.lowestoft import NO_VALUES, LowestoftFile, lowestoft_kind, read_lowestoft
from msefish.io.stock_estimates import Tables
from msefish.io.tables import has_columns, numbers, read_table, refuse
from msefish.io.text import MEGABYTE, PathLike
from msefish.io.year_tables import MAX_AGE, MAX_YEAR, MAX_YEARS, read_age_table

MAX_FLR_BYTES = 200 * MEGABYTE

TAF_NAMES = {
    "natage": "numbers",
    "fatage": "fishing_mortality",
    "natmort": "natural_mortality",
    "maturity": "maturity",
    "wstock": "weight",
    "wcatch": "catch_weight",
    "wlandings": "landings_weight",
    "wdiscards": "discard_weight",
    "catage": "catch_numbers",
    "latage": "landings_numbers",
    "datage": "discard_numbers",
    "landfrac": "landed_share",
    "propf": "f_before_spawning",
    "propm": "m_before_spawning",
}
SAM_NAMES = {
    "cn": "catch_numbers",
    "cw": "catch_weight",
    "dw": "discard_weight",
    "lf": "landed_share",
    "lw": "landings_weight",
    "mo": "maturity",
    "nm": "natural_mortality",
    "pf": "f_before_spawning",
    "pm": "m_before_spawning",
    "sw": "weight",
}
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
_TYPE_CODES = {
    2: "catch_numbers",
    3: "catch_weight",
    4: "weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    11: "fishing_mortality",
    13: "numbers",
    22: "discard_numbers",
    23: "discard_weight",
    25: "catch_numbers",
    26: "catch_weight",
}
_FLR_DIMENSIONS = ("unit", "season", "area", "iter")
_FLR_TOTALS = ("catch", "landings", "discards", "stock")
ESTIMATE_CODES = (11, 12, 13)
# No yearly F is this high, and no assessed stock has so few fish.
_F_OR_NUMBERS = 20


def read_by_age(path: PathLike) -> pd.DataFrame:
    """One quantity, from a Lowestoft data file or a year-by-age table. Negative values are missing."""
    table = read_lowestoft(path).table if lowestoft_kind(path) else read_age_table(path)
    return table.where(table >= 0)


def lowestoft_quantity(file: LowestoftFile, codes: Sequence[int]) -> str | None:
    """What a data file holds, given the type codes of its whole set. None for what is of no use here."""
    if file.layout == NO_VALUES:
        return None
    if file.type_code == 12:
        is_numbers = 11 in codes or (13 not in codes and file.table.max().max() > _F_OR_NUMBERS)
        return "numbers" if is_numbers else "fishing_mortality"
    quantity = _TYPE_CODES.get(file.type_code)
    # Codes 2 and 3 mean landings, and stand for the catch only in a set with nothing on discards.
    if quantity and file.type_code in (2, 3) and not {22, 25, 26}.isdisjoint(codes):
        return quantity.replace("catch", "landings")
    return quantity


def lowestoft_tables(files: Sequence[LowestoftFile]) -> Tables:
    """The tables in a set of data files, told apart by type code, or by name where SAM's names are used."""
    codes = [file.type_code for file in files]
    named = {
        SAM_NAMES.get(Path(file.source).stem.lower()): file for file in files if file.layout != NO_VALUES
    }
    tables = {quantity: file.table for quantity, file in named.items() if quantity}
    by_name = set(tables)
    for file in files:
        quantity = lowestoft_quantity(file, codes)
        if quantity is None or quantity in by_name or Path(file.source).stem.lower() in SAM_NAMES:
            continue
        if quantity in tables:
            raise InputError(
                f"{tables[quantity].attrs['source']} and {file.source} both hold "
                f"{quantity.replace('_', ' ')}. "
                "Name an index file that lists one of them, or move the other away."
            )
        tables[quantity] = file.table
    # Some groups put landed numbers in the file meant for the landed share.
    if "landed_share" in tables and tables["landed_share"].max().max() > 1.01:
        tables["landings_numbers"] = tables.pop("landed_share")
    if "weight" not in tables and "catch_weight" in tables and any(f.type_code == 4 for f in files):
        tables["weight"] = tables["catch_weight"]
    return tables


def is_flr(path: PathLike) -> bool:
    """Whether a file has the header of an FLR table."""
    return any(has_columns(path, ["year", "age", *more], MAX_FLR_BYTES) for more in (["slot"], ["m", "mat"]))


def read_flr(path: PathLike) -> Tables:
    """An FLStock as `as.data.frame` writes it: with `slot` and `data` columns, or a column for each slot."""
    table = read_table(
        path,
        ["year", "age"],
        text=["slot", "age", *_FLR_DIMENSIONS],
        optional=["data", "slot", *FLR_SLOTS, *_FLR_DIMENSIONS],
        limit=MAX_FLR_BYTES,
    )
    for dimension in _FLR_DIMENSIONS:
        if dimension in table and table[dimension].nunique() > 1:
            values = table[dimension].dropna().unique()
            raise InputError(
                f"{path} has {len(values)} values of '{dimension}', such as '{values[0][:30]}' and "
                f"'{values[1][:30]}', and only one can be used. "
                "In R, reduce the stock with simplify() or iter() before writing it."
            )
    if "slot" in table:
        slots = table["slot"].fillna("").astype(str).str.lower().str.replace(".", "_", regex=False)
        if unknown := sorted(set(slots) - {*FLR_SLOTS, *_FLR_TOTALS}):
            shown = ", ".join(f"'{slot[:30]}'" for slot in unknown[:8])
            warn(f"{path}: rows whose slot is not one of an FLStock's are left out: {shown}.")
        pieces = {slot: (table[slots == slot], "data") for slot in FLR_SLOTS}
    else:
        pieces = {slot: (table, slot) for slot in FLR_SLOTS if slot in table}
    tables = {
        FLR_SLOTS[slot]: _pivot(rows, column, slot) for slot, (rows, column) in pieces.items() if len(rows)
    }
    # FLR fills the slots that were never set with NA.
    return {quantity: wide for quantity, wide in tables.items() if wide.notna().any().any()}


def _pivot(rows: pd.DataFrame, column: str, slot: str) -> pd.DataFrame:
    rows = rows.assign(age=[re.sub(r"\+$", "", str(age)) for age in rows["age"]])
    years = numbers(rows, "year", missing=False, whole=True, minimum=0, maximum=MAX_YEAR).astype(int)
    ages = numbers(rows, "age", missing=False, whole=True, minimum=0, maximum=MAX_AGE).astype(int)
    refuse(rows, "year", years - years.min() >= MAX_YEARS, f"is {MAX_YEARS:,} years or more after the first.")
    cells = pd.MultiIndex.from_arrays([years, ages], names=["year", "age"])
    refuse(rows, "year", cells.duplicated(), f"has a second value of {slot} at the same age.")
    values = numbers(rows, column)
    if (values < 0).any():
        warn(f"{rows.attrs['source']}: {(values < 0).sum()} negative values of {slot} count as missing.")
    wide = pd.Series(np.where(values >= 0, values, np.nan), cells).unstack()
    wide = wide.reindex(columns=pd.Index(np.arange(ages.min(), ages.max() + 1), name="age"))
    wide.attrs = {"source": f"{rows.attrs['source']} ({slot.replace('_', '.')})", "plus_group": False}
    return wide
