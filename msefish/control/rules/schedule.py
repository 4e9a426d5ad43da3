"""ALADYM's own management: a plan of fishing that is fixed in advance."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.core.advice import Advice, Control
from msefish.fishery.changes import FishingChanges, TargetPath


class Schedule(FishingChanges, Rule, type="schedule"):
    """Fish all fleets, or some, to a fixed plan (FISBOAT 2007). With no fields, fishing goes on as in `[stock]`.

    Each field takes one value, which applies from the first managed year, or a table by date, such as
    { 2030 = 0.7, 2032-06 = 0.6 }, in which each entry holds until the next. From its first date on, a field
    replaces the same one of `stock.schedule`. Unless `f_path` or `rule` is given, the advice is an effort of 1, so
    implementation error applies.
    """

    f_path: TargetPath | None = None
    """Yearly steps in mean F, such as { target = 0.3, by = 2030 }, from that of the last year of the history or from
    `initial_f`. All fleets change by the same proportion."""
    rule: Rule | None = None
    """Or a rule that sets the TAC, F or effort beside the plan."""
    effort_of: tuple[str, ...] = ()
    """The fleets whose effort that rule sets. The others go on as they are. All by default."""

    @model_validator(mode="after")
    def _check_advice(self) -> Self:
        if self.f_path is not None and self.rule is not None:
            raise ValueError("f_path: sets the advice, and so does `rule`. Give only one of the two.")
        if self.effort_of and (self.rule is None or self.rule.control not in (None, "effort")):
            raise ValueError("effort_of: needs a `rule` that advises effort.")
        if self.rule is not None and any(isinstance(part, Schedule) for part in self.rule.parts()):
            raise ValueError("rule: holds a schedule too. Put all the changes in one.")
        return self

    @property
    def control(self) -> Control | None:
        if self.rule is None or self.effort_of:
            return "effort" if self.f_path is None else "f"
        return self.rule.control

    @property
    def default_interval(self) -> int:  # type: ignore[override]
        """That of its rule."""
        return 1 if self.rule is None else self.rule.default_interval

    @property
    def needs_previous(self) -> bool:
        return self.f_path is not None or (self.rule is not None and self.rule.needs_previous)

    @property
    def measures(self) -> frozenset[str]:
        # A path of F alone asks nothing of the stock but to follow F.
        return frozenset({"schedule"} if self.changes(0) or self.effort_of else ())

    def with_plan(self, advice: Advice, first_year: int) -> Advice:
        """The advice with this plan beside it, for management that starts in a year."""
        if not self.measures:
            return advice
        return replace(advice, schedule=self.starting_in(first_year), effort_of=self.effort_of or None)

    def advise(self, decision: Decision) -> Advice:
        if self.rule is not None:
            advice = self.rule.decide(decision.within("rule"))
        elif self.f_path is not None:
            start, f = decision.memory.setdefault("origin", (decision.advice_year, decision.standing))
            advice = Advice(
                "f", self.f_path.in_year(decision.advice_year, start, decision.note("F at the start", f))
            )
        else:
            advice = Advice("effort", np.ones(decision.previous.shape))
        if "plan" not in decision.memory:  # the stock works a plan out again only when it gets another object
            decision.memory["plan"] = self.with_plan(advice, decision.first_year)
        plan = decision.memory["plan"]
        return replace(advice, schedule=plan.schedule, effort_of=plan.effort_of)
