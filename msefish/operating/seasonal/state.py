"""The named arrays that a season reads and changes, and how they are packed for the kernels."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from msefish.core.fields import Array
from msefish.numerics.compiling import kernel_part
from msefish.numerics.vector import aligned_empty

# What the amount of fishing is. An intensity is F on a fully selected age.
TAKE_CATCH, TAKE_LANDINGS, TAKE_RATE, TAKE_INTENSITY = range(4)

# Replicates are worked in tiles of this many, which stay in the processor's fastest caches.
TILE = 256


class State(NamedTuple):
    """The stock and the year's totals so far, as views of one array. The last axis is the replicate.

    Attributes:
        numbers: By age.
        catch: In weight, by fleet.
        landings: The same, kept only if there are discards.
        f: Mean F, by fleet.
        short: Above 0 where the cap held fishing back, for each quota.
        intensity: The latest season's H or f, for each quota.
        harvest_rate: Kept only if asked for.
        ssb: Set in the spawning season.
    """

    numbers: Array
    catch: Array
    landings: Array
    f: Array
    short: Array
    intensity: Array
    harvest_rate: Array
    ssb: Array


def new_state(ages: int, fleets: int, replicates: int) -> Array:
    """The array behind a `State`, filled with zeros."""
    rows = aligned_empty(ages + 5 * fleets + 2, replicates)
    rows.fill(0)
    return rows


@register_jitable
def named_state(rows: Array, ages: int, fleets: int) -> State:
    """Name the rows of `new_state`."""
    totals = rows[ages:]
    return State(
        rows[:ages],
        totals[:fleets],
        totals[fleets : 2 * fleets],
        totals[2 * fleets : 3 * fleets],
        totals[3 * fleets : 4 * fleets],
        totals[4 * fleets : 5 * fleets],
        totals[5 * fleets],
        totals[5 * fleets + 1],
    )


class Traits(NamedTuple):
    """What a season's equations take as given.

    Fleets with a quota each have an intensity each. Otherwise they fish in fixed proportions, as under one quota.
    Each array is (season, quota or fleet, age, column), with a length of 1 where it does not vary.

    Attributes:
        exposure: The share of each age that a unit of a quota's intensity catches. Its maximum is 1.
        selectivity: κ, the share that it kills: `exposure`, less the discards that survive.
        catch_yield: A fleet's exposure × catch weight.
        landed_yield: The part of that which is landed.
        mean_selectivity: A fleet's part of κ, averaged over the ages of mean F.
        share: The part of a quota's yearly amount that falls in the season.
        cap: The highest H or f.
        natural_mortality: M for the length of the season.
        natural_survival: exp(−M).
        spawning_weight: Weight × maturity × survival from natural death until spawning.
        f_before_spawning: The share of the spawning season's F that comes before spawning.
    """

    exposure: Array
    selectivity: Array
    catch_yield: Array
    landed_yield: Array
    mean_selectivity: Array
    share: Array
    cap: Array
    natural_mortality: Array
    natural_survival: Array
    spawning_weight: Array
    f_before_spawning: Array


@kernel_part
def named_traits(cells: Array, starts: Array) -> Traits:
    """One season's traits within a tile, each from its first row on, with a row for each fleet and age."""
    return Traits(
        cells[starts[0] :],
        cells[starts[1] :],
        cells[starts[2] :],
        cells[starts[3] :],
        cells[starts[4] :],
        cells[starts[5] :],
        cells[starts[6] :],
        cells[starts[7] :],
        cells[starts[8] :],
        cells[starts[9] :],
        cells[starts[10] :],
    )


class Settings(NamedTuple):
    """What holds for every season, age and replicate. Seasons and ages are counted from 0."""

    ages: int
    fleets: int
    first_fbar: int
    stop_fbar: int
    spawning_season: int
    fishes_before_spawning: bool
    has_discards: bool
    keeps_harvest_rate: bool


class Packed(NamedTuple):
    """Traits as the kernels take them.

    Attributes:
        cells: (cell,) if all replicates share them, or else room for a tile, (cell, TILE).
        starts: The first cell of each trait, (season, trait).
        varying: The first cells, which differ between columns, as (cell, column). None if there are none.
    """

    cells: Array
    starts: Array
    varying: Array | None


def pack(traits: Traits, seasons: int, stand_ins: Mapping[str, str]) -> Packed:
    """Store each distinct trait once. Those that the kernel will not read point to their `stand_ins`."""
    used = [getattr(traits, stand_ins.get(name, name)) for name in Traits._fields]
    distinct = sorted({id(each): each for each in used}.values(), key=lambda each: -each.shape[3])
    blocks = [each.reshape(-1, each.shape[3]) for each in distinct]
    first = dict(zip(map(id, distinct), np.cumsum([0, *map(len, blocks)]), strict=False))
    steps = [each[0, ..., 0].size * (len(each) > 1) for each in used]
    starts = np.array([first[id(each)] for each in used]) + np.outer(np.arange(seasons), steps)
    cells = np.concatenate([block[:, 0] for block in blocks])
    varying = [block for block in blocks if block.shape[1] > 1]
    if not varying:
        return Packed(cells, starts, None)
    tile = aligned_empty(len(cells), TILE)
    tile[:] = cells[:, None]
    return Packed(tile, starts, np.ascontiguousarray(np.concatenate(varying)))
