"""Which hauls count: those of the chosen survey that are valid and can be told apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.hauls.codes import INVALID_HAULS, NO_OXYGEN
from msefish.io.hauls.data import HAUL_NUMBERS, HAUL_TEXT
from msefish.io.hauls.ledger import Ledger, label

_PLACE = ["table", "line"]


@dataclass(frozen=True)
class Selection:
    """The surveys, quarters, gears and years to use. Empty means all."""

    surveys: Sequence[str] = ()
    quarters: Sequence[int] = ()
    gears: Sequence[str] = ()
    years: tuple[int, int] | None = None

    def wanted(self) -> dict[str, list]:
        """The values asked for, by column."""
        return {
            "survey": [label(survey).upper() for survey in self.surveys],
            "quarter": list(self.quarters),
            "gear": [label(gear).upper() for gear in self.gears],
        }

    def holds(self, frame: pd.DataFrame) -> np.ndarray:
        """Which rows are selected."""
        rows = frame["year"].between(*self.years).to_numpy() if self.years else np.ones(len(frame), bool)
        for column, values in self.wanted().items():
            if values:
                rows = rows & frame[column].isin(values).to_numpy()
        return rows


def distinct_hauls(rows: pd.DataFrame, one_row_per_haul: bool) -> pd.DataFrame:
    """A row for each haul key, marked `repeated` if it was given twice and `conflict` if not alike."""
    defaults = dict.fromkeys(HAUL_NUMBERS, np.nan) | dict.fromkeys(HAUL_TEXT, "")
    defaults |= {"scale": 1.0, "species_list": ""}
    rows = rows.assign(**{name: value for name, value in defaults.items() if name not in rows})
    # Spreadsheets often give a haul's details on its first row only, so a blank contradicts nothing.
    by_key = rows.assign(**{name: rows[name].mask(rows[name] == "") for name in HAUL_TEXT}).groupby("key")
    hauls, variety = by_key.first(), by_key.nunique()
    hauls[list(HAUL_TEXT)] = hauls[list(HAUL_TEXT)].astype(object).fillna("")
    hauls["repeated"] = by_key.size() > 1 if one_row_per_haul else variety["table"] > 1
    hauls["conflict"] = (variety.drop(columns=_PLACE) > 1).any(axis=1)
    return hauls.reset_index()


def select_hauls(hauls: pd.DataFrame, selection: Selection, ledger: Ledger) -> pd.DataFrame:
    """The selected hauls that can be used. Surveys and quarters are pooled only when asked."""
    for column, values in selection.wanted().items():
        if missing := [value for value in values if not (hauls[column] == value).any()]:
            raise InputError(f"No haul has {column} {missing[0]}. The files have {_counts(hauls, column)}.")
    selected = hauls[selection.holds(hauls)]
    if selected.empty:
        span = f"{hauls['year'].min():.0f} to {hauls['year'].max():.0f}"
        raise InputError(f"No haul fits the chosen survey, quarter, gear and years. The files span {span}.")
    usable = _usable(selected, ledger)
    for column, values in selection.wanted().items():
        if usable[column].nunique(dropna=False) == 1:
            continue
        if not values and column != "gear":
            raise InputError(
                f"The files hold more than one {column}: {_counts(usable, column)}. Choose one with "
                f"--{column}, or repeat --{column} to pool several."
            )
        advice = "" if values else " Choose one with --gear if they fish differently."
        warn(f"Hauls are pooled over {_counts(usable, column)}.{advice}")
    _warn_of_moving_season(usable)
    return usable


def _usable(hauls: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    count, noted = len(hauls), len(ledger.notes)
    hauls = ledger.drop(hauls, hauls["conflict"], "duplicate hauls whose records disagree")
    ledger.note(hauls, hauls["repeated"], "duplicate hauls", "counted once")
    hauls = _valid(hauls, ledger)
    no_oxygen = hauls["validity"] == NO_OXYGEN
    untowed = no_oxygen & hauls["duration"].isna()
    ledger.note(hauls, no_oxygen, "stations with no oxygen (HaulVal N)", "kept, as zeros if no catch")
    # Nothing was caught, so any duration gives the same zero.
    usual = hauls["duration"].median()
    hauls = hauls.assign(
        untowed=untowed,
        duration=hauls["duration"].mask(untowed, usual),
        scale=hauls["scale"].mask(no_oxygen & hauls["scale"].isna(), 1.0),
    )
    hauls = ledger.drop(hauls, hauls["duration"].isna(), "hauls with a zero or missing duration")
    hauls = ledger.drop(hauls, hauls["scale"].isna(), "hauls with an unknown DataType")
    if hauls.empty:
        causes = "; ".join(
            f"{note[2]:,} {note[0]}, such as {note[3]}, line {note[4]}" for note in ledger.notes[noted:]
        )
        raise InputError(f"None of the {count:,} hauls can be used: {causes}.")
    return hauls


def _valid(hauls: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    codes = hauls["validity"].to_numpy()
    for code, meaning in INVALID_HAULS.items():
        ledger.note(hauls, codes == code, f"hauls not marked valid (code {code}, {meaning})", "left out")
    known = ["V", NO_OXYGEN, *INVALID_HAULS]
    ledger.note_unknown(hauls, codes, known, "hauls not marked valid, with an unknown code", "left out")
    return hauls[np.isin(codes, ["V", NO_OXYGEN])]


def _counts(hauls: pd.DataFrame, column: str) -> str:
    counts = hauls[column].map(label).value_counts().sort_index()
    parts = [f"{column} {value or 'not stated'} ({count:,} hauls)" for value, count in counts.items()]
    return ", ".join(parts[:12])


def _warn_of_moving_season(hauls: pd.DataFrame) -> None:
    """Without quarters to choose from, months are the only sign that unlike seasons are mixed."""
    first, last = hauls["month"].min(), hauls["month"].max()
    if hauls["quarter"].isna().all() and last - first > 2:
        warn(
            f"The hauls were made in months {first:.0f} to {last:.0f}, and each year's are pooled. "
            "A change of season can look like a change in the stock."
        )
