"""A block's true stock with the data collected from it, and the run through its history."""

import copy
import threading
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from msefish.core.advice import Advice, Control, Limit
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.operating.sustainable import SustainableLevels
from msefish.simulation.block import Block
from msefish.simulation.history import History
from msefish.simulation.outputs import survey_variables

# A population may hold a numba function, which two threads cannot copy at once.
_COPYING = threading.Lock()


class World:
    """All that goes on whatever the manager does: the population, its surveys and the archive of their data.

    Attributes:
        values: The variables of the year last finished.
        last_fishing: The last year of the history in terms of each control, which a first advice can build on.
    """

    def __init__(self, block: Block, surveys: Collection[str]) -> None:
        scenario, self._streams = block.scenario, block.streams()
        self._scenario = scenario
        self.archive = scenario.archive(self._streams.replicates, surveys, block.biology)
        layouts = self.archive.layouts.values()
        wanted = [
            *block.variables,
            *(["catch_at_age"] if any(each.of_catch for each in layouts) else []),
        ]
        wanted += [name for layout in layouts for name in layout.variables]
        if scenario.history is not None:
            offered = scenario.stock.variables()
            wanted += [
                name for name in (scenario.stock.quota_variable, "f", "harvest_rate") if name in offered
            ]
        timings = {
            time for each in layouts if each.needs_snapshot for time in (*each.earlier_timings, each.timing)
        }
        self.population = scenario.stock.start(
            self._streams.named("stock"), scenario.first_year, timings, wanted
        )
        # Creep belongs to the future unless it says otherwise, so it starts with management.
        memory = {} if scenario.history is None else {"first year": scenario.first_managed_year}
        self._surveys: dict[str, tuple[Any, ...]] = {
            name: (scenario.surveys[name], self._streams.named(f"survey {name}"), dict(memory))
            for name in surveys
        }
        self._kept = [
            item for item in survey_variables(scenario.surveys).items() if item[1] in block.variables
        ]
        self.values: Mapping[str, Array] = {}
        self.last_fishing: dict[str, Array] = {}

    def copy(self, surveys: Collection[str]) -> "World":
        """A world that goes its own way from here, with only some of the surveys."""
        twin = copy.copy(self)
        twin.archive = replace(
            self.archive,
            surveys={name: self.archive.surveys[name] for name in surveys},
            layouts={name: self.archive.layouts[name] for name in surveys},
        )
        twin._surveys = {name: self._surveys[name] for name in surveys}
        unchanging = {id(part): part for part in self._scenario.parts()}
        with _COPYING:
            state = copy.deepcopy((twin.population, twin.archive, twin._surveys), unchanging)
        twin.population, twin.archive, twin._surveys = state
        return twin

    def start_year(self, year: int) -> None:
        """Move the stock to the start of a year, and to its estimate if the history has one."""
        history = self._scenario.history
        self.population.in_history = history is not None and year <= history.until
        self.population.start_year(year)
        if history is not None:
            numbers = history.estimated_numbers(year, self._streams.named("history"))
            if numbers is not None:
                self.population.set_numbers(numbers)

    def survey(self, year: int, until: float, reported: Array | None = None) -> None:
        """Hold the year's surveys that fall up to a time of year. Real observations replace simulated ones.

        Samples of the catch are raised to the `reported` catch, and so share its misreporting.
        """
        for name, (survey, streams, memory) in self._surveys.items():
            record, layout = self.archive.surveys[name], self.archive.layouts[name]
            if record.next_year == year and layout.timing <= until + 1e-4:
                index = survey.sample(self.population, layout, year, streams, memory)
                if layout.of_catch and reported is not None and layout.measures != "mean_length":
                    caught = self.values["catch"]
                    index = index * np.divide(reported, caught, out=np.ones(len(caught)), where=caught > 0)
                if year in survey.past:
                    record.append(np.reshape(survey.past[year], (-1, 1)))
                else:
                    record.append(index if survey.is_held(year, self.archive.first_year) else np.nan)

    def observed(self) -> dict[str, Array]:
        """The year's observations that the results keep."""
        values = {variable: self.archive.surveys[name].latest for name, variable in self._kept}
        return values | {"reported_catch": self.archive.catch.latest}

    def run_history_year(self, history: History, year: int) -> dict[str, Any]:
        """Fish and survey a year of the history, and return its variables."""
        self.start_year(year)
        control, amount = self._fishing(history, year)
        self.population.fish(Advice(control, amount))
        self.survey(year, until=1.0)
        self.values = values = self.population.record()
        if history.given is not None and not history.allow_shortfall and np.any(values["short"]):
            raise InputError(
                f"history.{history.given}: the stock cannot supply this in {np.count_nonzero(values['short'])} of "
                f"these {len(amount)} replicates. Check its units, make the stock larger or raise its cap on "
                "fishing, or set history.allow_shortfall = true."
            )
        self.archive.catch.append(self._scenario.past_catch.get(year, values["catch"]))
        if year == history.until:
            taken = {"tac": self._scenario.stock.quota_variable, "f": "f", "harvest_rate": "harvest_rate"}
            self.last_fishing = {
                each: np.array(values[name]) for each, name in taken.items() if name in values
            }
            self.last_fishing["effort"] = amount if control == "effort" else np.ones(len(amount))
        return {**values, **self.observed(), "limit": Limit.HISTORY, "failed_fits": 0, "banked": 0.0}

    def _fishing(self, history: History, year: int) -> tuple[Control, Array]:
        scenario, streams = self._scenario, self._streams.named("history")
        if history.given is None:
            control, level = scenario.stock.own_fishing(year)
            return control, np.full(streams.replicates, level, dtype=float)
        if history.given == "pattern":
            f = history.pattern_f(year, scenario.first_year, self._first_levels, streams)
            return "f", np.full(streams.replicates, f, dtype=float)
        control, amount = history.fishing(year, streams)
        return control, self._f_for_z(amount, year) if history.given == "z" else amount

    @cached_property
    def _first_levels(self) -> SustainableLevels:
        scenario = self._scenario
        return SustainableLevels(
            scenario.stock, scenario.first_year, self._streams.named("stock"), scenario.yield_basis
        )

    def _f_for_z(self, z: Array, year: int) -> Array:
        natural: Any = self.population.mean_natural_mortality()
        if natural is None:
            biology = self._scenario.stock.biology(year)
            first, last = (age - int(biology.ages[0]) for age in biology.fbar_ages)
            natural = biology.natural_mortality[first : last + 1].mean()
        if np.any(z < natural * (1 - 1e-9)):
            raise InputError(
                f"history.z: is below natural mortality, which reaches {np.max(natural):.3g}. Raise Z or lower M."
            )
        return np.maximum(z - natural, 0)
