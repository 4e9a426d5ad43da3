"""Bookkeeping shared by the haul formats: which row came from where, and what was done about it."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from msefish.core.errors import InputError
from msefish.io.hauls.columns import CATCH_COLUMNS
from msefish.io.tables import numbers, refuse
from msefish.io.years import MAX_YEAR, check_years

NOTE_COLUMNS = ("problem", "action", "count", "file", "line", "example")
MAX_LENGTH = 2_000
"""In cm."""
MAX_NUMBER = 1e15

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(\.0*)?", re.ASCII)


class Ledger:
    """The tables that were read, a number for each haul key, and the notes for the user."""

    def __init__(self, tables: Sequence[pd.DataFrame]) -> None:
        self.tables = tables
        self.notes: list[tuple[str, str, int, str, int, str]] = []
        self._keys: dict[str, int] = {}
        self.passed_over: Any = ()
        """The keys of hauls that the user did not select. Their records are no concern."""
        for position, table in enumerate(tables):
            table.attrs["position"] = position

    def frame(self, table: pd.DataFrame, key: Sequence[str], **columns: Any) -> pd.DataFrame:
        """`columns` beside each row's haul key and its place in the files."""
        place = {"key": self.keys(table, key), "table": table.attrs["position"], "line": table.index}
        return pd.DataFrame(place | columns, index=pd.RangeIndex(len(table)), copy=False)

    def keys(self, table: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
        """A number for each row, the same in every table for the same values of `columns`."""
        groups = group_numbers(table, columns)
        first = first_rows(table, groups)
        # Unlike tuples, joined names do not set off the garbage collector.
        labels = map("\0".join, zip(*(labels_of(first, column) for column in columns), strict=True))
        known = [self._keys.setdefault(label, len(self._keys)) for label in labels]
        return np.array(known, dtype=np.int64)[groups]

    def ranks(self, keys: Any) -> np.ndarray:
        """Each key's place in order of name, which does not depend on the order of the files' rows."""
        return np.argsort([self._keys[name] for name in sorted(self._keys)])[np.asarray(keys)]

    def note(self, frame: pd.DataFrame, rows: Any, problem: str, action: str) -> None:
        """Record how many `rows` of a frame have a problem, with the first as an example."""
        rows = np.asarray(rows, dtype=bool)
        if rows.any():
            rows = rows & ~frame["key"].isin(self.passed_over).to_numpy()
        if rows.any():
            first = int(rows.argmax())
            table, line = self.tables[frame["table"].iloc[first]], int(frame["line"].iloc[first])
            count = int(rows.sum())
            self.notes.append((problem, action, count, table.attrs["source"], line, row_text(table, line)))

    def note_unknown(
        self, frame: pd.DataFrame, codes: np.ndarray, known: Collection, what: str, action: str
    ) -> None:
        """Record the rows whose code is not among those `known`. `what` is like "fish with an unknown sex"."""
        if odd := [code for code in pd.unique(codes) if code not in known]:
            listed = ", ".join(label(code)[:20] or "none" for code in odd[:10])
            self.note(frame, np.isin(codes, odd), f"{what} ({listed})", action)

    def drop(self, frame: pd.DataFrame, rows: Any, problem: str, action: str = "left out") -> pd.DataFrame:
        """The frame without `rows`, which are noted."""
        rows = np.asarray(rows, dtype=bool)
        self.note(frame, rows, problem, action)
        return rows_of(frame, ~rows)


def rows_of(frame: pd.DataFrame, rows: Any) -> pd.DataFrame:
    """Some rows of a frame, with no copy of millions of them when all are wanted."""
    return frame if rows.all() else frame[rows]


def row_text(table: pd.DataFrame, line: int) -> str:
    """The cells that were read from one line, under their own headers."""
    headers = table.attrs.get("headers", {})
    cells = table.loc[line].dropna()
    return ", ".join(f"{headers.get(name, name)}={_shown(cell)}" for name, cell in cells.items())


def _shown(cell: Any) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)[:40]


def group_numbers(table: pd.DataFrame, columns: Iterable[str]) -> np.ndarray:
    """0, 1, … for each combination of those of `columns` that the table has, in order of appearance."""
    cells = [np.asarray(table[column]) for column in columns if column in table]
    if not cells:
        return np.zeros(len(table), dtype=np.int64)
    # A haul's records come in runs, and comparing neighbours costs far less than hashing every cell.
    changes = np.zeros(len(table), dtype=bool)
    changes[:1] = True
    for column in cells:
        changes[1:] |= _bits(column[1:]) != _bits(column[:-1])
    starts = np.flatnonzero(changes)
    groups, size = np.zeros(len(starts), dtype=np.int64), 1
    for column in cells:
        codes, values = pd.factorize(column[starts])
        if size * (len(values) + 1) >= 2**62:
            groups, size = pd.factorize(groups)[0], len(table)
        groups, size = groups * (len(values) + 1) + codes + 1, size * (len(values) + 1)
    return np.repeat(pd.factorize(groups)[0], np.diff(starts, append=len(table)))


def _bits(cells: np.ndarray) -> np.ndarray:
    """As bits, NaN equals NaN, so missing cells form runs too."""
    return cells.view(np.int64) if cells.dtype == float else cells


def haul_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Of a table that repeats each haul beside its catches, the rows that say something new about a haul."""
    return first_rows(
        table, group_numbers(table, [column for column in table if column not in CATCH_COLUMNS])
    )


def first_rows(table: Any, groups: np.ndarray) -> Any:
    """The first row of each group from `group_numbers`, which numbers them as they appear."""
    starts = np.append(0, np.flatnonzero(groups[1:] > groups[:-1]) + 1)[: len(groups)]
    return table.iloc[starts[np.diff(np.maximum.accumulate(groups[starts]), prepend=-1) > 0]]


def label(cell: Any) -> str:
    """A code as text. Spreadsheets turn 007 into 7 or 7.0, so all three are one code. −9 is no code."""
    text = "" if pd.isna(cell) else str(cell).strip()
    if text in ("-9", "-9.0"):
        return ""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def translate(table: pd.DataFrame, column: str, meaning: Callable[[str], Any], dtype: Any) -> np.ndarray:
    """The `meaning` of each cell's label, worked out once for each distinct cell."""
    if column not in table:
        return np.full(len(table), meaning(""), dtype=dtype)
    groups = group_numbers(table, [column])
    cells = first_rows(table[column], groups)
    return np.array([*(meaning(label(cell)) for cell in cells), meaning("")], dtype=dtype)[groups]


def labels_of(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column of codes in capitals; empty text where a cell or the column is missing."""
    return translate(table, column, str.upper, object)


def joint_meaning(table: pd.DataFrame, columns: Sequence[str], meaning: Callable[..., Any]) -> np.ndarray:
    """The `meaning` of each row's codes in several columns, worked out once for each combination."""
    groups = group_numbers(table, columns)
    first = first_rows(table, groups)
    codes = zip(*(labels_of(first, column) for column in columns), strict=True)
    return np.array([meaning(*own) for own in codes], dtype=object)[groups]


def amounts(
    table: pd.DataFrame, column: str, maximum: float = MAX_NUMBER, minimum: float = 0.0
) -> np.ndarray:
    """A column of measurements; NaN where a cell or the column is missing, or the cell is −9."""
    if column not in table:
        return np.full(len(table), np.nan)
    values = numbers(table, column, maximum=maximum)
    values[values == -9] = np.nan
    refuse(table, column, values < minimum, f"is below {minimum:g}. Leave the cell empty if it is unknown.")
    return values


def positive(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column of sizes, in which zero or less can only mean unknown."""
    values = amounts(table, column, minimum=-MAX_NUMBER)
    return np.where(values > 0, values, np.nan)


def when_and_where(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """The columns that place a record in a survey."""
    years = numbers(table, "year", missing=False, whole=True, minimum=1, maximum=MAX_YEAR)
    check_years(table, "year", years)
    return {
        "year": years,
        "quarter": amounts(table, "quarter", 4, minimum=1),
        "month": amounts(table, "month", 12),
        **{column: labels_of(table, column) for column in ("survey", "country", "gear")},
    }


def position_of(table: pd.DataFrame, northern: bool = False) -> dict[str, np.ndarray]:
    """Decimal degrees. 9° W and 9° S exist, so −9 is missing only in both, or in a `northern` latitude."""
    if "longitude" not in table or "latitude" not in table:
        return {}
    longitude = numbers(table, "longitude", minimum=-180, maximum=360)
    latitude = numbers(table, "latitude", minimum=-90, maximum=90)
    unknown = (latitude == -9) & ((longitude == -9) | northern)
    return {
        "longitude": np.where(unknown, np.nan, longitude),
        "latitude": np.where(unknown, np.nan, latitude),
    }


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Frames one below the other."""
    parts = list(frames)
    return parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)


def shared_columns(tables: Iterable[pd.DataFrame], columns: Sequence[str]) -> list[str]:
    """Those of `columns` that every table has."""
    tables = list(tables)
    return [column for column in columns if all(column in table for table in tables)]


def need(table: pd.DataFrame, what: str, **columns: str) -> None:
    """Refuse a table that lacks a column, naming the column as its format does."""
    if missing := [name for column, name in columns.items() if column not in table]:
        unread = table.attrs.get("unread", [])
        hint = f" These columns were not recognised: {', '.join(unread[:8])}." if unread else ""
        raise InputError(f"{table.attrs['source']}: {what} needs the column {' and '.join(missing)}.{hint}")
