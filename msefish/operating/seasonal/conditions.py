"""The biology and fleets of a block of replicates as they change, worked out again only when they do."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msefish.core.advice import Advice
from msefish.core.fields import Array
from msefish.core.parameters import Resampled, by_replicate, has_noise, is_drawn, years_of
from msefish.core.parameters.forms import is_random, parts
from msefish.core.streams import Streams
from msefish.fishery.fishing import Fleets, FleetStep, has_measures
from msefish.fishery.fleet import Fleet
from msefish.fishery.gears import Fish
from msefish.operating.seasonal.fields import FISHERY, SeasonalFields
from msefish.operating.seasonal.inputs import Fishing, Inputs, fishing_of, parameters_of, varying
from msefish.operating.seasonal.traits import OWN_COLUMNS, Seasons

_MOST_COMBINATIONS = 40_000


@dataclass(frozen=True)
class _Combinations(Streams):
    """Stands in for a block's streams with one column for each combination of resampled years.

    Attributes:
        groups: The name of each group of resampled parameters, with its number of years.
    """

    groups: tuple[tuple[str, int], ...] = ()

    def integers(self, name: str, time: int, count: int) -> Array:
        picks = np.unravel_index(np.arange(self.replicates), [count for _, count in self.groups])
        return picks[self.groups.index((name, count))]

    def columns(self, streams: Streams, year: int) -> Array:
        """The combination that each replicate draws in a year."""
        columns = streams.integers(self.groups[0][0], year, self.groups[0][1])
        for name, count in self.groups[1:]:
            columns = columns * count + streams.integers(name, year, count)
        return columns


class Conditions:
    """A stock's conditions in the current year, with arrays by column.

    A column is a replicate, or, where replicates differ only in the past years that they take, a combination of
    those years. Their tables then serve year after year.

    Args:
        stock: The stock's fields.
        streams: The block's random numbers. Without them every value is typical.
        first_year: The first year of the run.
        in_history: Whether tables by year hold as given, whatever the stock resamples later.
        noise: If false, what is drawn anew each year takes its mean.
        keeps_harvest_rate: Whether the seasons are to add up the harvest rate.

    Attributes:
        is_drawn: Whether replicates keep fields by age or growth of their own.
        columns: Each replicate's column this year. Empty if each has its own.
    """

    def __init__(
        self,
        stock: SeasonalFields,
        streams: Streams | None,
        first_year: int,
        in_history: bool = False,
        noise: bool = True,
        keeps_harvest_rate: bool = False,
    ) -> None:
        self.in_history, self.columns = in_history, OWN_COLUMNS
        self._stock, self._first_year, self._keeps_harvest_rate = stock, first_year, keeps_harvest_rate
        self._width = 1 if streams is None else streams.replicates
        parameters = parameters_of(stock, in_history)
        given = varying(*parameters.values(), stock.growth)
        # Advice to fleets may differ between the copies of a replicate.
        self._distinct = streams if streams is None or stock.fleets else streams.distinct()
        self._combinations = _combinations(given) if streams and noise and not stock.fleets else None
        self.is_drawn = any(map(is_drawn, given))
        self._changes = sorted({year for value in given for year in years_of(value)})
        self._is_noisy = bool(streams and noise and not self._combinations) and any(map(has_noise, given))
        self.inputs = Inputs(stock, parameters, self._combinations or self._distinct, noise)
        self._status_quo = by_replicate(stock.status_quo_f or 1.0, 0, streams, "status_quo_f")
        self._fleets = self._new_fleets(parameters, streams, noise) if stock.fleets else None
        self._stage: int | None = None
        self._fishing: tuple[list[FleetStep] | None, Fishing] | None = None
        self._seasons: dict[tuple[str, bool], Seasons] = {}
        if stock.fleets and stock.status_quo_f:
            steps = self._new_fleets(parameters, streams, False).before_schedules(first_year)
            life = Inputs(stock, parameters, streams, False).life(first_year)
            own_f = Seasons(stock, life, fishing_of(steps, life), "f").own_f[0, 0]
            self._status_quo = self._status_quo / np.where(own_f > 0, own_f, np.inf)

    def __getstate__(self) -> dict[str, Any]:
        # Seasons hold scratch space, which a copy would move off its cache lines.
        return vars(self) | {"_seasons": {}}

    def _new_fleets(self, parameters: dict[str, Any], streams: Streams | None, noise: bool) -> Fleets:
        stock, length = self._stock, self.inputs.length(0.5)
        default = Fleet.model_construct(
            season=stock.catch_share, **{name: parameters[name] for name in FISHERY}
        )
        if length is not None and len(length) == 1:
            length = length[0]
        fish = Fish(stock.first_age, np.arange(stock.age_count), length)
        return Fleets(stock.fleets, default, fish, stock.seasons, self._first_year, streams, noise=noise)

    def start_year(self, year: int) -> None:
        """Take the year's biology, as `life`."""
        self._year, stage = year, year if self._is_noisy else bisect_right(self._changes, year)
        if stage != self._stage:
            self._stage, self.life, self._fishing = stage, self.inputs.life(year), None
        if self._combinations and self._distinct:
            self.columns = self._combinations.columns(self._distinct, year)

    def seasons(self, advice: Advice) -> tuple[Seasons, Array]:
        """The year's seasons under some advice, and the amounts that they are to take, (quota, replicate)."""
        control, amount, fleets = advice.control, advice.amount, self._fleets
        steps = shares = None
        if fleets is not None:
            if control == "effort" and not fleets.is_proportional:
                amount = np.ones_like(amount)
            elif control == "effort":
                advice = replace(advice, control="f")
            steps = fleets.in_year(self._year, _shared_if_alike(advice))
            shares = fleets.quota_shares(self._year) if control == "tac" else None
        if control == "effort":
            control, amount = "f" if fleets is None else control, amount * self._status_quo
        if self._fishing is None or self._fishing[0] is not steps:
            life = self.life
            self._fishing = (
                steps,
                fishing_of(steps, life) if steps else self.inputs.one_fleet(self._year, life),
            )
            self._seasons = {}
        key = control, shares is not None
        if key not in self._seasons:
            self._seasons[key] = Seasons(
                self._stock, self.life, self._fishing[1], *key, self._keeps_harvest_rate
            )
        return self._seasons[key], np.ascontiguousarray(
            amount[None] if shares is None else shares * amount, float
        )

    def by_replicate(self, values: Array) -> Array:
        """Values by column as (..., replicate or 1)."""
        if values.shape[-1] == 1:
            return values
        if len(self.columns):
            values = values.take(self.columns, axis=-1)
        columns = values.shape[-1]
        return values if columns in (1, self._width) else np.tile(values, self._width // columns)


def _combinations(parameters: list[Any]) -> _Combinations | None:
    """The combinations of resampled years, if nothing else is random and they are not too many."""
    random = [part for value in parameters for part in parts(value) if is_random(part)]
    if not all(isinstance(part, Resampled) for part in random):
        return None
    groups = tuple(sorted({(part.group, part.resample[1] - part.resample[0] + 1) for part in random}))
    count = math.prod(count for _, count in groups)
    return _Combinations(0, count, groups=groups) if 1 < count <= _MOST_COMBINATIONS else None


def _shared_if_alike(advice: Advice) -> Advice:
    """Advice whose measures have one column where all replicates get the same, which is far quicker to follow."""
    if not has_measures(advice):
        return advice

    def shared(measures: Any, *names: str) -> Any:
        given = {name: values for name in names if (values := getattr(measures, name)) is not None}
        first = {name: values[..., :1] for name, values in given.items()}
        alike = [name for name, values in given.items() if np.allclose(values, first[name], 0, 0, True)]
        return replace(measures, **{name: first[name] for name in alike})

    fleets = {
        name: shared(each, "effort", "activity", "mesh") for name, each in (advice.fleets or {}).items()
    }
    return replace(shared(advice, "activity", "mesh"), fleets=fleets)
