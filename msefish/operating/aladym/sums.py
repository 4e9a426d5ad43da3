"""Compiled sums over cohorts: whole years at a step, counts, and the outputs made from a tally."""

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.compiling import kernel
from msefish.operating.aladym.kernels import MATURITY, WEIGHT

# How an output is made from one or two sums.
MEAN, SUM, RATIO, RATE, DIFFERENCE = range(5)


@kernel
def repeat_year(
    numbers: Array,
    january: int,
    born: tuple[int, int],
    places: Array,
    survival: Array,
    terms: Array,
    per_fish: Array,
    annual: Array,
    spawners_per_fish: Array,
    spawners: Array,
) -> None:
    """Run the cohorts born in the months `born` through a whole year, from what one fish of each gives in it."""
    rows, width = numbers.shape[1:]
    for sex in range(2):
        for birth in range(max(born[0], 12 - places.shape[1]), born[1]):
            place, row = places[sex, 11 - birth], (january + birth) % rows
            if place < 0:
                continue
            for k in range(len(terms)):
                if terms[k, 4] <= sex < terms[k, 5]:
                    for r in range(width):
                        annual[k, r] += numbers[sex, row, r] * per_fish[place, k, r]
            for month in range(len(spawners) if 12 * place < len(spawners_per_fish) else 0):
                for r in range(width):
                    spawners[month, r] += numbers[sex, row, r] * spawners_per_fish[12 * place + month, r]
            for r in range(width):
                numbers[sex, row, r] *= survival[place, r]


@kernel
def chain_years(
    places: Array,
    sex_shares: Array,
    survival: Array,
    per_fish: Array,
    spawners_per_fish: Array,
    survivors: Array,
    sums: Array,
    spawners: Array,
) -> None:
    """Follow one fish of each month of entry through years that are all alike, and fill the last three arrays.

    `places` and `survivors` are by sex, years since entry and month of entry. The sums are by month of entry.
    """
    for sex in range(2):
        for birth in range(places.shape[2]):
            alive = sex_shares[sex, birth].copy()
            for age in range(places.shape[1]):
                place = places[sex, age, birth]
                if place < 0:
                    break
                for k in range(sums.shape[1]):
                    for r in range(len(alive)):
                        sums[birth, k, r] += alive[r] * per_fish[place, k, r]
                for month in range(12 if 12 * place < len(spawners_per_fish) else 0):
                    for r in range(len(alive)):
                        spawners[birth, month, r] += alive[r] * spawners_per_fish[12 * place + month, r]
                for r in range(len(alive)):
                    survivors[sex, age, birth, r] = alive[r]
                    alive[r] *= survival[place, r]


@kernel
def count(numbers: Array, now: int, fertile: Array, first: int, stops: Array) -> Array:
    """The fish of each sex that are `first` months or older, and younger than its stop, in month `now`."""
    out = np.zeros((2, numbers.shape[2]))
    for sex in range(2):
        for age in range(first, stops[sex]):
            if fertile[(now - age) % 12]:
                row = (now - age) % numbers.shape[1]
                for r in range(numbers.shape[2]):
                    out[sex, r] += numbers[sex, row, r]
    return out


@kernel
def by_whole_age(numbers: Array, traits: Array, youngest: int, ages: int, spawning_sexes: int) -> Array:
    """Numbers, biomass and spawning biomass as (3, age in years, replicate), from numbers by sex and month."""
    out = np.zeros((3, ages, numbers.shape[2]))
    for sex in range(2):
        spawns = 1.0 if sex < spawning_sexes else 0.0
        for age in range(numbers.shape[1]):
            whole = min((age + youngest) // 12, ages - 1)
            for r in range(numbers.shape[2]):
                biomass = numbers[sex, age, r] * traits[WEIGHT, sex, age, r]
                out[0, whole, r] += numbers[sex, age, r]
                out[1, whole, r] += biomass
                out[2, whole, r] += spawns * biomass * traits[MATURITY, sex, age, r]
    return out


@kernel
def sum_ages(values: Array) -> Array:
    """The sum of (sex, age, replicate) values over ages, which rounds alike for one replicate and for many."""
    out = np.zeros((2, values.shape[2]))
    for sex in range(2):
        for age in range(values.shape[1]):
            for r in range(values.shape[2]):
                out[sex, r] += values[sex, age, r]
    return out


@kernel
def combine(sums: Array, recipes: Array, months: int) -> Array:
    """Outputs as (output, period, replicate), from sums over `months` months as (period, term, replicate).

    A recipe is a formula and the rows of its two sums, the second -1 if there is none. A ratio is zero where
    there are no fish to take a mean over, as in the catch of a closed month.
    """
    periods, _, width = sums.shape
    out = np.empty((len(recipes), periods, width))
    for k in range(len(recipes)):
        formula, first, second = recipes[k]
        for period in range(periods):
            a, b, values = sums[period, first], sums[period, second], out[k, period]
            for r in range(width):
                if formula == MEAN:
                    values[r] = a[r] / months
                elif formula == SUM:
                    values[r] = a[r] + b[r] if second >= 0 else a[r]
                elif formula == DIFFERENCE:
                    values[r] = max(a[r] - b[r], 0.0)
                elif formula == RATIO:
                    values[r] = a[r] / (b[r] if b[r] > 0 else np.inf)
                else:
                    values[r] = 12 * (np.log(max(a[r], 1e-300)) - np.log(max(b[r], 1e-300)))
    return out
