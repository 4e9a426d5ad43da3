"""The forms that a parameter can take, and what a component of your own needs to accept them."""

from msefish.core.parameters import (
    BySeason,
    ByYear,
    Drawn,
    Resampled,
    Scaled,
    Takes,
    frozen,
    is_drawn,
    resolve,
)
from msefish.simulation.draws import Draws

__all__ = [
    "BySeason",
    "ByYear",
    "Drawn",
    "Draws",
    "Resampled",
    "Scaled",
    "Takes",
    "frozen",
    "is_drawn",
    "resolve",
]
