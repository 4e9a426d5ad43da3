"""A block of replicates of the seasonal model, as it changes through a run."""

import math
from collections import deque
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import exprel

from msefish.core.advice import Advice
from msefish.core.errors import InputError, SimulationError
from msefish.core.fields import Array
from msefish.core.streams import Streams
from msefish.core.truth import CatchPart, Snapshot
from msefish.numerics.vector import aligned_empty
from msefish.operating.base import Population
from msefish.operating.seasonal import kernels
from msefish.operating.seasonal.dynamics import Seasons, per_recruit
from msefish.operating.seasonal.traits import Traits

if TYPE_CHECKING:
    from msefish.operating.seasonal.model import SeasonalStock

_RECORDED = {
    "ssb": kernels.SSB,
    "biomass": kernels.BIOMASS,
    "catch": kernels.CATCH,
    "landings": kernels.LANDINGS,
    "f": kernels.FBAR,
    "harvest_rate": kernels.HARVEST_RATE,
}


class SeasonalPopulation(Population):
    """Numbers as (age, replicate). Seasons are counted from 0 here."""

    def __init__(
        self,
        stock: "SeasonalStock",
        streams: Streams,
        first_year: int,
        timings: Collection[float],
        wanted: Collection[str],
    ) -> None:
        self._stock, self._streams, self._first_year, self._wanted = stock, streams, first_year, wanted
        self._seasons, self._traits = Seasons(stock), Traits(stock, streams)
        self._recruitment = stock.resolved_recruitment(first_year)
        self._curve = self._recruitment.curve(streams)
        self._memory: dict[str, Array] = {}
        self._deviations: Array | float = 1.0
        self._year, self._season = first_year, 0
        self._totals = aligned_empty(8, streams.replicates)
        self._totals.fill(0)
        self._past_ssb: deque[Array] = deque(maxlen=stock.first_age)
        self._numbers = aligned_empty(stock.age_count, streams.replicates)
        self._numbers[:] = self._first_numbers()
        self._recruits = self._numbers[0].copy()
        self._numbers[0] = 0
        # Each timing as a season and the share of it that has passed.
        self._looks = {timing: _season_and_share(timing, stock.seasons) for timing in timings}
        self._seen: dict[float, Array] = {}
        # Seasons run together, in one pass over memory, up to the next at whose start something must be done.
        self._pauses = {stock.recruitment_season - 1}
        for season, passed in self._looks.values():
            self._pauses |= {season, season + (passed > 0)}
        self._given_recruits: Array | None = None
        self._caught = np.zeros_like(self._numbers) if "catch_numbers" in wanted else None
        if self._caught is not None:
            self._pauses |= set(range(stock.seasons))

    def _first_numbers(self) -> Array:
        stock, streams = self._stock, self._streams
        past_ssb = stock.past_ssb
        if stock.numbers is not None:
            numbers = np.array(stock.numbers)[:, None]
        else:
            steady, totals = per_recruit(stock, np.array([stock.start_f or 0.0]), self._first_year)
            recruits = self._recruitment.equilibrium(totals[kernels.SSB])
            numbers = steady * recruits
            past_ssb = past_ssb or (float(totals[kernels.SSB, 0] * recruits[0]),) * stock.first_age
        self._past_ssb.extend(np.full(streams.replicates, ssb) for ssb in past_ssb)
        if not np.any(stock.numbers_cv):
            return numbers
        sigma = np.sqrt(np.log1p(np.square(stock.numbers_cv))).reshape(-1, 1)
        return numbers * np.exp(sigma * streams.normal("numbers", 0, len(numbers)) - sigma**2 / 2)

    def start_year(self, year: int) -> None:
        if year > self._first_year:
            self._past_ssb.append(self._totals[kernels.SSB].copy())
            kernels.grow_older(self._numbers, self._stock.plus_group, self._totals)
        self._year, self._season, self._given_recruits = year, 0, None
        if self._caught is not None:
            self._caught.fill(0)
        self._traits.start_year(year)
        self._deviations = self._recruitment.deviations(self._streams, year, self._memory)
        self._start_season()

    def set_numbers(self, numbers: Array) -> None:
        if len(numbers) != len(self._numbers):
            raise InputError(f"the numbers have {len(numbers)} ages, but the stock has {len(self._numbers)}.")
        np.copyto(self._numbers[1:], numbers[1:], where=~np.isnan(numbers[1:]))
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
                self._settle_recruits(kernels.TAKE_F, np.zeros(self._streams.replicates))
            elif self._year > self._first_year:
                # Where `past_ssb` is too short, the oldest SSB that is known stands in.
                spawners = self._past_ssb[0] if stock.first_age else self._totals[kernels.SSB]
                self._recruits = self._curve(spawners) * self._deviations
            self._numbers[0] = self._recruits = self._or_given(self._recruits)
        self._look_at_start()

    def _look_at_start(self) -> None:
        if self._season == 0 and "biomass" in self._wanted:
            kernels.weigh_stock(
                self._numbers,
                self._traits.table,
                self._traits.rows_by_column(),
                self._totals[kernels.BIOMASS],
            )
        for timing, (season, _) in self._looks.items():
            if season == self._season:
                self._seen[timing] = self._numbers.copy()

    def _spawns_its_own_recruits(self) -> bool:
        stock = self._stock
        same_season = self._season + 1 == stock.recruitment_season == stock.spawning_season
        return stock.first_age == 0 and same_season and self._year > self._first_year

    def _settle_recruits(self, take: int, amount: Array) -> None:
        """Iterate to the age-0 recruits that agree with the SSB of the season in which they are fished."""
        traits, recruits = self._traits, self._numbers[0]
        season = slice(self._season, self._season + 1)
        for _ in range(1000):
            totals = np.zeros_like(self._totals)
            self._seasons.run(season, self._numbers.copy(), traits.table, traits.rows, take, amount, totals)
            proposed = self._or_given(self._curve(totals[kernels.SSB]) * self._deviations)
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
        take, amount = self._to_take(advice)
        traits, end = self._traits, round(until * self._stock.seasons)
        while self._season < end:
            if self._spawns_its_own_recruits() and self._stock.f_before_spawning:
                self._settle_recruits(take, amount)
                self._look_at_start()
            stop = min([end, *(pause for pause in self._pauses if pause > self._season)])
            seasons = slice(self._season, stop)
            before = self._numbers if self._caught is None else self._numbers.copy()
            self._seasons.run(seasons, self._numbers, traits.table, traits.rows, take, amount, self._totals)
            if self._caught is not None:
                share = traits[kernels.SELECTIVITY] * self._totals[kernels.INTENSITY]
                if self._stock.harvest == "baranov":
                    share *= exprel(-share - traits[kernels.MORTALITY])
                self._caught += before * share
            for timing, (season, passed) in self._looks.items():
                if season == self._season and passed:
                    self._seen[timing] *= self._survival(passed)
            self._season = stop
            self._start_season()

    def _to_take(self, advice: Advice) -> tuple[int, Array]:
        if advice.control == "effort":
            assert self._stock.status_quo_f is not None
            return kernels.TAKE_F, advice.amount * self._stock.status_quo_f
        if advice.control != "tac":
            return (kernels.TAKE_F if advice.control == "f" else kernels.TAKE_RATE), advice.amount
        landings = self._stock.tac_applies_to == "landings" and self._seasons.discards
        take = kernels.TAKE_LANDINGS if landings else kernels.TAKE_CATCH
        share_left = sum(self._seasons.shares[self._season :])
        if self._season == 0 or share_left == 0:
            return take, advice.amount
        taken = self._totals[kernels.LANDINGS if landings else kernels.CATCH]
        return take, np.maximum(advice.amount - taken, 0) / share_left

    def _survival(self, passed: float) -> Array:
        """Survival through the first part of the season just run. A pulse falls right after its start."""
        fishing = self._traits[kernels.SELECTIVITY] * self._totals[kernels.INTENSITY]
        if self._stock.harvest == "pulse":
            return (1 - fishing) * np.exp(-passed * self._traits[kernels.MORTALITY])
        fishing += self._traits[kernels.MORTALITY]
        fishing *= -passed
        return np.exp(fishing, out=fishing)

    def record(self) -> Mapping[str, Array]:
        values = {name: self._totals[row] for name, row in _RECORDED.items()}
        if not self._seasons.discards:
            values["landings"] = values["catch"]
        if "discards" in self._wanted:
            values["discards"] = values["catch"] - values["landings"]
        return values | {"recruitment": self._recruits, "short": self._totals[kernels.SHORT] > 0}

    def at(self, timing: float) -> Snapshot:
        weight, maturity = self._traits[kernels.WEIGHT], self._traits[kernels.MATURITY]
        return Snapshot(self._stock.first_age, self._seen[timing], weight, maturity)

    def caught(self, fleet: str | None = None, part: CatchPart = "catch") -> Snapshot:
        assert self._caught is not None
        traits = self._traits
        landed, weight = traits[kernels.LANDED_FRACTION], traits[kernels.CATCH_WEIGHT]
        share, weight = {
            "catch": (np.ones_like(landed), weight),
            "landings": (landed, traits[kernels.LANDED_WEIGHT]),
            "discards": (1 - landed, weight - traits[kernels.LANDED_WEIGHT]),
        }[part]
        weight = np.divide(weight, share, out=np.zeros_like(weight), where=share > 0)
        return Snapshot(self._stock.first_age, self._caught * share, weight, traits[kernels.MATURITY])

    def ssb(self) -> Array:
        return self._totals[kernels.SSB]

    def recruitment(self) -> Array:
        return self._recruits


def _season_and_share(timing: float, seasons: int) -> tuple[int, float]:
    # Rounding lets 0.3333 and 0.6667 mean the start of a season.
    position = timing * seasons
    if abs(position - round(position)) < 1e-4 * seasons:
        return round(position), 0.0
    return math.floor(position), position % 1
