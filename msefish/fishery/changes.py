"""Dated changes to fishing, typed or read from a table. A stock's schedule and a rule's share this form."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from msefish.biology.ogives import Selectivity
from msefish.core.component import Component
from msefish.core.errors import naming
from msefish.core.fields import Array, NonNegative, Positive
from msefish.core.parameters import Month, date_of, dated, month_number, timeline
from msefish.fishery.by_sex import Activity, RateBySex
from msefish.fishery.fleet import check_shares
from msefish.fishery.selectivity import ShareBySize

# A later change to the first of each pair ends the second.
_ENDS = {
    "total_mortality": "fishing_mortality",
    "fishing_mortality": "total_mortality",
    "selectivity": "mesh",
}
_Year = Annotated[int, Field(ge=0, le=9999)]


class TargetPath(Component):
    """Even steps to a target, which is reached in a given year and then held."""

    target: NonNegative
    """The value at the end."""
    by: _Year
    """The first year at the target."""
    start: _Year | None = None
    """The year of the first step. The first managed year by default."""
    shape: Literal["linear", "exponential"] = "linear"
    """Whether each step is the same amount, or the same proportion."""

    @model_validator(mode="after")
    def _check_path(self) -> Self:
        if self.start is not None and self.start > self.by:
            raise ValueError(f"start: is after `by`, {self.by}. Swap them.")
        if self.shape == "exponential" and self.target == 0:
            raise ValueError('target: equal proportions never reach zero. Use shape = "linear".')
        return self

    def in_year(self, year: int, first_year: int, origin: Array | float = 1.0) -> Any:
        """x + (target − x)·i/T, or x·(target/x)^(i/T), in step i of T from the value x."""
        start = min(first_year if self.start is None else self.start, self.by)
        done = min(max((year - start + 1) / (self.by - start + 1), 0), 1)
        if self.shape == "linear":
            return origin * (1 - done) + self.target * done
        return origin ** (1 - done) * self.target**done


class _Changes(Component):
    """The changes that apply to one fleet or to all."""

    settings: ClassVar[tuple[str, ...]]

    selectivity: dated(Selectivity) | None = None  # type: ignore[valid-type]
    """A new gear."""
    mesh: dated(Positive) | None = None  # type: ignore[valid-type]
    """A new L50 for the gear in use, in mm. This is the length of the fish, not the opening of the net."""
    closed_months: dated(tuple[Month, ...]) | None = None  # type: ignore[valid-type]
    """The months without fishing in every year, from 1 to 12. [] opens them again."""

    def own_changes(self, first_year: int) -> list[tuple[int, str, Any]]:
        """Each change as its month number, its field and its value, in order of time."""
        found = []
        for name in self.settings:
            values = timeline(getattr(self, name), 12 * first_year)
            values = _repeating(values) if name in ("activity", "effort") else values
            found += [(month, name, value) for month, value in values.items()]
        return sorted(found, key=lambda change: change[0])

    def _at_end_of(self, year: int, first_year: int) -> dict[str, Any]:
        state: dict[str, Any] = {}
        for name in ("activity", "effort"):
            months = timeline(getattr(self, name, None), 12 * first_year)
            if past := {month: value for month, value in months.items() if month < 12 * (year + 1)}:
                state[name] = list(_repeating(past).values())[-1]
        repeated = dict(state)
        for month, name, value in self.own_changes(first_year):
            if month < 12 * (year + 1):
                state.pop(_ENDS.get(name, ""), None)
                state[name] = value
        return state | repeated


def _repeating(values: dict[int, Any]) -> dict[int, Any]:
    """A series that ends with a number for each of twelve months goes on with those twelve, not with the last."""
    last = range(max(values, default=0) - 11, max(values, default=0) + 1)
    if not all(isinstance(values.get(month), float) for month in last):
        return values
    return values | {last.stop: tuple(values[month] for month in sorted(last, key=lambda month: month % 12))}


class FleetChanges(_Changes):
    """Changes to one fleet. Each field takes one value, or a table by date."""

    settings: ClassVar[tuple[str, ...]] = (
        *("effort", "selectivity", "mesh", "closed_months"),
        *("landed_fraction", "discard_survival", "landing_obligation"),
    )

    effort: dated(Activity) | None = None  # type: ignore[valid-type]
    """A multiplier of the fleet's own effort: one number, or one for each month."""
    effort_path: TargetPath | None = None
    """Or yearly steps in that multiplier, from 1: { target = 0.7, by = 2030 }."""
    landed_fraction: ShareBySize | None = None
    """A new share of the catch that is kept, such as the ogive of a new minimum size."""
    discard_survival: ShareBySize | None = None
    """A new share of the discards that survives."""
    landing_obligation: dated(bool) | None = None  # type: ignore[valid-type]
    """Whether what would be discarded is landed."""

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if self.effort is not None and self.effort_path is not None:
            raise ValueError("effort_path: sets the effort. Give only one of the two.")
        for name in ("landed_fraction", "discard_survival"):
            check_shares(name, getattr(self, name))
        return self

    def own_changes(self, first_year: int) -> list[tuple[int, str, Any]]:
        found = super().own_changes(first_year)
        if path := self.effort_path:
            years = range(min(first_year if path.start is None else path.start, path.by), path.by + 1)
            found += [(12 * year, "effort", float(path.in_year(year, first_year))) for year in years]
        return sorted(found, key=lambda change: change[0])


class FishingChanges(_Changes):
    """Changes to the fishing of a stock. What is not given stays as it is.

    Each field takes one value, which applies from the first year, or a table by date, such as
    { 2030 = 0.7, 2032-06 = 0.6 }, in which each entry holds until the next.
    """

    settings: ClassVar[tuple[str, ...]] = (
        *("total_mortality", "fishing_mortality"),
        *("selectivity", "mesh", "activity", "closed_months"),
    )

    total_mortality: dated(RateBySex) | None = None  # type: ignore[valid-type]
    """In ALADYM, QZ per year: one number, or { female = ..., male = ... }."""
    fishing_mortality: dated(RateBySex) | None = None  # type: ignore[valid-type]
    """Or F on fully selected fish, per year: ALADYM's Fmax. Of this and QZ, the later one holds."""
    activity: dated(Activity) | None = None  # type: ignore[valid-type]
    """A multiplier of F: one number, or one for each month. 0 is a ban. If a table ends with an entry for each of
    twelve months, those twelve repeat."""
    fleets: dict[str, FleetChanges] = Field(default_factory=dict)
    """Changes to single fleets, by name. The other fields apply to every fleet."""
    table: str | None = None
    """A CSV or Excel file of such changes, beside the scenario. See the ALADYM page for its columns."""

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or not isinstance(data.get("table"), str):
            return data
        # Only a scenario that names a table should wait for pandas.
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
        """Each change as its month number, its field and its value, in order of time.

        The field of a change to one fleet is "fleets.NAME.FIELD".
        """
        found = self.own_changes(first_year)
        for fleet, own in self.fleets.items():
            found += [
                (at, f"fleets.{fleet}.{name}", value) for at, name, value in own.own_changes(first_year)
            ]
        return sorted(found, key=lambda change: change[0])

    def starting_in(self, year: int) -> Self:
        """These changes, with each path of effort that has no start taking its first step in a year."""
        dated_paths = {
            name: own.model_copy(update={"effort_path": path.model_copy(update={"start": year})})
            for name, own in self.fleets.items()
            if (path := own.effort_path) is not None and path.start is None
        }
        return self.model_copy(update={"fleets": self.fleets | dated_paths}) if dated_paths else self

    def at_end_of(self, year: int, first_year: int) -> "FishingChanges":
        """The settings in force at the end of a year, without their dates."""
        state = Timeline(self, first_year, self.fleets).at(12 * year + 11)
        fleets = {}
        for name, own in self.fleets.items():
            # A gear for all fleets may have come later than the fleet's own.
            gear = {field: state.get(f"fleets.{name}.{field}") for field in ("selectivity", "mesh")}
            fleets[name] = FleetChanges(**own._at_end_of(year, first_year) | gear)
        return FishingChanges(**self._at_end_of(year, first_year), fleets=fleets)


class Timeline:
    """The settings that a schedule has made by each month, by field. A gear for all is set for each of `fleets`."""

    def __init__(self, schedule: FishingChanges | None, first_year: int, fleets: Collection[str]) -> None:
        self._months: list[int] = []
        self._states: list[dict[str, Any]] = [{}]
        for month, field, value in schedule.changes(first_year) if schedule else ():
            state = dict(self._states[-1])
            for_each = field in ("selectivity", "mesh")
            for path in [f"fleets.{fleet}.{field}" for fleet in fleets] if for_each else [field]:
                name = path.rpartition(".")[2]
                state[path] = value
                if name in _ENDS:
                    state[path.removesuffix(name) + _ENDS[name]] = None
            self._months.append(month)
            self._states.append(state)

    def at(self, month: int) -> dict[str, Any]:
        """The settings in a month, counted from January of year 0. One that has been ended is None."""
        return self._states[bisect_right(self._months, month)]

    def stage(self, year: int) -> tuple[int, int]:
        """Two years with the same stage are fished alike."""
        return bisect_right(self._months, 12 * year), bisect_right(self._months, 12 * year + 11)
