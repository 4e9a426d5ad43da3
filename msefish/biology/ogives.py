"""Maturity and gear selection as logistic functions of length."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from msefish.core.component import Component
from msefish.core.fields import Array, Positive
from msefish.core.parameters import NumberByReplicate, require_positive


def ogive(length: Any, l50: Any, spread: Any) -> Array:
    """G = 1/(1 + exp(−ln 9·(L − L50)/range)), which is ¼ and ¾ at half the range on either side of L50."""
    with np.errstate(over="ignore"):  # a knife edge gives ±∞ here, and so 0 or 1
        exponent = math.log(9) * (l50 - length) / spread
    return 1 / (1 + np.exp(np.minimum(exponent, 700)))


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


class Ogive(Component, family="msefish.biology", type="ogive"):
    """Gear selection G(L; l50, range), times 1 − G(L; d50, range) where large fish escape. It is not rescaled."""

    default_type: ClassVar[str | None] = "ogive"

    l50: Positive
    """The length at which half are kept, in mm."""
    range: Positive
    """L75 − L25, in mm."""
    d50: Positive | None = None
    """The length at which half of the large fish escape, in mm. None escape by default."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.d50 is not None and self.d50 <= self.l50:
            raise ValueError(f"d50: must be above l50, {self.l50:g}. Are both in mm?")
        return self

    def selection(self, length: Any, l50: Any = None) -> Array:
        """The share that is kept at a length in mm, with another L50 if one is given."""
        kept = ogive(length, self.l50 if l50 is None else l50, self.range)
        return kept if self.d50 is None else kept * ogive(length, self.d50, -self.range)
