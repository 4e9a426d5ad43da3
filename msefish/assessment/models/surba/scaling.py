"""How SURBA puts several surveys on one scale.

ln q = the fleet's level + the survey's shape at that age. Indices cannot tell catchability at age from Z at
age, so one survey's shape must be taken as given. Each other survey is measured against those before it.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from msefish.assessment.models.cells import Cells, group_means, group_sums, row_means
from msefish.assessment.models.problem import fixed_unless
from msefish.core.fields import Array

# With one index, a catchability of its own would only reproduce it.
LEAST_INDICES = 2


class Scaling:
    """The catchability parameters.

    Attributes:
        levels: (replicate, fleet) starting values of ln q.
        free: (replicate, fleet), whether the level is estimated.
        shapes: By (survey, age) position, the replicates in which that shape is estimated. Others are zero.
        ranked: The surveys by age, in the order in which they are measured against each other.
    """

    def __init__(self, cells: Cells, target: Array, estimate_levels: bool) -> None:
        """Every fleet scaled to the mean of the first. Breaks and biomass indices are always estimated."""
        self.cells = cells
        means = np.log(group_means(np.exp(target), cells.fleet, len(cells.fleets)))
        self.levels = np.nan_to_num(means - means[:, :1])
        self.free = np.isfinite(means)
        self.shapes: dict[tuple[int, int], Array] = {}
        self.ranked = [name for name, data in cells.surveys.items() if data.layout.ages is not None]
        for name in self.ranked[:1] if estimate_levels else self.ranked:
            self.free[:, cells.fleets.index(name)] = False

    def by_age(self, sizes: Array, given: Collection[str]) -> None:
        """Estimate each survey's level and shape from the ages that it shares with those before it.

        `sizes` is each cell's rough log size of its year class. The order is: surveys whose catchability
        is `given`, then most ages, then most years. So it does not depend on how the surveys are listed.
        """
        cells = self.cells
        self.ranked.sort(
            key=lambda name: (name not in given, *(-n for n in cells.surveys[name].values.shape[1::-1]), name)
        )
        covered = np.zeros((len(sizes), len(cells.ages)), bool)
        placed = np.zeros(len(cells.age), bool)
        for name in self.ranked:
            survey = cells.names.index(name)
            own = cells.survey == survey
            seen = group_sums(~np.isnan(sizes[:, own]), cells.age[own], len(cells.ages)) >= LEAST_INDICES
            shared = seen & covered
            self._match_year_classes(sizes, own, placed)
            # With no age in common, a level and Z between the ages would stand in for each other.
            self.free[:, cells.fleets.index(name)] = shared.any(axis=1)
            # Ages that only this survey has take the catchability of the nearest shared age.
            youngest, oldest = shared.argmax(axis=1), len(cells.ages) - 1 - shared[:, ::-1].argmax(axis=1)
            pivot = np.where(seen.argmax(axis=1) < youngest, youngest, oldest)
            for age in np.intersect1d(cells.age[own], cells.age[placed]):
                self.shapes[survey, age] = shared[:, age] & (pivot != age)
            covered |= seen
            placed |= own

    def _match_year_classes(self, sizes: Array, own: Array, placed: Array) -> None:
        """Start a survey's levels where its year classes are as large as in the surveys placed so far."""
        cells, fleets = self.cells, np.unique(self.cells.fleet[own])
        scaled = sizes - self.levels[:, cells.fleet]
        if placed.any():
            known = group_means(scaled[:, placed], cells.cohort[placed], len(cells.year_classes))
            gaps = scaled[:, own] - known[:, cells.cohort[own]]
            self.levels[:, fleets] += row_means(gaps)[:, None]
        else:
            self.levels -= self.levels[:, fleets[:1]]

    def parameters(self) -> dict[str, tuple[Any, Any, Any]]:
        """The start and bounds of the levels, then of the shapes, by label."""
        cells = self.cells
        levels = {
            f"log catchability: {name}": fixed_unless(self.free[:, fleet], self.levels[:, fleet])
            for fleet, name in enumerate(cells.fleets)
        }
        return levels | {
            f"log catchability at age {cells.ages[age]}: {cells.names[survey]}": fixed_unless(estimated, 0.0)
            for (survey, age), estimated in self.shapes.items()
        }

    def positions(self, first: int) -> tuple[Array, Array]:
        """Each cell's level and shape, or -1 for no shape, among parameters that start at `first`."""
        cells, shape_at = self.cells, np.full(len(self.cells.age), -1)
        for position, (survey, age) in enumerate(self.shapes, first + len(cells.fleets)):
            shape_at[(cells.survey == survey) & (cells.age == age)] = position
        return first + cells.fleet, shape_at

    def remarks(self) -> list[str]:
        """What was assumed in `by_age`, for one replicate."""
        first, *others = self.ranked
        remarks = [
            f"Catchability at age is taken as given for '{first}', and the other surveys are measured against "
            "it. To choose another, give its `catchability`, such as catchability.NAME=1."
        ]
        remarks += [
            f"'{name}' shares no age with '{first}', so its level is set by assuming that Z between their ages "
            "is the surveys' mean Z."
            for name in others
            if not self.free[0, self.cells.fleets.index(name)]
        ]
        return remarks if others else []
