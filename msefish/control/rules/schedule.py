"""ALADYM's own management: a plan of fishing that is fixed in advance."""

import numpy as np

from msefish.control.base import Rule
from msefish.control.decision import Decision
from msefish.core.advice import Advice, Control
from msefish.fishery.changes import FishingChanges


class Schedule(FishingChanges, Rule, type="schedule"):
    """Fish an ALADYM stock to a fixed plan (FISBOAT 2007). With no fields, fishing goes on as in `[stock]`.

    Each field takes one value, which applies from the first year, or a table by date, such as
    { 2030 = 0.7, 2032-06 = 0.6 }, in which each entry holds until the next. From its first date on, a field
    replaces the same one of `stock.schedule`. The advice is an effort of 1, so implementation error applies.
    """

    @property
    def control(self) -> Control:
        return "effort"

    @property
    def needs_previous(self) -> bool:
        return False

    @property
    def measures(self) -> frozenset[str]:
        return frozenset({"schedule"})

    def advise(self, decision: Decision) -> Advice:
        return Advice("effort", np.ones(decision.previous.shape), schedule=self)
