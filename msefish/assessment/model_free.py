"""Signals read straight from a survey, with no model fitted."""

from typing import Any, Literal

import numpy as np

from msefish.assessment.base import Assessment, year_by_year
from msefish.core.errors import InputError
from msefish.core.fields import Array, Count, Positive, Span
from msefish.core.observations import Observations, Signal, SignalKind, SurveyData, total
from msefish.indicators.mortality import ZMethod, cohort_z


class SurveySignal(Assessment):
    """What the signals read from a single survey share."""

    survey: str
    """The name of the survey."""
    mean_of: Count = 1
    """Average over this many years, up to the data year, leaving out those that are missing."""

    def surveys_used(self) -> set[str]:
        return {self.survey}

    def _smoothed(self, signal: Signal, memory: dict[str, Any]) -> Signal:
        if self.mean_of == 1:
            return signal

        def mean(year: int) -> Array:
            stop = year - signal.first_year + 1
            window = signal.values[max(stop - self.mean_of, 0) : stop]
            with np.errstate(invalid="ignore"):
                return total(np.nan_to_num(window)) / total(~np.isnan(window))

        replicates = signal.values.shape[1]
        return year_by_year(
            memory.setdefault("mean", {}), signal.first_year, signal.last_year, replicates, mean
        )


def _rows(data: SurveyData, first: int, last: int) -> slice:
    ages = data.layout.ages
    assert ages is not None
    if first < ages[0] or last > ages[-1]:
        raise InputError(f"ages: needs ages {first} to {last}, but the survey has {ages[0]} to {ages[-1]}.")
    return slice(first - ages[0], last - ages[0] + 1)


class Index(SurveySignal, type="index"):
    """The survey index itself. A survey by age or length is summed; a missing class makes the year missing."""

    ages: Span | None = None
    """The ages to sum, [first, last], in a survey by age. All by default."""
    quantity: Literal["index", "biomass", "ssb"] = "index"
    """In a survey by age, sum the index as it is, or weighted by the assumed weight and maturity."""

    def check(self, observations: Observations) -> None:
        if observations.survey(self.survey).layout.measures == "alarm":
            raise InputError(
                f"survey: '{self.survey}' is an alarm, not an index. Use type = \"survey_alarm\"."
            )
        self._weights(observations)

    def _weights(self, observations: Observations) -> tuple[slice, Array | float]:
        if self.ages is None and self.quantity == "index":
            observations.survey(self.survey)
            return slice(None), 1.0
        data, biology = observations.survey(self.survey, "numbers_at_age"), observations.biology
        assert data.layout.ages is not None
        rows = slice(None) if self.ages is None else _rows(data, *self.ages)
        weight = {
            "index": np.ones(len(biology.ages)),
            "biomass": biology.weight,
            "ssb": biology.weight * biology.maturity,
        }
        return rows, weight[self.quantity][data.layout.ages[rows] - biology.ages[0], None]

    def assess(self, observations: Observations, memory: dict[str, Any]) -> Signal:
        data = observations.survey(self.survey)
        if data.values.shape[1] == 1 and self.quantity == "index":
            return self._smoothed(Signal(data.first_year, data.values[:, 0]), memory)
        rows, weights = self._weights(observations)
        summed = year_by_year(
            memory, data.first_year, data.last_year, data.values.shape[2],
            lambda year: total(data.in_year(year)[rows] * weights),
        )  # fmt: skip
        return self._smoothed(summed, memory)


class CohortZ(SurveySignal, type="cohort_z"):
    """Total mortality from the decline of cohorts between two surveys.

    Z is per year, and is dated by the later survey. It can be zero or negative through survey error, and is
    biased unless the ages are equally catchable or `catchability` corrects them.
    """

    ages: Span | None = None
    """The ages a, [first, last]. By default all whose next age is in the survey and is not a plus group."""
    catchability: tuple[Positive, ...] | None = None
    """The assumed relative catchability of each of the survey's ages, by which its index is divided."""
    method: ZMethod = "ratio_of_sums"
    """`ratio_of_sums` is ln(Σ I[y−1, a] / Σ I[y, a+1]). `mean_log_ratio` is the mean over ages of
    ln(I[y−1, a] / I[y, a+1]), as printed by Cotter et al. (2009); it leaves out ages with a zero or a gap."""

    @property
    def kind(self) -> SignalKind:
        return "mortality"

    def check(self, observations: Observations) -> None:
        self._cohorts(observations)

    def _cohorts(self, observations: Observations) -> tuple[SurveyData, slice]:
        data = observations.survey(self.survey, "numbers_at_age")
        ages = data.layout.ages
        assert ages is not None
        oldest = int(ages[-1]) - data.layout.plus_group
        first, last = self.ages or (int(ages[0]), oldest - 1)
        if not first <= last < oldest:
            raise InputError(
                f"ages: each age needs the next one, but the oldest true age in '{self.survey}' is {oldest}. "
                f"End at {oldest - 1} or earlier."
            )
        if self.catchability is not None and len(self.catchability) != len(ages):
            raise InputError(f"catchability: needs one value for each of the survey's {len(ages)} ages.")
        return data, _rows(data, first, last + 1)

    def assess(self, observations: Observations, memory: dict[str, Any]) -> Signal:
        data, rows = self._cohorts(observations)
        catchability = 1.0 if self.catchability is None else np.array(self.catchability)[rows, None]

        def z(year: int) -> Array:
            return cohort_z(
                np.stack([data.in_year(year - 1)[rows], data.in_year(year)[rows]]) / catchability, self.method
            )[0]

        return self._smoothed(
            year_by_year(memory, data.first_year, data.last_year, data.values.shape[2], z), memory
        )
