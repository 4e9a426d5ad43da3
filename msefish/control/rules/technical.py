"""A rule that answers a signal with a closed season, a larger mesh, or less effort for one fleet."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.control.history import ChecksSignals, History
from msefish.control.rules.levels import Reference, resolve
from msefish.core.advice import Advice, Control, FleetMeasures, Limit
from msefish.core.errors import InputError
from msefish.core.fields import Array, NonNegative, Positive
from msefish.core.observations import SignalKind
from msefish.core.parameters import Month


class TechnicalMeasures(ChecksSignals, type="technical_measures"):
    """Close more months, and widen the mesh, the further the signal has gone from `trigger` towards `limit`.

    With s = (trigger − signal)/(trigger − limit), held between 0 and 1, a list of n measures applies its first
    ⌈s·n⌉. So nothing applies at the trigger, and everything at the limit. For Z or a harvest rate it is a high
    signal that is bad. Without data the measures stay. The effort of a closed month is lost, not moved.
    """

    signal_kinds: ClassVar[tuple[SignalKind, ...]] = (
        "abundance",
        "stock",
        "mortality",
        "length",
        "harvest_rate",
    )

    trigger: Reference
    """The signal at which the measures start: a number, or a level from its past."""
    limit: Reference | None = None
    """The signal at which all of them apply. By default they all apply as soon as the trigger is passed."""
    closed_months: tuple[Month, ...] = ()
    """The months that may be closed, from 1 to 12, in the order of their closing."""
    mesh: tuple[Positive, ...] = ()
    """The L50 of each gear that may be imposed, in mm, smallest first."""
    fleet: str | None = None
    """The one fleet to which the measures apply. All by default."""
    effort: tuple[NonNegative, ...] = ()
    """The multipliers of that fleet's effort that may be imposed, highest first."""
    rule: Rule | None = None
    """A rule that sets the TAC or the effort beside these measures. The effort is 1 by default."""

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        if not (self.closed_months or self.mesh or self.effort):
            raise ValueError(
                "has nothing to apply. Give closed_months, mesh or both, or a fleet and its effort."
            )
        if self.effort and self.fleet is None:
            raise ValueError(
                "effort: needs a `fleet`. For the effort of all fleets, give a `rule` that advises it."
            )
        if sorted(self.effort, reverse=True) != list(self.effort):
            raise ValueError("effort: must be in falling order.")
        if len(set(self.closed_months)) < len(self.closed_months):
            raise ValueError("closed_months: names a month twice.")
        if sorted(self.mesh) != list(self.mesh):
            raise ValueError("mesh: must be in rising order.")
        inner = [part for part in self.rule.parts() if isinstance(part, Rule)] if self.rule else []
        inner = [part for part in inner if getattr(part, "fleet", None) == self.fleet]
        if any(part.measures & self.measures for part in inner):
            raise ValueError("rule: sets the same measures as the rule around it. Set each in one place.")
        return self

    @property
    def control(self) -> Control | None:
        return "effort" if self.rule is None else self.rule.control

    @property
    def default_interval(self) -> int:  # type: ignore[override]
        """That of its rule."""
        return 1 if self.rule is None else self.rule.default_interval

    @property
    def needs_previous(self) -> bool:
        return self.rule is not None and self.rule.needs_previous

    @property
    def measures(self) -> frozenset[str]:
        if self.fleet is not None:
            return frozenset({"fleets"})
        return frozenset(
            name for name, used in (("activity", self.closed_months), ("mesh", self.mesh)) if used
        )

    def check_signals(self, history: History, own: str) -> None:
        history.check_level("trigger", self.trigger, own)
        history.check_level("limit", self.limit, own)

    def _severity(self, decision: Decision) -> Array:
        signal = decision.signal
        sign = -1 if decision.kinds[decision.signal_name] in ("mortality", "harvest_rate") else 1
        trigger = resolve(self.trigger, signal, decision, "trigger")
        limit = trigger if self.limit is None else resolve(self.limit, signal, decision, "limit")
        if isinstance(self.trigger, float) and isinstance(self.limit, float) and sign * (trigger - limit) < 0:
            raise InputError(
                f"limit: must be {'below' if sign > 0 else 'above'} the trigger for this signal."
            )
        passed = sign * (trigger - decision.note(f"signal in {signal.last_year}", signal.latest))
        return np.clip(passed / np.maximum(sign * (trigger - limit), 1e-300), 0, 1)

    def advise(self, decision: Decision) -> Advice:
        severity = self._severity(decision)
        lacking = np.isnan(severity)
        severity = np.where(lacking, decision.memory.get("severity", 0.0), severity)
        decision.memory["severity"] = decision.note("share of the way to the limit", severity)
        if self.rule is None:
            effort = np.full(severity.shape, np.nan_to_num(decision.initial, nan=1.0))
            advice = Advice("effort", effort, np.where(lacking, Limit.NO_DATA, Limit.RULE))
        else:
            advice = self.rule.decide(decision.within("rule"))
        imposed = self._imposed(severity, decision)
        if self.fleet is None:
            return replace(advice, **imposed)
        return replace(advice, fleets={**(advice.fleets or {}), self.fleet: FleetMeasures(**imposed)})

    def _imposed(self, severity: Array, decision: Decision) -> dict[str, Any]:
        imposed = {}
        if self.closed_months:
            closed = decision.note("months closed", _steps(severity, len(self.closed_months)))
            imposed["activity"] = activity = np.ones((12, len(severity)))
            activity[np.array(self.closed_months) - 1] = np.arange(len(self.closed_months))[:, None] >= closed
        if self.mesh:
            mesh = np.array([np.nan, *self.mesh])[_steps(severity, len(self.mesh))]
            imposed["mesh"] = decision.note("L50 imposed, in mm", mesh)
        if self.effort:
            effort = np.array([1.0, *self.effort])[_steps(severity, len(self.effort))]
            imposed["effort"] = decision.note(f"effort of {self.fleet}", effort)
        return imposed


def _steps(severity: Array, count: int) -> Array:
    # The margin keeps a signal that is exactly on a step there, whatever its units.
    return np.ceil(severity * count - 1e-9).astype(int)
