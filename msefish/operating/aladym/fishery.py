"""A year's fishing, as spells of months over which it does not change."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from msefish.biology.ogives import Ogive
from msefish.core.advice import Advice
from msefish.core.fields import Array
from msefish.fishery.by_sex import pair
from msefish.fishery.changes import FishingChanges
from msefish.operating.aladym.kernels import sum_ages
from msefish.operating.aladym.traits import Traits

if TYPE_CHECKING:
    from msefish.operating.aladym.model import AladymStock


@dataclass(frozen=True)
class Spell:
    """Months [first, stop) of equal fishing.

    Attributes:
        selection: (sex, age, replicate).
        mean_selection: Each sex's part of the mean selection over `fbar_ages`, (sex, replicate).
        level: F on fully selected fish before activity and effort, (sex, replicate).
        activity: A number, or (replicate,).
    """

    first: int
    stop: int
    selection: Array
    mean_selection: Array
    level: Array
    activity: Any

    def full_f(self, effort: Array | float) -> Array:
        """F on fully selected fish, (sex, replicate)."""
        return self.level * (self.activity * effort)

    def mean_f(self, effort: Array | float) -> Array:
        """The mean F over `fbar_ages`, (replicate,)."""
        by_sex = self.full_f(effort) * self.mean_selection
        return by_sex[0] + by_sex[1]


def mean_f(spells: Sequence[Spell]) -> Array:
    """The year's mean F at an effort of 1."""
    return np.asarray(sum(spell.mean_f(1.0) * (spell.stop - spell.first) for spell in spells)) / 12


def between(spells: Sequence[Spell], first: int, stop: int) -> list[Spell]:
    """The parts of the spells that lie within some months."""
    if (first, stop) == (0, 12):
        return list(spells)
    cut = [replace(spell, first=max(spell.first, first), stop=min(spell.stop, stop)) for spell in spells]
    return [spell for spell in cut if spell.first < spell.stop]


def for_a_target(spells: Sequence[Spell]) -> list[Spell]:
    """Spells that an effort can scale to a TAC or an F. Where the stock sets no F, both sexes are fished alike."""
    return [replace(spell, level=np.where(spell.level.any(axis=0), spell.level, 1.0)) for spell in spells]


class _Timeline:
    """The settings that a schedule has made by each month."""

    def __init__(self, schedule: FishingChanges | None, first_year: int) -> None:
        self.months: list[int] = []
        self._states: list[dict[str, Any]] = [{}]
        for month, name, value in schedule.changes(first_year) if schedule else ():
            self.months.append(month)
            self._states.append(self._states[-1] | _as_settings(name, value))

    def at(self, month: int) -> dict[str, Any]:
        return self._states[bisect_right(self.months, month)]

    def stage(self, year: int) -> tuple[int, int]:
        """Two years with the same stage are fished alike."""
        return bisect_right(self.months, 12 * year), bisect_right(self.months, 12 * year + 11)


def _as_settings(name: str, value: Any) -> dict[str, Any]:
    if name in ("total_mortality", "fishing_mortality"):
        return {"level": (name, pair(value))}
    return {name: value, "mesh": None} if name == "selectivity" else {name: value}


class Fishery:
    """Lays a rule's schedule over the stock's, and that over the stock's own settings."""

    def __init__(self, stock: "AladymStock", traits: Traits, first_year: int) -> None:
        self._traits, self._first_year = traits, first_year
        level = "total_mortality" if stock.fishing_mortality is None else "fishing_mortality"
        self._base: dict[str, Any] = {}
        for name in (level, "selectivity", "activity", "closed_months"):
            self._base |= _as_settings(name, getattr(stock, name))
        self._averaged = traits.alive
        self._averaged[:, : stock.age_months(stock.fbar_ages)[0]] = False
        self._averaged[:, stock.age_months(stock.fbar_ages)[1] :] = False
        self._shared, self._own = _Timeline(stock.schedule, first_year), _Timeline(None, first_year)
        self._schedule: FishingChanges | None = None
        self._gears: dict[Any, tuple[Array, Array]] = {}
        self._stage: Any = None
        self._spells: list[Spell] = []

    def at_start(self) -> list[Spell]:
        """The fishing before the first year."""
        return self._join([self._base] * 12)

    def in_year(self, year: int, advice: Advice | None = None) -> list[Spell]:
        """A year's fishing at an effort of 1."""
        schedule, activity, mesh = (advice.schedule, advice.activity, advice.mesh) if advice else (None,) * 3
        if schedule is not self._schedule:
            self._schedule, self._own, self._stage = schedule, _Timeline(schedule, self._first_year), None
        stage = self._shared.stage(year), self._own.stage(year), None if mesh is None else mesh.tobytes()
        if stage != self._stage:
            months = range(12 * year, 12 * year + 12)
            settings = [self._base | self._shared.at(month) | self._own.at(month) for month in months]
            self._stage, self._spells = stage, self._join(settings, mesh)
        if activity is None:
            return self._spells
        # Always month by month, or a replicate's rounding would depend on what its neighbours were advised.
        return [
            replace(spell, first=month, stop=month + 1, activity=spell.activity * activity[month])
            for spell in self._spells
            for month in range(spell.first, spell.stop)
        ]

    def _join(self, settings: Sequence[dict[str, Any]], mesh: Array | None = None) -> list[Spell]:
        spells: list[Spell] = []
        known, self._gears, previous = self._gears, {}, None
        for month, now in enumerate(settings):
            activity = now["activity"][month] if isinstance(now["activity"], tuple) else now["activity"]
            activity = 0.0 if month + 1 in now["closed_months"] else activity
            gear = (now["selectivity"], now["mesh"], None if mesh is None else mesh.tobytes())
            if (now["level"], gear, activity) == previous:
                spells[-1] = replace(spells[-1], stop=month + 1)
                continue
            previous = now["level"], gear, activity
            if gear not in self._gears:
                self._gears[gear] = known.get(gear) or self._selection(now["selectivity"], now["mesh"], mesh)
            spells.append(Spell(month, month + 1, *self._gears[gear], self._level(*now["level"]), activity))
        return spells

    def _selection(self, gear: Ogive, scheduled: float | None, advised: Array | None) -> tuple[Array, Array]:
        l50 = scheduled or gear.l50
        selection = self._traits.selection(
            gear, l50 if advised is None else np.where(advised > 0, advised, l50)
        )
        return selection, sum_ages(selection * self._averaged[..., None]) / self._averaged.sum()

    def _level(self, name: str, rates: tuple[float, float]) -> Array:
        lowest = self._traits.lowest_mortality
        return np.maximum(np.array(rates)[:, None] - (lowest if name == "total_mortality" else 0 * lowest), 0)
