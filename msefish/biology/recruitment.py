"""The stock-recruit curves."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.recruitment_base import BlockCurve as BlockCurve
from msefish.biology.recruitment_base import Curve as Curve
from msefish.biology.recruitment_base import Recruitment as Recruitment
from msefish.core.fields import Array, Positive
from msefish.core.parameters import PositiveByReplicate, Takes, is_drawn
from msefish.core.parameters.structure import lasting_fields
from msefish.core.streams import Streams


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
        r0: Any = self.unfished_recruitment if self.unfished_ssb is None else self.unfished_ssb / spr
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
