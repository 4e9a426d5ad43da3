"""The kinds of statistic that are built in. Each can measure any variable of the results."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from msefish.core.advice import Limit
from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.core.statistic import SHARE, Statistic

if TYPE_CHECKING:
    import xarray as xr

# A stock that is held at Fmsy must not change sides by rounding.
_ROUNDING = 1e-9


def _read(results: "xr.Dataset", name: str, fleet: str | None = None) -> Array:
    """A variable as (replicate, year), with a length of 1 for a dimension that it lacks."""
    # On bare variables, since selecting by label costs more than most statistics do.
    variable = results.variables[name]
    if fleet is not None and "fleet" in variable.dims:
        fleets = results.variables["fleet"].to_numpy().tolist()
        if fleet not in fleets:
            raise InputError(f"there is no fleet '{fleet}'. {suggest(fleet, fleets)}")
        variable = variable.isel(fleet=fleets.index(fleet))
    dimensions, values = variable.dims, variable.values
    if dimensions == ("replicate", "year"):
        return values
    if others := [each for each in dimensions if each not in ("replicate", "year")]:
        raise InputError(f"'{name}' is by {others[0]}, but a statistic needs one value for each year.")
    values = values.T if dimensions == ("year", "replicate") else values
    return values.reshape([variable.sizes.get(each, 1) for each in ("replicate", "year")])


def _unless_missing(values: Array, *levels: Array) -> Array:
    """NaN where a level is missing, as in a variant that lacks a limit which the others have."""
    for level in levels:
        values = np.where(np.isnan(level), np.nan, values) if np.isnan(level).any() else values
    return values


class _OfVariable(Statistic):
    variable: str = "ssb"
    """The variable of the results that it measures."""
    fleet: str | None = None
    """The fleet whose part of the variable it measures. The whole fishery by default."""

    @property
    def _stored_as(self) -> str:
        return self.variable if self.fleet is None else f"fleet_{self.variable.removeprefix('fleet_')}"

    def _series(self, results: "xr.Dataset") -> Array:
        return _read(results, self._stored_as, self.fleet)

    def sources(self, offered: Collection[str]) -> tuple[str, ...]:
        return (self._stored_as,)


class Average(_OfVariable):
    """The level of a variable, or of its ratio to a reference: a mean, unless `summary` says otherwise."""

    relative_to: str | None = None
    """The variable to divide by, such as "bmsy". Each replicate has its own."""
    over_years: Literal["all", "last", "mean", "sd"] = "all"
    """Pool all years; or first take each replicate's last year, its mean, or its SD between years."""

    def sources(self, offered: Collection[str]) -> tuple[str, ...]:
        return (self._stored_as, *filter(None, [self.relative_to]))

    def values(self, results: "xr.Dataset") -> Array:
        values = self._series(results)
        if self.relative_to is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                values = values / _read(results, self.relative_to, self.fleet)
            values[np.isinf(values)] = np.nan
        if self.over_years == "sd":
            return values.std(axis=1, ddof=1) if values.shape[1] > 1 else np.full(len(values), np.nan)
        if self.over_years == "mean":
            return values.mean(axis=1)
        return values[:, -1] if self.over_years == "last" else values

    def labelled(self, name: str, units: Mapping[str, str]) -> Self:
        own = "" if self.relative_to else units.get(self._stored_as, "")
        return super().labelled(name, units).model_copy(update={"unit": self.unit or own})


class Variation(_OfVariable):
    """The change from the year before as a share, |x[y] − x[y−1]| / x[y−1]. A rise from zero is left out."""

    years_before: ClassVar[int] = 1
    variable: str = "catch"
    """The variable of the results that it measures."""
    unit: str | None = SHARE
    """Its unit."""
    better: Literal["high", "low"] = "low"
    """Which way is better."""

    def values(self, results: "xr.Dataset") -> Array:
        values = self._series(results)
        gaps = np.subtract(values[:, 1:], values[:, :-1], dtype=float)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            change = np.abs(gaps) / values[:, :-1]
        if not np.isfinite(change.sum()):
            change = np.where(gaps == 0, 0.0, np.where(np.isinf(change), np.nan, change))
        change *= ~(change < 1e-12)  # the rounding of a catch that did not change
        return change


class _BelowLevel(_OfVariable):
    below: str | float = "blim"
    """The level: a number, or the name of a variable such as "blim", "bpa" or "bmsy"."""
    times: float = 1.0
    """A multiplier of that level, such as 0.5 for half of Bmsy."""
    better: Literal["high", "low"] = "low"
    """Which way is better."""

    def sources(self, offered: Collection[str]) -> tuple[str, ...]:
        return (self._stored_as, self.below) if isinstance(self.below, str) else (self._stored_as,)

    def values(self, results: "xr.Dataset") -> Array:
        level = _read(results, self.below) if isinstance(self.below, str) else np.array([[self.below]])
        return _unless_missing(self._from_years(self._series(results) < self.times * level), level)

    @abstractmethod
    def _from_years(self, below: Array) -> Array:
        """(replicate, year or 1), from whether the variable is below its level in each year."""


class Risk(_BelowLevel):
    """The probability that a variable is below a level: the yearly mean, unless `summary` is "highest_year"."""

    over_years: Literal["all", "last", "any"] = "all"
    """Count every year; only the last; or whether a replicate is below in any year."""
    probability: bool = True
    """Whether it is a probability."""

    def _from_years(self, below: Array) -> Array:
        if self.over_years == "any":
            return below.max(axis=1, keepdims=True)
        return below[:, -1:] if self.over_years == "last" else below


class TimeToRebuild(_BelowLevel):
    """The years until a variable is first at a level or above. A replicate that never is counts them all."""

    unit: str | None = "years"
    """Its unit."""

    def _from_years(self, below: Array) -> Array:
        # The years left when it first gets there. NumPy finds a maximum far sooner than a position.
        years = below.shape[1]
        left = (~below * np.arange(years, 0, -1, dtype=np.uint16)).max(axis=1, keepdims=True)
        return (years - left).astype(float)


class Kobe(Statistic):
    """The share of replicates and years in one quadrant of the Kobe plot, by each replicate's Bmsy and Fmsy."""

    quadrant: Literal["green", "yellow", "orange", "red"] = "green"
    """Green: SSB ≥ Bmsy and F ≤ Fmsy. Yellow: only SSB is too low. Orange: only F is too high. Red: both."""
    probability: bool = True
    """Whether it is a probability."""

    def sources(self, offered: Collection[str]) -> tuple[str, ...]:
        return ("ssb", "f", "bmsy", "fmsy")

    def values(self, results: "xr.Dataset") -> Array:
        ssb, f, bmsy, fmsy = (_read(results, name) for name in self.sources(()))
        overfished, overfishing = ssb < bmsy * (1 - _ROUNDING), f > fmsy * (1 + _ROUNDING)
        inside = (overfished == (self.quadrant in ("yellow", "red"))) & (
            overfishing == (self.quadrant in ("orange", "red"))
        )
        return _unless_missing(inside, bmsy, fmsy)


class Shortfall(Statistic, listed=False):
    """The share of years in which the stock could not give the catch that was sought."""

    def sources(self, offered: Collection[str]) -> tuple[str, ...]:
        return ("limit",)

    def values(self, results: "xr.Dataset") -> Array:
        return _read(results, "limit") == Limit.AVAILABLE_BIOMASS.value


class Closed(Statistic, listed=False):
    """The share of years with advice of zero."""

    def sources(self, offered: Collection[str]) -> tuple[str, ...]:
        return ("advice",) if "advice" in offered else ("tac",)

    def values(self, results: "xr.Dataset") -> Array:
        return _read(results, self.sources(results.variables)[0]) == 0  # type: ignore[arg-type]


def is_yearly(statistic: Statistic, results: "xr.Dataset") -> bool:
    """Whether a statistic has a value for each year, which is the same in any period that holds the year."""
    if type(statistic) not in (Average, Variation, Risk, Kobe, Shortfall, Closed):
        return False
    source, *_ = statistic.sources(list(map(str, results.variables))) or ()
    return getattr(statistic, "over_years", "all") == "all" and "year" in results.variables[source].dims
