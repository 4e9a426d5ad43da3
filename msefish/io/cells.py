"""From cells to values: missing marks, decimal commas, and numbers that could be read two ways."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.layout import Header

MISSING = frozenset({"", "NA", "na", "Na", "N/A", "n/a", "#N/A", "NaN", "nan", "NAN", "NULL", "null", "<NA>"})

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
_ONE_COMMA_GROUP = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_BLANK_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([ \xa0\u2007\u2009\u202f'’]\d{3})+([.,]\d+)?", re.ASCII)
_ANY_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+([.,]\d+)?", re.ASCII)
_POINT_GROUP = re.compile(rb"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?![\w.])")
# Neither a date nor "Table 3.1" shows what the mark is.
_PLAIN_DECIMAL = re.compile(
    rb"(?<![\w.])(?<![a-z] )(\d+\.(\d{1,2}|\d{4,})(?![\d.])|(0?|\d{4,})\.\d+(?![\d.]))"
)
_SEARCHED_BYTES = 100_000


def to_number(cell: str, decimal_comma: bool = False) -> float | None:
    """The value of a cell: NaN if it is marked missing, and None if it is not a number."""
    cell = cell.strip().replace("−", "-")
    if cell in MISSING:
        return np.nan
    if len(cell) > 100:
        return None
    if _BLANK_GROUPS.fullmatch(cell):
        cell = re.sub(r"[^\d.,+-]", "", cell)
    if decimal_comma and _COMMA_NUMBER.fullmatch(cell):
        cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def why_not_a_number(cell: str) -> str:
    """The fix for a cell that `to_number` refused."""
    if _ANY_GROUPS.fullmatch(cell[:100]) or _COMMA_NUMBER.fullmatch(cell[:100]):
        return (
            "Its mark could be a decimal comma or a thousands separator. "
            "Save the file with decimal points and no thousands separators."
        )
    return "Write a number, or NA for a missing value."


def clean_columns(table: pd.DataFrame, text: Collection[str], body: bytes, header: Header) -> None:
    """Trim the columns that pandas left as text, and turn those that hold only numbers into numbers.

    The work is done on each column's distinct values, which are few even in a very long table.
    """
    words = {
        column: [value for value in table[column].unique() if not pd.isna(value)]
        for column in table
        if table[column].dtype.kind not in "if"
    }
    cells = [str(value).strip() for column in words if column not in text for value in words[column]]
    decimal_comma = _has_decimal_commas(cells, body, header, table.attrs["source"])
    table.attrs["decimal_comma"] = decimal_comma
    # Programs that put commas between cells write decimal points, but a person may still type 8.000 there.
    if header.separator != "," or re.search(rb"\.\d00\b", body[:_SEARCHED_BYTES]):
        table.attrs["two_readings"] = warn_of_groups(
            body, header.line + 1, table.attrs["source"], decimal_comma
        )
    for column, values in words.items():
        trimmed = [str(value).strip() for value in values]
        if column not in text and all(to_number(cell, decimal_comma) is not None for cell in trimmed):
            parsed = {value: to_number(str(value), decimal_comma) for value in values}
            table[column] = table[column].map(parsed).astype(float)
        elif trimmed != values or not MISSING.isdisjoint(trimmed):
            kept = {value: cell for value, cell in zip(values, trimmed, strict=True) if cell not in MISSING}
            table[column] = table[column].map(kept).astype(object)


def _has_decimal_commas(cells: list[str], body: bytes, header: Header, name: str) -> bool:
    commas = [cell for cell in cells if "," in cell and _COMMA_NUMBER.fullmatch(cell[:100])]
    if not commas:
        return False
    # 1,234 alone proves nothing, except between semicolons, which programs use because commas are taken.
    proven = not all(_ONE_COMMA_GROUP.fullmatch(cell) for cell in commas)
    if not proven and (header.separator != ";" or re.search(rb"\d\.\d", body)):
        return False
    if b"." in body and (found := _POINT_GROUP.search(body)):
        raise InputError(
            f"{_place(found, body, header.line + 1, name)} could be a decimal or have a thousands separator, since "
            f"'{commas[0]}' has a decimal comma. Save the file with one decimal mark and no such separators."
        )
    return True


def warn_of_groups(body: bytes, first_line: int, name: str, comma: bool = False) -> dict[float, str]:
    """Name numbers like 8.000, or 8,000 if `comma`, unless another shows that the mark is a decimal one.

    Returns them as typed, by the value that they are read as.
    """
    text = body[:_SEARCHED_BYTES].replace(b",", b".") if comma else body[:_SEARCHED_BYTES]
    if _PLAIN_DECIMAL.search(text):
        return {}
    found = list(_POINT_GROUP.finditer(text))
    typed = {float(match[0]): body[match.start() : match.end()].decode() for match in found}
    if found:
        others = f", as were others up to '{typed[float(found[-1][0])]}'" if len(found) > 1 else ""
        warn(
            f"{_place(found[0], body, first_line, name)} was read as a decimal{others}. Such a number has two "
            "readings: if its mark is a thousands separator, save the file without them."
        )
    return typed


def _place(found: re.Match[bytes], body: bytes, first_line: int, name: str) -> str:
    line = first_line + body.count(b"\n", 0, found.start())
    return f"{name}, line {line}: '{body[found.start() : found.end()].decode()}'"
