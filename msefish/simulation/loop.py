"""The closed loop, for one procedure and one block of replicates."""

import math
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from msefish.control.manager import Manager
from msefish.core.advice import Limit
from msefish.core.errors import InputError, SimulationError
from msefish.core.fields import Array
from msefish.core.observations import Signal, total
from msefish.fishery.implementation import attempted
from msefish.simulation.block import Block, surveys_needed
from msefish.simulation.outputs import RECENT_YEARS, SUSTAINABLE, signal_variable
from msefish.simulation.world import World

_AVAILABLE_BIOMASS = np.int8(Limit.AVAILABLE_BIOMASS)


def simulate(block: Block, out: Mapping[str, Array] | None = None) -> Mapping[str, Array]:
    """Run a block, into `out` if given. Any failure is raised with its procedure, year and cause."""
    out = block.empty() if out is None else out
    world, past = _after_history(block)
    for name, rows in past.items():
        out[name][: len(rows)] = rows
    year = block.scenario.first_managed_year
    try:
        loop = Loop(block, world)
        for year in range(block.scenario.first_managed_year, block.scenario.last_year + 1):
            loop.run_year(year)
            if year in block.years:
                loop.store(year, out)
        for name, values in _sustainable(block).items():
            out[name][...] = values
        return out if block.reduce is None else block.reduce(block, out)
    except Exception as error:
        raise _located(error, block.label(year)) from error


class Loop:
    """Operating model → surveys → assessment → rule → implementation → operating model."""

    def __init__(self, block: Block, world: World | None = None) -> None:
        scenario, streams = block.scenario, block.streams()
        self._block, self._procedure = block, scenario.procedures[block.procedure]
        self._world = world or World(block, surveys_needed(scenario, block.procedure, block.variables))
        self.archive = replace(self._world.archive, yearly_biology=block.yearly_biology)
        last_fishing = self._world.last_fishing.get(self._procedure.control)
        self.manager = Manager(self._procedure, self.archive, streams.replicates, last_fishing)
        self._implementation = self._procedure.implementation or scenario.implementation
        self._fishery_streams = streams.named("implementation")
        self._fishery_memory: dict[str, Any] = {}

    def run_year(self, year: int) -> None:
        """Advise, fish and survey for one year."""
        world, timing = self._world, self._procedure.advice_timing
        factor = self._implementation.factor(year, self._fishery_streams, self._fishery_memory)
        world.start_year(year)
        if timing is not None:
            if timing > 0:
                world.population.fish(attempted(self.manager.advice, factor), until=timing)
            world.survey(year, until=timing)
        advice, decision = self.manager.advise(year), self.manager.decision
        outlook = decision.outlook if decision and self._implementation.banking else None
        quota = self._implementation.quota(advice, decision is not None, outlook, self._fishery_memory)
        world.population.fish(attempted(quota, factor))
        world.values = world.population.record()
        reported = self._implementation.reported(world.values["catch"], year, self._fishery_streams)
        world.survey(year, until=1.0, reported=reported)
        self.archive.catch.append(reported)

    def store(self, year: int, out: Mapping[str, Array]) -> None:
        """Copy the year just run into the results."""
        advice, decision = self.manager.advice, self.manager.decision
        values = {
            **self._world.values,
            **self._world.observed(),
            "tac": advice.amount if advice.control == "tac" else np.nan,
            "advice": advice.amount,
            "limit": advice.limit,
            "banked": self._fishery_memory.get("banked", 0.0),
            "failed_fits": 0,
        }
        for name, signal in decision.signals.items() if decision else ():
            self._add_signal(signal_variable(name), signal, values)
        _store(self._block, year, values, out)

    def _add_signal(self, variable: str, signal: Signal, values: dict[str, Any]) -> None:
        values[variable] = signal.latest
        if signal.failed is not None:
            values["failed_fits"] = values["failed_fits"] + signal.failed
        if f"{variable}_year" in self._block.variables:
            values[f"{variable}_year"] = signal.last_year
        if f"{variable}_change" in self._block.variables:
            with np.errstate(divide="ignore", invalid="ignore"):
                values[f"{variable}_change"] = RECENT_YEARS * signal.latest / total(signal.last(RECENT_YEARS))


def _store(block: Block, year: int, values: Mapping[str, Any], out: Mapping[str, Array]) -> None:
    row, variables = year - block.years[0], block.variables
    for name, target in out.items():
        if variables[name].yearly:
            # The history has no advice, and another procedure's signal is missing in this one.
            optional = name not in values and (name.startswith("signal") or name in ("tac", "advice"))
            target[row] = np.nan if optional else values[name]
        elif name not in SUSTAINABLE and year == block.years[-1]:
            target[...] = values[name]
    if "limit" in out and np.count_nonzero(values["short"]):
        # Arithmetic on bytes is many times as fast as a masked copy.
        limit = out["limit"][row]
        limit += values["short"] * (_AVAILABLE_BIOMASS - limit)
    if not math.isfinite(values["catch"].sum()):
        raise InputError("the catch is no longer a finite number. Check the scale of the stock's fields.")


def _after_history(block: Block) -> tuple[World | None, Mapping[str, Array]]:
    """A copy of the world at the end of the history, and the results' rows up to then. All procedures share one run."""
    scenario, streams = block.scenario, block.streams()
    if scenario.history is None:
        return None, {}
    own = surveys_needed(scenario, block.procedure, block.variables)
    surveys = [name for name in scenario.surveys if name in own or name in block.shared_surveys]
    kept = len(range(block.years[0], scenario.first_managed_year))
    shapes = {name: each.shape(kept) for name, each in block.variables.items() if each.yearly}
    size = (
        8
        * streams.replicates
        * (sum(map(math.prod, shapes.values())) + 20 * len(surveys) * scenario.years + 200)
    )

    def run() -> tuple[World, dict[str, Array]]:
        assert scenario.history is not None
        rows = {
            name: np.empty((*shape, streams.replicates), block.variables[name].dtype)
            for name, shape in shapes.items()
        }
        with _locating(block, scenario.first_year):
            world = World(block, surveys)
        for year in range(scenario.first_year, scenario.first_managed_year):
            with _locating(block, year):
                values = world.run_history_year(scenario.history, year)
                if year in block.years:
                    _store(block, year, values, rows)
        return world, rows

    key = (
        block.variant,
        block.start,
        block.stop,
        streams,
        block.years,
        surveys,
        list(shapes),
        scenario.unmanaged(),
    )
    world, rows = block.shared.once(key, size, run)
    with _locating(block, scenario.first_managed_year):
        return world.copy(own), rows


def _sustainable(block: Block) -> dict[str, Array]:
    """The replicates' equilibrium points that the results keep."""
    names = [name for name in SUSTAINABLE if name in block.variables]
    if not names:
        return {}
    scenario = block.scenario
    streams = block.streams().named("stock")
    whose = streams if scenario.stock.equilibria_differ else None
    key = ("sustainable", block.variant, whose, scenario.unmanaged())
    values = block.shared.once(
        key, 32 * streams.replicates, lambda: scenario.sustainable_levels(streams).variables()
    )
    return {name: values[name] for name in names}


@contextmanager
def _locating(block: Block, year: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise _located(error, block.label(year)) from error


def _located(error: Exception, where: str) -> Exception:
    if isinstance(error, InputError):
        return InputError(f"{where}: {error}")
    if isinstance(error, SimulationError):
        return SimulationError(f"{where}: {error}")
    frames = traceback.extract_tb(error.__traceback__)
    # The last frame outside any installed package is the user's own code, if there is any.
    package = str(Path(__file__).parents[1])
    own = [
        frame
        for frame in frames
        if "site-packages" not in frame.filename and not frame.filename.startswith(package)
    ]
    frame = (own or frames)[-1]
    cause = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
    if "read-only" in str(error):
        cause += ". What a rule or an assessment is given is read-only: change a copy."
    return SimulationError(f"{where}: {cause}")
