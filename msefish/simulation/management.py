"""A procedure's side of the loop: its manager, and the fishery that follows the advice."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from msefish.control.manager import Archive, Manager
from msefish.core.advice import Advice
from msefish.core.fields import Array
from msefish.core.observations import Signal, total
from msefish.fishery.implementation import attempted
from msefish.simulation.block import Block
from msefish.simulation.outputs import RECENT_YEARS, signal_variable

_OF_ADVICE = ("tac", "advice", "limit", "banked", "failed_fits", "signal")


def variables_of_management(block: Block) -> list[str]:
    """Those of a block's variables that come from `Management.values`."""
    return [
        name
        for name in block.variables
        if name in _OF_ADVICE or (name.startswith("signal_") and name not in block.scenario.stock.variables())
    ]


class Management:
    """Call `start_year`, `decide` and `reported` for each year in turn.

    `last_fishing` is the last year of a history in terms of each control.
    """

    def __init__(self, block: Block, archive: Archive, last_fishing: Mapping[str, Array]) -> None:
        procedure, streams = block.scenario.procedures[block.procedure], block.streams()
        archive = replace(archive, yearly_biology=block.yearly_biology)
        self.manager = Manager(procedure, archive, streams.replicates, last_fishing.get(procedure.control))
        self._implementation = procedure.implementation or block.scenario.implementation
        self._streams, self._variables = streams.named("implementation"), block.variables
        self._memory: dict[str, Any] = {}
        self._factor: Array | float = 1.0

    def start_year(self, year: int) -> None:
        """Draw the year's implementation error."""
        self._factor = self._implementation.factor(year, self._streams, self._memory)

    def standing(self) -> Advice:
        """What the fishery tries to take before an in-year decision."""
        return attempted(self.manager.advice, self._factor)

    def decide(self, year: int) -> Advice:
        """What the fishery tries to take under the year's advice."""
        advice, decision = self.manager.advise(year), self.manager.decision
        outlook = decision.outlook if decision and self._implementation.banking else None
        quota = self._implementation.quota(advice, decision is not None, outlook, self._memory)
        return attempted(quota, self._factor)

    def reported(self, catch: Array, year: int) -> Array:
        """The catch that the manager is told of."""
        return self._implementation.reported(catch, year, self._streams)

    def values(self) -> dict[str, Any]:
        """The variables of the year just run, without the signals that it lacks."""
        advice, decision = self.manager.advice, self.manager.decision
        values = {
            "tac": advice.amount if advice.control == "tac" else np.nan,
            "advice": advice.amount,
            "limit": advice.limit,
            "banked": self._memory.get("banked", 0.0),
            "failed_fits": 0,
        }
        for name, signal in decision.signals.items() if decision else ():
            self._add_signal(signal_variable(name), signal, values)
        return values

    def _add_signal(self, variable: str, signal: Signal, values: dict[str, Any]) -> None:
        values[variable] = signal.latest
        if signal.failed is not None:
            values["failed_fits"] = values["failed_fits"] + signal.failed
        if f"{variable}_year" in self._variables:
            values[f"{variable}_year"] = signal.last_year
        if f"{variable}_change" in self._variables:
            with np.errstate(divide="ignore", invalid="ignore"):
                values[f"{variable}_change"] = RECENT_YEARS * signal.latest / total(signal.last(RECENT_YEARS))
