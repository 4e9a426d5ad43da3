"""Total mortality from the length-converted catch curve (Pauly 1984, as in Winker 2005)."""

from dataclasses import dataclass

import numpy as np

from msefish.biology.growth import VonBertalanffy
from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.core.parameters import typical
from msefish.indicators.abundance import slope
from msefish.indicators.lengths import logarithm, midpoints, ratio

LONGEST = 0.9
"""As a share of L∞. Longer fish are old or just fast-growing, so their length gives no age."""
TAIL = 0.05
FEWEST_CLASSES = 3


@dataclass(frozen=True)
class CatchCurve:
    """ln n = intercept − Z·t, for each replicate or sample on the last axis."""

    ages: Array
    """(class,): the age at the middle of each class; NaN from L∞ up."""
    rates: Array
    """n = N·(dL/dt)/width: the numbers in each class for each year that a fish spends in it."""
    first: Array
    """The first fully selected class."""
    fitted: Array
    """Whether each class is in the regression."""
    z: Array
    """Per year. NaN with fewer than three classes to fit."""
    intercept: Array

    @property
    def standard_error(self) -> Array:
        """Of Z, from the scatter about the line."""
        count = total(self.fitted)
        ages = np.where(self.fitted, self.ages[:, None], 0)
        residuals = np.where(self.fitted, logarithm(self.rates) - self.intercept + self.z * ages, 0)
        squares = total(ages**2) - ratio(total(ages) ** 2, count)
        return np.sqrt(ratio(total(residuals**2), (count - 2) * squares))


def catch_curve(
    numbers: Array,
    edges: Array,
    growth: VonBertalanffy,
    full_length: float | None = None,
    last_length: float | None = None,
) -> CatchCurve:
    """Fit the curve to `numbers`, (class, replicate), with `edges` in the units of `growth`.

    The fit starts at the class that holds `full_length`, or else at the curve's highest point. It ends at
    the class that holds `last_length`; or else at 0.9·L∞, or at an empty class with under 5% of the fully
    selected fish beyond it. Empty classes are skipped.
    """
    linf, k = typical(growth.linf), typical(growth.k)
    middles = np.where(midpoints(edges) < linf, midpoints(edges), np.nan)
    rates = numbers * (k * (linf - middles) / np.diff(edges))[:, None]
    inside = (
        middles <= LONGEST * linf
        if last_length is None
        else np.isfinite(middles) & (edges[:-1] <= last_length)
    )
    usable = inside[:, None] & (rates > 0)
    first = np.argmax(np.where(usable, rates, 0), axis=0)
    if full_length is not None:
        first = np.argmax(usable & (edges[1:] > full_length)[:, None], axis=0)
        usable &= (edges[1:] > full_length)[:, None]
    selected = np.arange(len(middles))[:, None] >= first
    fitted = usable & selected
    if last_length is None:
        running = np.cumsum(np.where(fitted, numbers, 0), axis=0)
        fitted &= np.cumsum(selected & ~usable & (running >= (1 - TAIL) * running[-1]), axis=0) == 0
    ages = growth.age(middles)
    gradient, intercept = slope(np.nan_to_num(ages), np.where(fitted, logarithm(rates), np.nan))
    enough = total(fitted) >= FEWEST_CLASSES
    return CatchCurve(ages, rates, first, fitted, np.where(enough, -gradient, np.nan), intercept)
