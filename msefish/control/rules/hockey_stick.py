"""The ICES advice rule and ICES's management plans for assessed stocks, with their short-term forecast."""

from abc import abstractmethod
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from msefish.assessment.estimate import StockSignal
from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.control.forecast import Forecast
from msefish.control.rules.levels import Reference, mean
from msefish.core.advice import Control
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array, Count, NonNegative, Positive, Share
from msefish.core.observations import Observations, SignalKind, total
from msefish.fishery.implementation import Outlook


class _WithForecast(Rule):
    signal_kinds: ClassVar[tuple[SignalKind, ...]] = ("stock",)
    forecasts: ClassVar[bool] = True

    f_target: Positive
    """The target mean F over the stock's `fbar_ages`, per year: Fmsy."""
    btrigger: NonNegative
    """The SSB below which F is reduced: MSY Btrigger."""
    blim: Positive | None = None
    """If given, F is cut further, to zero if need be, to leave SSB at least this. That is the SSB of the year after
    the advice year or, where most fishing comes before spawning, that of the advice year."""
    recruitment: Positive | None = None
    """The recruits assumed for each forecast year. By default, the geometric mean of recent estimates."""
    recruitment_window: Count = 10
    """The years in that mean."""
    suspend_below: Reference | Literal["btrigger"] | None = None  # type: ignore[assignment]
    """The forecast SSB below which the limits on change do not apply. They then also give way to `blim`."""
    trigger_ssb: Literal["last_spawning", "start_of_year", "next_spawning"] = "last_spawning"
    """Which SSB is set against `btrigger` for a stock that spawns after 1 January: that of the year before the
    advice year, as at ICES; the mature biomass as the advice year starts; or its SSB under `f_target`."""
    intermediate_year: Literal["tac", "status_quo_f"] = "tac"
    """What the forecast assumes for a year whose catch is not yet reported: its TAC, or the F of the year before."""

    @property
    def control(self) -> Control:
        return "tac"

    @model_validator(mode="after")
    def _blim_below_btrigger(self) -> Self:
        if self.blim is not None and 0 < self.btrigger < self.blim:
            raise ValueError(f"blim: is above btrigger, {self.btrigger:g}. Check both.")
        return self

    @abstractmethod
    def _f(self, decision: Decision, ssb: Array, forecast: Forecast, numbers: Array, recruits: Any) -> Array:
        """The F of the advice year, from the SSB that is judged and the numbers at the start of that year."""

    def _share(self, ssb: Array) -> Array:
        return np.minimum(ssb / self.btrigger, 1.0) if self.btrigger else np.where(ssb >= 0, 1.0, np.nan)

    def _recruits(self, decision: Decision, numbers: Array) -> Any:
        if self.recruitment is not None:
            return self.recruitment
        if isinstance(decision.signal, StockSignal):
            recent = np.exp(mean(decision.signal.log_recruitment[-self.recruitment_window :]))
            # Zeros have no logarithm, so a window of nothing else has no mean.
            return np.where(np.isnan(recent), numbers[0], recent)
        return numbers[0]

    def _f_in(
        self, decision: Decision, year: int, forecast: Forecast, numbers: Array, before: Array | None
    ) -> Array:
        """The F that takes a year's reported catch, or else what is assumed. `before` is the F of the year before."""
        tacs, reported = decision.memory["tacs"], decision.catch.in_year(year)
        unknown, held = np.isnan(reported), before is not None and self.intermediate_year == "status_quo_f"
        if held and unknown.all():
            return np.asarray(before)
        # A year before the first decision takes the first TAC.
        catch = np.where(unknown, tacs[min(each for each in tacs if each >= year)], reported)
        f = forecast.f_for_catch(numbers, decision.note(f"catch in {year}", catch))
        return np.where(unknown, np.asarray(before), f) if held else f

    def advise(self, decision: Decision) -> Array:
        signal, year, biology = decision.signal, decision.advice_year, decision.biology
        if signal.numbers is None:
            raise InputError(f"{self.type_name} needs a signal that comes with numbers at age.")
        # The TAC now in force has held since the last decision.
        tacs = {
            held: tac for held, tac in decision.memory.get("tacs", {}).items() if held >= signal.last_year
        }
        decision.memory["tacs"] = tacs | {year - 1: decision.standing}

        decision.note(f"estimated SSB in {signal.last_year}", signal.latest)
        recruits = decision.note("assumed recruitment", self._recruits(decision, signal.numbers))
        selectivity = signal.selectivity if isinstance(signal, StockSignal) else None
        forecast, numbers, last = Forecast(biology, selectivity), signal.numbers, None
        for between in range(signal.last_year, year):
            f = self._f_in(decision, between, forecast, numbers, last and last[1])
            last = numbers, decision.note(f"F in {between}", f)
            numbers = forecast.next_year(numbers, f, recruits)

        spawns_later = biology.f_before_spawning > 0 or biology.m_before_spawning > 0
        if spawns_later and self.trigger_ssb == "start_of_year":
            mature = total(numbers * (biology.weight * biology.maturity)[:, None])
            ssb = decision.note(f"forecast SSB on 1 January {year}", mature)
        elif spawns_later and self.trigger_ssb == "last_spawning" and last is not None:
            ssb = decision.note(f"forecast SSB in {year - 1}", forecast.ssb(*last))
        else:
            ssb = decision.note(f"forecast SSB in {year}", forecast.ssb(numbers, self.f_target))

        def under(tac: Array) -> tuple[Array, Array, Array]:
            f = forecast.f_for_catch(numbers, tac)
            return f, forecast.ssb(numbers, f), forecast.ssb(forecast.next_year(numbers, f, recruits), f)

        decision.outlooks[decision.signal_name] = Outlook(ssb, self.btrigger, under)
        return forecast.catch(numbers, self._f(decision, ssb, forecast, numbers, recruits))

    def _suspending_level(self, decision: Decision) -> Any:
        return self.btrigger if self.suspend_below == "btrigger" else super()._suspending_level(decision)


class IcesHockeyStick(_WithForecast, type="ices_hockey_stick"):
    """TAC = the forecast catch at F = f_target × min(1, SSB/btrigger), the ICES MSY rule.

    The estimated stock is projected to the advice year by Baranov's equation, with the manager's assumed
    biology. SSB is that of the start of the advice year, or of the last spawning before it.
    """

    def check(self, observations: Observations) -> None:
        holds_cuts = self.max_change is not None or self.max_decrease is not None
        if holds_cuts and self.blim is not None and self.suspend_below is None:
            warn(
                "The limit on change of 'ices_hockey_stick' holds however low the stock is, and so overrides its "
                'blim. To lift it below Btrigger, as ICES\'s plans do, add suspend_below = "btrigger".'
            )

    def _f(self, decision: Decision, ssb: Array, forecast: Forecast, numbers: Array, recruits: Any) -> Array:
        f = decision.note("F from the hockey stick", self.f_target * self._share(ssb))
        if self.blim is None:
            return f
        same_year = decision.biology.f_before_spawning > 0.5
        allowed = forecast.f_for_ssb(numbers, f, recruits, self.blim, same_year)
        decision.memory["cut for Blim"] = allowed < f
        return decision.note("F that keeps SSB above Blim", allowed)

    def _is_suspended(self, decision: Decision) -> Array:
        return super()._is_suspended(decision) | decision.memory.get("cut for Blim", False)


class ManagementPlan(_WithForecast, type="management_plan"):
    """TAC = the forecast catch at F = f_target × min(1, SSB/btrigger), with one of three options below Blim.

    These are the plans that ICES's WKNSMSE (2019) tested. The forecast is that of `ices_hockey_stick`. Any limit on
    change holds only while SSB is at `btrigger` or above, unless `suspend_below` says otherwise.
    """

    option: Literal["A", "B", "C"] = "A"
    """F below Blim. A goes on falling with SSB. B is `lowest_share` × f_target. C is the higher of those two."""
    blim: Positive | None = None
    """The SSB below which options B and C apply."""
    lowest_share: Share = 0.25
    """The share of f_target in options B and C."""
    suspend_below: Reference | Literal[0, "btrigger"] = "btrigger"  # type: ignore[assignment]
    """The forecast SSB below which the limits on change do not apply. With 0 they always do."""

    @model_validator(mode="after")
    def _has_blim(self) -> Self:
        if self.blim is None and self.option != "A":
            raise ValueError(f"blim: is missing. Option {self.option} applies below it.")
        return self

    def _f(self, decision: Decision, ssb: Array, forecast: Forecast, numbers: Array, recruits: Any) -> Array:
        share = self._share(ssb)
        if self.blim is not None and self.option != "A":
            low = self.lowest_share if self.option == "B" else np.maximum(self.lowest_share, share)
            share = np.where(decision.note("below Blim", ssb < self.blim), low, share)
        return decision.note(f"F under option {self.option}", self.f_target * share)
