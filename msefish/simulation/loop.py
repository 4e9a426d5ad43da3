"""The closed loop, for one block of replicates."""

import math
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from msefish.control.manager import Manager
from msefish.core.advice import Limit
from msefish.core.errors import InputError, SimulationError
from msefish.core.fields import Array
from msefish.simulation.block import Block, surveys_needed
from msefish.simulation.management import Management, variables_of_management
from msefish.simulation.outputs import SUSTAINABLE
from msefish.simulation.side_by_side import SideBySide, Team, apart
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
        for member, own in apart(block, out):
            for name, values in _sustainable(member).items():
                own[name][...] = values
        return out if block.reduce is None else block.reduce(block, out)
    except Exception as error:
        # Alone, the procedure at fault fails under its own name.
        for member in block.members if isinstance(block, Team) else ():
            simulate(member)
        raise _located(error, block.label(year)) from error


class Loop:
    """Operating model → surveys → assessment → rule → implementation → operating model."""

    def __init__(self, block: Block, world: World | None = None) -> None:
        scenario, self._block = block.scenario, block
        self._world = world = world or World(
            block, surveys_needed(scenario, block.procedure, block.variables)
        )
        self._timing = scenario.procedures[block.procedure].advice_timing
        self._management: Management | SideBySide
        if isinstance(block, Team):
            self._management = SideBySide(block, world.archive)
            self._parts = self._management.parts
        else:
            self._management = Management(block, world.archive, world.last_fishing)
            self._parts = [(self._management, slice(None))]
        self._managed = variables_of_management(block)
        self._true = [name for name in block.variables if name not in (*self._managed, *SUSTAINABLE)]

    @property
    def manager(self) -> Manager:
        """That of the block's first procedure."""
        return self._parts[0][0].manager

    def run_year(self, year: int) -> None:
        """Advise, fish and survey for one year."""
        world, management, timing = self._world, self._management, self._timing
        management.start_year(year)
        world.start_year(year)
        if timing is not None:
            if timing > 0:
                world.population.fish(management.standing(), until=timing)
            world.survey(year, until=timing)
        world.population.fish(management.decide(year))
        world.values = world.population.record()
        reported = management.reported(world.values["catch"], year)
        world.survey(year, until=1.0, reported=reported)
        world.archive.catch.append(reported)

    def store(self, year: int, out: Mapping[str, Array]) -> None:
        """Copy the year just run into the results."""
        row = year - self._block.years[0]
        for management, columns in self._parts:
            values = management.values()
            for name in self._managed:
                out[name][row, columns] = values.get(name, np.nan)
        _store(self._block, year, {**self._world.values, **self._world.observed()}, self._true, out)


def _store(
    block: Block, year: int, values: Mapping[str, Any], names: Iterable[str], out: Mapping[str, Array]
) -> None:
    """Store some variables of a year, and mark any shortfall among the limits that are stored by then."""
    row = year - block.years[0]
    for name in names:
        if block.variables[name].yearly:
            out[name][row] = values[name]
        elif year == block.years[-1]:
            out[name][...] = values[name]
    if "limit" in out and np.count_nonzero(values["short"]):
        # Arithmetic on bytes is many times as fast as a masked copy.
        limit = out["limit"][row]
        limit += values["short"] * (_AVAILABLE_BIOMASS - limit)
    if not math.isfinite(np.add.reduce(values["catch"])):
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
        no_advice = dict.fromkeys(variables_of_management(block), np.nan)
        with _locating(block, scenario.first_year):
            world = World(block, surveys)
        for year in range(scenario.first_year, scenario.first_managed_year):
            with _locating(block, year):
                values = world.run_history_year(scenario.history, year)
                if year in block.years:
                    _store(block, year, no_advice | values, rows, rows)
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

    def find() -> dict[str, Array]:
        try:
            return scenario.sustainable_levels(streams).variables()
        except NotImplementedError:  # how a user's model may say that it has no equilibria
            return dict.fromkeys(SUSTAINABLE, np.full(1, np.nan))

    values = block.shared.once(key, 32 * streams.replicates, find)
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
