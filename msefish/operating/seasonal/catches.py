"""The year's fishing by age, for catch sampling and for the results that need more than totals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.core.truth import CatchPart, Cohorts, Snapshot
from msefish.operating.seasonal import equations
from msefish.operating.seasonal.inputs import in_season
from msefish.operating.seasonal.traits import Seasons


@dataclass
class CatchBook:
    """What each season of the year started with, and how hard it was fished.

    Attributes:
        by_replicate: Turns values by column into values by replicate.
        entries: For each season so far, its `Seasons`, its first numbers and its intensities.
    """

    by_replicate: Callable[[Array], Array]
    entries: list[tuple[Seasons, Array, Array]] = field(default_factory=list)

    def f_at_age(self) -> Array:
        """The year's F, (age, replicate)."""
        return sum(
            equations.fishing_mortality(
                seasons.in_season(season, self.by_replicate), intensity, seasons.pulse
            )
            for season, (seasons, _, intensity) in enumerate(self.entries)
        )  # type: ignore[return-value]

    def _parts(self, part: str, fleets: slice) -> Iterator[tuple[Array, Array]]:
        """Each season's numbers and total weight, (age, replicate), of a part of some fleets' catch."""
        for season, (seasons, numbers, intensity) in enumerate(self.entries):
            fishing, traits = seasons.fishing, seasons.in_season(season, self.by_replicate)
            met = numbers * equations.share_present(traits, intensity, seasons.pulse)
            caught = met * intensity[:, None] * self.by_replicate(in_season(seasons.exposure, season))
            share, weight = (np.ones((1, 1, 1, 1)), fishing.catch_weight)
            if part == "landings":
                share, weight = fishing.landed, fishing.landed_weight
            elif part != "catch":
                share, weight = 1 - fishing.landed, fishing.catch_weight - fishing.landed_weight
            if part == "survivors":
                share, weight = 1 - fishing.killed, weight * (1 - fishing.killed) / np.maximum(share, 1e-300)
            counted, weighed = (
                caught * self.by_replicate(in_season(each, season)) for each in (share, weight)
            )
            yield total(counted[fleets]), total(weighed[fleets])

    def surviving_discards(self) -> Array:
        """The weight of the discards that live, (replicate,)."""
        return total(sum(weight for _, weight in self._parts("survivors", slice(None))))  # type: ignore[arg-type]

    def caught(self, first_age: int, fleets: slice, part: CatchPart) -> Snapshot:
        """A part of the catch of some fleets, with a class for each season and age if the stock has lengths."""
        by_season, weights = map(np.array, zip(*self._parts(part, fleets), strict=True))
        numbers, life = total(by_season), self.entries[0][0].life
        cohorts = None
        if life.length is not None:
            length = self.by_replicate(life.length)
            classes = by_season if len(length) > 1 else numbers[None]
            age = (
                first_age + np.arange(len(numbers)) + (np.arange(len(classes))[:, None] + 0.5) / len(classes)
            )
            cohorts = Cohorts(age.ravel(), classes.reshape(age.size, -1), length.reshape(age.size, -1))
        weight = total(weights) / np.where(numbers > 0, numbers, np.inf)
        return Snapshot(first_age, numbers, weight, self.by_replicate(life.maturity[0]), cohorts)
