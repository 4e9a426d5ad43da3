"""What ICES's rules for category 3 stocks share: the stability clause, the index trend and the safeguard."""

import math
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from msefish.control.decision import Decision
from msefish.control.history import ChecksSignals
from msefish.control.rules.levels import Reference, recent_mean, resolve
from msefish.core.advice import Advice, Control, Limit
from msefish.core.fields import Array, Share
from msefish.core.observations import SignalKind
from msefish.numerics.compiling import kernel
from msefish.numerics.vector import for_replicate

Bounds = tuple[Share, Annotated[float, Field(ge=1)]]


class Category3(ChecksSignals):
    signal_kinds: ClassVar[tuple[SignalKind, ...]] = ("abundance", "stock")

    stability_clause: bool = True
    """Whether to hold the change in advice within `stability_bounds`, unless `suspend_below` lifts it. `max_change`
    and the like come on top."""
    stability_bounds: Bounds = (0.7, 1.2)
    """The lowest and highest advice under that clause, as multiples of the previous advice."""
    builds_on: Literal["advice", "catch"] = "advice"
    """What "previous" is in the rule: the previous advice, or the last reported catch. The clause is on the advice."""

    @property
    def control(self) -> Control | None:
        return "tac" if self.builds_on == "catch" else None

    @property
    def _limits_change(self) -> bool:
        return self.stability_clause or super()._limits_change

    def _previous(self, decision: Decision) -> Array:
        if self.builds_on == "advice":
            return decision.previous
        return decision.note(f"catch in {decision.catch.last_year}", decision.catch.latest)

    def _stabilised(self, decision: Decision, amount: Array, applies: Array | bool = True) -> Advice:
        """The advice under the stability clause, wherever that applies."""
        if not self.stability_clause:
            return Advice(decision.control, amount)
        decision.note("advice before the stability clause", amount)
        if self.suspend_below is not None:
            applies = applies & ~decision.note("stability clause suspended", self._is_suspended(decision))
        held, limit = _within(amount, decision.standing, decision.previous, *self.stability_bounds, applies)
        return Advice(decision.control, held, limit)


_CHANGE_LIMIT = int(Limit.CHANGE_LIMIT)


@kernel
def _within(
    amount: Array, standing: Array, previous: Array, low: float, high: float, applies: Any
) -> tuple[Array, Array]:
    held, limit = np.empty(len(amount)), np.empty(len(amount), np.int8)
    for r in range(len(amount)):
        # Comparisons with NaN are false, and with no advice to build on there is no upper bound.
        lowest, highest = low * standing[r], high * previous[r]
        value = lowest if amount[r] < lowest else amount[r]
        value = highest if (value > highest) & (highest > 0.0) else value
        binds = (value != amount[r]) & (abs(amount[r]) < math.inf) & for_replicate(applies, r)
        held[r], limit[r] = (value, _CHANGE_LIMIT) if binds else (amount[r], 0)
    return held, limit


def index_trend(decision: Decision, recent: int, earlier: int) -> Array:
    """r: the mean of the latest indices over the mean of those before them."""
    index, year = decision.signal, decision.signal.last_year
    now = decision.note(_mean_label(year - recent + 1, year), recent_mean(index, recent))
    before = recent_mean(index, earlier, skip=recent)
    decision.note(_mean_label(year - recent - earlier + 1, year - recent), before)
    return decision.note("index ratio r", now / before)


def _mean_label(first: int, last: int) -> str:
    return f"index in {last}" if first == last else f"mean index, {first}-{last}"


def biomass_safeguard(decision: Decision, trigger: Reference) -> Array:
    """b = min(1, I/Itrigger)."""
    index = decision.signal
    latest = decision.note(f"latest index, {index.last_year}", index.latest)
    level = resolve(trigger, index, decision, "index trigger")
    return decision.note("biomass safeguard b", np.minimum(latest / level, 1.0))
