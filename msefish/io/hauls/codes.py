"""What the codes of DATRAS and MEDITS mean.

Those of DATRAS follow the ICES vocabularies (TS_HaulVal, TS_SpecVal, TS_Maturity and the others), and those of
MEDITS follow its instruction manual, as RoME checks them. Codes are in capitals. One that is not listed here is
counted and reported.
"""

import re

import numpy as np
import pandas as pd

from msefish.io.hauls.ledger import translate
from msefish.io.hauls.species import species_key

NO_OXYGEN = "N"
INVALID_HAULS = {
    "I": "invalid",
    "P": "partly valid",
    "A": "additional",
    "C": "calibration",
    "M": "midwater",
    "S": "standard",
}

LENGTH_CODES = {".": (0.1, 0.1), "0": (0.1, 0.5), "1": (1.0, 1.0), "2": (1.0, 2.0), "5": (1.0, 5.0)}
"""cm in one unit of LngtClass, and the width of a class in cm. Code 9, a plus group, has neither."""
MEDITS_CLASS_WIDTHS = {"M": 0.1, "0": 0.5, "1": 1.0}

# SpecVal. The lengths under 3 are incomplete; 0 and 9 are barred from use; 5, 6 and 8 give no numbers.
WITH_LENGTHS, TOTALS_ONLY, NOT_COUNTED = (1, 2, 10), (3, 4, 7), (0, 5, 6, 8, 9)

SEXES = dict.fromkeys(["F", "FEMALE", "B"], "female") | dict.fromkeys(["M", "MALE"], "male")
SEXES |= dict.fromkeys(["", "U", "N", "T", "I", "ND", "UNKNOWN"], "")
"""B is a berried female."""
FEMALE, MALE = 1, 2

# Each scale's immature stages, its mature ones, and those that say nothing of maturity.
_SCALES = {
    "M4": ("1", "2 3 4 5", "6"),
    "M5": ("51", "52 53 54 55", ""),
    "M6": ("61", "62 63 64 65", "66"),
    # The vocabulary leaves these to each country, and II is judged by `immature_at_second_stage`.
    "M10": ("I", "II III IV V VI VII VIII IX", "X"),
    "R1": ("R1_1", "R1_2 R1_3 R1_4", ""),
    "R2": ("R2_2", "R2_4 R2_6 R2_8", ""),
    "MRF6": ("RF1", "RF2 RF3 RF4 RF5 RF6", ""),
    "S6": ("S1", "S2 S3 S4 S5 S6", ""),
    "SMSF": ("A BA", "B BB C CA CB D DA DB E", "F"),
    "M1": ("I", "M BE", "EG"),
}
MATURE = {
    stage: value
    for groups in _SCALES.values()
    for stages, value in zip(groups, (0.0, 1.0, np.nan), strict=True)
    for stage in stages.split()
}
_PREFIXES = {"M5": "5", "M6": "6", "R1": "R1_", "R2": "R2_", "MRF6": "RF", "S6": "S"}
_ROMAN = dict(enumerate(" ".join(_SCALES["M10"]).split(), 1))
ROMAN_STAGES = {stage: number for number, stage in _ROMAN.items()}

# The standard species of the trawl surveys, by WoRMS code, TSN code and name.
_PELAGIC = "126417 161722 CLUPEAHARENGUS 126425 161789 SPRATTUSSPRATTUS 127023 172414 SCOMBERSCOMBRUS"
_ROUNDFISH = (
    "126436 164712 GADUSMORHUA 126437 164744 MELANOGRAMMUSAEGLEFINUS 126438 164758 MERLANGIUSMERLANGUS "
    "126441 164727 POLLACHIUSVIRENS 126444 164756 TRISOPTERUSESMARKII"
)
_GADOIDS, _FLATFISH = [*range(126433, 126462), 126484], range(127124, 127161)


def sex_codes(table: pd.DataFrame) -> np.ndarray:
    """Each record's sex as FEMALE, MALE or 0. There can be millions, so they are not held as text."""
    numbers = {"female": FEMALE, "male": MALE}
    return translate(table, "sex", lambda code: numbers.get(SEXES.get(code.upper(), ""), 0), np.int8)


def full_stage(stage: str, scale: str) -> str:
    """A maturity code as the vocabulary writes it, where a file gives a bare number beside its scale."""
    if scale == "M10" and stage.isdecimal() and len(stage) < 3:
        return _ROMAN.get(int(stage), stage)
    return _PREFIXES.get(scale, "") + stage if re.fullmatch(r"\d", stage) else stage


def immature_at_second_stage(fish: pd.DataFrame) -> bool:
    """Whether one country's Roman stage II stands for immature fish, from their `roman` stage, length and number.

    National scales use II for virgin, resting or maturing fish. It is immature where I is hardly used, or
    where its fish are nearer in mean length to those at I than to those at later stages.
    """
    stage = fish["roman"].clip(upper=3)
    number = fish["number"].groupby(stage).sum().reindex([1, 2, 3], fill_value=0)
    length = (fish["number"] * fish["length"]).groupby(stage).sum() / number
    return bool(number[1] < 0.05 * number[2] or length[2] < (length[1] + length[3]) / 2)


def medits_mature(stage: str, category: str, sex: str) -> float | None:
    """0 or 1 for a stage with its substage; NaN if not determined, and None for a code that MEDITS lacks.

    Stages 1 and 2A have never spawned; nor has stage 2 of sharks and rays, nor a fish too small to sex.
    """
    match = re.fullmatch(r"([0-4]|ND|)([A-E]|ND|O|0|)", stage)
    if not match:
        return None
    if match[1] in ("0", "ND", ""):
        return 0.0 if match[1] == "0" and sex == "I" else np.nan
    virgin = match[1] == "2" and (match[2] == "A" or category in ("AE", "S"))
    return 0.0 if match[1] == "1" or virgin else 1.0


def datras_recorded(species: str, standard: str, bycatch: str) -> bool | None:
    """Whether hauls with this StdSpecRecCode and BycSpecRecCode recorded the species.

    None where that depends on the survey's own lists, which the files do not hold.
    """
    key = species_key(species)
    if key in _PELAGIC.split():
        return standard in ("", "1", "2")
    if key in _ROUNDFISH.split():
        return standard in ("", "1", "3")
    aphia = int(key) if key.isdecimal() else 0
    group = "3" if aphia in _GADOIDS else "4" if aphia in _FLATFISH else None
    as_standard, as_bycatch = standard in ("", "1"), bycatch in ("", "1", "2", "6", group)
    if as_standard and as_bycatch:
        return True
    return None if as_standard or as_bycatch or standard in ("2", "3") or bycatch in ("3", "4") else False


def medits_recorded(code: str) -> bool | None:
    """The same for RECORDED_SPECIES: 0 none, 1 the reference list, 2 that and others, 3 all, 4 a national list."""
    return True if code in ("", "3") else None if code in ("1", "2", "4") else False
