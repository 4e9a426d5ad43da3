"""Turns what the two populations note down in a year into the outputs that are wanted."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.fishery.by_sex import SEXES
from msefish.operating.aladym.cohorts import MonthlyCohorts, Tally, log_ratio
from msefish.operating.aladym.fishery import Spell
from msefish.operating.aladym.kernels import WEIGHT, combine
from msefish.operating.aladym.outputs import MONTHLY, UNEXPLOITED, Z_NAMES, Output, summed_outputs
from msefish.operating.aladym.traits import Traits

if TYPE_CHECKING:
    from msefish.operating.aladym.model import AladymStock


class Recorder:
    """Asks for no more sums than the wanted outputs need. Surveys look at the fished stock in some months.

    Attributes:
        fished: The tally of the exploited population.
        unfished: That of the unexploited one, which need not be run unless `needs_unfished`.
    """

    def __init__(
        self, stock: "AladymStock", traits: Traits, wanted: Collection[str], looks: Collection[int]
    ) -> None:
        self._traits, self._wanted, self._z_ages = traits, set(wanted), stock.age_months(stock.z_ages)
        outputs, annual = summed_outputs(stock), {"ssb", "catch", *wanted} - set(Z_NAMES)
        self._annual = {name: output for name, output in outputs.items() if name in annual}
        self._monthly = {name: output for name, output in outputs.items() if MONTHLY + name in wanted}
        self._at_age = [name for name in wanted if name.endswith("_at_age")]
        chosen, monthly = [*self._annual.values(), *self._monthly.values()], bool(self._monthly)
        looks = range(12) if any(UNEXPLOITED not in name for name in self._at_age) else looks
        self.fished = Tally(traits, [term for output in chosen for term in output.exploited], monthly, looks)
        looks = range(12) if any(UNEXPLOITED in name for name in self._at_age) else ()
        self.unfished = Tally(
            traits, [term for output in chosen for term in output.unexploited], monthly, looks
        )
        self.needs_unfished = bool(self.unfished.rows or looks)
        self._annual_recipes = self._recipes(self._annual.values())
        self._monthly_recipes = self._recipes(self._monthly.values())
        self._in_january: Array | None = None

    def start_year(self, cohorts: MonthlyCohorts) -> None:
        """Begin a year, once January's offspring have entered."""
        self.fished.clear()
        self.unfished.clear()
        if not self._wanted.isdisjoint(Z_NAMES):
            self._in_january = cohorts.count(0, *self._z_ages)

    def ssb(self) -> Array:
        """The finished year's mean SSB."""
        return self.fished[self._annual["ssb"].exploited[0]] / 12

    def outputs(self, cohorts: MonthlyCohorts, fishing: Sequence[tuple[Spell, Array]]) -> dict[str, Array]:
        """The finished year's outputs, given each of its spells with the effort in it."""
        return self._sums() | self._annual_z(cohorts) | self._rates(fishing) | self._by_age()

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
        values = dict(zip(self._annual, combine(sums, self._annual_recipes, 12)[:, 0], strict=True))
        if self._monthly:
            sums = np.concatenate([self.fished.monthly, self.unfished.monthly], axis=1)
            names = (MONTHLY + name for name in self._monthly)
            values.update(zip(names, combine(sums, self._monthly_recipes, 1), strict=True))
        return values

    def _annual_z(self, cohorts: MonthlyCohorts) -> dict[str, Array]:
        if self._in_january is None:
            return {}
        before, after = self._in_january, cohorts.count(12, self._z_ages[0] + 12, self._z_ages[1] + 12)
        female, male = log_ratio(before, after)
        return {"z": log_ratio(total(before), total(after)), "female_z": female, "male_z": male}

    def _rates(self, fishing: Sequence[tuple[Spell, Array]]) -> dict[str, Array]:
        months, values = [spell.stop - spell.first for spell, _ in fishing], {}
        for sex, name in [(None, "f"), *enumerate(f"{sex}_total_mortality" for sex in SEXES)]:
            if self._wanted.isdisjoint((name, MONTHLY + name)):
                continue
            rates = [
                spell.mean_f(effort)
                if sex is None
                else self._traits.lowest_mortality[sex] + spell.level[sex] * effort
                for spell, effort in fishing
            ]
            values[name] = total(
                np.array([rate * (count / 12) for rate, count in zip(rates, months, strict=True)])
            )
            if MONTHLY + name in self._wanted:
                values[MONTHLY + name] = np.repeat(rates, months, axis=0)
        return values

    def _by_age(self) -> dict[str, Array]:
        values = {}
        for name in self._at_age:
            seen = (self.unfished if UNEXPLOITED in name else self.fished).seen
            seen = seen * self._traits.table[WEIGHT] if "biomass" in name else seen
            values[name] = seen if name.startswith(MONTHLY) else total(seen) / 12
        return values
