"""Converters between numbers at age and numbers at length (FISBOAT 2007, eqs. 13 to 15)."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.growth import VonBertalanffy
from msefish.core.component import Component
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array, Count, NonNegative, Positive
from msefish.numerics.compiling import kernel


class AgeLengthConverter(Component, family="msefish.biology"):
    """Turns numbers at age into numbers at length, and back. Totals are conserved.

    Numbers have their classes on the first axis, and any further axes. `ages` are in years, and `lengths` are
    the edges of the length classes in mm. A class holds its lower edge. A converter of your own gives
    `length_shares` and `age_shares`.
    """

    default_type: ClassVar[str | None] = "mean_length"

    @abstractmethod
    def length_shares(self, ages: Array, lengths: Array, true_length: Array | None = None) -> Array:
        """The share of each age in each length class, as (age, class, replicate or 1).

        `true_length` is the operating model's own length at each age, (age, replicate or 1), if it has one.
        """

    @abstractmethod
    def age_shares(self, ages: Array, lengths: Array, numbers: Array) -> Array:
        """The share of each length class at each age, as (class, age, sample or 1), for (class, sample) numbers."""

    def check(self, lengths: Array, true_length: Array | None) -> None:
        """Raise `ValueError` if it cannot serve these classes, in a model with or without lengths of its own."""

    def to_length(self, numbers: Any, ages: Any, lengths: Any) -> Array:
        """Numbers by length class, from numbers at `ages`."""
        ages, lengths = _axes(ages, lengths)
        flat = _samples(numbers, len(ages), "age")
        return spread(flat, self.length_shares(ages, lengths)).reshape(-1, *np.shape(numbers)[1:])

    def to_age(self, numbers: Any, ages: Any, lengths: Any) -> Array:
        """Numbers at `ages`, from numbers by length class."""
        ages, lengths = _axes(ages, lengths)
        flat = _samples(numbers, len(lengths) - 1, "length class")
        return spread(flat, self.age_shares(ages, lengths, flat)).reshape(-1, *np.shape(numbers)[1:])


class _GrowthConverter(AgeLengthConverter):
    growth: VonBertalanffy | None = None
    """The growth curve. A survey of an ALADYM stock needs none: it sees each cohort's own length."""
    distribution: Literal["normal", "lognormal"] = "normal"
    """The form of the error in length."""
    minus_group: bool = True
    """Whether the first class also holds all smaller, or younger, fish. If not, they are left out."""
    plus_group: bool = True
    """Whether the last class also holds all larger, or older, fish. If not, they are left out."""

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if self.growth is not None and self.growth.is_drawn:
            raise ValueError("growth: a converter takes one curve. Give numbers, not distributions.")
        return self

    def check(self, lengths: Array, true_length: Array | None) -> None:
        largest = float(self._means(np.array([np.inf]), true_length).max())
        if lengths[-1] < 0.15 * largest or (self.growth is not None and largest < 0.15 * lengths[-1]):
            raise ValueError(
                f"the fish grow to {largest:.0f}, but the length classes end at {lengths[-1]:g}. "
                "One of them looks like cm. Give both in mm."
            )

    def _curve(self) -> VonBertalanffy:
        if self.growth is None:
            raise InputError(
                "growth: is missing. Give the converter { linf = ..., k = ..., t0 = ... }, in mm."
            )
        return self.growth

    def _means(self, ages: Array, true_length: Array | None) -> Array:
        if self.growth is None and true_length is not None:
            return true_length
        return self._curve().length(ages)[:, None]

    def _opened(self, edges: Array) -> Array:
        first, last = -np.inf if self.minus_group else edges[0], np.inf if self.plus_group else edges[-1]
        return np.array([first, *edges[1:-1], last])


class MeanLengthConverter(_GrowthConverter, type="mean_length"):
    """FISBOAT's converter. Each age goes whole to the class of its mean length, and each class to one age.

    That age is the nearest to E[G⁻¹(ℓ)], with G the growth curve, over 100 even steps of ℓ within two
    standard deviations of the class's midpoint. Lengths that the oldest age does not reach count as that age.
    """

    sigma: NonNegative = 0.0
    """The SD of the error in length: in mm if normal, and of ln length if lognormal. Only for length to age."""

    def length_shares(self, ages: Array, lengths: Array, true_length: Array | None = None) -> Array:
        return _within(self._means(ages, true_length), self._opened(lengths))

    def age_shares(self, ages: Array, lengths: Array, numbers: Array) -> Array:
        half = (ages[1] - ages[0]) / 2 if len(ages) > 1 else 0.5
        edges = np.array([ages[0] - half, *(ages[:-1] + ages[1:]) / 2, ages[-1] + half])
        # Without a plus group, a class beyond the oldest age must be able to fall outside.
        oldest = ages[-1] if self.plus_group else ages[-1] + 2 * half
        return _within(
            self.expected_age((lengths[:-1] + lengths[1:]) / 2, oldest)[:, None], self._opened(edges)
        )

    def expected_age(self, length: Any, oldest: float) -> Array:
        """The expected age in years, before rounding, of fish measured at `length` mm."""
        length, curve = np.asarray(length, dtype=float), self._curve()
        if self.sigma == 0:
            return np.minimum(curve.age(length), oldest)
        if self.distribution == "normal":
            grid = np.linspace(np.maximum(length - 2 * self.sigma, 0), length + 2 * self.sigma, 100)
            density = np.exp(-0.5 * ((grid - length) / self.sigma) ** 2)
        else:
            grid = np.linspace(length * np.exp(-2 * self.sigma), length * np.exp(2 * self.sigma), 100)
            density = np.exp(-0.5 * (np.log(grid / length) / self.sigma) ** 2) / grid
        mean = np.average(np.minimum(curve.age(grid), oldest), axis=0, weights=density)
        return np.where(np.isinf(curve.age(length)), oldest, mean)


class ProbabilisticConverter(_GrowthConverter, type="probabilistic"):
    """An age-length matrix: length at each age is normal or lognormal, with the growth curve as its mean.

    Length to age finds the age composition that best explains the lengths, by the iterated key of Kimura and
    Chikuni (1987), and splits each class by it. Old ages of nearly equal length are poorly told apart.
    """

    cv: Positive = 0.1
    """The coefficient of variation of length at age."""
    iterations: Annotated[Count, Field(le=100_000)] = 500
    """Rounds of the iterated key. One round takes all ages to be equally common."""

    def length_shares(self, ages: Array, lengths: Array, true_length: Array | None = None) -> Array:
        from scipy.special import ndtr

        ratio = self._opened(lengths)[:, None] / np.maximum(self._means(ages, true_length), 1e-9)[:, None]
        if self.distribution == "normal":
            return np.diff(ndtr((ratio - 1) / self.cv), axis=1)
        sigma = np.sqrt(np.log1p(self.cv**2))
        with np.errstate(divide="ignore"):
            return np.diff(ndtr(np.log(np.maximum(ratio, 0)) / sigma + sigma / 2), axis=1)

    def age_shares(self, ages: Array, lengths: Array, numbers: Array) -> Array:
        matrix = self.length_shares(ages, lengths)[..., 0].T
        # A class that no age reaches goes to the age of the nearest mean length.
        nearest = np.abs((lengths[:-1] + lengths[1:])[:, None] / 2 - self._curve().length(ages)).argmin(
            axis=1
        )
        matrix[np.arange(len(matrix)), nearest] += 1e-100
        seen = np.maximum(matrix.sum(axis=0), 1e-100)[:, None]
        at_age = np.ones((len(ages), numbers.shape[1]))
        for _ in range(self.iterations):
            shares = matrix[..., None] * (at_age + 1e-100)
            shares /= np.cumsum(shares, axis=1)[:, -1:]
            at_age = spread(numbers, shares) / seen
        return shares


class AgeLengthKey(AgeLengthConverter, type="key"):
    """An empirical key: counts of aged fish by length class and whole age (Fridriksson 1934).

    Length to age holds for any sample stratified by length. Age to length holds only if the aged fish are a
    random sample. The first and last ages of the key stand for all younger and older fish.
    """

    counts: Annotated[tuple[tuple[NonNegative, ...], ...], Field(min_length=1)]
    """A row for each length class, with the number of fish at each age."""
    first_age: Annotated[int, Field(ge=0)] = 0
    """The age of the first column, in years."""

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if len({len(row) for row in self.counts}) > 1 or not np.any(self.counts):
            raise ValueError("counts: needs rows of equal length, with at least one fish among them.")
        return self

    @classmethod
    def from_fish(cls, length: Any, age: Any, lengths: Any) -> Self:
        """The key from each fish's length in mm and whole age. Fish beyond the edges join the end classes."""
        length, age, edges = (
            np.asarray(length, dtype=float),
            np.asarray(age, dtype=float),
            _axes([0], lengths)[1],
        )
        if length.shape != age.shape or not age.size or not np.all((length > 0) & (age >= 0) & (age <= 300)):
            raise InputError("A key needs a length above zero and an age of 0 to 300 for every fish.")
        whole = age.astype(int)
        counts = np.zeros((len(edges) - 1, whole.max() - whole.min() + 1))
        np.add.at(counts, (np.searchsorted(edges[1:-1], length, side="right"), whole - whole.min()), 1)
        return cls.model_validate({"counts": counts, "first_age": whole.min()})

    def check(self, lengths: Array, true_length: Array | None) -> None:
        if len(self.counts) != len(lengths) - 1:
            raise InputError(
                f"counts: has {len(self.counts)} rows, but there are {len(lengths) - 1} length classes."
            )

    def length_shares(self, ages: Array, lengths: Array, true_length: Array | None = None) -> Array:
        self.check(lengths, true_length)
        columns = np.clip(np.floor(ages).astype(int) - self.first_age, 0, len(self.counts[0]) - 1)
        return _filled(np.array(self.counts).T, columns, "ages")[columns, :, None]

    def age_shares(self, ages: Array, lengths: Array, numbers: Array) -> Array:
        self.check(lengths, None)
        shares = _filled(np.array(self.counts), np.flatnonzero(numbers.any(axis=1)), "length classes")
        own = self.first_age + np.arange(shares.shape[1])
        return (shares @ _within(own[:, None], np.array([-np.inf, *np.floor(ages[1:]), np.inf]))[..., 0])[
            ..., None
        ]


def _filled(counts: Array, used: Array, what: str) -> Array:
    """Rows as shares. An empty row takes those of the nearest row with fish, the earlier of two."""
    held = np.flatnonzero(counts.any(axis=1))
    if empty := np.setdiff1d(used, held).size:
        warn(
            f"The age-length key has no fish in {empty} of its {what}. Each takes the nearest that has some."
        )
    rows = counts[held[np.abs(np.arange(len(counts))[:, None] - held).argmin(axis=1)]]
    return rows / rows.sum(axis=1, keepdims=True)


def _within(values: Array, edges: Array) -> Array:
    """1 where a (row, sample) value lies in a class, as (row, class, sample)."""
    return ((edges[:-1, None] <= values[:, None]) & (values[:, None] < edges[1:, None])).astype(float)


def _axes(ages: Any, lengths: Any) -> tuple[Array, Array]:
    ages, lengths = np.asarray(ages, dtype=float), np.asarray(lengths, dtype=float)
    for name, values, least in (("ages", ages, 1), ("lengths", lengths, 2)):
        if values.ndim != 1 or len(values) < least or not (np.diff([-1e-9, *values, np.inf]) > 0).all():
            raise InputError(f"{name}: needs a rising list of at least {least} numbers, none below zero.")
    return ages, lengths


def _samples(numbers: Any, classes: int, what: str) -> Array:
    values = np.asarray(numbers, dtype=float)
    if values.shape[:1] != (classes,):
        raise InputError(
            f"numbers: needs one row for each {what}, {classes}, but has the shape {values.shape}."
        )
    if not np.all((values >= 0) & (values < np.inf)):
        raise InputError("numbers: must be zero or more, with none missing.")
    return np.ascontiguousarray(values.reshape(classes, -1))


@kernel
def spread(numbers: Array, shares: Array) -> Array:
    """Move (from, sample) numbers by (from, to, sample or 1) shares, adding in the same order for any width."""
    out = np.zeros((shares.shape[1], numbers.shape[1]))
    for source in range(shares.shape[0]):
        for target in range(shares.shape[1]):
            if shares.shape[2] > 1:
                for r in range(numbers.shape[1]):
                    out[target, r] += numbers[source, r] * shares[source, target, r]
            elif shares[source, target, 0] != 0:
                share = shares[source, target, 0]
                for r in range(numbers.shape[1]):
                    out[target, r] += numbers[source, r] * share
    return out
