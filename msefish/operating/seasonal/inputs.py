"""A seasonal stock's fields as arrays for one year. The last axis, the column, has a length of 1 if all share it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from msefish.core.fields import Array
from msefish.core.parameters import (
    ByYear,
    Resampled,
    by_age,
    by_replicate,
    has_noise,
    is_by_season,
    is_drawn,
    parameters_in,
    resolve,
    years_of,
)
from msefish.core.streams import Streams
from msefish.fishery.fishing import FleetStep
from msefish.fishery.gears import Gear
from msefish.operating.seasonal.fields import BIOLOGY, FISHERY, SeasonalFields


class Life(NamedTuple):
    """The biology, each as (season or 1, age, column). M is per year, and `length` that of mid-season."""

    weight: Array
    catch_weight: Array
    landings_weight: Array
    maturity: Array
    natural_mortality: Array
    f_before_spawning: Array
    m_before_spawning: Array
    length: Array | None


class Fishing(NamedTuple):
    """The fleets, each as (season or 1, fleet, age or 1, column).

    Attributes:
        effort: What multiplies `selection` to give F for the length of the season.
        selection: Exposure to the gear.
        killed: The share of the fish caught that dies.
        landed: The share that is landed.
        catch_weight: The weight of a fish that is caught.
        landed_weight: The part of that which is landed, on average.
    """

    effort: Array
    selection: Array
    killed: Array
    landed: Array
    catch_weight: Array
    landed_weight: Array


def parameters_of(stock: SeasonalFields, in_history: bool = False) -> dict[str, Any]:
    """The fields by age, with `resample_biology` and `resample_selectivity` written into their tables by year."""
    values = {name: getattr(stock, name) for name in (*BIOLOGY, *FISHERY, "length")}
    spans = ("biology", BIOLOGY, stock.resample_biology), ("selectivity", FISHERY, stock.resample_selectivity)
    for group, names, span in () if in_history else spans:
        for name in names if span else ():
            if span and years_of(table := values[name]):
                if name == "selectivity" and not (is_by_season(table) or is_drawn(table) or has_noise(table)):
                    table = _equal_in_mean_f(stock, table, span)
                values[name] = Resampled.model_construct(resample=span, values=table, group=group)
    return values


def varying(*values: Any) -> list[Any]:
    """The parameters among some values, or within them, that are more than plain numbers."""
    others = [
        value
        for value in values
        if value
        and not isinstance(value, float)
        and not (isinstance(value, tuple) and set(map(type, value)) == {float})
    ]
    return [value for _, value in parameters_in(others)] if others else []


def _equal_in_mean_f(stock: SeasonalFields, selectivity: Any, span: tuple[int, int]) -> ByYear:
    """Each year scaled to a mean F of 1, so that years of heavy fishing count no more in the mean."""
    ages, fbar = stock.age_count, stock.rows_of(stock.fbar_ages)
    years = {year: by_age(selectivity, year, ages) for year in range(span[0], span[1] + 1)}
    return ByYear({year: tuple((each / (each[fbar].mean() or 1)).tolist()) for year, each in years.items()})


class Inputs:
    """Resolves some `parameters_of` a stock with a block's random numbers, or to typical values without any."""

    def __init__(
        self, stock: SeasonalFields, parameters: dict[str, Any], streams: Streams | None, noise: bool = True
    ) -> None:
        self._stock, self._parameters, self._streams, self._noise = stock, parameters, streams, noise
        self._ages = stock.age_count

    def by_season(self, value: Any, name: str, year: int) -> Array:
        """A parameter as (season or 1, age, column)."""
        if isinstance(value, float) or (isinstance(value, tuple) and not varying(value)):
            return np.full(self._ages, value)[None, :, None]
        options: dict[str, Any] = {"size": self._ages, "noise": self._noise}
        seasons = range(self._stock.seasons) if is_by_season(value) else [None]
        return _stacked(
            [resolve(value, year, self._streams, name, season=each, **options) for each in seasons]
        )

    def _field(self, name: str, year: int, default: Any = None) -> Array:
        value = self._parameters[name]
        return default if value is None else self.by_season(value, name, year)

    def length(self, passed: float) -> Array | None:
        """Lengths when a share of each season has passed, (season or 1, age, column), if the stock has lengths."""
        stock = self._stock
        if stock.growth is None:
            return self._field("length", 0)
        linf, k, t0 = (
            by_replicate(value, 0, self._streams, f"growth.{name}") for name, value in stock.growth
        )
        age = (
            stock.first_age
            + np.arange(self._ages)
            + (np.arange(stock.seasons)[:, None] + passed) / stock.seasons
        )
        return -linf * np.expm1(-k * np.maximum(age[..., None] - t0, 0))

    def life(self, year: int) -> Life:
        """The year's biology."""
        length, relationship = self.length(0.5), self._stock.length_weight
        if relationship is None:
            weight = caught = self._field("weight", year)
        else:
            weight, caught = (relationship.weight(each) / 1000 for each in (self.length(0), length))
        caught = self._field("catch_weight", year, caught)
        landed = self._field("landings_weight", year, caught)
        rest = {name: self._field(name, year) for name in BIOLOGY[3:]}
        return Life(weight, caught, landed, length=length, **rest)

    def one_fleet(self, year: int, life: Life) -> Fishing:
        """The year's fishing of a stock without a table of fleets."""
        shares = np.array(self._stock.catch_share or [1 / self._stock.seasons]).reshape(-1, 1, 1, 1)
        selection, landed = (self._field(name, year)[:, None] for name in FISHERY)
        caught = life.catch_weight[:, None]
        # Means or draws from different years can make the landings outweigh the catch.
        kept = (
            np.minimum(landed * life.landings_weight[:, None], caught) if self._stock.has_discards else caught
        )
        return Fishing(shares, selection, np.ones((1, 1, 1, 1)), landed, caught, kept)


def fishing_of(steps: Sequence[FleetStep], life: Life) -> Fishing:
    """The year's fishing of several fleets."""
    effort = _stacked([step.intensity[:, None] / len(steps) for step in steps])
    alike = all(step.gears == steps[0].gears for step in steps)
    alike = alike and len(life.catch_weight) == len(life.landings_weight) == 1
    seasons = []
    for season, step in enumerate(steps[:1] if alike else steps):
        weights = in_season(life.catch_weight, season), in_season(life.landings_weight, season)
        fleets = [
            (gear.selection, gear.killed, gear.landed, *_weights(gear, *weights)) for gear in step.gears
        ]
        seasons.append([np.stack(np.broadcast_arrays(*each)) for each in zip(*fleets, strict=True)])
    return Fishing(effort, *map(_stacked, zip(*seasons, strict=True)))


def _weights(gear: Gear, catch_weight: Array, landings_weight: Array) -> tuple[Array, Array]:
    """The weight of a fish that a gear catches, and the part of it that is landed."""
    kept = gear.marketable * (landings_weight if gear.landings_weight is None else gear.landings_weight)
    if gear.landings_weight is not None or gear.discards_weight is not None:
        rest = catch_weight if gear.discards_weight is None else gear.discards_weight
        catch_weight = kept + (1 - gear.marketable) * rest
    return catch_weight, np.where(gear.landed > gear.marketable, catch_weight, np.minimum(kept, catch_weight))


def in_season(values: Array, season: int) -> Array:
    """One season of an array whose first axis is the season, or has a length of 1."""
    return values[season if season < len(values) else -1]


def _stacked(seasons: Sequence[Array]) -> Array:
    """Arrays by season as one, with a single season if all are alike."""
    if all(np.array_equal(each, seasons[0]) for each in seasons[1:]):
        return seasons[0][None]
    return np.stack(np.broadcast_arrays(*seasons))
