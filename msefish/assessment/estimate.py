"""A stand-in for a full stock assessment: numbers at age, known up to the error of a survey."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msefish.assessment.base import Assessment, year_by_year
from msefish.core.errors import InputError
from msefish.core.fields import Array, Positive
from msefish.core.observations import Observations, Signal, SignalKind, SurveyData, total


@dataclass(frozen=True)
class StockSignal(Signal):
    """An absolute SSB, with `numbers`, and the log of each year's estimated recruits as (year, replicate).

    `selectivity` is the assessment's own F at age on any scale, (age, replicate), for forecasts.
    """

    log_recruitment: Array = field(kw_only=True)
    selectivity: Array | None = field(default=None, kw_only=True)


def _log_or_missing(values: Array) -> Array:
    """Logarithms, with NaN for zeros."""
    return np.log(np.where(values > 0, values, np.nan))


class StockEstimate(Assessment, type="stock_estimate"):
    """Takes a survey of numbers at age on 1 January as an assessment's estimate: N = index / catchability.

    This is the "shortcut" of management strategy evaluation: the survey's error plays the assessment's. Its
    `age_correlation` and `rho` make the error persist over ages and years, and its `bias` adds a bias.
    The signal is SSB on 1 January, Σ N × weight × maturity.
    """

    survey: str
    """The name of a survey of all the stock's ages, at `timing` 0."""
    catchability: Positive | tuple[Positive, ...] = 1.0
    """The assumed index per fish: one number, or one for each age."""

    @property
    def kind(self) -> SignalKind:
        return "stock"

    def surveys_used(self) -> set[str]:
        return {self.survey}

    def check(self, observations: Observations) -> None:
        self._data(observations)

    def _data(self, observations: Observations) -> SurveyData:
        data, biology = observations.survey(self.survey, "numbers_at_age"), observations.biology
        if data.layout.classes != len(biology.ages) or data.layout.timing != 0:
            raise InputError(
                f"survey: '{self.survey}' must cover ages {biology.ages[0]} to {biology.ages[-1]} at timing 0, "
                "to stand for an estimate of the stock on 1 January."
            )
        if biology.recruitment_timing > 0 and not biology.completed_years:
            raise InputError("needs a stock whose recruits are there on 1 January: recruitment_season = 1.")
        if np.size(self.catchability) not in (1, len(biology.ages)):
            raise InputError(
                f"catchability: needs one value for each of the {len(biology.ages)} ages, or one."
            )
        return data

    def assess(self, observations: Observations, memory: dict[str, Any]) -> StockSignal:
        data, biology = self._data(observations), observations.biology
        catchability = np.broadcast_to(self.catchability, len(biology.ages))[:, None]
        weights = (biology.weight * biology.maturity)[:, None] / catchability
        span = data.first_year, data.last_year, data.values.shape[2]
        ssb = year_by_year(memory, *span, lambda year: total(data.in_year(year) * weights))
        recruits = year_by_year(
            memory.setdefault("recruits", {}),
            *span,
            lambda year: _log_or_missing(data.in_year(year)[0] / catchability[0]),
        )
        return StockSignal(
            ssb.first_year, ssb.values, numbers=data.latest / catchability, log_recruitment=recruits.values
        )
