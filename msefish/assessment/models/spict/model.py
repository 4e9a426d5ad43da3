"""SPiCT, the surplus production model in continuous time (Pedersen and Berg 2017)."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.spict.problem import SpictProblem
from msefish.assessment.models.spict.production import Production, ProductionSignal
from msefish.assessment.models.spict.settings import SpictSettings
from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.core.observations import Layout, Observations, Signal, SignalKind, SurveyData

CATCH = "catch"
CATCH_LAYOUT = Layout(CATCH, 1.0, needs_snapshot=False, of_catch=True)


class Spict(SpictSettings, type="spict"):
    """SPiCT: a Pella-Tomlinson surplus production model with noise in biomass, F, catches and indices.

    It fits the reported catch and indices of biomass (Pedersen and Berg 2017). A failed fit gives no signal, so
    the advice stands, and is counted.
    """

    title: ClassVar[str] = "SPiCT"
    measures: ClassVar[tuple[str, ...]] = ("biomass", "ssb")
    least_years: ClassVar[int] = 8
    block_size: ClassVar[int] = 32
    absolute: ClassVar[bool] = True
    remedy: ClassVar[str] = "Fix `shape`, or give `priors` on r or bkfrac."
    _not_by_survey: ClassVar[frozenset[str]] = frozenset({"priors"})

    @property
    def kind(self) -> SignalKind:
        return {"b_over_bmsy": "production", "biomass": "abundance"}.get(self.quantity, "mortality")  # type: ignore[return-value]

    def problem(self, data: SurveySet, cells: Cells) -> SpictProblem:
        return SpictProblem(self, data, cells)

    def _known(self, observations: Observations) -> SurveySet:
        if CATCH in self._indices(SurveySet(observations.surveys)):
            raise InputError(
                f"survey: the name '{CATCH}' stands for the reported catch here. Rename the survey."
            )
        catch = SurveyData(observations.catch.first_year, observations.catch.values[:, None], CATCH_LAYOUT)
        return SurveySet({**observations.surveys, CATCH: catch})

    def _indices(self, data: SurveySet) -> list[str]:
        return super()._chosen_names(data)

    def _chosen_names(self, data: SurveySet) -> list[str]:
        if CATCH not in data.surveys or data.surveys[CATCH].layout.measures != CATCH:
            raise InputError("SPiCT needs yearly catches. Read its data with `read_spict`.")
        return [CATCH, *self._indices(data)]

    def _has_classes(self, data: SurveySet) -> bool:
        return {name == CATCH for name, own in data.surveys.items() if len(own.values)} == {True, False}

    def _cells(self, data: SurveySet) -> Cells:
        if isinstance(self.breaks, dict) and CATCH in self.breaks:
            raise InputError(f"breaks: '{CATCH}' has no catchability. Remove it.")
        breaks = self.breaks if isinstance(self.breaks, dict) else dict.fromkeys(data.surveys, self.breaks)
        return Cells(data.surveys, data.years, breaks | {CATCH: ()})

    def _for_forecasts(
        self, signal: Signal, observations: Observations, fitted: tuple[SpictProblem, Array] | None
    ) -> Signal:
        # A fit that has no reference points has failed too.
        signal = replace(signal, failed=np.count_nonzero(np.isfinite(signal.values), axis=0) == 0)
        if self.kind != "production":
            return signal
        if fitted is None or not len(rows := np.flatnonzero(np.isfinite(signal.latest))):
            unknown = np.full((7, 7, signal.values.shape[1]), np.nan)
            stock = Production(signal.last_year + 1, unknown[0], unknown, 1, False)
        else:
            stock = fitted[0].stock(fitted[1], rows)
        return ProductionSignal(signal.first_year, signal.values, signal.failed, stock=stock)
