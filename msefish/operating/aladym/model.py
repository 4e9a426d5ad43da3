"""The ALADYM operating model."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from msefish.biology.recruitment import Recruitment
from msefish.biology.recruitment_levels import SeriesRecruitment
from msefish.core.advice import Control
from msefish.core.component import Component
from msefish.core.errors import suggest, warn
from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.core.parameters import frozen, is_drawn, parameters_in, years_of
from msefish.core.streams import Streams
from msefish.core.variables import Variable
from msefish.fishery.changes import FishingChanges
from msefish.fishery.checks import check_rule_for_fleets
from msefish.operating.aladym import checks, outputs
from msefish.operating.aladym.equilibria import Equilibria, of_block
from msefish.operating.aladym.population import AladymPopulation
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.steady import unfished_spawners_per_recruit
from msefish.operating.aladym.summaries import by_whole_age
from msefish.operating.base import Equilibrium, Population


class AladymStock(AladymSettings, type="aladym"):
    """Monthly cohorts of two sexes, fished and unfished side by side (ALADYM; Lembo et al. in FISBOAT 2007).

    F = (QZ − lowest M) × selection × activity × effort, or with the mean M under `version = 12`. Lengths are in mm,
    numbers in fish and biomass in tonnes. The run starts from the steady state of the fishing that is set here.
    """

    block_size: ClassVar[int] = 1024
    report_module: ClassVar[str] = "msefish.report.aladym"

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        checks.check_fields(self)
        offered = [name for name, each in self.variables().items() if each.yearly and not each.dimensions]
        for name in set(self.thresholds) - set(offered):
            raise ValueError(f"thresholds: there is no yearly output '{name}'. {suggest(name, offered)}")
        return self

    def check(self, first_year: int, years: int) -> None:
        checks.check_years(self, first_year, years)

    def check_rule(self, rule: Component, first_year: int, years: int) -> None:
        gears = {name: self._gear_of(name) for name in self.fleet_names or [""]}
        check_rule_for_fleets(rule, self.fleet_names, has_levels=True, gears=gears)
        if isinstance(rule, FishingChanges):
            checks.FishingChecks(self).schedule(rule, first_year, years)
        elif getattr(rule, "measures", ()):
            for l50 in np.ravel(getattr(rule, "mesh", ())):
                checks.FishingChecks(self).setting("mesh", l50)

    def _gear_of(self, name: str) -> Any:
        holders: list[Any] = [self.fleets[name], self] if name else [self]
        return next(
            gear for each in holders for gear in (each.selectivity, each.f_at_age) if gear is not None
        )

    @property
    def steps_per_year(self) -> int:
        return 12

    @property
    def accepts(self) -> frozenset[str]:
        return frozenset({"tac", "f", "harvest_rate", "effort", "activity", "mesh", "schedule", "fleets"})

    @property
    def settling_years(self) -> int:
        # Monthly cohorts cost far more than yearly ones, and have no plus group to settle.
        return min(max(3 * self.lifespan, 50), 150)

    @property
    def indicator_thresholds(self) -> Mapping[str, tuple[float, ...]]:
        return self.thresholds

    @property
    def biology_changes(self) -> bool:
        return bool(self._years_of_change("female", "male", "selectivity", "f_at_age", "fleets"))

    def _years_of_change(self, *fields: str) -> list[int]:
        """The years in which any of some fields takes a new value."""
        parameters = parameters_in([getattr(self, name) for name in fields])
        return [year for _, parameter in parameters for year in years_of(parameter)[1:]]

    def own_fishing(self, year: int) -> tuple[Control, float]:
        return "effort", 1.0

    def reference_year(self, first_managed_year: int) -> int:
        if not isinstance(self.recruitment, SeriesRecruitment):
            return first_managed_year
        # The first whole year with the series' last value, so that reference points have recent recruitment.
        return max(first_managed_year, -(-max(self.recruitment.values.timeline) // 12))

    def stock_recruit(self) -> Recruitment | None:
        return self.recruitment if (self.spawners_in, self.spawners_of) == ("tonnes", self.ssb_of) else None

    def in_long_term(self, year: int, first_year: int) -> Self:
        fields = ("female", "male", "sex_ratio", "offspring_variability", "selectivity", "f_at_age", "fleets")
        changes: dict[str, Any] = {name: frozen(getattr(self, name), year) for name in fields}
        # A run turns a steepness into parameters with its first year's biology, whatever comes later.
        changes["recruitment"] = self.resolved_recruitment(first_year).in_long_term(year, self.shares)
        later = self._years_of_change(*fields)
        if self.schedule is not None:
            changes["schedule"] = self.schedule.at_end_of(year, first_year)
            later += [month // 12 for month, _, value in self.schedule.changes(first_year)]
        if max(later, default=year) > year:
            warn(
                f"Reference points hold the stock as it is in {year}. Set reference_points.year for another."
            )
        return self.changed(
            {name: value for name, value in changes.items() if value is not getattr(self, name)}
        )

    def resolved_recruitment(self, year: int) -> Recruitment:
        """The stock-recruit relationship, with a steepness turned into parameters by the typical biology."""
        return self.recruitment.resolved(unfished_spawners_per_recruit(self, year))

    def biology(self, year: int) -> Biology:
        return by_whole_age(self, year)

    def variables(self) -> dict[str, Variable]:
        return outputs.variables(self)

    def start(
        self, streams: Streams, first_year: int, timings: Collection[float], wanted: Collection[str]
    ) -> Population:
        return AladymPopulation(self, streams, first_year, timings, wanted)

    def equilibrium(self, f: Array, year: int) -> Equilibrium:
        """The steady states with the fleets, seasons and sex ratio of a year, and every parameter at its mean."""
        f = np.array(f, dtype=float, ndmin=1)
        return Equilibria(self, year, len(f)).at(f)

    def equilibrium_by_replicate(self, f: Array, year: int, streams: Streams) -> Equilibrium:
        return of_block(self, year, streams).at(f, 1e-9)

    @property
    def equilibria_differ(self) -> bool:
        lasting = [value for name, value in self if name not in ("recruitment", "initial_recruitment")]
        return self.recruitment.is_drawn or any(is_drawn(each) for _, each in parameters_in(lasting))
