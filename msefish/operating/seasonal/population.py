"""A block of replicates of the seasonal model, as it changes through a run."""

import copy
import math
from collections import deque
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np

from msefish.core.advice import Advice
from msefish.core.errors import InputError, SimulationError
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.core.parameters import column, resolve
from msefish.core.streams import Streams
from msefish.core.truth import CatchPart, Cohorts, Snapshot
from msefish.fishery.checks import warn_short_quota
from msefish.operating.base import Population
from msefish.operating.seasonal import kernels
from msefish.operating.seasonal.catches import CatchBook
from msefish.operating.seasonal.conditions import Conditions
from msefish.operating.seasonal.fields import SeasonalFields
from msefish.operating.seasonal.inputs import in_season
from msefish.operating.seasonal.state import TAKE_LANDINGS, State, named_state, new_state
from msefish.operating.seasonal.steady import steady
from msefish.operating.seasonal.traits import Seasons

_NEED_AGES = {"catch_at_age", "f_at_age", "mean_harvest_rate", "surviving_discards"}


class SeasonalPopulation(Population):
    """Numbers as (age, replicate). Seasons are counted from 0 here."""

    def __init__(
        self,
        stock: SeasonalFields,
        streams: Streams,
        first_year: int,
        timings: Collection[float],
        wanted: Collection[str],
    ) -> None:
        self._stock, self._streams, self._first_year, self._wanted = stock, streams, first_year, set(wanted)
        self._year, self._season, self._has_discards = first_year, 0, stock.has_discards
        self._shape = stock.age_count, len(stock.fleets) or 1
        self._rows, self._state = self._new_state()
        self._conditions = self._new_conditions()
        own = streams if self._conditions.is_drawn else None
        unfished = steady(stock, first_year, own).unfished_ssb_per_recruit
        self._curve = stock.recruitment.for_block(streams, unfished).expected
        at_once = stock.lag == 0 and stock.recruitment_season == stock.spawning_season
        self._own_recruits_season = stock.spawning_season - 1 if at_once else None
        self._memory: dict[str, Array] = {}
        self._deviations: Array | float = 1.0
        self._past_ssb: deque[Array] = deque(maxlen=stock.lag)
        self._state.numbers[:] = self._first_numbers()
        self._recruits = self._state.numbers[0].copy()
        self._given_recruits: Array | None = None
        self._state.numbers[0] = 0
        self._book: CatchBook | None = None
        self._idle: Array | bool = False
        self._has_quotas, self._warned = False, np.zeros((self._shape[1], 1), bool)
        # Each timing as a season and the share of it that has passed.
        self._looks = {timing: _season_and_share(timing, stock.seasons) for timing in timings}
        self._seen: dict[float, Array] = {}
        # Seasons run together, in one pass over memory, up to the next at whose start something must be done.
        self._needs_ages = bool(self._wanted & _NEED_AGES)
        pauses = set(range(stock.seasons)) if self._needs_ages else {stock.recruitment_season - 1}
        for season, passed in self._looks.values():
            pauses |= {season, season + (passed > 0)}
        self._next_pause = [
            min((pause for pause in pauses if pause > season), default=stock.seasons)
            for season in range(stock.seasons)
        ]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        other = copy.copy(self)
        other._rows, other._state = self._new_state()
        other._rows[:] = self._rows
        memo |= {id(self._rows): other._rows, id(self._state): other._state, id(self._stock): self._stock}
        memo[id(self._curve)] = self._curve
        vars(other).update(copy.deepcopy(vars(self), memo))
        return other

    def _new_state(self) -> tuple[Array, State]:
        rows = new_state(*self._shape, self._streams.replicates)
        return rows, named_state(rows, *self._shape)

    def _new_conditions(self) -> Conditions:
        keeps = "harvest_rate" in self._wanted
        return Conditions(
            self._stock, self._streams, self._first_year, self.in_history, keeps_harvest_rate=keeps
        )

    def _first_numbers(self) -> Array:
        stock, streams, year = self._stock, self._streams, self._first_year
        past_ssb = list(resolve(stock.past_ssb, year, streams, "past_ssb")) if stock.past_ssb else []
        if stock.numbers is not None:
            numbers = resolve(stock.numbers, year, streams, "numbers")
        else:
            start = steady(stock, year, streams)
            if stock.start_harvest_rate is not None:
                numbers, ssb = start.at_rates(start.starting_rates())
            else:
                numbers, totals = start.at_f(resolve(stock.start_f or 0.0, year, streams, "start_f")[0])
                ssb = totals.ssb
            recruits = start.curve.start(ssb)
            if not recruits.all():
                raise InputError(
                    f"stock.start_f: {np.sum(recruits == 0)} replicates draw a stock that cannot replace itself at "
                    "the start. Lower the starting F, or narrow what is drawn."
                )
            numbers, past_ssb = numbers * recruits, past_ssb or [ssb * recruits] * stock.lag
        self._past_ssb.extend(np.full(streams.replicates, ssb) for ssb in past_ssb)
        if stock.numbers_cv == 0 or not np.any(stock.numbers_cv):
            return numbers
        sigma = np.sqrt(np.log1p(np.square(stock.numbers_cv))).reshape(-1, 1)
        return numbers * np.exp(sigma * streams.normal("numbers", 0, len(numbers)) - sigma**2 / 2)

    def start_year(self, year: int) -> None:
        stock, streams, numbers = self._stock, self._streams, self._state.numbers
        if year > self._first_year:
            self._past_ssb.append(self._state.ssb.copy())
            kernels.grow_older(numbers, stock.plus_group)
            if stock.survival_sigma != 0:
                sigma = column(stock.survival_sigma, year, streams, "survival_sigma", size=len(numbers))
                numbers *= np.exp(sigma * streams.normal("survival", year, len(numbers)))
        self._year, self._season, self._given_recruits, self._idle = year, 0, None, False
        if self._conditions.in_history != self.in_history and (
            stock.resample_biology or stock.resample_selectivity
        ):
            self._conditions = self._new_conditions()
        self._conditions.start_year(year)
        self._book = CatchBook(self._conditions.by_replicate) if self._needs_ages else None
        deviations = (
            stock.recruitment.deviations_in_history if self.in_history else stock.recruitment.deviations
        )
        self._deviations = deviations(streams, year, self._memory)
        self._start_season()

    def set_numbers(self, numbers: Array) -> None:
        if len(numbers) != self._shape[0]:
            raise InputError(f"the numbers have {len(numbers)} ages, but the stock has {self._shape[0]}.")
        np.copyto(self._state.numbers[1:], numbers[1:], where=~np.isnan(numbers[1:]))
        self._given_recruits = numbers[0]
        self._start_season()

    def _or_given(self, recruits: Array) -> Array:
        given = self._given_recruits
        return recruits if given is None else np.where(np.isnan(given), recruits, given)

    def _start_season(self) -> None:
        stock = self._stock
        if self._season == stock.recruitment_season - 1:
            if self._spawns_its_own_recruits():
                # Until the fishing is known, take it that there is none before spawning.
                self._settle_recruits(
                    *self._conditions.seasons(Advice("f", np.zeros(self._streams.replicates)))
                )
            elif self._year > self._first_year:
                # Where `past_ssb` is too short, the oldest SSB that is known stands in.
                spawners = self._past_ssb[0] if self._past_ssb.maxlen else self._state.ssb
                self._recruits = self._curve(spawners) * self._deviations
            self._state.numbers[0] = self._recruits = self._or_given(self._recruits)
        self._look_at_start()

    def _look_at_start(self) -> None:
        numbers = self._state.numbers
        if self._season == 0 and "biomass" in self._wanted:
            self._biomass = total(numbers * self._conditions.by_replicate(self._conditions.life.weight[0]))
        for timing, (season, _) in self._looks.items():
            if season == self._season:
                self._seen[timing] = numbers.copy()

    def _spawns_its_own_recruits(self) -> bool:
        return self._season == self._own_recruits_season and self._year > self._first_year

    def _settle_recruits(self, seasons: Seasons, amount: Array) -> None:
        """Iterate to the age-0 recruits that agree with the SSB of the season in which they are fished."""
        recruits, (rows, trial) = self._state.numbers[0], self._new_state()
        for _ in range(1000):
            trial.numbers[:], trial.ssb[:] = self._state.numbers, 0
            seasons.run(rows, amount, self._season, self._season + 1, self._conditions.columns)
            proposed = self._or_given(self._curve(trial.ssb) * self._deviations)
            moving = np.abs(proposed - recruits) > 1e-11 * proposed
            if not moving.any():
                self._recruits = recruits.copy()
                return
            np.copyto(recruits, proposed, where=moving)
        raise SimulationError(
            "age-0 recruits and the SSB of their own season do not settle. "
            "Make age 0 immature, or put recruitment_season after spawning_season."
        )

    def fish(self, advice: Advice, until: float = 1.0) -> None:
        state, end = self._state, round(until * self._stock.seasons)
        if self._season >= end:
            return
        seasons, amount = self._conditions.seasons(advice)
        if advice.control == "tac" and self._season:
            amount = self._rest_of_tac(seasons, amount)
        elif self._stock.fleets and advice.control != "effort":
            self._idle = (amount > 0) & (seasons.share_from(0) == 0)
        self._has_quotas = len(amount) > 1
        while self._season < end:
            if self._spawns_its_own_recruits() and seasons.settings.fishes_before_spawning:
                self._settle_recruits(seasons, amount)
                self._look_at_start()
            stop = min(end, self._next_pause[self._season])
            before = state.numbers.copy() if self._book else state.numbers
            seasons.run(self._rows, amount, self._season, stop, self._conditions.columns)
            if self._book:
                self._book.entries.append((seasons, before, state.intensity[: len(amount)].copy()))
            for timing, (season, passed) in self._looks.items():
                if passed and season == self._season:
                    self._seen[timing] *= self._survival(seasons, state.intensity[: len(amount)], passed)
            self._season = stop
            self._start_season()

    def _rest_of_tac(self, seasons: Seasons, quotas: Array) -> Array:
        """The yearly amounts whose shares in the seasons that remain are what is left of the quotas."""
        taken = self._state.landings if seasons.take == TAKE_LANDINGS else self._state.catch
        left = np.maximum(quotas - (taken if len(taken) == len(quotas) else total(taken)), 0)
        share = self._conditions.by_replicate(seasons.share_from(self._season))
        if self._stock.fleets:
            self._idle = (left > 1e-9 * quotas) & (share == 0)
        return left / np.where(share > 0, share, np.inf)

    def _survival(self, seasons: Seasons, intensity: Array, passed: float) -> Array:
        """Survival through the first part of the season just run. A pulse falls right after its start."""
        selectivity, natural = (
            self._conditions.by_replicate(in_season(each, self._season))
            for each in (seasons.traits.selectivity, seasons.traits.natural_mortality)
        )
        fishing = selectivity[0] * intensity[0]
        for quota in range(1, len(intensity)):
            fishing += selectivity[quota] * intensity[quota]
        if seasons.pulse:
            return (1 - fishing) * np.exp(-passed * natural[0])
        fishing += natural[0]
        fishing *= -passed
        return np.exp(fishing, out=fishing)

    def record(self) -> Mapping[str, Array]:
        state, wanted, stock = self._state, self._wanted, self._stock
        landings, short = state.landings if self._has_discards else state.catch, state.short > 0
        values = {"catch": state.catch[0], "landings": landings[0], "f": state.f[0], "short": short[0]}
        if stock.fleets:
            values = {"catch": total(state.catch), "landings": total(landings), "f": total(state.f)}
            values |= {"fleet_catch": state.catch, "fleet_landings": landings, "fleet_f": state.f}
            if "fleet_discards" in wanted:
                values["fleet_discards"] = state.catch - landings
            values["short"] = self._report_short(short | self._idle)
        if "discards" in wanted:
            values["discards"] = values["catch"] - values["landings"]
        if "biomass" in wanted:
            values["biomass"] = self._biomass
        if self._book and wanted & {"f_at_age", "mean_harvest_rate"}:
            values["f_at_age"] = f = self._book.f_at_age()
            ages = f[stock.rows_of(stock.harvest_rate_ages or stock.fbar_ages)]
            values["mean_harvest_rate"] = -total(np.expm1(-ages)) / len(ages)
        if self._book and "surviving_discards" in wanted:
            values["surviving_discards"] = self._book.surviving_discards()
        return values | {"ssb": state.ssb, "recruitment": self._recruits, "harvest_rate": state.harvest_rate}

    def _report_short(self, by_fleet: Array) -> Array:
        """Whether any fleet fell short, with one warning for each that leaves part of its quota."""
        short = np.asarray(by_fleet.any(axis=0))
        if self._has_quotas and short.any():
            new = by_fleet.any(axis=1, keepdims=True) & ~self._warned
            warn_short_quota(sorted(self._stock.fleets), new)
            self._warned |= new
        return short

    def at(self, timing: float) -> Snapshot:
        stock, conditions, numbers = self._stock, self._conditions, self._seen[timing]
        season, passed = self._looks[timing]
        life, cohorts = conditions.life, None
        if season == stock.seasons:
            season, passed = season - 1, 1.0
        if stock.has_length and (length := conditions.inputs.length(passed)) is not None:
            ages = stock.first_age + timing + np.arange(len(numbers))
            cohorts = Cohorts(ages, numbers, conditions.by_replicate(in_season(length, season)))
        weight = conditions.by_replicate(in_season(life.weight, season))
        maturity = conditions.by_replicate(in_season(life.maturity, season))
        return Snapshot(stock.first_age, numbers, weight, maturity, cohorts)

    def caught(self, fleet: str | None = None, part: CatchPart = "catch") -> Snapshot:
        if self._book is None:
            raise InputError('the catch in numbers is kept only if "catch_at_age" is wanted at the start.')
        place = None if fleet is None else sorted(self._stock.fleets).index(fleet)
        fleets = slice(None) if place is None else slice(place, place + 1)
        return self._book.caught(self._stock.first_age, fleets, part)

    def mean_natural_mortality(self) -> Array:
        by_season = self._conditions.life.natural_mortality[:, self._stock.rows_of(self._stock.fbar_ages)]
        mean = total(total(by_season)) / by_season[..., 0].size
        return np.broadcast_to(self._conditions.by_replicate(mean), self._streams.replicates)

    def ssb(self) -> Array:
        return self._state.ssb

    def recruitment(self) -> Array:
        return self._recruits


def _season_and_share(timing: float, seasons: int) -> tuple[int, float]:
    # Rounding lets 0.3333 and 0.6667 mean the start of a season.
    position = timing * seasons
    if abs(position - round(position)) < 1e-4 * seasons:
        return round(position), 0.0
    return math.floor(position), position % 1
