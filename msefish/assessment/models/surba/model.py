"""SURBA, the survey-based separable model (Cook 1997; Needle in the FISBOAT final report, 2007)."""

import warnings
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import model_validator

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import BY_AGE, SurveySet
from msefish.assessment.models.problem import Problem
from msefish.assessment.models.surba.separable import LATE_SURVEYS, Separable
from msefish.assessment.models.surba.settings import SurbaSettings
from msefish.core.errors import InputError, MsefishWarning, warn

if TYPE_CHECKING:
    import pandas as pd


class Surba(SurbaSettings, type="surba"):
    """SURBA: Z = age effect × year effect, fitted to log indices by weighted least squares (Cook 1997).

    It fits surveys by age, and indices of SSB or biomass beside them. The last year's effect is the mean of
    the three before. A failed fit gives no signal, so the advice stands, and is counted.
    """

    title: ClassVar[str] = "SURBA"
    measures: ClassVar[tuple[str, ...]] = (BY_AGE, "ssb", "biomass")
    least_years: ClassVar[int] = 5
    least_ages: ClassVar[int] = 2
    block_size: ClassVar[int] = 64
    remedy: ClassVar[str] = (
        "Raise `smoothing` or `age_smoothing`, or leave out sparse ages, surveys or breaks."
    )

    @model_validator(mode="before")
    @classmethod
    def _no_intercalibration_means_equal_means(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("intercalibrate") is False:
            return {"scaling": "equal_means", **data}
        return data

    def problem(self, data: SurveySet, cells: Cells) -> Separable:
        return Separable(self, data, cells)

    def _rehearse(self, problem: Problem) -> None:
        super()._rehearse(problem)
        assert isinstance(problem, Separable)
        if problem.swings:
            warn(LATE_SURVEYS)

    def _shaped(self, data: SurveySet) -> SurveySet:
        # Outside the years of the surveys by age, the smoother alone would set Z.
        if all(survey.layout.ages is None for survey in data.surveys.values()):
            raise InputError("SURBA needs a survey of numbers at age, and there is none.")
        data = super()._shaped(data)
        years = SurveySet(
            {name: own for name, own in data.surveys.items() if own.layout.ages is not None}
        ).years
        return data.between(years[0], years[-1]) if len(years) else data

    def scan(
        self,
        data: SurveySet,
        smoothing: Sequence[float] = (0.1, 0.3, 1.0, 3.0, 10.0),
        reference_ages: Sequence[int] | None = None,
        first_age_factors: Sequence[float] = (0.25, 0.5, 1.0),
    ) -> "pd.DataFrame":
        """Refit for each mix of smoothing, reference age and a factor on the first age's catchability.

        By default the reference ages are this model's and its neighbours. The table has those three settings,
        year, quantity and value. Fits that fail are left out, with a warning.
        """
        import pandas as pd

        problem = self.solved(data)[0]
        assert isinstance(problem, Separable)
        if reference_ages is None:
            reference_ages = [int(age) for age in problem.cells.ages if abs(age - problem.reference_age) <= 1]
        runs, settings = {}, list(product(smoothing, reference_ages, first_age_factors))
        for strength, age, factor in settings:
            catchability = self._with_first_age(problem.cells, factor)
            model = self.changed({"smoothing": strength, "reference_age": age, "catchability": catchability})
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", MsefishWarning)  # the first fit has given them
                    runs[strength, age, factor] = model.point_estimates(data)
            except InputError as error:
                cause = error
        if not runs:
            raise InputError(f"No fit of the scan succeeded. {cause if settings else 'It has no settings.'}")
        if len(runs) < len(settings):
            warn(
                f"{len(settings) - len(runs)} of the scan's {len(settings)} fits failed, and are left out. {cause}"
            )
        names = ["smoothing", "reference_age", "first_age_factor"]
        return pd.concat(runs, names=names).reset_index(level=names).reset_index(drop=True)

    def _with_first_age(self, cells: Cells, factor: float) -> dict[str, Any]:
        values = cells.per_cell("catchability", self.catchability) * np.where(cells.age == 0, factor, 1.0)
        return {
            name: values[cells.survey == position][: data.layout.classes].tolist()
            for position, (name, data) in enumerate(cells.surveys.items())
            if data.layout.ages is not None
        }
