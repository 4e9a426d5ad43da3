"""The base of every harvest control rule, and the limits that work with all of them."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from msefish.control.decision import MAIN_SIGNAL, Decision
from msefish.control.rules.levels import Reference, resolve
from msefish.core.advice import Advice, Control, Limit
from msefish.core.component import Component
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array, NonNegative, Positive, Share
from msefish.core.observations import Observations, SignalKind
from msefish.numerics.compiling import kernel
from msefish.numerics.vector import for_replicate


class Rule(Component, family="msefish.rules"):
    """Turns a signal into advice. The change limits come first, then the floor and the ceiling.

    A closed fishery can reopen: the rule builds on `reopen_at`, or else on the last advice above zero, and
    only the limit on increases applies to that step.
    """

    signal_kinds: ClassVar[tuple[SignalKind, ...]] = ()
    """The kinds of signal that the rule can follow. Empty if it needs none, or takes any."""
    default_interval: ClassVar[int] = 1
    """Years between decisions, unless the procedure says otherwise."""
    forecasts: ClassVar[bool] = False
    """Whether it leaves a forecast in `Decision.outlooks`."""

    signal: str | None = None
    """The name of the signal to follow, among the procedure's `signals`. Its `assessment` by default."""
    max_change: NonNegative | None = None
    """The most that advice may rise or fall at one decision, as a share of the previous advice."""
    max_increase: NonNegative | None = None
    """The most that it may rise, in place of `max_change`."""
    max_decrease: Share | None = None
    """The most that it may fall, in place of `max_change`."""
    suspend_below: Reference | None = None
    """The signal below which those limits on change do not apply: a number in its units, or a level from its
    past. Where a rule within forecasts the stock, it is that forecast SSB."""
    suspend_signal: str | None = None
    """The name of the signal that `suspend_below` is for. The rule's own by default."""
    floor: NonNegative | None = None
    """The lowest advice."""
    ceiling: NonNegative | None = None
    """The highest advice."""
    reopen_at: Positive | None = None
    """The advice that a closed fishery builds on."""

    @model_validator(mode="after")
    def _floor_below_ceiling(self) -> Self:
        if self.floor is not None and self.ceiling is not None and self.floor > self.ceiling:
            raise ValueError(f"floor: is above the ceiling, {self.ceiling:g}. Lower it.")
        return self

    @model_validator(mode="after")
    def _something_to_suspend(self) -> Self:
        if self.suspend_below != type(self).model_fields["suspend_below"].default and not self._limits_change:
            warn(
                f"suspend_below does nothing in '{self.type_name}', which has no limit on change. Put it beside "
                "the max_change, max_increase or max_decrease that it is to lift."
            )
        return self

    @property
    def _limits_change(self) -> bool:
        return any(each is not None for each in (self.max_change, self.max_increase, self.max_decrease))

    @abstractmethod
    def advise(self, decision: Decision) -> Array | Advice:
        """The advice before limits, (replicate,). Where it is NaN, for lack of data, the advice carries over."""

    @property
    def control(self) -> Control | None:
        """What the rule advises, if it is always the same. None follows the procedure's initial advice."""
        return None

    @property
    def needs_previous(self) -> bool:
        """Whether it builds on earlier advice or may carry it over, so that it needs an initial one."""
        return True

    @property
    def measures(self) -> frozenset[str]:
        """Which of "activity", "mesh" and "schedule" it puts in its advice."""
        return frozenset()

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        """The signals that it reads, each with the kinds it can use. `own` is the name of its own signal."""
        return {own: self.signal_kinds} if self.signal_kinds or self.signal else {}

    def check(self, observations: Observations) -> None:
        """Raise `InputError` if the history or the biology cannot serve. Called before the run."""

    def change_bounds(self, decision: Decision) -> tuple[Any, Any]:
        """The lowest and highest advice as multiples of the previous one: numbers, or arrays by replicate."""
        down = self.max_change if self.max_decrease is None else self.max_decrease
        up = self.max_change if self.max_increase is None else self.max_increase
        bounds = 0.0 if down is None else 1 - down, math.inf if up is None else 1 + up
        if self.suspend_below is None or (down is None and up is None):
            return bounds
        suspended = decision.note("limits on change suspended", self._is_suspended(decision))
        return np.where(suspended, 0.0, bounds[0]), np.where(suspended, math.inf, bounds[1])

    def _suspending_level(self, decision: Decision) -> Any:
        signal = decision.signals[self.suspend_signal or decision.signal_name]
        return resolve(self.suspend_below or 0.0, signal, decision, "level that suspends the limits")

    def _is_suspended(self, decision: Decision) -> Array:
        name = self.suspend_signal or decision.signal_name
        state = decision.outlooks[name].ssb if name in decision.outlooks else decision.signals[name].latest
        return state < self._suspending_level(decision)

    def decide(self, decision: Decision) -> Advice:
        """The advice within its limits. A rule that wraps another calls this on it."""
        if self.signal is not None:
            decision = replace(decision, signal_name=self.signal)
        if self.reopen_at is not None:
            decision = replace(
                decision, previous=np.where(decision.standing == 0, self.reopen_at, decision.previous)
            )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            proposal = self.advise(decision)
        advice = proposal if isinstance(proposal, Advice) else Advice(decision.control, proposal)
        shape, asked = decision.previous.shape, np.asarray(advice.amount)
        if asked.dtype.kind not in "biuf":
            gave = "nothing" if advice.amount is None else f"{advice.amount!r:.60}"
            raise InputError(
                f"{type(self).__name__}.advise returned {gave}. It must return the advice, one number for each "
                "replicate, with NaN where it lacks data."
            )
        if asked.shape not in (shape, ()):
            raise InputError(
                f"{type(self).__name__}.advise gave an array of shape {asked.shape}. "
                f"Give one value for each replicate, {shape}."
            )
        amount, limit = np.empty(shape), np.empty(shape, np.int8)
        amount[:] = decision.note("advice before limits", advice.amount)
        limit[:] = 0 if advice.limit is None else advice.limit
        bounds = (self.floor or 0.0, math.inf if self.ceiling is None else self.ceiling)
        changes = self.change_bounds(decision)
        if _apply_limits(amount, limit, decision.standing, decision.previous, *changes, *bounds):
            warn(
                f"{type(self).__name__}.advise gave negative advice, which is taken as zero before any limits."
            )
        return replace(advice, amount=amount, limit=limit)


def signals_needed(
    rule: Rule, inherited: str = MAIN_SIGNAL
) -> list[tuple[Rule, str, tuple[SignalKind, ...]]]:
    """Each signal that a rule, or a rule within it, reads: the reader, the name and the kinds it can use."""
    own = rule.signal or inherited
    needed = [(rule, name, kinds) for name, kinds in rule.needs(own).items()]
    if rule.suspend_below is not None:
        needed.append((rule, rule.suspend_signal or own, ("abundance", "stock", "length")))
    for part in rule.children():
        if isinstance(part, Rule):
            needed += signals_needed(part, own)
    return needed


_NO_DATA, _CHANGE_LIMIT, _FLOOR, _CEILING = map(
    int, (Limit.NO_DATA, Limit.CHANGE_LIMIT, Limit.FLOOR, Limit.CEILING)
)


@kernel
def _apply_limits(
    amount: Array,
    limit: Array,
    standing: Array,
    previous: Array,
    down: Any,
    up: Any,
    floor: float,
    ceiling: float,
) -> bool:
    """Put the limits on `amount`, with their codes in `limit`. Returns whether any amount was negative."""
    negative = False
    for r in range(len(amount)):
        asked = amount[r]
        negative |= (asked < 0.0) & (asked > -math.inf)
        value, code = max(asked, 0.0), limit[r]
        # Comparisons with NaN are false, so no change limit binds where there is no previous advice.
        lowest = for_replicate(down, r) * standing[r]
        highest = for_replicate(up, r) * previous[r] if previous[r] > 0.0 else math.inf
        code = _CHANGE_LIMIT if (value < lowest) | (value > highest) else code
        value = lowest if value < lowest else (highest if value > highest else value)
        known = abs(asked) < math.inf
        value, code = (value, code) if known else (standing[r], _NO_DATA)
        amount[r] = floor if value < floor else (ceiling if value > ceiling else value)
        limit[r] = _FLOOR if value < floor else (_CEILING if value > ceiling else code)
    return negative
