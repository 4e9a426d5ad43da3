"""Surveys by age that tell different trends, which no constant catchability can reconcile."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from msefish.assessment.models.cells import Cells, group_means
from msefish.core.fields import Array
from msefish.numerics.line import fit_line

NOTABLE_FACTOR = 1.5
FEWEST_YEARS = 6
SIGNIFICANCE = 0.005


@dataclass(frozen=True)
class Drift:
    """One survey against another, over the years that they share."""

    surveys: tuple[str, str]
    years: Array
    gaps: Array
    """The log ratio of the first survey to the second in each year, as a mean over their common ages."""

    @property
    def change(self) -> float:
        """The rise of the line through the gaps, from the first year to the last."""
        return float(np.polyfit(self.years - self.years[0], self.gaps, 1)[0] * np.ptp(self.years))

    @property
    def is_notable(self) -> bool:
        """Whether the change is large, and more than the scatter about the line would give."""
        if abs(self.change) < np.log(NOTABLE_FACTOR):
            return False
        return bool(fit_line(self.years, self.gaps).p_value < SIGNIFICANCE)

    @property
    def step(self) -> int:
        """The first year after the single step that fits the gaps best."""
        misfit = [
            i * self.gaps[:i].var() + (len(self.gaps) - i) * self.gaps[i:].var()
            for i in range(1, len(self.gaps))
        ]
        return int(self.years[1 + np.argmin(misfit)])


def disagreements(cells: Cells, residuals: Array) -> list[str]:
    """A remark on each survey that drifts from others, from one replicate's log residuals.

    The fit bends towards a drifting survey, so pairs are compared at the same age and year, where it cancels.
    """
    names = [name for name, data in cells.surveys.items() if data.layout.ages is not None]
    found = [_drift(cells, residuals, pair) for pair in combinations(names, 2)]
    drifts, remarks = [drift for drift in found if drift and drift.is_notable], []
    while drifts:
        # The survey at odds with most others is the likeliest to have changed.
        name, count = Counter(name for drift in drifts for name in drift.surveys).most_common(1)[0]
        own = [drift for drift in drifts if name in drift.surveys]
        drifts = [drift for drift in drifts if name not in drift.surveys]
        worst = max(own, key=lambda drift: abs(drift.change))
        first = worst.surveys[0] == name
        more = f", and it is at odds with {count - 1} more" if count > 1 else ""
        remarks.append(
            f"The surveys disagree: from {worst.years[0]} to {worst.years[-1]}, '{name}' "
            f"{'rises' if (worst.change > 0) == first else 'falls'} by a factor of {np.exp(abs(worst.change)):.1f} "
            f"against '{worst.surveys[first]}', most sharply in {worst.step}{more}. SURBA takes catchability as "
            "constant, so its trend is in doubt, beyond its limits. Give the year of a change in `breaks`, or "
            "leave out the survey that changed."
        )
    return remarks


def _drift(cells: Cells, residuals: Array, pair: tuple[str, str]) -> Drift | None:
    tables = np.full((2, len(cells.years), len(cells.ages)), np.nan)
    for table, name in zip(tables, pair, strict=True):
        own = cells.survey == cells.names.index(name)
        table[cells.year[own], cells.age[own]] = residuals[own]
    gaps = tables[0] - tables[1]
    # Without each age's mean, an age that is missing in some years makes no step.
    gaps -= group_means(gaps.T, np.zeros(len(cells.years), int), 1).T
    means = group_means(gaps, np.zeros(len(cells.ages), int), 1)[:, 0]
    known = ~np.isnan(means)
    return Drift(pair, cells.years[known], means[known]) if known.sum() >= FEWEST_YEARS else None
