"""Made-up data for the checks before a run, and a dry run that finds a rule which its surveys can never feed."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from msefish.assessment.models.base import SurveyModel
from msefish.control.manager import Archive, Manager
from msefish.control.procedure import Procedure
from msefish.core.advice import Limit
from msefish.core.component import is_built_in
from msefish.core.errors import InputError, silenced
from msefish.observation.base import Survey

# Long enough for any usual mean to fill, and for the two calendars to meet in each way that they can.
_YEARS = 60


def make_up_data(archive: Archive, surveys: Mapping[str, Survey], end: int) -> None:
    """Fill an archive of one replicate up to the year before `end`, as if from a steady stock."""
    while archive.catch.next_year < end:
        archive.catch.append(1.0)
    for name, record in archive.surveys.items():
        survey, layout = surveys[name], archive.layouts[name]
        values = 0.0 if layout.measures == "alarm" else 0.7 ** np.arange(layout.classes)[:, None]
        for year in range(record.next_year, end):
            if year in survey.past:
                record.append(np.reshape(survey.past[year], (-1, 1)))
            else:
                record.append(values if survey.is_held(year, archive.first_year) else np.nan)


def check_survey_intervals(procedure: Procedure, surveys: Mapping[str, Survey], archive: Archive) -> None:
    """Refuse a procedure that would work with yearly surveys, but gets no data at their real intervals."""
    used = {name for each in procedure.assessments.values() for name in each.surveys_used() or ()}
    sparse = [name for name in sorted(used) if surveys[name].interval > 1]
    # Made-up data say nothing about a fitted model, nor about a user's own code.
    if not sparse or any(
        isinstance(part, SurveyModel) or not is_built_in(type(part)) for part in procedure.parts()
    ):
        return
    if _always_lacks_data(procedure, surveys, archive, yearly=False) and not _always_lacks_data(
        procedure, surveys, archive, yearly=True
    ):
        held = " and ".join(f"'{name}' is held every {surveys[name].interval} years" for name in sparse)
        raise InputError(
            f"rule: '{procedure.rule.type_name}' would lack data at every decision, since {held}. Bridge the gaps "
            "with the signal's `mean_of` or the rule's `years_apart`, or match `interval` and `data_lag` to the survey."
        )


def _always_lacks_data(
    procedure: Procedure, surveys: Mapping[str, Survey], past: Archive, yearly: bool
) -> bool:
    """Whether the rule lacks data at every decision, once the survey's past has gone out of use."""
    archive, first = deepcopy(past), past.first_year
    calendar: dict[str, Any] = {"missing_years": (), "starts": None} | ({"interval": 1} if yearly else {})
    make_up_data(
        archive, {name: each.model_copy(update=calendar) for name, each in surveys.items()}, first + _YEARS
    )
    manager, lacking = Manager(procedure, archive, 1, np.ones(1)), []
    with silenced():
        for year in range(first, first + _YEARS):
            limit = manager.advise(year).limit
            if manager.decision is not None and limit is not None and year >= first + _YEARS // 2:
                lacking.append(limit[0] == Limit.NO_DATA)
    return bool(lacking) and all(lacking)
