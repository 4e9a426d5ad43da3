"""Turns what the two populations note down in a year into the outputs that are wanted."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.fishery.by_sex import SEXES
from msefish.operating.aladym.cohorts import MonthlyCohorts, Tally, log_ratio
from msefish.operating.aladym.fishery import FishingPeriod
from msefish.operating.aladym.kernels import MORTALITY, WEIGHT
from msefish.operating.aladym.outputs import (
    MONTHLY,
    UNEXPLOITED,
    Z_NAMES,
    Output,
    fleet_outputs,
    summed_outputs,
)
from msefish.operating.aladym.rates import FollowedCohorts
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.sums import RATE, RATIO, combine
from msefish.operating.aladym.traits import Traits

# Each period of a year, with the effort in it.
Fishing = Sequence[tuple[FishingPeriod, Any]]
# An output's name, with the position of its fleet if it has one.
_Key = tuple[str, int | None]


class YearlyZ:
    """A year's Z of both sexes together, of females and of males, by the stock's convention."""

    def __init__(self, stock: AladymSettings, traits: Traits, ages: tuple[int, int] | None) -> None:
        self._traits, self._ages = traits, stock.age_months(ages)
        follows = stock.in_use.annual_rates == "cohorts"
        self.followed = FollowedCohorts(stock, traits, ages or stock.fbar_ages) if follows else None
        self._in_january = np.empty(0)

    def start_year(self, cohorts: MonthlyCohorts) -> None:
        """Begin a year, once January's offspring have entered."""
        if self.followed is None:
            self._in_january = cohorts.count(0, *self._ages)

    def values(self, cohorts: MonthlyCohorts, fishing: Fishing) -> tuple[Array, ...]:
        """Each as (replicate,), once the year has been run."""
        if self.followed is None:
            before, after = self._in_january, cohorts.count(12, self._ages[0] + 12, self._ages[1] + 12)
            return log_ratio(total(before), total(after)), *log_ratio(before, after)
        z = total(self.followed.by_month(self._traits.table[MORTALITY]))
        selections = {
            gears: self.followed.by_month(gears.lethal) for gears in {period.gears for period, _ in fishing}
        }
        for period, effort in fishing:
            z += total(period.full_f(effort) * total(selections[period.gears][period.first : period.stop]))
        return total(z * self.followed.sex_weights[:, None]), z[0], z[1]


class Recorder:
    """Asks for no more sums than the wanted outputs need. Surveys look at the fished stock in some months.

    Attributes:
        fished: The tally of the exploited population.
        unfished: That of the unexploited one, which need not be run unless `needs_unfished`.
    """

    def __init__(
        self, stock: AladymSettings, traits: Traits, wanted: Collection[str], looks: Collection[int]
    ) -> None:
        self._traits, self._wanted, self._fleets = traits, set(wanted), len(stock.fleets)
        outputs: dict[_Key, Output] = {(name, None): each for name, each in summed_outputs(stock).items()}
        for fleet in range(self._fleets):
            outputs |= {(name, fleet): each for name, each in fleet_outputs(fleet).items()}
        # In-year advice needs what each fleet has caught so far.
        annual = {"ssb", "catch", "fleet_catch", *wanted} - set(Z_NAMES)
        self._annual = {key: output for key, output in outputs.items() if key[0] in annual}
        self._averaged = [
            key[0]
            for key, output in self._annual.items()
            if output.formula in (RATIO, RATE) and stock.in_use.annual_means == "monthly"
        ]
        by_month = {
            *self._averaged,
            *(name.removeprefix(MONTHLY) for name in wanted if name.startswith(MONTHLY)),
        }
        self._monthly = {key: output for key, output in outputs.items() if key[0] in by_month}
        self._at_age = [name for name in wanted if name.endswith(("numbers_at_age", "biomass_at_age"))]
        chosen, monthly = [*self._annual.values(), *self._monthly.values()], bool(self._monthly)
        looks = range(12) if any(UNEXPLOITED not in name for name in self._at_age) else looks
        sampled = max(self._fleets, 1) * ("catch_at_age" in wanted)
        self.fished = Tally(
            traits, [term for each in chosen for term in each.exploited], monthly, looks, sampled
        )
        looks = range(12) if any(UNEXPLOITED in name for name in self._at_age) else ()
        self.unfished = Tally(traits, [term for each in chosen for term in each.unexploited], monthly, looks)
        self.needs_unfished = bool(self.unfished.rows or looks)
        self._annual_recipes = self._recipes(self._annual.values())
        self._monthly_recipes = self._recipes(self._monthly.values())
        self._z = None if self._wanted.isdisjoint(Z_NAMES) else YearlyZ(stock, traits, stock.z_ages)
        self._z_for_f = YearlyZ(stock, traits, stock.fbar_ages) if "estimated_f" in wanted else None

    def start_year(self, cohorts: MonthlyCohorts) -> None:
        """Begin a year, once January's offspring have entered."""
        self.fished.clear()
        self.unfished.clear()
        if self._z is not None:
            self._z.start_year(cohorts)

    def ssb(self) -> Array:
        """The finished year's mean SSB."""
        return self.fished[self._annual["ssb", None].exploited[0]] / 12

    def outputs(self, populations: Sequence[MonthlyCohorts], fishing: Fishing) -> dict[str, Array]:
        """The finished year's outputs, from the fished population and any unfished one."""
        values = self._sums() | self._f(fishing) | self._total_mortality(fishing) | self._by_age(populations)
        if self._z is not None:
            values.update(zip(Z_NAMES, self._z.values(populations[0], fishing), strict=True))
        if self._z_for_f is not None and (followed := self._z_for_f.followed):
            mortality = (
                followed.nominal_mortality(self._traits.table[MORTALITY]) * followed.sex_weights[:, None]
            )
            values["estimated_f"] = self._z_for_f.values(populations[0], fishing)[0] - total(mortality)
        return values

    def _recipes(self, outputs: Collection[Output]) -> Array:
        """Each output's formula and the rows of its sums, with the unfished tally's after the fished one's."""
        recipes = np.full((len(outputs), 3), -1, dtype=np.int64)
        for recipe, output in zip(recipes, outputs, strict=True):
            rows = [self.fished.rows[term] for term in output.exploited]
            rows += [len(self.fished.rows) + self.unfished.rows[term] for term in output.unexploited]
            recipe[: 1 + len(rows)] = output.formula, *rows
        return recipes

    def _sums(self) -> dict[str, Array]:
        sums = np.concatenate([self.fished.annual, self.unfished.annual])[None]
        values = self._named(self._annual, combine(sums, self._annual_recipes, 12)[:, 0], "")
        if self._monthly:
            sums = np.concatenate([self.fished.monthly, self.unfished.monthly], axis=1)
            values |= self._named(self._monthly, combine(sums, self._monthly_recipes, 1), MONTHLY)
        for name in self._averaged:
            months = values[MONTHLY + name]
            # A month without a catch has no mean length or age to count.
            counted = np.maximum(np.count_nonzero(months, axis=0), 1) if "mean_" in name else 12
            values[name] = total(months) / counted
        return values

    def _named(self, outputs: Mapping[_Key, Output], rows: Array, prefix: str) -> dict[str, Array]:
        values = {}
        for (name, fleet), row in zip(outputs, rows, strict=True):
            if fleet is None:
                values[prefix + name] = row
            else:
                shape = (*row.shape[:-1], self._fleets, row.shape[-1])
                values.setdefault(prefix + name, np.empty(shape))[..., fleet, :] = row
        return values

    def _f(self, fishing: Fishing) -> dict[str, Array]:
        values: dict[str, Array] = {}
        if not self._wanted.isdisjoint(("f", "fleet_f")):
            by_fleet = np.asarray(sum(period.yearly_f(effort) for period, effort in fishing))
            values |= {"f": total(by_fleet), "fleet_f": by_fleet}
        if not self._wanted.isdisjoint((f"{MONTHLY}f", f"{MONTHLY}fleet_f")):
            by_fleet = _by_month(fishing, [period.monthly_f(effort) for period, effort in fishing])
            values |= {f"{MONTHLY}f": total(by_fleet.swapaxes(0, 1)), f"{MONTHLY}fleet_f": by_fleet}
        return values

    def _total_mortality(self, fishing: Fishing) -> dict[str, Array]:
        names = [f"{sex}_total_mortality" for sex in SEXES]
        values: dict[str, Array] = {}
        if any(prefix + name in self._wanted for name in names for prefix in ("", MONTHLY)):
            levels = [period.level * _common_effort(period, effort) for period, effort in fishing]
            rates = self._traits.base_mortality + _by_month(fishing, levels)
            values.update(zip(names, total(rates) / 12, strict=True))
            values.update(zip((MONTHLY + name for name in names), rates.swapaxes(0, 1), strict=True))
        return values

    def _by_age(self, populations: Sequence[MonthlyCohorts]) -> dict[str, Array]:
        values = {}
        for name in self._at_age:
            seen = (self.unfished if UNEXPLOITED in name else self.fished).seen
            if (
                self._traits.life.entry_lag
            ):  # the stock at the end of a month is that at the start of the next
                seen = np.concatenate([seen[1:], populations[UNEXPLOITED in name].at_start_of(12)[None]])
            seen = seen * self._traits.table[WEIGHT] if "biomass" in name else seen
            values[name] = seen if name.startswith(MONTHLY) else total(seen) / 12
        return values


def _by_month(fishing: Fishing, values: Sequence[Array]) -> Array:
    return np.repeat(values, [period.stop - period.first for period, _ in fishing], axis=0)


def _common_effort(period: FishingPeriod, effort: Any) -> Any:
    """One effort for all fleets: where each has its own, their mean by intensity."""
    if np.ndim(effort) < 2:
        return effort
    weights = period.intensity + 1e-100
    return total(weights * effort) / total(weights)
