"""The rules behind reference points and Ziegler-Nichols settings. Each tries several values side by side.

A block's columns are split evenly among the values, so these are not rules for a scenario file.
"""

from dataclasses import replace

import numpy as np

from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.control.rules.levels import Level, resolve
from msefish.core.advice import Advice, Control
from msefish.core.fields import Array


def side_by_side(values: tuple[float, ...], decision: Decision) -> Array:
    """The value that each of a block's columns tries."""
    return np.repeat(values, len(decision.previous) // len(values))


class FixedF(Rule, listed=False):
    """F × min(1, SSB/Btrigger), the ICES advice rule, at several values of F."""

    levels: tuple[float, ...]
    """The values of F, per year."""
    btrigger: float | None = None
    """The value of the signal below which F is cut. Without it, or without data, F is not cut."""

    @property
    def control(self) -> Control:
        return "f"

    @property
    def needs_previous(self) -> bool:
        return False

    def advise(self, decision: Decision) -> Array:
        f = side_by_side(self.levels, decision)
        return f if self.btrigger is None else f * np.fmin(1, decision.signal.latest / self.btrigger)

    def decide(self, decision: Decision) -> Advice:
        return Advice("f", self.advise(decision))  # it has no limits to apply


class LevelAsTac(Rule, listed=False):
    """Advises a level of its signal, or 0 until that is known, so that a short run can read the level off."""

    level: Level
    """The level."""

    @property
    def control(self) -> Control:
        return "tac"

    def advise(self, decision: Decision) -> Array:
        return np.nan_to_num(resolve(self.level, decision.signal, decision, "level"))


class Probe(Rule, listed=False):
    """Steady fishing at several levels, or at one and then proportional control at several gains.

    It leaves each decision's error in its memory.
    """

    rule: Rule
    """A PID rule of gain 1 without limits, which gives the error."""
    settled_by: Control
    """What the levels are."""
    levels: tuple[float, ...]
    """The steady levels of fishing."""
    until: int
    """The year from which proportional control takes over, if there are gains."""
    gains: tuple[float, ...] = ()
    """The proportional gains."""
    nudged: float = 0.0
    """The advice that proportional control starts from."""

    def advise(self, decision: Decision) -> Advice:
        ones = np.ones(len(decision.previous))
        with_gain_one = self.rule.decide(replace(decision.within("error"), previous=ones, standing=ones))
        error = decision.memory["error"] = np.log(with_gain_one.amount)
        if not self.gains or decision.advice_year < self.until:
            return Advice(self.settled_by, side_by_side(self.levels, decision))
        change = np.exp(np.clip(side_by_side(self.gains, decision) * error, -1, 1))
        decision.memory["advice"] = decision.memory.get("advice", self.nudged) * change
        return Advice(decision.control, decision.memory["advice"])
