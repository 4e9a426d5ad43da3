"""The fields of the age-seasonal operating model, and the checks that they need no years for."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.growth import LengthWeight, VonBertalanffy
from msefish.biology.recruitment import Recruitment
from msefish.core.fields import NonNegative, Share, Span
from msefish.core.parameters import (
    NonNegativeByAge,
    PositiveByReplicate,
    ShareByAge,
    Takes,
    by_age,
    check_by_age,
    lengths_of,
    years_of,
)
from msefish.fishery.fleet import FleetTable
from msefish.fishery.selectivity import curves_in
from msefish.operating.base import OperatingModel

BIOLOGY = (
    "weight",
    "catch_weight",
    "landings_weight",
    "maturity",
    "natural_mortality",
    "f_before_spawning",
    "m_before_spawning",
)
FISHERY = ("selectivity", "landed_fraction")
_ALSO_BY_AGE = ("length", "survival_sigma", "start_harvest_rate", "numbers_cv")

_Amount = Annotated[Any, Takes(NonNegative, by_age=True, by_season=True)]
_Part = Annotated[Any, Takes(Share, by_age=True, by_season=True)]
_Lasting = Annotated[Any, Takes(NonNegative, by_age=True, by_year=False)]
_Rate = Annotated[float, Field(ge=0, le=0.99)]


class SeasonalFields(OperatingModel):
    """What describes a `SeasonalStock`."""

    first_age: Annotated[int, Field(ge=0, le=100)] = 1
    """The age at recruitment, in years."""
    last_age: Annotated[int, Field(ge=1, le=250)] | None = None
    """The oldest age. Needed only if no field is a list by age."""
    plus_group: bool = True
    """Whether the last age holds all older fish. If not, they die."""
    numbers: _Lasting | None = None
    """Numbers at age at the start of the first year, its recruits included. Without it, see `start_f`."""
    numbers_cv: NonNegative | tuple[NonNegative, ...] = 0.0
    """The CV of the starting numbers: lognormal, with the given numbers as means, independent between ages."""
    start_f: Annotated[Any, Takes(NonNegative, by_year=False)] | None = None
    """Start at the equilibrium of this mean F. With neither this nor `numbers`, the stock starts unfished."""
    start_harvest_rate: Annotated[Any, Takes(_Rate, by_age=True, by_season=True, by_year=False)] | None = None
    """Or start at the equilibrium of these shares caught in each season, such as { by_season = [0.1, 0.3] }.
    A list gives them by age. One number is for a fully selected age, and the others follow the selectivity."""
    past_ssb: _Lasting = ()
    """SSB in the years before the first, oldest first. Recruitment at age 2 or more needs first_age − 1."""

    weight: _Amount | None = None
    """The weight of a fish in the stock. Numbers × weight is in `biomass_unit`. Or give `length_weight`."""
    catch_weight: _Amount | None = None
    """The weight of a fish in the catch, discards included. `weight` by default."""
    landings_weight: _Amount | None = None
    """The weight of a landed fish. `catch_weight` by default."""
    maturity: _Part
    """The share that is mature."""
    natural_mortality: _Amount
    """M, per year. A season's own M is also a rate per year."""
    survival_sigma: NonNegativeByAge = 0.0
    """Process error in survival, as in SAM (Nielsen and Berg 2014): the SD of a normal error that is added to log
    numbers on 1 January, independent between ages and years. Recruits have their own noise and are left out."""
    length: Annotated[Any, Takes(NonNegative, by_age=True, by_season=True, by_year=False)] | None = None
    """The mean length in mm, for sampling at length and for gears that select by length."""
    growth: VonBertalanffy | None = None
    """Or a growth curve. Surveys meet the lengths of their own time, and fleets those of mid-season."""
    length_weight: LengthWeight | None = None
    """Weights in kg from the lengths, in place of `weight`: at the start of each season in the stock, and in
    mid-season in the catch."""
    selectivity: _Amount | None = None
    """Relative exposure to fishing. It is scaled to a maximum of 1. Not needed if every fleet has its own."""
    landed_fraction: _Part = 1.0
    """The share of the fish caught, by number, that is landed. The rest is discarded and dies."""
    fleets: FleetTable = Field(default_factory=dict)
    """Fleets by name, each with its own selectivity, effort, season and discards. One fleet by default."""
    resample_biology: Span | None = None
    """Each year and replicate takes its weights, maturity and M from a random year in [first, last].
    The years of a history keep their own."""
    resample_selectivity: Span | None = None
    """The same, drawn apart, for selectivity and the landed fraction."""

    recruitment: Recruitment
    """The stock-recruit relationship, of SSB `recruitment_lag` years earlier."""
    recruitment_lag: Annotated[int, Field(ge=0, le=100)] | None = None
    """The years from spawning to recruitment. `first_age` by default; one more if ages are counted in winter rings."""
    seasons: Annotated[int, Field(ge=1, le=366)] = 1
    """The number of equal seasons in a year."""
    recruitment_season: Annotated[int, Field(ge=1)] = 1
    """The season at whose start recruits enter."""
    spawning_season: Annotated[int, Field(ge=1)] = 1
    """The season in which SSB is measured."""
    f_before_spawning: ShareByAge = 0.0
    """The share of the spawning season's fishing mortality that comes before spawning."""
    m_before_spawning: ShareByAge = 0.0
    """The share of the spawning season's natural mortality that comes before spawning."""

    harvest: Literal["pulse", "baranov"] = "pulse"
    """A pulse takes the catch at the start of each season; Baranov harvest takes it throughout."""
    catch_share: tuple[Share, ...] | None = None
    """Each season's share of the year's TAC, F or harvest rate. Equal by default. A fleet may have its own."""
    max_harvest_rate: Annotated[float, Field(gt=0, le=0.99)] = 0.9
    """Under pulse harvest, the most of a fully selected age that one season can take."""
    max_f: Annotated[float, Field(gt=0, le=500)] = 4.0
    """Under Baranov harvest, the highest F on a fully selected age, per year."""
    tac_applies_to: Literal["catch", "landings"] = "catch"
    """Whether discards count against the TAC."""
    fbar_ages: Span | None = None
    """The ages over which F is averaged, [first, last]. All by default."""
    harvest_rate_ages: Span | None = None
    """The ages over which `mean_harvest_rate` is averaged. `fbar_ages` by default."""
    status_quo_f: PositiveByReplicate | None = None
    """The mean F at an effort of 1, for rules that advise effort. With fleets it is the F of their own efforts in
    the first year, and is not needed if they have a catchability."""
    biomass_unit: str = "t"
    """The unit of biomass and catch, for labels."""
    numbers_unit: str = "thousands"
    """The unit of numbers, for labels."""

    @property
    def age_count(self) -> int:
        """The length of `numbers`, or else the commonest length of the lists by age."""
        if self.last_age is not None:
            return self.last_age - self.first_age + 1
        if self.numbers is not None and (given := lengths_of(self.numbers)):
            return given[0]
        values = [getattr(self, name) for name in (*BIOLOGY, *FISHERY, "length")]
        values += [
            each for fleet in self.fleets.values() for each in curves_in(fleet.selectivity or fleet.f_at_age)
        ]
        lengths = [length for value in values for length in lengths_of(value)[:1]]
        return max(lengths, key=lengths.count, default=0)

    def rows_of(self, ages: tuple[int, int] | None) -> slice:
        """The positions of a span of ages, or of them all."""
        if ages is None:
            return slice(0, self.age_count)
        return slice(ages[0] - self.first_age, ages[1] - self.first_age + 1)

    @property
    def has_discards(self) -> bool:
        """Whether the landings can differ from the catch."""
        fractions = [self.landed_fraction, *(fleet.landed_fraction for fleet in self.fleets.values())]
        return any(each not in (1, None) for each in fractions) or self.landings_weight is not None

    @property
    def lag(self) -> int:
        """The years from spawning to recruitment."""
        return self.first_age if self.recruitment_lag is None else self.recruitment_lag

    @property
    def has_length(self) -> bool:
        """Whether the stock has lengths at age."""
        return self.length is not None or self.growth is not None

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        starts = [
            name for name in ("numbers", "start_f", "start_harvest_rate") if getattr(self, name) is not None
        ]
        if len(starts) > 1:
            reason = (
                "a start from `numbers` is not at equilibrium" if "numbers" in starts else "is a second start"
            )
            raise ValueError(f"{starts[1]}: {reason}. Give only one of {starts[0]} and {starts[1]}.")
        if self.length is not None and self.growth is not None:
            raise ValueError("growth: takes the place of length. Give only one of the two.")
        if self.weight is None and self.length_weight is None:
            raise ValueError("weight: is missing. Give it by age, or give growth and length_weight.")
        if self.length_weight is not None and (self.weight is not None or not self.has_length):
            raise ValueError("length_weight: takes the place of weight, and needs growth or length.")
        lacking = [name for name, fleet in self.fleets.items() if fleet.selectivity is fleet.f_at_age is None]
        if self.selectivity is None and (lacking or not self.fleets):
            where = f"fleets.{lacking[0]}." if lacking else ""
            raise ValueError(f"{where}selectivity: is missing. Give it for the stock, or for every fleet.")
        if not isinstance(self.past_ssb, tuple) and not lengths_of(self.past_ssb):
            raise ValueError("past_ssb: should be a list, oldest first, such as [900, 1000].")
        if self.numbers is not None and not lengths_of(self.numbers):
            raise ValueError("numbers: should be a list by age.")
        return self

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        count = self.age_count
        if not 2 <= count <= 150:
            raise ValueError(
                f"{'numbers' if self.last_age is None else 'last_age'}: needs 2 to 150 ages, not {count}. "
                "Give `numbers` or `weight` as a list by age, or give `last_age`."
            )
        for name in ("numbers", *BIOLOGY, *FISHERY, *_ALSO_BY_AGE):
            check_by_age(name, getattr(self, name), count, seasons=self.seasons)
        for name in ("fbar_ages", "harvest_rate_ages"):
            rows = self.rows_of(getattr(self, name))
            if rows.start < 0 or rows.stop > count:
                raise ValueError(
                    f"{name}: must lie within ages {self.first_age} to {self.first_age + count - 1}."
                )
        if (
            not self.fleets
            and not _every_year(self.selectivity, count)[:, self.rows_of(self.fbar_ages)].any(1).all()
        ):
            raise ValueError("selectivity: is zero at every age of fbar_ages. At least one must be fished.")
        if self.plus_group and not _every_year(self.natural_mortality, count)[:, -1].all():
            raise ValueError(
                "natural_mortality: must be above zero in the plus group, or it would grow for ever."
            )
        return self

    @model_validator(mode="after")
    def _check_seasons(self) -> Self:
        for name in ("recruitment_season", "spawning_season"):
            if getattr(self, name) > self.seasons:
                raise ValueError(
                    f"{name}: is {getattr(self, name)}, but there are only {self.seasons} seasons."
                )
        if self.lag == 0 and self.recruitment_season < self.spawning_season:
            raise ValueError(
                "recruitment_season: at first_age = 0, or with no lag, recruits cannot enter before they are "
                f"spawned. Make it {self.spawning_season} or later."
            )
        if self.catch_share is not None:
            if len(self.catch_share) != self.seasons:
                raise ValueError(f"catch_share: needs one value for each of the {self.seasons} seasons.")
            if not math.isclose(sum(self.catch_share), 1, abs_tol=2e-3):
                raise ValueError(f"catch_share: must sum to 1, not {sum(self.catch_share):g}.")
        return self


def _every_year(value: Any, ages: int) -> Any:
    """The typical values of each of a parameter's years, (year, age)."""
    return np.array([by_age(value, year, ages) for year in years_of(value) or [0]])
