"""A short-term forecast by Baranov's equation, from what the manager takes the stock to be."""

from typing import Any

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import Biology, total
from msefish.numerics.baranov import solve_baranov, work_rows
from msefish.numerics.compiling import kernel
from msefish.numerics.vector import from_column

# The highest F on a fully selected age that a forecast allows, per year.
_HIGHEST_F = 5.0
_TILE = 256


class Forecast:
    """Projects numbers, (age, replicate), in whole years. F is the mean over `fbar_ages`, per year.

    `selectivity`, (age, replicate) on any scale, takes the place of the biology's.
    """

    def __init__(self, biology: Biology, selectivity: Array | None = None) -> None:
        first, last = (age - int(biology.ages[0]) for age in biology.fbar_ages)
        given = biology.selectivity[:, None] if selectivity is None else selectivity
        self._biology, self._selectivity = (
            biology,
            given / (total(given[first : last + 1]) / (last + 1 - first)),
        )

    def _survivors(self, numbers: Array, f: Any, share_of_f: float = 1.0, share_of_m: float = 1.0) -> Array:
        natural = np.exp(-share_of_m * self._biology.natural_mortality)[:, None]
        if share_of_f == 0:
            return numbers * natural
        survival = np.exp(-share_of_f * self._selectivity * f)
        survival *= natural
        return numbers * survival

    def ssb(self, numbers: Array, f: Any) -> Array:
        """The year's SSB at spawning."""
        biology = self._biology
        spawners = self._survivors(numbers, f, biology.f_before_spawning, biology.m_before_spawning)
        return total(spawners * (biology.weight * biology.maturity)[:, None])

    def next_year(self, numbers: Array, f: Array, recruits: Any) -> Array:
        """The numbers at the start of the next year."""
        survivors = self._survivors(numbers, f)
        older = np.empty_like(survivors)
        older[0], older[1:] = recruits, survivors[:-1]
        if self._biology.plus_group:
            older[-1] += survivors[-1]
        return older

    def catch(self, numbers: Array, f: Array) -> Array:
        """The year's catch in weight: Σ w·N·F/Z·(1 − exp(−Z))."""
        minus_z = self._selectivity * -f
        minus_z -= np.maximum(self._biology.natural_mortality, 1e-300)[:, None]
        caught = np.expm1(minus_z)
        caught /= minus_z
        caught *= self._selectivity * self._biology.catch_weight[:, None]
        return f * total(caught * numbers)

    def f_for_catch(self, numbers: Array, catch: Array) -> Array:
        """The F that takes a catch, or the highest allowed if the stock is too small for it."""
        biology, peak = self._biology, self._selectivity.max(axis=0)
        selectivity = self._selectivity / peak
        natural, yields = biology.natural_mortality[:, None], selectivity * biology.catch_weight[:, None]
        traits = np.array(np.broadcast_arrays(natural, selectivity, yields), float, order="C")
        numbers, target = (np.require(each, float, ("C", "W")) for each in (numbers, catch[None]))
        f = _solve(numbers, traits if traits.shape[2] > 1 else traits[..., 0].copy(), target)
        return f / peak + 0 * (catch + numbers[0])  # what is missing stays so

    def f_for_ssb(
        self, numbers: Array, f: Array, recruits: Any, lowest: Any, same_year: bool = False
    ) -> Array:
        """The highest F up to `f` that leaves SSB at `lowest` or more.

        That is next year's SSB, with the F kept for another year, or with `same_year`, this year's at spawning.
        """
        short = np.flatnonzero(self._ssb_left(numbers, f, recruits, same_year) < lowest)
        if not len(short):
            return f
        few = (
            self if self._selectivity.shape[1] == 1 else Forecast(self._biology, self._selectivity[:, short])
        )
        recruits, lowest = (np.broadcast_to(each, f.shape)[short] for each in (recruits, lowest))
        numbers, allowed, step = numbers[:, short], np.zeros(len(short)), f[short]
        for _ in range(24):
            step = step / 2
            tried = allowed + step
            allowed = np.where(few._ssb_left(numbers, tried, recruits, same_year) < lowest, allowed, tried)
        cut = f.copy()
        cut[short] = allowed
        return cut

    def _ssb_left(self, numbers: Array, f: Array, recruits: Any, same_year: bool) -> Array:
        return self.ssb(numbers if same_year else self.next_year(numbers, f, recruits), f)


@kernel
def _solve(numbers: Array, traits: Array, catch: Array) -> Array:
    """F on the fully selected age. `traits` holds M, selectivity and yield, by age, or by age and replicate."""
    f, work = np.empty(catch.shape), np.empty((1 + work_rows(1), _TILE))
    for start in range(0, f.size, _TILE):
        own, count = from_column(traits, start if traits.ndim > 2 else 0), min(_TILE, f.size - start)
        solve_baranov(
            from_column(numbers, start), own[0], own[1], own[1], own[2], 1, from_column(catch, start),
            _HIGHEST_F, count, from_column(f, start), work[:1], work[1:], None,
        )  # fmt: skip
    return f[0]
