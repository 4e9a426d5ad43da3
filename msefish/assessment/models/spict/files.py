"""A table of yearly catches and biomass indices."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.spict.model import CATCH, CATCH_LAYOUT
from msefish.core.errors import InputError, suggest, warn
from msefish.core.fields import Array
from msefish.core.observations import Layout, SurveyData

if TYPE_CHECKING:
    from msefish.io.sources import Source

_CATCH = re.compile(r"(?i)(total[ _.]?)?(catch(es)?|landings|yield|obsc|c)([ _.]*(\(.*\)|t|kg|tonnes|tons))?")
_NOT_AN_INDEX = re.compile(r"(?i)effort|discard|^obse$|^time|stdev")
# By name: the years, their values, and their times of year if the table gives them.
Columns = dict[str, tuple[Array, Array, Array | None]]


def read_spict(file: "Source", timing: float | Mapping[str, float] | None = None) -> SurveySet:
    """Read catches and indices of biomass for SPiCT.

    Args:
        file: A table with the columns `year`, `catch` and one for each index. Or one with the columns `series`,
            `time` and `value`, in which one series is `catch`, and an index dated 1990.5 is from mid-year.
        timing: The indices' time of year, from 0 to 1, for all or by name. It replaces what the table says.
    """
    from msefish.io.sources import source_name
    from msefish.io.tables import has_columns

    where = source_name(file)
    columns = _long(file) if has_columns(file, ["series", "time", "value"]) else _wide(file)
    catches = [name for name in columns if _CATCH.fullmatch(name)]
    if len(catches) != 1:
        raise InputError(
            f"{where}: needs one series of catches, called 'catch', but has: {', '.join(columns)[:200]}."
        )
    years, values, times = columns.pop(catches[0])
    if times is not None and times.any():
        raise InputError(
            f"{where}: a catch is dated {(years + times)[times > 0][0]:g}. Give the catch of whole years."
        )
    if unused := [name for name in columns if _NOT_AN_INDEX.search(name)]:
        warn(f"{where}: left out {', '.join(unused)}, which is neither the catch nor an index of biomass.")
    indices = {name: own for name, own in columns.items() if name not in unused}
    if not indices:
        raise InputError(f"{where}: has no index of biomass beside the catch. Add one.")
    # A slip in a series' name would otherwise make an index of it.
    if short := [name for name, (_, own, _) in indices.items() if 0 < (own > 0).sum() < 3]:
        raise InputError(
            f"{where}: the index {short[0][:60]!r} has under 3 values. Check its name, or remove it."
        )
    given = (
        timing if isinstance(timing, Mapping) else {} if timing is None else dict.fromkeys(indices, timing)
    )
    for name, time in given.items():
        if name not in indices:
            raise InputError(f"timing: there is no index '{name}'. {suggest(name, indices)}")
        if not 0 <= time <= 1:
            raise InputError(f"timing: should be a share of the year, from 0 to 1, not {time}.")
    surveys, timings = {CATCH: _series(years, values, CATCH_LAYOUT)}, {}
    for name, (years, values, times) in indices.items():
        if name not in given and times is None:
            warn(
                f"'{name}' has no time of year, so 1 January is assumed. Set `timing` (--timing) to change it."
            )
        elif name not in given and times is not None:
            timings[name] = dict(zip(years.tolist(), times.tolist(), strict=True))
        surveys[name] = _series(years, values, Layout("biomass", given.get(name, 0.0)))
    return SurveySet(surveys, timings=timings)


def _series(years: Array, values: Array, layout: Layout) -> SurveyData:
    filled = np.full((np.ptp(years) + 1, 1, 1), np.nan)
    filled[years - years.min(), 0, 0] = np.where(values >= 0, values, np.nan)
    return SurveyData(int(years.min()), filled, layout)


def _wide(file: "Source") -> Columns:
    from msefish.io.indices import read_indices
    from msefish.io.sources import source_name

    series = read_indices(file)
    if any(own.ages is not None for own in series):
        raise InputError(f"{source_name(file)} is by age. SPiCT needs the columns year, catch and index.")
    return {own.name: (own.years, own.values[:, 0], None) for own in series}


def _long(file: "Source") -> Columns:
    from msefish.io.tables import numbers, read_table, refuse
    from msefish.io.years import MAX_YEAR

    table = read_table(file, ["series", "time", "value"], text=["series"])
    refuse(table, "series", table["series"].isna().to_numpy(), "has no value. Name the series.")
    times, values = (
        numbers(table, "time", missing=False, minimum=0, maximum=MAX_YEAR),
        numbers(table, "value"),
    )
    years, names = np.floor(times).astype(int), table["series"].to_numpy()
    twice = table.assign(time=years).duplicated(["series", "time"]).to_numpy()
    refuse(
        table,
        "time",
        twice,
        "is the series' second value in that year. Give each season a series of its own.",
    )
    return {
        name: (years[own], values[own], (times - years)[own])
        for name in dict.fromkeys(names)
        for own in [names == name]
    }
