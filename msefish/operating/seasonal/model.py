"""The settings of the age-seasonal operating model."""

import math
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.biology.recruitment import Recruitment
from msefish.core.advice import Control
from msefish.core.errors import warn
from msefish.core.fields import (
    Array,
    NonNegative,
    NonNegativeByAge,
    Positive,
    Share,
    ShareByAge,
    Span,
    check_by_age,
    entries,
    in_year,
)
from msefish.core.observations import Biology
from msefish.core.streams import Streams
from msefish.core.variables import Variable
from msefish.operating.base import Equilibrium, OperatingModel, Population
from msefish.operating.seasonal import kernels
from msefish.operating.seasonal.dynamics import Seasons, per_recruit
from msefish.operating.seasonal.population import SeasonalPopulation
from msefish.operating.seasonal.traits import BIOLOGY, FISHERY, typical


class SeasonalStock(OperatingModel, type="seasonal"):
    """An age-structured stock with any number of seasons and one fleet (FISBOAT 2007).

    Fields by age take one number, a list by age, or a table of either by year, in which each year's entry
    holds until the next.
    """

    first_age: Annotated[int, Field(ge=0, le=100)] = 1
    """The age at recruitment, in years."""
    plus_group: bool = True
    """Whether the last age holds all older fish. If not, they die."""
    numbers: tuple[NonNegative, ...] | None = None
    """Numbers at age at the start of the first year, its recruits included. Without it, see `start_f`."""
    numbers_cv: NonNegative | tuple[NonNegative, ...] = 0.0
    """The CV of the starting numbers: lognormal, with the given numbers as means, independent between ages."""
    start_f: NonNegative | None = None
    """Start at the equilibrium of this mean F. With neither this nor `numbers`, the stock starts unfished."""
    past_ssb: tuple[NonNegative, ...] = ()
    """SSB in the years before the first, oldest first. Recruitment at age 2 or more needs first_age − 1."""

    weight: NonNegativeByAge
    """The weight of a fish in the stock. Numbers × weight is in `biomass_unit`."""
    catch_weight: NonNegativeByAge | None = None
    """The weight of a fish in the catch, discards included. `weight` by default."""
    landings_weight: NonNegativeByAge | None = None
    """The weight of a landed fish. `catch_weight` by default."""
    maturity: ShareByAge
    """The share that is mature."""
    natural_mortality: NonNegativeByAge
    """M, per year."""
    selectivity: NonNegativeByAge
    """Relative exposure to fishing. It is scaled to a maximum of 1."""
    landed_fraction: ShareByAge = 1.0
    """The share of the fish caught, by number, that is landed. The rest is discarded and dies."""
    resample_biology: Span | None = None
    """Each year and replicate takes its weights, maturity and M from a random year in [first, last]."""
    resample_selectivity: Span | None = None
    """The same, drawn apart, for selectivity and the landed fraction."""

    recruitment: Recruitment
    """The stock-recruit relationship, of SSB `first_age` years earlier."""
    seasons: Annotated[int, Field(ge=1, le=366)] = 1
    """The number of equal seasons in a year."""
    recruitment_season: Annotated[int, Field(ge=1)] = 1
    """The season at whose start recruits enter."""
    spawning_season: Annotated[int, Field(ge=1)] = 1
    """The season in which SSB is measured."""
    f_before_spawning: Share = 0.0
    """The share of the spawning season's fishing mortality that comes before spawning."""
    m_before_spawning: Share = 0.0
    """The share of the spawning season's natural mortality that comes before spawning."""

    harvest: Literal["pulse", "baranov"] = "pulse"
    """A pulse takes the catch at the start of each season; Baranov harvest takes it throughout."""
    catch_share: tuple[Share, ...] | None = None
    """Each season's share of the year's TAC, F or harvest rate. Equal by default."""
    max_harvest_rate: Annotated[float, Field(gt=0, le=0.99)] = 0.9
    """Under pulse harvest, the most of a fully selected age that one season can take."""
    max_f: Annotated[float, Field(gt=0, le=500)] = 4.0
    """Under Baranov harvest, the highest F on a fully selected age, per year."""
    tac_applies_to: Literal["catch", "landings"] = "catch"
    """Whether discards count against the TAC."""
    fbar_ages: Span | None = None
    """The ages over which F is averaged, [first, last]. All by default."""
    status_quo_f: Positive | None = None
    """The mean F at an effort of 1. Needed only for rules that advise effort."""
    biomass_unit: str = "t"
    """The unit of biomass and catch, for labels."""
    numbers_unit: str = "thousands"
    """The unit of numbers, for labels."""

    @property
    def age_count(self) -> int:
        """The length of `numbers`, or else the commonest length of the lists by age."""
        if self.numbers is not None:
            return len(self.numbers)
        firsts = [entries(getattr(self, name))[:1] for name in BIOLOGY + FISHERY]
        lengths = [len(entry) for first in firsts for entry in first if isinstance(entry, tuple)]
        return max(lengths, key=lengths.count, default=0)

    @property
    def fbar_rows(self) -> tuple[int, int]:
        """The positions of `fbar_ages` among the ages, as the start and stop of a slice."""
        if self.fbar_ages is None:
            return 0, self.age_count
        return self.fbar_ages[0] - self.first_age, self.fbar_ages[1] - self.first_age + 1

    @property
    def has_discards(self) -> bool:
        """Whether the landings can differ from the catch."""
        return self.landed_fraction != 1 or self.landings_weight is not None

    @property
    def steps_per_year(self) -> int:
        return self.seasons

    @property
    def accepts(self) -> frozenset[str]:
        return frozenset({"tac", "f", "harvest_rate", *(["effort"] if self.status_quo_f else [])})

    @property
    def quota_variable(self) -> str:
        return self.tac_applies_to

    def own_fishing(self, year: int) -> tuple[Control, float]:
        return ("effort", 1.0) if self.status_quo_f else ("f", self.start_f or 0.0)

    def stock_recruit(self) -> Recruitment:
        return self.recruitment

    def in_long_term(self, year: int, first_year: int) -> Self:
        # A run turns a steepness into parameters with its first year's biology, whatever comes later.
        changes: dict[str, Any] = {"recruitment": self.resolved_recruitment(first_year)}
        if self.recruitment.multiplier:
            warn("Reference points describe the long term, so they leave out stock.recruitment.multiplier.")
            changes["recruitment.multiplier"] = {}
        names = (() if self.resample_biology else BIOLOGY) + (() if self.resample_selectivity else FISHERY)
        tables = {name: table for name in names if isinstance(table := getattr(self, name), dict)}
        if any(max(table) > year for table in tables.values()):
            warn(
                f"Reference points hold the stock as it is in {year}. Set reference_points.year for another."
            )
        stock = self.changed(changes | {name: {first_year: in_year(t, year)} for name, t in tables.items()})
        if not stock.equilibrium(np.zeros(1), first_year).recruitment[0]:
            return stock
        # Near a collapse a stock is slow to forget its start. The ages may have been counted from `numbers` alone.
        start = {"numbers": None, "start_f": None, "numbers_cv": 0, "past_ssb": ()}
        return stock.changed(start | {"weight": _as_lists(stock.weight, stock.age_count)})

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        count = self.age_count
        if not 2 <= count <= 150:
            raise ValueError(
                f"numbers: needs 2 to 150 ages, not {count}. Give `numbers` or `weight` as a list by age."
            )
        for name in (*BIOLOGY, *FISHERY, "numbers_cv"):
            check_by_age(name, getattr(self, name), count)
        first, stop = self.fbar_rows
        if first < 0 or stop > count:
            raise ValueError(
                f"fbar_ages: must lie within ages {self.first_age} to {self.first_age + count - 1}."
            )
        if not all(np.broadcast_to(entry, count)[first:stop].any() for entry in entries(self.selectivity)):
            raise ValueError("selectivity: is zero at every age of fbar_ages. At least one must be fished.")
        if self.plus_group and not all(np.ravel(entry)[-1] for entry in entries(self.natural_mortality)):
            raise ValueError(
                "natural_mortality: must be above zero in the plus group, or it would grow for ever."
            )
        if self.numbers is not None and self.start_f is not None:
            raise ValueError(
                "start_f: a start from `numbers` is not at equilibrium. Give only one of the two."
            )
        return self

    @model_validator(mode="after")
    def _check_seasons(self) -> Self:
        for name in ("recruitment_season", "spawning_season"):
            if getattr(self, name) > self.seasons:
                raise ValueError(
                    f"{name}: is {getattr(self, name)}, but there are only {self.seasons} seasons."
                )
        if self.first_age == 0 and self.recruitment_season < self.spawning_season:
            raise ValueError(
                "recruitment_season: at first_age = 0, recruits cannot enter before they are spawned. "
                f"Make it {self.spawning_season} or later."
            )
        if self.catch_share is not None:
            if len(self.catch_share) != self.seasons:
                raise ValueError(f"catch_share: needs one value for each of the {self.seasons} seasons.")
            if not math.isclose(sum(self.catch_share), 1, abs_tol=2e-3):
                raise ValueError(f"catch_share: must sum to 1, not {sum(self.catch_share):g}.")
        return self

    def check(self, first_year: int, years: int) -> None:
        for names, field in ((BIOLOGY, "resample_biology"), (FISHERY, "resample_selectivity")):
            span = getattr(self, field)
            for name in names:
                check_by_age(name, getattr(self, name), self.age_count, span[0] if span else first_year)
            held = [max(getattr(self, name)) for name in names if isinstance(getattr(self, name), dict)]
            if span and (not held or span[1] > max(held) or span[1] - span[0] >= 200):
                raise ValueError(
                    f"{field}: needs tables by year, of {' or '.join(names)}, that reach {span[1]}, "
                    "over at most 200 years."
                )
            if span and max(held) > span[1] and max(held) >= first_year:
                warn(
                    f"stock.{field}: values come only from {span[0]}-{span[1]}, so entries for later years do nothing."
                )
        values = typical(self, first_year)
        if not (values["weight"] * values["maturity"]).any():
            raise ValueError("maturity: no age is both mature and has a weight, so there would be no SSB.")
        if np.any(values["landed_fraction"] * values["landings_weight"] > 1.05 * values["catch_weight"]):
            warn(
                "stock.landings_weight: at some ages the landings would outweigh the catch, and are cut to it."
            )
        if self.numbers is None:
            if self.equilibrium(np.array([self.start_f or 0.0]), first_year).recruitment[0] == 0:
                raise ValueError(
                    "start_f: the stock cannot replace itself at this F. Lower it, or check recruitment."
                )
        elif len(self.past_ssb) < self.first_age - 1:
            warn(
                f"Recruits of age {self.first_age} come from spawners before {first_year}. The earliest known SSB "
                f"stands in for theirs; give stock.past_ssb ({self.first_age - 1} values) to avoid that."
            )

    def resolved_recruitment(self, year: int) -> Recruitment:
        """The stock-recruit relationship, with a steepness turned into parameters by a year's biology."""
        return self.recruitment.resolved(float(per_recruit(self, np.zeros(1), year)[1][kernels.SSB, 0]))

    def biology(self, year: int) -> Biology:
        values, spawning, shares = typical(self, year), self.spawning_season - 1, Seasons(self).shares
        return Biology(
            ages=self.first_age + np.arange(self.age_count),
            plus_group=self.plus_group,
            weight=values["weight"],
            catch_weight=values["catch_weight"],
            maturity=values["maturity"],
            natural_mortality=values["natural_mortality"],
            selectivity=values["selectivity"] / values["selectivity"].max(),
            fbar_ages=self.fbar_ages or (self.first_age, self.first_age + self.age_count - 1),
            f_before_spawning=sum(shares[:spawning]) + shares[spawning] * self.f_before_spawning,
            m_before_spawning=(spawning + self.m_before_spawning) / self.seasons,
            spawning_timing=self.spawning_season / self.seasons,
            recruitment_timing=(self.recruitment_season - 1) / self.seasons,
        )

    def variables(self) -> dict[str, Variable]:
        first, stop = self.fbar_rows
        ages = f"ages {self.first_age + first}-{self.first_age + stop - 1}"
        return {
            "ssb": Variable(self.biomass_unit, "Spawning stock biomass"),
            "recruitment": Variable(self.numbers_unit, f"Recruits at age {self.first_age}"),
            "catch": Variable(self.biomass_unit, "Catch, with discards"),
            "landings": Variable(self.biomass_unit, "Landings", kept=self.has_discards),
            "discards": Variable(self.biomass_unit, "Discards", kept=self.has_discards),
            "biomass": Variable(self.biomass_unit, "Biomass at the start of the year", kept=False),
            "f": Variable("per year", f"Mean F, {ages}"),
            "harvest_rate": Variable("", "Catch / exploitable biomass, summed over seasons", kept=False),
        }

    def start(
        self, streams: Streams, first_year: int, timings: Collection[float], wanted: Collection[str]
    ) -> Population:
        return SeasonalPopulation(self, streams, first_year, timings, wanted)

    def equilibrium(self, f: Array, year: int) -> Equilibrium:
        """The steady states. Where a cap on harvest binds, `f` in the result is below the F asked for."""
        totals = per_recruit(self, np.array(f, dtype=float, ndmin=1), year)[1]
        return Equilibrium(
            f=totals[kernels.FBAR],
            recruitment=self.resolved_recruitment(year).equilibrium(totals[kernels.SSB]),
            ssb_per_recruit=totals[kernels.SSB],
            biomass_per_recruit=totals[kernels.BIOMASS],
            catch_per_recruit=totals[kernels.CATCH],
            landings_per_recruit=totals[kernels.LANDINGS],
        )


def _as_lists(value: Any, ages: int) -> Any:
    if isinstance(value, dict):
        return {year: _as_lists(entry, ages) for year, entry in value.items()}
    return np.broadcast_to(value, ages).tolist()
