"""What all stock-recruit relationships share: parameters by replicate, noise and equilibria."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.fields import SCALAR, Array, Correlation, Count, NonNegative, Positive
from msefish.core.observations import total
from msefish.core.parameters import Takes, by_replicate, is_drawn, resolve, years_of
from msefish.core.parameters.structure import lasting_fields
from msefish.core.streams import Streams, lognormal

Curve = Callable[[Array], Array]
_Deviation = Annotated[float, Field(ge=-20, le=20)]


def _or_empty(value: Any, parse: Callable[[Any], Any]) -> Any:
    return {} if isinstance(value, dict) and not value else parse(value)


@dataclass(frozen=True)
class BlockCurve:
    """The relationship of each replicate in a block. Each function takes and gives (..., replicate).

    Attributes:
        expected: Recruits before noise, from spawners.
        equilibrium: Steady recruitment from spawners per recruit, or 0 where the stock cannot replace itself.
        start: The same for a run that starts at equilibrium.
    """

    expected: Curve
    equilibrium: Curve
    start: Curve


class Recruitment(Component, family="msefish.biology"):
    """Recruits = R(S)·exp(ζ), with ζ[y] = ρ·ζ[y−1] + ξ[y] and ξ normal (FISBOAT 2007, eqs. 10 and 11).

    The parameters of the curve and of the noise may be drawn for each replicate.
    """

    sigma: Annotated[Any, Takes(Annotated[float, Field(ge=0, le=10)], by_year=False)] = 0.0
    """The stationary SD of ζ. The innovations ξ have SD sigma·√(1 − ρ²)."""
    rho: Annotated[Any, Takes(Correlation, by_year=False)] = 0.0
    """The lag-1 correlation of ζ."""
    first_deviation: Annotated[Any, Takes(_Deviation, by_year=False)] | None = None
    """ζ of the first managed year, such as the last residual of a fit, for later years to follow on from.
    Random by default."""
    bias_correction: bool = False
    """Scale exp(ζ) to a mean of 1, so that the curve is the mean, as in openMSE, and not the median."""
    trim: Positive | None = None
    """Hold ζ within this many sigmas of zero."""
    residuals: Annotated[Any, Takes(_Deviation, by_age=True)] | None = None
    """Past values of ζ, as a list or by year, to draw from with replacement in place of normal noise."""
    consecutive_residuals: Count = 1
    """Residuals are drawn in runs of this many consecutive years, which keeps their autocorrelation."""
    multiplier: Annotated[Any, Takes(NonNegative), WrapValidator(_or_empty)] = Field(default_factory=dict)
    """Factors on recruitment by year, each holding until the next: { 2030 = 0.2, 2033 = 1 } is a failure."""

    @model_validator(mode="after")
    def _one_kind_of_noise(self) -> Self:
        normal = self.sigma or self.rho or self.trim or self.first_deviation is not None
        if self.residuals is not None and normal:
            raise ValueError("residuals: replace normal noise. Remove sigma, rho, trim and first_deviation.")
        if self.residuals is not None and (not self.residuals or len(self._past_residuals(None)) < 2):
            raise ValueError("residuals: needs two or more, as a list or by year.")
        if self.consecutive_residuals > 1 and not self._resamples_residuals:
            raise ValueError("consecutive_residuals: needs residuals to draw from. Give them, or remove it.")
        return self

    @abstractmethod
    def expected(self, spawners: Array) -> Array:
        """R(S): recruits before noise. What is drawn takes its mean."""

    def resolved(self, unfished_spawners_per_recruit: float) -> "Recruitment":
        """This relationship with its parameters worked out for a stock."""
        return self

    def curve(self, streams: Streams) -> Curve:
        """R(S) for a block of replicates, which a subclass may give parameters of their own."""
        return self._own(streams).expected

    @property
    def is_drawn(self) -> bool:
        """Whether replicates have curves of their own."""
        names = set(lasting_fields(type(self))) - set(Recruitment.model_fields)
        return type(self).curve is not Recruitment.curve or any(
            is_drawn(getattr(self, name)) for name in names
        )

    @property
    def has_noise(self) -> bool:
        """Whether recruitment varies at random from year to year."""
        return bool(self.sigma) or self._resamples_residuals

    def for_block(self, streams: Streams | None, unfished_spawners_per_recruit: Any) -> BlockCurve:
        """Each replicate's curve, or the typical one without streams.

        A steepness is turned into parameters by the spawners per recruit, one number or one for each replicate.
        """
        own = self._own(streams).resolved(unfished_spawners_per_recruit)
        if streams is None or type(own).curve is Recruitment.curve:
            return BlockCurve(own.expected, own.equilibrium, own.equilibrium)
        curve = own.curve(streams)

        def equilibrium(spawners_per_recruit: Array) -> Array:
            return replacement(curve, spawners_per_recruit * np.ones(streams.replicates))

        return BlockCurve(curve, equilibrium, own.equilibrium)

    def in_long_term(self, year: int, month_shares: Array | None = None) -> "Recruitment":
        """The relationship that reference points use, as it is in a year, with births shared among months."""
        if self.multiplier == {}:
            return self
        warn("Reference points describe the long term, so they leave out stock.recruitment.multiplier.")
        return self.changed({"multiplier": {}})

    def factor(self, year: int, streams: Streams | None = None) -> Array | float:
        """The year's `multiplier`."""
        if self.multiplier == {}:
            return 1.0
        return by_replicate(self.multiplier, year, streams, "recruitment.multiplier", before=1.0)

    def deviations(self, streams: Streams, year: int, memory: dict[str, Any]) -> Array | float:
        """The year's factor on the curve, for each replicate. Call once for each year, in order."""
        if not self.has_noise:
            return self.factor(year, streams)
        noise = self._resampled if self._resamples_residuals else self._lognormal
        return streams.for_each(lambda once: noise(once, year, memory))

    def deviations_in_history(self, streams: Streams, year: int, memory: dict[str, Any]) -> Array | float:
        """The same for a year before management, in which recruitment that is given has no noise."""
        memory["in history"] = True
        factor = self.deviations(streams, year, memory)
        memory["in history"] = False
        return factor

    def equilibrium(self, spawners_per_recruit: Array) -> Array:
        """The recruitment that solves R = R(spr·R) without noise, or 0 where the stock cannot replace itself."""
        spr = np.asarray(spawners_per_recruit, dtype=float)
        # A closed form holds only for the curve beside which it was written, and not for a subclass's.
        source = next(cls for cls in type(self).__mro__ if "expected" in vars(cls))
        if "_steady" not in vars(source):
            return replacement(self.expected, spr)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            recruits = vars(source)["_steady"](self._own(None), spr)
        return np.where(recruits > 0, recruits, 0.0)

    def _own(self, streams: Streams | None, path: str = "recruitment") -> Self:
        """A copy with an array by replicate for each drawn parameter, or its mean without streams."""
        fields = vars(self)
        values = {
            name: by_replicate(value, 0, streams, f"{path}.{name}")
            for name in lasting_fields(type(self))
            if not isinstance(value := fields[name], SCALAR) and isinstance(value, Component)
        }
        return self.model_copy(update=values) if values else self

    def _spread(self, streams: Streams) -> tuple[Any, Any]:
        """Sigma and ρ, each a number or by replicate."""
        own = self._own(streams)
        return own.sigma, own.rho

    def _lognormal(self, streams: Streams, year: int, memory: dict[str, Any]) -> Array:
        if "spread" not in memory:
            memory["spread"] = self._spread(streams)
        sigma, rho = memory["spread"]
        if self.first_deviation is not None and not memory.get("in history") and "managed" not in memory:
            memory["managed"], noise = True, np.zeros(streams.replicates)
            given: Any = self._own(streams).first_deviation
            np.divide(given, sigma, out=noise, where=sigma > 0)
        else:
            noise = streams.correlated("recruitment", year, rho, memory.get("noise"))
        memory["noise"] = noise
        held = noise if self.trim is None else noise.clip(-self.trim, self.trim)
        log_mean = -(sigma**2) / 2 if self.bias_correction else 0.0
        return lognormal(held, sigma, log_mean, self.factor(year, streams))

    @property
    def _resamples_residuals(self) -> bool:
        return self.residuals is not None

    def _past_residuals(self, streams: Streams | None) -> Array:
        """(past year, replicate or 1)."""
        years = years_of(self.residuals) or [0]
        rows = [resolve(self.residuals, year, streams, "recruitment.residuals") for year in years]
        return np.concatenate(np.broadcast_arrays(*rows))

    def _resampled(self, streams: Streams, year: int, memory: dict[str, Any]) -> Array:
        """The circular block bootstrap: each run starts at a random past year, and wraps round at the end."""
        if "factors" not in memory:
            past = np.exp(self._past_residuals(streams))
            memory["factors"] = past * (len(past) / total(past)) if self.bias_correction else past
        past = memory["factors"]
        step = (year - memory.setdefault("first year", year)) % self.consecutive_residuals
        start = streams.integers("recruitment residuals", year - step, len(past))
        columns = np.arange(streams.replicates) if past.shape[1] > 1 else 0
        return past[(start + step) % len(past), columns] * self.factor(year, streams)


def replacement(curve: Curve, spawners_per_recruit: Array) -> Array:
    """The recruitment R that solves R = curve(spr·R), or 0 where there is none."""
    # Recruits per spawner never rise with S, so bisect on ln R, over a range wider than any stock's.
    low, high = (np.full(np.shape(spawners_per_recruit), end) for end in (-200.0, 200.0))
    for _ in range(64):
        middle = (low + high) / 2
        with np.errstate(over="ignore"):
            grows = curve(spawners_per_recruit * np.exp(middle)) > np.exp(middle)
        low, high = np.where(grows, middle, low), np.where(grows, high, middle)
    return np.where(low > -200.0, np.exp(low), 0.0)
