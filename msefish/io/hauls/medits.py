"""MEDITS tables: TA (hauls), TB (catches) and TC (lengths and maturity)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.io.hauls.codes import MEDITS_CLASS_WIDTHS, medits_mature, medits_recorded, sex_codes
from msefish.io.hauls.data import Catches
from msefish.io.hauls.ledger import (
    MAX_LENGTH,
    Ledger,
    amounts,
    group_numbers,
    joint_meaning,
    labels_of,
    need,
    positive,
    shared_columns,
    stack,
    translate,
    when_and_where,
)
from msefish.io.hauls.species import SpeciesIndex
from msefish.io.tables import refuse

_KEY = ("survey_name", "country", "area", "ship", "year", "haul")
_TOLERATED_MISMATCH = 0.1
_SAME = ["key", "length", "number", "detail"]


class Medits:
    """The records of MEDITS tables. Each geographical subarea (GSA) is a survey."""

    name = "MEDITS"
    one_row_per_haul = True

    def __init__(self, tables: Sequence[pd.DataFrame], ledger: Ledger) -> None:
        self._ledger = ledger
        self._tables: dict[str, list[pd.DataFrame]] = {"TA": [], "TB": [], "TC": []}
        for table in tables:
            if (kind := _kind(table)) in self._tables:
                self._tables[kind].append(table)
            else:
                warn(f"{table.attrs['source']} is not a TA, TB or TC table, and was not used.")
        self.catch_tables = self._tables["TC"] + self._tables["TB"]
        if not self._tables["TA"] or not self.catch_tables:
            raise InputError("MEDITS data need the TA table (hauls), and TB (catches) or TC (lengths).")
        if not self._tables["TB"]:
            warn("There is no TB table, so a haul whose catch was not measured counts as empty.")
        self.key = shared_columns(self._tables["TA"] + self.catch_tables, _KEY)
        self.species = SpeciesIndex(self.catch_tables)

    @staticmethod
    def recognises(table: pd.DataFrame) -> bool:
        """Whether a table is in this format."""
        return "type_of_file" in table or "genus" in table or "wing_opening" in table

    def hauls(self) -> pd.DataFrame:
        """A row for each TA record."""
        return stack(self._hauls(table) for table in self._tables["TA"])

    def catches(self, species: str) -> Catches:
        """The species' raised TC records, and its TB totals where there are none."""
        samples = [self._samples(self._rows(table, species)) for table in self._tables["TC"]]
        totals = [self._totals(self._rows(table, species)) for table in self._tables["TB"]]
        measured = stack(samples) if samples else totals[0].iloc[:0]
        fish = measured.assign(number=measured["sampled"]).dropna(subset="length") if samples else None
        if not totals:
            return Catches(
                measured, fish=fish, unusable=measured[measured["number"].isna()], recorded=medits_recorded
            )
        total = stack(totals)
        raised = total["key"].map(measured.drop_duplicates(_SAME).groupby("key")["number"].sum())
        stated = total["key"].map(total.drop_duplicates(_SAME).groupby("key")["number"].sum())
        self._ledger.note(
            total,
            (stated > 0) & (abs(raised - stated) > _TOLERATED_MISMATCH * stated + 1),
            "TB totals that differ by over 10% from the raised TC numbers",
            "TC used",
        )
        alone = total[raised.isna()]
        self._ledger.note(
            alone, alone["number"] > 0, "TB catches with no lengths", "counted, without a length"
        )
        unknown = [measured[measured["number"].isna()], alone[~(alone["number"] > 0) & (alone["weight"] > 0)]]
        return Catches(stack([measured, alone]), total, fish, stack(unknown), medits_recorded)

    def _rows(self, table: pd.DataFrame, species: str) -> pd.DataFrame:
        """The species' rows. Part S of the codend is the sum of parts A, M and P, so it stands for them."""
        rows = self.species.rows(table, species)
        parts = labels_of(rows, "part_of_the_codend")
        place = self._ledger.frame(rows, self.key)
        twice = np.isin(parts, ["A", "M", "P"]) & place["key"].isin(place["key"][parts == "S"]).to_numpy()
        self._ledger.note(place, twice, "records of a part of the codend beside their sum", "left out")
        return rows[~twice]

    def _hauls(self, table: pd.DataFrame) -> pd.DataFrame:
        need(table, "a TA table", duration="HAUL_DURATION", validity="VALIDITY", haul="HAUL_NUMBER")
        quadrant = amounts(table, "shooting_quadrant")
        if "longitude" in table:
            need(table, "a TA table with positions", shooting_quadrant="SHOOTING_QUADRANT")
            odd = ~np.isin(quadrant, [1, 3, 5, 7]) & ~np.isnan(quadrant)
            refuse(table, "shooting_quadrant", odd, "is not a quadrant. Use 1, 3, 5 or 7.")
        depths = pd.DataFrame({end: positive(table, end) for end in ("shooting_depth", "hauling_depth")})
        validity, recorded = labels_of(table, "validity"), labels_of(table, "recorded_species")
        # The letters of DATRAS mean nothing here.
        validity = np.where(np.isin(validity, ["V", "I", ""]), validity, "MEDITS " + validity)
        survey, names = labels_of(table, "area"), labels_of(table, "survey_name")
        hauls = self._ledger.frame(
            table,
            self.key,
            **when_and_where(table) | {"survey": names + " " + survey if len(set(names)) > 1 else survey},
            subarea=survey,
            validity=validity,
            species_list=recorded,
            duration=positive(table, "duration"),
            longitude=_degrees(table, "longitude", 180) * np.where(np.isin(quadrant, [5, 7]), -1, 1),
            latitude=_degrees(table, "latitude", 90) * np.where(np.isin(quadrant, [3, 5]), -1, 1),
            depth=depths.mean(axis=1).to_numpy(),
            distance=positive(table, "distance"),
            wing_spread=positive(table, "wing_opening") / 10,
        )
        problem = "hauls with an unknown RECORDED_SPECIES"
        self._ledger.note_unknown(hauls, recorded, ["", *"01234"], problem, "taken as code 0")
        return hauls

    def _totals(self, table: pd.DataFrame) -> pd.DataFrame:
        need(table, "a TB table", total_number="TOTAL_NUMBER_IN_THE_HAUL", haul="HAUL_NUMBER")
        return self._ledger.frame(
            table,
            self.key,
            length=np.nan,
            width=np.nan,
            sex_code=0,
            number=amounts(table, "total_number"),
            weight=amounts(table, "catch_weight") / 1000,
            detail=group_numbers(table, ["catch_weight", "part_of_the_codend"]),
        )

    def _samples(self, table: pd.DataFrame) -> pd.DataFrame:
        need(
            table,
            "a TC table",
            haul="HAUL_NUMBER",
            length="LENGTH_CLASS",
            length_code="LENGTH_CLASSES_CODE",
            number="NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE",
            weight_of_the_fraction="WEIGHT_OF_THE_FRACTION",
            weight_of_the_sample_measured="WEIGHT_OF_THE_SAMPLE_MEASURED",
        )
        width = translate(
            table, "length_code", lambda code: MEDITS_CLASS_WIDTHS.get(code.upper(), np.nan), float
        )
        raising = positive(table, "weight_of_the_fraction") / positive(table, "weight_of_the_sample_measured")
        sampled = amounts(table, "number")
        mature = joint_meaning(
            table,
            ["maturity", "matsub", "faunistic_category", "sex"],
            lambda stage, substage, category, sex: medits_mature(stage + substage, category, sex),
        )
        records = self._ledger.frame(
            table,
            self.key,
            length=np.where(np.isnan(width), np.nan, amounts(table, "length", 10 * MAX_LENGTH) / 10),
            width=width,
            sampled=sampled,
            number=sampled * np.nan_to_num(raising, nan=1),
            sex_code=sex_codes(table),
            sex=labels_of(table, "sex"),
            mature=mature.astype(float),
            detail=group_numbers(
                table, ["sex", "maturity", "matsub", "weight_of_the_fraction", "part_of_the_codend"]
            ),
        )
        note = self._ledger.note
        note(records, np.isnan(raising), "length records with no fraction or sample weight", "not raised")
        unknown = records["length"].isna()
        note(records, unknown, "length records with an unknown length code", "counted, without a length")
        note(
            records,
            [value is None for value in mature],
            "fish with an unknown maturity stage",
            "maturity not used",
        )
        return records


def _kind(table: pd.DataFrame) -> str:
    if "type_of_file" in table:
        return str(labels_of(table.iloc[:1], "type_of_file")[0])
    return "TA" if "genus" not in table else "TC" if "length" in table else "TB"


def _degrees(table: pd.DataFrame, column: str, limit: float) -> np.ndarray:
    degrees, minutes = np.divmod(amounts(table, column, 100 * limit), 100)
    refuse(table, column, minutes > 60, "has over 60 minutes. MEDITS positions are written DDMM.mm.")
    return degrees + minutes / 60
