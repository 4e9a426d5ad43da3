"""A management procedure: its signals, its rule and its calendar."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from msefish.assessment.base import Assessment
from msefish.control.base import Rule, signals_needed
from msefish.control.decision import MAIN_SIGNAL, missing_signal
from msefish.control.history import History, check_signals
from msefish.core.advice import Control
from msefish.core.component import Component
from msefish.core.errors import naming, suggest, warn
from msefish.core.fields import Count, NonNegative
from msefish.core.observations import Observations
from msefish.fishery.implementation import Implementation

CONTROLS: tuple[Control, ...] = ("tac", "f", "harvest_rate", "effort")
Lag = Annotated[int, Field(ge=0, le=100)]


class Procedure(Component):
    """A way to manage the stock: a `[procedures.NAME]` table.

    The decision in year y sets the advice of y + 1, from data up to y − data_lag. The initial advice holds in
    the first year. A rule that needs none, such as a constant F, applies from the first year without it.
    After a `[history]`, so does any rule, by building on each replicate's last year.
    """

    label: str = ""
    """The name that reports show. Its key by default."""
    description: str = ""
    """What it is, in a sentence for reports."""
    rule: Rule
    """The harvest control rule."""
    assessment: Assessment | None = None
    """What turns observations into the rule's signal."""
    signals: dict[Annotated[str, Field(pattern=r"^[A-Za-z]\w*$")], Assessment] = Field(default_factory=dict)
    """Further assessments by name, for rules that follow several signals."""
    initial_tac: NonNegative | None = None
    """The first year's TAC."""
    initial_f: NonNegative | None = None
    """Or the first year's mean F, for a procedure that advises F."""
    initial_harvest_rate: NonNegative | None = None
    """Or the first year's harvest rate, for a procedure that advises one."""
    initial_effort: NonNegative | None = None
    """Or the first year's effort, as a multiple of the stock's own level of fishing."""
    data_lag: Lag = 1
    """Years from the last data to the decision."""
    data_lags: dict[str, Lag] = Field(default_factory=dict)
    """Lags that differ from `data_lag`, by the name of a survey, "catch" or "biology"."""
    interval: Count | None = None
    """Years between decisions. 1 by default, unless the rule's help says otherwise."""
    advice_timing: Annotated[float, Field(ge=0, lt=1)] | None = None
    """For in-year advice: the time of year at which a decision sets the same year's advice. The previous
    advice holds until then. With a lag of 0 it sees that year's surveys up to this time."""
    biology: Literal["recent", "first_year"] = "recent"
    """What the manager takes weights, maturity, M and selectivity to be: their mean over the last
    `biology_years` with data, or for ever those of the first managed year."""
    biology_years: Annotated[int, Field(ge=1, le=100)] = 3
    """The number of recent years in that mean."""
    implementation: Implementation | None = None
    """Implementation error, in place of the scenario's."""

    @property
    def initial(self) -> tuple[Control, float] | None:
        """The kind and amount of the first year's advice, if given."""
        given = [(control, getattr(self, f"initial_{control}")) for control in CONTROLS]
        return next(((control, amount) for control, amount in given if amount is not None), None)

    @property
    def control(self) -> Control:
        """What the rule advises."""
        return self.rule.control or (self.initial[0] if self.initial else "tac")

    @property
    def assessments(self) -> dict[str, Assessment]:
        """Every assessment, by the name of its signal."""
        return ({} if self.assessment is None else {MAIN_SIGNAL: self.assessment}) | self.signals

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if sum(getattr(self, f"initial_{control}") is not None for control in CONTROLS) > 1:
            raise ValueError(
                "give only one of initial_tac, initial_f, initial_harvest_rate and initial_effort."
            )
        if MAIN_SIGNAL in self.signals:
            raise ValueError(f"signals: the name '{MAIN_SIGNAL}' is taken. Choose another.")
        assessments = self.assessments
        for rule, name, kinds in signals_needed(self.rule):
            if name not in assessments:
                raise ValueError(f"rule: '{rule.type_name}' {missing_signal(name, assessments)}")
            if kinds and assessments[name].kind not in kinds:
                raise ValueError(
                    f"rule: '{rule.type_name}' needs a signal of {' or '.join(kinds)}, but '{name}' "
                    f"({assessments[name].type_name}) gives {assessments[name].kind}. Change one of them."
                )
        return self

    def check_initial(self) -> None:
        """Raise `ValueError` if it lacks an initial advice that it needs, where there is no history to build on."""
        if self.rule.needs_previous and (self.initial is None or self.initial[0] != self.control):
            raise ValueError(
                f"initial_{self.control}: is missing. The rule '{self.rule.type_name}' builds on it. "
                "Give it, or a [history], whose last year then takes its place."
            )
        if self.advice_timing and self.initial is None:
            raise ValueError(
                f"initial_{self.control}: is missing. It holds until the first in-year decision."
            )

    def check(self, observations: Observations, made_up: bool = False) -> None:
        """Raise `InputError` if the surveys and the history cannot give what the procedure needs.

        `made_up` says that the observations only stand for a history that is yet to be simulated.
        """
        sources = [*observations.surveys, "catch", "biology"]
        with naming("data_lags"):
            for name in self.data_lags:
                if name not in sources:
                    raise ValueError(f"there is no survey '{name}'. {suggest(name, sources)}")
        for name, assessment in self.assessments.items():
            with naming(name if name == MAIN_SIGNAL else f"signals.{name}"):
                assessment.check(observations)
        with naming("rule"):
            for part in self.rule.parts():
                if isinstance(part, Rule):
                    part.check(self._read_by(part, observations))
            check_signals(self.rule, History(self.assessments, self.data_year, observations, made_up))
        wraps_others = any(isinstance(part, Rule) for part in self.rule.children())
        can_reopen = wraps_others or self.rule.reopen_at or self.rule.floor
        if self.initial == (self.control, 0) and signals_needed(self.rule) and not can_reopen:
            warn(
                f"initial_{self.control} is 0 under '{self.rule.type_name}'. A rule that multiplies the previous "
                "advice will then never open the fishery: give it reopen_at."
            )

    def check_banking(self, implementation: Implementation) -> None:
        """Raise `ValueError` if its fishery banks quota on conditions that its rule cannot judge."""
        banking = (self.implementation or implementation).banking
        if banking is None or self.control != "tac":
            return
        forecasts = any(isinstance(part, Rule) and part.forecasts for part in self.rule.parts())
        needs_forecast = banking.bpa is not None or banking.suspend_below == "btrigger"
        if not forecasts and (
            needs_forecast or (banking.suspend_below is not None and self.assessment is None)
        ):
            raise ValueError(
                f"the conditions of implementation.banking need {'a forecast' if needs_forecast else 'an assessment'}, "
                f"which '{self.rule.type_name}' lacks. Give banking only to the procedures that have one, in their own "
                "`implementation`."
            )

    def _read_by(self, rule: Rule, observations: Observations) -> Observations:
        """The observations with only the surveys behind one rule's signals."""
        names = [name for reader, name, _ in signals_needed(self.rule) if reader is rule]
        used = [self.assessments[name].surveys_used() for name in names]
        surveys = {
            name: data
            for name, data in observations.surveys.items()
            if any(each is None or name in each for each in used)
        }
        return replace(observations, surveys=surveys)

    def data_year(self, source: str, timing: float, decision_year: int) -> int:
        """The last year that a decision sees of a source that is complete at a time of year."""
        year = decision_year - self.data_lags.get(source, self.data_lag)
        too_late = self.advice_timing is not None and timing > self.advice_timing + 1e-4
        return min(year, decision_year - 1) if too_late else year
