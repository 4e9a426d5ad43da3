"""Checks of a stock's settings, and of its fishing against its biology, all made before a run."""

import math
from typing import Any

import numpy as np

from msefish.biology.growth import mean_length
from msefish.biology.ogives import Selectivity
from msefish.biology.recruitment_levels import SeriesRecruitment
from msefish.core.errors import naming, warn
from msefish.core.parameters import bounds, check_by_age, date_of, lengths_of, timeline, typical
from msefish.fishery.by_sex import SEXES, of_each_sex
from msefish.fishery.changes import FishingChanges
from msefish.fishery.checks import check_by_size, check_fleets, check_rule_for_fleets, dated_changes
from msefish.fishery.selectivity import curves_in
from msefish.operating.aladym.fishery import Fishery
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.sex import UNITS_ADVICE, Sex
from msefish.operating.aladym.steady import SteadyState, needs_spawners, unfished_spawners_per_recruit
from msefish.operating.aladym.traits import Traits, base_of

_BY_SIZE = ("selectivity", "f_at_age", "landed_fraction", "discard_survival")
# The share of F that may hang on the version without a warning. In hake, SSB moves about twice as much.
_F_THAT_MATTERS = 0.05


def check_fields(stock: AladymSettings) -> None:
    """Raise `ValueError` for fields that do not go together, whatever the years of the run."""
    if not math.isclose(sum(stock.offspring_share), 1, abs_tol=5e-3):
        raise ValueError(f"offspring_share: must sum to 1, not {sum(stock.offspring_share):g}.")
    if stock.delay == 0 and stock.in_use.spawner_delay == "as_given":
        raise ValueError("delay: must be 1 or more. ALADYM 12 allows 0: for its inputs, set version = 12.")
    if stock.whole_ages[0] > min(sex.lifespan for sex in stock.sexes) - 2:
        raise ValueError("recruitment_age: leaves less than two years of age. It is in months.")
    for name in ("fbar_ages", "z_ages"):
        first, last = getattr(stock, name) or stock.whole_ages
        if first < stock.whole_ages[0] or last >= stock.lifespan:
            raise ValueError(f"{name}: must lie within ages {stock.whole_ages[0]} to {stock.lifespan - 1}.")
    if stock.z_ages and stock.z_ages[0] > (latest := min(sex.lifespan for sex in stock.sexes) - 2):
        raise ValueError(f"z_ages: must start at {latest} or earlier, so that both sexes live another year.")
    for name, sex in zip(SEXES, stock.sexes, strict=True):
        with naming(name):
            sex.check_mortality(stock.recruitment_age)
            if stock.check_units:
                sex.check_units()
    _check_level(stock)
    checks = FishingChecks(stock)
    for name in ("total_mortality", "selectivity", "f_at_age"):
        checks.setting(name, getattr(stock, name))
    for name, fleet in stock.fleets.items():
        for field in _BY_SIZE:
            checks.setting(field, getattr(fleet, field), f"fleets.{name}.{field}")
        for field in ("landings_weight", "discards_weight"):
            if getattr(fleet, field) is not None:
                raise ValueError(f"fleets.{name}.{field}: ALADYM takes weights from growth. Remove it.")


def _check_level(stock: AladymSettings) -> None:
    """There is one way to set F: a level with gears, or F at age."""
    levels = [name for name in ("total_mortality", "fishing_mortality") if getattr(stock, name) is not None]
    at_age = stock.f_at_age is not None or any(fleet.f_at_age is not None for fleet in stock.fleets.values())
    if at_age and (levels or stock.selectivity is not None):
        raise ValueError(
            f"{[*levels, 'selectivity'][0]}: cannot stand beside f_at_age, which sets F. Remove one."
        )
    if not at_age and len(levels) != 1:
        raise ValueError(
            "total_mortality: give either this, QZ, or fishing_mortality, and not both. Or give f_at_age."
        )
    if stock.selectivity is None and stock.f_at_age is None:
        if not stock.fleets:
            raise ValueError("selectivity: is missing. Add it.")
        for name, fleet in stock.fleets.items():
            if getattr(fleet, field := "f_at_age" if at_age else "selectivity") is None:
                raise ValueError(
                    f"fleets.{name}.{field}: is missing. Give it here, or for all fleets in [stock]."
                )


def check_years(stock: AladymSettings, first_year: int, years: int) -> None:
    """Raise `ValueError` if the stock cannot start in a year, or its tables by date do not suit the run."""
    for name in ("sex_ratio", "offspring_variability"):
        first, *later = timeline(getattr(stock, name), 12 * first_year)
        if first > 12 * first_year:
            raise ValueError(f"{name}: has no value before {date_of(first)}. Add one for {first_year}.")
        if later and later[0] < 12 * first_year:
            raise ValueError(
                f"{name}.{date_of(later[0])}: is a change before first_year, {first_year}. "
                "Keep one earlier entry, for the start."
            )
    for name, sex in zip(SEXES, stock.sexes, strict=True):
        size = max(lengths_of(sex.natural_mortality), default=1)
        check_by_age(f"{name}.natural_mortality", sex.natural_mortality, size, first_year)
    for name in ("selectivity", "f_at_age"):
        check_by_size(name, getattr(stock, name), None, 12, first_year, True)
    check_fleets(stock.fleets, None, 12, first_year, True)
    if stock.schedule is not None:
        with naming("schedule"):
            FishingChecks(stock).schedule(stock.schedule, first_year, years)
    _check_recruitment(stock, first_year)


def _check_recruitment(stock: AladymSettings, first_year: int) -> None:
    curve = stock.recruitment.for_block(None, unfished_spawners_per_recruit(stock, first_year)).expected
    if not needs_spawners(stock.recruitment):
        recruits = float(curve(np.zeros(1))[0])
    elif stock.initial_recruitment is None:
        traits = Traits(stock, first_year)
        steady = SteadyState(stock, traits, first_year, Fishery(stock, traits, first_year).at_start())
        if not (recruits := float(steady.offspring(curve, 1e-3)[1][0])):
            parents = (
                f"mature {'females' if stock.spawners_of == 'females' else 'fish'} in {stock.spawners_in}"
            )
            raise ValueError(
                "recruitment: the stock cannot replace itself under the fishing in [stock], so it has no steady "
                f"state to start from. Note that the curve takes {parents}. Lower the fishing, "
                "or give initial_recruitment and start_years = 0."
            )
    else:
        recruits = math.inf
    levels = {"recruitment": recruits}
    if isinstance(stock.recruitment, SeriesRecruitment):
        levels["recruitment.values"] = max(stock.recruitment.values.values())
    if stock.initial_recruitment is not None:
        levels["initial_recruitment"] = typical(stock.initial_recruitment)
    for name, level in levels.items() if stock.check_units else ():
        _warn_of_thousands(stock, name, level)


def _warn_of_thousands(stock: AladymSettings, name: str, recruits: float) -> None:
    """Fewer than a million recruits are rare, unless the fish is a large one. A few hundred are a per-recruit study."""
    heaviest = max(float(sex.length_weight.weight(sex.growth.length(sex.lifespan))) for sex in stock.sexes)
    if 1000 < recruits < (1e6 if heaviest < 20_000 else 2e4):
        warn(
            f"stock.{name}: {recruits:,.0f} recruits a year look like thousands, as ALADYM's files and most "
            "assessments give them, but here they are single fish. Multiply by 1,000. If they are right as they "
            "stand, set stock.check_units = false."
        )


class FishingChecks:
    """Each method raises `ValueError`, with a message that starts with the field."""

    def __init__(self, stock: AladymSettings) -> None:
        self._stock = stock
        self._base = [_base_mortality(stock, sex) for sex in stock.sexes]
        self._mean: list[float] = []
        if stock.version is None and not (stock.conventions and stock.conventions.base_mortality):
            todays = stock.model_copy(update={"version": 12})
            self._mean = [_base_mortality(todays, sex)[0] for sex in stock.sexes]
        self._largest = max(float(sex.growth.length(sex.lifespan)) for sex in stock.sexes)

    def setting(self, name: str, value: Any, field: str | None = None) -> None:
        """Check one value of a setting."""
        with naming(field or name):
            if name == "total_mortality" and value is not None:
                self._total_mortality(value)
                self._warn_of_version(value)
            elif name == "mesh" and self._stock.check_units:
                self._length(value)
            for curve in curves_in(value) if name in _BY_SIZE else ():
                if not isinstance(curve, Selectivity):
                    self._list(curve)
                elif self._stock.check_units and curve.type_name != "table":
                    self._length(float(curve.for_block(None, "").first_l50))

    def schedule(self, schedule: FishingChanges, first_year: int, years: int) -> None:
        """Check every change, and its date."""
        stock = self._stock
        check_rule_for_fleets(schedule, stock.fleet_names, has_levels=True)
        is_by_age = stock.total_mortality is None and stock.fishing_mortality is None
        for name, field, value in dated_changes(schedule, first_year, years):
            if is_by_age and name in ("total_mortality", "fishing_mortality"):
                raise ValueError(
                    f"{field}: the stock is fished by f_at_age. Change its activity or effort instead."
                )
            self.setting(name, value, field)

    def _total_mortality(self, rate: Any) -> None:
        kind = self._stock.in_use.base_mortality
        for sex, own, (usual, highest) in zip(SEXES, of_each_sex(rate), self._base, strict=True):
            if typical(own) < usual - 1e-12:
                raise ValueError(
                    f"QZ is {typical(own):g}, below the {kind} natural mortality of {sex}s, {usual:.4g}, so F would "
                    "be negative. Raise it, or set activity = 0 for no fishing."
                )
            if bounds(own)[0] < highest - 1e-12:
                warn(
                    f"Some draws of growth raise the {kind} natural mortality of {sex}s to {highest:.3g}, above a "
                    f"QZ that is used. In those replicates {sex}s are then not fished."
                )

    def _warn_of_version(self, rate: Any) -> None:
        lowest = [usual for usual, _ in self._base]
        if any(
            mean - least > _F_THAT_MATTERS * (typical(own) - least) > 1e-9
            for own, least, mean in zip(of_each_sex(rate), lowest, self._mean, strict=False)
        ):
            warn(
                f"stock.version is not given, so F is QZ less the lowest M ({lowest[0]:.2f} for females, "
                f"{lowest[1]:.2f} for males), as in ALADYM of 2007. ALADYM 12 and BEMTOOL take the mean M "
                f"({self._mean[0]:.2f} and {self._mean[1]:.2f}), which gives less F and a higher SSB. Set version = 12 "
                "in [stock] for their inputs, or version = 8 to go on as now."
            )

    def _list(self, values: Any) -> None:
        years = self._stock.lifespan
        for size in lengths_of(values):
            if size > years + 1 and size not in (12 * years, 12 * years + 1):
                raise ValueError(
                    f"has {size} values, but takes up to {years + 1} by year of age, or {12 * years + 1} by month."
                )

    def _length(self, l50: float) -> None:
        if l50 < 0.05 * self._largest:
            raise ValueError(
                f"an L50 of {l50:g} looks like cm, as fish grow to {self._largest:.0f}. {UNITS_ADVICE}"
            )
        if l50 > self._largest:
            raise ValueError(
                f"an L50 of {l50:g} is above the largest fish, {self._largest:.0f}, whose growth may be in cm. "
                f"{UNITS_ADVICE}"
            )


def _base_mortality(stock: AladymSettings, sex: Sex) -> tuple[float, float]:
    """The M that is taken from QZ: under typical growth, and the most that it is at the bounds of the draws."""
    parameters = [sex.growth.linf, sex.growth.k, sex.growth.t0]
    corners = np.meshgrid(*(bounds(parameter) for parameter in parameters))
    linf, k, t0 = (np.append(typical(each), corner) for each, corner in zip(parameters, corners, strict=True))
    ages = np.arange(stock.recruitment_age, 12 * sex.lifespan + 1)[:, None] / 12
    base = base_of(stock, sex.mortality(mean_length(ages, 1 / 12, linf, k, t0), k, t0))
    return float(base[0]), float(base.max())
