"""Dome-shaped and tabled curves of length, and the field type that takes a curve or values by age.

The forms are those of ALADYM 12 (Lembo, Bitetto, Facchini and Spedicato); see also Millar and Fryer (1999).
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from msefish.biology.ogives import Selectivity
from msefish.core.component import Component
from msefish.core.fields import Array, NonNegative, Share
from msefish.core.parameters import ByYear, PositiveByReplicate, Takes, by_date, is_by_season
from msefish.core.parameters.calendar import has_dates

# A bell curve is at half its height this many standard deviations from its mode.
_HALF_WIDTH = math.sqrt(2 * math.log(2))


def _bell(value: Any, mode: Any, sd: Any) -> Array:
    return np.exp(-0.5 * np.square((value - mode) / sd))


class _Scalable(Selectivity):
    """A curve that another mesh stretches in proportion (Baranov's principle of geometric similarity)."""

    @abstractmethod
    def shape(self, length: Any) -> Array:
        """The curve with its own mesh."""

    def selection(self, length: Any, l50: Any = None) -> Array:
        gear = self.for_block(None, "")
        return gear.shape(length if l50 is None else length * (gear.first_l50 / l50))


class NormalSelectivity(_Scalable, type="normal"):
    """S = exp(−(L − mode)²/(2·sd²))."""

    mode: PositiveByReplicate
    """The length that is caught best, in mm."""
    sd: PositiveByReplicate
    """The spread, in mm."""

    @property
    def first_l50(self) -> Any:
        return np.maximum(self.mode - _HALF_WIDTH * self.sd, 0.1 * self.mode)

    def shape(self, length: Any) -> Array:
        return _bell(length, self.mode, self.sd)


class BinormalSelectivity(NormalSelectivity, type="binormal"):
    """S = exp(−(L − mode)²/(2·sd²)) + second_height·exp(−(L − second_mode)²/(2·second_sd²)), not rescaled."""

    second_mode: PositiveByReplicate
    """The length at the second peak, such as that of entangled fish, in mm."""
    second_sd: PositiveByReplicate
    """Its spread, in mm."""
    second_height: Annotated[Any, Takes(NonNegative, by_year=False)]
    """Its height, where the first peak's is 1."""

    def shape(self, length: Any) -> Array:
        return super().shape(length) + self.second_height * _bell(length, self.second_mode, self.second_sd)


class TwoSidedSelectivity(NormalSelectivity, type="two_sided"):
    """A normal curve whose spread is `sd` below the mode and `sd_above` above it."""

    sd_above: PositiveByReplicate
    """The spread above the mode, in mm."""

    def shape(self, length: Any) -> Array:
        return _bell(length, self.mode, np.where(length <= self.mode, self.sd, self.sd_above))


class LognormalSelectivity(_Scalable, type="lognormal"):
    """S = exp(μ − σ²/2 − (ln L − μ)²/(2σ²))/L, which is 1 at the length exp(μ − σ²)."""

    log_mean: Annotated[Any, Takes(Annotated[float, Field(gt=0, le=12)], by_year=False)]
    """μ: the mean of the natural logarithm of length in mm."""
    log_sd: Annotated[Any, Takes(Annotated[float, Field(gt=0, le=3)], by_year=False)]
    """σ: its standard deviation."""

    @property
    def first_l50(self) -> Any:
        return np.exp(self.log_mean - self.log_sd**2 - _HALF_WIDTH * self.log_sd)

    def shape(self, length: Any) -> Array:
        return _bell(np.log(np.maximum(length, 1e-300)), self.log_mean - self.log_sd**2, self.log_sd)


class TableSelectivity(_Scalable, type="table"):
    """Straight lines between given points. The first and last values hold beyond them."""

    lengths: Annotated[tuple[NonNegative, ...], Field(min_length=2)]
    """Lengths in rising order, in mm."""
    shares: tuple[Share, ...]
    """The value of the curve at each."""

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if len(self.shares) != len(self.lengths):
            raise ValueError(f"shares: needs one value for each of the {len(self.lengths)} lengths.")
        if min(np.diff(self.lengths)) <= 0:
            raise ValueError("lengths: must be in rising order, with none twice.")
        return self

    @property
    def first_l50(self) -> Any:
        half = max(self.shares) / 2
        above = max(int(np.argmax(np.array(self.shares) >= half)), 1)
        rising = slice(above - 1, above + 1)
        return max(float(np.interp(half, self.shares[rising], self.lengths[rising])), 0.1 * self.lengths[1])

    def shape(self, length: Any) -> Array:
        return np.interp(length, self.lengths, self.shares)


def _form(value: Any) -> str:
    """Whether a value, as typed, is a curve of length, a pair by sex, a table by date of those, or by age."""
    if has_dates(value):
        return "by age" if all(_form(entry) == "by age" for entry in value.values()) else "by date"
    if isinstance(value, Mapping):
        if "female" in value or "male" in value:
            return "by sex"
        # Distributions share the names "normal" and "lognormal", but always have bounds.
        of_parameters = {"minimum", "maximum", "draw", "by_season", "resample", "values"}
        return "curve" if value and of_parameters.isdisjoint(value) else "by age"
    return "curve" if isinstance(value, Selectivity) else "by sex" if isinstance(value, SexPair) else "by age"


def _by_size(number: Any, pair: Any = None) -> Any:
    by_age: Any = Annotated[Any, Takes(number, by_age=True, by_season=True), Tag("by age")]
    one: Any = by_age | Annotated[Selectivity, Tag("curve")]
    one = one if pair is None else one | Annotated[pair, Tag("by sex")]
    by_dates = Annotated[by_date(Annotated[one, Discriminator(_form)]), Tag("by date")]  # type: ignore[valid-type]
    return Annotated[one | by_dates, Discriminator(_form)]


class SexPair(Component):
    """Values by age, or a curve of length, for each sex of an ALADYM stock."""

    female: _by_size(NonNegative)  # type: ignore[valid-type]
    """Those of females."""
    male: _by_size(NonNegative)  # type: ignore[valid-type]
    """Those of males."""


# A parameter by age, a curve of length, a pair of those by sex, or a table of any of them by date.
RateBySize: Any = _by_size(NonNegative, SexPair)
ShareBySize: Any = _by_size(Share, SexPair)


def is_by_date(value: Any) -> bool:
    """Whether a field by size is a table by date that holds more than parameters by age."""
    return isinstance(value, ByYear) and any(
        isinstance(each, Selectivity | SexPair) for each in value.values()
    )


def varies_in_year(value: Any) -> bool:
    """Whether a field by size can differ between the steps of a year."""
    if isinstance(value, SexPair):
        return varies_in_year(value.female) or varies_in_year(value.male)
    return is_by_date(value) or is_by_season(value)


def curves_in(value: Any) -> list[Any]:
    """Each curve, and each parameter by age, that a field by size holds at some date or for some sex."""
    if isinstance(value, SexPair):
        return [*curves_in(value.female), *curves_in(value.male)]
    if is_by_date(value):
        return [curve for entry in value.values() for curve in curves_in(entry)]
    return [] if value is None else [value]


def entry_at(value: Any, year: int, month: int) -> Any:
    """What a field by size holds in a month. A parameter by age is left whole, for `resolve`."""
    return value.at(year, month) if is_by_date(value) else value
