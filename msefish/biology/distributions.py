"""The former home of drawn parameters. Import from `msefish.core.parameters`."""

from typing import Any

from msefish.core.fields import Array
from msefish.core.parameters import Distribution, bounds, require_positive, require_within, resolve, typical
from msefish.core.parameters import NumberByReplicate as Uncertain
from msefish.core.parameters.distributions import (
    GammaDistribution,
    LognormalDistribution,
    NormalDistribution,
    UniformDistribution,
)
from msefish.core.streams import Streams

__all__ = [
    "Distribution",
    "GammaDistribution",
    "LognormalDistribution",
    "NormalDistribution",
    "Uncertain",
    "UniformDistribution",
    "bounds",
    "draw",
    "require_positive",
    "require_within",
    "typical",
]


def draw(parameter: Any, streams: Streams | None, name: str, runs: int = 1) -> Array:
    """Use `resolve`."""
    return resolve(parameter, 0, streams, name, runs=runs)[0]
