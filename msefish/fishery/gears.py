"""What a fleet's gear does to each class of fish, in a block of replicates."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from msefish.biology.ogives import Selectivity
from msefish.core.fields import Array
from msefish.core.parameters import lengths_of, resolve
from msefish.core.streams import Streams
from msefish.fishery.selectivity import SexPair, entry_at


@dataclass(frozen=True)
class Fish:
    """The classes of fish in an operating model: ages, or months of age by sex.

    Attributes:
        first_age: The age in years that a list by age starts with.
        age_row: Each class's place in such a list, (class,). The last value of a short list holds for older fish.
        length: In mm, as (class, replicate or 1) or (step, class, replicate or 1), if the model has lengths.
        is_male: (class,), if the model has sexes.
        month_row: Each class's place in a list by month of age, if the model has those.
    """

    first_age: int
    age_row: Array
    length: Array | None = None
    is_male: Array | None = None
    month_row: Array | None = None


@dataclass(frozen=True, eq=False)
class Gear:
    """A fleet's fishing by class of fish. Each array is (class, replicate or 1).

    Attributes:
        selection: Exposure to the gear.
        marketable: The share of the catch that is worth keeping.
        landed: The share that is landed: the same, or all under the landing obligation.
        killed: The share that dies: 1 − (1 − landed) × discard survival.
        peak: What counts as full selection, (replicate or 1,): 1 for a curve, or else the highest value.
        landings_weight: The fleet's own weight of a fish that is kept, if it has one.
        discards_weight: The same for the rest.
    """

    selection: Array
    marketable: Array
    landed: Array
    killed: Array
    peak: Array
    landings_weight: Array | None = None
    discards_weight: Array | None = None


class When(NamedTuple):
    """A time step: its year, its first month from 1, and its place in the year from 0."""

    year: int
    month: int
    step: int


def by_class(
    value: Any,
    name: str,
    fish: Fish,
    when: When,
    streams: Streams | None,
    mesh: Any = None,
    noise: bool = True,
) -> Array:
    """A field by size as (class, replicate or 1). `name` keys its draws, and a `mesh` of NaN is the gear's own."""
    value = entry_at(value, when.year, when.month)
    if isinstance(value, SexPair):
        assert fish.is_male is not None
        female, male = (
            by_class(getattr(value, sex), f"{name}.{sex}", fish, when, streams, mesh, noise)
            for sex in ("female", "male")
        )
        return np.where(fish.is_male[:, None], male, female)
    if isinstance(value, Selectivity):
        assert fish.length is not None
        gear, length = value.for_block(streams, name), fish.length
        l50 = None if mesh is None else np.where(mesh > 0, mesh, gear.first_l50)
        return gear.selection(length[when.step] if length.ndim == 3 else length, l50)
    ages = int(fish.age_row.max()) + 1
    size = None if lengths_of(value) else ages
    values = resolve(value, when.year, streams, name, size=size, season=when.step, noise=noise)
    rows = fish.month_row if len(values) > ages and fish.month_row is not None else fish.age_row
    return values[np.minimum(rows, len(values) - 1)]
