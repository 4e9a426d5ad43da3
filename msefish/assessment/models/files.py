"""Read real surveys, and the biology that goes with them, for the assessment models."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from msefish.assessment.models.data import BY_AGE, BY_LENGTH, AtAge, SurveySet
from msefish.core.errors import InputError, suggest, warn
from msefish.core.fields import Array
from msefish.core.observations import Layout, SurveyData
from msefish.io.columns import total_columns
from msefish.io.hauls.frequencies import read_length_frequencies
from msefish.io.indices import read_indices
from msefish.io.lowestoft import NO_VALUES, listed_files, lowestoft_kind, read_lowestoft
from msefish.io.sources import short_name, source_name
from msefish.io.survey_index import SurveyIndex
from msefish.io.tables import read_table
from msefish.io.year_tables import MAX_AGE, read_year_table

File: TypeAlias = str | Path | pd.DataFrame
Biology: TypeAlias = File | float | Sequence[float] | None

# Catch weights stand in for stock weights, as in the Lowestoft suite.
_TYPE_CODES = {"weight": (4, 3), "maturity": (6,), "natural_mortality": (5,)}
_RECRUITS = re.compile(r"(?<![a-z])(rec|juv|r(?![a-z])|ir(?![a-z])|(age|b)[ _.]?[01](?![\d+]))")
_SPAWNERS = re.compile(r"ssb|spawn")
_TOTAL = re.compile(r"tot|tsb|biomass")
_LENGTH_COLUMN = re.compile(r"(mid_?)?lengths?(_class|_cm)?|midpoint")
_LENGTH = re.compile(r"(?:length|len|l|x)?_?(\d{1,6}(?:[.,]\d+)?(?:e\+?0?\d)?)_?(?:mm)?")


def read_surveys(
    *files: File,
    timing: float | Mapping[str, float] | None = None,
    weight: Biology = None,
    maturity: Biology = None,
    natural_mortality: Biology = None,
    by_length: bool = False,
) -> SurveySet:
    """Read Lowestoft tuning files, year-by-age tables, and tables of biomass indices by year.

    Args:
        files: A table by age is one survey, named after its file. In other tables each column is a survey.
            A DataFrame is such a table, and takes its name from `attrs["name"]`.
            A Lowestoft index file stands for its tuning file, and gives any biology that is not given here.
        timing: The time of year, from 0 to 1, for all surveys or by name. It replaces what the files say.
        weight, maturity, natural_mortality: A Lowestoft file, a year-by-age table, one number, or a list
            with a value for each age from the surveys' youngest.
        by_length: Whether the tables are by length, with each column headed by its lower bound in mm,
            or with the columns year, length (cm) and number, as `msefish indicators` writes them.
    """
    surveys: dict[str, SurveyData] = {}
    given = {"weight": weight, "maturity": maturity, "natural_mortality": natural_mortality}
    for file in [own for named in files for own in _survey_files(named, given)]:
        for name, data in _by_length(file, timing) if by_length else _by_age_or_total(file, timing):
            if name in surveys:
                raise InputError(
                    f"{source_name(file)}: a survey called '{name}' has been read already. Rename one of them."
                )
            surveys[name] = data
    if not surveys:
        raise InputError("There is no survey to read. Name at least one file that holds one.")
    for name in timing if isinstance(timing, Mapping) else ():
        if name not in surveys:
            raise InputError(f"timing: there is no survey '{name}'. {suggest(name, surveys)}")
    youngest = min((s.layout.ages[0] for s in surveys.values() if s.layout.ages is not None), default=0)
    tables = [_biology(field, source, youngest) for field, source in given.items()]
    return SurveySet(surveys, tables[0], tables[1], tables[2])


def _survey_files(file: File, biology: dict[str, Biology]) -> list[File]:
    """A file itself, or the tuning files of a Lowestoft index file, whose other files fill gaps in `biology`."""
    if isinstance(file, pd.DataFrame) or lowestoft_kind(file) != "index":
        return [file]
    tuning: list[File] = []
    by_type = {}
    found, absent = listed_files(Path(file))
    for path in found:
        kind = lowestoft_kind(path)
        if kind == "tuning":
            tuning.append(path)
        elif kind == "data" and (data := read_lowestoft(path)).layout != NO_VALUES:
            by_type[data.type_code] = path
    if absent:
        warn(f"{file} lists files that are not beside it: {', '.join(absent)}.")
    if not tuning:
        raise InputError(f"{file} is an index file that lists no tuning file. Name the tuning file itself.")
    for field, codes in _TYPE_CODES.items():
        listed = [by_type[code] for code in codes if code in by_type]
        if biology[field] is None and listed:
            biology[field] = listed[0]
            warn(f"Took {field.replace('_', ' ')} from {listed[0].name}, which {Path(file).name} lists.")
    return tuning


def _timing(name: str, given: Any, in_file: tuple[float, float] | None, by_class: bool = True) -> float:
    value = given.get(name) if isinstance(given, Mapping) else given
    if value is None and in_file is None and by_class:
        warn(f"'{name}' has no time of year, so 1 January is assumed. Set `timing` (--timing) to change it.")
    if value is None:
        return float(np.mean(in_file or 0.0))
    if not 0 <= value <= 1:
        raise InputError(f"timing: should be a share of the year, from 0 to 1, not {value}.")
    return float(value)


def _by_age_or_total(file: File, timing: Any) -> list[tuple[str, SurveyData]]:
    return [(index.name, _survey(index, timing)) for index in read_indices(file)]


def _survey(index: SurveyIndex, given: Any) -> SurveyData:
    name, timing = index.name.lower(), _timing(index.name, given, index.timing, index.ages is not None)
    if index.ages is not None:
        measures = BY_AGE
    elif index.measures in ("ssb", "biomass"):
        measures = index.measures
    elif _RECRUITS.search(name):
        measures = "recruits"
    else:
        measures = "biomass" if _TOTAL.search(name) and not _SPAWNERS.search(name) else "ssb"
    return SurveyData(
        int(index.years[0]), index.values[:, :, None], Layout(measures, timing, index.ages, index.plus_group)
    )


def _by_length(file: File, timing: Any) -> list[tuple[str, SurveyData]]:
    as_frequencies = any(_LENGTH_COLUMN.fullmatch(str(column)) for column in read_table(file))
    years, edges, values = _frequencies(file) if as_frequencies else _year_by_length(file)
    filled = np.full((years.max() + 1 - years.min(), len(edges) - 1, 1), np.nan)
    filled[years - years.min(), :, 0] = np.where(values >= 0, values, np.nan)
    name = short_name(file)
    layout = Layout(BY_LENGTH, _timing(name, timing, None), lengths=edges)
    return [(name, SurveyData(int(years.min()), filled, layout))]


def _frequencies(file: File) -> tuple[Array, Array, Array]:
    """Years, class edges in mm and indices, from a table with a column of lengths in cm."""
    table = read_length_frequencies(file)
    if table.years is None or len(set(table.years)) < len(table.years):
        raise InputError(
            f"{source_name(file)}: LENSUR needs one sample a year, named by its year, "
            f"but has '{table.samples[0][:40]}'."
        )
    warn(f"{source_name(file)}: lengths are read as cm. LENSUR's settings and results are in mm.")
    return table.years, (10 * table.edges).round(6), table.numbers.T


def _year_by_length(file: File) -> tuple[Array, Array, Array]:
    """The same, from a table with a row for each year and lower bounds in mm as its header."""
    table = read_year_table(file)
    others = [column for column in table if not _LENGTH.fullmatch(column)]
    table = table.drop(columns=total_columns(table, others, list(table)))
    matches = [_LENGTH.fullmatch(column) for column in table]
    for column, match in zip(table, matches, strict=True):
        if match is None:
            raise InputError(
                f"{source_name(file)}: '{column[:40]}' is not a length. The header should give each "
                "class's lower bound in mm, like Year,100,120,140."
            )
    bounds = np.array([float(match[1].replace(",", ".")) for match in matches if match])
    if len(bounds) < 2 or (np.diff(bounds) <= 0).any():
        raise InputError(f"{source_name(file)}: needs two or more length classes, in rising order.")
    return table.index.to_numpy(), np.append(bounds, 2 * bounds[-1] - bounds[-2]), table.to_numpy(dtype=float)


def _biology(field: str, source: Biology, youngest: int) -> AtAge | None:
    if source is None:
        return None
    if isinstance(source, File):
        first, *others = read_indices(source)
        if others or first.ages is None:
            raise InputError(
                f"{source_name(source)} should hold {field} by year and age, headed like Year,1,2,3."
            )
        table = AtAge(source_name(source), first.ages, first.values, first.years)
    else:
        values: Array = np.full(MAX_AGE + 1, source) if np.ndim(source) == 0 else np.array(source, float)
        if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{field}: should be a file, or numbers that are not negative.")
        table = AtAge(field, youngest + np.arange(len(values)), values[None].astype(float))
    if field == "maturity" and (table.values > 1).any():
        raise InputError(f"{table.source}: maturity is a share, but reaches {np.nanmax(table.values):g}.")
    return table
