"""The steady state that the seasons lead to. Runs and reference points share their equations."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from msefish.biology.recruitment import BlockCurve
from msefish.core.advice import Advice
from msefish.core.fields import Array
from msefish.core.observations import Biology, total
from msefish.core.parameters import lengths_of
from msefish.core.streams import Streams
from msefish.operating.base import Equilibrium
from msefish.operating.seasonal import equations
from msefish.operating.seasonal.conditions import Conditions
from msefish.operating.seasonal.fields import SeasonalFields
from msefish.operating.seasonal.inputs import in_season
from msefish.operating.seasonal.state import State, named_state, new_state


class Steady:
    """A year's conditions held for ever without noise: each replicate's own, or the typical ones without streams.

    Numbers per recruit are those at the start of the year, with the recruit, which may enter later, at the first age.
    """

    def __init__(self, stock: SeasonalFields, year: int, streams: Streams | None) -> None:
        self._stock, self._year, self._streams = stock, year, streams
        self._conditions = Conditions(stock, streams, year, noise=False)
        self._conditions.start_year(year)
        self.seasons = self._conditions.seasons(Advice("f", np.zeros(1)))[0]
        self._width = self._conditions.by_replicate(
            np.empty(max(each.shape[-1] for each in self.seasons.traits))
        ).size

    @cached_property
    def unfished_ssb_per_recruit(self) -> Array | float:
        """One number, or one for each replicate if their biology differs."""
        ssb = self.at_rates(np.zeros((1, 1, 1)))[1]
        return ssb if len(ssb) > 1 else float(ssb[0])

    @cached_property
    def curve(self) -> BlockCurve:
        """The stock-recruit relationship."""
        return self._stock.recruitment.for_block(self._streams, self.unfished_ssb_per_recruit)

    @cached_property
    def biology(self) -> Biology:
        """The year as a whole, with all fleets as one. Only the typical conditions have this."""
        stock, seasons = self._stock, self.seasons
        life, traits, spawning = seasons.life, seasons.traits, stock.spawning_season - 1
        # F at age by season at a mean F of 1, or, in a year without fishing, at any level.
        level = traits.share if traits.share.any() else 1.0
        f = np.broadcast_to(level * traits.selectivity, (stock.seasons, 1, stock.age_count, 1))[:, 0, :, 0]
        natural = np.broadcast_to(life.natural_mortality[..., 0], f.shape)
        caught = level * seasons.exposure + 1e-300 * np.ones_like(seasons.fishing.catch_weight)
        catch_weight = (caught / caught.sum(axis=(0, 1)) * seasons.fishing.catch_weight).sum(axis=(0, 1))

        def before_spawning(rates: Array, by_age: Array) -> float:
            share = np.average(by_age[0, :, 0], weights=traits.spawning_weight.ravel() + 1e-300)
            return float((rates[:spawning].sum() + share * rates[spawning].sum()) / (rates.sum() or np.inf))

        return Biology(
            ages=stock.first_age + np.arange(stock.age_count),
            plus_group=stock.plus_group,
            weight=in_season(life.weight, spawning)[:, 0],
            catch_weight=catch_weight[:, 0],
            maturity=in_season(life.maturity, spawning)[:, 0],
            natural_mortality=life.natural_mortality[..., 0].mean(axis=0),
            selectivity=f.sum(axis=0) / (f.sum(axis=0).max() or 1),
            fbar_ages=stock.fbar_ages or (stock.first_age, stock.first_age + stock.age_count - 1),
            f_before_spawning=before_spawning(f, life.f_before_spawning),
            m_before_spawning=before_spawning(natural + 1e-300, life.m_before_spawning),
            spawning_timing=stock.spawning_season / stock.seasons,
            recruitment_timing=(stock.recruitment_season - 1) / stock.seasons,
            length=None if life.length is None else life.length[..., 0].mean(axis=0),
        )

    def at_f(self, f: Array) -> tuple[Array, State]:
        """Numbers per recruit at each mean F, and the totals of their year."""
        stock, settings, entry = self._stock, self.seasons.settings, self._stock.recruitment_season - 1
        amount = np.full((1, max(len(f), self._width)), f, float)
        rows = new_state(settings.ages, settings.fleets, amount.size)
        state = named_state(rows, settings.ages, settings.fleets)
        # The seasons of a cached state serve any thread, so each call works in scratch space of its own.
        seasons = self.seasons.with_own_scratch()

        def one_year(numbers: Array | float) -> None:
            state.numbers[:] = numbers
            if entry:
                state.numbers[0] = 0
                seasons.run(rows, amount, 0, entry)
                state.numbers[0] = 1
            seasons.run(rows, amount, entry, stock.seasons)

        one_year(1.0)
        numbers = self._per_recruit(state.numbers)
        one_year(numbers)
        return numbers, state

    def at_rates(self, rates: Array) -> tuple[Array, Array]:
        """Numbers and SSB per recruit, given the shares that die by fishing, (season or 1, age, replicate or 1)."""
        stock, settings = self._stock, self.seasons.settings
        alive, present = np.ones((settings.ages, 1)), np.ones((settings.ages, 1))
        present[0] = 0
        for season in range(stock.seasons):
            traits = self.seasons.in_season(season, self._conditions.by_replicate)
            if season == stock.recruitment_season - 1:
                present[0] = 1
            f = -np.log1p(-in_season(rates, season))
            if season == settings.spawning_season:
                spawning = alive * present, traits, f
            alive = alive * np.where(present, np.exp(-f) * traits.natural_survival[0], 1)
        numbers = self._per_recruit(alive)
        return numbers, equations.spawning_biomass(numbers * spawning[0], *spawning[1:])

    def _per_recruit(self, survival: Array) -> Array:
        numbers = np.ones(survival.shape)
        if survival.shape[1] < 100:
            np.multiply.accumulate(survival[:-1], out=numbers[1:])
        else:  # On long rows a loop is several times as quick.
            for age in range(1, len(numbers)):
                np.multiply(numbers[age - 1], survival[age - 1], out=numbers[age])
        if self._stock.plus_group:
            numbers[-1] /= 1 - survival[-1]
        return numbers

    def starting_rates(self) -> Array:
        """The stock's `start_harvest_rate`, (season or 1, age, replicate or 1)."""
        conditions, given = self._conditions, self._stock.start_harvest_rate
        rates = conditions.inputs.by_season(given, "start_harvest_rate", self._year)
        return conditions.by_replicate(
            rates if lengths_of(given) else rates * self.seasons.traits.selectivity[:, 0]
        )

    def equilibrium(self, f: Array) -> Equilibrium:
        """The steady states. Where a cap on harvest binds, `f` in the result is below the F asked for."""
        numbers, state = self.at_f(f)
        numbers[0] *= self._stock.recruitment_season == 1
        catch = total(state.catch)
        return Equilibrium(
            f=total(state.f),
            recruitment=self.curve.equilibrium(state.ssb),
            ssb_per_recruit=state.ssb,
            biomass_per_recruit=total(numbers * self._conditions.by_replicate(self.seasons.life.weight[0])),
            catch_per_recruit=catch,
            landings_per_recruit=total(state.landings) if self.seasons.settings.has_discards else catch,
        )


@dataclass(frozen=True)
class _Same:
    """Keys a cache by which stock it is, since stocks have no hash. Holding the stock keeps its id from reuse."""

    identity: int
    stock: SeasonalFields = field(compare=False)


def steady(stock: SeasonalFields, year: int, streams: Streams | None = None) -> Steady:
    """A `Steady`, kept for a while, since a search for MSY asks for the same one dozens of times."""
    return _cached(_Same(id(stock), stock), year, streams)


@lru_cache(maxsize=4)
def _cached(key: _Same, year: int, streams: Streams | None) -> Steady:
    return Steady(key.stock, year, streams)
