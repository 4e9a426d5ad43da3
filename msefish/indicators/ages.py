"""Numbers at age, through each year's age-length key or by slicing, and the mortality that they show."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.biology.growth import VonBertalanffy
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.indicators.keys import length_key
from msefish.indicators.lengths import logarithm, ratio
from msefish.indicators.mortality import cohort_z
from msefish.indicators.sample import YearSample
from msefish.indicators.settings import IndicatorSettings

# Near L∞, a length says almost nothing of age.
_LONGEST_SLICED = 0.9


@dataclass(frozen=True)
class AtAge:
    """One year's catch rates at age."""

    by_haul: Array
    """(haul, age)."""
    numbers: Array
    """(age, 1 + resamples)."""
    share_over_stations: Array


@dataclass(frozen=True)
class Ageing:
    """The ages that are reported, and how lengths become ages."""

    ages: Array
    plus_group: bool
    edges: Array
    """Of the key's length classes or, when slicing, of the ages. In cm."""
    sliced: bool = False

    @property
    def labels(self) -> list[str]:
        """The ages as 1, 2, 3+."""
        return [f"{age}{'+' if self.plus_group and age == self.ages[-1] else ''}" for age in self.ages]

    def at_age(self, sample: YearSample) -> AtAge | None:
        """N[a] = Σ N[l]·p(a | l), or None in a year with fish but no key."""
        rates = sample.regrouped(sample.catch, self.edges)
        aged = sample.fish.dropna(subset="age")
        if self.sliced:
            key = np.eye(len(self.ages))[:, :, None]
        elif not rates.any():
            key = np.zeros((rates.shape[1], len(self.ages), 1))
        elif aged.empty:
            return None
        else:
            age = np.minimum(aged["age"].to_numpy(), self.ages[-1])
            key = length_key(aged, age[:, None] == self.ages, self.edges, sample.times)
        measured = sample.regrouped(sample.measured, self.edges)
        mix = (key * (measured.T @ sample.station_weights(measured.sum(axis=1)))[:, None]).sum(axis=0)
        numbers = (key * (rates.T @ sample.weights)[:, None]).sum(axis=0)
        return AtAge(rates @ key[:, :, 0], numbers, ratio(mix, mix.sum(axis=0)))


def choose_ageing(fish: pd.DataFrame, edges: Array, settings: IndicatorSettings) -> Ageing | None:
    """Slicing if growth is given, a key if any fish were aged, and otherwise None."""
    if settings.growth is not None:
        return _slicing(settings.growth, edges, settings.plus_group)
    aged = fish.dropna(subset="age")
    if aged.empty:
        if (settings.plus_group, settings.recruit_age, settings.z_ages) != (None, None, None):
            raise InputError("Ages were asked for, but no fish was aged. Give --growth to slice the lengths.")
        warn("No fish was aged, so there are no numbers at age and no Z. --growth slices lengths into ages.")
        return None
    plus_group = settings.plus_group
    pooled_from = aged["age"][aged["plus_group"] == 1].min()
    if pooled_from < (np.inf if plus_group is None else plus_group):
        plus_group = int(pooled_from)
        warn(f"Some fish are aged only as {plus_group}+, so that is the plus group.")
    last = int(aged["age"].max()) if plus_group is None else plus_group
    return Ageing(np.arange(min(int(aged["age"].min()), last), last + 1), plus_group is not None, edges)


def recruit_age(ageing: Ageing, numbers: dict[int, Array], given: int | None) -> int | None:
    """As given, or the youngest age that is caught most regularly. None if all fish are in the plus group."""
    ages, index = _true_ages(ageing, numbers)
    if given is not None and given not in ages:
        raise InputError(f"--recruit-age: there is no age {given}; {_span(ages)}.")
    if given is not None or not ages:
        return given
    age = ages[int(np.argmax((index > 0).sum(axis=0)))]
    warn(f"Recruits are taken as age {age}, the youngest that is caught most regularly.")
    return age


def across_years(
    ageing: Ageing, numbers: dict[int, Array], recruits: int | None, settings: IndicatorSettings
) -> Iterator[tuple[int, str, str, Array]]:
    """Recruits, and Z from the year before, as (year, group, indicator, estimates)."""
    true_ages, index = _true_ages(ageing, numbers)
    for year, at_age in numbers.items() if recruits is not None else ():
        yield year, "all", "log_recruits", logarithm(at_age[true_ages.index(recruits)])
    pairs = {year: np.array([numbers[year - 1], numbers[year]]) for year in numbers if year - 1 in numbers}
    followed = _z_rows(true_ages, index, settings.z_ages, bool(pairs))
    for year, pair in pairs.items():
        yield year, "all", "z", cohort_z(pair[:, followed], settings.z_method)[0]
        for row, age in enumerate(true_ages[:-1]):
            yield year, f"age {age}", "z", cohort_z(pair[:, row : row + 2])[0]


def _true_ages(ageing: Ageing, numbers: dict[int, Array]) -> tuple[list, Array]:
    """The ages below any plus group, and their indices by year."""
    ages = ageing.ages[: -1 if ageing.plus_group else None].tolist()
    return ages, np.array([at_age[: len(ages), 0] for at_age in numbers.values()])


def _z_rows(ages: list[int], index: Array, z_ages: tuple[int, int] | None, used: bool) -> slice:
    if z_ages is not None:
        if not ages or not ages[0] <= z_ages[0] <= z_ages[1] < ages[-1]:
            raise InputError(f"--z-ages: each age needs the next one too, and {_span(ages)}.")
        return slice(ages.index(z_ages[0]), ages.index(z_ages[1]) + 2)
    if len(ages) < 2 or not used:
        return slice(0, 1)
    first = min(int(np.argmax(index.mean(axis=0))), len(ages) - 2)
    warn(
        f"Z is for ages {ages[first]} to {ages[-2]}, from the most numerous. If the gear does not fully "
        f"select age {ages[first]}, Z is too low: choose older ages with --z-ages."
    )
    return slice(first, len(ages))


def _span(ages: list[int]) -> str:
    return (
        f"the ages below any plus group are {ages[0]} to {ages[-1]}"
        if ages
        else "all fish are in the plus group"
    )


def _slicing(growth: tuple[float, float, float], edges: Array, plus_group: int | None) -> Ageing:
    if edges[0] >= _LONGEST_SLICED * growth[0] or not -20 < growth[2] < 1:
        raise InputError(
            f"--growth does not fit fish of {edges[0]:g} cm and more. Give L∞ in cm, K, and t0 below 1."
        )
    curve = VonBertalanffy(linf=growth[0], k=growth[1], t0=growth[2])
    if plus_group is None:
        plus_group = max(int(curve.age(min(edges[-1], _LONGEST_SLICED * growth[0]))), 1)
    first = int(np.clip(curve.age(edges[0]), 0, plus_group))
    ages = np.arange(first, plus_group + 1)
    warn("Ages come from slicing lengths by the growth curve, which blurs strong and weak year classes.")
    return Ageing(ages, True, np.concatenate([[0], curve.length(ages[1:]), [np.inf]]), sliced=True)
