"""LENSUR, the length-based survey model (Skagen in the FISBOAT final report, 2007)."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import BY_LENGTH, SurveySet
from msefish.assessment.models.lensur.ensemble import Ensemble
from msefish.assessment.models.lensur.settings import LensurSettings
from msefish.core.errors import InputError
from msefish.core.observations import SurveyData


class Lensur(LensurSettings, type="lensur"):
    """LENSUR: super-individuals grow and die, and their sum is fitted to log indices at length (Skagen 2007).

    It estimates recruitment and F by year, which are conditional on the growth that it is given.
    A failed fit gives no signal, so the advice stands, and is counted.
    """

    title: ClassVar[str] = "LENSUR"
    measures: ClassVar[tuple[str, ...]] = (BY_LENGTH,)
    least_years: ClassVar[int] = 4
    block_size: ClassVar[int] = 32
    remedy: ClassVar[str] = "Estimate fewer settings, or raise `f_smoothing` and `recruitment_smoothing`."

    def problem(self, data: SurveySet, cells: Cells) -> Ensemble:
        return Ensemble(self, cells)

    def _shaped(self, data: SurveySet) -> SurveySet:
        (name, survey), *others = data.surveys.items()
        if others:
            raise InputError(f"LENSUR fits one survey. Name it in `survey`: {', '.join(data.surveys)}.")
        edges, (shortest, longest) = np.asarray(survey.layout.lengths), self.lengths or (0.0, np.inf)
        inside = np.flatnonzero((edges[:-1] >= shortest) & (edges[1:] <= longest))
        if len(inside) < 3:
            raise InputError(f"Too few length classes: LENSUR needs at least 3, and has {len(inside)}.")
        layout = replace(survey.layout, ages=None, lengths=edges[inside[0] : inside[-1] + 2])
        return replace(data, surveys={name: SurveyData(survey.first_year, survey.values[:, inside], layout)})
