"""Seasons of fishing, spawning and death, for a block of replicates.

Replicates are worked in tiles, [lo, hi), small enough to stay in the processor's fastest cache. `traits` is
(trait, age) when all replicates share their biology, and (trait, age, replicate in the tile) otherwise.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from msefish.core.fields import Array
from msefish.numerics.compiling import inlined, kernel
from msefish.numerics.vector import aligned_empty, exp, for_replicate, log

# The rows of a table of traits. MORTALITY is M for one season, and SURVIVAL is exp(−MORTALITY).
# SPAWNING_WEIGHT is weight × maturity × survival from natural death until spawning.
SELECTIVITY, MORTALITY, CATCH_WEIGHT, LANDED_WEIGHT, SPAWNING_WEIGHT, WEIGHT, SURVIVAL, MATURITY = range(8)
LANDED_FRACTION = 8
# The rows of a year's totals. INTENSITY is the latest season's H or f.
CATCH, LANDINGS, FBAR, HARVEST_RATE, SHORT, SSB, BIOMASS, INTENSITY = range(8)
# What the amount of fishing is.
TAKE_CATCH, TAKE_LANDINGS, TAKE_RATE, TAKE_F = range(4)

_TILE = 256
# Newton's method squares the error, so after a step this small what is left is below rounding.
_LAST_STEP = 1e-8


def _traits_of(table: Array, rows: Any, lo: int, hi: int, count: int) -> Array:
    """The first `count` traits for a tile, from `table` (row, trait, age) and one row or a row by replicate."""
    raise NotImplementedError("Only kernels can call this.")


@overload(_traits_of)
def _traits_of_compiled(table, rows, lo, hi, count):  # type: ignore[no-untyped-def]
    if isinstance(rows, types.Integer):
        return lambda table, rows, lo, hi, count: table[rows]
    return lambda table, rows, lo, hi, count: _gather(table, rows[lo:hi], count)


@inlined
def _period(rows: Any, numbers: Array) -> int:
    """Rows by replicate repeat along a block that is wider than they are, so a tile's traits can serve again."""
    size = np.asarray(rows).size
    return size if size > 1 else numbers.shape[1]


@kernel
def _gather(table: Array, rows: Array, count: int) -> Array:
    ages, flat = table.shape[2], table.ravel()
    traits, starts = aligned_empty(count * ages, _TILE), (rows * table[0].size).astype(np.uint64)
    for cell in range(count * ages):
        values, out = flat[cell:], traits[cell]
        for r in range(len(rows)):
            out[r] = values[starts[r]]
    return traits.reshape(count, ages, _TILE)


@kernel
def _weigh(numbers: Array, traits: Array, weight: int, selected: bool, lo: int, hi: int, out: Array) -> None:
    """out = Σ N·w, or Σ N·κ·w. Stores are the bottleneck, so each pass adds two ages."""
    odd = len(numbers) % 2
    n, k, w = numbers[0, lo:hi], traits[SELECTIVITY, 0], traits[weight, 0]
    for r in range(hi - lo):
        out[r] = n[r] * (for_replicate(w, r) * (for_replicate(k, r) if selected else 1.0)) if odd else 0.0
    for a in range(odd, len(numbers), 2):
        n, k, w = numbers[a, lo:hi], traits[SELECTIVITY, a], traits[weight, a]
        n2, k2, w2 = numbers[a + 1, lo:hi], traits[SELECTIVITY, a + 1], traits[weight, a + 1]
        if selected:
            for r in range(hi - lo):
                out[r] += n[r] * (for_replicate(w, r) * for_replicate(k, r)) + n2[r] * (
                    for_replicate(w2, r) * for_replicate(k2, r)
                )
        else:
            for r in range(hi - lo):
                out[r] += n[r] * for_replicate(w, r) + n2[r] * for_replicate(w2, r)


@inlined
def _mean_selectivity(traits: Array, fbar: tuple[int, int], count: int, out: Array) -> None:
    for r in range(count):
        out[r] = 0.0
    for a in range(fbar[0], fbar[1]):
        k = traits[SELECTIVITY, a]
        for r in range(count):
            out[r] += for_replicate(k, r)
    for r in range(count):
        out[r] /= fbar[1] - fbar[0]


@inlined
def _ratio(top: float, bottom: float) -> float:
    return top / bottom if top > 0.0 else 0.0


@kernel
def _solve_pulse_f(traits: Array, fbar: tuple[int, int], target: Array, cap: float, h: Array) -> None:
    """The H that makes the mean of −ln(1 − κH) the target F. It is convex, so Newton descends from above."""
    count = len(h)
    value, slope, done = np.empty(count), np.empty(count), np.zeros(count)
    _mean_selectivity(traits, fbar, count, slope)
    for r in range(count):
        h[r] = min(_ratio(target[r], slope[r]), cap)
    for _ in range(100):
        for r in range(count):
            value[r], slope[r] = -target[r] * (fbar[1] - fbar[0]), 0.0
        for a in range(fbar[0], fbar[1]):
            k = traits[SELECTIVITY, a]
            for r in range(count):
                left = 1.0 - for_replicate(k, r) * h[r]
                value[r] -= log(left)
                slope[r] += for_replicate(k, r) / left
        for r in range(count):
            step = _ratio(value[r], slope[r]) * (1.0 - done[r])
            h[r] -= step
            done[r] = 1.0 if step <= _LAST_STEP * h[r] else 0.0
        if done.all():
            break


@kernel
def _pulse_fbar(traits: Array, fbar: tuple[int, int], h: Array, out: Array) -> None:
    """out = the mean of −ln(1 − κH), as one logarithm of a product, which the cap keeps above 1e-300."""
    odd, k = (fbar[1] - fbar[0]) % 2, traits[SELECTIVITY, fbar[0]]
    for r in range(len(h)):
        out[r] = 1.0 - odd * for_replicate(k, r) * h[r]
    for a in range(fbar[0] + odd, fbar[1], 2):
        k, k2 = traits[SELECTIVITY, a], traits[SELECTIVITY, a + 1]
        for r in range(len(h)):
            out[r] *= (1.0 - for_replicate(k, r) * h[r]) * (1.0 - for_replicate(k2, r) * h[r])
    for r in range(len(h)):
        out[r] = log(out[r]) * (1 / (fbar[0] - fbar[1]))


@kernel
def pulse_seasons(
    numbers: Array, table: Array, rows: Any, take: int, amount: Array, seasons: Array,
    fbar: tuple[int, int], discards: bool, totals: Array,
) -> None:  # fmt: skip
    """Take the share H·κ at the start of each season: N' = N·(1 − κH)·exp(−M/S), with H ≤ cap.

    Each row of `seasons` holds a season's share of the amount, its cap, and its share of F before spawning,
    which is negative if the fish do not spawn. Adds to `totals`, but to the landings only if there are `discards`.
    """
    scratch, period = aligned_empty(3, _TILE), _period(rows, numbers)
    for start in range(0, period, _TILE):
        size = min(_TILE, period - start)
        traits = _traits_of(table, rows, start, start + size, SURVIVAL + 1)
        for lo in range(start, numbers.shape[1], period):
            for season in seasons:
                _pulse(numbers, traits, lo, lo + size, take, amount, season, fbar, discards, totals, scratch)


@inlined
def _pulse(
    numbers: Array, traits: Array, lo: int, hi: int, take: int, amount: Array, season: Array,
    fbar: tuple[int, int], discards: bool, totals: Array, scratch: Array,
) -> None:  # fmt: skip
    exploitable, landable, work = scratch[0], scratch[1], scratch[2]
    h, asked = totals[INTENSITY, lo:hi], amount[lo:hi]
    share, cap, f_before_spawning = season[0], season[1], season[2]
    _weigh(numbers, traits, CATCH_WEIGHT, True, lo, hi, exploitable)
    if discards:
        _weigh(numbers, traits, LANDED_WEIGHT, True, lo, hi, landable)
    if take == TAKE_F:
        for r in range(hi - lo):
            work[r] = share * asked[r]
        _solve_pulse_f(traits, fbar, work, cap, h)
    else:
        base = landable if take == TAKE_LANDINGS else exploitable
        for r in range(hi - lo):
            h[r] = min(_ratio(share * asked[r], 1.0 if take == TAKE_RATE else base[r]), cap)
    if f_before_spawning >= 0.0:
        _spawn(numbers, traits, h, True, f_before_spawning, lo, hi, totals[SSB, lo:hi])

    for a in range(len(numbers)):
        n, k, survival = numbers[a, lo:hi], traits[SELECTIVITY, a], traits[SURVIVAL, a]
        for r in range(hi - lo):
            n[r] *= (1.0 - for_replicate(k, r) * h[r]) * for_replicate(survival, r)
    _pulse_fbar(traits, fbar, h, work)
    _add(totals[CATCH, lo:hi], h, exploitable)
    if discards:
        _add(totals[LANDINGS, lo:hi], h, landable)
    _add(totals[FBAR, lo:hi], 1.0, work)
    _add(totals[HARVEST_RATE, lo:hi], 1.0, h)
    _mark_short(totals[SHORT, lo:hi], h, cap)


@inlined
def _mean_alive(z: float, survival: float) -> float:
    """(1 − e^−Z)/Z, by its series where the subtraction would lose digits."""
    return (1.0 - survival) / z if z > 1e-3 else 1.0 - z * (0.5 - z * (1 / 6 - z / 24))


@inlined
def _survive(selectivity: Any, f: Array, mortality: Any, z: Array, survival: Array) -> None:
    """Z = κf + M and e^−Z. In a loop of their own, several replicates' exponentials can be under way at once."""
    for r in range(len(f)):
        z[r] = for_replicate(selectivity, r) * f[r] + for_replicate(mortality, r)
    for r in range(len(f)):
        survival[r] = exp(-z[r])


@kernel
def _solve_baranov(
    numbers: Array, traits: Array, weight: int, target: Array, cap: float, lo: int, hi: int, f: Array
) -> None:
    """The f whose Baranov catch is the target. Catch is concave in f, so Newton climbs from below."""
    count = hi - lo
    scratch = aligned_empty(5, _TILE)
    missing, slope, done, z, survival = scratch[0], scratch[1], scratch[2, :count], scratch[3], scratch[4]
    done[:] = 0.0
    _weigh(numbers, traits, weight, True, lo, hi, slope)
    for r in range(count):
        f[r] = min(_ratio(target[r], slope[r]), cap)
    for _ in range(100):
        for r in range(count):
            missing[r], slope[r] = target[r], 0.0
        for a in range(len(numbers)):
            n, k, m, w = numbers[a, lo:hi], traits[SELECTIVITY, a], traits[MORTALITY, a], traits[weight, a]
            _survive(k, f, m, z, survival)
            for r in range(count):
                fishing = for_replicate(k, r) * f[r]
                alive, fished = _mean_alive(z[r], survival[r]), _ratio(fishing, z[r])
                missing[r] -= n[r] * for_replicate(w, r) * fishing * alive
                slope[r] += (
                    n[r]
                    * for_replicate(w, r)
                    * for_replicate(k, r)
                    * (alive + fished * (survival[r] - alive))
                )
        for r in range(count):
            step = 0.0 if done[r] else _ratio(missing[r], slope[r])
            f[r] = min(f[r] + step, cap)
            done[r] = 1.0 if (step <= _LAST_STEP * f[r]) | (f[r] == cap) else 0.0
        if done.all():
            break


@kernel
def baranov_seasons(
    numbers: Array, table: Array, rows: Any, take: int, amount: Array, seasons: Array,
    fbar: tuple[int, int], discards: bool, totals: Array,
) -> None:  # fmt: skip
    """Fish through each season at F = κf: N' = N·exp(−F − M/S), with f ≤ cap. Otherwise as `pulse_seasons`."""
    scratch, period = aligned_empty(6, _TILE), _period(rows, numbers)
    for start in range(0, period, _TILE):
        size = min(_TILE, period - start)
        traits = _traits_of(table, rows, start, start + size, SPAWNING_WEIGHT + 1)
        for lo in range(start, numbers.shape[1], period):
            for season in seasons:
                _baranov(
                    numbers, traits, lo, lo + size, take, amount, season, fbar, discards, totals, scratch
                )


@inlined
def _baranov(
    numbers: Array, traits: Array, lo: int, hi: int, take: int, amount: Array, season: Array,
    fbar: tuple[int, int], discards: bool, totals: Array, scratch: Array,
) -> None:  # fmt: skip
    exploitable, mean_f, target, catch = scratch[0], scratch[1], scratch[2], scratch[3]
    z, survival = scratch[4], scratch[5]
    f, asked = totals[INTENSITY, lo:hi], amount[lo:hi]
    share, cap, f_before_spawning = season[0], season[1], season[2]
    _weigh(numbers, traits, CATCH_WEIGHT, True, lo, hi, exploitable)
    _mean_selectivity(traits, fbar, hi - lo, mean_f)
    for r in range(hi - lo):
        target[r] = share * asked[r] * (exploitable[r] if take == TAKE_RATE else 1.0)
    if take == TAKE_F:
        for r in range(hi - lo):
            f[r] = min(_ratio(target[r], mean_f[r]), cap)
    else:
        weight = LANDED_WEIGHT if take == TAKE_LANDINGS else CATCH_WEIGHT
        _solve_baranov(numbers, traits, weight, target, cap, lo, hi, f)
    if f_before_spawning >= 0.0:
        _spawn(numbers, traits, f, False, f_before_spawning, lo, hi, totals[SSB, lo:hi])

    catch[:] = 0.0
    for a in range(len(numbers)):
        n, k, m = numbers[a, lo:hi], traits[SELECTIVITY, a], traits[MORTALITY, a]
        _survive(k, f, m, z, survival)
        for r in range(hi - lo):
            target[r] = n[r] * for_replicate(k, r) * f[r] * _mean_alive(z[r], survival[r])
            n[r] *= survival[r]
        _add(catch[: hi - lo], traits[CATCH_WEIGHT, a], target)
        if discards:
            _add(totals[LANDINGS, lo:hi], traits[LANDED_WEIGHT, a], target)
    for r in range(hi - lo):
        target[r] = _ratio(catch[r], exploitable[r])
    _add(totals[CATCH, lo:hi], 1.0, catch)
    _add(totals[FBAR, lo:hi], f, mean_f)
    _add(totals[HARVEST_RATE, lo:hi], 1.0, target)
    _mark_short(totals[SHORT, lo:hi], f, cap)


@kernel
def _spawn(
    numbers: Array, traits: Array, intensity: Array, pulse: bool, before: float, lo: int, hi: int, ssb: Array
) -> None:
    """SSB = Σ N·(spawning weight)·exp(−before·F), where F = −ln(1 − κH) under pulse harvest."""
    if before == 0.0:
        _weigh(numbers, traits, SPAWNING_WEIGHT, False, lo, hi, ssb)
        return
    ssb[:] = 0.0
    for a in range(len(numbers)):
        n, k, w = numbers[a, lo:hi], traits[SELECTIVITY, a], traits[SPAWNING_WEIGHT, a]
        if pulse:
            for r in range(hi - lo):
                ssb[r] += (
                    n[r] * for_replicate(w, r) * exp(before * log(1.0 - for_replicate(k, r) * intensity[r]))
                )
        else:
            for r in range(hi - lo):
                ssb[r] += n[r] * for_replicate(w, r) * exp(-before * for_replicate(k, r) * intensity[r])


@inlined
def _add(total: Array, factor: Any, values: Array) -> None:
    for r in range(len(total)):
        total[r] += for_replicate(factor, r) * values[r]


@inlined
def _mark_short(short: Array, intensity: Array, cap: float) -> None:
    for r in range(len(short)):
        short[r] += 1.0 if (intensity[r] >= cap) & (cap > 0.0) else 0.0


@kernel
def weigh_stock(numbers: Array, table: Array, rows: Any, biomass: Array) -> None:
    """biomass = Σ N·w."""
    biomass[:] = 0.0
    for a in range(len(numbers)):
        for r in range(len(biomass)):
            biomass[r] += numbers[a, r] * table[np.uint64(for_replicate(rows, r)), WEIGHT, a]


@kernel
def grow_older(numbers: Array, plus_group: bool, totals: Array) -> None:
    """Move every cohort up an age, leaving the first empty, and clear the year's totals."""
    last = len(numbers) - 1
    for a in range(last, 0, -1):
        older, younger = numbers[a], numbers[a - 1]
        if a == last and plus_group:
            _add(older, 1.0, younger)
        else:
            for r in range(len(older)):
                older[r] = younger[r]
    numbers[0].fill(0.0)
    totals[: SHORT + 1].ravel().fill(0.0)
