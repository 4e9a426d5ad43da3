"""Dated changes to fishing, typed or read from a table. A stock's schedule and a rule's share this form."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from msefish.biology.calendar import Month, date_of, dated, month_number, timeline
from msefish.biology.ogives import Ogive
from msefish.core.component import Component
from msefish.core.errors import naming
from msefish.core.fields import Positive
from msefish.fishery.by_sex import Activity, RateBySex

SETTINGS = ("total_mortality", "fishing_mortality", "selectivity", "mesh", "activity", "closed_months")
# A later change to the first of each pair ends the second.
_ENDS = {
    "total_mortality": "fishing_mortality",
    "fishing_mortality": "total_mortality",
    "selectivity": "mesh",
}


class FishingChanges(Component):
    """Changes to the fishing of an ALADYM stock. What is not given stays as it is.

    Each field takes one value, which applies from the first year, or a table by date, such as
    { 2030 = 0.7, 2032-06 = 0.6 }, in which each entry holds until the next.
    """

    total_mortality: dated(RateBySex) | None = None  # type: ignore[valid-type]
    """QZ per year: one number, or { female = ..., male = ... }."""
    fishing_mortality: dated(RateBySex) | None = None  # type: ignore[valid-type]
    """Or F on fully selected fish, per year: ALADYM's Fmax. Of this and QZ, the later one holds."""
    selectivity: dated(Ogive) | None = None  # type: ignore[valid-type]
    """A new gear."""
    mesh: dated(Positive) | None = None  # type: ignore[valid-type]
    """A new L50 for the gear in use, in mm. This is the length of the fish, not the opening of the net."""
    activity: dated(Activity) | None = None  # type: ignore[valid-type]
    """A multiplier of F: one number, or one for each month. 0 is a ban."""
    closed_months: dated(tuple[Month, ...]) | None = None  # type: ignore[valid-type]
    """The months without fishing in every year, from 1 to 12. [] opens them again."""
    table: str | None = None
    """A CSV or Excel file of such changes, beside the scenario. See the ALADYM tutorial for its columns."""

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or not isinstance(data.get("table"), str):
            return data
        from msefish.fishery.tables import read_changes, read_named

        fields = {name: value for name, value in data.items() if name != "table"}
        for name, values in read_named(read_changes, data["table"], "table").items():
            typed = {} if fields.get(name) is None else fields[name]
            with naming(name):
                if not isinstance(typed, Mapping) or not all(str(date)[:1].isdigit() for date in typed):
                    raise ValueError("is also in the table. Remove it here, or give it by date.")
                if twice := {month_number(str(date)) for date in typed} & set(timeline(values, 0)):
                    raise ValueError(f"{date_of(min(twice))} is also in the table. Give it once.")
            fields[name] = {**values, **typed}
        return fields

    @model_validator(mode="after")
    def _one_level_at_a_time(self) -> Self:
        if set(timeline(self.total_mortality, 0)) & set(timeline(self.fishing_mortality, 0)):
            raise ValueError("give only one of total_mortality and fishing_mortality for the same date.")
        return self

    def changes(self, first_year: int) -> list[tuple[int, str, Any]]:
        """Each change as its month number, its field and its value, in order of time."""
        found = [
            (month, name, value)
            for name in SETTINGS
            for month, value in timeline(getattr(self, name), 12 * first_year).items()
        ]
        return sorted(found, key=lambda change: change[0])

    def at_end_of(self, year: int, first_year: int) -> "FishingChanges":
        """The settings in force at the end of a year, without their dates."""
        state: dict[str, Any] = {}
        for month, name, value in self.changes(first_year):
            if month < 12 * (year + 1):
                state.pop(_ENDS.get(name, ""), None)
                state[name] = value
        return FishingChanges(**state)
