"""The result of fitting a model to real data."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np

from msefish.assessment.models.data import SurveySet
from msefish.core.errors import InputError, MsefishWarning, warn

if TYPE_CHECKING:
    import pandas as pd


class Method(Protocol):
    """What a fit needs of the model that made it."""

    title: ClassVar[str]

    def point_estimates(self, data: SurveySet) -> "pd.DataFrame": ...

    def to_table(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Retrospective:
    """Fits that end one, two, ... years earlier.

    Attributes:
        estimates: last_year, year, quantity, value. The full fit is among them.
        mohns_rho: quantity, mohns_rho, peels. Rho is the mean, over the shorter fits, of the relative
            difference from the full fit in the shorter fit's last year (Mohn 1999).
        absolute: As in `Fit`.
    """

    estimates: "pd.DataFrame"
    mohns_rho: "pd.DataFrame"
    absolute: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model.

    Attributes:
        model: The method and its settings.
        data: The data that it was given.
        converged: Whether the search reached a minimum. If not, do not use the estimates.
        iterations: The steps that the search took.
        estimates: year, quantity, value, standard_error, and the 95% limits lower and upper.
        residuals: survey, year, age or length, observed, fitted, and residual = ln(observed / fitted).
        parameters: name, value, standard_error.
        statistics: Measures of fit, by name.
        tables: The method's own tables, by name.
        z_ages: The ages over which Z is averaged, in a model by age.
        absolute: Whether stock sizes are in the units of the catch, and not in those of an index.
    """

    model: Method
    data: SurveySet
    converged: bool
    iterations: int
    estimates: "pd.DataFrame"
    residuals: "pd.DataFrame"
    parameters: "pd.DataFrame"
    statistics: dict[str, float]
    tables: "dict[str, pd.DataFrame]"
    z_ages: tuple[int, int] | None = None
    absolute: bool = False

    def __repr__(self) -> str:
        years, state = self.estimates["year"], "converged" if self.converged else "NOT converged"
        return f"<{self.model.title} fit to {years.min()}-{years.max()}, {state}>"

    @property
    def summary(self) -> "pd.DataFrame":
        """A row for each year and a column for each quantity. Recruitment and Z are there even if empty."""
        wide = self.estimates.pivot(index="year", columns="quantity", values="value")
        columns = list(dict.fromkeys(["recruitment", "z", *self.estimates["quantity"]]))
        return wide.reindex(columns=columns).rename_axis(columns=None).reset_index()

    def retrospective(self, peels: int = 5) -> Retrospective:
        """Refit with up to `peels` years taken off the end. Fits that fail are left out, with a warning."""
        import pandas as pd

        if peels < 0:
            raise InputError(f"peels: should be 0 or more, not {peels}.")
        first, last = self.estimates["year"].min(), self.residuals["year"].max()
        full = self.estimates[["year", "quantity", "value"]]
        runs, lost = {last: full}, []
        for year in range(last - 1, max(last - peels, first) - 1, -1):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", MsefishWarning)  # the full fit has given them
                    runs[year] = self.model.point_estimates(self.data.as_known_in(year, last))
            except InputError:
                lost.append(str(year))
        if lost:
            warn(
                f"The retrospective fits ending in {', '.join(lost)} failed or had too few data, and are left out."
            )
        estimates = pd.concat(runs, names=["last_year"]).reset_index(level=0).reset_index(drop=True)
        ahead = full["year"].max() - last  # SPiCT's last estimate is for 1 January after its last catch
        ends = estimates[
            (estimates["year"] == estimates["last_year"] + ahead) & (estimates["last_year"] < last)
        ]
        ends = ends.merge(full, on=["year", "quantity"], suffixes=("", "_full"))
        bias = (ends["value"] / ends["value_full"].replace(0.0, np.nan) - 1).groupby(
            ends["quantity"], sort=False
        )
        return Retrospective(
            estimates, bias.agg(mohns_rho="mean", peels="count").reset_index(), self.absolute
        )
