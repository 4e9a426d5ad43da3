"""TSA for surveys (Gudmundsson 1994; Fryer in the FISBOAT final report, 2007)."""

from typing import ClassVar

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import BY_AGE, SurveySet
from msefish.assessment.models.tsa.settings import Outlier, TsaSettings
from msefish.assessment.models.tsa.tables import Tabulated

__all__ = ["Outlier", "Tsa"]


class Tsa(TsaSettings, type="tsa"):
    """TSA: a state-space model of log numbers at age, fitted by Kalman filter and maximum likelihood.

    ln F = U[age, year] + V[year]. U is a random walk, and V is a random walk Y plus yearly noise
    (Gudmundsson 1994). A failed fit gives no signal, so the advice stands, and is counted.
    """

    title: ClassVar[str] = "TSA"
    measures: ClassVar[tuple[str, ...]] = (BY_AGE,)
    least_years: ClassVar[int] = 8
    least_ages: ClassVar[int] = 3
    block_size: ClassVar[int] = 32
    remedy: ClassVar[str] = "Estimate less of `catchability_curve`, or leave out sparse surveys or breaks."

    def problem(self, data: SurveySet, cells: Cells) -> Tabulated:
        return Tabulated(self, data, cells)
