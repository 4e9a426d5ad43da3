"""The fleets of a block of replicates through time: their own settings, under schedules, under the advice."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from msefish.biology.ogives import Selectivity
from msefish.core.advice import Advice, FleetMeasures
from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.core.parameters import (
    has_noise,
    in_year,
    is_by_season,
    parameters_in,
    resolve,
    typical,
    years_of,
)
from msefish.core.streams import Streams
from msefish.core.variables import Variable
from msefish.fishery.changes import FishingChanges, Timeline
from msefish.fishery.fleet import Fleet
from msefish.fishery.gears import Fish, Gear, When, by_class
from msefish.fishery.selectivity import SexPair, curves_in, entry_at, is_by_date, varies_in_year

_NO_MEASURES = FleetMeasures()
_BY_SIZE = ("selectivity", "landed_fraction", "discard_survival", "landings_weight", "discards_weight")


@dataclass(frozen=True, eq=False)
class FleetStep:
    """The fishing of one time step. A fleet's F per year is intensity × its gear's selection.

    Attributes:
        intensity: Catchability × response to effort × season × the share of the step that is open, as
            (fleet, replicate or 1).
        gears: One for each fleet. The same object comes back for as long as nothing in it changes.
    """

    intensity: Array
    gears: tuple[Gear, ...]


class Fleets:
    """The fleets in order of their names, so that results do not depend on how they were listed.

    Args:
        fleets: The stock's fleets. Without any there is one, `default`.
        default: What a fleet takes where it gives nothing of its own.
        fish: The model's classes of fish.
        steps: The equal steps in a year.
        first_year: The first year of the run.
        streams: The stock's random numbers. Without them every value is typical.
        schedule: The changes that all procedures share.
        activity: Multipliers of all fishing, by month, until a schedule replaces them.
        noise: If false, what is drawn anew each year takes its mean.
    """

    def __init__(
        self,
        fleets: Mapping[str, Fleet],
        default: Fleet,
        fish: Fish,
        steps: int,
        first_year: int,
        streams: Streams | None = None,
        schedule: FishingChanges | None = None,
        activity: Any = 1.0,
        noise: bool = True,
    ) -> None:
        self.names = tuple(sorted(fleets))
        self._fleets = {name: fleets[name] for name in self.names} or {"": Fleet()}
        self._default, self._fish, self._steps, self._first_year = default, fish, steps, first_year
        self._streams, self._noise = streams, noise
        self._standing = {"activity": activity, "closed_months": default.closed_months}
        self._shared = Timeline(schedule, first_year, self._fleets)
        self._own, self._schedule = Timeline(None, first_year, ()), None
        parameters = [value for _, value in parameters_in([default, *fleets.values(), schedule])]
        parameters += [curve for value in parameters for curve in curves_in(value)]
        # An entry for a month makes the next year differ from its own, too.
        self._changes = sorted(
            {year + later for each in parameters for year in years_of(each) for later in (0, 1)}
        )
        self._is_noisy = noise and streams is not None and any(map(has_noise, parameters))
        self._catchability = 1 / max(sum(map(self._first_response, self._fleets.values())), 1e-300)
        self._stage: Any = None
        self._year: list[FleetStep] = []
        self._gears: dict[str, tuple[Any, Gear]] = {}

    @property
    def is_proportional(self) -> bool:
        """Whether every fleet's F is in proportion to its effort."""
        return all(fleet.effort_response is None for fleet in self._fleets.values())

    def quota_shares(self, year: int) -> Array | None:
        """Each fleet's share of a TAC, (fleet, 1), or None if the fleets have none."""
        if any(fleet.quota_share is None for fleet in self._fleets.values()):
            return None
        shares = np.array([[typical(fleet.quota_share, year)] for fleet in self._fleets.values()])
        return shares / shares.sum()

    def before_schedules(self, year: int) -> list[FleetStep]:
        """Each step of a year with the fleets' own settings alone."""
        return self._work_out(year, [self._standing] * 12, None)

    def settings(self, month: int) -> dict[str, Any]:
        """What the schedules have set by a month number, by field. The rule's is that of the last advice."""
        return self._standing | self._shared.at(month) | self._own.at(month)

    def in_year(self, year: int, advice: Advice | None = None) -> list[FleetStep]:
        """Each step of a year, with any advised effort and measures. A year like the last gives the same list."""
        schedule = advice.schedule if advice else None
        if schedule is not self._schedule:
            self._schedule, self._stage = schedule, None
            self._own = Timeline(schedule, self._first_year, self._fleets)
        is_plain = advice is None or not (advice.control == "effort" or has_measures(advice))
        if advice is not None and not is_plain and self.is_proportional and not has_measures(advice):
            plain, effort = self.in_year(year, replace(advice, control="f")), np.minimum(advice.amount, 1e100)
            return [FleetStep(step.intensity * effort, step.gears) for step in plain]
        stage = self._stage_of(year), self._shared.stage(year), self._own.stage(year)
        if is_plain and stage == self._stage:
            return self._year
        steps = self._work_out(year, [self.settings(12 * year + month) for month in range(12)], advice)
        if is_plain:
            self._stage, self._year = stage, steps
        return steps

    def _stage_of(self, year: int) -> int:
        return year if self._is_noisy else bisect_right(self._changes, year)

    def _first_response(self, fleet: Fleet) -> float:
        effort = np.array(typical(fleet.effort, self._first_year))
        response = float(effort if fleet.effort_response is None else fleet.effort_response.of(effort))
        return response * (fleet.f_at_age is None)

    def _work_out(
        self, year: int, months: Sequence[dict[str, Any]], advice: Advice | None
    ) -> list[FleetStep]:
        measures = (advice and advice.fleets) or {}
        for name in set(measures) - set(self.names):
            raise InputError(
                f"the advice names a fleet '{name}' that the stock lacks. {suggest(name, self.names)}"
            )
        shared = _by_month(months, "activity") * _open_months([now["closed_months"] for now in months])
        if advice is not None and advice.activity is not None:
            shared = shared * _checked_activity(advice.activity)
        amount = np.minimum(advice.amount, 1e100) if advice and advice.control == "effort" else 1.0
        intensities, gears = [], []
        for name in self._fleets:
            own = measures.get(name, _NO_MEASURES)
            applies = advice is None or advice.effort_of is None or name in advice.effort_of
            intensities.append(self._intensity(name, year, months, shared, amount if applies else 1.0, own))
            mesh = advice.mesh if advice else None
            if own.mesh is not None:
                mesh = own.mesh if mesh is None else np.where(own.mesh > 0, own.mesh, mesh)
            gears.append(self._gears_in(name, year, months, mesh))
        intensity = np.stack(np.broadcast_arrays(*intensities), axis=1)
        return [FleetStep(*step) for step in zip(intensity, zip(*gears, strict=True), strict=True)]

    def _field(self, name: str, field: str) -> tuple[Any, str]:
        """A fleet's own value of a field, or else the stock's, with the path that keys its draws."""
        for fleet, path in ((self._fleets[name], f"fleets.{name}."), (self._default, "")):
            for own in ("f_at_age", field) if field == "selectivity" else (field,):
                if getattr(fleet, own) is not None:
                    return getattr(fleet, own), path + own
        return None, field

    def _by_step(self, value: Any, path: str, year: int) -> Array:
        steps = range(self._steps) if is_by_season(value) else [None]
        rows = [resolve(value, year, self._streams, path, season=step, noise=self._noise) for step in steps]
        return np.concatenate(np.broadcast_arrays(*rows))

    def _intensity(
        self,
        name: str,
        year: int,
        months: Sequence[dict[str, Any]],
        shared: Array,
        amount: Any,
        own: FleetMeasures,
    ) -> Array:
        """(step, replicate or 1)."""
        fleet, path = self._fleets[name], f"fleets.{name}."
        effort = self._by_step(fleet.effort, path + "effort", year) * amount
        effort = effort * _in_steps(_by_month(months, path + "effort"), self._steps)
        effort = effort if own.effort is None else effort * own.effort
        response = effort if fleet.effort_response is None else fleet.effort_response.of(effort)
        if fleet.catchability is not None:
            response = response * self._by_step(fleet.catchability, path + "catchability", year)
        elif fleet.f_at_age is None:
            response = response * self._catchability
        closed = [
            now.get(path + "closed_months", in_year(fleet.closed_months, year, (), month + 1))
            for month, now in enumerate(months)
        ]
        active = shared * _open_months(closed)
        active = active if own.activity is None else active * _checked_activity(own.activity)
        season, path = self._field(name, "season")
        if season is None:
            return response * _in_steps(active, self._steps)
        spread = resolve(season, year, self._streams, path, noise=self._noise)
        spread = spread * len(spread) / np.maximum(total(spread), 1e-300)
        if len(spread) == 12:
            return response * _in_steps(active * spread, self._steps)
        return response * _in_steps(active, self._steps) * spread

    def _gears_in(self, name: str, year: int, months: Sequence[dict[str, Any]], advised: Any) -> list[Gear]:
        own, path = {field: self._field(name, field) for field in _BY_SIZE}, f"fleets.{name}."
        gears: list[Gear] = []
        by_step, previous = self._fish.length is not None and self._fish.length.ndim == 3, None
        dated = [value for value, _ in own.values() if is_by_date(value)]
        for step in range(self._steps):
            when = When(year, 12 * step // self._steps + 1, step)
            now = months[when.month - 1]
            obligation = in_year(self._fleets[name].landing_obligation, year, False, when.month)
            entries = now, obligation, [value.at(year, when.month) for value in dated]
            if entries == previous and not by_step:
                gears.append(gears[-1])
                continue
            previous = entries
            values = {
                field: (entry_at(now.get(path + field, value), year, when.month), key)
                for field, (value, key) in own.items()
            }
            obligation, mesh = now.get(path + "landing_obligation", obligation), now.get(path + "mesh")
            by_age = [each for each, _ in values.values() if not isinstance(each, Selectivity | float | None)]
            by_step = by_step or any(varies_in_year(each) for each in by_age)
            is_dated = any(isinstance(each, SexPair) or years_of(each) or has_noise(each) for each in by_age)
            key: Any = (values, obligation, mesh, self._stage_of(year) * is_dated, step * by_step)
            key += (advised is not None and advised.tobytes(),)
            if name not in self._gears or self._gears[name][0] != key:
                mesh = mesh if advised is None else np.where(advised > 0, advised, mesh or np.nan)
                self._gears[name] = key, self._gear(values, when, mesh, obligation)
            gears.append(self._gears[name][1])
        return gears

    def _gear(self, values: Mapping[str, tuple[Any, str]], when: When, mesh: Any, obligation: bool) -> Gear:
        def of(field: str, mesh: Any = None) -> Any:
            value, path = values[field]
            if value is None:
                return None
            return by_class(value, path, self._fish, when, self._streams, mesh, self._noise)

        selection, marketable = of("selectivity", mesh), of("landed_fraction")
        marketable = np.ones((len(selection), 1)) if marketable is None else np.minimum(marketable, 1)
        landed = np.ones_like(marketable) if obligation else marketable
        is_curve = all(isinstance(each, Selectivity) for each in curves_in(values["selectivity"][0]))
        killed = 1 - (1 - landed) * np.minimum(of("discard_survival"), 1)
        peak = np.ones(1) if is_curve else selection.max(axis=0)
        return Gear(selection, marketable, landed, killed, peak, of("landings_weight"), of("discards_weight"))


def has_measures(advice: Advice) -> bool:
    """Whether advice holds measures that may differ between replicates."""
    return advice.activity is not None or advice.mesh is not None or bool(advice.fleets or advice.effort_of)


def _by_month(months: Sequence[Mapping[str, Any]], field: str) -> Array:
    """A scheduled multiplier, which is a number or one for each month, as (month, 1)."""
    values = [now.get(field, 1.0) for now in months]
    return np.array([[each[month] if isinstance(each, tuple) else each] for month, each in enumerate(values)])


def _open_months(closed: Sequence[Sequence[int]]) -> Array:
    return np.array([[float(month not in each)] for month, each in enumerate(closed, 1)])


def _checked_activity(activity: Array) -> Array:
    if not (len(activity) == 12 and np.all(activity >= 0)):
        raise InputError("the advised activity needs 12 months, each zero or more, with none missing.")
    return activity.reshape(12, -1)


def _in_steps(by_month: Array, steps: int) -> Array:
    """The mean over each step of (month, replicate or 1) values."""
    if steps == 12:
        return by_month
    if (by_month == by_month[0]).all() and by_month.shape[1] == 1:
        return by_month[:1].repeat(steps, axis=0)
    return total(_overlaps(steps)[..., None] * by_month[:, None])


@cache
def _overlaps(steps: int) -> Array:
    """Each month's share of each step, (month, step)."""
    months, starts = steps * np.arange(12)[:, None], 12 * np.arange(steps)
    return np.maximum(np.minimum(months + steps, starts + 12) - np.maximum(months, starts), 0) / 12


def fleet_variables(names: Sequence[str], units: str, f_description: str) -> dict[str, Variable]:
    """The results by fleet that every operating model with fleets gives."""
    by_fleet = {"fleet": tuple(names)}
    return {
        "fleet_catch": Variable(units, "Catch by fleet, with discards", by_fleet),
        "fleet_landings": Variable(units, "Landings by fleet", by_fleet),
        "fleet_discards": Variable(units, "Discards by fleet", by_fleet),
        "fleet_f": Variable("per year", f"{f_description}, by fleet", by_fleet),
    }
