"""The step from observations to a signal."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from msefish.core.component import Component
from msefish.core.fields import Array
from msefish.core.observations import Observations, Record, Signal, SignalKind


class Assessment(Component, family="msefish.assessments"):
    """Turns the observations of a block of replicates into one signal for a rule.

    A replicate's signal must depend on its own data alone, and be NaN where there are too few.
    """

    block_size: ClassVar[int] = 32768
    """The most replicates to a block. A costly method lowers it, so that a small run uses every core."""

    @property
    def kind(self) -> SignalKind:
        """What the signal measures. A rule that needs another kind is refused before the run."""
        return "abundance"

    @property
    def estimated(self) -> tuple[str, bool] | None:
        """The true quantity that the signal estimates, and whether in its own units, if it is a fitted model."""
        return None

    def surveys_used(self) -> set[str] | None:
        """The surveys that it reads, so that a run can skip the others. None means that it may read any."""
        return None

    def check(self, observations: Observations) -> None:
        """Raise `InputError` if these surveys cannot serve. Called before the run, with only past data."""

    @abstractmethod
    def assess(self, observations: Observations, memory: dict[str, Any]) -> Signal:
        """The signal up to the data year. `memory` lasts from one year to the next, for this block alone."""


def year_by_year(
    memory: dict[str, Any], first_year: int, last_year: int, replicates: int, value: Callable[[int], Array]
) -> Signal:
    """A signal whose past never changes, so that `value(year)` is worked out once for each year."""
    if last_year < first_year:
        return Signal(*Record(last_year + 1, (replicates,), 1).up_to(last_year))
    if "record" not in memory:
        memory["record"] = Record(first_year, (replicates,))
    record = memory["record"]
    for year in range(record.next_year, last_year + 1):
        record.append(value(year))
    return Signal(*record.up_to(last_year))
