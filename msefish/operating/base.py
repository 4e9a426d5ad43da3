"""The interface that every operating model meets."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

from msefish.biology.recruitment import Recruitment
from msefish.core.advice import Advice, Control
from msefish.core.component import Component
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import Biology
from msefish.core.streams import Streams
from msefish.core.truth import CatchPart, Snapshot
from msefish.core.variables import Variable


@dataclass(frozen=True)
class Equilibrium:
    """The steady state without noise at each of several values of F. Multiply by `recruitment` for totals."""

    f: Array
    recruitment: Array
    ssb_per_recruit: Array
    biomass_per_recruit: Array
    catch_per_recruit: Array
    landings_per_recruit: Array


class Population(ABC):
    """The true stock in a block of replicates. Each year the loop calls `start_year`, `fish` and `record`.

    At the end of the history each procedure takes a `copy.deepcopy`, so no attribute may be a view of another.
    """

    in_history: bool = False
    """Set before each year. In the history, given values such as a series of recruits hold without noise."""

    @abstractmethod
    def start_year(self, year: int) -> None:
        """Move to the start of the next year."""

    def set_numbers(self, numbers: Array) -> None:
        """Replace the numbers by estimates, (age, replicate or 1), just after `start_year`.

        The first age is the year's recruits, whenever they enter. NaN keeps the model's own number.
        """
        raise InputError("this operating model cannot take estimated numbers at age.")

    @abstractmethod
    def fish(self, advice: Advice, until: float = 1.0) -> None:
        """Run on to a time of year, at the end of one of the model's steps.

        Under in-year advice this is called twice. A TAC is for the whole year, so the second call takes
        what remains of it.
        """

    @abstractmethod
    def record(self) -> Mapping[str, Array]:
        """The finished year's values of the wanted variables, each (*dimensions, replicate).

        It always holds "catch", and "short": true where the fishery could not take what it tried to.
        """

    def at(self, timing: float) -> Snapshot:
        """The stock at one of the timings given at the start, which this year has reached."""
        raise InputError("this operating model can be surveyed only for its yearly SSB and recruits.")

    def mean_natural_mortality(self) -> Array | None:
        """This year's M over the ages of mean F, (replicate,), for a history by Z. None takes the typical M."""
        return None

    def caught(self, fleet: str | None = None, part: CatchPart = "catch") -> Snapshot:
        """The finished year's catch in numbers, with its weights, if "catch_at_age" was wanted at the start."""
        raise InputError("this operating model does not give its catch in numbers.")

    @abstractmethod
    def ssb(self) -> Array:
        """This year's spawning stock biomass, once `Biology.spawning_timing` is reached."""

    @abstractmethod
    def recruitment(self) -> Array:
        """This year's recruits, once `Biology.recruitment_timing` is reached."""


class OperatingModel(Component, family="msefish.stocks"):
    """A model of the true stock and its fishery: the `[stock]` table of a scenario."""

    block_size: ClassVar[int] = 32768
    """The most replicates to a block."""
    report_module: ClassVar[str] = ""
    """A module, such as `__name__`, with what the model adds to a run's output. It may have `tables(results,
    scenario)`, which gives DataFrames by name, and `add_sections(report, results, scenario)`. Its variables
    reach the tables and the report without that."""

    @property
    def steps_per_year(self) -> int:
        """In-year advice must fall between two steps."""
        return 1

    @property
    def accepts(self) -> frozenset[str]:
        """The controls that it can follow, and which of "activity", "mesh", "schedule" and "fleets" in advice."""
        return frozenset({"tac"})

    @property
    def fleet_names(self) -> tuple[str, ...]:
        """The labels of the dimension `fleet` in its variables. Empty if it does not tell fleets apart."""
        return ()

    @property
    def quota_variable(self) -> str:
        """The variable that counts against a TAC."""
        return "catch"

    @property
    def settling_years(self) -> int:
        """The years in which the stock forgets its start under a constant F."""
        return 150

    @property
    def indicator_thresholds(self) -> Mapping[str, tuple[float, ...]]:
        """Levels of its variables that a study should stay clear of, by variable."""
        return {}

    @property
    def biology_changes(self) -> bool:
        """Whether `biology` can differ between years. Saying that it cannot only saves time."""
        return True

    @property
    def has_equilibria(self) -> bool:
        """Whether the model gives `equilibrium`."""
        return type(self).equilibrium is not OperatingModel.equilibrium

    def reference_year(self, first_managed_year: int) -> int:
        """The year that reference points describe unless the scenario names one."""
        return first_managed_year

    def spawns_before_mortality(self, year: int) -> bool:
        """Whether a survey at timing 0 sees the year's SSB, so that a rule can follow it at once."""
        return False

    def own_fishing(self, year: int) -> tuple[Control, float]:
        """How the stock is fished in a year of the history for which the scenario gives nothing."""
        return ("effort", 1.0) if "effort" in self.accepts else ("tac", 0.0)

    def stock_recruit(self) -> Recruitment | None:
        """Its stock-recruit relationship, if it has one whose spawners are its SSB."""
        return None

    def with_stock_recruit(self, relationship: Recruitment) -> Self:
        """The same stock with another stock-recruit relationship."""
        if "recruitment" not in type(self).model_fields:
            raise InputError(f"The operating model '{self.type_name}' has no field 'recruitment' to replace.")
        return self.changed({"recruitment": relationship})

    def in_long_term(self, year: int, first_year: int) -> Self:
        """The stock that reference points describe: from `first_year` on, as it is in `year` for ever.

        It starts from a state that does not depend on today's. A model that changes over time overrides this.
        """
        return self

    def check(self, first_year: int, years: int) -> None:
        """Raise `ValueError` if the model cannot run over these years. Start the message with the field."""

    def check_rule(self, rule: Component, first_year: int, years: int) -> None:
        """Raise `ValueError` if a rule's own settings, such as a mesh size, do not suit this stock.

        The years are the managed ones.
        """

    @abstractmethod
    def biology(self, year: int) -> Biology:
        """The stock's ages and its typical biology in a year."""

    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """What its population can record: at least ssb, recruitment and catch."""

    @abstractmethod
    def start(
        self, streams: Streams, first_year: int, timings: Collection[float], wanted: Collection[str]
    ) -> Population:
        """A new block of replicates, which surveys will look at at `timings`, to record `wanted` variables."""

    def equilibrium(self, f: Array, year: int) -> Equilibrium:
        """The steady state under the typical biology of a year, by the same dynamics as a run."""
        raise InputError(f"The operating model '{self.type_name}' does not give equilibria.")

    def equilibrium_by_replicate(self, f: Array, year: int, streams: Streams) -> Equilibrium:
        """Each replicate's steady state at its own F, (replicate,), under the parameters that it drew.

        `streams` are those that `start` gets. Override this and `equilibria_differ` if replicates differ.
        """
        return self.equilibrium(f, year)

    @property
    def equilibria_differ(self) -> bool:
        """Whether replicates draw parameters that move their equilibria."""
        return False
