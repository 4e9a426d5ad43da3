"""Real series put in the place of a scenario's surveys."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, suggest, warn
from msefish.core.observations import Biology, Layout, total
from msefish.evaluation.advice.files import RealSeries, lower_bounds
from msefish.io.year_tables import parse_ages
from msefish.observation.base import Survey

# Words that head a column of an index's uncertainty, or of the fishery's record.
_NO_INDEX = re.compile(
    r"(?<![a-z])(cv|se|sd|error|var|variance|ci|lcl|ucl|low|lower|high|upper|"
    r"catch|catches|landings|discards|yield|effort|tac|quota|advice)(?![a-z])"
)


def match_surveys(
    layouts: Mapping[str, Layout | None],
    wanted: Collection[str],
    series: list[RealSeries],
    chosen: Mapping[str, str],
) -> dict[str, RealSeries]:
    """The series for each wanted survey: as chosen, of the same name, or else the only one that could be meant."""
    for name in chosen:
        if name not in wanted:
            raise InputError(f"--survey: the procedure reads no survey '{name}'. {suggest(name, wanted)}")
    matched = {name: _named(label, series) for name, label in chosen.items()}
    for name in wanted:
        if name not in matched and any(_key(each.name) == _key(name) for each in series):
            matched[name] = _named(name, series)
    # A series that bears the name of another of the scenario's surveys is never a stand-in.
    taken = {_key(name) for name in layouts}
    free = [
        each
        for each in series
        if each not in matched.values() and _key(each.name) not in taken and not _is_no_index(each)
    ]
    left = [name for name in wanted if name not in matched]
    for name in left:
        similar = [each for each in free if _key(name) and _key(name) in _key(each.name)]
        fitting = [
            each for each in free if (layout := layouts[name]) and each.is_total == (layout.classes == 1)
        ] or free
        candidates = similar or (fitting if len(left) == 1 else [])
        if len(candidates) == 1:
            matched[name] = candidates[0]
            free.remove(candidates[0])
            warn(f"'{matched[name].name}' in {matched[name].file} is taken as the survey '{name}'.")
    return matched


def _is_no_index(series: RealSeries) -> bool:
    """Whether a column's name says that it is no index, so that it must be chosen to be used as one."""
    name = series.name.casefold()
    return (
        series.is_total
        and _NO_INDEX.search(name) is not None
        and not re.search(r"(?<![a-z])per(?![a-z])|/", name)
    )


def _key(name: str) -> str:
    """A name without case or punctuation, nor the prefix under which results keep a survey."""
    return re.sub(r"[\W_]", "", re.sub(r"^survey[\W_]", "", name.casefold()))


def _named(label: str, series: list[RealSeries]) -> RealSeries:
    found = [each for each in series if _key(each.name) == _key(label)]
    if not found:
        raise InputError(f"--survey: the data have no series '{label}'. {listing(series)}")
    if len(found) > 1:
        files = " and ".join(each.file for each in found)
        raise InputError(f"The series '{label}' is there twice, in {files}. Rename or remove one.")
    return found[0]


def listing(series: list[RealSeries]) -> str:
    """A sentence that names the series in the data."""
    names = ", ".join(f"'{each.name[:60]}'" for each in series[:30])
    return f"They hold {names}." if series else "They hold no survey."


def shaped(
    series: RealSeries, name: str, survey: Survey | None, layout: Layout, biology: Biology | None
) -> pd.DataFrame:
    """A series by year, with the classes of the survey that it stands for."""
    if series.timing and layout.needs_snapshot and abs(sum(series.timing) / 2 - layout.timing) > 0.15:
        warn(
            f"'{series.name}' takes place at {sum(series.timing) / 2:g} of the year, but the survey '{name}' "
            f"was tested at {layout.timing:g}."
        )
    try:
        if series.is_total:
            if layout.classes > 1:
                raise InputError(f"measures {layout.measures}, and needs a column for each class.")
            return series.table
        if layout.lengths is not None:
            return _by_length(series, layout)
        if layout.ages is not None:
            return _by_age(series, int(layout.ages[0]), int(layout.ages[-1]), layout.plus_group)
        if biology is None:
            raise InputError(
                "has one value a year. To make that from ages, give the weights in a [stock] table."
            )
        return _summed(series, getattr(survey, "ages", None), layout, biology)
    except InputError as error:
        raise InputError(
            f"{series.file}: '{series.name}' cannot be the survey '{name}', which {error}"
        ) from None


def _by_length(series: RealSeries, layout: Layout) -> pd.DataFrame:
    assert layout.lengths is not None
    bounds, wanted = lower_bounds(series), layout.lengths[:-1]
    if len(bounds) != len(wanted) or not np.allclose(np.sort(bounds), wanted):
        raise InputError(
            f"has {len(wanted)} length classes, with lower bounds from {wanted[0]:g} to {wanted[-1]:g} mm. "
            "Give the same."
        )
    return series.table.iloc[:, np.argsort(bounds)]


def _with_ages(series: RealSeries) -> tuple[pd.DataFrame, bool]:
    ages, plus_group = parse_ages(list(series.table), "needs ages, but in the file")
    return series.table.set_axis(ages, axis=1).sort_index(axis=1), plus_group


def _by_age(series: RealSeries, first: int, last: int, plus_group: bool) -> pd.DataFrame:
    table, has_plus_group = _with_ages(series)
    youngest, oldest = table.columns[[0, -1]]
    if youngest > first or oldest < last or (oldest == last and has_plus_group and not plus_group):
        raise InputError(
            f"has ages {first} to {last}{'+' * plus_group}. The file has {youngest} to {oldest}{'+' * has_plus_group}."
        )
    kept = table.loc[:, first:last].copy()
    if plus_group and oldest > last:
        kept[last] = table.loc[:, last:].sum(axis=1, skipna=False)
        warn(f"Ages {last} to {oldest} of '{series.name}' are added up as the plus group.")
    if youngest < first or (oldest > last and not plus_group):
        warn(
            f"Only ages {first} to {last}{'+' * plus_group} of '{series.name}' are used, as in the scenario."
        )
    return kept


def _summed(
    series: RealSeries, ages: tuple[int, int] | None, layout: Layout, biology: Biology
) -> pd.DataFrame:
    """An index of SSB, biomass or recruits, from numbers at age and the scenario's biology."""
    if layout.measures not in ("ssb", "biomass", "recruits"):
        raise InputError("has one value a year.")
    youngest, oldest = int(biology.ages[0]), int(biology.ages[-1])
    if layout.measures == "recruits":
        return _by_age(series, youngest, youngest, False)
    table = _with_ages(series)[0]
    first, last = ages or (max(youngest, table.columns[0]), min(oldest, table.columns[-1]))
    if first > last:
        raise InputError(f"covers ages {youngest} to {oldest}. The file has none of them.")
    values = _by_age(
        series, first, last, last == table.columns[-1] or (last == oldest and biology.plus_group)
    )
    weights = biology.weight * (biology.maturity if layout.measures == "ssb" else 1.0)
    warn(
        f"An index of {layout.measures} is made from ages {first} to {last} of '{series.name}', with the scenario's "
        "weights and maturity. Check any level that the rule gives as a number against its scale."
    )
    summed = total(values.to_numpy().T * weights[first - youngest : last + 1 - youngest, None])
    return pd.DataFrame({"total": summed}, table.index)


def with_past(table: pd.DataFrame, name: str, past: Mapping[int, Any]) -> dict[int, Any]:
    """The real values by year, after any earlier ones of the scenario's `past` that are on the same scale."""
    real = {
        int(year): row for year, row in zip(table.index, table.to_numpy(), strict=True) if (row >= 0).any()
    }
    if not real:
        raise InputError(f"The data have no value for the survey '{name}'.")
    ratios = _ratios(real, past)
    if len(ratios) and not 0.5 < np.median(ratios) < 2:
        warn(
            f"The data for '{name}' are about {np.median(ratios):.3g} times the scenario's `past`. "
            "Check any level that the rule gives as a number against their scale."
        )
    earlier = {year: row for year, row in past.items() if year < min(real)}
    if not earlier:
        return real
    years = f"{min(earlier)}-{max(earlier)}"
    if (np.abs(ratios - 1) > 0.01).any():
        warn(
            f"The scenario's `past` for '{name}' differs from the data where they overlap, so {years} is not used."
        )
        return real
    warn(f"'{name}' takes {years} from the scenario's `past`, which must be on the same scale as the data.")
    return earlier | real


def _ratios(real: Mapping[int, Any], past: Mapping[int, Any]) -> np.ndarray:
    """Real over past values, wherever both are above zero."""
    pairs = [pair for year in real if year in past for pair in np.broadcast(real[year], np.ravel(past[year]))]
    return np.array([new / old for new, old in pairs if new > 0 and old > 0])
