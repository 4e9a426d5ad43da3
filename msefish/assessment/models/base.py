"""What the models share: choosing the data, fitting a real survey, and refitting in the loop."""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from msefish.assessment.base import Assessment
from msefish.assessment.models.cells import Cells, check_names
from msefish.assessment.models.checks import check_ages, check_breaks, check_size
from msefish.assessment.models.data import BY_AGE, SurveySet, with_ages
from msefish.assessment.models.fitting import full_result, series_table, unidentifiable
from msefish.assessment.models.problem import Problem
from msefish.assessment.models.result import Fit
from msefish.core.errors import InputError, suggest, warn
from msefish.core.fields import Array, Count, NonNegative, Positive, Span
from msefish.core.observations import Observations, Signal, SignalKind, SurveyData
from msefish.numerics.optimise import Solution

if TYPE_CHECKING:
    import pandas as pd

Names = str | tuple[str, ...] | None
# One number, a list by fitted age, or a table of either by survey.
PositiveBySurvey = Positive | tuple[Positive, ...] | dict[str, Positive | tuple[Positive, ...]]
NonNegativeBySurvey = NonNegative | tuple[NonNegative, ...] | dict[str, NonNegative | tuple[NonNegative, ...]]


class SurveyModel(Assessment):
    """A population model fitted to survey indices, with or without catches.

    In the loop it is refitted in every advice year. Where a fit fails, for want of data or of convergence,
    that replicate's signal is missing, so the rule keeps its last advice; the results count each such fit.

    A model of your own subclasses this, sets `title` and `measures`, and gives `problem`. It then has `fit`, with
    standard errors and retrospectives, and works in the loop.
    """

    survey: Names = None
    """The survey to fit, or a list of them. By default, all that the method can use.
    Estimates are in the units of the first."""
    quantity: str
    years: Span | None = None
    """The first and last year to fit. By default, all."""
    window: Count | None = None
    """Fit only this many of the latest years. By default, all."""
    breaks: tuple[int, ...] | dict[str, tuple[int, ...]] = ()
    """Years in which catchability changed, for all surveys or by survey. Each change is estimated."""
    warm_start: bool = True
    """In a simulation, whether each search starts from the last fit, which is quicker. YCC has no search."""

    title: ClassVar[str] = "The model"
    """Its name in messages and reports."""
    measures: ClassVar[tuple[str, ...]] = ("ssb", "biomass", BY_AGE)
    """What the surveys that it can use measure."""
    least_years: ClassVar[int] = 3
    """The fewest years of data that it needs."""
    remedy: ClassVar[str] = "Estimate fewer parameters."
    """What to try when the model cannot be identified."""
    absolute: ClassVar[bool] = False
    """Whether catches give its stock sizes a scale."""

    _not_by_survey: ClassVar[frozenset[str]] = frozenset()

    @property
    def kind(self) -> SignalKind:
        return "mortality" if self.quantity in ("z", "f", "fbar") else "abundance"

    @property
    def estimated(self) -> tuple[str, bool]:
        return self.quantity, self.absolute or self.kind == "mortality"

    def surveys_used(self) -> set[str] | None:
        return set(listed(self.survey)) or None

    @abstractmethod
    def problem(self, data: SurveySet, cells: Cells) -> Problem:
        """The model set against the chosen data, whose indices are also listed in `cells`."""

    def fit(self, data: SurveySet) -> Fit:
        """Fit real data, with uncertainty and diagnostics."""
        return full_result(self, data, *self.solved(data))

    def point_estimates(self, data: SurveySet) -> "pd.DataFrame":
        """Year, quantity and value alone, which is quicker. A fit that does not converge is an `InputError`."""
        problem, solution = self.solved(data)
        if solution.failed[0]:
            raise InputError(f"{self.title} did not converge.")
        return series_table(problem, solution.parameters)

    def solved(self, data: SurveySet) -> tuple[Problem, Solution]:
        """The problem for real data and its solution. Data that cannot support the model are refused."""
        chosen = self._checked(data)
        with np.errstate(all="ignore"):
            problem = self.problem(chosen, self._cells(chosen))
            solution = problem.solve({})
            if solution.converged[0] and not solution.identified[0]:
                raise InputError(unidentifiable(self, problem, solution.parameters))
        return problem, solution

    def _checked(self, data: SurveySet) -> SurveySet:
        """The real data to fit, with a warning for whatever is left out."""
        if not isinstance(data, SurveySet) or not data.surveys or data.replicates != 1:
            raise InputError("A model is fitted to one set of surveys, as `read_surveys` gives it.")
        chosen = self._choose(data)
        zeros = sum(int((survey.values == 0).sum()) for survey in chosen.surveys.values())
        kept = chosen.trimmed()
        count = len(
            {year for s in kept.surveys.values() for year in s.years[(s.values > 0).any(axis=(1, 2))]}
        )
        if count < self.least_years:
            raise InputError(
                f"Too few years: {self.title} needs at least {self.least_years} with an index above zero, "
                f"and has {count}."
            )
        check_size(self.title, kept)
        check_ages(chosen)
        if not self._has_classes(kept):
            empty = ", ".join(f"'{name}'" for name in chosen.surveys if name not in kept.surveys)
            raise InputError(f"{self.title} needs {empty}, which is zero or missing in every fitted year.")
        names = self._chosen_names(data)
        if self.survey is None and (unused := [f"'{name}'" for name in data.surveys if name not in names]):
            warn(f"Left out what {self.title} cannot use: {', '.join(unused)}.")
        for name in names:
            layout = data.surveys[name].layout
            if name in chosen.surveys and name not in kept.surveys:
                warn(f"Left out the survey '{name}', which has no index above zero in the fitted years.")
            elif name in chosen.surveys and layout.plus_group and not chosen.surveys[name].layout.plus_group:
                warn(f"Left out the plus group of '{name}', which is not one year class.")
        if zeros:
            warn(
                f"Left out {zeros} zero {'index' if zeros == 1 else 'indices'}, since zero has no logarithm."
            )
        check_breaks(self.breaks, kept)
        return kept

    def _known(self, observations: Observations) -> SurveySet:
        """The data that a simulation offers."""
        return SurveySet.observed(observations)

    def check(self, observations: Observations) -> None:
        data = self._choose(self._known(replace(observations, past_biology=None)))
        if self.window is not None and self.window < self.least_years:
            raise InputError(
                f"window: {self.title} needs at least {self.least_years} years, not {self.window}."
            )
        # Ones stand in for data yet to come, so that every setting is tried before the run.
        shape = {
            name: (min(self.window or 12, 30), own.layout.classes, 1) for name, own in data.surveys.items()
        }
        ones = {name: SurveyData(0, np.ones(shape[name]), own.layout) for name, own in data.surveys.items()}
        rehearsal = replace(data, surveys=ones)
        with np.errstate(all="ignore"):
            self._rehearse(self.problem(rehearsal, self._cells(rehearsal)))
        if len(data.years) + 1 < self.least_years:
            warn(
                f"{self.title} needs {self.least_years} years of data, and the surveys have {len(data.years)} "
                "before the run. Until there are enough, each fit counts as failed and the advice stands."
            )

    def _rehearse(self, problem: Problem) -> None:
        if self.quantity not in problem.quantities:
            choices = ", ".join(problem.quantities)
            raise InputError(f"quantity: these settings give no '{self.quantity}'. Choose from: {choices}.")

    def assess(self, observations: Observations, memory: dict[str, Any]) -> Signal:
        everything = self._known(observations)
        data = self._choose(everything)
        last = max(everything.surveys[name].last_year for name in self._chosen_names(everything))
        first = int(data.years[0]) if len(data.years) else last
        # After the end of `years` the signal is missing, so that no rule takes an old value for a new one.
        last = (
            int(data.years[-1]) if len(data.years) and (self.years is None or self.years[1] >= last) else last
        )
        values = np.full((last + 1 - first, data.replicates), np.nan)
        failed = np.ones(data.replicates, bool)
        fitted = None
        if len(data.years) >= self.least_years and self._has_classes(data):
            cells = self._cells(data)
            with np.errstate(all="ignore"):
                problem = self.problem(data, cells)
                solution = problem.solve(memory.get("parameters", {}) if self.warm_start else {})
                failed = solution.failed | (
                    cells.seen(cells.year, len(cells.years)).sum(1) < self.least_years
                )
                rows = np.flatnonzero(~failed)
                if len(rows):
                    series = problem.series(solution.parameters[rows], rows, [self.quantity])[self.quantity]
                    values[: len(cells.years), rows] = series.T[: len(cells.years)]
            failed |= np.isinf(values).any(axis=0)
            values[:, failed] = np.nan
            memory["parameters"] = problem.remembered(solution, failed)
            fitted = None if failed.all() else (problem, solution.parameters)
        with np.errstate(all="ignore"):
            return self._for_forecasts(Signal(first, values, failed), observations, fitted)

    def _for_forecasts(
        self, signal: Signal, observations: Observations, fitted: tuple[Any, Array] | None
    ) -> Signal:
        """The signal with whatever a rule's forecast needs from the problem and its parameters, if any fit held."""
        return signal

    def _chosen_names(self, data: SurveySet) -> list[str]:
        """The names of the surveys to fit."""
        usable = [name for name, survey in data.surveys.items() if survey.layout.measures in self.measures]
        needs = " or ".join(measure.replace("_", " ") for measure in self.measures)
        # Samples of the catch stand in for a survey only where they are named.
        names = listed(self.survey) or [name for name in usable if not data.surveys[name].layout.of_catch]
        for name in names:
            if name not in data.surveys:
                raise InputError(f"survey: there is no survey '{name}'. {suggest(name, data.surveys)}")
            if name not in usable:
                raise InputError(
                    f"{self.title} needs a survey of {needs}, but '{name}' measures "
                    f"{data.surveys[name].layout.measures.replace('_', ' ')}."
                )
        if not names:
            raise InputError(f"{self.title} needs a survey of {needs}, and there is none.")
        return names

    def _choose(self, data: SurveySet) -> SurveySet:
        """The surveys, years and classes to fit."""
        names = self._chosen_names(data)
        for field in sorted(type(self).model_fields.keys() - self._not_by_survey):
            value = getattr(self, field)
            if isinstance(value, dict) and all(isinstance(key, str) for key in value):
                check_names(field, value, self._may_name(data, names))
        data = self._shaped(replace(data, surveys={name: data.surveys[name] for name in names}))
        if self.years is not None:
            data = data.between(*self.years)
        if self.window is not None and len(data.years):
            data = data.between(data.years[-1] + 1 - self.window, data.years[-1])
        return data

    def _may_name(self, data: SurveySet, chosen: list[str]) -> list[str]:
        """The surveys that a table of settings may name."""
        return chosen

    def _shaped(self, data: SurveySet) -> SurveySet:
        """The chosen surveys with only the classes that the method fits."""
        return data

    def _cells(self, data: SurveySet) -> Cells:
        """The cells of the chosen data."""
        return Cells(data.surveys, data.years, self.breaks)

    def _has_classes(self, data: SurveySet) -> bool:
        """Whether the surveys that have begun cover enough classes."""
        return True


class AgeModel(SurveyModel):
    """A model of indices at age."""

    quantity: Literal["ssb", "biomass", "abundance", "recruitment", "z"] = "ssb"
    """The series that the rule is given. All but Z are relative, and leave out the plus group."""
    ages: Span | None = None
    """The first and last age to fit. By default, all but a plus group."""
    z_ages: Span | None = None
    """The ages over which Z is averaged. By default, all fitted ages but the youngest and the oldest."""

    least_ages: ClassVar[int]

    def _shaped(self, data: SurveySet) -> SurveySet:
        surveys = {name: with_ages(survey, self.ages) for name, survey in data.surveys.items()}
        ages = _ages(list(surveys.values()))
        if len(ages) < self.least_ages:
            raise InputError(
                f"Too few ages: {self.title} needs at least {self.least_ages}, not counting a plus group, "
                f"and has {len(ages)}{'' if self.ages is None else f' from {self.ages[0]} to {self.ages[1]}'}."
            )
        # A survey by age comes first, since it sets the units.
        order = sorted(surveys, key=lambda name: surveys[name].layout.measures != BY_AGE)
        return replace(data, surveys={name: surveys[name] for name in order if surveys[name].layout.classes})

    def _has_classes(self, data: SurveySet) -> bool:
        begun = [survey for survey in data.surveys.values() if len(survey.values)]
        return _ages(begun) == _ages(list(data.surveys.values())) and len(_ages(begun)) >= self.least_ages


def _ages(surveys: list[SurveyData]) -> set[int]:
    return {age for survey in surveys if survey.layout.ages is not None for age in survey.layout.ages}


def listed(names: Names) -> list[str]:
    """One name or several, as a list with no repeats."""
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))
