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
_GOLDEN = (np.sqrt(5) - 1) / 2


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

    def _yield(self, f: Array) -> Array:
        state = self._state(f)
        per_recruit = state.landings_per_recruit if self._basis == "landings" else state.catch_per_recruit
        return state.recruitment * per_recruit

    @cached_property
    def fmsy(self) -> Array:
        """The F of the highest yield. There is none where yield still rises at the highest F."""
        search = _peak_of_each if self._differ else _peak_of_one
        f = search(self._yield, np.full(self._columns, _LOWEST_F), np.full(self._columns, HIGHEST_F))
        has_top = (f < 0.999 * HIGHEST_F) & (self._yield(f * 1.001) < self._yield(f))
        return np.where(has_top, f, np.nan)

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


def _peak_of_one(curve: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The top of one curve, on ever finer grids, since many values of F cost little more than one."""
    for _ in range(5):
        f = np.geomspace(low[0], high[0], 49)
        best = int(curve(f).argmax())
        low, high = f[[max(best - 1, 0)]], f[[min(best + 1, len(f) - 1)]]
    return f[[best]]


def _peak_of_each(curve: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The top of each replicate's curve, by golden section in ln F. A tie goes to the lower F, short of a crash."""
    low, high = np.log(low), np.log(high)
    best = high - _GOLDEN * (high - low)
    value = curve(np.exp(best))
    for _ in range(22):
        tried = low + high - best
        other, above = curve(np.exp(tried)), tried > best
        better = (other > value) | ((other == value) & ~above)
        loser = np.where(better, best, tried)
        best, value = np.where(better, tried, best), np.where(better, other, value)
        low, high = np.where(loser < best, loser, low), np.where(loser > best, loser, high)
    return np.exp(best)
