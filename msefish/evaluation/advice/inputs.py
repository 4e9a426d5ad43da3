"""What real advice starts from: the procedure, its data, and the years to replay."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from msefish.control.manager import Archive
from msefish.control.procedure import Procedure
from msefish.core.errors import InputError, suggest, warn
from msefish.core.observations import Layout, Record
from msefish.evaluation.advice.files import RealData
from msefish.evaluation.advice.management import Management, stand_in_biology
from msefish.evaluation.advice.surveys import listing, match_surveys, shaped, with_past
from msefish.io.year_tables import MAX_AGE
from msefish.simulation.assumed_biology import AssumedBiology
from msefish.simulation.scenario import Scenario

ByYear = dict[int, Any]
_MOST_YEARS = 1000


def named_procedure(scenario: Scenario | Management, name: str | None) -> tuple[str, Procedure]:
    names = list(scenario.procedures)
    if name is None and len(names) == 1:
        name = names[0]
    if name is None:
        raise InputError(f"Name a procedure with --procedure. {suggest('', names)}")
    if name not in names:
        raise InputError(f"--procedure: the scenario has no procedure '{name}'. {suggest(name, names)}")
    return name, scenario.procedures[name]


def survey_data(
    scenario: Scenario | Management, procedure: Procedure, real: RealData, chosen: Mapping[str, str]
) -> tuple[dict[str, Layout], dict[str, ByYear]]:
    """The layout of every survey, and the values by year of each that the procedure reads."""
    used = [assessment.surveys_used() for assessment in procedure.assessments.values()]
    required = sorted({name for names in used for name in names or ()})
    known = list(scenario.surveys)
    if isinstance(scenario, Management):
        known = [*dict.fromkeys(known + required)] or [each.name for each in real.series] * (None in used)
    wanted = [name for name in known if name in required or None in used]
    if isinstance(scenario, Scenario):
        layouts, biology = scenario.layouts(), scenario.stock.biology(scenario.first_managed_year)
        matched = match_surveys(layouts, wanted, real.series, chosen)
    else:
        matched, biology = match_surveys(dict.fromkeys(known), wanted, real.series, chosen), None
        layouts = {name: scenario.layout(name, matched.get(name)) for name in known}
    for name in wanted:
        if name not in matched and (name in required or not matched):
            raise InputError(
                f"The procedure reads the survey '{name}', but no series in the data is clearly that one. "
                f"{listing(real.series)} Choose with --survey {name}=SERIES, or add a file with --data."
            )
        if name not in matched:
            warn(f"The data have no series for the survey '{name}', so the procedure goes without it.")
    if unused := [each.name for each in real.series if each not in matched.values()]:
        warn(f"The procedure does not use these series: {', '.join(unused)}.")
    indices = {}
    for name in filter(matched.__contains__, wanted):
        survey = scenario.surveys.get(name)
        table = shaped(matched[name], name, survey, layouts[name], biology)
        if layouts[name].measures == "alarm" and not table.fillna(0).isin([0, 1]).all(axis=None):
            raise InputError(f"{matched[name].file}: '{matched[name].name}' is an alarm, so must be 0 or 1.")
        indices[name] = with_past(table, name, survey.past if survey else {})
    return layouts, indices


def latest_year(
    scenario: Scenario | Management,
    procedure: Procedure,
    layouts: Mapping[str, Layout],
    indices: Mapping[str, ByYear],
    real: RealData,
) -> int:
    """The last advice year for which every survey has the data that the decision looks for."""
    ahead = int(procedure.advice_timing is None)
    if not indices:
        years = [*real.catch, *real.advice, *(int(each.table.index[-1]) for each in real.series)]
        return max(years, default=scenario.first_managed_year or 0) + 1
    allowed = {
        name: max(values) + ahead - procedure.data_year(name, layouts[name].timing, 0)
        for name, values in indices.items()
    }
    limiting = min(allowed, key=allowed.__getitem__)
    if max(allowed.values()) > allowed[limiting]:
        warn(
            f"'{limiting}' ends in {max(indices[limiting])}, so the advice is for {allowed[limiting]}, and the "
            "latest data of another survey are not used. Choose a later year with --year."
        )
    return allowed[limiting]


def starting_year(scenario: Scenario | Management, procedure: Procedure, year: int, given: int | None) -> int:
    latest = year - (procedure.advice_timing is None and procedure.initial is not None)
    if given is not None and given > latest:
        raise InputError(f"--first-year: must be {latest} or earlier, for a decision on {year} to be due.")
    start = latest if scenario.first_managed_year is None else scenario.first_managed_year
    if given is None and start > latest:
        warn(f"The scenario starts in {start}. To advise {year}, the procedure starts in {latest}.")
    first = min(start, latest) if given is None else given
    if not (first >= 0 and year <= 9999 and year - first < _MOST_YEARS):
        raise InputError(
            f"Cannot replay the years {first} to {year}. Check --year, --first-year and the data's years."
        )
    return first


def archive_of(
    scenario: Scenario | Management,
    layouts: Mapping[str, Layout],
    indices: Mapping[str, ByYear],
    catch: ByYear,
    first_year: int,
    last: int,
) -> Archive:
    def record(values: ByYear, shape: tuple[int, ...]) -> Record:
        held = Record(min([first_year, *values]), shape)
        for year in range(held.first_year, last + 1):
            held.append(np.reshape(values[year], shape) if year in values else np.nan)
        return held

    records = {name: record(indices.get(name, {}), (layout.classes, 1)) for name, layout in layouts.items()}
    if isinstance(scenario, Scenario):
        assumed = AssumedBiology(scenario.stock, scenario.stock, scenario.first_year)
        biology, yearly = assumed(scenario.first_managed_year), assumed if assumed.changes else None
        return Archive(records, layouts, record(catch, (1,)), biology, first_year, yearly)
    aged = [each for each in layouts.values() if each.ages is not None]
    ages = np.concatenate([np.asarray(each.ages) for each in aged] or [np.array([0, MAX_AGE])])
    biology = stand_in_biology(np.arange(ages.min(), ages.max() + 1), any(each.plus_group for each in aged))
    return Archive(records, layouts, record(catch, (1,)), biology, first_year)
