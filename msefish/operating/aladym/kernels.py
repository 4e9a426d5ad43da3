"""The monthly step of every cohort, compiled.

`plain.py` has the same month in a few lines of NumPy. Here numbers are held by cohort, (sex, row, replicate), in a
ring: the cohort that enters in month t has row t mod rows. So ageing moves nothing, and the months in which no fish
enter cost nothing. An `age` is in months since the age at recruitment.
"""

from typing import NamedTuple

import numpy as np

from msefish.core.fields import Array
from msefish.numerics.compiling import inlined, kernel
from msefish.numerics.vector import exp

# The first axis of a table of traits, which is (trait, sex, age, replicate).
WEIGHT, LENGTH, MATURITY, MORTALITY, SURVIVAL = range(5)
# What else a term can be weighted by.
NUMBER, AGE = -1, -2
# The part of a cohort that a term counts. ALL and MATURE are the stock when it is measured. PRESENT is the stock at
# the start of the month, of which SPARED would be left if only fishing killed, and UNCAUGHT if only M did. Those
# who live through the month have SURVIVED, or have EXPIRED if it was their last. RELEASED are discards that live.
ALL, MATURE, PRESENT, SPARED, UNCAUGHT, SURVIVED, EXPIRED, DIED, CAUGHT, DISCARDED, RELEASED = range(11)
# Rows for work: F of all fleets, and deaths for each unit of mortality.
TOTAL_F, PER_RATE = 11, 12
# From FLEETS on, each fleet has three parts: its catch, its discards, and what it lands only because it must.
FLEETS, FLEET_CAUGHT, FLEET_DISCARDED, FLEET_OBLIGED, FLEET_PARTS = 13, 0, 1, 2, 3
# The first axis of `Harvest.shares`.
SHARE_DISCARDED, SHARE_OBLIGED, SHARE_RELEASED = range(3)


class Life(NamedTuple):
    """What does not depend on the fishing.

    Attributes:
        traits: (trait, sex, age, replicate).
        oldest: The last age of each sex.
        fertile: Whether fish enter in each calendar month.
        recruitment_age: In months.
        entry_lag: 1 if recruits enter, and the stock is measured, after the month's deaths, and otherwise 0.
        parent_sexes: How many of the sexes count as spawners.
        parent_trait: NUMBER or WEIGHT.
    """

    traits: Array
    oldest: Array
    fertile: Array
    recruitment_age: int
    entry_lag: int
    parent_sexes: int
    parent_trait: int


class Harvest(NamedTuple):
    """The fishing of some months.

    Attributes:
        full_f: F on fully selected fish, (fleet, sex, replicate). It has no fleets if nothing is fished.
        selection: (fleet, sex, age, replicate or 1).
        shares: Of the catch, (share, fleet, sex, age, replicate or 1), or empty if all of it is kept.
    """

    full_f: Array
    selection: Array
    shares: Array


class Notes(NamedTuple):
    """What is noted down. All but `seen` are added to, and any may be empty.

    Attributes:
        terms: For each sum: the part, the trait, the first and stop age, and the first and stop sex.
        annual: The sums, (term, replicate).
        monthly: The same as (month, term, replicate).
        spawners: (month, replicate).
        looks: Each month's place in `seen`, or -1.
        seen: Numbers at the start of those months, (look, sex, age, replicate).
        caught: The fleets' parts in numbers, (part, sex, age, replicate).
        places: Each cohort's place, (sex, months before December). If it is given, `monthly` is by place instead of
            by month, and `spawners` has 12 rows for each place.
    """

    terms: Array
    annual: Array
    monthly: Array
    spawners: Array
    looks: Array
    seen: Array
    caught: Array
    places: Array


@inlined
def _multiply(out: Array, values: Array, factors: Array) -> None:
    if len(factors) == 1:
        factor = factors[0]
        for r in range(len(out)):
            out[r] = values[r] * factor
    else:
        for r in range(len(out)):
            out[r] = values[r] * factors[r]


@inlined
def _mortality(parts: Array, traits: Array, harvest: Harvest, sex: int, age: int) -> None:
    """Survivors and deaths in a month, by Baranov's equation. Each fleet's F is left in its row for the catch."""
    width, fleets = parts.shape[1], len(harvest.full_f)
    for fleet in range(fleets):
        row = FLEETS + FLEET_PARTS * fleet
        _multiply(parts[row], harvest.full_f[fleet, sex], harvest.selection[fleet, sex, age])
        if fleet:
            before = FLEETS if fleet == 1 else TOTAL_F
            for r in range(width):
                parts[TOTAL_F, r] = parts[before, r] + parts[row, r]
    f = parts[TOTAL_F if fleets > 1 else FLEETS]
    for r in range(width):
        parts[SPARED, r] = exp(f[r] * (-1 / 12))
    for r in range(width):
        parts[SURVIVED, r] = parts[SPARED, r] * traits[SURVIVAL, sex, age, r]
    for r in range(width):
        parts[PER_RATE, r] = (1 - parts[SURVIVED, r]) / (f[r] + traits[MORTALITY, sex, age, r])
    for r in range(width):
        parts[CAUGHT, r] = f[r] * parts[PER_RATE, r]
    for r in range(width):
        parts[DIED, r] = traits[MORTALITY, sex, age, r] * parts[PER_RATE, r]


@inlined
def _harvest(parts: Array, harvest: Harvest, sex: int, age: int) -> None:
    """Each fleet's catch and what becomes of it. Discards that live rejoin the survivors."""
    width, shares = parts.shape[1], harvest.shares
    for fleet in range(len(harvest.full_f)):
        caught = parts[FLEETS + FLEET_PARTS * fleet]
        for r in range(width):
            caught[r] *= parts[PER_RATE, r]
    if not len(shares):
        return
    for r in range(width):
        parts[DISCARDED, r] = parts[RELEASED, r] = 0.0
    for fleet in range(len(harvest.full_f)):
        row = FLEETS + FLEET_PARTS * fleet
        _multiply(parts[row + FLEET_DISCARDED], parts[row], shares[SHARE_DISCARDED, fleet, sex, age])
        _multiply(parts[row + FLEET_OBLIGED], parts[row], shares[SHARE_OBLIGED, fleet, sex, age])
        _multiply(parts[PER_RATE], parts[row], shares[SHARE_RELEASED, fleet, sex, age])
        for r in range(width):
            parts[DISCARDED, r] += parts[row + FLEET_DISCARDED, r]
            parts[RELEASED, r] += parts[PER_RATE, r]
    for r in range(width):
        parts[SURVIVED, r] += parts[RELEASED, r]


@inlined
def _fates(parts: Array, life: Life, harvest: Harvest, sex: int, age: int, by_fleet: bool) -> None:
    """What becomes of the fish that start a month at one age."""
    if life.entry_lag and not 0 <= age < life.oldest[sex]:
        # Recruits that have yet to enter meet no risk, and the oldest fish only vanish.
        parts[SURVIVED], parts[SPARED], parts[DIED:] = 1.0, 1.0, 0.0
    elif len(harvest.full_f):
        _mortality(parts, life.traits, harvest, sex, age)
        if by_fleet:
            _harvest(parts, harvest, sex, age)
    else:
        for r in range(parts.shape[1]):
            parts[SURVIVED, r] = life.traits[SURVIVAL, sex, age, r]
        for r in range(parts.shape[1]):
            parts[DIED, r] = 1 - parts[SURVIVED, r]


@inlined
def _spawning(spawners: Array, numbers: Array, parts: Array, life: Life, sex: int, age: int) -> None:
    if life.parent_trait == NUMBER:
        for r in range(len(numbers)):
            spawners[r] += numbers[r] * parts[MATURE, r]
    else:
        for r in range(len(numbers)):
            spawners[r] += numbers[r] * parts[MATURE, r] * life.traits[WEIGHT, sex, age, r]


@inlined
def _add_terms(
    sums: Array, terms: Array, numbers: Array, parts: Array, life: Life, sex: int, measured: int
) -> None:
    """Add fish that have the age `measured` when the stock is measured."""
    traits, oldest, lag = life.traits, life.oldest[sex], life.entry_lag
    for k in range(len(terms)):
        part, trait = terms[k, 0], terms[k, 1]
        age = measured if part <= MATURE else measured - lag
        if not (terms[k, 2] <= age < min(terms[k, 3], oldest + 1) and terms[k, 4] <= sex < terms[k, 5]):
            continue
        if UNCAUGHT <= part <= EXPIRED and (part == EXPIRED) != (age == oldest):
            continue
        if part == UNCAUGHT:
            part, trait = PRESENT, SURVIVAL
        elif part == EXPIRED or (part == ALL and lag):
            part = SURVIVED
        if trait >= 0:
            for r in range(len(numbers)):
                sums[k, r] += numbers[r] * parts[part, r] * traits[trait, sex, age, r]
        else:
            value = (age + life.recruitment_age) / 12 if trait == AGE else 1.0
            for r in range(len(numbers)):
                sums[k, r] += numbers[r] * parts[part, r] * value


@kernel
def advance(
    numbers: Array,
    january: int,
    months: tuple[int, int],
    born: tuple[int, int],
    life: Life,
    harvest: Harvest,
    notes: Notes,
) -> None:
    """Run the cohorts that enter in the months `born` through `months`, both [first, stop) from this January.

    `numbers` is the ring, which is changed, and `january` the month number of this January.
    """
    rows, width = numbers.shape[1:]
    terms, annual, monthly, spawners, looks, seen, caught, places = notes
    wanted = terms[:, 0].max() if len(terms) else 0
    parts = np.zeros(
        (max(FLEETS + FLEET_PARTS * max(len(harvest.full_f), len(caught) // 3), wanted + 1), width)
    )
    parts[: SPARED + 1] = 1.0
    held = np.empty(width)
    counts_mature = (terms[:, 0] == MATURE).any()
    by_fleet = wanted >= FLEETS or len(caught) > 0 or len(harvest.shares) > 0
    for sex in range(2):
        oldest, lag = life.oldest[sex], life.entry_lag
        spawns = len(spawners) > 0 and sex < life.parent_sexes
        # The age at which the stock is measured. Fish start the month `lag` younger.
        for age in range(max(months[0] - born[1] + 1, 0), min(months[1] - born[0], oldest + lag + 1)):
            found = False
            for month in range(max(months[0], born[0] + age), min(months[1], born[1] + age)):
                if not life.fertile[(month - age) % 12]:
                    continue
                if not found:
                    found, held[:] = True, 0.0
                    _fates(parts, life, harvest, sex, age - lag, by_fleet)
                    if (counts_mature or spawns) and age <= oldest:
                        _multiply(
                            parts[MATURE], parts[SURVIVED if lag else ALL], life.traits[MATURITY, sex, age]
                        )
                cohort = numbers[sex, (january + month - age) % rows]
                if looks[month] >= 0 and age >= lag:
                    look = looks[month]
                    for r in range(width):
                        seen[look, sex, age - lag, r] = cohort[r]
                place = places[sex, 11 - month + age] if len(places) else month
                if spawns and age <= oldest:
                    _spawning(
                        spawners[12 * place + month if len(places) else month], cohort, parts, life, sex, age
                    )
                if len(monthly):
                    _add_terms(monthly[place], terms, cohort, parts, life, sex, age)
                for r in range(width):
                    alive = cohort[r]
                    held[r] += alive
                    cohort[r] = alive * parts[SURVIVED, r]
            # Every cohort that passes through an age meets the same traits, so they are weighed together.
            if found and len(annual):
                _add_terms(annual, terms, held, parts, life, sex, age)
            for part in range(len(caught) if found and age >= lag else 0):
                for r in range(width):
                    caught[part, sex, age - lag, r] += held[r] * parts[FLEETS + part, r]
