"""An assessment's year-by-age tables, under one set of names whichever program wrote them."""

import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, MsefishWarning
from msefish.io.lowestoft import NO_VALUES, LowestoftFile, lowestoft_kind, read_lowestoft
from msefish.io.sources import Source
from msefish.io.stock_estimates import EVERY_YEAR, Tables, by_year_and_age
from msefish.io.tables import has_columns, numbers, read_table
from msefish.io.text import MAX_TEXT_BYTES
from msefish.io.year_tables import is_age, parse_ages, read_age_table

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
ESTIMATE_CODES = (11, 12, 13)
# No yearly F is this high, and no assessed stock has so few fish.
_F_OR_NUMBERS = 20


def read_by_age(source: Source) -> pd.DataFrame:
    """One quantity, from a Lowestoft data file or a table by age. Negative values are missing."""
    if lowestoft_kind(source):
        table = read_lowestoft(str(source)).table
    elif (table := _for_every_year(source)) is None:
        table = read_age_table(source)
    return table.where(table >= 0)


def _for_every_year(source: Source) -> pd.DataFrame | None:
    """A table with no years: one row under the ages, or one column beside them."""
    if has_columns(source, ["year"]):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MsefishWarning)
            table = read_table(source, limit=MAX_TEXT_BYTES)
    except InputError:
        return None
    name, columns = table.attrs["source"], [column for column in table if column != "column_1"]
    if len(table) == 1 and all(map(is_age, columns)):
        labels, values = columns, [numbers(table, column)[0] for column in columns]
    elif len(columns) == 2 and columns[0] in ("age", "ages") and not columns[1].strip("x").isdigit():
        labels, values = [str(age) for age in table[columns[0]]], list(numbers(table, columns[1]))
    else:
        return None
    ages, _ = parse_ages(labels, name)
    return by_year_and_age([np.array(values)[np.argsort(ages)]], [EVERY_YEAR], sorted(ages), name)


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


def lowestoft_tables(files: Sequence[LowestoftFile], known: Collection[str] = ()) -> Tables:
    """The tables in a set of data files, told apart by type code, or by name where SAM's names are used.

    Files of the `known` quantities are not needed, so spare copies of them do no harm.
    """
    codes = [file.type_code for file in files]
    named = {
        SAM_NAMES.get(Path(file.source).stem.lower()): file for file in files if file.layout != NO_VALUES
    }
    tables = {quantity: file.table for quantity, file in named.items() if quantity}
    by_name = set(tables)
    for file in files:
        quantity = lowestoft_quantity(file, codes)
        if quantity is None or quantity in {*by_name, *known} or Path(file.source).stem.lower() in SAM_NAMES:
            continue
        if quantity in tables and not tables[quantity].equals(file.table):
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
