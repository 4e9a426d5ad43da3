"""Stock-recruit relationships and the noise around them."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.fields import Array, Correlation, Count, NonNegative, Positive
from msefish.core.observations import total
from msefish.core.parameters import PositiveByReplicate, Takes, by_replicate, is_drawn, resolve, years_of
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
        values = {
            name: by_replicate(value, 0, streams, f"{path}.{name}")
            for name in lasting_fields(type(self))
            if isinstance(value := getattr(self, name), Component)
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
            np.divide(self._own(streams).first_deviation, sigma, out=noise, where=sigma > 0)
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


class BevertonHolt(Recruitment, type="beverton_holt"):
    """R = a·S/(b + S). Give `a` and `b`, or `steepness` with `unfished_recruitment` or `unfished_ssb`."""

    a: PositiveByReplicate | None = None
    """The greatest recruitment."""
    b: PositiveByReplicate | None = None
    """The spawning stock that gives half of it."""
    steepness: Annotated[Any, Takes(Annotated[float, Field(gt=0.2, lt=1)], by_year=False)] | None = None
    """h: the share of unfished recruitment that a fifth of the unfished spawning stock gives."""
    unfished_recruitment: PositiveByReplicate | None = None
    """R0. With S0 the unfished spawning stock, a = 4h·R0/(5h − 1) and b = S0·(1 − h)/(5h − 1)."""
    unfished_ssb: PositiveByReplicate | None = None
    """S0, in place of R0."""
    unfished_ssb_per_recruit: PositiveByReplicate | None = None
    """S0/R0. By default it follows from each replicate's biology in the first year."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name in lasting_fields(BevertonHolt) if getattr(self, name) is not None}
        given -= {*Recruitment.model_fields, *(["unfished_ssb_per_recruit"] if "steepness" in given else [])}
        if given not in ({"a", "b"}, {"steepness", "unfished_recruitment"}, {"steepness", "unfished_ssb"}):
            raise ValueError("give either a and b, or steepness and unfished_recruitment (or unfished_ssb).")
        return self

    def resolved(self, unfished_spawners_per_recruit: float) -> Recruitment:
        if self.steepness is None:
            return self
        given = self.unfished_ssb_per_recruit
        h, spr = self.steepness, unfished_spawners_per_recruit if given is None else given
        if any(map(is_drawn, (h, spr, self.unfished_recruitment, self.unfished_ssb))):
            return self.model_copy(update={"unfished_ssb_per_recruit": spr})
        r0 = self.unfished_recruitment if self.unfished_ssb is None else self.unfished_ssb / spr
        curve = {"a": 4 * h * r0 / (5 * h - 1), "b": r0 * spr * (1 - h) / (5 * h - 1)}
        replaced = ("steepness", "unfished_recruitment", "unfished_ssb", "unfished_ssb_per_recruit")
        return self.model_copy(
            update=curve | {name: None for name in replaced if getattr(self, name) is not None}
        )

    def _parameters(self) -> tuple[Any, Any]:
        own: Any = self._own(None)
        if own.steepness is not None:
            if own.unfished_ssb_per_recruit is None:
                raise ValueError("A curve given by steepness needs a stock: call `resolved` first.")
            own = own.resolved(own.unfished_ssb_per_recruit)
        return own.a, own.b

    def expected(self, spawners: Array) -> Array:
        a, b = self._parameters()
        return a * spawners / (b + spawners)

    def _steady(self, spr: Array) -> Array:
        a, b = self._parameters()
        return a - b / spr


class Ricker(Recruitment, type="ricker"):
    """R = a·S·exp(−b·S)."""

    a: PositiveByReplicate
    """Recruits per unit of spawning stock at the origin."""
    b: PositiveByReplicate
    """The inverse of the spawning stock that gives the most recruits."""

    def expected(self, spawners: Array) -> Array:
        own = self._own(None)
        return own.a * spawners * np.exp(-own.b * spawners)

    def _steady(self, spr: Array) -> Array:
        return np.log(self.a * spr) / (self.b * spr)


class HockeyStick(Recruitment, type="hockey_stick"):
    """R = a·min(S, b)."""

    a: PositiveByReplicate
    """Recruits per unit of spawning stock below the break point."""
    b: PositiveByReplicate
    """The break point."""

    def expected(self, spawners: Array) -> Array:
        own = self._own(None)
        return own.a * np.minimum(spawners, own.b)

    def _steady(self, spr: Array) -> Array:
        return self.a * self.b * (self.a * spr > 1)


class QuadraticHockeyStick(HockeyStick, type="quadratic_hockey_stick"):
    """The hockey stick with a rounded corner: R = a·[S − (S − b(1 − δ))²/(4δb)] for |S − b| < δb."""

    delta: Annotated[Any, Takes(Annotated[float, Field(gt=0, le=1)], by_year=False)]
    """δ: the half-width of the corner, as a share of b."""

    def expected(self, spawners: Array) -> Array:
        own = self._own(None)
        held = np.minimum(spawners, own.b * (1 + own.delta))
        into_corner = np.maximum(held - own.b * (1 - own.delta), 0)
        return own.a * (held - into_corner**2 / (4 * own.delta * own.b))


class Shepherd(Recruitment, type="shepherd"):
    """R = a·S/(1 + (S/c)^b)."""

    a: PositiveByReplicate
    """Recruits per unit of spawning stock at the origin."""
    b: PositiveByReplicate
    """The strength of compensation: 1 is Beverton-Holt, and more gives a dome."""
    c: PositiveByReplicate
    """The spawning stock at which survival is halved."""

    def expected(self, spawners: Array) -> Array:
        own = self._own(None)
        return own.a * spawners / (1 + (spawners / own.c) ** own.b)

    def _steady(self, spr: Array) -> Array:
        return self.c * np.maximum(self.a * spr - 1, 0) ** (1 / self.b) / spr


class ConstantRecruitment(Recruitment, type="constant"):
    """Recruitment that does not depend on the spawning stock."""

    mean: PositiveByReplicate
    """Mean recruitment: the geometric mean, or the arithmetic one with `bias_correction`."""

    def expected(self, spawners: Array) -> Array:
        return self._own(None).mean * np.ones(np.shape(spawners))

    def _steady(self, spr: Array) -> Array:
        return self.expected(spr)


class BootstrapRecruitment(Recruitment, type="bootstrap"):
    """Each year's recruitment is drawn with replacement from a series. Equilibria use its arithmetic mean."""

    series: Annotated[tuple[Positive, ...], Field(min_length=1)]
    """Past recruitments."""

    @model_validator(mode="after")
    def _no_noise(self) -> Self:
        if self.sigma or self.rho or self.residuals:
            raise ValueError(
                "a bootstrap takes its variation from the series. Remove sigma and rho, or residuals."
            )
        return self

    def expected(self, spawners: Array) -> Array:
        return np.full(np.shape(spawners), np.mean(self.series))

    @property
    def has_noise(self) -> bool:
        return True

    def deviations(self, streams: Streams, year: int, memory: dict[str, Any]) -> Array:
        relative = np.array(self.series) / np.mean(self.series)
        drawn = relative[streams.integers("recruitment", year, len(relative))]
        return drawn * self.factor(year, streams)
