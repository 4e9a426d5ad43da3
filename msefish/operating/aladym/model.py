"""The settings of the ALADYM operating model."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.calendar import Month, date_of, dated, in_force, timeline
from msefish.biology.distributions import Uncertain, require_positive
from msefish.biology.ogives import Ogive
from msefish.biology.recruitment import BootstrapRecruitment, ConstantRecruitment, Recruitment
from msefish.biology.recruitment_levels import SeriesRecruitment
from msefish.core.advice import Control
from msefish.core.component import Component
from msefish.core.errors import naming, suggest, warn
from msefish.core.fields import Array, NonNegative, Share, Span
from msefish.core.observations import Biology
from msefish.core.streams import Streams
from msefish.core.variables import Variable
from msefish.fishery.by_sex import SEXES, Activity, RateBySex
from msefish.fishery.changes import FishingChanges
from msefish.operating.aladym import kernels, outputs
from msefish.operating.aladym.checks import FishingChecks
from msefish.operating.aladym.cohorts import EVER, Tally, Term
from msefish.operating.aladym.fishery import Fishery, for_a_target, mean_f
from msefish.operating.aladym.population import AladymPopulation
from msefish.operating.aladym.quota import CATCH
from msefish.operating.aladym.sex import Sex
from msefish.operating.aladym.steady import SteadyState, needs_spawners
from msefish.operating.aladym.traits import Traits, by_whole_age
from msefish.operating.base import Equilibrium, OperatingModel, Population

_SexRatio = Annotated[float, Field(gt=0, lt=1)]
_Variability = Share | tuple[Share, NonNegative]


class AladymStock(OperatingModel, type="aladym"):
    """Monthly cohorts of two sexes, fished and unfished side by side (ALADYM; Lembo et al. in FISBOAT 2007).

    F = (QZ − lowest M) × selection × activity × effort. Lengths are in mm, numbers in fish and biomass in
    tonnes. The run starts from the steady state of the fishing that is set here.
    """

    block_size: ClassVar[int] = 1024

    female: Sex
    """The life history of females."""
    male: Sex
    """The life history of males."""
    sex_ratio: dated(_SexRatio) = 0.5  # type: ignore[valid-type]
    """Females as a share of all offspring: one number, or a table by date, such as { 2024 = 0.5, 2030-06 = 0.4 }.
    The stock starts from the first entry, and each holds until the next."""

    recruitment: Recruitment
    """Offspring a year, as a function of the number of mature females. ALADYM's Beverton-Holt, S/(a' + b'·S),
    has a = 1/b' and b = a'/b' here."""
    offspring_share: Annotated[tuple[Share, ...], Field(min_length=12, max_length=12)]
    """Each month's share of the year's offspring, from January."""
    delay: Annotated[int, Field(ge=1, le=12)] = 1
    """The months from spawning to the entry of the offspring."""
    offspring_variability: dated(_Variability) = 0.0  # type: ignore[valid-type]
    """Each month's offspring vary uniformly within ± this share, or within [below, above]. It can be a table
    by date, like `sex_ratio`."""

    total_mortality: RateBySex | None = None
    """QZ per year, the lowest M plus the F on fully selected fish: one number, or { female = ..., male = ... }."""
    fishing_mortality: RateBySex | None = None
    """Or F on fully selected fish, per year: ALADYM's Fmax."""
    selectivity: Ogive
    """The gear."""
    activity: Activity = 1.0
    """A multiplier of F: one number, or one for each month."""
    closed_months: tuple[Month, ...] = ()
    """The months without fishing, from 1 to 12."""
    schedule: FishingChanges | None = None
    """Changes to these five that all procedures share, such as the history of the fishery."""
    max_f: Annotated[float, Field(gt=0, le=100)] = 4.0
    """Under a TAC or a harvest rate, the highest F on fully selected fish, per year."""

    seed_runs: Annotated[int, Field(ge=1, le=10_000)] = 1
    """A replicate takes the mean of this many draws of each parameter: 1 in Aladym-q, and 100 in Aladym-r."""
    initial_recruitment: Uncertain | None = None
    """The yearly offspring that the stock has before the start loop. Its steady recruitment by default."""
    start_years: Annotated[int, Field(ge=0, le=1000)] | None = None
    """The length of the start loop. By default, the longer lifespan if recruitment varies, and otherwise 0."""

    ssb_of: Literal["females", "both"] = "females"
    """Whose mature biomass is the SSB. Recruitment always depends on females alone."""
    fbar_ages: Span | None = None
    """The ages in whole years over which F is averaged, [first, last]. All by default."""
    z_ages: Span | None = None
    """The ages in whole years over which Z is measured, [first, last]. All by default."""
    outputs: Literal["annual", "monthly", "by_age"] | None = None
    """What a run keeps. "monthly" adds every month, and "by_age" every sex and month of age too. By default,
    "annual" if anything in the stock is random, and otherwise "monthly"."""
    thresholds: dict[str, tuple[float, ...]] = Field({"ssb_ratio": (0.2,)})
    """`msefish run` gives the probability that each of these outputs is below each of its values."""
    check_units: bool = True
    """Whether to refuse lengths that look like cm."""

    @property
    def sexes(self) -> tuple[Sex, Sex]:
        """Females, then males."""
        return self.female, self.male

    @property
    def lifespan(self) -> int:
        """The longer of the two lifespans."""
        return max(self.female.lifespan, self.male.lifespan)

    @property
    def spawning_sexes(self) -> int:
        """How many of the sexes count in the SSB."""
        return 1 if self.ssb_of == "females" else 2

    @property
    def shares(self) -> Array:
        """The monthly shares of offspring, rid of the rounding in what was typed."""
        return np.array(self.offspring_share) / math.fsum(self.offspring_share)

    @property
    def start_loop_years(self) -> int:
        """The years that are run before the first."""
        if self.start_years is not None:
            return self.start_years
        return self.lifespan if self.recruitment_varies or self.initial_recruitment is not None else 0

    @property
    def recruitment_varies(self) -> bool:
        """Whether recruitment has noise from year to year."""
        resampled = isinstance(self.recruitment, BootstrapRecruitment)
        spreads = timeline(self.offspring_variability, 0).values()
        return bool(self.recruitment.sigma or resampled or any(map(np.any, spreads)))

    @property
    def steps_per_year(self) -> int:
        return 12

    @property
    def accepts(self) -> frozenset[str]:
        return frozenset({"tac", "f", "harvest_rate", "effort", "activity", "mesh", "schedule"})

    @property
    def settling_years(self) -> int:
        # Monthly cohorts cost far more than yearly ones, and have no plus group to settle.
        return min(max(3 * self.lifespan, 50), 150)

    @property
    def indicator_thresholds(self) -> Mapping[str, tuple[float, ...]]:
        return self.thresholds

    def own_fishing(self, year: int) -> tuple[Control, float]:
        return "effort", 1.0

    def in_long_term(self, year: int, first_year: int) -> Self:
        # A run turns a steepness into parameters with its first year's biology, whatever comes later.
        recruitment = self.resolved_recruitment(first_year)
        if recruitment.multiplier:
            warn("Reference points describe the long term, so they leave out stock.recruitment.multiplier.")
            recruitment = recruitment.changed({"multiplier": {}})
        if isinstance(recruitment, SeriesRecruitment):
            noise = {name: getattr(recruitment, name) for name in Recruitment.model_fields}
            level = recruitment.mean * recruitment.by_month(year) @ self.shares
            recruitment = ConstantRecruitment(mean=level, **noise)
        changes: dict[str, Any] = {"recruitment": recruitment}
        months = [0]
        for name in ("sex_ratio", "offspring_variability"):
            changes[name] = in_force(getattr(self, name), year)[-1]
            months += timeline(getattr(self, name), 0)
        if self.schedule is not None:
            changes["schedule"] = self.schedule.at_end_of(year, first_year)
            months += [month for month, _, _ in self.schedule.changes(first_year)]
        if max(months) >= 12 * (year + 1):
            warn(
                f"Reference points hold the stock as it is in {year}. Set reference_points.year for another."
            )
        return self.changed(changes)

    def sex_shares(self, year: int | None = None) -> Array:
        """Each sex's share of the offspring in a year, or at the start, as (sex, month, 1)."""
        females = np.array(in_force(self.sex_ratio, -1 if year is None else year))
        return np.array([females, 1 - females])[..., None]

    def offspring_spread(self, year: int) -> Array:
        """How far a year's offspring can fall below, and rise above, their expected number, as (2, month, 1)."""
        spreads = in_force(self.offspring_variability, year)
        return np.array([each if isinstance(each, tuple) else (each, each) for each in spreads]).T[..., None]

    def age_months(self, ages: tuple[int, int] | None) -> tuple[int, int]:
        """A span of whole ages as its first and stop month. The last month of life goes with the last age."""
        first, last = ages or (0, self.lifespan)
        return 12 * first, 12 * last + 12 if last + 1 < self.lifespan else EVER

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if not math.isclose(sum(self.offspring_share), 1, abs_tol=5e-3):
            raise ValueError(f"offspring_share: must sum to 1, not {sum(self.offspring_share):g}.")
        if (self.total_mortality is None) == (self.fishing_mortality is None):
            raise ValueError("total_mortality: give either this, QZ, or fishing_mortality, and not both.")
        require_positive(self, "initial_recruitment")
        for name in ("fbar_ages", "z_ages"):
            first, last = getattr(self, name) or (0, 0)
            if first < 0 or last >= self.lifespan:
                raise ValueError(f"{name}: must lie within ages 0 to {self.lifespan - 1}.")
        if self.z_ages and self.z_ages[0] > (latest := min(sex.lifespan for sex in self.sexes) - 2):
            raise ValueError(
                f"z_ages: must start at {latest} or earlier, so that both sexes live another year."
            )
        for name, sex in zip(SEXES, self.sexes, strict=True):
            if self.check_units:
                with naming(name):
                    sex.check_units()
        offered = [name for name, each in self.variables().items() if each.yearly and not each.dimensions]
        for name in set(self.thresholds) - set(offered):
            raise ValueError(f"thresholds: there is no yearly output '{name}'. {suggest(name, offered)}")
        checks = FishingChecks(self)
        checks.setting("total_mortality", self.total_mortality)
        checks.setting("selectivity", self.selectivity)
        return self

    def check(self, first_year: int, years: int) -> None:
        for name in ("sex_ratio", "offspring_variability"):
            first, *later = timeline(getattr(self, name), 12 * first_year)
            if first > 12 * first_year:
                raise ValueError(f"{name}: has no value before {date_of(first)}. Add one for {first_year}.")
            if later and later[0] < 12 * first_year:
                raise ValueError(
                    f"{name}.{date_of(later[0])}: is a change before first_year, {first_year}. "
                    "Keep one earlier entry, for the start."
                )
        if self.schedule is not None:
            with naming("schedule"):
                FishingChecks(self).schedule(self.schedule, first_year, years)
        if needs_spawners(self.recruitment) and self.initial_recruitment is None:
            traits = Traits(self)
            steady = SteadyState(self, traits, first_year, Fishery(self, traits, first_year).at_start())
            if not steady.offspring(self.resolved_recruitment(first_year))[1][0]:
                raise ValueError(
                    "recruitment: the stock cannot replace itself under the fishing in [stock], so it has no steady "
                    "state to start from. Note that the curve takes mature females in numbers. Lower the fishing, "
                    "or give initial_recruitment and start_years = 0."
                )

    def check_rule(self, rule: Component, first_year: int, years: int) -> None:
        if isinstance(rule, FishingChanges):
            FishingChecks(self).schedule(rule, first_year, years)
        elif "mesh" in getattr(rule, "measures", ()):
            for l50 in np.ravel(getattr(rule, "mesh", ())):
                FishingChecks(self).setting("mesh", l50)

    def resolved_recruitment(self, year: int) -> Recruitment:
        """The stock-recruit relationship, with a steepness turned into parameters by the typical biology."""
        if type(self.recruitment).resolved is Recruitment.resolved:
            return self.recruitment
        return self.recruitment.resolved(
            float(SteadyState(self, Traits(self), year, None).spawners_per_recruit()[0])
        )

    def biology(self, year: int) -> Biology:
        return by_whole_age(self)

    def variables(self) -> dict[str, Variable]:
        return outputs.variables(self)

    def start(
        self, streams: Streams, first_year: int, timings: Collection[float], wanted: Collection[str]
    ) -> Population:
        return AladymPopulation(self, streams, first_year, timings, wanted)

    def equilibrium(self, f: Array, year: int) -> Equilibrium:
        """The steady states with the gear, seasons and sex ratio of a year, and every parameter at its mean."""
        f = np.array(f, dtype=float, ndmin=1)
        traits = Traits(self, width=len(f))
        spells = for_a_target(Fishery(self, traits, year).in_year(year))
        unit = mean_f(spells)
        effort = f / np.where(unit > 1e-100, unit, np.inf)
        steady = SteadyState(self, traits, year, spells, effort, self.sex_shares(year))
        shares, recruitment = steady.offspring(self.resolved_recruitment(year))
        ssb, biomass = (
            Term(kernels.MATURE, kernels.WEIGHT, stop_sex=self.spawning_sexes),
            Term(kernels.ALL, kernels.WEIGHT),
        )
        cohorts, tally = steady.population(shares), Tally(traits, [ssb, biomass, CATCH])
        cohorts.start_year(year, shares)
        cohorts.run_spells(spells, effort, tally)
        return Equilibrium(
            effort * unit, recruitment, tally[ssb] / 12, tally[biomass] / 12, tally[CATCH], tally[CATCH]
        )
