"""Baranov's catch equation and its inverse, for kernels that work on a tile of replicates.

Fleet g takes C[g] = f[g]·Σ y[g]·N·(1 − exp(−Z))/Z, with Z = M + Σ κ[g]·f[g], where f is its intensity of
fishing, κ its selectivity and y its yield: selectivity × weight. The fleets have an intensity each, or all share one.

Arrays are (row, replicate), of which the first `count` replicates are used. Values by age have a row for each age,
fleet after fleet, and lack the replicate axis where all replicates share them. `several` is None for a single
fleet, and else True. numba then leaves out the code for several, which takes longer to compile than all the rest.
"""

from typing import Any, TypeAlias

from numba.extending import register_jitable
from numpy.typing import NDArray

from msefish.numerics.compiling import inlined, kernel_part, kernel_step
from msefish.numerics.vector import exp, for_replicate

Array: TypeAlias = NDArray[Any]

# Newton's method squares the error, so after a step this small what is left is near rounding.
_LAST_STEP = 1e-6


@inlined
def ratio(top: float, bottom: float) -> float:
    """top/bottom, but 0 if there is nothing to divide."""
    return top / bottom if top > 0.0 else 0.0


@inlined
def mean_alive(z: float, survival: float) -> float:
    """(1 − e^−Z)/Z, by its series where the subtraction would lose digits."""
    return (1.0 - survival) / z if z > 1e-3 else 1.0 - z * (0.5 - z * (1 / 6 - z * (1 / 24)))


@kernel_part
def weigh(numbers: Array, weights: Array, count: int, out: Array) -> None:
    """out = Σ N·w. Stores are the bottleneck, so each pass adds two ages."""
    odd, first = len(numbers) % 2, weights[0]
    for r in range(count):
        out[r] = odd * numbers[0, r] * for_replicate(first, r)
    for age in range(odd, len(numbers), 2):
        one, other = weights[age], weights[age + 1]
        for r in range(count):
            out[r] += numbers[age, r] * for_replicate(one, r) + numbers[age + 1, r] * for_replicate(other, r)


@kernel_part
def add_product(total: Array, factor: Any, values: Array, count: int) -> None:
    """total += factor·values."""
    for r in range(count):
        total[r] += for_replicate(factor, r) * values[r]


@kernel_part
def at_age(
    base: Any, selectivity: Array, intensity: Array, age: int, ages: int, count: int, out: Array
) -> None:
    """out = base + Σ κ·f over the fleets, at one age."""
    first = selectivity[age]
    for r in range(count):
        out[r] = for_replicate(base, r) + for_replicate(first, r) * intensity[0, r]
    for fleet in range(1, len(intensity)):
        add_product(out, selectivity[fleet * ages + age], intensity[fleet], count)


@kernel_part
def survive(z: Array, count: int, survival: Array) -> None:
    """survival = e^−Z. In a loop of their own, several replicates' exponentials can be under way at once."""
    for r in range(count):
        survival[r] = exp(-z[r])


@kernel_part
def hold_to_cap(
    intensity: Array, exposure: Array, ages: int, cap: Any, count: int, short: Array, several: bool | None
) -> None:
    """Keep Σ exposure·intensity within the cap at every age, and set `short` to 1 for the fleets held back.

    `exposure` has a maximum of 1.
    """
    if len(intensity) == 1:
        for r in range(count):
            most = for_replicate(cap, r)
            short[0, r] = 1.0 if (intensity[0, r] >= most) & (most > 0.0) else 0.0
            intensity[0, r] = min(intensity[0, r], most)
    elif several is not None:
        _share_the_cap(intensity, exposure, ages, cap, count, short)


@kernel_part
def _share_the_cap(intensity: Array, exposure: Array, ages: int, cap: Any, count: int, short: Array) -> None:
    """The fleets that want the highest intensity give way first.

    So modest ones still take their quotas, and like fleets together are held just as one would be.
    """
    fleets = len(intensity)
    # No age can lose more than the sum of the intensities, which is seldom above the cap.
    fill(short, 1, 0.0, count)
    for g in range(fleets):
        add_product(short[0], 1.0, intensity[g], count)
    above = 0
    for r in range(count):
        above += short[0, r] > for_replicate(cap, r)
    fill(short, fleets, 0.0, count)
    for r in range(count if above else 0):
        most, together = for_replicate(cap, r), 0.0
        for g in range(fleets):
            together += intensity[g, r]
        for age in range(ages if together > most else 0):
            # What the age loses is concave and piecewise linear in the highest intensity allowed.
            highest = 0.0
            for _ in range(fleets + 1):
                room, slope = most, 0.0
                for g in range(fleets):
                    exposed = for_replicate(exposure[g * ages + age], r)
                    if intensity[g, r] <= highest:
                        room -= exposed * intensity[g, r]
                    else:
                        slope += exposed
                highest = max(highest, room / slope) if slope > 0.0 else 1e300
            for g in range(fleets):
                if intensity[g, r] > highest:
                    intensity[g, r], short[g, r] = highest, 1.0


@register_jitable
def work_rows(fleets: int) -> int:
    """The rows of scratch space that `solve_baranov` needs."""
    return 6 + fleets * (2 + fleets)


@kernel_step
def solve_baranov(
    numbers: Array, natural_mortality: Array, selectivity: Array, exposure: Array, yields: Array, fleets: int,
    target: Array, cap: Any, count: int, intensity: Array, short: Array, work: Array, several: bool | None,
) -> None:  # fmt: skip
    """The intensities at which each row of `target` is caught, within the cap of `hold_to_cap`.

    With one row of targets, the `fleets` fleets of `yields` share an intensity and their catches count together.
    Newton's method climbs from below, since catch is concave. Each replicate stops by its own last step, so that
    its result depends on no other's.
    """
    ages, size = len(numbers), len(target)
    met, change, moving, uncapped = work[:2], work[2:4], work[4], work[5]
    per_unit, trial, slope = work[6 : 6 + size], work[6 + size : 6 + 2 * size], work[6 + 2 * size :]
    for r in range(count):
        moving[r], uncapped[r] = 1.0, 1.0
    fill(per_unit, size, 0.0, count)
    for g in range(fleets):
        weigh(numbers, yields[g * ages :], count, met[0])
        add_product(per_unit[min(g, size - 1)], 1.0, met[0], count)
    for g in range(size):
        for r in range(count):
            intensity[g, r] = min(ratio(target[g, r], per_unit[g, r]), 1e30)
    hold_to_cap(intensity, exposure, ages, cap, count, short, several)

    for _ in range(1000):
        # Each fleet's catch per unit of intensity, and its derivative in each intensity.
        fill(per_unit, size, 0.0, count)
        fill(slope, size * size, 0.0, count)
        for age in range(0, ages, 2):
            # Stores are the bottleneck, so each pass adds two ages. An odd last age is paired with no fish.
            later = min(age + 1, ages - 1)
            for place, each in enumerate((age, later)):
                at_age(natural_mortality[each], selectivity, intensity, each, ages, count, met[place])
                _meet(numbers[each], 1.0 * (age + place < ages), count, met[place], change[place])
            for g in range(fleets):
                row, y, y2 = min(g, size - 1), yields[g * ages + age], yields[g * ages + later]
                for r in range(count):
                    per_unit[row, r] += for_replicate(y, r) * met[0, r] + for_replicate(y2, r) * met[1, r]
                for other in range(size):
                    k, k2 = selectivity[other * ages + age], selectivity[other * ages + later]
                    for r in range(count):
                        one, two = (
                            for_replicate(y, r) * for_replicate(k, r),
                            for_replicate(y2, r) * for_replicate(k2, r),
                        )
                        slope[row * size + other, r] += one * change[0, r] + two * change[1, r]
        _newton_step(intensity, target, per_unit, slope, uncapped, count, trial, several)
        hold_to_cap(trial, exposure, ages, cap, count, short, several)
        if not _move(intensity, trial, short, moving, uncapped, count, met[0]):
            break


@kernel_part
def _meet(numbers: Array, factor: float, count: int, met: Array, change: Array) -> None:
    """Turn Z, in `met`, into the mean numbers N·(1 − e^−Z)/Z, with their derivative in Z in `change`."""
    survive(met, count, change)
    for r in range(count):
        z, survival = met[r], change[r]
        per_z = 1.0 / z
        alive = (1.0 - survival) * per_z if z > 1e-3 else 1.0 - z * (0.5 - z * (1 / 6 - z * (1 / 24)))
        slope = (survival - alive) * per_z if z > 1e-3 else z * (1 / 3 - z * 0.125) - 0.5
        met[r], change[r] = factor * numbers[r] * alive, factor * numbers[r] * slope


@kernel_part
def fill(values: Array, rows: int, value: float, count: int) -> None:
    """Set the first rows to one value."""
    for row in range(rows):
        for r in range(count):
            values[row, r] = value


@kernel_part
def _newton_step(
    intensity: Array, target: Array, per_unit: Array, slope: Array, uncapped: Array, count: int, trial: Array,
    several: bool | None,
) -> None:  # fmt: skip
    """The next intensities.

    Where the cap has held a fleet, what one takes the others give up, so the step leaves Z's response out.
    """
    size = len(target)
    for g in range(size):
        for other in range(size):
            own = 1.0 if other == g else 0.0
            for r in range(count):
                response = slope[g * size + other, r] * intensity[g, r] * uncapped[r]
                slope[g * size + other, r] = own * per_unit[g, r] + response
        for r in range(count):
            trial[g, r] = target[g, r] - intensity[g, r] * per_unit[g, r]
    for g in range(size):
        for r in range(count):
            slope[g * size + g, r] = 1.0 / max(slope[g * size + g, r], 1e-30 * target[g, r] + 1e-250)
        if several is not None:
            _eliminate(slope, trial, size, g, count)
    for g in range(size):
        for r in range(count):
            proposed = intensity[g, r] + trial[g, r] * slope[g * size + g, r]
            trial[g, r] = min(max(proposed, intensity[g, r] / 2), 1e30)


@kernel_part
def _eliminate(slope: Array, trial: Array, size: int, g: int, count: int) -> None:
    """Clear column g of the Jacobian, whose diagonal entry is inverted. Once scaled it dominates, so it can pivot."""
    pivot = slope[g * size + g]
    for row in range(size):
        if row != g:
            factor = slope[row * size + g]
            for r in range(count):
                factor[r] *= -pivot[r]
            for column in range(g + 1, size + 1):
                source = trial[g] if column == size else slope[g * size + column]
                into = trial[row] if column == size else slope[row * size + column]
                for r in range(count):
                    into[r] += factor[r] * source[r]


@kernel_part
def _move(
    intensity: Array, trial: Array, short: Array, moving: Array, uncapped: Array, count: int, far: Array
) -> bool:
    """Take the step in the replicates that are still moving, and say whether any has further to go."""
    several = 1.0 if len(intensity) > 1 else 0.0
    for r in range(count):
        far[r] = 0.0
    for g in range(len(intensity)):
        for r in range(count):
            tolerance = _LAST_STEP if uncapped[r] else 1e-13
            far[r] += 1.0 if abs(trial[g, r] - intensity[g, r]) > tolerance * trial[g, r] else 0.0
            intensity[g, r] = trial[g, r] if moving[r] else intensity[g, r]
            uncapped[r] *= 1.0 - several * short[g, r]
    unsettled = 0
    for r in range(count):
        moving[r] = moving[r] if far[r] else 0.0
        unsettled += moving[r] > 0.0
    return unsettled > 0
