"""BREM, the biomass random-effects model (Trenkel in the FISBOAT final report, 2007)."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from msefish.assessment.models.base import Names, SurveyModel, listed
from msefish.assessment.models.brem.two_stage import TwoStage
from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import BY_AGE, SurveySet, with_ages
from msefish.core.errors import InputError, suggest, warn
from msefish.core.fields import Span
from msefish.core.observations import Layout, SurveyData, total


class Brem(SurveyModel, type="brem"):
    """BREM: B[y] = R[y] + g[y] B[y−1], with ln R normal and ln g a random walk (Trenkel 2007).

    It needs an index of total biomass and one of recruits, from one survey or more. A survey by age gives
    both: its biomass, and that of its first age. A failed fit gives no signal, so the advice stands, and is
    counted.
    """

    quantity: Literal["biomass", "recruitment", "growth"] = "biomass"
    """The series that the rule is given: relative biomass, relative recruit biomass, or g."""
    recruits: Names = None
    """The index of recruits, or a list in the order of `survey`. By default, every survey of recruits."""
    ages: Span | None = None
    """The first and last age that count, in a survey by age. The first are the recruits. By default, all."""
    warm_start: bool = False
    """In a simulation, whether each search starts from the last fit. That is quicker, but the likelihood can
    have two peaks, and the search may then stay on the lower one, which a fit to real data would not."""

    title: ClassVar[str] = "BREM"
    measures: ClassVar[tuple[str, ...]] = ("biomass", "ssb", BY_AGE, "recruits")
    least_years: ClassVar[int] = 8
    block_size: ClassVar[int] = 32
    remedy: ClassVar[str] = "It needs recruit indices that vary and that show in the total, and few breaks."

    def surveys_used(self) -> set[str] | None:
        return {*listed(self.survey), *listed(self.recruits)} if self.survey and self.recruits else None

    def problem(self, data: SurveySet, cells: Cells) -> TwoStage:
        return TwoStage(data, cells)

    def _recruit_names(self, data: SurveySet) -> list[str]:
        for name in listed(self.recruits):
            if name not in data.surveys or data.surveys[name].layout.classes > 1:
                single = [own for own, survey in data.surveys.items() if survey.layout.classes == 1]
                raise InputError(
                    f"recruits: there is no index '{name}' with one value a year. {suggest(name, single)}"
                )
        totals = listed(self.survey)
        found = [
            n
            for n, survey in data.surveys.items()
            if survey.layout.measures == "recruits" and n not in totals
        ]
        return listed(self.recruits) or found

    def _chosen_names(self, data: SurveySet) -> list[str]:
        recruits = self._recruit_names(data)
        totals = [name for name in super()._chosen_names(data) if name not in recruits]
        if self.survey is None:
            # An index of recruits is no total, nor is a survey of one age.
            layouts = {name: data.surveys[name].layout for name in totals}
            totals = [
                n
                for n, own in layouts.items()
                if own.measures != "recruits" and (own.ages is None or own.classes > 1)
            ]
        if not totals:
            raise InputError("BREM needs an index of total biomass. Name it in `survey` (--survey NAME).")
        if not recruits and all(data.surveys[name].layout.ages is None for name in totals):
            raise InputError(
                "BREM needs an index of recruits, and cannot tell which it is. Name it in `recruits` "
                f"(--set recruits=NAME). The indices are: {', '.join(data.surveys)}."
            )
        return totals + recruits

    def _shaped(self, data: SurveySet) -> SurveySet:
        named, totals, recruits = self._recruit_names(data), {}, {}
        for name, survey in data.surveys.items():
            if name in named:
                recruits[name] = _single(survey, survey.values[:, 0], "recruits")
            elif survey.layout.ages is None:
                totals[name] = _single(survey, survey.values[:, 0], "biomass")
            else:
                biomass = self._biomass_at_age(name, survey, data)
                totals[name] = _single(survey, total(biomass), "biomass")
                if not named:
                    recruits[f"{name} (recruits)"] = _single(survey, biomass[0], "recruits")
        return replace(data, surveys=totals | recruits)

    def _biomass_at_age(self, name: str, survey: SurveyData, data: SurveySet) -> np.ndarray:
        """(age, year, replicate)."""
        survey = with_ages(survey, self.ages, keep_plus_group=True)
        assert survey.layout.ages is not None
        if survey.layout.classes < 2:
            raise InputError(
                f"Too few ages: BREM needs recruits and older fish, and '{name}' has fewer than 2 ages."
            )
        if data.weight is None:
            warn(f"No weights at age were given, so the indices at age of '{name}' are taken to be biomass.")
        weight = 1.0 if data.weight is None else data.weight.over(survey.years, survey.layout.ages)[..., None]
        return np.moveaxis(survey.values * weight, 1, 0)

    def _cells(self, data: SurveySet) -> Cells:
        if isinstance(self.breaks, tuple):
            return super()._cells(data)
        of_recruits = {f"{name} (recruits)": years for name, years in self.breaks.items()}
        return Cells(data.surveys, data.years, of_recruits | self.breaks)

    def _has_classes(self, data: SurveySet) -> bool:
        begun = {survey.layout.measures for survey in data.surveys.values() if len(survey.values)}
        return begun == {"biomass", "recruits"}


def _single(survey: SurveyData, values: np.ndarray, measures: str) -> SurveyData:
    return SurveyData(survey.first_year, values[:, None], Layout(measures, survey.layout.timing))
