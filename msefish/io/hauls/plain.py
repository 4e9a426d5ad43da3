"""The plain haul table: a row for each haul, species and length, or hauls and catches apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.hauls.codes import sex_codes
from msefish.io.hauls.data import Catches
from msefish.io.hauls.ledger import (
    MAX_LENGTH,
    Ledger,
    amounts,
    first_rows,
    group_numbers,
    haul_rows,
    labels_of,
    need,
    position_of,
    positive,
    rows_of,
    shared_columns,
    stack,
    translate,
    when_and_where,
)
from msefish.io.hauls.species import SpeciesIndex
from msefish.io.tables import refuse

_KEY = ("survey", "year", "quarter", "country", "ship", "station", "haul")
_SIZES = ("duration", "distance", "wing_spread", "door_spread", "swept_area", "area_of_influence")
_EXAMINED = ("age", "mature", "individual_weight", "gonad_weight")
_BIOLOGY = ["age", "mature", "weight", "gonad_weight"]
_YES_OR_NO = dict.fromkeys(["1", "Y", "YES", "TRUE"], 1.0) | dict.fromkeys(["0", "N", "NO", "FALSE"], 0.0)
_VALID = _YES_OR_NO | {"V": 1.0, "I": 0.0, "": 1.0}


class Plain:
    """The records of a user's own tables."""

    name = "plain haul table"

    def __init__(self, tables: Sequence[pd.DataFrame], ledger: Ledger) -> None:
        self._ledger = ledger
        self._haul_tables = [table for table in tables if "duration" in table]
        self.catch_tables = [table for table in tables if "number" in table or "length" in table]
        for table in tables:
            need(table, "a haul table", haul="haul")
            if not self._haul_tables or not ("number" in table or "length" in table):
                need(table, "a haul table", duration="duration (minutes)")
            if unread := table.attrs.get("unread", []) + ["maturity"] * ("maturity" in table):
                warn(f"{table.attrs['source']}: these columns are not used: {', '.join(unread[:20])}.")
        if not self.catch_tables:
            raise InputError(f"{tables[0].attrs['source']} has hauls but no catches: no length or number.")
        self.one_row_per_haul = not any("duration" in table for table in self.catch_tables)
        self.key = shared_columns(tables, _KEY)
        for table in tables:
            _refuse_partial_keys(table, self.key)
        self.species = SpeciesIndex(self.catch_tables)

    @staticmethod
    def recognises(table: pd.DataFrame) -> bool:
        """Any table that is in no other format is taken to be in this one."""
        return True

    def hauls(self) -> pd.DataFrame:
        """The hauls, some of them more than once."""
        return stack(
            self._hauls(table if self.one_row_per_haul else haul_rows(table)) for table in self._haul_tables
        )

    def catches(self, species: str) -> Catches:
        """The species' rows. Those with an age, maturity or weight are also its biological sample."""
        parts = [self._records(self.species.rows(table, species)) for table in self.catch_tables]
        records, fish = stack(part[0] for part in parts), stack(part[1] for part in parts)
        unusable = records["number"].isna() & (records["length"].notna() | (records["catch_weight"] > 0))
        blank = records["number"].isna() & ~unusable
        self._ledger.note(records, blank, "rows with neither a length nor a number", "taken as no catch")
        lengths = rows_of(records, records["number"] > 0)
        self._ledger.note(
            lengths, lengths["length"].isna(), "catches with no length", "counted, without a length"
        )
        if (lengths["length"].notna() & lengths["width"].isna()).any():
            width = _class_width(lengths["length"].dropna().unique())
            lengths, fish = (frame.fillna({"width": width}) for frame in (lengths, fish))
        fish = self._ledger.drop(
            fish, fish["length"].isna(), "examined fish with no length", "age, maturity and weight not used"
        )
        weights = records[records["catch_weight"].notna()].drop_duplicates(["key", "table", "catch_weight"])
        return Catches(lengths, weights.assign(weight=weights["catch_weight"]), fish, records[unusable])

    def _hauls(self, table: pd.DataFrame) -> pd.DataFrame:
        refuse(table, "haul", table["haul"].isna().to_numpy(), "has no value. Name the haul on every row.")
        valid = translate(table, "validity", lambda cell: _VALID.get(cell.upper(), np.nan), float)
        refuse(table, "validity", np.isnan(valid), "is neither V (valid) nor I (invalid).")
        return self._ledger.frame(
            table,
            self.key,
            **when_and_where(table),
            **position_of(table),
            **{column: positive(table, column) for column in (*_SIZES, "stratum_area")},
            **{column: labels_of(table, column) for column in ("stratum", "rectangle")},
            validity=np.where(valid == 1, "V", "I"),
        )

    def _records(self, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Every row, raised; and the rows of examined fish, which are often few among millions."""
        length = amounts(table, "length", MAX_LENGTH)
        sampled = amounts(table, "number") if "number" in table else np.isfinite(length).astype(float)
        for column in ("raising", "class_width"):
            if column in table:
                refuse(table, column, amounts(table, column, 1e9) == 0, "must be above 0.")
        raising = np.nan_to_num(amounts(table, "raising"), nan=1) if "raising" in table else 1
        filled = np.flatnonzero(
            table[[column for column in _EXAMINED if column in table]].notna().any(axis=1)
        )
        biology = _biology(table.iloc[filled]).set_axis(filled).dropna(subset=_BIOLOGY, how="all")
        # Rows of single fish are often alike, and no sign of a slip.
        single = sampled == 1
        single[biology.index] = True
        records = self._ledger.frame(
            table,
            self.key,
            length=length,
            width=amounts(table, "class_width", MAX_LENGTH, minimum=0.01),
            number=sampled * raising,
            sex_code=sex_codes(table),
            catch_weight=amounts(table, "catch_weight"),
            detail=np.where(single, -1 - np.arange(len(table)), group_numbers(table, ["sex", "category"])),
        )
        fish = records.iloc[biology.index].assign(number=sampled[biology.index], **biology)
        return records, fish[fish["number"] > 0]


def _biology(table: pd.DataFrame) -> pd.DataFrame:
    mature = translate(table, "mature", lambda cell: _YES_OR_NO.get(cell.upper(), np.nan), float)
    refuse(table, "mature", np.isnan(mature) & (labels_of(table, "mature") != ""), "is neither 0 nor 1.")
    return pd.DataFrame(_ages(table)).assign(
        sex=labels_of(table, "sex"),
        mature=mature,
        weight=positive(table, "individual_weight"),
        gonad_weight=amounts(table, "gonad_weight"),
    )


def _refuse_partial_keys(table: pd.DataFrame, key: Sequence[str]) -> None:
    """A haul whose ship is on its first row only would be read as two."""
    hauls = first_rows(table, group_numbers(table, key))
    for column in key:
        if (blank := hauls[column].isna()).any() and column != "year":
            mixed = (~blank).groupby(group_numbers(hauls, ["year", "haul"])).transform("any")
            problem = "has no value, but helps to tell hauls apart. Fill it in on every row of the haul."
            refuse(hauls, column, (blank & mixed).to_numpy(), problem)


def _ages(table: pd.DataFrame) -> dict[str, np.ndarray]:
    if "age" not in table:
        return {"age": np.full(len(table), np.nan), "plus_group": np.zeros(len(table))}
    plus = translate(table, "age", lambda cell: cell.endswith("+"), float)
    bare = table[["age"]].assign(age=translate(table, "age", lambda cell: cell.rstrip("+") or None, object))
    return {"age": np.floor(amounts(bare, "age", 300)), "plus_group": plus}


def _class_width(lengths: np.ndarray) -> float:
    """The step between lengths. A few lengths can share a wide step by chance, so they give 1 cm at most."""
    steps = np.diff(np.unique(np.rint(lengths * 100).astype(int)))
    width = np.gcd.reduce(steps if len(steps) >= 5 else np.append(steps, 100)) / 100
    warn(
        f"Lengths are taken as the lower bounds of {width:g} cm classes. "
        "If the classes are of another width, add a class_width column."
    )
    return float(width)
