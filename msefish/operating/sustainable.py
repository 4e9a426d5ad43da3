"""Each replicate's maximum sustainable yield (MSY) and Fcrash, from the operating model's own steady states."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np

from msefish.core.fields import Array
from msefish.core.streams import Streams
from msefish.operating.base import Equilibrium, OperatingModel

HIGHEST_F = 5.0
_LOWEST_F = 1e-3
_GRID = np.linspace(0, 1, 49)
_GOLDEN = (3 - np.sqrt(5)) / 2
_TOLERANCE = 1e-4  # in ln F


class SustainableLevels:
    """Equilibrium points as (replicate,), or as (1,) where all replicates share them. NaN where there is none.

    Args:
        stock: The operating model.
        year: The year whose biology holds.
        streams: Those that the stock's population gets.
        yield_basis: What Fmsy maximises.
    """

    def __init__(
        self, stock: OperatingModel, year: int, streams: Streams, yield_basis: Literal["landings", "catch"]
    ) -> None:
        self._stock, self._year, self._streams, self._basis = stock, year, streams, yield_basis
        self._differ = stock.equilibria_differ
        self._columns = streams.replicates if self._differ else 1

    def _state(self, f: Array) -> Equilibrium:
        if self._differ:
            return self._stock.equilibrium_by_replicate(f, self._year, self._streams)
        return self._stock.equilibrium(f, self._year)

    def _yield(self, state: Equilibrium) -> Array:
        per_recruit = state.landings_per_recruit if self._basis == "landings" else state.catch_per_recruit
        return state.recruitment * per_recruit

    @cached_property
    def fmsy(self) -> Array:
        """The F of the highest yield. There is none where yield still rises at the highest F."""

        def typical(f: Array) -> Array:
            return self._yield(self._stock.equilibrium(f, self._year))

        if self._differ:
            # The typical stock's top is the same in every block, so a replicate's search is too.
            start = np.full(self._columns, _peak_of_one(typical, grids=1)[0])
            f, falls = _peak_of_each(lambda f: self._yield(self._state(f)), start)
        else:
            f = _peak_of_one(typical, grids=5)
            falls = np.diff(typical(f * [1, 1.001])) < 0
        return np.where(falls & (f < 0.999 * HIGHEST_F), f, np.nan)

    @cached_property
    def fcrash(self) -> Array:
        """The lowest F at which the stock cannot replace itself."""
        low, high = np.zeros(self._columns), np.full(self._columns, 10 * HIGHEST_F)
        crashes = self._state(high).recruitment <= 0
        for _ in range(36):
            middle = (low + high) / 2
            gone = self._state(middle).recruitment <= 0
            low, high = np.where(gone, low, middle), np.where(gone, middle, high)
        return np.where(crashes, high, np.nan)

    def variables(self) -> dict[str, Array]:
        """Fmsy, with the SSB and the catch that go with it, and the unfished SSB."""
        found = np.isfinite(self.fmsy)
        best, unfished = self._state(np.where(found, self.fmsy, 0)), self._state(np.zeros(self._columns))
        recruits = np.where(found, best.recruitment, np.nan)
        return {
            "fmsy": self.fmsy,
            "bmsy": recruits * best.ssb_per_recruit,
            "msy": recruits * best.catch_per_recruit,
            "unfished_ssb": unfished.recruitment * unfished.ssb_per_recruit,
        }


def _peak_of_one(curve: Callable[[Array], Array], grids: int) -> Array:
    """The top of one curve, on ever finer grids, since many values of F cost little more than one."""
    low, high = _LOWEST_F, HIGHEST_F
    for _ in range(grids):
        f = low * (high / low) ** _GRID
        best = int(curve(f).argmax())
        low, high = f[max(best - 1, 0)], f[min(best + 1, len(f) - 1)]
    return f[[best]]


def _peak_of_each(curve: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """The top of each replicate's curve, and whether the curve falls beyond it, by Brent's (1973) method in ln F.

    A step goes to the top of the parabola through the three best points. Where that is not to be trusted, as at a
    hockey stick's crash, it is a golden section. Each replicate stops by itself, once it has worse points close by
    on both sides. A tie goes to the lower F, short of a crash.
    """
    lowest, highest = np.log([_LOWEST_F, HIGHEST_F])
    points, values = np.full((3, len(start)), np.nan), np.full((3, len(start)), -np.inf)
    points[0], values[0] = np.log(start), curve(start)
    low, high, last, before_last = np.full((4, len(start)), np.inf) * [[-1], [1], [1], [1]]
    falls = np.zeros(len(start), dtype=bool)
    for trial in range(100):
        best = points[0]
        below, above = np.where(best > lowest, best - low, 0), np.where(best < highest, high - best, 0)
        room, wider = np.maximum(below, above), np.where(above > below, 1, -1)
        if not (searching := room > _TOLERANCE).any():
            break
        step, reach = _to_vertex(points, values), 0.15 * 1.6**trial
        trusted = (
            (-below < step) & (step < above) & (np.abs(step) < np.maximum(before_last / 2, _TOLERANCE / 2))
        )
        step = np.where(
            trusted, np.clip(step, -2 * reach, 2 * reach), wider * np.minimum(_GOLDEN * room, reach)
        )
        # The shortest step closes one side, or shows that the curve still rises at a limit.
        short = (np.abs(step) < 0.9 * _TOLERANCE) | (np.minimum(below, above) == 0)
        last, before_last = np.where(trusted, np.abs(step), room), last
        step = np.where(short, 0.9 * _TOLERANCE * wider, step)
        tried = np.clip(best + step * searching, lowest, highest)
        value = curve(np.exp(tried))
        better = searching & ((value > values[0]) | ((value == values[0]) & (step < 0)))
        loser, is_high = np.where(better, best, tried), better == (step < 0)
        low, high = np.where(searching & ~is_high, loser, low), np.where(searching & is_high, loser, high)
        falls |= searching & is_high & (value != values[0])
        place = np.where(better, 0, np.where(searching, 1 + (value < values[1:]).sum(axis=0), 3))
        points, values = _inserted(points, tried, place), _inserted(values, value, place)
    return np.exp(points[0]), falls


def _to_vertex(points: Array, values: Array) -> Array:
    """The way from the first of three points to the top of the parabola through them. NaN if it has no top."""
    with np.errstate(all="ignore"):
        near, far = points[1:] - points[0]
        to_near, to_far = (values[1:] - values[0]) / [near, far]
        bend = (to_near - to_far) / (near - far)
        return np.where(bend < 0, (near - to_near / bend) / 2, np.nan)


def _inserted(rows: Array, new: Array, place: Array) -> Array:
    """The rows with a new value at each column's own place. The last drops out."""
    order = np.arange(len(rows))[:, None]
    return np.where(order < place, rows, np.where(order == place, new, np.roll(rows, 1, axis=0)))
