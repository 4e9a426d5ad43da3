"""The ICES advice rules for stocks that are assessed with SPiCT."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.assessment.models.spict.production import CONVENTIONS, ProductionSignal, Terms
from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.core.advice import Control
from msefish.core.errors import InputError
from msefish.core.fields import Array, NonNegative, Positive
from msefish.core.observations import SignalKind

Fractile = Annotated[float, Field(ge=0.001, le=0.999)]


class SpictRule(Rule, type="spict"):
    """TAC = a fractile of the forecast catch at F = Fmsy × min(1, B/Btrigger), with no fishing below Blim.

    B is that at the start of the advice year. A fractile below 0.5 lowers the advice where the assessment is
    uncertain. `convention` sets the trigger, the limit and the fractiles, and each may be changed.
    """

    signal_kinds: ClassVar[tuple[SignalKind, ...]] = ("production",)

    convention: Literal["ices_2025", "ices_2019_all_35", "hockey_stick", "fmsy"] = "ices_2025"
    """The rule "fmsy" fishes at Fmsy, and "hockey_stick" adds a trigger of 0.5. "ices_2025" also has a limit of
    0.3 and a catch fractile of 0.35. "ices_2019_all_35" has the trigger, no limit, and 0.35 for every fractile."""
    btrigger: NonNegative | None = None
    """The B/Bmsy below which F is reduced."""
    blim: NonNegative | None = None
    """The B/Bmsy below which fishing stops."""
    catch_fractile: Fractile | None = None
    """The fractile of the forecast catch that is advised."""
    f_fractile: Fractile | None = None
    """The fractile of Fmsy/F from which the change in F is taken."""
    biomass_fractile: Fractile | None = None
    """The fractile of B/Bmsy that is compared with the trigger and the limit."""
    f_multiple: Positive = 1.0
    """The target F as a multiple of Fmsy, for tuning."""
    intermediate_year: Literal["same_f", "tac"] = "same_f"
    """Whether F goes on unchanged until the advice year, as in SPiCT, or takes the TAC in force."""

    @property
    def control(self) -> Control:
        return "tac"

    def _terms(self) -> Terms:
        given = {name: value for name in Terms._fields if (value := getattr(self, name)) is not None}
        return CONVENTIONS[self.convention]._replace(**given)

    @model_validator(mode="after")
    def _blim_below_btrigger(self) -> Self:
        if 0 < (terms := self._terms()).btrigger < terms.blim:
            raise ValueError(f"blim: {terms.blim:g} is above btrigger, {terms.btrigger:g}. Check both.")
        return self

    def advise(self, decision: Decision) -> Array:
        if not isinstance(decision.signal, ProductionSignal):
            raise InputError('the rule spict needs assessment = { type = "spict" }.')
        stock, year, catches = decision.signal.stock, decision.advice_year, []
        for between in range(stock.year, year):
            reported = decision.catch.in_year(between)
            catch = np.where(np.isnan(reported), decision.standing, reported)
            catches.append(
                decision.note(f"catch in {between}", catch) if self.intermediate_year == "tac" else None
            )
        advice = stock.advice(self._terms(), catches, self.f_multiple)
        decision.note(f"forecast B/Bmsy at the start of {year}", advice.b_over_bmsy)
        decision.note(f"forecast F/Fmsy at the start of {year}", advice.f_over_fmsy)
        decision.note("multiplier on F", advice.f_multiplier)
        decision.note("median catch", advice.median_catch)
        decision.note("standard error of the log catch", advice.log_catch_se)
        return advice.tac
