"""SAM, the state-space assessment model (Nielsen and Berg 2014)."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from msefish.assessment.estimate import StockSignal
from msefish.assessment.models.base import listed
from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import BY_AGE, SurveySet
from msefish.assessment.models.sam.problem import SamProblem
from msefish.assessment.models.sam.settings import SamSettings
from msefish.core.errors import InputError, suggest
from msefish.core.fields import Array
from msefish.core.observations import Observations, Signal, SignalKind, SurveyData


class Sam(SamSettings, type="sam"):
    """SAM: a state-space model of catch at age and surveys, with ln N and ln F as random effects.

    ln F is a correlated random walk, and ln N follows its year class with process error (Nielsen and Berg 2014).
    Many settings are lists of keys, as in SAM's `model.cfg`: equal keys share a parameter, even across surveys.
    A failed fit gives no signal, so the advice stands, and is counted.
    """

    title: ClassVar[str] = "SAM"
    measures: ClassVar[tuple[str, ...]] = (BY_AGE, "ssb", "biomass", "recruits")
    least_years: ClassVar[int] = 8
    block_size: ClassVar[int] = 32
    absolute: ClassVar[bool] = True
    remedy: ClassVar[str] = "Let more ages share a parameter, or scale the catch of fewer years."

    @property
    def kind(self) -> SignalKind:
        return "stock" if self.quantity == "ssb" else super().kind

    def surveys_used(self) -> set[str] | None:
        return {*listed(self.survey), self.catch} if self.survey and self.catch else None

    def problem(self, data: SurveySet, cells: Cells) -> SamProblem:
        return SamProblem(
            self.model_copy(update={"fbar_ages": self.fbar_ages or data.fbar_ages}), data, cells
        )

    def _chosen_names(self, data: SurveySet) -> list[str]:
        catches = [
            name
            for name, own in data.surveys.items()
            if own.layout.of_catch and own.layout.measures == BY_AGE
        ]
        if self.catch is not None and self.catch not in catches:
            raise InputError(
                f"catch: there is no catch at age called '{self.catch}'. {suggest(self.catch, catches)}"
            )
        if not catches:
            raise InputError('SAM needs the catch at age. Add a survey with type = "catch_at_age".')
        if self.catch is None and len(catches) > 1:
            raise InputError(f"catch: SAM fits one catch at age. Name it: {', '.join(catches)}.")
        surveys = [name for name in super()._chosen_names(data) if name not in catches]
        if not surveys:
            raise InputError("survey: SAM needs a survey beside the catch. Name at least one.")
        return [self.catch or catches[0], *surveys]

    def _may_name(self, data: SurveySet, chosen: list[str]) -> list[str]:
        # A survey can be left out of a run without taking its keys out of the settings.
        return list(data.surveys)

    def _shaped(self, data: SurveySet) -> SurveySet:
        catch = next(iter(data.surveys.values())).layout
        if catch.classes < 3:
            raise InputError(f"Too few ages: SAM needs the catch of at least 3, and has {catch.classes}.")
        youngest = min(own.layout.ages[0] for own in data.surveys.values() if own.layout.ages is not None)
        as_age: dict[str, Any] = {"measures": BY_AGE, "ages": np.array([youngest]), "plus_group": False}
        surveys = {
            name: SurveyData(own.first_year, own.values, replace(own.layout, **as_age))
            for name, own in data.surveys.items()
            if own.layout.measures == "recruits"
        }
        return replace(data, surveys={**data.surveys, **surveys})

    def _has_classes(self, data: SurveySet) -> bool:
        return {own.layout.of_catch for own in data.surveys.values() if len(own.values)} == {True, False}

    def check(self, observations: Observations) -> None:
        super().check(observations)
        name, ages = self._chosen_names(SurveySet(observations.surveys))[0], observations.biology.ages
        if self.kind == "stock" and observations.surveys[name].layout.classes != len(ages):
            raise InputError(
                f"catch: '{name}' must cover ages {ages[0]} to {ages[-1]}, for SAM to estimate the whole stock."
            )

    def _for_forecasts(
        self, signal: Signal, observations: Observations, fitted: tuple[SamProblem, Array] | None
    ) -> Signal:
        if self.kind != "stock":
            return signal
        numbers, f = np.full((2, len(observations.biology.ages), signal.values.shape[1]), np.nan)
        log_recruitment = np.full(signal.values.shape, np.nan)
        if fitted is not None and fitted[0].cells.years[-1] == signal.last_year:
            problem, parameters = fitted
            rows = np.flatnonzero(np.isfinite(signal.latest))
            modes = problem.modes(parameters[rows], rows)
            numbers[:, rows], f[:, rows] = (own[:, -1].T for own in problem.population(modes))
            log_recruitment[:, rows] = modes[..., 0].T
        return StockSignal(
            signal.first_year,
            signal.values,
            signal.failed,
            numbers,
            log_recruitment=log_recruitment,
            selectivity=f,
        )
