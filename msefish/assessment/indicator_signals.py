"""Survey indicators as signals for rules, by the code that `msefish indicators` uses on real hauls."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from msefish.assessment.base import year_by_year
from msefish.assessment.model_free import SurveySignal
from msefish.biology.growth import LengthWeight, VonBertalanffy
from msefish.biology.ogives import Maturity, ogive
from msefish.core.errors import InputError
from msefish.core.fields import Array, NonNegative, Positive
from msefish.core.observations import Layout, Observations, Signal, SignalKind, SurveyData, total
from msefish.core.parameters import typical
from msefish.indicators import lengths, swept_area
from msefish.indicators.abundance import intrinsic_growth_rate
from msefish.indicators.catch_curve import LONGEST, catch_curve


class _Indicator(SurveySignal):
    """A signal that is worked out from one year's survey at a time."""

    measures: ClassVar[tuple[str, ...]] = ("numbers_at_length",)

    minimum_length: NonNegative = 0.0
    """Leave out shorter fish, in mm. Needs a survey by length."""

    @abstractmethod
    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        """The year's value for each replicate."""

    def _check(self, layout: Layout) -> None:
        """Refuse fields that do not suit the survey."""

    def check(self, observations: Observations) -> None:
        layout = observations.survey(self.survey, *self.measures).layout
        if self.minimum_length and layout.lengths is None:
            raise InputError(f"minimum_length: needs a survey by length, but '{self.survey}' is not one.")
        if layout.lengths is not None and self.minimum_length >= layout.lengths[-1]:
            raise InputError(
                f"minimum_length: must be below the survey's longest, {layout.lengths[-1]:g} mm."
            )
        self._check(layout)

    def _last_year(self, data: SurveyData, observations: Observations) -> int:
        return data.last_year

    def assess(self, observations: Observations, memory: dict[str, Any]) -> Signal:
        data = observations.survey(self.survey)
        signal = year_by_year(
            memory,
            data.first_year,
            self._last_year(data, observations),
            data.values.shape[2],
            lambda year: self._value(data, year, observations),
        )
        return self._smoothed(signal, memory)

    def _at_length(self, data: SurveyData, year: int) -> tuple[Array, Array]:
        assert data.layout.lengths is not None
        return lengths.from_length(data.in_year(year), data.layout.lengths, self.minimum_length)

    def _numbers(self, data: SurveyData, year: int) -> Array:
        return data.in_year(year) if data.layout.lengths is None else self._at_length(data, year)[0]

    def _need_by_length(self, name: str, layout: Layout) -> None:
        """A field that turns lengths into something else is needed for a survey by length, and only then."""
        if getattr(self, name) is None and layout.lengths is not None:
            raise InputError(f"{name}: is needed, since '{self.survey}' is a survey by length. Add it.")
        if getattr(self, name) is not None and layout.lengths is None:
            raise InputError(f"{name}: applies only to a survey by length. Remove it.")


def _assumed(by_age: Array, data: SurveyData, observations: Observations) -> Array:
    assert data.layout.ages is not None
    return by_age[data.layout.ages - observations.biology.ages[0]]


class NumbersPerEffort(_Indicator, type="numbers_per_effort"):
    """The survey's total numbers above a minimum length. `pid` works on its logarithm, the log abundance."""

    measures: ClassVar[tuple[str, ...]] = ("numbers_at_length", "numbers_at_age")

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        return total(self._numbers(data, year))


class IntrinsicGrowthRate(_Indicator, type="intrinsic_growth_rate"):
    """r per year: the slope of the logarithm of the survey's total against time (Cotter et al. 2009)."""

    measures: ClassVar[tuple[str, ...]] = ()

    window: Annotated[int, Field(ge=2, le=500)] = 5
    """The years, up to the data year, over which the slope is fitted. Zero and missing indices are skipped."""

    @property
    def kind(self) -> SignalKind:
        return "other"

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        years = np.arange(year - self.window + 1, year + 1)
        totals = np.array([total(self._numbers(data, each)) for each in years.tolist()])
        return intrinsic_growth_rate(years, lengths.logarithm(totals))


class MeanLength(_Indicator, type="mean_length"):
    """The mean length over fish, in mm, at the midpoints of the classes (Cotter et al. 2009)."""

    measures: ClassVar[tuple[str, ...]] = ("numbers_at_length", "mean_length")

    @property
    def kind(self) -> SignalKind:
        return "length"

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        if data.layout.measures == "mean_length":
            return data.in_year(year)[0]
        numbers, edges = self._at_length(data, year)
        return lengths.mean_length(numbers, lengths.midpoints(edges))


class LengthQuantile(MeanLength, type="length_quantile"):
    """The length in mm below which a share of the fish lie, interpolated within its class."""

    measures: ClassVar[tuple[str, ...]] = ("numbers_at_length",)

    share: Annotated[float, Field(gt=0, lt=1)] = 0.75
    """The share of the fish that are shorter."""

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        return lengths.length_quantile(*self._at_length(data, year), self.share)


class _Weighed(_Indicator):
    length_weight: LengthWeight | None = None
    """For a survey by length, whose weights are then in tonnes. A survey by age takes the assumed weights."""

    def _check(self, layout: Layout) -> None:
        self._need_by_length("length_weight", layout)

    def _weights(self, data: SurveyData, year: int, observations: Observations) -> Array:
        if self.length_weight is not None:
            return self.length_weight.weight(lengths.midpoints(self._at_length(data, year)[1])) / 1e6
        return (
            np.ones(1)
            if data.layout.ages is None
            else _assumed(observations.biology.weight, data, observations)
        )


class WeightPerEffort(_Weighed, type="weight_per_effort"):
    """Σ numbers × weight over the survey's classes (Cotter et al. 2009)."""

    measures: ClassVar[tuple[str, ...]] = ("numbers_at_length", "numbers_at_age")

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        return lengths.weighted_sum(self._numbers(data, year), self._weights(data, year, observations))


class SpawnerNumbers(_Indicator, type="spawner_numbers"):
    """Σ numbers × the share that is mature, over the survey's classes (Cotter et al. 2009)."""

    measures: ClassVar[tuple[str, ...]] = ("numbers_at_length", "numbers_at_age")

    maturity: Maturity | None = None
    """The ogive, for a survey by length. A survey by age takes the assumed maturity at age."""

    def _check(self, layout: Layout) -> None:
        self._need_by_length("maturity", layout)

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        if self.maturity is None:
            return lengths.weighted_sum(
                data.in_year(year), _assumed(observations.biology.maturity, data, observations)
            )
        numbers, edges = self._at_length(data, year)
        mature = ogive(lengths.midpoints(edges), typical(self.maturity.l50), typical(self.maturity.range))
        return lengths.weighted_sum(numbers, mature)


class SweptAreaHarvestRate(_Weighed, type="swept_area_harvest_rate"):
    """HR = C/(C + B), with C the reported catch and B = Σ index × weight / catchability (Shephard et al. 2015).

    The survey should follow most of the year's fishing. One that comes before it gives too low a rate.
    """

    measures: ClassVar[tuple[str, ...]] = ("biomass", "numbers_at_length", "numbers_at_age")

    catchability: Positive | tuple[Positive, ...]
    """The assumed index for each unit of stock: one value, or one for each of the survey's classes."""

    @property
    def kind(self) -> SignalKind:
        return "harvest_rate"

    def _check(self, layout: Layout) -> None:
        super()._check(layout)
        if isinstance(self.catchability, tuple) and len(self.catchability) != layout.classes:
            raise InputError(f"catchability: needs one value, or one for each of {layout.classes} classes.")

    def _last_year(self, data: SurveyData, observations: Observations) -> int:
        return min(data.last_year, observations.catch.last_year)

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        numbers = self._numbers(data, year)
        catchability = np.full(data.layout.classes, self.catchability)[-len(numbers) :]
        biomass = swept_area.expanded_biomass(numbers, self._weights(data, year, observations), catchability)
        return swept_area.harvest_rate(observations.catch.in_year(year), biomass)


class CatchCurveZ(_Indicator, type="catch_curve_z"):
    """Z per year: minus the slope of ln(N·dL/dt) against the age of each length class (Pauly 1984).

    The fit starts at `minimum_length`, or else at the curve's highest point. It assumes steady recruitment
    and mortality, so it follows a change in F only after some years.
    """

    growth: VonBertalanffy
    """The assumed growth curve."""
    last_length: Positive | None = None
    """The last length in the fit, in mm. By default 0.9·L∞, or where the fish run out."""

    @property
    def kind(self) -> SignalKind:
        return "mortality"

    def _check(self, layout: Layout) -> None:
        assert layout.lengths is not None
        last = self.last_length or LONGEST * typical(self.growth.linf)
        if (
            (layout.lengths[1:] > self.minimum_length) & (lengths.midpoints(layout.lengths) <= last)
        ).sum() < 3:
            raise InputError(
                f"growth: leaves fewer than 3 length classes from {self.minimum_length:g} to {last:g} mm. "
                "Check that it is in mm, or use narrower classes."
            )

    def _value(self, data: SurveyData, year: int, observations: Observations) -> Array:
        assert data.layout.lengths is not None
        numbers = data.in_year(year)
        curve = catch_curve(
            numbers, data.layout.lengths, self.growth, self.minimum_length or None, self.last_length
        )
        return np.where(np.isnan(total(numbers)), np.nan, curve.z)
