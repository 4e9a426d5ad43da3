"""A procedure at work: it keeps the data, makes each decision and remembers it. Real advice uses it too."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msefish.control.decision import Decision
from msefish.control.procedure import Procedure
from msefish.control.rules.schedule import Schedule
from msefish.core.advice import Advice, Limit
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import (
    Biology,
    Layout,
    Observations,
    Record,
    Series,
    Signal,
    SurveyData,
    mean_biology,
)


@dataclass(frozen=True)
class Archive:
    """All the data collected so far. Survey records hold (class, replicate) for each year.

    `biology` is what the manager assumes in `first_year`, the first managed one. `yearly_biology` gives that of
    any year, if it changes.
    """

    surveys: Mapping[str, Record]
    layouts: Mapping[str, Layout]
    catch: Record
    biology: Biology
    first_year: int
    yearly_biology: Callable[[int], Biology] | None = None

    def all_seen(self) -> Observations:
        """Everything collected, with no lag."""
        surveys = {
            name: SurveyData(*record.up_to(record.next_year), self.layouts[name])
            for name, record in self.surveys.items()
        }
        return Observations(
            surveys, Series(*self.catch.up_to(self.catch.next_year)), self.biology, self.first_year
        )

    def seen_by(self, procedure: Procedure, decision_year: int) -> Observations:
        """The data that have reached the manager when a decision is made."""
        surveys = {}
        for name, record in self.surveys.items():
            layout = self.layouts[name]
            surveys[name] = SurveyData(
                *record.up_to(procedure.data_year(name, layout.timing, decision_year)), layout
            )
        catch = Series(*self.catch.up_to(procedure.data_year("catch", 1.0, decision_year)))
        yearly = self.yearly_biology
        if yearly is None or procedure.biology == "first_year":
            return Observations(surveys, catch, self.biology, self.first_year)
        last = procedure.data_year("biology", 1.0, decision_year)
        recent = mean_biology([yearly(year) for year in range(last + 1 - procedure.biology_years, last + 1)])
        return Observations(
            surveys, catch, recent, self.first_year, lambda year: yearly(year) if year <= last else recent
        )


class Manager:
    """Gives a block of replicates its advice. Call `advise` for each year in turn, from the first.

    After each call, `advice` is the advice in force, and `decision` the decision just made, if one was due.
    `last_fishing` is the catch, F, harvest rate or effort at the end of a history. A procedure without an
    initial advice builds its first one on that.
    """

    def __init__(
        self, procedure: Procedure, archive: Archive, replicates: int, last_fishing: Array | None = None
    ) -> None:
        self._procedure, self._archive, self._replicates = procedure, archive, replicates
        self._assessments = procedure.assessments
        self._kinds = {name: assessment.kind for name, assessment in self._assessments.items()}
        self._memories: dict[str, dict[str, Any]] = {name: {} for name in self._assessments}
        self._rule_memory: dict[str, Any] = {}
        self._control = procedure.control
        self._interval = procedure.interval or procedure.rule.default_interval
        self._in_year = procedure.advice_timing is not None
        self._first_advised = archive.first_year + (procedure.initial is not None and not self._in_year)
        before: Any = np.nan if last_fishing is None else last_fishing
        control, amount = procedure.initial or (self._control, before)
        self.advice = Advice(
            control, np.full(replicates, amount), np.full(replicates, Limit.INITIAL, np.int8)
        )
        for part in procedure.rule.parts():
            # A plan around a rule also holds under that rule's initial advice.
            if isinstance(part, Schedule) and (part.rule is not None or part.f_path is not None):
                self.advice = part.with_plan(self.advice, archive.first_year)
        self.decision: Decision | None = None
        self._initial = amount if control == self._control else before
        self._standing = np.full(replicates, self._initial)
        self._last_open = self._standing

    def advise(self, year: int) -> Advice:
        """The advice for a year."""
        self.decision = None
        if year < self._first_advised:
            return self.advice
        since_decision = (year - self._first_advised) % self._interval
        if since_decision == 0:
            self.decision = self._prepare(year)
            self._put_in_force(self._procedure.rule.decide(self.decision))
        elif since_decision == 1:
            self.advice = replace(self.advice, limit=np.full(self._replicates, Limit.INTERVAL, np.int8))
        return self.advice

    def overrule(self, amount: Array) -> None:
        """Replace the advice in force by what was really set."""
        self._put_in_force(replace(self.advice, amount=amount))

    def _put_in_force(self, advice: Advice) -> None:
        lowest = np.minimum.reduce(advice.amount)
        if math.isnan(lowest):
            raise InputError(
                f"the rule lacks data and has no advice to carry over. Give initial_{self._control}."
            )
        self._standing = advice.amount
        self._last_open = (
            advice.amount if lowest > 0 else np.where(advice.amount > 0, advice.amount, self._last_open)
        )
        self.advice = advice

    def _prepare(self, advice_year: int) -> Decision:
        year = advice_year if self._in_year else advice_year - 1
        # A rule that changed these in place would slip past its own change limit.
        self._standing.setflags(write=False)
        self._last_open.setflags(write=False)
        observations = self._archive.seen_by(self._procedure, year)
        return Decision(
            year=year,
            advice_year=advice_year,
            first_year=self._archive.first_year,
            signals={name: self._assess(name, observations) for name in self._assessments},
            kinds=self._kinds,
            control=self._control,
            previous=self._last_open,
            standing=self._standing,
            initial=self._initial,
            catch=observations.catch,
            biology=observations.biology,
            memory=self._rule_memory,
        )

    def _assess(self, name: str, observations: Observations) -> Signal:
        assessment = self._assessments[name]
        signal = assessment.assess(observations, self._memories[name])
        if not isinstance(signal, Signal) or signal.values.shape[1:] != (self._replicates,):
            raise InputError(
                f"{type(assessment).__name__}.assess must give a Signal of (year, replicate) values."
            )
        return signal
