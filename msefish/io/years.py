"""A table's column of years, and the slips that it can hold."""

import re

import numpy as np
import pandas as pd

from msefish.core.errors import warn
from msefish.io.tables import numbers, refuse

MAX_YEAR = 9_999
MAX_YEARS = 2_000

_FOOTNOTE = re.compile(r"(\d{2,4})\s*([*†‡#¹²³⁴]+\)?|\(\w{1,12}\)|\[\w\]|[a-zA-Z]\)?)")
_IMPOSSIBLE_GAP, _DOUBTFUL_GAP = 100, 25


def read_years(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column as whole years. Footnote marks are dropped, and two digits that run past 99 get a century."""
    where = table.attrs["source"]
    if table[column].dtype.kind not in "iuf":
        marked = {cell: match[1] for cell in table[column].unique() if (match := _footnote(cell))}
        if marked:
            warn(f"{where}: the marks on these years are ignored: {', '.join(list(marked)[:10])}.")
            table = table.assign(**{column: table[column].replace(marked)})
    years = numbers(table, column, missing=False, whole=True, minimum=0, maximum=MAX_YEAR).astype(int)
    if years.max() < 100 and (gaps := np.diff(distinct := np.unique(years))).size and gaps.max() > 30:
        years = years + np.where(years > distinct[gaps.argmax()], 1900, 2000)
        warn(f"{where}: years of two digits are read as {years.min()} to {years.max()}.")
    check_years(table, column, years)
    # Where the rows run year by year, one that breaks the run and fills no other gap is probably mistyped.
    before, own, after = years[:-2], years[1:-1], years[2:]
    lone = (abs(after - before) == 2) & (abs(own - before) > 2) & ~np.isin((before + after) // 2, years)
    if (
        lone.any()
        and np.diff(np.unique(years)).max() <= _DOUBTFUL_GAP
        and (abs(np.diff(years)) == 1).mean() > 0.6
    ):
        row = int(lone.argmax())
        warn(
            f"{where}, line {table.index[row + 1]}: {own[row]} stands between {before[row]} and {after[row]}. Check it."
        )
    return years


def check_years(table: pd.DataFrame, column: str, years: np.ndarray) -> None:
    """Refuse a year that lies a century from the others, and name a lone one that lies far from them."""
    distinct = np.unique(pd.unique(years))
    if len(distinct) < 2:
        return
    refuse(
        table, column, years - distinct[0] >= MAX_YEARS, f"is {MAX_YEARS:,} years or more after the first."
    )
    split = int(np.diff(distinct).argmax()) + 1
    gap = distinct[split] - distinct[split - 1]
    earlier, later = distinct[:split], distinct[split:]
    odd = earlier if len(earlier) < len(later) or earlier[-1] < 1000 <= later[0] < 2200 else later
    if gap >= _IMPOSSIBLE_GAP:
        problem = (
            f"is {gap:.0f} years or more from the other years. Correct it, and write each with four digits."
        )
        refuse(table, column, np.isin(years, odd), problem)
    if gap > _DOUBTFUL_GAP and len(odd) == 1 and len(distinct) > 3:
        line = table.index[int(np.argmax(years == odd[0]))]
        warn(
            f"{table.attrs['source']}, line {line}: {odd[0]:.0f} is {gap:.0f} years from any other. Check it."
        )


def _footnote(cell: object) -> re.Match[str] | None:
    match = _FOOTNOTE.fullmatch(str(cell))
    # After fewer than four digits, a letter may be a mistyped digit.
    return match if match and (len(match[1]) == 4 or not match[2][0].isalpha()) else None
