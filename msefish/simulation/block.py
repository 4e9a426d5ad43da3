"""The unit of work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from msefish.core.component import users_classes
from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.core.streams import Streams
from msefish.core.variables import Variable
from msefish.simulation.outputs import survey_variables
from msefish.simulation.scenario import Scenario
from msefish.simulation.sharing import Shared

# Two threads were measured to overtake one at about this fraction of the full size.
_LIGHT = 12


@dataclass(frozen=True)
class Block:
    """Replicates [start, stop) of one procedure under one variant.

    Attributes:
        scenario: The variant's own scenario.
        variant: Its name, if the run has variants.
        biology: What the manager assumes when management starts.
        variables: What to keep.
        years: The years to keep them for: the last ones of the run.
        yearly_biology: The biology that the manager learns of each year, if it changes.
        shared: Where blocks of the same replicates keep what all procedures have in common.
        shared_surveys: The surveys that any of those procedures needs.
        reduce: Turns its results into a small summary where it runs, so that only the summary travels.
        room: The most replicates of its kind that a block has the memory for, if that is known.
    """

    scenario: Scenario
    variant: str | None
    procedure: str
    start: int
    stop: int
    biology: Biology
    variables: Mapping[str, Variable]
    years: range
    yearly_biology: Callable[[int], Biology] | None = None
    shared: Shared = field(default_factory=Shared)
    shared_surveys: tuple[str, ...] = ()
    reduce: Callable[["Block", Mapping[str, Array]], Mapping[str, Array]] | None = None
    room: int = 0

    def label(self, year: int | None = None) -> str:
        """Which block this is, for messages."""
        in_history = year is not None and year < self.scenario.first_managed_year
        whose = "The history" if in_history else f"Procedure '{self.procedure}'"
        variant = "" if self.variant is None else f", variant '{self.variant}'"
        when = "" if year is None else f", year {year}"
        return f"{whose}{variant}{when}, replicates {self.start}-{self.stop - 1}"

    def streams(self) -> Streams:
        """Its random numbers, with one column for each column of its results."""
        return Streams(self.scenario.seed, self.stop - self.start, self.start)

    def is_light(self) -> bool:
        """Whether it is so far below its full size that most of its time is likely to be Python's own."""
        scenario = self.scenario
        if _LIGHT * self.streams().replicates >= full_size(scenario, self.procedure):
            return False
        # A user's own code may cost anything, and need not allow for repeated replicates.
        own = scenario.stock, scenario.implementation, scenario.procedures[self.procedure]
        return not users_classes(*own, *scenario.surveys.values())

    def empty(self) -> dict[str, Array]:
        """Arrays for its results, each ([year], *dimensions, replicate)."""
        return {
            name: np.empty((*variable.shape(len(self.years)), self.streams().replicates), variable.dtype)
            for name, variable in self.variables.items()
        }


def full_size(scenario: Scenario, procedure: str) -> int:
    """The most replicates that the stock and all parts of a procedure want in a block."""
    stock = scenario.stock
    return min(
        getattr(part, "block_size", stock.block_size)
        for part in (stock, *scenario.procedures[procedure].parts())
    )


def surveys_needed(scenario: Scenario, procedure: str, variables: Mapping[str, Variable]) -> list[str]:
    """The surveys that a procedure reads or the results keep. Skipping the rest changes no draw."""
    used = [assessment.surveys_used() for assessment in scenario.procedures[procedure].assessments.values()]
    return [
        name
        for name, variable in survey_variables(scenario.surveys).items()
        if variable in variables or any(names is None or name in names for names in used)
    ]
