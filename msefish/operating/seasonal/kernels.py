"""The compiled seasons. `equations.season` is their specification.

Each function works on the first `count` replicates of a tile. `work` is scratch space, (row, replicate).
"""

from typing import Any

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.baranov import (
    add_product,
    at_age,
    fill,
    hold_to_cap,
    mean_alive,
    ratio,
    solve_baranov,
    survive,
    weigh,
)
from msefish.numerics.compiling import kernel_in_place, kernel_part, kernel_step
from msefish.numerics.vector import for_replicate, from_column, log
from msefish.operating.seasonal.state import (
    TAKE_INTENSITY,
    TAKE_LANDINGS,
    TAKE_RATE,
    TILE,
    Settings,
    Traits,
    named_state,
    named_traits,
)


@kernel_in_place
def run_seasons(
    rows: Array, cells: Array, starts: Array, varying: Array | None, columns: Array, take: int, amount: Array,
    first: int, stop: int, pulse: Settings | None, baranov: Settings | None, ages: int, scratch: Array,
    several: bool | None,
) -> None:  # fmt: skip
    """Take a yearly amount, (quota, replicate), through some seasons. Season 0 starts new totals.

    `columns` gives each replicate's column of `varying`. If it is empty, each has its own. Either way the replicates
    repeat along a wider block. Only the kind of harvest whose settings are given is compiled, and the code for
    `several` fleets only if that is not None.
    """
    replicates, quotas = rows.shape[1], len(amount)
    target, work = scratch[:quotas], scratch[quotas:]
    period = replicates
    if varying is not None:
        period = len(columns) if len(columns) else varying.shape[1]
    for start in range(0, period, TILE):
        count = min(TILE, period - start)
        if varying is not None:
            _gather(varying, columns, start, count, cells)
        for place in range(start, replicates, period):
            tile = from_column(rows, place)
            if first == 0:
                fill(tile[ages:], len(rows) - ages, 0.0, count)
            for season in range(first, stop):
                _share_out(amount, place, named_traits(cells, starts[season]).share, count, target)
                if pulse is not None:
                    _pulse_season(
                        tile, cells, starts[season], pulse, season, take, target, count, work, several
                    )
                if baranov is not None:
                    _baranov_season(
                        tile, cells, starts[season], baranov, season, take, target, count, work, several
                    )


@kernel_step
def _pulse_season(
    tile: Array, cells: Array, starts: Array, settings: Settings, season: int, take: int, target: Array,
    count: int, work: Array, several: bool | None,
) -> None:  # fmt: skip
    """Take the share Σ κH at the start of the season: N' = N·(1 − Σ κH)·exp(−M)."""
    ages, fleets, quotas = settings.ages, settings.fleets, len(target)
    state, traits = named_state(tile, ages, fleets), named_traits(cells, starts)
    numbers, rate = state.numbers, state.intensity[:quotas]
    taken, left, mean_rate = work[0], work[1], work[2]
    exploitable, landable, short = work[3 : 3 + fleets], work[3 + fleets :], work[3 + 2 * fleets :]

    # Harvest: the H that meets the target, and its catch, H·Σ N·y.
    for fleet in range(fleets):
        weigh(numbers, traits.catch_yield[fleet * ages :], count, exploitable[fleet])
        if settings.has_discards:
            weigh(numbers, traits.landed_yield[fleet * ages :], count, landable[fleet])
    if take == TAKE_INTENSITY:
        _rate_for_f(traits.selectivity, settings, target[0], traits.cap[0], count, rate[0], short)
    elif take == TAKE_RATE:
        _copy(target, rate, 1, count)
    else:
        _rate_for_catch(landable if take == TAKE_LANDINGS else exploitable, fleets, target, count, rate)
    hold_to_cap(rate, traits.exposure, ages, traits.cap[0], count, short, several)
    for fleet in range(fleets):
        add_product(state.catch[fleet], rate[min(fleet, quotas - 1)], exploitable[fleet], count)
        if settings.has_discards:
            add_product(state.landings[fleet], rate[min(fleet, quotas - 1)], landable[fleet], count)
    for quota in range(quotas):
        add_product(state.short[quota], 1.0, short[quota], count)
        if settings.keeps_harvest_rate:
            add_product(state.harvest_rate, 1.0, rate[quota], count)

    # Spawning: SSB = Σ N·(spawning weight)·(1 − Σ κH)^(share of F before spawning).
    if season == settings.spawning_season:
        _spawn(numbers, traits, rate, settings, True, count, state.ssb, work)

    # Mortality. Mean F is one logarithm of the product of 1 − Σ κH, which the cap keeps above 1e-300.
    if quotas == 1:
        _survive_one_pulse(
            numbers, traits.selectivity, traits.natural_survival, rate[0], settings, count, left
        )
    elif several is not None:
        _survive_pulses(
            numbers, traits.selectivity, traits.natural_survival, rate, settings, count, left, taken
        )
    for r in range(count):
        left[r] = log(left[r]) * (1 / (settings.first_fbar - settings.stop_fbar))
    if fleets == 1:
        add_product(state.f[0], 1.0, left, count)
    elif several is not None:
        _split_f(left, traits.mean_selectivity, rate, count, state.f, mean_rate)


@kernel_step
def _baranov_season(
    tile: Array, cells: Array, starts: Array, settings: Settings, season: int, take: int, target: Array,
    count: int, work: Array, several: bool | None,
) -> None:  # fmt: skip
    """Fish through the season: N' = N·exp(−Z), with Z = M + Σ κf."""
    ages, fleets, quotas = settings.ages, settings.fleets, len(target)
    state, traits = named_state(tile, ages, fleets), named_traits(cells, starts)
    numbers, f = state.numbers, state.intensity[:quotas]
    z, survival, spare = work[0], work[1], work[2]
    exploitable, short, rest = work[3 : 3 + quotas], work[3 + fleets :], work[3 + 2 * fleets :]

    # Harvest: the f that meets the target.
    if take == TAKE_RATE or settings.keeps_harvest_rate:
        fill(exploitable, quotas, 0.0, count)
        for fleet in range(fleets):
            weigh(numbers, traits.catch_yield[fleet * ages :], count, spare)
            add_product(exploitable[min(fleet, quotas - 1)], 1.0, spare, count)
    if take == TAKE_INTENSITY:
        _copy(target, f, 1, count)
        hold_to_cap(f, traits.exposure, ages, traits.cap[0], count, short, several)
    else:
        for r in range(count if take == TAKE_RATE else 0):
            target[0, r] *= exploitable[0, r]
        yields = traits.landed_yield if take == TAKE_LANDINGS else traits.catch_yield
        solve_baranov(
            numbers, traits.natural_mortality, traits.selectivity, traits.exposure, yields, fleets,
            target, traits.cap[0], count, f, short, rest, several,
        )  # fmt: skip
    for quota in range(quotas):
        add_product(state.short[quota], 1.0, short[quota], count)

    # Spawning: SSB = Σ N·(spawning weight)·exp(−(share of F before spawning)·Σ κf).
    if season == settings.spawning_season:
        _spawn(numbers, traits, f, settings, False, count, state.ssb, work)

    # Mortality, and the catch, f·Σ y·N·(1 − exp(−Z))/Z.
    caught, landed = rest[:fleets], rest[fleets : 2 * fleets]
    fill(rest, 2 * fleets, 0.0, count)
    for age in range(ages):
        at_age(traits.natural_mortality[age], traits.selectivity, f, age, ages, count, z)
        survive(z, count, survival)
        for r in range(count):
            spare[r] = numbers[age, r] * mean_alive(z[r], survival[r])
            numbers[age, r] *= survival[r]
        for fleet in range(fleets):
            add_product(caught[fleet], traits.catch_yield[fleet * ages + age], spare, count)
            if settings.has_discards:
                add_product(landed[fleet], traits.landed_yield[fleet * ages + age], spare, count)
    for fleet in range(fleets):
        quota = min(fleet, quotas - 1)
        add_product(state.catch[fleet], f[quota], caught[fleet], count)
        add_product(state.landings[fleet], f[quota], landed[fleet], count)
        add_product(state.f[fleet], traits.mean_selectivity[fleet], f[quota], count)
        for r in range(count if settings.keeps_harvest_rate else 0):
            state.harvest_rate[r] += ratio(f[quota, r] * caught[fleet, r], exploitable[quota, r])


@kernel_part
def _survive_one_pulse(
    numbers: Array,
    selectivity: Array,
    natural: Array,
    rate: Array,
    settings: Settings,
    count: int,
    left: Array,
) -> None:
    for age in range(settings.ages):
        k, survival = selectivity[age], natural[age]
        for r in range(count):
            numbers[age, r] *= (1.0 - for_replicate(k, r) * rate[r]) * for_replicate(survival, r)
    odd, k = (settings.stop_fbar - settings.first_fbar) % 2, selectivity[settings.first_fbar]
    for r in range(count):
        left[r] = 1.0 - odd * for_replicate(k, r) * rate[r]
    for age in range(settings.first_fbar + odd, settings.stop_fbar, 2):
        k, other = selectivity[age], selectivity[age + 1]
        for r in range(count):
            left[r] *= (1.0 - for_replicate(k, r) * rate[r]) * (1.0 - for_replicate(other, r) * rate[r])


@kernel_part
def _survive_pulses(
    numbers: Array,
    selectivity: Array,
    natural: Array,
    rate: Array,
    settings: Settings,
    count: int,
    left: Array,
    taken: Array,
) -> None:
    for r in range(count):
        left[r] = 1.0
    for age in range(settings.ages):
        at_age(0.0, selectivity, rate, age, settings.ages, count, taken)
        survival, counted = natural[age], 1.0 * (settings.first_fbar <= age < settings.stop_fbar)
        for r in range(count):
            numbers[age, r] *= (1.0 - taken[r]) * for_replicate(survival, r)
            left[r] *= 1.0 - counted * taken[r]


@kernel_part
def _spawn(
    numbers: Array, traits: Traits, intensity: Array, settings: Settings, pulse: bool,
    count: int, ssb: Array, work: Array,
) -> None:  # fmt: skip
    weight, selectivity = traits.spawning_weight, traits.selectivity
    if not settings.fishes_before_spawning:
        weigh(numbers, weight, count, ssb)
        return
    fishing, survival = work[0], work[1]
    for age in range(settings.ages):
        at_age(0.0, selectivity, intensity, age, settings.ages, count, fishing)
        before = traits.f_before_spawning[age]
        for r in range(count):
            fishing[r] = for_replicate(before, r) * (-log(1.0 - fishing[r]) if pulse else fishing[r])
        survive(fishing, count, survival)
        w = weight[age]
        for r in range(count):
            ssb[r] += numbers[age, r] * for_replicate(w, r) * survival[r]


@kernel_part
def _rate_for_catch(biomass: Array, fleets: int, target: Array, count: int, rate: Array) -> None:
    """H = target/Σ N·y, over the fleets that share the quota."""
    _copy(biomass, rate, len(rate), count)
    for fleet in range(len(rate), fleets):
        add_product(rate[0], 1.0, biomass[fleet], count)
    for quota in range(len(rate)):
        for r in range(count):
            rate[quota, r] = min(ratio(target[quota, r], rate[quota, r]), 1e30)


@kernel_part
def _rate_for_f(
    selectivity: Array, settings: Settings, f: Array, cap: Any, count: int, rate: Array, work: Array
) -> None:
    """The H at which the mean of −ln(1 − κH) is that of κf. It is convex, so Newton's method descends from f."""
    left, slope, moving, summed = work[0], work[1], work[2], work[3]
    for r in range(count):
        rate[r], moving[r], summed[r] = min(f[r], for_replicate(cap, r)), 1.0, 0.0
    for age in range(settings.first_fbar, settings.stop_fbar):
        add_product(summed, selectivity[age], f, count)
    for _ in range(100):
        # Π(1 − κH), and the rate at which it falls.
        for r in range(count):
            left[r], slope[r] = 1.0, 0.0
        for age in range(settings.first_fbar, settings.stop_fbar):
            k = selectivity[age]
            for r in range(count):
                escaped = 1.0 - for_replicate(k, r) * rate[r]
                slope[r] = slope[r] * escaped + for_replicate(k, r) * left[r]
                left[r] *= escaped
        unsettled = 0
        for r in range(count):
            step = ratio(-log(left[r]) - summed[r], slope[r] / left[r]) * moving[r]
            rate[r] -= step
            moving[r] = 1.0 if step > 1e-8 * rate[r] + 1e-14 else 0.0
            unsettled += moving[r] > 0.0
        if not unsettled:
            break


@kernel_part
def _split_f(
    f: Array, mean_selectivity: Array, rate: Array, count: int, by_fleet: Array, whole: Array
) -> None:
    """Share a pulse's mean F between the fleets by their mean harvest rates."""
    last = len(rate) - 1
    for r in range(count):
        whole[r] = 1e-300
    for fleet in range(len(by_fleet)):
        add_product(whole, mean_selectivity[fleet], rate[min(fleet, last)], count)
    for r in range(count):
        whole[r] = f[r] / whole[r]
    for fleet in range(len(by_fleet)):
        mean, own = mean_selectivity[fleet], rate[min(fleet, last)]
        for r in range(count):
            by_fleet[fleet, r] += for_replicate(mean, r) * own[r] * whole[r]


@kernel_part
def _share_out(amount: Array, place: int, share: Array, count: int, target: Array) -> None:
    for quota in range(len(amount)):
        asked, part = amount[quota, place:], share[quota]
        for r in range(count):
            target[quota, r] = for_replicate(part, r) * asked[r]


@kernel_part
def _gather(varying: Array, columns: Array, start: int, count: int, cells: Array) -> None:
    if not len(columns):
        _copy(from_column(varying, start), cells, len(varying), count)
        return
    picks = columns[start:]
    for cell in range(len(varying)):
        for r in range(count):
            cells[cell, r] = varying[cell, np.uint64(picks[r])]


@kernel_part
def _copy(source: Array, into: Array, rows: int, count: int) -> None:
    for row in range(rows):
        for r in range(count):
            into[row, r] = source[row, r]


@kernel_in_place
def grow_older(numbers: Array, plus_group: bool) -> None:
    """Move every cohort up an age, leaving the first empty."""
    last = len(numbers) - 1
    for age in range(last, 0, -1):
        stays = 1.0 if age == last and plus_group else 0.0
        older, younger = numbers[age], numbers[age - 1]
        for r in range(len(older)):
            older[r] = younger[r] + stays * older[r]
    for r in range(numbers.shape[1]):
        numbers[0, r] = 0.0
