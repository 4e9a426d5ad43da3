"""From a year's biology and fleets to what the seasons' equations take, under each kind of advice."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from msefish.core.advice import Control
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.numerics.baranov import work_rows
from msefish.numerics.vector import aligned_empty
from msefish.operating.seasonal import kernels
from msefish.operating.seasonal.fields import SeasonalFields
from msefish.operating.seasonal.inputs import Fishing, Life, in_season
from msefish.operating.seasonal.state import (
    TAKE_CATCH,
    TAKE_INTENSITY,
    TAKE_LANDINGS,
    TAKE_RATE,
    TILE,
    Packed,
    Settings,
    Traits,
    pack,
)

OWN_COLUMNS = np.empty(0, np.intp)


class Seasons:
    """A year's seasons under one kind of advice.

    Args:
        stock: The stock's fields.
        life: Its biology in the year.
        fishing: Its fleets in the year.
        control: What the amount of fishing is. Under "effort" it multiplies the fleets' own F.
        by_quota: Whether each fleet has an amount of its own.
        keeps_harvest_rate: Whether to add up the harvest rate.

    Attributes:
        exposure: Each fleet's part of `traits.exposure`, (season or 1, fleet, age, column).
        own_f: The mean F of the fleets' own efforts, (quota, 1, column).
        take: What the kernels are to take the amount as.
    """

    def __init__(
        self,
        stock: SeasonalFields,
        life: Life,
        fishing: Fishing,
        control: Control,
        by_quota: bool = False,
        keeps_harvest_rate: bool = False,
    ) -> None:
        self.life, self.fishing, self.pulse = life, fishing, stock.harvest == "pulse"
        self._count, fbar, fleets = stock.seasons, stock.rows_of(stock.fbar_ages), fishing.selection.shape[1]
        self.settings = Settings(
            stock.age_count, fleets, fbar.start, fbar.stop, stock.spawning_season - 1,
            bool(life.f_before_spawning.any()), stock.has_discards, keeps_harvest_rate,
        )  # fmt: skip
        landings = stock.tac_applies_to == "landings" and stock.has_discards
        takes = {"tac": TAKE_LANDINGS if landings else TAKE_CATCH, "harvest_rate": TAKE_RATE}
        self.take = takes.get(control, TAKE_INTENSITY)
        self._together = fleets > 1 and not by_quota

        # `level` is F on the most exposed age of each quota, at the fleets' own efforts.
        gross = fishing.effort * fishing.selection if self._together else fishing.selection
        peak = self._by_quota(gross).max(axis=2, keepdims=True)
        self.exposure, level = _over(gross, peak), peak if self._together else fishing.effort * peak
        lethal = self.exposure if (fishing.killed == 1).all() else self.exposure * fishing.killed
        mean = total(np.moveaxis(lethal[:, :, fbar], 2, 0))[:, :, None] / (fbar.stop - fbar.start)
        self.own_f = self._in_year(level * self._by_quota(mean))

        cap = np.full((1, 1, 1, 1), stock.max_harvest_rate if self.pulse else stock.max_f / stock.seasons)
        if self.take == TAKE_INTENSITY:
            share = level if control == "effort" else _over(level, self.own_f)
            # A given F keeps its seasonal pattern, so its cap is on the year's total.
            cap = cap if self.pulse else stock.max_f * _over(level, self._in_year(level))
        else:
            share = self._effort_by_season()

        exposure, mortality = self._by_quota(self.exposure), life.natural_mortality[:, None] / stock.seasons
        natural = life.m_before_spawning[0] * in_season(mortality, stock.spawning_season - 1)[0]
        weight, maturity = (
            in_season(each, stock.spawning_season - 1) for each in (life.weight, life.maturity)
        )
        spawners = weight * maturity * (np.exp(-natural) if natural.any() else 1)
        self.traits = Traits(
            exposure=exposure,
            selectivity=exposure if lethal is self.exposure else self._by_quota(lethal),
            catch_yield=(catch_yield := self.exposure * fishing.catch_weight),
            landed_yield=self.exposure * fishing.landed_weight if stock.has_discards else catch_yield,
            mean_selectivity=mean,
            share=share,
            cap=cap,
            natural_mortality=mortality,
            natural_survival=np.exp(-mortality),
            spawning_weight=spawners[None, None],
            f_before_spawning=life.f_before_spawning[None],
        )

    def _by_quota(self, by_fleet: Array) -> Array:
        return total(by_fleet.swapaxes(0, 1))[:, None] if self._together else by_fleet

    def _in_year(self, by_season: Array) -> Array:
        return total(by_season) * (self._count // len(by_season))

    def _effort_by_season(self) -> Array:
        """Each season's share of a quota's effort, leaving out those in which a gear selects nothing."""
        effort, peak = self.fishing.effort, self.fishing.selection.max(axis=2, keepdims=True)
        if self._together:
            effort = effort * peak.max(axis=0)
        effort = self._by_quota(effort if peak.all() else effort * (peak > 0))
        return _over(effort, self._in_year(effort))

    def share_from(self, season: int) -> Array:
        """The share of each quota's yearly amount that falls in a season or later, (quota, column)."""
        return total(
            np.array([in_season(self.traits.share, each)[:, 0] for each in range(season, self._count)])
        )

    def in_season(self, season: int, by_replicate: Callable[[Array], Array]) -> Traits:
        """One season's traits as `equations` takes them."""
        return Traits(*(by_replicate(in_season(each, season)) for each in self.traits))

    def with_own_scratch(self) -> "Seasons":
        """A copy that may run at the same time as this."""
        (cells, starts, varying), other = self._packed, object.__new__(Seasons)
        vars(other).update(vars(self), _scratch=aligned_empty(*self._scratch.shape))
        other._packed = Packed(cells if varying is None else cells.copy(), starts, varying)
        return other

    @cached_property
    def _packed(self) -> Packed:
        unread = (
            {"natural_mortality": "natural_survival"}
            if self.pulse
            else {"natural_survival": "natural_mortality"}
        )
        if self.traits.selectivity.shape[1] == 1:
            unread["exposure"] = "selectivity"
        return pack(self.traits, self._count, unread)

    def run(self, state: Array, amount: Array, first: int, stop: int, columns: Array = OWN_COLUMNS) -> None:
        """Take some seasons' shares of a yearly amount, (quota, replicate), changing the array of `new_state`."""
        settings = self.settings
        pulse, baranov = (settings, None) if self.pulse else (None, settings)
        kernels.run_seasons(
            state,
            *self._packed,
            columns,
            self.take,
            amount,
            first,
            stop,
            pulse,
            baranov,
            settings.ages,
            self._scratch,
            settings.fleets > 1 or None,
        )

    @cached_property
    def _scratch(self) -> Array:
        return aligned_empty(3 + 3 * self.settings.fleets + work_rows(self.settings.fleets), TILE)


def _over(top: Array, bottom: Array) -> Array:
    """top/bottom, or 0 where the bottom is."""
    return top / (bottom if bottom.all() else np.where(bottom > 0, bottom, np.inf))
