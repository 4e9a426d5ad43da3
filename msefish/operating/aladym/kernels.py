"""The monthly step of every cohort, and the sums over ages that the outputs are made from.

Numbers are held by cohort, (sex, row, replicate), in a ring: the cohort born in month t has row t mod rows.
So ageing moves nothing, and the months in which no fish are born cost nothing.
"""

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.compiling import inlined, kernel
from msefish.numerics.vector import exp

# The first axis of a table of traits, which is (trait, sex, age in months, replicate).
WEIGHT, LENGTH, MATURITY, MORTALITY, SURVIVAL = range(5)
# What else a term can be weighted by.
NUMBER, AGE = -1, -2
# The part of a cohort that a term counts. SPARED would outlive the month if only fishing killed. Those who
# live through it have SURVIVED, or have EXPIRED if it was their last.
ALL, MATURE, CAUGHT, DIED, SPARED, SURVIVED, EXPIRED = range(7)
# How an output is made from one or two sums.
MEAN, SUM, RATIO, RATE = range(4)


@inlined
def _fates(parts: Array, traits: Array, selection: Array, full_f: Array, sex: int, age: int) -> None:
    """What becomes of the fish of one age in a month, by Baranov's equation."""
    for r in range(parts.shape[1]):
        parts[SPARED, r] = exp(full_f[sex, r] * selection[sex, age, r] * (-1 / 12))
    for r in range(parts.shape[1]):
        parts[SURVIVED, r] = parts[SPARED, r] * traits[SURVIVAL, sex, age, r]
    for r in range(parts.shape[1]):
        f, m = full_f[sex, r] * selection[sex, age, r], traits[MORTALITY, sex, age, r]
        dead = (1 - parts[SURVIVED, r]) / (f + m)
        parts[CAUGHT, r], parts[DIED, r] = f * dead, m * dead


@inlined
def _add_terms(
    sums: Array, terms: Array, numbers: Array, parts: Array, traits: Array, sex: int, age: int, last: bool
) -> None:
    for k in range(len(terms)):
        part, trait = terms[k, 0], terms[k, 1]
        if not (terms[k, 2] <= age < terms[k, 3] and terms[k, 4] <= sex < terms[k, 5]):
            continue
        if part == (SURVIVED if last else EXPIRED):
            continue
        part = min(part, SURVIVED)
        if trait >= 0:
            for r in range(len(numbers)):
                sums[k, r] += numbers[r] * parts[part, r] * traits[trait, sex, age, r]
        else:
            value = age / 12 if trait == AGE else 1.0
            for r in range(len(numbers)):
                sums[k, r] += numbers[r] * parts[part, r] * value


@kernel
def advance(
    numbers: Array,
    january: int,
    months: tuple[int, int],
    born: tuple[int, int],
    fertile: Array,
    oldest: Array,
    traits: Array,
    selection: Array,
    full_f: Array,
    terms: Array,
    annual: Array,
    monthly: Array,
    spawners: Array,
    looks: Array,
    seen: Array,
    places: Array,
) -> None:
    """Run the cohorts born in the months `born` through `months`, both [first, stop) from this January.

    Args:
        numbers: The ring of cohorts, which is changed.
        january: The month number of this January.
        months: The months to run, over which the fishing is the same.
        born: The cohorts to run.
        fertile: Whether fish are born in each calendar month.
        oldest: The last age of each sex, in months.
        traits: (trait, sex, age, replicate).
        selection: (sex, age, replicate), or empty for no fishing.
        full_f: F on fully selected fish, (sex, replicate).
        terms: For each sum: the part, the trait, the first and stop age, and the first and stop sex.
        annual: The sums, (term, replicate), which are added to.
        monthly: The same as (month, term, replicate), or empty.
        spawners: Mature females, (month, replicate), which are added to, or empty.
        looks: Each month's place in `seen`, or -1.
        seen: Numbers at the start of those months, (look, sex, age, replicate).
        places: Empty, or each cohort's place, (sex, months before December). `monthly` is then by place
            instead of by month, and `spawners` has 12 rows for each place.
    """
    rows, width = numbers.shape[1:]
    parts, held = np.ones((6, width)), np.empty(width)
    counts_mature = (terms[:, 0] == MATURE).any()
    parts[CAUGHT] = 0
    for sex in range(2):
        for age in range(max(months[0] - born[1] + 1, 0), min(months[1] - born[0], oldest[sex] + 1)):
            found, last = False, age == oldest[sex]
            for month in range(max(months[0], born[0] + age), min(months[1], born[1] + age)):
                if not fertile[(month - age) % 12]:
                    continue
                if not found:
                    found = True
                    _start_age(parts, held, traits, selection, full_f, sex, age, counts_mature)
                row = (january + month - age) % rows
                if looks[month] >= 0:
                    look = looks[month]
                    for r in range(width):
                        seen[look, sex, age, r] = numbers[sex, row, r]
                place = places[sex, 11 - month + age] if len(places) else month
                if len(spawners) and sex == 0:
                    at = 12 * place + month if len(places) else month
                    for r in range(width):
                        spawners[at, r] += numbers[sex, row, r] * traits[MATURITY, sex, age, r]
                if len(monthly):
                    _add_terms(monthly[place], terms, numbers[sex, row], parts, traits, sex, age, last)
                for r in range(width):
                    alive = numbers[sex, row, r]
                    held[r] += alive
                    numbers[sex, row, r] = alive * parts[SURVIVED, r]
            # Every cohort that passes through an age meets the same traits, so they are weighed together.
            if found and len(annual):
                _add_terms(annual, terms, held, parts, traits, sex, age, last)


@inlined
def _start_age(
    parts: Array,
    held: Array,
    traits: Array,
    selection: Array,
    full_f: Array,
    sex: int,
    age: int,
    mature: bool,
) -> None:
    for r in range(len(held)):
        held[r] = 0.0
    if mature:
        for r in range(len(held)):
            parts[MATURE, r] = traits[MATURITY, sex, age, r]
    if len(selection):
        _fates(parts, traits, selection, full_f, sex, age)
        return
    for r in range(len(held)):
        parts[SURVIVED, r] = traits[SURVIVAL, sex, age, r]
    for r in range(len(held)):
        parts[DIED, r] = 1 - parts[SURVIVED, r]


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
            for month in range(len(spawners) if sex == 0 else 0):
                for r in range(width):
                    spawners[month, r] += numbers[sex, row, r] * spawners_per_fish[12 * place + month, r]
            for r in range(width):
                numbers[sex, row, r] *= survival[place, r]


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
def by_whole_age(numbers: Array, traits: Array, ages: int, spawning_sexes: int) -> Array:
    """Numbers, biomass and spawning biomass as (3, age in years, replicate), from numbers by sex and month."""
    out = np.zeros((3, ages, numbers.shape[2]))
    for sex in range(2):
        spawns = 1.0 if sex < spawning_sexes else 0.0
        for age in range(numbers.shape[1]):
            whole = min(age // 12, ages - 1)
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
                elif formula == RATIO:
                    values[r] = a[r] / (b[r] if b[r] > 0 else np.inf)
                else:
                    values[r] = 12 * (np.log(max(a[r], 1e-300)) - np.log(max(b[r], 1e-300)))
    return out
