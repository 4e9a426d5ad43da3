"""The fields of a procedure that tuning varies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msefish.control.procedure import Procedure
from msefish.core.component import value_at
from msefish.core.errors import InputError

Values = tuple[float, ...]


@dataclass(frozen=True)
class TunedField:
    """A field to tune, with its range and any step of its grid. `whole` is true if it takes only whole numbers."""

    path: str
    low: float
    high: float
    whole: bool = False
    step: float | None = None

    def at(self, position: float) -> float:
        """The value at a share of the range, rounded so that what is written down is what was run."""
        if not 0 < position < 1:
            return self.low if position <= 0 else self.high
        value = self.low + float(position) * (self.high - self.low)
        rounded = (
            round(value) if self.whole else round(value, 4 - math.floor(math.log10(self.high - self.low)))
        )
        return min(max(rounded, self.low), self.high)

    def position(self, value: float) -> float:
        """A value's share of the range."""
        return (value - self.low) / (self.high - self.low)

    def grid(self, points: int) -> list[float]:
        """Its values in a grid: by its step, or else so many evenly spaced ones."""
        count = points if self.step is None else round((self.high - self.low) / self.step) + 1
        return list(dict.fromkeys(map(self.at, np.linspace(0, 1, count))))


def tuned_field(
    procedure: Procedure, path: str, low: float, high: float, step: float | None = None
) -> TunedField:
    """A field of a procedure, checked at both ends of its range."""
    if "." not in path and path not in Procedure.model_fields and path in type(procedure.rule).model_fields:
        raise InputError(f"'{path}' belongs to the rule. Write 'rule.{path}'.")
    if not isinstance(value_at(procedure, path), int | float | None):
        raise InputError(f"'{path}' is not a single number, so it cannot be tuned.")
    ends = [value_at(procedure.changed({path: end}), path) for end in (low, high)]
    if any(isinstance(end, bool) or not isinstance(end, int | float) for end in ends):
        raise InputError(f"'{path}' does not take a number, so it cannot be tuned.")
    return TunedField(path, ends[0], ends[1], all(isinstance(end, int) for end in ends), step)


def describe(values: Mapping[str, float]) -> str:
    """Some fields with their values, for a sentence."""
    return ", ".join(
        f"{path} = {value:,.5g}" if value < 1e5 else f"{path} = {value:,.0f}"
        for path, value in values.items()
    )
