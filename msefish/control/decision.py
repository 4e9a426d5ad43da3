"""What a rule is given when it is asked for advice."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from msefish.core.advice import Control
from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.core.observations import Biology, Series, Signal, SignalKind
from msefish.fishery.implementation import Outlook

MAIN_SIGNAL = "assessment"


@dataclass(frozen=True)
class Decision:
    """One decision for a block of replicates. Arrays have the replicate axis last. Leave them unchanged.

    Attributes:
        year: The year in which the decision is made.
        advice_year: The year to which it applies: the next, or the same under in-year advice.
        first_year: The first managed year. Earlier data are history.
        signals: The procedure's signals by name, each up to its data year. `signal` is the rule's own.
        kinds: What each signal measures.
        control: What the advice is: "tac", "f", "harvest_rate" or "effort".
        previous: The advice to build on: the last one or, in a closed fishery, the one to reopen from.
        standing: The advice in force, which is 0 in a closed fishery.
        initial: The first year's advice or, after a history, each replicate's last catch, F or effort.
        catch: The reported catch, up to its data year.
        biology: The biology that the manager assumes.
        memory: Lasts from one decision to the next, for this rule and block alone.
        outlooks: What rules have forecast in this decision, by the name of the signal that each started from.
    """

    year: int
    advice_year: int
    first_year: int
    signals: Mapping[str, Signal]
    kinds: Mapping[str, SignalKind]
    control: Control
    previous: Array
    standing: Array
    initial: float | Array
    catch: Series
    biology: Biology
    memory: dict[str, Any] = field(default_factory=dict)
    steps: list[tuple[str, Any]] = field(default_factory=list)
    signal_name: str = MAIN_SIGNAL
    prefix: str = ""
    outlooks: dict[str, Outlook] = field(default_factory=dict)

    @property
    def signal(self) -> Signal:
        """The signal that the rule follows."""
        if self.signal_name not in self.signals:
            raise InputError(missing_signal(self.signal_name, self.signals))
        return self.signals[self.signal_name]

    @property
    def outlook(self) -> Outlook | None:
        """How the manager sees the stock: by a rule's forecast or, without one, by the main signal."""
        latest = Outlook(self.signals[MAIN_SIGNAL].latest) if MAIN_SIGNAL in self.signals else None
        return next(iter(self.outlooks.values()), latest)

    def note(self, step: str, value: Any) -> Any:
        """Name a step of the calculation, for `msefish advise` to show. Returns the value."""
        self.steps.append((self.prefix + step, value))
        return value

    def within(self, name: str) -> "Decision":
        """The decision as a wrapped rule should get it, with its own memory and its steps named apart."""
        return replace(
            self, memory=self.memory.setdefault(f"rule {name}", {}), prefix=f"{self.prefix}{name}: "
        )


def missing_signal(name: str, signals: Mapping[str, Any]) -> str:
    """The message for a rule that asks for a signal which its procedure lacks."""
    if name == MAIN_SIGNAL:
        return (
            'needs a signal. Give the procedure one, such as assessment = { type = "index", survey = "..." }.'
        )
    return f"needs the signal '{name}', which is not among the procedure's signals. {suggest(name, signals)}"
