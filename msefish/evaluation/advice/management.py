"""Procedures without an operating model, and what the data say of the surveys that they read."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from msefish.assessment.survey_alarm import SurveyAlarm
from msefish.control.procedure import Procedure
from msefish.core.component import Component
from msefish.core.errors import naming
from msefish.core.fields import NonNegative
from msefish.core.observations import Biology, Layout
from msefish.evaluation.advice.files import RealSeries, lower_bounds
from msefish.io.year_tables import MAX_AGE, is_age, parse_ages
from msefish.observation.base import Survey
from msefish.simulation.scenario import Name, Scenario


class Management(Component):
    """A scenario file without `[stock]`, which serves for advice. Fields that only a simulation needs are ignored."""

    name: str = "Unnamed procedure"
    """The title of reports."""
    description: str = ""
    """Sources, assumptions and caveats, shown in reports."""
    first_year: Annotated[int, Field(ge=0, le=9999)] | None = None
    """The year in which the procedures began. By default, the decision that is due is their first."""
    procedures: dict[Name, Procedure]
    """The management procedures, by name."""
    surveys: dict[Name, Survey] = Field(default_factory=dict)
    """Surveys whose timing, ages or `past` matter. Any other is taken as the data give it, at timing 0."""
    past_catch: dict[int, NonNegative] = Field(default_factory=dict)
    """Reported catches by year, before those in the data."""

    @model_validator(mode="before")
    @classmethod
    def _without_simulation(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        kept = {
            key: value
            for key, value in table.items()
            if key in cls.model_fields or key not in Scenario.model_fields
        }
        until = table["history"].get("until") if isinstance(table.get("history"), Mapping) else None
        return kept | {"first_year": until + 1} if isinstance(until, int) else kept

    @property
    def first_managed_year(self) -> int | None:
        """The same as `first_year`."""
        return self.first_year

    def layout(self, name: str, series: RealSeries | None) -> Layout:
        """What a survey reports, by its own table or else by its series in the data."""
        by_age = series is not None and not series.is_total and is_age(str(series.table.columns[0]))
        if by_age and series is not None and max(map(len, series.table.columns.str.rstrip("+"))) <= 2:
            labels, plus_group = parse_ages(list(series.table), series.file)
            ages = np.arange(min(labels), max(labels) + 1)
        else:
            by_age, ages, plus_group = False, np.arange(MAX_AGE + 1), False
        if name in self.surveys:
            with naming(f"surveys.{name}"):
                return self.surveys[name].layout(stand_in_biology(ages, plus_group))
        if series is None or series.is_total:
            return Layout("alarm" if self._is_alarm(name) else "biomass", needs_snapshot=False)
        timing = sum(series.timing) / 2 if series.timing else 0.0
        if by_age:
            return Layout("numbers_at_age", timing, ages, plus_group)
        with naming(f"{series.file}: '{series.name}'"):
            lower = np.sort(lower_bounds(series))
        width = lower[-1] - lower[-2] if len(lower) > 1 else 1.0
        return Layout("numbers_at_length", timing, lengths=np.append(lower, lower[-1] + width))

    def _is_alarm(self, name: str) -> bool:
        parts = [part for procedure in self.procedures.values() for part in procedure.parts()]
        return any(isinstance(part, SurveyAlarm) and part.survey == name for part in parts)


def stand_in_biology(ages: np.ndarray, plus_group: bool = False, slope: float = 0.0) -> Biology:
    """A made-up biology. A procedure that gives the same at two values of `slope` does not use it."""
    rising = (ages + 1.0) ** slope * (1 + slope)
    share = rising / rising.max() / (1 + slope)
    return Biology(
        ages,
        plus_group,
        rising,
        rising,
        share,
        0.2 * rising,
        rising / rising.max(),
        (int(ages[0]), int(ages[-1])),
    )
