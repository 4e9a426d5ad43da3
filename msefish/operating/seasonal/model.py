"""The age-seasonal operating model."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np

from msefish.biology.recruitment import Recruitment
from msefish.core.advice import Control
from msefish.core.component import Component
from msefish.core.errors import warn
from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.core.parameters import (
    check_by_age,
    frozen,
    is_drawn,
    lengths_of,
    parameters_in,
    typical,
    years_of,
)
from msefish.core.streams import Streams
from msefish.core.variables import Variable
from msefish.fishery.changes import FishingChanges
from msefish.fishery.checks import check_fleets, check_rule_for_fleets, dated_changes
from msefish.fishery.fishing import fleet_variables
from msefish.fishery.selectivity import curves_in
from msefish.operating.base import Equilibrium, Population
from msefish.operating.seasonal.fields import BIOLOGY, FISHERY, SeasonalFields
from msefish.operating.seasonal.inputs import parameters_of, varying
from msefish.operating.seasonal.population import SeasonalPopulation
from msefish.operating.seasonal.steady import steady


class SeasonalStock(SeasonalFields, type="seasonal"):
    """An age-structured stock with any number of seasons and fleets (FISBOAT 2007).

    Fields by age take one number, a list by age, { by_season = [...] } of either, or a table of those by year, in
    which each year's entry holds until the next. Any of them may be drawn for each replicate.
    """

    @property
    def steps_per_year(self) -> int:
        return self.seasons

    @property
    def accepts(self) -> frozenset[str]:
        absolute = [fleet.catchability or fleet.f_at_age for fleet in self.fleets.values()]
        effort = ["effort"] if self.status_quo_f or (absolute and None not in absolute) else []
        measures = ["activity", "schedule", "fleets", *["mesh"] * self.has_length] if self.fleets else []
        return frozenset({"tac", "f", "harvest_rate", *effort, *measures})

    @property
    def fleet_names(self) -> tuple[str, ...]:
        return tuple(sorted(self.fleets))

    @property
    def quota_variable(self) -> str:
        return self.tac_applies_to

    @property
    def biology_changes(self) -> bool:
        return any(map(years_of, self._conditions()))

    @property
    def equilibria_differ(self) -> bool:
        return self.recruitment.is_drawn or any(map(is_drawn, self._conditions()))

    def _conditions(self) -> list[Any]:
        """The parameters of the biology and the fleets that are more than plain numbers."""
        found = varying(*parameters_of(self).values(), self.growth, self.fleets)
        return found + varying(*(each for value in found for each in curves_in(value)))

    def own_fishing(self, year: int) -> tuple[Control, float]:
        if "effort" in self.accepts:
            return "effort", 1.0
        if self.start_harvest_rate is None:
            return "f", typical(self.start_f or 0.0)
        rates = steady(self, year).starting_rates()[:, self.rows_of(self.fbar_ages)]
        return "f", -float(np.log1p(-rates).mean()) * self.seasons

    def spawns_before_mortality(self, year: int) -> bool:
        biology = self.biology(year)
        return biology.f_before_spawning == biology.m_before_spawning == 0

    def stock_recruit(self) -> Recruitment:
        return self.recruitment

    def resolved_recruitment(self, year: int) -> Recruitment:
        """The stock-recruit relationship, with a steepness turned into parameters by a year's typical biology."""
        return self.recruitment.resolved(float(steady(self, year).unfished_ssb_per_recruit))

    def in_long_term(self, year: int, first_year: int) -> Self:
        resampled = BIOLOGY * bool(self.resample_biology) + FISHERY * bool(self.resample_selectivity)
        names = [name for name in (*BIOLOGY, *FISHERY, "survival_sigma", "fleets") if name not in resampled]
        tables = [value for name in names for _, value in parameters_in(getattr(self, name))]
        if any(each > year for table in tables for each in years_of(table)):
            warn(
                f"Reference points hold the stock as it is in {year}. Set reference_points.year for another."
            )
        changes = {name: frozen(given, year) for name in names if (given := getattr(self, name)) is not None}
        # A run turns a steepness into parameters with its first year's biology, whatever comes later.
        own = parameters_of(self)
        lasts = not any(years_of(own[name]) for name in BIOLOGY) and self.equilibria_differ
        recruitment = self.recruitment if lasts else self.resolved_recruitment(first_year)
        stock = self.changed(changes | {"recruitment": recruitment.in_long_term(year)})
        if not stock.equilibrium(np.zeros(1), first_year).recruitment[0]:
            return stock
        # Near a collapse a stock is slow to forget its start, and today's state should not move the long term.
        start = {
            "numbers": None,
            "start_f": None,
            "start_harvest_rate": None,
            "numbers_cv": 0,
            "past_ssb": (),
        }
        return stock.changed(start | {"last_age": self.first_age + self.age_count - 1})

    def check(self, first_year: int, years: int) -> None:
        self._check_years(first_year)
        check_fleets(self.fleets, self.age_count, self.seasons, first_year, self.has_length)
        start = steady(self, first_year)
        life, fishing = start.seasons.life, start.seasons.fishing
        if not start.seasons.traits.spawning_weight.any():
            raise ValueError("maturity: no age is both mature and has a weight, so there would be no SSB.")
        if not self.fleets and np.any(fishing.landed[:, 0] * life.landings_weight > 1.05 * life.catch_weight):
            warn(
                "stock.landings_weight: at some ages the landings would outweigh the catch, and are cut to it."
            )
        if self.fleets and not start.seasons.own_f.any() and (self.status_quo_f or self.start_f):
            raise ValueError(
                f"fleets: none kills fish of fbar_ages in {first_year}, so they cannot give the stock's F. "
                "Check their selectivity and effort."
            )
        if self.tac_applies_to == "landings":
            for name, landed in zip(self.fleet_names, fishing.landed.swapaxes(0, 1), strict=False):
                if typical(self.fleets[name].quota_share or 0.0, first_year) and not landed.any():
                    raise ValueError(
                        f"fleets.{name}.quota_share: the fleet cannot take its quota, since the TAC is of landings "
                        "and it lands nothing. Change its landed_fraction, or make its share 0."
                    )
        if self.numbers is None:
            name = "start_f" if self.start_harvest_rate is None else "start_harvest_rate"
            if name == "start_f":
                ssb = start.at_f(np.array([typical(self.start_f or 0.0)]))[1].ssb
            else:
                ssb = start.at_rates(start.starting_rates())[1]
            if not start.curve.equilibrium(ssb).any():
                raise ValueError(
                    f"{name}: the stock cannot replace itself at this F. Lower it, or check recruitment."
                )
        elif sum(lengths_of(self.past_ssb)[:1]) < self.lag - 1:
            warn(
                f"Recruits of age {self.first_age} come from spawners before {first_year}. The earliest known SSB "
                f"stands in for theirs; give stock.past_ssb ({self.lag - 1} values) to avoid that."
            )

    def _check_years(self, first_year: int) -> None:
        check_by_age("survival_sigma", self.survival_sigma, self.age_count, first_year)
        for names, field in ((BIOLOGY, "resample_biology"), (FISHERY, "resample_selectivity")):
            span = getattr(self, field)
            for name in names:
                check_by_age(name, getattr(self, name), self.age_count, span[0] if span else first_year)
            last = max((year for name in names for year in years_of(getattr(self, name))), default=None)
            if span and (last is None or span[1] > last or span[1] - span[0] >= 200):
                raise ValueError(
                    f"{field}: needs tables by year, of {' or '.join(names[:5])}, that reach {span[1]}, "
                    "over at most 200 years."
                )
            if span and last is not None and last > span[1] and last >= first_year:
                warn(
                    f"stock.{field}: values come only from {span[0]}-{span[1]}, so entries for later years do nothing."
                )

    def check_rule(self, rule: Component, first_year: int, years: int) -> None:
        gears = {
            name: fleet.selectivity or fleet.f_at_age or self.selectivity
            for name, fleet in self.fleets.items()
        }
        check_rule_for_fleets(rule, self.fleet_names, gears=gears or {"": self.selectivity})
        if isinstance(rule, FishingChanges):
            dated_changes(rule, first_year, years)

    def biology(self, year: int) -> Biology:
        return steady(self, year).biology

    def variables(self) -> dict[str, Variable]:
        unit, ages = self.biomass_unit, tuple(range(self.first_age, self.first_age + self.age_count))
        fbar, rated = (
            ages[self.rows_of(span)] for span in (self.fbar_ages, self.harvest_rate_ages or self.fbar_ages)
        )
        mean_f = f"Mean F, ages {fbar[0]}-{fbar[-1]}"
        variables = {
            "ssb": Variable(unit, "Spawning stock biomass"),
            "recruitment": Variable(self.numbers_unit, f"Recruits at age {self.first_age}"),
            "catch": Variable(unit, "Catch, with discards"),
            "landings": Variable(unit, "Landings", kept=self.has_discards),
            "discards": Variable(unit, "Discards", kept=self.has_discards),
            "biomass": Variable(unit, "Biomass at the start of the year", kept=False),
            "f": Variable("per year", mean_f),
            "harvest_rate": Variable("", "Catch / exploitable biomass, summed over seasons", kept=False),
            "mean_harvest_rate": Variable(
                "", f"Mean harvest rate, ages {rated[0]}-{rated[-1]}", kept=self.harvest_rate_ages is not None
            ),
            "f_at_age": Variable("per year", "F at age", {"age": ages}, kept=False),
        }
        if self.fleets:
            variables["surviving_discards"] = Variable(unit, "Discards that survive", kept=False)
            variables |= fleet_variables(self.fleet_names, unit, mean_f)
        return variables

    def start(
        self, streams: Streams, first_year: int, timings: Collection[float], wanted: Collection[str]
    ) -> Population:
        return SeasonalPopulation(self, streams, first_year, timings, wanted)

    def equilibrium(self, f: Array, year: int) -> Equilibrium:
        """The steady states. Where a cap on harvest binds, `f` in the result is below the F asked for."""
        return steady(self, year).equilibrium(np.array(f, dtype=float, ndmin=1))

    def equilibrium_by_replicate(self, f: Array, year: int, streams: Streams) -> Equilibrium:
        return steady(self, year, streams).equilibrium(np.broadcast_to(f, streams.replicates))
