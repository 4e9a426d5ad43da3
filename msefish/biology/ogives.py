"""Maturity and gear selection as logistic functions of length."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from msefish.core.component import Component
from msefish.core.fields import Array
from msefish.core.parameters import (
    NumberByReplicate,
    PositiveByReplicate,
    by_replicate,
    is_drawn,
    require_positive,
    typical,
)
from msefish.core.streams import Streams


def ogive(length: Any, l50: Any, spread: Any) -> Array:
    """G = 1/(1 + exp(−ln 9·(L − L50)/range)), which is ¼ and ¾ at half the range on either side of L50."""
    # In place, since fresh arrays of every age and replicate cost more than the arithmetic.
    values = np.empty(np.broadcast_shapes(*map(np.shape, (length, l50, spread))))
    np.multiply(np.subtract(l50, length, out=values), math.log(9), out=values)
    with np.errstate(over="ignore"):  # a knife edge gives ±∞ here, and so 0 or 1
        values /= spread
    # Below −40 the share is 1 to the last digit, and exp is slow where it underflows.
    np.exp(values.clip(-40, 700, out=values), out=values)
    values += 1
    return np.reciprocal(values, out=values)[()]


class Maturity(Component):
    """The share that is mature, as an ogive of length (Quinn and Deriso 1999). Both fields may be distributions."""

    l50: NumberByReplicate
    """The length at which half are mature, in mm."""
    range: NumberByReplicate
    """L75 − L25, in mm."""

    @model_validator(mode="after")
    def _check_signs(self) -> Self:
        require_positive(self, "l50", "range")
        return self


class Selectivity(Component, family="msefish.fishery"):
    """A share as a function of length, such as what a gear keeps. Its numbers may be drawn for each replicate."""

    default_type: ClassVar[str | None] = "ogive"

    @abstractmethod
    def selection(self, length: Any, l50: Any = None) -> Array:
        """The share at a length in mm, with the curve moved to another L50 if one is given."""

    @property
    @abstractmethod
    def first_l50(self) -> Any:
        """The length in mm at which the curve first reaches half its height, once `for_block` has given numbers."""

    def for_block(self, streams: Streams | None, name: str) -> Self:
        """This curve with each replicate's own draws, or with their means. `name` is its path in the stock."""
        drawn = {
            key: by_replicate(value, 0, streams, f"{name}.{key}") for key, value in self if is_drawn(value)
        }
        return self.model_copy(update=drawn) if drawn else self


class Ogive(Selectivity, type="ogive"):
    """Gear selection G(L; l50, range), times 1 − G(L; d50, range) where large fish escape. It is not rescaled."""

    l50: PositiveByReplicate
    """The length at which half are kept, in mm."""
    range: PositiveByReplicate
    """L75 − L25, in mm."""
    d50: PositiveByReplicate | None = None
    """The length at which half of the large fish escape, in mm. None escape by default."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.d50 is not None and typical(self.d50) <= typical(self.l50):
            raise ValueError(f"d50: must be above l50, {typical(self.l50):g}. Are both in mm?")
        return self

    @property
    def first_l50(self) -> Any:
        return self.l50

    def selection(self, length: Any, l50: Any = None) -> Array:
        gear = self.for_block(None, "")
        kept = ogive(length, gear.l50 if l50 is None else l50, gear.range)
        return kept if gear.d50 is None else kept * ogive(length, gear.d50, -gear.range)
