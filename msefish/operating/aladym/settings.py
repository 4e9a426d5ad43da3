"""The fields of an ALADYM stock, and what follows from them alone."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from msefish.biology.recruitment import Recruitment
from msefish.core.fields import Array, NonNegative, Share, Span
from msefish.core.parameters import Month, PositiveByReplicate, Takes, dated, in_force, resolve, timeline
from msefish.core.streams import Streams
from msefish.fishery.by_sex import Activity, RateBySex
from msefish.fishery.changes import FishingChanges
from msefish.fishery.fleet import FleetTable
from msefish.fishery.selectivity import RateBySize
from msefish.operating.aladym.conventions import Conventions
from msefish.operating.aladym.sex import Sex
from msefish.operating.base import OperatingModel

EVER = 10_000
_SexRatio = Annotated[Any, Takes(Annotated[float, Field(gt=0, lt=1)], by_month=True)]
_Variability = Share | tuple[Share, NonNegative]


def _with_f_read(value: Any, field: str | None = None) -> Any:
    if not isinstance(value, str):
        return value
    # Only a scenario that names a table should wait for pandas.
    from msefish.fishery.tables import read_f_at_age, read_named

    return read_named(read_f_at_age, value, field)


class AladymSettings(OperatingModel):
    """What the parts of the model read. `AladymStock` adds the dynamics."""

    records_own_draws: ClassVar[tuple[str, ...]] = ("initial_recruitment",)

    version: Literal[8, 12] | None = None
    """Whose conventions hold: those of version 8, as published in 2007, or of version 12, as in BEMTOOL. Inputs
    from today's ALADYM need 12. Without it, 8 holds, with a warning if the choice moves F by over 5%."""
    conventions: Conventions | None = None
    """Single conventions, in place of the version's."""

    female: Sex
    """The life history of females."""
    male: Sex
    """The life history of males."""
    sex_ratio: _SexRatio = 0.5
    """Females as a share of all offspring: one number, or a table by date, such as { 2024 = 0.5, 2030-06 = 0.4 }.
    The stock starts from the first entry, and each holds until the next."""
    survival_sigma: Annotated[float, Field(ge=0, le=2)] = 0.0
    """Process error: the SD of the logarithm of a factor, with a median of 1, on each year class every January."""

    recruitment: Recruitment
    """Offspring a year, in fish, as a function of the spawners. ALADYM's Beverton-Holt, S/(a' + b'·S),
    has a = 1/b' and b = a'/b' here."""
    spawners_of: Literal["females", "both"] = "females"
    """Whose mature fish are the spawners of that curve."""
    spawners_in: Literal["numbers", "tonnes"] = "numbers"
    """Whether the curve takes them as fish or by weight."""
    offspring_share: Annotated[tuple[Share, ...], Field(min_length=12, max_length=12)]
    """Each month's share of the year's offspring, from January."""
    delay: Annotated[int, Field(ge=0, le=12)] = 1
    """The months from spawning to the entry of the offspring. At least 1 in version 8."""
    recruitment_age: Annotated[int, Field(ge=0, le=60)] = 0
    """The age in months at which offspring enter: ALADYM's Tr."""
    offspring_variability: dated(_Variability) = 0.0  # type: ignore[valid-type]
    """Each month's offspring vary uniformly within ± this share, or within [below, above]. It can be a table
    by date, like `sex_ratio`."""

    total_mortality: RateBySex | None = None
    """QZ per year, the lowest M (in version 12, the mean M) plus the F on fully selected fish: one number, or
    { female = ..., male = ... }."""
    fishing_mortality: RateBySex | None = None
    """Or F on fully selected fish, per year: ALADYM's Fmax."""
    f_at_age: RateBySize | None = None
    """Or, in place of either and of the gear, F per year by completed year of age, as a list or by year. The last
    age holds for older fish. Fleets share it by their catchability. Here and in a fleet, it may also name a table
    by year and age, or any assessment's results that `msefish condition` reads, such as those of XSA or SAM."""
    selectivity: RateBySize | None = None
    """The gear, such as { l50 = 120, range = 10 }. Fleets may have their own instead."""
    fleets: FleetTable = Field(default_factory=dict)
    """The fleets by name, if there are several or if they discard."""
    activity: Activity = 1.0
    """A multiplier of F: one number, or one for each month."""
    closed_months: tuple[Month, ...] = ()
    """The months without fishing, from 1 to 12."""
    schedule: FishingChanges | None = None
    """Changes to the fishing that all procedures share, such as the history of the fishery."""
    max_f: Annotated[float, Field(gt=0, le=100)] = 4.0
    """Under a TAC or a harvest rate, the highest F on fully selected fish, per year, of all fleets together."""

    seed_runs: Annotated[int, Field(ge=1, le=10_000)] = 1
    """A replicate takes the mean of this many draws of growth, maturity and initial recruitment: 1 in Aladym-q,
    and 100 in Aladym-r."""
    initial_recruitment: PositiveByReplicate | None = None
    """The yearly offspring that the stock has before the start loop. Its steady recruitment by default."""
    start_years: Annotated[int, Field(ge=0, le=1000)] | None = None
    """The length of the start loop. By default, the longer lifespan if recruitment varies, and otherwise 0."""

    ssb_of: Literal["females", "both"] = "females"
    """Whose mature biomass is the SSB."""
    fbar_ages: Span | None = None
    """The ages in whole years over which F is averaged, [first, last]. All by default."""
    z_ages: Span | None = None
    """The ages in whole years over which Z is measured, [first, last]. By default all, but a year's Z in version 12
    takes those of F."""
    outputs: Literal["annual", "monthly", "by_age"] | None = None
    """What a run keeps. "monthly" adds every month, and "by_age" every sex and month of age too. By default,
    "annual" if anything in the stock is random, and otherwise "monthly"."""
    thresholds: dict[str, tuple[float, ...]] = Field({"ssb_ratio": (0.2,)})
    """`msefish run` gives the probability that each of these outputs is below each of its values."""
    check_units: bool = True
    """Whether to refuse lengths that look like cm, and to warn of recruits that look like thousands."""

    @field_validator("f_at_age", mode="before")
    @classmethod
    def _read_f(cls, value: Any) -> Any:
        return _with_f_read(value)

    @field_validator("fleets", mode="before")
    @classmethod
    def _read_f_of_fleets(cls, fleets: Any) -> Any:
        if not isinstance(fleets, Mapping):
            return fleets
        return {
            name: {**fleet, "f_at_age": _with_f_read(fleet["f_at_age"], f"{name}.f_at_age")}
            if isinstance(fleet, Mapping) and "f_at_age" in fleet
            else fleet
            for name, fleet in fleets.items()
        }

    @property
    def in_use(self) -> Conventions:
        """Every convention, from `conventions` or else from the version."""
        return (self.conventions or Conventions.model_construct()).in_version(self.version or 8)

    @property
    def entry_lag(self) -> int:
        """The months from the start of the month of entry to the first in which a recruit can die: 0 or 1."""
        return int(self.in_use.month_order == "deaths_first")

    @property
    def spawner_lags(self) -> tuple[int, int]:
        """The months from spawners to their recruits: before the first year, and from then on."""
        return (self.delay, self.delay) if self.in_use.spawner_delay == "as_given" else (1, self.delay + 1)

    @property
    def sexes(self) -> tuple[Sex, Sex]:
        """Females, then males."""
        return self.female, self.male

    @property
    def lifespan(self) -> int:
        """The longer of the two lifespans."""
        return max(self.female.lifespan, self.male.lifespan)

    @property
    def whole_ages(self) -> tuple[int, int]:
        """The first and last completed year of age."""
        return self.recruitment_age // 12, self.lifespan - 1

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
        spreads = timeline(self.offspring_variability, 0).values()
        return self.recruitment.has_noise or any(map(np.any, spreads))

    @property
    def fleet_names(self) -> tuple[str, ...]:
        return tuple(sorted(self.fleets))

    def sex_shares(self, year: int | None = None, streams: Streams | None = None) -> Array:
        """Each sex's share of the offspring in a year, or at the start, as (sex, month, replicate or 1)."""
        if isinstance(self.sex_ratio, float):
            females = np.full((12, 1), self.sex_ratio)
        else:
            when = -1 if year is None else year
            rows = [
                resolve(self.sex_ratio, when, streams, "sex_ratio", month=month) for month in range(1, 13)
            ]
            females = np.concatenate(np.broadcast_arrays(*rows))
        return np.array([females, 1 - females])

    def offspring_spread(self, year: int) -> Array:
        """How far a year's offspring can fall below, and rise above, their expected number, as (2, month, 1)."""
        spreads = in_force(self.offspring_variability, year)
        return np.array([each if isinstance(each, tuple) else (each, each) for each in spreads]).T[..., None]

    def age_months(self, ages: tuple[int, int] | None) -> tuple[int, int]:
        """A span of whole ages as its first and stop month since recruitment.

        The last month of life goes with the last age.
        """
        first, last = ages or (0, self.lifespan)
        stop = 12 * last + 12 - self.recruitment_age if last + 1 < self.lifespan else EVER
        return max(12 * first - self.recruitment_age, 0), stop
