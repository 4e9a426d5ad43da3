"""The standard survey: an index of a total, or of numbers at age."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from msefish.core.errors import naming, warn
from msefish.core.fields import Array, NonNegative, Positive, Share, Span
from msefish.core.observations import Biology, Layout, total
from msefish.core.parameters import BySeason, Takes, bounds, check_by_age, column, parameters_in
from msefish.core.parameters.forms import parts
from msefish.core.streams import Streams
from msefish.core.truth import Snapshot, Truth
from msefish.numerics.compiling import kernel
from msefish.numerics.vector import for_replicate
from msefish.observation.base import Survey
from msefish.observation.errors import LognormalError, Occasion, SurveyError

_Factor = Annotated[Any, Takes(Positive, by_age=True, by_season=True)]


class DriftingSurvey(Survey):
    """A survey whose catchability may creep, unknown to the manager."""

    creep: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """The share by which catchability grows each year: it is multiplied by (1 + creep)^(year − creep_from)."""
    creep_from: int | None = None
    """The last year without creep. The first managed year by default."""

    def drift(self, year: int, memory: dict[str, Any]) -> float:
        """The year's factor on catchability. Call it for every year, from the first."""
        start = memory.setdefault("first year", year) if self.creep_from is None else self.creep_from
        return (1 + self.creep) ** max(year - start, 0)

    def in_long_term(self, year: int, first_year: int) -> Self:
        if self.creep:
            warn("Reference points leave out a survey's creep, which would never settle.")
        return super().in_long_term(year, first_year).changed({"creep": 0})


class IndexSurvey(DriftingSurvey, type="index"):
    """index = true^power × catchability × bias, with random error (FISBOAT 2007, eq. 16).

    Those three and the error's fields are parameters, so they may differ by age, season, year and replicate.
    With values by season, the survey takes those of its `timing`. If it has none, it is held at the start of
    every season, each time with its own error, and reports the mean.
    """

    measures: Literal["ssb", "biomass", "recruits", "numbers_at_age"]
    """What is surveyed."""
    timing: Share | None = None
    """The time of year, from 0 to 1. By default: SSB at spawning, recruits as they enter, the rest at 0."""
    ages: Span | None = None
    """The ages that are seen, [first, last]. All by default."""
    plus_group: bool = False
    """In a survey of numbers at age, whether the last of `ages` also counts all older fish."""
    selectivity_at_age: Annotated[Any, Takes(NonNegative, by_age=True, by_year=False, drawn=False)] = 1.0
    """In a survey of biomass, or of SSB with a `timing`, the weight in the total of each age that is seen."""
    catchability: Annotated[Any, Takes(NonNegative, by_age=True, by_season=True)] = 1.0
    """q: the index per unit of stock."""
    power: _Factor = 1.0
    """β: below 1 the index falls more slowly than the stock."""
    bias: _Factor = 1.0
    """A further factor on the index."""
    error: SurveyError = LognormalError()
    """The random error. None by default."""

    @property
    def _takes_annual_value(self) -> bool:
        return self.timing is None and self.measures in ("ssb", "recruits")

    @cached_property
    def _seasons(self) -> int:
        """The number of seasons that its parameters tell apart."""
        within = [part for _, parameter in parameters_in(self) for part in parts(parameter)]
        counts = {len(part.by_season) for part in within if isinstance(part, BySeason)}
        if len(counts) > 1:
            raise ValueError(
                f"has values for {min(counts)} seasons and for {max(counts)}. Give all the same number."
            )
        return max(counts, default=1)

    def _in_every_season(self, layout: Layout) -> Layout:
        """The layout of a survey that is held at the start of every season, if this is one."""
        seasons = self._seasons
        if seasons == 1 or self.timing is not None or not layout.needs_snapshot:
            return layout
        *earlier, last = (season / seasons for season in range(seasons))
        return replace(layout, timing=last, earlier_timings=tuple(earlier))

    def layout(self, biology: Biology) -> Layout:
        youngest, oldest = int(biology.ages[0]), int(biology.ages[-1])
        first, last = self.ages or (youngest, oldest)
        if first < youngest or last > oldest:
            raise ValueError(f"ages: must lie within the stock's, {youngest} to {oldest}.")
        if self.ages and (self._takes_annual_value or self.measures == "recruits"):
            raise ValueError("ages: do not apply to recruits, nor to SSB without a `timing`. Remove them.")
        if self.selectivity_at_age != 1 and (
            self._takes_annual_value or self.measures not in ("ssb", "biomass")
        ):
            raise ValueError(
                "selectivity_at_age: applies to biomass, or SSB with a `timing`. Use `catchability`."
            )
        check_by_age("selectivity_at_age", self.selectivity_at_age, last - first + 1)
        if self.plus_group and self.measures != "numbers_at_age":
            raise ValueError("plus_group: applies only to a survey of numbers at age. Remove it.")
        natural = {"ssb": biology.spawning_timing, "recruits": biology.recruitment_timing}
        timing = natural.get(self.measures, 0.0) if self.timing is None else self.timing
        if (
            self.measures == "recruits"
            and self.timing is not None
            and timing < biology.recruitment_timing - 1e-4
        ):
            raise ValueError(
                f"timing: recruits only enter at {biology.recruitment_timing:g}. Survey them later."
            )
        at_age = self.measures == "numbers_at_age"
        layout = Layout(
            measures=self.measures,
            timing=timing,
            ages=np.arange(first, last + 1) if at_age else None,
            plus_group=at_age and (biology.plus_group if last == oldest else self.plus_group),
            needs_snapshot=not self._takes_annual_value,
        )
        return self._in_every_season(layout)

    def check(self, layout: Layout, first_year: int) -> None:
        super().check(layout, first_year)
        for name in ("catchability", "power", "bias"):
            check_by_age(name, getattr(self, name), layout.classes, first_year)
        if bounds(self.power)[1] > 10:
            raise ValueError("power: is above 10, and would overflow. Real surveys have about 0.5 to 2.")
        with naming("error"):
            self.error.check(layout, first_year)

    def _fish(self, truth: Truth, layout: Layout) -> Snapshot:
        return truth.at(layout.timing)

    def true_values(self, truth: Truth, layout: Layout, memory: dict[str, Any] | None = None) -> Array:
        """What a perfect survey would report, as (class, replicate)."""
        if self._takes_annual_value:
            return (truth.ssb() if self.measures == "ssb" else truth.recruitment())[None]
        stock = self._fish(truth, layout)
        if self.measures == "recruits":
            return stock.numbers[:1]
        first, last = self.ages or (stock.first_age, stock.first_age + len(stock.numbers) - 1)
        seen = slice(first - stock.first_age, last - stock.first_age + 1)
        if self.plus_group:
            return np.vstack([stock.numbers[seen][:-1], total(stock.numbers[seen.stop - 1 :])])
        if self.measures == "numbers_at_age":
            return stock.numbers[seen]
        weight = stock.weight * stock.maturity if self.measures == "ssb" else stock.weight
        weight = weight[seen]
        if self.selectivity_at_age != 1:
            weight = weight * column(self.selectivity_at_age, 0)
        return _biomass(stock.numbers[seen], weight[:, 0] if weight.shape[1] == 1 else weight)

    def sample(
        self, truth: Truth, layout: Layout, year: int, streams: Streams, memory: dict[str, Any]
    ) -> Array:
        if "visits" not in memory:
            memory["visits"] = self._visits(layout, streams)
        drift = self.drift(year, memory)
        indices = []
        for at, own_streams, own in memory["visits"]:
            values, season = self.true_values(truth, at, own), own["occasion"].season
            if self.power != 1:
                values = values ** column(self.power, year, streams, "power", season=season)
            catchability = column(self.catchability, year, streams, "catchability", season=season)
            scale = catchability * column(self.bias, year, streams, "bias", season=season) * drift
            expected = values if isinstance(scale, float) and scale == 1 else values * scale
            indices.append(self.error.apply(expected, year, own_streams, own))
        return indices[0] if len(indices) == 1 else sum(indices[1:], indices[0]) / len(indices)

    def _visits(self, layout: Layout, streams: Streams) -> list[tuple[Layout, Streams, dict[str, Any]]]:
        """Each time in the year that the survey is held: its layout, its random numbers and its memory."""
        seasons = self._seasons
        if not layout.earlier_timings:
            season = (
                None
                if seasons == 1 or layout.of_catch
                else min(int(layout.timing * seasons + 1e-4), seasons - 1)
            )
            return [(layout, streams, {"occasion": Occasion(streams, season)})]
        return [
            (
                replace(layout, timing=timing),
                streams.named(f"season {season}"),
                {"occasion": Occasion(streams, season)},
            )
            for season, timing in enumerate((*layout.earlier_timings, layout.timing))
        ]


@kernel
def _biomass(numbers: Array, weight: Array) -> Array:
    """Σ N·w as (1, replicate), in one pass, from weights by age or by age and replicate."""
    biomass = np.zeros((1, numbers.shape[1]))
    for age in range(len(numbers)):
        n, w = numbers[age], weight[age]
        for r in range(len(n)):
            biomass[0, r] += n[r] * for_replicate(w, r)
    return biomass
