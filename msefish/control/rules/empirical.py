"""Rules that follow the slope of an index, steer it to a target, or add a recruit index to it."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.control.decision import Decision
from msefish.control.history import ChecksSignals, History
from msefish.control.rules.levels import Level, Reference, recent_mean, resolve
from msefish.core.advice import Advice, Control, Limit
from msefish.core.errors import InputError
from msefish.core.fields import Array, Count, NonNegative, Positive, Share
from msefish.core.observations import SignalKind
from msefish.numerics.compiling import kernel
from msefish.numerics.vector import log

# Under logarithms a zero counts as this share of the largest index in the window.
_ZERO = 0.01


class Islope(ChecksSignals, type="islope"):
    """advice = previous × (1 + gain × s), s the least-squares slope of ln I by year.

    After Geromont and Butterworth (2015). Missing years are left out, as long as at least half remain. A zero
    counts as 1% of the largest index in the window, and is recorded as `unusable_signal`.
    """

    signal_kinds: ClassVar[tuple[SignalKind, ...]] = ("abundance", "stock")

    gain: Positive = 0.4
    """λ."""
    window: Annotated[int, Field(ge=2, le=500)] = 5
    """The years over which the slope is fitted."""

    def check_signals(self, history: History, own: str) -> None:
        history.check_reach(self, self.window, own)

    def advise(self, decision: Decision) -> Array | Advice:
        index, step = (
            decision.signal,
            f"slope of ln I over {self.window} years to {decision.signal.last_year}",
        )
        if len(index.values) < self.window:
            return decision.previous * decision.note(step, np.nan)
        window = np.ascontiguousarray(index.last(self.window), dtype=float).view()
        window.flags.writeable = False
        slope, zeros = _log_slope(window, max((self.window + 1) // 2, 2))
        factor = decision.note("1 + gain × slope", 1 + self.gain * decision.note(step, slope))
        return Advice(decision.control, decision.previous * factor, zeros * np.int8(Limit.UNUSABLE_SIGNAL))


@kernel
def _log_slope(window: Array, fewest: int) -> tuple[Array, Array]:
    """The slope of ln I on the row, and whether the window holds a zero, for each replicate."""
    years, replicates = window.shape
    largest, zeros = np.zeros(replicates), np.zeros(replicates, np.bool_)
    for row in range(years):
        for r in range(replicates):
            largest[r] = window[row, r] if window[row, r] > largest[r] else largest[r]
            zeros[r] |= window[row, r] <= 0.0
    count, sum_x, sum_xx = np.zeros(replicates), np.zeros(replicates), np.zeros(replicates)
    sum_y, sum_xy = np.zeros(replicates), np.zeros(replicates)
    for row in range(years):
        x = row - (years - 1) / 2
        for r in range(replicates):
            known = 1.0 if window[row, r] == window[row, r] else 0.0
            share = window[row, r] / largest[r]
            y = known * log(share if share > 1e-300 else _ZERO)
            count[r] += known
            sum_x[r] += known * x
            sum_xx[r] += known * x * x
            sum_y[r] += y
            sum_xy[r] += x * y
    for r in range(replicates):
        slope = (count[r] * sum_xy[r] - sum_x[r] * sum_y[r]) / (count[r] * sum_xx[r] - sum_x[r] * sum_x[r])
        sum_xy[r] = slope if (count[r] >= fewest) & (largest[r] > 0.0) else np.nan
    return sum_xy, zeros


class Itarget(ChecksSignals, type="itarget"):
    """TAC = C·[w + (1 − w)(I − I0)/(It − I0)] above I0, and w·C·(I/I0)² below.

    After Geromont and Butterworth (2015). I is the mean of the latest indices. The TAC is C when I is on the target It.
    """

    signal_kinds: ClassVar[tuple[SignalKind, ...]] = ("abundance", "stock")

    window: Count = 5
    """The years over which I is averaged."""
    threshold: Reference = Level(times=0.8, last=10)
    """I0. By default, 0.8 × the mean of the last 10 historical indices."""
    target: Reference = Level(times=1.5, last=10)
    """It. By default, 1.5 × that mean."""
    catch: Reference = Level(last=5)
    """C: a number, or a level from the reported catch. By default, the mean of the last 5 historical catches."""
    weight: Share = 0.5
    """w: the share of C that is advised at I0."""

    @property
    def control(self) -> Control:
        return "tac"

    @model_validator(mode="after")
    def _target_above_threshold(self) -> Self:
        low, high = self.threshold, self.target
        if isinstance(low, Level) and isinstance(high, Level):
            in_order = low.times < high.times or high.model_copy(update={"times": low.times}) != low
        else:
            in_order = isinstance(low, Level) or isinstance(high, Level) or low < high
        if not in_order:
            raise ValueError("target: must be above the threshold.")
        return self

    def check_signals(self, history: History, own: str) -> None:
        history.check_reach(self, self.window, own)
        history.check_level("threshold", self.threshold, own)
        history.check_level("target", self.target, own)
        history.check_catch("catch", self.catch)

    def advise(self, decision: Decision) -> Array:
        signal = decision.signal
        step = f"mean index I, {signal.last_year - self.window + 1}-{signal.last_year}"
        index = decision.note(step, recent_mean(signal, self.window))
        threshold = resolve(self.threshold, signal, decision, "threshold I0")
        target = resolve(self.target, signal, decision, "target It")
        catch = resolve(self.catch, decision.catch, decision, "reference catch C")
        span = np.where(target > threshold, target - threshold, np.nan)
        above = self.weight + (1 - self.weight) * (index - threshold) / span
        share = np.where(index < threshold, self.weight * (index / threshold) ** 2, above)
        return catch * decision.note("TAC/C", share)


class RecruitIndex(ChecksSignals, type="recruit_index"):
    """advice = previous × (g·I[y] + R[y+1])/(g·I[y−1] + R[y]), where y is the data year of I (FISBOAT 2007).

    The numerator forecasts next year's biomass: this year's survivors plus the recruits that will join them.
    """

    survival: NonNegative
    """g: the share of this year's biomass that is left next year, net of growth."""
    recruit_signal: str = "recruits"
    """The name of the recruit index among the procedure's `signals`."""
    recruit_scale: Positive = 1.0
    """The factor that turns the recruit index into the biomass of those recruits, in the units of I."""
    recruit_lead: Annotated[int, Field(ge=1)] = 1
    """Years from the recruit survey to the year in which its fish count in I: 1 for last autumn's juveniles."""

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        return {own: ("abundance", "stock"), self.recruit_signal: ("abundance",)}

    def check_signals(self, history: History, own: str) -> None:
        # A signal from several surveys runs to the last year of the freshest.
        index, recruits = (min(history.lags(name), default=0) for name in (own, self.recruit_signal))
        if recruits > (longest := index + self.recruit_lead - 1):
            raise InputError(
                f"'recruit_index' needs the signal '{self.recruit_signal}' at a lag of {longest} or less, but a "
                f"decision sees it at a lag of {recruits}. Shorten its lag in data_lags, or lengthen that of the index."
            )

    def _forecast(self, decision: Decision, year: int) -> Array:
        """g·I[year] + R[year + 1]."""
        seen = year + 1 - self.recruit_lead
        index = decision.note(f"index in {year}", decision.signal.in_year(year))
        recruits = decision.signals[self.recruit_signal].in_year(seen)
        forecast = self.survival * index + self.recruit_scale * decision.note(
            f"recruit index in {seen}", recruits
        )
        return decision.note(f"forecast for {year + 1}", forecast)

    def advise(self, decision: Decision) -> Array:
        year = decision.signal.last_year
        before = self._forecast(decision, year - 1)
        return decision.previous * decision.note("ratio", self._forecast(decision, year) / before)
