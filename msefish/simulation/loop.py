"""The closed loop, for one procedure and one block of replicates."""

import math
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from msefish.control.manager import Manager
from msefish.core.advice import Limit
from msefish.core.errors import InputError, SimulationError
from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.core.streams import Streams
from msefish.core.variables import Variable
from msefish.fishery.implementation import attempted
from msefish.simulation.outputs import signal_variable, survey_variable
from msefish.simulation.scenario import Scenario

_AVAILABLE_BIOMASS = np.int8(Limit.AVAILABLE_BIOMASS)


@dataclass(frozen=True)
class Block:
    """The unit of work: replicates [start, stop) of one procedure under one truth.

    Attributes:
        scenario: The truth, without variants.
        variant: Its name, if the run has variants.
        biology: What the manager assumes.
        variables: What to keep.
        years: The years to keep them for: the last ones of the run.
    """

    scenario: Scenario
    variant: str | None
    procedure: str
    start: int
    stop: int
    biology: Biology
    variables: Mapping[str, Variable]
    years: range

    def label(self, year: int | None = None) -> str:
        """Which block this is, for messages."""
        variant = "" if self.variant is None else f", variant '{self.variant}'"
        when = "" if year is None else f", year {year}"
        return f"Procedure '{self.procedure}'{variant}{when}, replicates {self.start}-{self.stop - 1}"

    def streams(self) -> Streams:
        """Its random numbers, with one column for each column of its results."""
        return Streams(self.scenario.seed, self.stop - self.start, self.start)

    def empty(self) -> dict[str, Array]:
        """Arrays for its results, each ([year], *dimensions, replicate)."""
        return {
            name: np.empty((*variable.shape(len(self.years)), self.streams().replicates), variable.dtype)
            for name, variable in self.variables.items()
        }


def surveys_needed(scenario: Scenario, procedure: str, variables: Mapping[str, Variable]) -> list[str]:
    """The surveys that a procedure reads or the results keep. Skipping the rest changes no draw."""
    used = [assessment.surveys_used() for assessment in scenario.procedures[procedure].assessments.values()]
    return [
        name
        for name in scenario.surveys
        if survey_variable(name) in variables or any(names is None or name in names for names in used)
    ]


def simulate(block: Block, out: Mapping[str, Array] | None = None) -> Mapping[str, Array]:
    """Run a block, into `out` if given. Any failure is raised with its procedure, year and cause."""
    out = block.empty() if out is None else out
    year = block.scenario.first_year
    try:
        loop = Loop(block)
        for year in range(block.scenario.first_year, block.scenario.last_year + 1):
            loop.run_year(year)
            if year in block.years:
                loop.store(year, out)
    except Exception as error:
        where = block.label(year)
        if isinstance(error, InputError):
            raise InputError(f"{where}: {error}") from error
        raise SimulationError(f"{where}: {_cause(error)}") from error
    return out


def _cause(error: Exception) -> str:
    if isinstance(error, SimulationError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    # The last frame outside any installed package is the user's own code, if there is any.
    package = str(Path(__file__).parents[1])
    own = [
        frame
        for frame in frames
        if "site-packages" not in frame.filename and not frame.filename.startswith(package)
    ]
    frame = (own or frames)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


class Loop:
    """Operating model → surveys → assessment → rule → implementation → operating model."""

    def __init__(self, block: Block) -> None:
        scenario, streams = block.scenario, block.streams()
        replicates = streams.replicates
        self._block, self._procedure = block, scenario.procedures[block.procedure]
        names = surveys_needed(scenario, block.procedure, block.variables)
        self.archive = scenario.archive(replicates, names, block.biology)
        self.manager = Manager(self._procedure, self.archive, replicates)
        timings = {layout.timing for layout in self.archive.layouts.values() if layout.needs_snapshot}
        self._population = scenario.stock.start(
            streams.named("stock"), scenario.first_year, timings, block.variables
        )
        self._surveys = {
            name: (scenario.surveys[name], streams.named(f"survey {name}"), {}) for name in names
        }  # type: ignore[var-annotated]
        self._kept_surveys = [
            (name, each) for name in names if (each := survey_variable(name)) in block.variables
        ]
        self._implementation = self._procedure.implementation or scenario.implementation
        self._fishery_streams = streams.named("implementation")
        self._fishery_memory: dict[str, Any] = {}
        self._values: Mapping[str, Array] = {}

    def run_year(self, year: int) -> None:
        """Advise, fish and survey for one year."""
        population, timing = self._population, self._procedure.advice_timing
        factor = self._implementation.factor(year, self._fishery_streams, self._fishery_memory)
        population.start_year(year)
        if timing is not None:
            if timing > 0:
                population.fish(attempted(self.manager.advice, factor), until=timing)
            self._survey(year, until=timing)
        population.fish(attempted(self.manager.advise(year), factor))
        self._survey(year, until=1.0)
        self._values = population.record()
        self.archive.catch.append(
            self._implementation.reported(self._values["catch"], year, self._fishery_streams)
        )

    def _survey(self, year: int, until: float) -> None:
        for name, (survey, streams, memory) in self._surveys.items():
            record, layout = self.archive.surveys[name], self.archive.layouts[name]
            if record.next_year == year and layout.timing <= until + 1e-4:
                index = survey.sample(self._population, layout, year, streams, memory)
                record.append(index if survey.is_held(year, self.archive.first_year) else np.nan)

    def store(self, year: int, out: Mapping[str, Array]) -> None:
        """Copy the year just run into the results."""
        values = {**self._values, **self._decision_values(), "reported_catch": self.archive.catch.latest}
        for name, variable_name in self._kept_surveys:
            values[variable_name] = self.archive.surveys[name].latest
        row = year - self._block.years[0]
        for name, variable in self._block.variables.items():
            # Another procedure's signal is missing in this one.
            value = values.get(name, np.nan) if name.startswith("signal") else values[name]
            if variable.yearly:
                out[name][row] = value
            elif row == 0:
                out[name][...] = value
        if "limit" in out:
            # Arithmetic on bytes is many times as fast as a masked copy.
            limit = out["limit"][row]
            limit += self._values["short"] * (_AVAILABLE_BIOMASS - limit)
        if not math.isfinite(self._values["catch"].sum()):
            raise InputError("the catch is no longer a finite number. Check the scale of the stock's fields.")

    def _decision_values(self) -> dict[str, Any]:
        advice, decision = self.manager.advice, self.manager.decision
        signals = {} if decision is None else decision.signals
        return {
            "tac": advice.amount if advice.control == "tac" else np.nan,
            "advice": advice.amount,
            "limit": advice.limit,
            "failed_fits": sum(signal.failed for signal in signals.values() if signal.failed is not None),
        } | {signal_variable(name): signal.latest for name, signal in signals.items()}
