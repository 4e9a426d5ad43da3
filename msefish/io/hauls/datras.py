"""ICES DATRAS exchange files: HH (haul), HL (length) and CA (individual) records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from msefish.core.errors import InputError
from msefish.io.hauls.codes import (
    LENGTH_CODES,
    MATURE,
    NOT_COUNTED,
    ROMAN_STAGES,
    TOTALS_ONLY,
    WITH_LENGTHS,
    datras_recorded,
    full_stage,
    immature_at_second_stage,
    sex_codes,
)
from msefish.io.hauls.data import Catches
from msefish.io.hauls.ledger import (
    MAX_LENGTH,
    MAX_NUMBER,
    Ledger,
    amounts,
    first_rows,
    group_numbers,
    joint_meaning,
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

KEY = ("survey", "year", "quarter", "country", "ship", "gear", "station", "haul")
METRES_PER_NAUTICAL_MILE = 1852.0

_UNREADABLE_AGE = 99


class Datras:
    """The records of DATRAS exchange files."""

    name = "DATRAS exchange"
    one_row_per_haul = True

    def __init__(self, tables: Sequence[pd.DataFrame], ledger: Ledger) -> None:
        self._ledger = ledger
        self._tables: dict[str, list[pd.DataFrame]] = {"HH": [], "HL": [], "CA": []}
        for table in tables:
            self._tables[_kind(table)].append(table)
        for kind, what in (("HH", "haul"), ("HL", "length")):
            if not self._tables[kind]:
                raise InputError(f"The DATRAS files have no {kind} ({what}) records. Give both HH and HL.")
        self._pseudocategory_hauls: set[int] = set()
        self.key = shared_columns(tables, KEY)
        self.species = SpeciesIndex(self._tables["HL"] + self._tables["CA"])
        self.catch_tables = self._tables["HL"]

    @staticmethod
    def recognises(table: pd.DataFrame) -> bool:
        """Whether a table is in this format."""
        return "record" in table or "data_type" in table or "species_code" in table

    def hauls(self) -> pd.DataFrame:
        """A row for each HH record."""
        return stack(self._hauls(table) for table in self._tables["HH"])

    def catches(self, species: str) -> Catches:
        """The species' HL and CA records."""
        records = stack(self._records(self.species.rows(table, species)) for table in self._tables["HL"])
        fish = [self._fish(self.species.rows(table, species)) for table in self._tables["CA"]]
        validity = records["validity"].to_numpy()
        known = WITH_LENGTHS + TOTALS_ONLY + NOT_COUNTED
        self._ledger.note_unknown(records, validity, known, "records with an unknown SpecVal", "not used")
        records = self._ledger.drop(records, records["egg"], "records of eggs (DevStage E)")
        unusable = ~records["validity"].isin(WITH_LENGTHS + TOTALS_ONLY) | (
            records["has_class"] & records["number"].isna() & records["validity"].isin(WITH_LENGTHS)
        )
        unusable |= records["validity"].isin(TOTALS_ONLY) & records["total"].isna()
        usable = rows_of(records, ~unusable)
        self._note_length_types(usable)
        return Catches(
            self._lengths(usable),
            self._weights(usable),
            self._judge_second_stage(stack(fish)) if fish else None,
            records[unusable],
            lambda codes: datras_recorded(species, *codes.split("/", 1)),
        )

    def _weights(self, records: pd.DataFrame) -> pd.DataFrame:
        """One row for each weighed part of the catch: a category, by sex and stage.

        Under DataType P, categories 21, 22 and so on are parts of category 2, and each repeats its weight.
        """
        records = first_rows(records, group_numbers(records, ["key", "table", "detail", "weight"]))
        pooled = records["key"].isin(self._pseudocategory_hauls) & (records["category"] > 10)
        parts = records.assign(detail=records["detail"].mask(pooled, -(records["category"] // 10)))
        parts = parts.drop_duplicates(["key", "table", "detail", "weight"])
        # Some countries repeat a category's whole weight for each sex. Weights that stay equal where the numbers
        # differ give that away.
        category, weighed = ["key", "table", "category"], parts.dropna(subset="weight")
        kinds = weighed.groupby(["cruise", *category], dropna=False)[["total", "weight"]].nunique()
        cruises = (kinds["weight"][kinds["total"] > 1] == 1).groupby("cruise").agg(["sum", "mean"])
        repeating = cruises.index[(cruises["sum"] >= 3) & (cruises["mean"] > 0.5)]
        repeated = (
            parts.duplicated([*category, "weight"])
            & parts["weight"].notna()
            & parts["cruise"].isin(repeating)
        )
        return self._ledger.drop(
            parts, repeated, "catch weights that a country repeats for each sex", "counted once"
        )

    def _judge_second_stage(self, fish: pd.DataFrame) -> pd.DataFrame:
        if not (second := fish["roman"] == 2).any():
            return fish
        countries = fish[fish["roman"].notna()].groupby("country")
        young = second & fish["country"].isin(
            [name for name, own in countries if immature_at_second_stage(own)]
        )
        for rows, stage in ((young, "immature"), (second & ~young, "mature")):
            problem = f"fish at Roman stage II, which in their country's records are like the {stage}"
            self._ledger.note(fish, rows, problem, f"taken as {stage}; to overrule, recode them as I or III")
        return fish.assign(mature=fish["mature"].mask(young, 0.0))

    def _note_length_types(self, records: pd.DataFrame) -> None:
        stated = records["length_type"].dropna()
        if stated.nunique() > 1:
            other = records["length_type"].notna() & (records["length_type"] != stated.mode()[0])
            problem = "length records measured another way than most (LenMeasType)"
            self._ledger.note(records, other, problem, "not converted")

    def _hauls(self, table: pd.DataFrame) -> pd.DataFrame:
        need(
            table, "an HH table", duration="HaulDur", validity="HaulVal", data_type="DataType", haul="HaulNo"
        )
        duration, data_type = positive(table, "duration"), labels_of(table, "data_type")
        towed = positive(table, "ground_speed") * METRES_PER_NAUTICAL_MILE * duration / 60
        distance = positive(table, "distance")
        standard, bycatch = labels_of(table, "standard_species"), labels_of(table, "bycatch_species")
        hauls = self._ledger.frame(
            table,
            self.key,
            **when_and_where(table),
            **position_of(table, northern=True),
            validity=labels_of(table, "validity"),
            duration=duration,
            # Type C holds numbers per hour, and the others numbers in the haul.
            scale=np.select(
                [data_type == "C", np.isin(data_type, ["R", "S", "P"])], [duration / 60, 1], np.nan
            ),
            species_list=standard + "/" + bycatch,
            stratum=labels_of(table, "stratum"),
            rectangle=labels_of(table, "rectangle"),
            distance=np.where(np.isnan(distance), towed, distance),
            wing_spread=positive(table, "wing_spread"),
            door_spread=positive(table, "door_spread"),
        )
        self._pseudocategory_hauls.update(hauls["key"][data_type == "P"])
        for codes, count, name in ((standard, 5, "StdSpecRecCode"), (bycatch, 7, "BycSpecRecCode")):
            known = ["", *map(str, range(count))]
            self._ledger.note_unknown(hauls, codes, known, f"hauls with an unknown {name}", "taken as code 0")
        return hauls

    def _records(self, table: pd.DataFrame) -> pd.DataFrame:
        need(table, "an HL table", length="LngtClass", length_code="LngtCode", number="HLNoAtLngt")
        need(table, "an HL table", raising="SubFactor", haul="HaulNo")
        return self._ledger.frame(
            table,
            self.key,
            **_length_classes(table),
            number=amounts(table, "number"),
            raising=positive(table, "raising"),
            total=amounts(table, "total_number"),
            weight=positive(table, "catch_weight") / 1000,
            validity=np.nan_to_num(amounts(table, "species_validity"), nan=1),
            cruise=self._ledger.keys(table, ["survey", "year", "quarter", "country"]),
            category=positive(table, "category"),
            sex_code=sex_codes(table),
            egg=translate(table, "development_stage", lambda stage: stage.upper() == "E", bool),
            length_type=translate(
                table, "length_type", lambda code: float(code) if code.isdecimal() else np.nan, float
            ),
            detail=group_numbers(table, ["category", "sex", "development_stage"]),
        )

    def _lengths(self, records: pd.DataFrame) -> pd.DataFrame:
        counted = records["validity"].isin(WITH_LENGTHS) & records["number"].notna()
        at_length = rows_of(records, counted)
        note = self._ledger.note
        note(at_length, at_length["raising"].isna(), "length records with no SubFactor", "not raised")
        unknown = at_length["has_class"] & at_length["length"].isna()
        note(at_length, unknown, "length records with an unknown length code", "counted, without a length")
        at_length = at_length.assign(number=at_length["number"] * at_length["raising"].fillna(1))
        if counted.all():
            return at_length
        # A category's total is repeated on each of its rows, and adds nothing where it also has lengths.
        category = group_numbers(records, ["key", "table", "detail"])
        alone = ~np.isin(category, category[counted]) & ~pd.Index(category).duplicated()
        totals = records[alone & (records["total"] > 0)]
        note(totals, np.ones(len(totals)), "catches with a total but no lengths", "counted, without a length")
        return stack([at_length, totals.assign(number=totals["total"], length=np.nan)])

    def _fish(self, table: pd.DataFrame) -> pd.DataFrame:
        need(table, "a CA table", length="LngtClass", length_code="LngtCode", number="CANoAtLngt")
        ages = amounts(table, "age", 300, minimum=-MAX_NUMBER)
        no_age = (ages < 0) | ((ages == _UNREADABLE_AGE) & ~((ages > 60) & (ages < _UNREADABLE_AGE)).any())
        stages = joint_meaning(table, ["maturity", "maturity_scale"], full_stage)
        fish = self._ledger.frame(
            table,
            self.key,
            **when_and_where(table),
            **_length_classes(table),
            sample=self._ledger.keys(table, [*self.key, "area_code"]),
            number=amounts(table, "number"),
            sex=labels_of(table, "sex"),
            age=np.where(no_age, np.nan, np.floor(ages)),
            plus_group=(labels_of(table, "plus_group") == "+").astype(float),
            mature=pd.Series(stages).map(MATURE).to_numpy(float),
            roman=pd.Series(stages).map(ROMAN_STAGES).to_numpy(float),
            weight=positive(table, "individual_weight"),
        )
        note, note_unknown = self._ledger.note, self._ledger.note_unknown
        note(fish, no_age, "fish with a negative age or age 99", "age not used")
        plus = labels_of(table, "plus_group")
        note_unknown(fish, plus, ["", "+"], "fish with an unknown PlusGr", "not taken as a plus group")
        abnormal = fish["mature"].isna() & np.isin(stages, list(MATURE))
        note(fish, abnormal, "fish with an abnormal maturity stage", "maturity not used")
        note_unknown(fish, stages, ["", *MATURE], "fish with an unknown maturity stage", "maturity not used")
        own_scale = _on_unknown_scale(fish, stages)
        note(
            fish, own_scale, "fish staged on a national scale that is known only in part", "maturity not used"
        )
        fish["mature"] = fish["mature"].mask(own_scale)
        return self._ledger.drop(
            fish,
            fish["length"].isna() | fish["number"].isna(),
            "individual records with no number, no length or an unknown length code",
        )


def _on_unknown_scale(fish: pd.DataFrame, stages: np.ndarray) -> np.ndarray:
    """The known stages of a country and year that has a scale of its own, which must not be read in part.

    It shows in stages 7 to 9 beside 1 to 6, or in unknown stages beside known ones that all mean the same.
    """
    places = [fish["country"], fish["year"]]
    unknown = pd.Series(~np.isin(stages, ["", *MATURE]), fish.index).groupby(places).transform("any")
    one_sided = unknown & (fish["mature"].groupby(places).transform("nunique") == 1) & fish["mature"].notna()
    digits = pd.Series(stages, fish.index).map({str(digit): digit for digit in range(1, 10)})
    share = (digits > 6).astype(float).where(digits.notna()).groupby(places)
    return (one_sided | ((share.transform("mean") > 0.02) & (digits <= 6))).to_numpy()


def _kind(table: pd.DataFrame) -> str:
    kind = "HH" if "length" not in table else "CA" if "age" in table or "maturity" in table else "HL"
    if "record" in table:
        stated = labels_of(table.iloc[:1], "record")[0]
        kind = stated if stated in ("HH", "HL", "CA") else kind
        others = translate(table, "record", lambda record: record.upper() != kind, bool)
        refuse(
            table, "record", others, f"is under a header for {kind} records. Give each kind its own header."
        )
    return kind


def _length_classes(table: pd.DataFrame) -> dict[str, np.ndarray]:
    unit, width = translate(table, "length_code", _length_code, float).reshape(-1, 2).T
    classes = amounts(table, "length")
    refuse(table, "length", classes * unit > MAX_LENGTH, "is too long for a fish. Check its length code.")
    return {"length": classes * unit, "width": width, "has_class": ~np.isnan(classes)}


def _length_code(code: str) -> tuple[float, float]:
    return LENGTH_CODES.get(code, (np.nan, np.nan))
