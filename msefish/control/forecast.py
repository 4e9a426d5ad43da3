"""A short-term forecast by Baranov's equation, from what the manager takes the stock to be."""

from typing import Any

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import Biology, total
from msefish.numerics.compiling import kernel
from msefish.numerics.vector import exp

# The highest F on a fully selected age that a forecast allows, per year.
_HIGHEST_F = 5.0


class Forecast:
    """Projects numbers, (age, replicate), in whole years. F is the mean over `fbar_ages`, per year."""

    def __init__(self, biology: Biology) -> None:
        first, last = (age - int(biology.ages[0]) for age in biology.fbar_ages)
        self._biology = biology
        self._selectivity = biology.selectivity / biology.selectivity[first : last + 1].mean()
        self._traits = np.array([self._selectivity, biology.natural_mortality, biology.catch_weight], float)

    def _survivors(self, numbers: Array, f: Any, share_of_f: float = 1.0, share_of_m: float = 1.0) -> Array:
        natural = np.exp(-share_of_m * self._biology.natural_mortality)[:, None]
        if share_of_f == 0:
            return numbers * natural
        survival = np.exp(-share_of_f * self._selectivity[:, None] * f)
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
        return _catch_and_slope(np.require(numbers, float, ("C", "W")), f, self._traits)[0]

    def f_for_catch(self, numbers: Array, catch: Array) -> Array:
        """The F that takes a catch, or the highest allowed if the stock is too small for it."""
        numbers = np.require(numbers, float, ("C", "W"))
        highest, (selectivity, natural, weight) = _HIGHEST_F / self._selectivity.max(), self._traits
        # Newton's method, from a second-order guess that holds while F is small.
        exposed = total(numbers * (selectivity * weight * np.exp(-natural / 2))[:, None])
        share = catch / np.maximum(exposed, 1e-300)
        f = np.minimum(share * (1 + share / 2), min(highest, 0.5))
        f, moved = self._newton_step(numbers, catch, f, highest)
        # Each replicate stops by its own last step, so that its result depends on no other's.
        rest = np.arange(len(f))
        for _ in range(30):
            rest = rest[moved > 1e-4]
            if not len(rest):
                break
            f[rest], moved = self._newton_step(numbers.take(rest, axis=1), catch[rest], f[rest], highest)
        return f

    def _newton_step(self, numbers: Array, catch: Array, f: Array, highest: float) -> tuple[Array, Array]:
        """The next F, and how far it moved. Catch is concave in F, so all steps but the first rise to the root."""
        taken, slope = _catch_and_slope(numbers, f, self._traits)
        better = np.clip(f + (catch - taken) / np.maximum(slope, 1e-300), 0.0, highest)
        return better, np.abs(better - f)

    def f_for_ssb(self, numbers: Array, f: Array, recruits: Any, lowest: float) -> Array:
        """The highest F up to `f` that, kept for another year, leaves next year's SSB at `lowest` or more."""
        short = np.flatnonzero(self.ssb(self.next_year(numbers, f, recruits), f) < lowest)
        if not len(short):
            return f
        numbers, recruits = numbers[:, short], np.broadcast_to(recruits, f.shape)[short]
        allowed, step = np.zeros(len(short)), f[short]
        for _ in range(24):
            step = step / 2
            tried = allowed + step
            allowed = np.where(
                self.ssb(self.next_year(numbers, tried, recruits), tried) < lowest, allowed, tried
            )
        cut = f.copy()
        cut[short] = allowed
        return cut


@kernel
def _catch_and_slope(numbers: Array, f: Array, traits: Array) -> tuple[Array, Array]:
    """The catch and its derivative in F. `traits` holds selectivity, M and catch weight by age."""
    catch, slope = np.zeros(len(f)), np.zeros(len(f))
    for age in range(numbers.shape[0]):
        selectivity, natural, weight = traits[0, age], max(traits[1, age], 1e-8), traits[2, age]
        for r in range(len(f)):
            per_z = 1.0 / (selectivity * f[r] + natural)
            survival = exp(-(selectivity * f[r] + natural))
            exposed = selectivity * weight * numbers[age, r] * per_z
            catch[r] += exposed * f[r] * (1.0 - survival)
            slope[r] += exposed * (natural * per_z * (1.0 - survival) + selectivity * f[r] * survival)
    return catch, slope
