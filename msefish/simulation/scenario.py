"""The scenario: a stock, its surveys, and the procedures to compare on it."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from msefish.control.base import Rule
from msefish.control.manager import Archive
from msefish.control.procedure import Procedure
from msefish.core.component import Component
from msefish.core.errors import naming, silenced, warn
from msefish.core.fields import NonNegative, Positive, Span
from msefish.core.observations import Biology, Layout
from msefish.core.statistic import Statistics
from msefish.core.streams import Streams
from msefish.fishery.implementation import Implementation
from msefish.observation.base import Survey, start_record
from msefish.operating.base import OperatingModel
from msefish.operating.sustainable import SustainableLevels
from msefish.simulation.calibration import Calibration
from msefish.simulation.draws import Draws, with_draws
from msefish.simulation.history import History
from msefish.simulation.reference_points import ReferencePointSettings
from msefish.simulation.rehearsal import check_survey_intervals, make_up_data
from msefish.simulation.tuning import Tuning
from msefish.simulation.variants import Variant, expand, paths
from msefish.simulation.year_checks import note_late_start, note_years_outside

FORMAT = 1
_OF_MANAGEMENT = (
    "procedures",
    "implementation",
    "limits",
    "periods",
    "statistics",
    "tuning",
    "replicates",
    "variants",
)
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]


class Limits(Component):
    """The reference points that results are judged against. Rules never see them."""

    blim: Positive | None = None
    """The limit on SSB, in the stock's unit of biomass. Without it there are no risk statistics."""
    bpa: Positive | None = None
    """The precautionary SSB."""
    acceptable_risk: Annotated[float, Field(gt=0, lt=1)] = 0.05
    """The highest yearly risk of SSB below Blim (prob3) that reports call safe."""
    stand_ins: tuple[Literal["blim", "bpa"], ...] = ()
    """The limits that only stand in for agreed values. Reports and messages then say so."""

    def label(self, name: Literal["blim", "bpa"]) -> str:
        """What to call a limit: "Blim", or "stand-in Blim"."""
        return f"stand-in {name.capitalize()}" if name in self.stand_ins else name.capitalize()

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.blim is not None and self.bpa is not None and self.bpa < self.blim:
            warn(
                f"limits.bpa, {self.bpa:g}, is below limits.blim, {self.blim:g}. Check that they are not swapped."
            )
        return self


class Scenario(Component):
    """A whole study: the top level of a scenario file."""

    format: int = FORMAT
    """The version of the file format."""
    name: str = "Unnamed scenario"
    """The title of reports."""
    description: str = ""
    """Sources, assumptions and caveats, shown in reports."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """The seed of every random stream."""
    replicates: Annotated[int, Field(ge=1, le=10**15)] = 1000
    """The number of simulated futures."""
    first_year: Annotated[int, Field(ge=0, le=9999)]
    """The first simulated year, which is the first of the history if there is one."""
    years: Annotated[int, Field(ge=1, le=10_000)]
    """The number of years to simulate, those of the history included."""
    stock: OperatingModel
    """The operating model."""
    draws: Draws | None = None
    """Joint draws of uncertain quantities, for parameters given as { draw = "NAME" }."""
    history: History | None = None
    """The years before management. Without it, management starts in the first year."""
    limits: Limits = Limits()
    """The reference points for statistics."""
    surveys: dict[Name, Survey] = Field(default_factory=dict)
    """The surveys, by name."""
    past_catch: dict[int, NonNegative] = Field(default_factory=dict)
    """Reported catches before management, by year, for rules that use them. In the years of a history they
    replace the simulated ones."""
    implementation: Implementation = Implementation()
    """Implementation error. None by default."""
    procedures: dict[Name, Procedure] = Field(default_factory=dict)
    """The management procedures to compare, by name."""
    periods: dict[Name, Span] = Field(default_factory=dict)
    """Periods for statistics besides the whole run, by name, as [first, last]."""
    statistics: Statistics = Field(default_factory=dict)
    """Your own performance statistics, for the tables, the report and tuning."""
    variants: dict[Name, Variant] = Field(default_factory=dict)
    """Alternative truths by name. The unchanged scenario joins them as "base"."""
    variant_grid: dict[Name, Annotated[dict[Name, Variant], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """Alternative truths as [variant_grid.AXIS.LEVEL]. Every combination of levels is run."""
    reference_points: ReferencePointSettings | None = None
    """The settings of `msefish refpoints`."""
    tuning: Tuning | None = None
    """What `msefish tune` is to find."""
    calibration: Calibration | None = None
    """What `msefish calibrate` is to fit."""

    @property
    def last_year(self) -> int:
        """The last simulated year."""
        return self.first_year + self.years - 1

    @property
    def first_managed_year(self) -> int:
        """The year after the history."""
        return self.first_year if self.history is None else self.history.until + 1

    @property
    def yield_basis(self) -> Literal["landings", "catch"]:
        """What Fmsy maximises."""
        return "landings" if self.reference_points is None else self.reference_points.yield_basis

    @property
    def reference_year(self) -> int:
        """The year whose biology and fishery the reference points describe."""
        given = None if self.reference_points is None else self.reference_points.year
        return self.stock.reference_year(self.first_managed_year) if given is None else given

    def unmanaged(self) -> tuple[Any, ...]:
        """All of the scenario that bears on its history and its equilibria."""
        return tuple(value for name, value in self if name not in _OF_MANAGEMENT)

    def sustainable_levels(self, streams: Streams) -> SustainableLevels:
        """The replicates' equilibrium points, in the year of the reference points."""
        year, stock = self.reference_year, self.stock
        if year != self.first_year:
            with silenced():
                stock = stock.in_long_term(year, self.first_year)
        return SustainableLevels(stock, self.first_year, streams, self.yield_basis)

    def periods_in_run(self) -> dict[str, tuple[int, int]]:
        """The periods, cut to the managed years, so that a scenario can be shortened."""
        cut = {
            name: (max(span[0], self.first_managed_year), min(span[1], self.last_year))
            for name, span in self.periods.items()
        }
        for name, (first, last) in cut.items():
            if (first, last) != self.periods[name]:
                outcome = "is left out" if first > last else f"is cut to {first}-{last}"
                warn(
                    f"periods.{name}: the run manages {self.first_managed_year}-{self.last_year}, "
                    f"so this period {outcome}."
                )
        return {name: span for name, span in cut.items() if span[0] <= span[1]}

    @model_validator(mode="wrap")
    @classmethod
    def _known_format(cls, data: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(data, dict) and str(data.get("format", FORMAT)) != str(FORMAT):
            raise ValueError(
                f"format: is {data['format']!r}, but this msefish reads format {FORMAT}. Upgrade it."
            )
        return with_draws(data, handler)

    @field_validator("surveys")
    @classmethod
    def _no_survey_named_catch(cls, surveys: dict[str, Survey]) -> dict[str, Survey]:
        if "catch" in surveys:
            raise ValueError("the name 'catch' is taken by the reported catch. Choose another.")
        return surveys

    @model_validator(mode="after")
    def _check_parts_together(self) -> Self:
        if self.draws is not None:
            with naming("draws"):
                self.draws.check(self.replicates)
        with naming("stock"):
            self.stock.check(self.first_year, self.years)
        if self.history is not None:
            with naming("history"):
                self.history.check(self.stock, self.first_year, self.last_year)
        self._check_past("past_catch", self.past_catch)
        for name, survey in self.surveys.items():
            self._check_past(f"surveys.{name}.past", survey.past)
        self._check_surveys()
        archive = self.archive(1, self.surveys, self.stock.biology(self.first_managed_year))
        make_up_data(archive, self.surveys, self.first_managed_year)
        for name, procedure in self.procedures.items():
            with naming(f"procedures.{name}"):
                self._check_fit(procedure)
                if self.history is None:
                    procedure.check_initial()
                procedure.check_banking(self.implementation)
                procedure.check(archive.all_seen(), made_up=self.history is not None)
                check_survey_intervals(procedure, self.surveys, archive)
            if self.history is None:
                note_late_start(name, procedure, self.first_year)
        parts = ("stock", "surveys", "implementation", "procedures")
        note_years_outside({name: getattr(self, name) for name in parts}, self.first_year, self.last_year)
        self.truths()
        return self

    def _check_past(self, field: str, past: Collection[int]) -> None:
        if past and not self.first_year - 500 <= min(past) <= max(past) < self.first_managed_year:
            start = "first_year" if self.history is None else "the first managed year"
            raise ValueError(
                f"{field}: takes only years before {start}, {self.first_managed_year}, "
                f"but runs from {min(past)} to {max(past)}."
            )

    def _check_fit(self, procedure: Procedure) -> None:
        asked: set[str] = {
            procedure.control,
            procedure.initial[0] if procedure.initial else procedure.control,
        }
        rules = [part for part in procedure.rule.parts() if isinstance(part, Rule)]
        asked.update(*(rule.measures for rule in rules))
        if refused := asked - self.stock.accepts:
            hint = " Give stock.status_quo_f for effort." if refused == {"effort"} else ""
            raise ValueError(
                f"rule: advises {' and '.join(sorted(refused))}, but the stock '{self.stock.type_name}' "
                f"follows only {', '.join(sorted(self.stock.accepts))}.{hint}"
            )
        with naming("rule"):
            for rule in rules:
                self.stock.check_rule(
                    rule, self.first_managed_year, self.last_year - self.first_managed_year + 1
                )
        steps = self.stock.steps_per_year
        position = (procedure.advice_timing or 0) * steps
        if abs(position - round(position)) > 1e-4 * steps or round(position) == steps:
            starts = ", ".join(f"{step / steps:.4g}" for step in range(min(steps, 12)))
            raise ValueError(f"advice_timing: must be the start of one of the stock's seasons: {starts}.")

    def _check_surveys(self) -> None:
        for name, survey in self.surveys.items():
            with naming(f"surveys.{name}"):
                layout = survey.layout(self.stock.biology(self.first_year))
                survey.check(layout, self.first_year)
                survey.check_fleets(self.stock.fleet_names)
                for variable in layout.variables:
                    if variable not in self.stock.variables():
                        raise ValueError(
                            f"reads '{variable}', which the stock '{self.stock.type_name}' does not give."
                        )

    def layouts(self) -> dict[str, Layout]:
        """What each survey reports."""
        if not self.surveys:
            return {}
        biology = self.stock.biology(self.first_year)
        return {name: survey.layout(biology) for name, survey in self.surveys.items()}

    def archive(self, replicates: int, surveys: Collection[str], biology: Biology) -> Archive:
        """The manager's data before the first year, from some of the surveys, with the biology assumed."""
        layouts = (
            {name: layout for name, layout in self.layouts().items() if name in surveys} if surveys else {}
        )
        records = {
            name: start_record(
                self.surveys[name].past, (layout.classes, replicates), self.first_year, self.years
            )
            for name, layout in layouts.items()
        }
        catch = start_record(self.past_catch, (replicates,), self.first_year, self.years)
        return Archive(records, layouts, catch, biology, self.first_managed_year)

    def truths(self) -> dict[str, tuple[float, "Scenario"]]:
        """Each variant's share of the weight and its own scenario, by name. Empty without variants."""
        expanded = expand(self.variants, self.variant_grid)
        weight = sum(variant.weight for variant in expanded.values())
        truths = {}
        for name, variant in expanded.items():
            with naming(f"variants.{name}"):
                truth = self.changed(paths(self, variant.set) | {"variants": {}, "variant_grid": {}})
                if (
                    list(truth.procedures) != list(self.procedures)
                    or truth.stock.type_name != self.stock.type_name
                ):
                    raise ValueError("must keep the same procedures and the same type of stock.")
                if truth.first_managed_year != self.first_managed_year:
                    raise ValueError("must start management in the same year as the base scenario.")
            truths[name] = variant.weight / weight, truth
        return truths
