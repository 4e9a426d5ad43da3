"""DATRAS tables of catch per unit effort by length and haul, with or without swept areas."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.hauls.codes import TOTALS_ONLY, WITH_LENGTHS, sex_codes
from msefish.io.hauls.data import Catches
from msefish.io.hauls.datras import KEY
from msefish.io.hauls.ledger import (
    MAX_LENGTH,
    Ledger,
    amounts,
    haul_rows,
    labels_of,
    need,
    position_of,
    positive,
    shared_columns,
    stack,
    when_and_where,
)
from msefish.io.hauls.species import SpeciesIndex


class CpuePerLength:
    """The records of DATRAS's "CPUE per length per haul" and "per hour and swept area" products."""

    name = "DATRAS CPUE per length"
    one_row_per_haul = False

    def __init__(self, tables: Sequence[pd.DataFrame], ledger: Ledger) -> None:
        for table in tables:
            if "haul" not in table:
                raise InputError(
                    f"{table.attrs['source']} holds averages over hauls, which cannot be resampled. "
                    "Download 'CPUE per length per haul' or the exchange data."
                )
            need(table, "a CPUE table", duration="HaulDur", length="LngtClass")
        self._ledger = ledger
        self.key = shared_columns(tables, KEY)
        if "station" not in self.key:
            # Without the station, a ship can use one haul number twice.
            self.key += shared_columns(tables, ["date_time", "longitude", "latitude"])
        self.species = SpeciesIndex(tables)
        self.catch_tables = tables

    @staticmethod
    def recognises(table: pd.DataFrame) -> bool:
        """Whether a table is in this format."""
        return "cpue_number_per_hour" in table

    def hauls(self) -> pd.DataFrame:
        """The hauls, some of them more than once."""
        return stack(self._hauls(haul_rows(table)) for table in self.catch_tables)

    def catches(self, species: str) -> Catches:
        """The species' rows, in numbers per hour."""
        records = stack(self._records(self.species.rows(table, species)) for table in self.catch_tables)
        lengths = records[~records["unusable"] & (records["number"] > 0)]
        self._ledger.note(
            lengths, lengths["length"].isna(), "catches with no length", "counted, without a length"
        )
        millimetres = np.rint(lengths["length"].dropna().unique() * 10).astype(int)
        width = np.gcd.reduce(np.append(millimetres, 10)) / 10
        warn(f"CPUE tables do not state the width of a length class. The lengths suggest {width:g} cm.")
        return Catches(lengths.assign(width=width), unusable=records[records["unusable"]])

    def _hauls(self, table: pd.DataFrame) -> pd.DataFrame:
        duration = positive(table, "duration")
        # The table's own swept area is rounded to 0.01 km², which is up to half of it.
        return self._ledger.frame(
            table,
            self.key,
            **when_and_where(table),
            **position_of(table, northern=True),
            validity=labels_of(table, "validity") if "validity" in table else "V",
            duration=duration,
            scale=duration / 60,
            stratum=labels_of(table, "stratum"),
            rectangle=labels_of(table, "rectangle"),
            distance=positive(table, "distance_derived" if "distance_derived" in table else "distance"),
            wing_spread=positive(table, "beam_width" if "beam_width" in table else "wing_spread"),
            door_spread=positive(table, "door_spread"),
        )

    def _records(self, table: pd.DataFrame) -> pd.DataFrame:
        length = amounts(table, "length", 10 * MAX_LENGTH) / 10
        number = amounts(table, "cpue_number_per_hour")
        validity = np.nan_to_num(amounts(table, "species_validity"), nan=1)
        return self._ledger.frame(
            table,
            self.key,
            length=np.where(length > 0, length, np.nan),
            number=number,
            sex_code=sex_codes(table),
            # Catch categories are not shown, so like rows can both be real.
            detail=np.arange(len(table)),
            unusable=~np.isin(validity, WITH_LENGTHS + TOTALS_ONLY) | (np.isnan(number) & (length > 0)),
        )
