"""ALADYM's month in plain NumPy. It is the specification of `kernels.advance`, and tests hold that to it.

Arrays are (sex, age in months since recruitment), with fleets ahead of those. Rates are per year.
"""

from dataclasses import dataclass

import numpy as np

from msefish.core.fields import Array


@dataclass(frozen=True)
class Month:
    """What a month leaves, in numbers: the `stock` as measured, each fleet's `catch` and `discards`, and the fish
    that the `next` month starts with."""

    stock: Array
    catch: Array
    discards: Array
    next: Array


def month(
    numbers: Array,
    recruits: Array,
    oldest: Array,
    natural_mortality: Array,
    f: Array,
    landed_fraction: Array,
    discard_survival: Array,
    deaths_first: bool,
) -> Month:
    """One month, from the `numbers` that the last one left. `recruits` and the `oldest` age are by sex."""
    ages = np.arange(numbers.shape[1])
    if deaths_first:
        numbers = numbers * (ages < oldest[:, None])  # the oldest have been counted, and vanish uncaught
    else:
        numbers = _a_month_older(numbers, recruits, ages <= oldest[:, None])

    z = np.maximum(natural_mortality + f.sum(axis=0), 1e-300)
    deaths = numbers * -np.expm1(-z / 12)
    catch = deaths * f / z
    discards = catch * (1 - landed_fraction)
    survivors = numbers - deaths + (discards * discard_survival).sum(axis=0)

    if deaths_first:
        stock = _a_month_older(survivors, recruits, ages <= oldest[:, None])
        return Month(stock, catch, discards, stock)
    return Month(numbers, catch, discards, survivors)


def _a_month_older(numbers: Array, recruits: Array, alive: Array) -> Array:
    return np.column_stack([recruits, numbers[:, :-1]]) * alive
