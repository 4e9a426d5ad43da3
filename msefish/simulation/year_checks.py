"""Notes on tables by year that cannot do what they seem to."""

from collections.abc import Iterator, Mapping
from typing import Any

from msefish.control.base import Rule
from msefish.control.procedure import Procedure
from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.parameters import parameters_in, years_of
from msefish.observation.base import Survey

# No study reaches this far back, so such a year was meant as a count of years or was cut to two digits.
_FARTHEST_BACK = 300


def note_years_outside(tables: Mapping[str, Any], first_year: int, last_year: int) -> None:
    """Warn of years in a scenario's tables that lie where the run can never meet them."""
    run = f"the run covers {first_year}-{last_year}"
    for path, years in _years_in(tables):
        # Year 0 is a plain way to say "from the start".
        early = [year for year in years if 0 != year < first_year - _FARTHEST_BACK]
        late = [year for year in years if year > last_year]
        if early:
            warn(
                f"{path}: has years such as {early[0]}, but {run}, so they cannot mark a time within it. "
                "Write calendar years."
            )
        elif late and (len(years) - len(late) <= 1 or late[0] > last_year + _FARTHEST_BACK):
            warn(
                f"{path}: has {late[0]}, but {run}, so that entry is never reached. "
                "Lengthen the run or correct the year."
            )


def _years_in(tables: Mapping[str, Any]) -> Iterator[tuple[str, list[int]]]:
    for path, parameter in parameters_in(dict(tables)):
        yield path, years_of(parameter)
    surveys: Mapping[str, Survey] = tables["surveys"]
    for name, survey in surveys.items():
        yield f"surveys.{name}.missing_years", sorted(survey.missing_years)


def note_late_start(name: str, procedure: Procedure, first_year: int) -> None:
    """Warn of a rule whose table of F or TAC starts after the first year, since it also rewrites those before."""
    rules: list[Component] = [part for part in procedure.rule.parts() if isinstance(part, Rule)]
    for field, value in (item for rule in rules for item in rule):
        years = years_of(value) if field in ("f", "tac", "harvest_rate") else []
        if years and years[0] > first_year + (procedure.initial is not None):
            warn(
                f"procedures.{name}: its table of {field} starts in {years[0]}, but its first entry also holds in "
                f"{first_year}-{years[0] - 1}. To keep those years as they were, add [history] "
                f"with until = {years[0] - 1}."
            )
