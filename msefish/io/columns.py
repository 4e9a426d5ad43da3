"""What a table's headers mean: ages, and the row numbers, totals and errors that stand beside its data."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from msefish.core.errors import warn
from msefish.io.cells import to_number

# R puts an X before a header that starts with a digit, and turns its plus sign into a point.
AGE = re.compile(r"(?:ages?|a|x)?[_.-]?(\d{1,3})(?:[.,]0+)?_?(\+|\.|plus|\+?gp)?", re.ASCII)
PLUS_GROUP = ("+gp", "plusgroup", "plus_group", "+")

_NUMBER = re.compile(r"[_.-]?(?<!\d)(\d{1,3})(?:[.,]0+)?(?![.,]?\d)(?:_?(\+gp|\+|\.$|plus))?")
_AGE_WORD = re.compile(
    r"(?<!st)(?<!aver)(?<!ent)[aâ]ges?|edad|idade|(?<![a-z])(et[aà]|al[td]er|ald|wiek|ik[aä])(?![a-z])|leeftijd|"
    r"(?<![a-z])(w?rings?|wr|y|yrs?|yo|years?|ans?|groups?|gruppe|gr|gr?p|ag|n|a|x)(?![a-z])"
)
_ROW_NAMES = re.compile(r"column_1|x(\.\d)?|unnamed:_\d+|\.{3}\d|row\.?names")
_COUNTERS = re.compile(r"(row|line|record|obs)?[_.]?(id|n[or°º]?|num(ber)?|#)?\.?")
_TOTAL = re.compile(
    r"(grand[_ ])?(tot(al[ets]?|aal)?|sum(me|ma)?|som|somm[ae]|gesamt|all([_ ]ages)?|mean|average|m[eé]dia|moyenne|"
    r"mittel(wert)?|pct|percent(age)?|%)\W*([_ ]\(.*)?"
)
_ERROR = (
    r"(r?cv|c\.v\.?|s\.[ed]\.?|r?se|sem|sd|(log|ln)_?s[de]|sigma|uncertainty|coef\w*\.?_(of_|de_|di_)?varia\w+|"
    r"[eé]cart[_-]type|erreur|errore|(standard)?fehler|varianz?a|[lu]l|[qp]_?(05|95|025|975)|std?[_.]?(dev|err(or)?)?|standard[_.](error|deviation)|err(or)?|var(iance)?|"
    r"(ci|cl)?[_.]?(lo|low|lower|lwr|hi|high|upper|upr)|ci|[lu]c[li]|q?(2\.5|97\.5))"
    r"([_.]?(bound|limit|ci|cl|log|ln))?[_.(]*(9[05])?[_%)]*"
)
_DESIGN = re.compile(
    r"(n[or]?|num(ber)?)?[_.]?(of_)?(hauls|stations|tows|samples)|month|quarter|timing|(start|end)f"
)


def age_labels(columns: Sequence[str]) -> dict[str, str]:
    """The columns that stand for ages, each with its age as `3` or `6+`.

    Beside plain ages, these are runs of numbered headers with a word for age, like NAge1, NAge2.
    """
    plain = {column: column for column in columns if AGE.fullmatch(column) or column in PLUS_GROUP}
    runs = [
        labels
        for (before, after), labels in numbered_runs([one for one in columns if one not in plain]).items()
        if _AGE_WORD.search(f"{before}_{after}") and len(labels) >= (3 if after else 2)
    ]
    found = plain | runs[0] if len(runs) == 1 else plain
    return {column: found[column] for column in columns if column in found}


def numbered_runs(columns: Sequence[str]) -> dict[tuple[str, str], dict[str, str]]:
    """Headers that differ only in a number, by the words before and after it."""
    runs: dict[tuple[str, str], dict[str, str]] = {}
    for column in columns:
        for match in _NUMBER.finditer(column[:100]):
            words = column[: match.start()], column[match.end() :]
            runs.setdefault(words, {})[column] = match[1] + "+" * bool(match[2])
    return runs


def row_number_columns(table: pd.DataFrame, before: str) -> list[str]:
    """The columns in which R, pandas or a person has numbered the rows: left of `before`, or headed like ID."""
    found, left = [], table.columns[: table.columns.get_loc(before)]
    for column in [one for one in table if one in left or (one != before and _COUNTERS.fullmatch(one))]:
        cells = table[column]
        counts = len(table) > 3 and cells.dtype.kind in "if"
        if _ROW_NAMES.fullmatch(column) and (cells.is_unique or column == "column_1"):
            found.append(column)
        elif (
            counts
            and (cells.iloc[0] in (0, 1) or _COUNTERS.fullmatch(column))
            and (np.diff(cells) == 1).all()
        ):
            found += left_out(table, [column], "only numbers the rows")
    return found


def total_columns(
    table: pd.DataFrame, columns: Sequence[str], parts: Collection[str], by_header: bool = True
) -> list[str]:
    """Those of `columns` that equal the sum of the other `parts` or, `by_header`, are headed as a total or mean."""

    def adds_up(column: str) -> bool:
        others = table[[part for part in parts if part != column]].select_dtypes("number")
        if others.shape[1] < 2 or table[column].dtype.kind not in "if" or (table[column] > 0).sum() < 5:
            return False
        sums = others.sum(axis=1)
        return bool(
            np.allclose(table[column].fillna(0), sums, rtol=0.002) and (others.max(axis=1) < sums).any()
        )

    ends = {*columns[:1], *columns[-1:]}
    found = [
        column
        for column in columns
        if (by_header and _TOTAL.fullmatch(column)) or (column in ends and adds_up(column))
    ]
    return left_out(table, found, "sums up the other columns")


def error_columns(table: pd.DataFrame, columns: Sequence[str], of_any_name: bool = True) -> list[str]:
    """Those of `columns` that give the uncertainty or the design of a survey, such as CV or Index_lower.

    Unless `of_any_name`, the rest of such a header must name another column, as length_sd may be an indicator.
    """

    def is_error(column: str) -> bool:
        if re.fullmatch(_ERROR, column[:100]) or (of_any_name and _DESIGN.fullmatch(column)):
            return True
        for pattern in (rf"(?P<rest>.+?)[_.(-]+{_ERROR}", rf"{_ERROR}[_.(-]+(?P<rest>\D.*?)\)?"):
            if (match := re.fullmatch(pattern, column[:100])) and (of_any_name or match["rest"] in columns):
                return True
        return of_any_name and any(re.fullmatch(re.escape(other) + _ERROR, column) for other in columns[:50])

    found = [column for column in columns if is_error(column)]
    return left_out(table, found, "describes the sampling") if len(found) < len(columns) else []


def left_out(table: pd.DataFrame, columns: list[str], reason: str) -> list[str]:
    """Say that these columns are not data, and hand them back."""
    if columns:
        headers = ", ".join(f"'{table.attrs['headers'].get(column) or column}'" for column in columns[:20])
        warn(f"{table.attrs['source']}: left out what {reason}: {headers}. If it is data, rename it.")
    return columns


def without_footer(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """The table without its last rows, where they are totals or notes with no number in the column `key`."""
    end = len(table)
    while end > 1 and table[key].dtype.kind not in "if":
        label, rest = str(table[key].iloc[end - 1]), table.iloc[end - 1].drop(key).dropna()
        is_note = not label[:1].isdigit() and all(to_number(str(cell), True) is None for cell in rest)
        if not is_note and not _TOTAL.match(label.lower()):
            break
        end -= 1
    if end < len(table):
        warn(
            f"{table.attrs['source']}, line {table.index[end]}: the rows from "
            f"'{str(table[key].iloc[end])[:40]}' on are totals or notes, and are left out."
        )
    return table.iloc[:end]
