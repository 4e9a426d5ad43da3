"""Rules that are made of other rules."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.control.history import ChecksSignals, History
from msefish.control.rules.levels import Reference, resolve
from msefish.core.advice import Advice, Control, Limit
from msefish.core.fields import Array, Count, Positive, Share
from msefish.core.observations import SignalKind, total
from msefish.numerics.compiling import kernel
from msefish.numerics.vector import for_replicate


class _Wrapper(Rule):
    """Each inner rule decides at every decision, within its own limits, so that its memory stays current."""

    @property
    def _rules(self) -> list[Rule]:
        return [part for part in self.children() if isinstance(part, Rule)]

    @property
    def control(self) -> Control | None:
        return next(filter(None, (rule.control for rule in self._rules)), None)

    @property
    def default_interval(self) -> int:  # type: ignore[override]
        """The longest of its rules' intervals: a rule made for every other year would count changes twice."""
        return max(rule.default_interval for rule in self._rules)

    @model_validator(mode="after")
    def _one_control(self) -> Self:
        if len(controls := set(filter(None, (rule.control for rule in self._rules)))) > 1:
            raise ValueError(f"its rules advise {' and '.join(sorted(controls))}. They must advise the same.")
        return self

    def _only_one_sets_measures(self) -> None:
        if (
            sum(any(part.measures for part in rule.parts() if isinstance(part, Rule)) for rule in self._rules)
            > 1
        ):
            raise ValueError("only one of its rules may set a closed season, a mesh or a schedule.")


def _overruled(advice: Advice, where: Array, amount: Array | float, limit: Array | Limit) -> Advice:
    """The advice with another amount, and another cause, for some replicates."""
    assert advice.limit is not None
    cause = np.int8(limit) if isinstance(limit, Limit) else limit
    return replace(
        advice, amount=_where(where, amount, advice.amount), limit=_where(where, cause, advice.limit)
    )


@kernel
def _where(chosen: Array, new: Any, old: Array) -> Array:
    """`np.where` without its branch, which is slow when replicates differ at random."""
    values = np.empty_like(old)
    for r in range(len(old)):
        one, other = for_replicate(new, r), old[r]
        values[r] = one if chosen[r] else other
    return values


class AlarmCut(_Wrapper, type="alarm_cut"):
    """advice = (1 − cut) × previous in a year of alarm, and otherwise that of the wrapped rule (FISBOAT 2007).

    The wrapped rule's limits do not hold back the cut. A year with no alarm data counts as no alarm.
    """

    rule: Rule
    """The rule to follow when there is no alarm."""
    cut: Share
    """α: the share by which an alarm cuts the advice. 1 closes the fishery."""
    alarm: str = "alarm"
    """The name of the alarm among the procedure's `signals`."""
    keep_lower: bool = False
    """In a year of alarm, follow the wrapped rule if it advises even less."""

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        return {self.alarm: ("alarm",)}

    def advise(self, decision: Decision) -> Advice:
        advice = self.rule.decide(decision.within("rule"))
        decision.note("advice without an alarm", advice.amount)
        signal = decision.signals[self.alarm]
        alarm = decision.note(f"alarm in {signal.last_year}", signal.latest) > 0
        cut = decision.note("advice under an alarm", (1 - self.cut) * decision.standing)
        return _overruled(
            advice, alarm & (cut <= advice.amount) if self.keep_lower else alarm, cut, Limit.ALARM
        )


class _Panel(_Wrapper):
    rules: Annotated[tuple[Rule, ...], Field(min_length=2)]
    """The rules. Each may name its own `signal`."""

    @property
    def needs_previous(self) -> bool:
        return any(rule.needs_previous for rule in self.rules)

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        return {}

    @model_validator(mode="after")
    def _check_measures(self) -> Self:
        self._only_one_sets_measures()
        return self

    def _advices(self, decision: Decision) -> list[Advice]:
        advices = []
        for position, rule in enumerate(self.rules, start=1):
            name = f"{rule.type_name} ({position})"
            advices.append(rule.decide(decision.within(name)))
            decision.note(f"advice of {name}", advices[-1].amount)
        return advices


def _with_measures(advice: Advice, advices: list[Advice]) -> Advice:
    """The advice with the closed season, mesh and schedule of whichever rule set them."""
    for other in advices:
        if any(each is not None for each in (other.activity, other.mesh, other.schedule, other.fleets)):
            return replace(other, amount=advice.amount, limit=advice.limit)
    return advice


class Lowest(_Panel, type="lowest"):
    """The lowest advice of several rules. A rule that lacks data advises no change, and so blocks any rise."""

    def advise(self, decision: Decision) -> Advice:
        lowest, *others = advices = self._advices(decision)
        for other in others:
            assert other.limit is not None
            lowest = _overruled(lowest, other.amount < lowest.amount, other.amount, other.limit)
        return _with_measures(lowest, advices)


class WeightedMean(_Panel, type="weighted_mean"):
    """advice = Σ weight × a rule's advice / Σ weight. A rule that lacks data counts with the advice unchanged."""

    weights: tuple[Positive, ...] | None = None
    """One weight for each rule. Equal by default."""

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.rules):
            raise ValueError(f"weights: needs one value for each of the {len(self.rules)} rules.")
        return self

    def advise(self, decision: Decision) -> Advice:
        advices, weights = self._advices(decision), np.array(self.weights or [1.0] * len(self.rules))
        amount = total(np.array([each.amount for each in advices]) * (weights / weights.sum())[:, None])
        limits = np.array([each.limit for each in advices])
        shared = (limits == limits[0]).all(axis=0)
        mean = Advice(decision.control, amount, np.where(shared, limits[0], np.int8(Limit.RULE)))
        return _with_measures(mean, advices)


class _Watcher(_Wrapper, ChecksSignals):
    rule: Rule
    """The rule to follow in normal times."""
    watch: str | None = None
    """The name of the signal to compare with the thresholds. The rule's own by default."""

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        return {self.watch or own: ("abundance", "stock", "length")}

    def _margin(self, decision: Decision, threshold: Reference, name: str) -> Array:
        """How far the watched signal is above a threshold. NaN, which compares as false, if either is unknown."""
        signal = decision.signals[self.watch or decision.signal_name]
        step = f"watched signal in {signal.last_year}"
        if not any(done == decision.prefix + step for done, _ in decision.steps):
            decision.note(step, signal.latest)
        return signal.latest - resolve(threshold, signal, decision, name)

    def _check_order(self, low: str, high: str) -> None:
        lower, higher = getattr(self, low), getattr(self, high)
        if isinstance(lower, float) and isinstance(higher, float) and higher < lower:
            raise ValueError(f"{high}: is under {low}, {lower:g}. Raise it.")


class Closure(_Watcher, type="closure"):
    """Close the fishery when the signal falls below one threshold, and reopen it when it reaches another.

    A year without data changes nothing. On reopening, the wrapped rule builds on `reopen_at`, or else on the
    last advice above zero. A fishery whose initial advice is zero starts closed.
    """

    close_below: Reference
    """The threshold for closing: a number in the units of the signal, or a level from its past."""
    reopen_above: Reference | None = None
    """The threshold for reopening. `close_below` by default."""

    @model_validator(mode="after")
    def _can_close(self) -> Self:
        for field in ("max_change", "max_decrease", "floor"):
            if getattr(self, field) is not None:
                raise ValueError(f"{field}: would keep the fishery from closing. Move it into `rule`.")
        self._check_order("close_below", "reopen_above")
        return self

    def check_signals(self, history: History, own: str) -> None:
        history.check_level("close_below", self.close_below, self.watch or own)
        history.check_level("reopen_above", self.reopen_above, self.watch or own)

    def advise(self, decision: Decision) -> Advice:
        advice = self.rule.decide(decision.within("rule"))
        decision.note("advice if open", advice.amount)
        margin = self._margin(decision, self.close_below, "closing threshold")
        closes = margin < 0
        if self.reopen_above is not None:
            margin = self._margin(decision, self.reopen_above, "reopening threshold")
        closed = closes | (decision.memory.get("closed", decision.standing == 0) & ~(margin >= 0))
        decision.memory["closed"] = decision.note("closed", closed)
        return _overruled(advice, closed, 0.0, Limit.CLOSURE)


class Recovery(_Watcher, type="recovery"):
    """Follow one rule until the stock has recovered, and another from then on.

    The phase ends when the signal reaches `until`, or after `last_year`, whichever comes first.
    """

    during: Rule
    """The rule of the recovery phase."""
    until: Reference | None = None
    """The signal that ends the phase: a number in its units, or a level from its past."""
    in_a_row: Count = 1
    """How many decisions running the signal must reach it. One without data neither counts nor resets."""
    last_year: int | None = None
    """The last year whose advice the phase may set."""
    resume_below: Reference | None = None
    """The signal below which the phase starts again. By default it never does."""

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.until is None and self.last_year is None:
            raise ValueError("give `until`, `last_year` or both, so that the phase can end.")
        if self.until is None and self.resume_below is not None:
            raise ValueError("resume_below: needs `until`, so that the phase can end again.")
        if any(part.measures for part in self.parts() if isinstance(part, Rule)):
            raise ValueError("its rules cannot set a closed season, a mesh or a schedule.")
        self._check_order("resume_below", "until")
        return self

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        return {} if self.until is None else super().needs(own)

    def check_signals(self, history: History, own: str) -> None:
        history.check_level("until", self.until, self.watch or own)
        history.check_level("resume_below", self.resume_below, self.watch or own)

    def _recovering(self, decision: Decision) -> Array:
        shape, memory = decision.previous.shape, decision.memory
        recovering = memory.get("recovering", np.ones(shape, dtype=bool))
        if self.until is not None:
            margin = self._margin(decision, self.until, "recovery threshold")
            memory["run"] = (memory.get("run", 0) + (margin >= 0)) * ~(margin < 0)
            if self.resume_below is not None:
                recovering = recovering | (self._margin(decision, self.resume_below, "relapse threshold") < 0)
            recovering = recovering & (memory["run"] < self.in_a_row)
        if self.last_year is not None and decision.advice_year > self.last_year:
            recovering = np.zeros(shape, dtype=bool)
        memory["recovering"] = recovering
        return recovering

    def advise(self, decision: Decision) -> Advice:
        during, after = (
            self.during.decide(decision.within("during")),
            self.rule.decide(decision.within("rule")),
        )
        decision.note("advice during recovery", during.amount)
        decision.note("advice after recovery", after.amount)
        recovering = decision.note("in the recovery phase", self._recovering(decision))
        cause = np.where(during.limit == Limit.RULE, np.int8(Limit.RECOVERY), during.limit)  # type: ignore[arg-type]
        return _overruled(after, recovering, during.amount, cause)
