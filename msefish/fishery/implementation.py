"""The gap between what is advised, what is caught and what is reported."""

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import Field

from msefish.core.advice import Advice
from msefish.core.component import Component
from msefish.core.fields import Array, Correlation, NonNegative, in_year
from msefish.core.streams import Streams, lognormal

Excess = Annotated[float, Field(gt=-1)]
ExcessByYear = Excess | Annotated[dict[int, Excess], Field(min_length=1)]


class Implementation(Component, family="msefish.fishery", type="standard"):
    """The fishery tries to take advice × (1 + overshoot) × (1 + misreporting) × noise.

    Overshoot and noise show in the reported catch. Misreporting does not: the manager is told of
    catch / (1 + misreporting). Both may be tables by year, which count as zero before their first year.
    """

    default_type: ClassVar[str | None] = "standard"

    overshoot: ExcessByYear = 0.0
    """The share by which fishing exceeds the advice in the open. Negative for an undershoot."""
    misreporting: ExcessByYear = 0.0
    """The unreported catch as a share of the reported catch."""
    cv: NonNegative = 0.0
    """The CV of lognormal noise in what the fishery tries to take."""
    rho: Correlation = 0.0
    """The lag-1 correlation of the log of that noise."""
    bias_correction: bool = True
    """Whether the noise has a mean of 1. If not, its median is 1, as in EqSim."""
    reporting_cv: NonNegative = 0.0
    """The CV of lognormal error, of mean 1, in the reported catch."""

    def factor(self, year: int, streams: Streams, memory: dict[str, Any]) -> Array | float:
        """The year's multiplier on the advice. Called once for each year, in order."""
        factor = (1 + in_year(self.overshoot, year, 0.0)) * (1 + in_year(self.misreporting, year, 0.0))
        if self.cv == 0:
            return factor
        memory["noise"] = streams.correlated("noise", year, self.rho, memory.get("noise"))
        return _with_cv(factor, memory["noise"], self.cv, self.bias_correction)

    def reported(self, catch: Array, year: int, streams: Streams) -> Array:
        """The catch that the manager is told of."""
        reported = catch / (1 + in_year(self.misreporting, year, 0.0)) if self.misreporting else catch
        if self.reporting_cv == 0:
            return reported
        return _with_cv(reported, streams.normal("reporting", year), self.reporting_cv, True)


def attempted(advice: Advice, factor: Array | float) -> Advice:
    """What the fishery tries to take."""
    if isinstance(factor, float) and factor == 1:
        return advice
    return replace(advice, amount=advice.amount * factor)


def _with_cv(values: Array | float, standard: Array, cv: float, bias_correction: bool) -> Array:
    variance = math.log1p(cv**2)
    return lognormal(standard, math.sqrt(variance), -variance / 2 * bias_correction, values)
