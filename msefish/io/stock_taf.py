"""An assessment as the tables of ICES's Transparent Assessment Framework (TAF), in a folder or a workbook."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.indices import read_indices
from msefish.io.r.flr import Quant
from msefish.io.sources import text_parts
from msefish.io.stock_estimates import StockEstimates, Tables
from msefish.io.stock_pooling import pooled, quant_from_rows
from msefish.io.stock_tables import read_by_age
from msefish.io.survey_index import SurveyIndex
from msefish.io.tables import has_columns, numbers, read_table
from msefish.io.text import MAX_TEXT_BYTES, read_bytes
from msefish.io.workbooks import read_sheets
from msefish.io.year_tables import by_year, is_age, parse_ages, read_year_table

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
_STEPS = ("step", "season", "quarter", "half")
_SUMMARIES = {
    "ssb": r"ssb|spaw",
    "recruitment": r"r$|r[_(]|rec",
    "fbar": r"f$|f[_(]|fbar|mean_f|fishing_?pressure",
}
_BOUNDS = {"low": r"(?<![a-z])(lo|low|lower|lcl)(?![a-z])", "high": r"(?<![a-z])(hi|high|upper|ucl)(?![a-z])"}
_WIDTH_OF_95 = 2 * 1.96

Finder = Callable[[str], Path | None]
"""Finds a table, in a folder or a workbook, by its lower-case name."""


def taf_sheets(path: Path) -> dict[str, Path]:
    """A workbook's sheets by lower-case title, if any is named as TAF names its tables."""
    if path.suffix.lower() != ".xlsx":
        return {}
    titles = read_sheets(read_bytes(path, MAX_TEXT_BYTES), str(path))
    sheets = {title.strip().lower(): Path(f"{path}#{title}") for title in titles}
    return {} if sheets.keys().isdisjoint(TAF_NAMES) else sheets


def taf_tables(find: Finder) -> Tables:
    """The tables by age. Any with several steps a year are pooled into yearly ones."""
    files = {quantity: file for stem, quantity in TAF_NAMES.items() if (file := find(stem))}
    steps = {quantity: quant for quantity, file in files.items() if (quant := _by_step(file))}
    tables = {quantity: read_by_age(file) for quantity, file in files.items() if quantity not in steps}
    if not steps:
        return tables
    count = max(quant.values.shape[3] for quant in steps.values())
    for quantity, table in tables.items():
        is_shared_out = quantity.endswith(("_mortality", "_numbers"))
        values = table.to_numpy()[:, :, None, None, None, None] / (count if is_shared_out else 1)
        steps[quantity] = Quant(
            values, table.index.to_numpy(), table.columns.to_numpy(), table.attrs["source"]
        )
    return pooled(steps, "").tables


def _by_step(file: Path) -> Quant | None:
    start = b"".join(text[:20_000].lower() for _, text in text_parts(file, str(file), MAX_TEXT_BYTES))
    steps = (name for name in _STEPS if name.encode() in start and has_columns(file, ["year", name]))
    if not (step := next(steps, None)):
        return None
    table = read_table(file, ["year", step], limit=MAX_TEXT_BYTES)
    columns, source = [column for column in table if is_age(column)], table.attrs["source"]
    ages, _ = parse_ages(columns or ["none"], source)
    seasons = numbers(table, step, missing=False, whole=True, minimum=0, maximum=366).astype(int)
    rows = pd.concat(
        table[["year"]].assign(age=age, season=seasons, data=numbers(table, column))
        for age, column in zip(ages, columns, strict=True)
    )
    rows.attrs = table.attrs
    return quant_from_rows(rows, "data", source)


def taf_surveys(find: Finder) -> list[SurveyIndex]:
    """The tables that the `surveytime` table names."""
    if not (times := find("surveytime")):
        return []
    timing = read_table(times)
    indices = []
    for name in timing:
        shares = numbers(timing, name, missing=False, minimum=0, maximum=1)
        if file := find(name):
            span = float(shares.min()), float(shares.max())
            indices += [replace(index, timing=span) for index in read_indices(file)]
        else:
            warn(f"{times} names the survey '{name}', but there is no table of that name.")
    return indices


def add_summary(stock: StockEstimates, find: Finder) -> None:
    """Add the assessment's own SSB and mean F, and the standard errors that their 95% intervals imply."""
    for stem in ("summary", "ssb", "fbar"):
        try:
            table = _summary_table(file) if (file := find(stem)) else pd.DataFrame()
        except InputError as error:
            warn(f"The assessment's own {stem} table was not used as a check. {error}")
            continue
        if stem != "summary" and table.columns.size == 1:
            table = table.set_axis([stem], axis=1)
        for name, columns in _summary_columns(list(table)).items():
            stock.published[name] = table[columns["value"]].dropna()
            if len(columns) == 3:
                low, high = (table[columns[bound]].where(table[columns[bound]] > 0) for bound in _BOUNDS)
                stock.uncertainty.summary_log_sd[name] = (
                    (np.log(high / low) / _WIDTH_OF_95).where(high > low).dropna()
                )


def _summary_table(file: Path) -> pd.DataFrame:
    """A summary may end in a row with no year, which holds a forecast or means."""
    if not has_columns(file, ["year"], MAX_TEXT_BYTES):
        return read_year_table(file)
    table = read_table(file, ["year"], limit=MAX_TEXT_BYTES)
    dated = table[pd.to_numeric(table["year"], errors="coerce").notna()]
    return by_year(dated) if 0 < len(dated) < len(table) else read_year_table(file)


def _summary_columns(columns: list[str]) -> dict[str, dict[str, str]]:
    """Each quantity's `value`, `low` and `high`. SAM heads its bounds Low and High, after their quantity."""
    found: dict[str, dict[str, str]] = {}
    name = None
    for column in columns:
        bound = next((bound for bound, pattern in _BOUNDS.items() if re.search(pattern, column)), "value")
        if rest := re.sub(rf"{_BOUNDS['low']}|{_BOUNDS['high']}", "", column).strip("_.0123456789"):
            name = next((name for name, pattern in _SUMMARIES.items() if re.match(pattern, rest)), None)
        if name:
            found.setdefault(name, {}).setdefault(bound, column)
    return {name: own for name, own in found.items() if "value" in own}
