"""The gap between what is advised, what is caught and what is reported."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.core.advice import Advice
from msefish.core.component import Component
from msefish.core.fields import Array, Correlation, NonNegative, Positive
from msefish.core.parameters import Takes, by_replicate
from msefish.core.streams import Streams, lognormal

Excess = Annotated[float, Field(gt=-1)]
ExcessByYear = Annotated[Any, Takes(Excess)]


@dataclass(frozen=True)
class Outlook:
    """How the manager sees the stock when a TAC is set.

    Attributes:
        ssb: The SSB that the rule judged, or without a forecast the latest signal, (replicate,).
        btrigger: That of a rule that forecasts.
        under: Its forecast for a TAC: the F and SSB of the TAC's year, and the next year's SSB at the same F.
    """

    ssb: Array
    btrigger: float = math.nan
    under: Callable[[Array], tuple[Array, Array, Array]] | None = None


class Banking(Component):
    """The fishery moves a share of each TAC to the next year, or borrows it from there (ICES WKNSMSE 2019).

    It seeks TAC + what it had banked − what it had borrowed + share × TAC. A suspension stops new transfers, but
    not the settling of the last one. A debt that a TAC cannot cover is carried on, so no quota is made or lost.
    """

    shares: Annotated[tuple[Annotated[float, Field(ge=-1, le=1)], ...], Field(min_length=1)] = (-0.1, 0.1)
    """The share of the TAC that is borrowed, or banked if negative, in each year in turn from the first decision."""
    suspend_below: Positive | Literal["btrigger"] | None = None
    """The SSB, as the rule sees it, below which nothing is moved. Without a forecast it is a value of the signal."""
    bpa: Positive | None = None
    """If given, nothing is moved when the TAC is forecast to leave SSB below this in its own year and the next."""
    fpa: Positive | None = None
    """Nor when it is forecast to leave SSB below `bpa` in its own year, with F above this."""

    @model_validator(mode="after")
    def _fpa_with_bpa(self) -> Self:
        if self.fpa is not None and self.bpa is None:
            raise ValueError("fpa: applies only while SSB is below bpa. Give bpa too.")
        return self

    def _is_suspended(self, tac: Array, outlook: Outlook | None) -> Array:
        suspended = np.zeros(len(tac), bool)
        if outlook is not None and self.suspend_below is not None:
            level = outlook.btrigger if self.suspend_below == "btrigger" else self.suspend_below
            suspended |= ~(outlook.ssb >= level)
        if outlook is not None and outlook.under is not None and self.bpa is not None:
            f, ssb, next_ssb = outlook.under(tac)
            suspended |= ~(ssb >= self.bpa) & (~(next_ssb >= self.bpa) | (f > (self.fpa or math.inf)))
        return suspended

    def quota(self, tac: Array, decided: bool, outlook: Outlook | None, memory: dict[str, Any]) -> Array:
        """What the fishery may take in a year. `memory["banked"]` is then its balance, negative for a debt."""
        if decided:
            memory["suspended"] = self._is_suspended(tac, outlook)
        if "suspended" not in memory:
            return tac
        turn = memory["turn"] = memory.get("turn", -1) + 1
        available = tac + memory.get("banked", 0.0)
        moved = np.where(memory["suspended"], 0.0, self.shares[turn % len(self.shares)] * tac)
        quota = np.maximum(available + moved, 0.0)
        memory["banked"] = available - quota
        return quota


class Implementation(Component, family="msefish.fishery", type="standard"):
    """The fishery tries to take advice × (1 + overshoot) × (1 + misreporting) × noise.

    Overshoot and noise show in the reported catch. Misreporting does not: the manager is told of
    catch / (1 + misreporting). Both may be drawn for each replicate, or be tables by year, which count as zero
    before their first year.
    """

    default_type: ClassVar[str | None] = "standard"

    overshoot: ExcessByYear = 0.0
    """The share by which fishing exceeds the advice in the open. Negative for an undershoot."""
    misreporting: ExcessByYear = 0.0
    """The unreported catch as a share of the reported catch."""
    cv: NonNegative = 0.0
    """The CV of lognormal noise in what the fishery tries to take."""
    rho: Correlation = 0.0
    """The lag-1 correlation of the log of that noise."""
    bias_correction: bool = True
    """Whether the noise has a mean of 1. If not, its median is 1, as in EqSim."""
    reporting_cv: NonNegative = 0.0
    """The CV of lognormal error, of mean 1, in the reported catch."""
    banking: Banking | None = None
    """Banking and borrowing of a TAC between years, which comes before the rest. Other advice is not moved."""

    def quota(self, advice: Advice, decided: bool, outlook: Outlook | None, memory: dict[str, Any]) -> Advice:
        """The year's advice after any banking and borrowing. `decided` says whether it is new, with that `outlook`."""
        if self.banking is None or advice.control != "tac":
            return advice
        return replace(advice, amount=self.banking.quota(advice.amount, decided, outlook, memory))

    def _excess(self, name: str, year: int, streams: Streams) -> Array | float:
        share = getattr(self, name)
        return 1 + by_replicate(share, year, streams, name, before=0.0) if share else 1.0

    def factor(self, year: int, streams: Streams, memory: dict[str, Any]) -> Array | float:
        """The year's multiplier on the advice. Called once for each year, in order."""
        factor = self._excess("overshoot", year, streams) * self._excess("misreporting", year, streams)
        if self.cv == 0:
            return factor
        memory["noise"] = streams.correlated("noise", year, self.rho, memory.get("noise"))
        return _with_cv(factor, memory["noise"], self.cv, self.bias_correction)

    def reported(self, catch: Array, year: int, streams: Streams) -> Array:
        """The catch that the manager is told of."""
        reported = catch / self._excess("misreporting", year, streams) if self.misreporting else catch
        if self.reporting_cv == 0:
            return reported
        return _with_cv(reported, streams.normal("reporting", year), self.reporting_cv, True)


def attempted(advice: Advice, factor: Array | float) -> Advice:
    """What the fishery tries to take."""
    if isinstance(factor, float) and factor == 1:
        return advice
    return replace(advice, amount=advice.amount * factor)


def _with_cv(values: Array | float, standard: Array, cv: float, bias_correction: bool) -> Array:
    variance = math.log1p(cv**2)
    return lognormal(standard, math.sqrt(variance), -variance / 2 * bias_correction, values)
