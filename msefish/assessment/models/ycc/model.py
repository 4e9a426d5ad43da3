"""Year-class curves (Cotter 2001; Cotter in the FISBOAT final report, 2007)."""

import warnings
from itertools import product
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from msefish.assessment.models.cells import Cells
from msefish.assessment.models.data import BY_AGE, SurveySet
from msefish.assessment.models.fitting import unidentifiable
from msefish.assessment.models.problem import Problem
from msefish.assessment.models.ycc.curves import Curves
from msefish.assessment.models.ycc.diagnostics import Diagnosed, forward_validation
from msefish.assessment.models.ycc.settings import YccSettings
from msefish.core.errors import InputError, MsefishWarning, warn

if TYPE_CHECKING:
    import pandas as pd


class Ycc(YccSettings, type="ycc"):
    """Year-class curves: ln index = year class + fleet − ∫ Z dt + β ln(age + 1) (Cotter 2001).

    Z is a polynomial in year. The reported Z is the yearly fall of the fitted curves, so it includes the
    effect of the ln(age + 1) term. A failed fit gives no signal, so the advice stands, and is counted.
    """

    title: ClassVar[str] = "YCC"
    measures: ClassVar[tuple[str, ...]] = (BY_AGE,)
    least_years: ClassVar[int] = 3
    least_ages: ClassVar[int] = 2
    block_size: ClassVar[int] = 16384
    remedy: ClassVar[str] = (
        "Fit fewer terms (`degree`, `selectivity`, `nested`, `breaks`), or more ages or years."
    )

    def problem(self, data: SurveySet, cells: Cells) -> Curves:
        return Diagnosed(self, data, cells)

    def _rehearse(self, problem: Problem) -> None:
        # The model is linear, so whether it can be identified does not depend on the indices.
        super()._rehearse(problem)
        solution = problem.solve({})
        if not solution.identified[0]:
            raise InputError(unidentifiable(self, problem, solution.parameters))

    def compare(self, data: SurveySet) -> "pd.DataFrame":
        """AIC and forward validation for each degree, with and without the ln(age + 1) term.

        The errors are those of log indices predicted a year ahead. A model that cannot be fitted has none.
        """
        table = self._rivals(data)
        own = table["aic"][(table["degree"] == self.degree) & (table["selectivity"] == self.selectivity)]
        # Where this model is exact, the AICs differ only by rounding error.
        exact = (table["mean_square_error"][own.index] < 1e-16).any()
        if (gap := own.iloc[0] - table["aic"].min()) > 10 and not exact:
            warn(
                f"Another degree or choice of the ln(age + 1) term fits much better, by {gap:.0f} in AIC. See --select."
            )
        return table

    def _rivals(self, data: SurveySet) -> "pd.DataFrame":
        import pandas as pd

        rows = []
        for degree, selectivity in product(range(4), (False, True)):
            model = self.changed({"degree": degree, "selectivity": selectivity})
            rows.append({"degree": degree, "selectivity": selectivity} | model._scores(data))
        columns = ["degree", "selectivity", "aic", "predictions", "mean_error", "mean_square_error"]
        return pd.DataFrame(rows, columns=columns)

    def _scores(self, data: SurveySet) -> dict[str, float]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore", MsefishWarning
                )  # they are about the data, which do not change
                curves, solution = self.solved(data)
        except InputError:
            return {"predictions": 0}
        assert isinstance(curves, Curves)
        with np.errstate(all="ignore"):
            errors = forward_validation(curves)["error"]
            return {
                "aic": curves.statistics(solution.parameters)["aic"],
                "predictions": len(errors),
                "mean_error": errors.sum() / len(errors),
                "mean_square_error": np.square(errors).sum() / len(errors),
            }

    def best(self, data: SurveySet, by: Literal["aic", "forward"] = "forward") -> Self:
        """The model from `compare` with the least AIC, or the least mean square error a year ahead."""
        if by not in ("aic", "forward"):
            raise InputError(f"Models are chosen by 'aic' or 'forward', not by '{by}'.")
        table = self._rivals(data)
        comparable = table["mean_square_error"].where(table["predictions"] == table["predictions"].max())
        scores = (table["aic"] if by == "aic" else comparable).dropna()
        if scores.empty:
            # This names the cause, if it fails.
            self.changed({"degree": 0, "selectivity": False}).solved(data)
            raise InputError("Too few years for forward validation. Choose by 'aic', or set `degree`.")
        row = table.loc[scores.idxmin()]
        return self.changed({"degree": int(row["degree"]), "selectivity": bool(row["selectivity"])})
