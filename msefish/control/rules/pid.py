"""The proportional-integral-derivative rule."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from msefish.control.decision import Decision
from msefish.control.history import ChecksSignals, History
from msefish.control.rules.levels import Level, recent_mean, resolve
from msefish.core.advice import Advice, Limit
from msefish.core.fields import Count, Positive, Span
from msefish.core.observations import Series, SignalKind


class Pid(ChecksSignals, type="pid"):
    """advice = previous × exp(u), u = kp·e + ki·Σe + kd·(e − the last e) (FISBOAT 2007).

    The error e compares the signal with its target, with the sign reversed for Z or a harvest rate. The sum
    runs over all decisions so far, and the derivative term is zero at the first. A decision without data
    changes neither. Where the log error is undefined, an index of zero counts as e = −1 and a Z of zero or
    less leaves the advice as it is; both are recorded as `unusable_signal`.
    """

    signal_kinds: ClassVar[tuple[SignalKind, ...]] = (
        "abundance",
        "stock",
        "mortality",
        "length",
        "harvest_rate",
    )

    kp: float | None = None
    """The proportional gain."""
    ki: float = 0.0
    """The integral gain."""
    kd: float = 0.0
    """The derivative gain."""
    ultimate_gain: Positive | None = None
    """Ku, the kp at which the loop just keeps oscillating. With `ultimate_period` it sets all three gains, by
    Ziegler and Nichols' rule: kp = 0.6·Ku, ki = 2·kp/Tu, kd = kp·Tu/8."""
    ultimate_period: Positive | None = None
    """Tu, the period of that oscillation, counted in decisions."""
    error: Literal["log", "relative"] = "log"
    """e = ln(I/target), or (I − target)/target."""
    target: Positive | None = None
    """A fixed target, in the units of the signal."""
    target_years: Span | None = None
    """Or a fixed target that is the signal's mean over these years, [first, last]."""
    moving_target: Count | None = None
    """Or a moving target that is the signal's mean over this many years before the data year."""
    moving_over: Literal["years", "decisions"] = "years"
    """What `moving_target` counts. "years" are those of the latest signal, so a model's come from one fit.
    With "decisions" the target is what earlier decisions saw. That suits a model's Z, but not a relative
    abundance, whose scale can change with each fit."""
    target_multiplier: Positive = 1.0
    """A factor on the target."""
    multiplier: Positive = 1.0
    """A factor on the advice at every decision: RT in the Arctic cod rule of FISBOAT (2007, eq. 12), which the
    report does not define."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if sum(value is not None for value in (self.target, self.target_years, self.moving_target)) != 1:
            raise ValueError("give exactly one of target, target_years and moving_target.")
        if self.moving_over == "decisions" and self.moving_target is None:
            raise ValueError("moving_over: needs a moving_target.")
        return self

    @model_validator(mode="after")
    def _one_set_of_gains(self) -> Self:
        tuned = [value is not None for value in (self.ultimate_gain, self.ultimate_period)]
        if tuned != [self.kp is None] * 2 or (self.kp is None and (self.ki or self.kd)):
            raise ValueError(
                "give either kp, with ki and kd if wanted, or ultimate_gain and ultimate_period."
            )
        return self

    @property
    def gains(self) -> tuple[float, float, float]:
        """kp, ki and kd, as given or by Ziegler and Nichols' rule."""
        if self.ultimate_gain is None or self.ultimate_period is None:
            return self.kp or 0.0, self.ki, self.kd
        kp = 0.6 * self.ultimate_gain
        return kp, 2 * kp / self.ultimate_period, kp * self.ultimate_period / 8

    def check_signals(self, history: History, own: str) -> None:
        if self.moving_target is not None and self.moving_over == "years":
            history.check_reach(self, self.moving_target + 1, own)
        if self.target_years is not None:
            history.check_level("target_years", Level(years=self.target_years), own)

    def _target(self, decision: Decision) -> Any:
        signal = decision.signal
        if self.moving_target is not None and self.moving_over == "years":
            return recent_mean(signal, self.moving_target, skip=1)
        if self.moving_target is not None:
            seen = decision.memory.get("seen", np.empty((0, len(signal.latest))))
            decision.memory["seen"] = np.vstack([seen, signal.latest])[-self.moving_target :]
            return recent_mean(Series(0, seen), self.moving_target)
        return self.target or resolve(Level(years=self.target_years), signal, decision, "reference mean")

    def advise(self, decision: Decision) -> Advice:
        signal, memory = decision.signal, decision.memory
        value = decision.note(f"signal in {signal.last_year}", signal.latest)
        target = decision.note("target", self.target_multiplier * self._target(decision))
        ratio = np.where(target > 0, value / target, np.nan)
        is_pressure = decision.kinds[decision.signal_name] in ("mortality", "harvest_rate")
        unusable = (ratio <= 0) & (self.error == "log")
        error = (
            np.where(unusable, np.nan if is_pressure else -1, np.log(ratio))
            if self.error == "log"
            else ratio - 1
        )
        error = decision.note("error e", -error if is_pressure else error)

        known, last = ~np.isnan(error), memory.get("error", np.nan)
        memory["sum"] = decision.note("sum of errors", memory.get("sum", 0.0) + np.where(known, error, 0))
        memory["error"] = np.where(known, error, last)
        change = decision.note("change in error", np.nan_to_num(error - last))
        kp, ki, kd = self.gains
        u = decision.note(
            f"u, with kp {kp:.4g}, ki {ki:.4g}, kd {kd:.4g}", kp * error + ki * memory["sum"] + kd * change
        )
        # An overflow would pass for a lack of data, and so escape the change limit.
        amount = self.multiplier * decision.previous * np.exp(np.minimum(u, 50))
        if is_pressure and unusable.any():
            amount = np.where(unusable, decision.standing, amount)
        return Advice(
            decision.control, amount, np.where(unusable, Limit.UNUSABLE_SIGNAL.value, Limit.RULE.value)
        )
