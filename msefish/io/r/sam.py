"""The surveys of a stored fit of the state-space assessment model SAM (Nielsen and Berg 2014)."""

import numpy as np

from msefish.core.errors import InputError, warn
from msefish.io.r.labels import consecutive
from msefish.io.r.objects import RObject
from msefish.io.survey_index import SurveyIndex

CATCHES, AT_AGE, BIOMASS, SUMMED_CATCHES = 0, 2, 3, 7
_MEASURES = {0: "ssb", 2: "biomass", 5: "biomass", 6: "numbers"}


def is_sam(item: RObject) -> bool:
    """Whether this is a fit, of any version of the package `stockassessment`."""
    return isinstance(item.value, list) and {"pl", "data", "conf"} <= set(item.names)


def observations(fit: RObject, source: str) -> tuple[np.ndarray, ...]:
    """The year, fleet (from 0), age, value and fleet's type of each observation that is not missing."""
    data = fit["data"]
    rows, logs, kinds = (data["aux"] or data["obs"]).array, data["logobs"].numbers, data["fleetTypes"].numbers
    is_table = rows.ndim == 2 and rows.shape[1] >= 3 and len(rows) == len(logs)
    if not is_table or not np.isin(rows[:, 1], 1 + np.arange(len(kinds))).all():
        raise InputError(f"{source} is not a whole SAM fit: its observations are damaged. Save it again.")
    known = (np.abs(logs) < 200) & (np.abs(rows[:, :3]) < 10_000).all(axis=1)
    year, fleet, age = rows[known, :3].astype(int).T
    return year, fleet - 1, age, np.exp(logs[known]), kinds[fleet - 1]


def fleet_names(fit: RObject) -> list[str]:
    """A name for each fleet, surveys included."""
    names, count = fit["data"]["fleetNames"].texts, len(fit["data"]["fleetTypes"].numbers)
    return [(names[i].strip() if i < len(names) else "") or f"fleet {i + 1}" for i in range(count)]


def sam_indices(fit: RObject, source: str) -> dict[int, SurveyIndex]:
    """The surveys that the model was fitted to, by their position among its fleets."""
    year, fleet, age, value, kind = observations(fit, source)
    settings = (fit["data"]["sampleTimes"], fit["conf"]["maxAgePlusGroup"], fit["conf"]["keyBiomassTreat"])
    # Old versions have one flag for the plus group, which is that of the catch.
    times, plus_groups, treatments = (dict(enumerate(setting.numbers)) for setting in settings)
    indices = {}
    for position, name in enumerate(fleet_names(fit)):
        own = fleet == position
        if not own.any() or (code := kind[own][0]) in (CATCHES, SUMMED_CATCHES):
            continue
        measures = _MEASURES.get(treatments.get(position, 0)) if code == BIOMASS else None
        if code != AT_AGE and not measures:
            warn(f"{source}: '{name}' is no index of numbers at age or of biomass, and is left out.")
            continue
        years = consecutive(np.arange(year[own].min(), year[own].max() + 1), "years", source)
        ages = (
            None if measures else consecutive(np.arange(age[own].min(), age[own].max() + 1), "ages", source)
        )
        values = np.full((len(years), 1 if ages is None else len(ages)), np.nan)
        values[year[own] - years[0], 0 if ages is None else age[own] - ages[0]] = value[own]
        time = float(times.get(position, np.nan))
        timing = (time, time) if 0 <= time <= 1 else None
        is_plus = ages is not None and plus_groups.get(position) == 1
        indices[position] = SurveyIndex(name, years, ages, values, timing, bool(is_plus), measures=measures)
    return indices
