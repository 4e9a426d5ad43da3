"""What the manager tells the fishery."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal

from msefish.core.fields import Array

Control = Literal["tac", "f", "harvest_rate", "effort"]


class Limit(IntEnum):
    """What set a year's catch."""

    RULE = 0
    CHANGE_LIMIT = 1
    FLOOR = 2
    CEILING = 3
    AVAILABLE_BIOMASS = 4
    """The fishery could not take what it tried to."""
    INITIAL = 5
    """The first year's advice, given in the scenario."""
    NO_DATA = 6
    """The rule lacked data, so the advice carried over."""
    INTERVAL = 7
    """No decision was due, so the advice carried over."""
    UNUSABLE_SIGNAL = 8
    """The signal was outside the rule's range, such as a Z of zero or less; the rule's help says what it did."""
    ALARM = 9
    """An alarm cut the advice."""
    CLOSURE = 10
    """A threshold closed the fishery."""
    RECOVERY = 11
    """The rule of a recovery phase set the advice."""
    HISTORY = 12
    """A year of the history, before management."""


@dataclass(frozen=True)
class FleetMeasures:
    """What the advice asks of one fleet, beyond what it asks of all.

    Attributes:
        effort: A multiplier of the fleet's effort, (replicate,) or (1,).
        activity: Multipliers of its fishing by month, 0 for a closure, as (12, replicate) or (12, 1).
        mesh: Its length at 50% selection in mm, (replicate,) or (1,). NaN keeps its own.
    """

    effort: Array | None = None
    activity: Array | None = None
    mesh: Array | None = None


@dataclass(frozen=True)
class Advice:
    """One year's advice for a block of replicates.

    Attributes:
        control: What `amount` is. "tac": weight for the year. "f": mean F over the stock's `fbar_ages`, per
            year. "harvest_rate": share of the exploitable biomass. "effort": multiple of the stock's own
            level of fishing.
        amount: (replicate,).
        limit: (replicate,) of `Limit` codes, as int8. None means that the rule set every one.
        activity: Multipliers of fishing by month, 0 for a closure, as (12, replicate) or (12, 1).
        mesh: Length at 50% selection in mm, (replicate,). NaN keeps the stock's own.
        schedule: Further settings for the year, which the rule and the operating model agree on.
        fleets: Measures for single fleets, by name.
        effort_of: The fleets to which an advised effort applies. All by default.
    """

    control: Control
    amount: Array
    limit: Array | None = None
    activity: Array | None = None
    mesh: Array | None = None
    schedule: Any = None
    fleets: Mapping[str, FleetMeasures] | None = None
    effort_of: tuple[str, ...] | None = None
