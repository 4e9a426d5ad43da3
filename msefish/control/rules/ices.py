"""ICES rules for stocks that have an index but no assessment (category 3)."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.control.decision import Decision
from msefish.control.history import History
from msefish.control.rules.category3 import Bounds, Category3, biomass_safeguard, index_trend
from msefish.control.rules.levels import Level, Reference, between, mean
from msefish.core.advice import Advice, Control
from msefish.core.errors import InputError, warn
from msefish.core.fields import Array, Count, NonNegative, Positive, Span
from msefish.core.observations import Series, SignalKind


class TwoOverThree(Category3, type="two_over_three"):
    """advice = previous × r, within ±20%; r = mean of the last 2 indices / mean of the 3 before (ICES 2012).

    The precautionary buffer, if any, multiplies the advice after that cap, unless `buffer_first` says otherwise.
    """

    stability_bounds: Bounds = (0.8, 1.2)
    """The lowest and highest advice under the clause, as multiples of the previous advice."""
    recent: Count = 2
    """The years in the numerator of r."""
    earlier: Count = 3
    """The years in its denominator."""
    buffer: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The precautionary buffer, a factor on the first advice that has data. ICES uses 0.8."""
    buffer_interval: Count | None = None
    """Years after which the buffer applies again. By default it applies once."""
    buffer_alarm: str | None = None
    """Or the name of an alarm among the procedure's `signals`: the buffer applies whenever that is raised."""
    buffer_pause: Annotated[int, Field(ge=0)] = 0
    """The years after the first such alarm in which others are passed over."""
    buffer_first: bool = False
    """Whether the buffer comes before the stability clause, which then limits its effect too."""

    @model_validator(mode="after")
    def _one_reason_for_the_buffer(self) -> Self:
        if self.buffer_alarm is not None and self.buffer_interval is not None:
            raise ValueError("give only one of buffer_alarm and buffer_interval.")
        if self.buffer_pause and self.buffer_alarm is None:
            raise ValueError("buffer_pause: needs a buffer_alarm.")
        return self

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        return {own: self.signal_kinds} | ({self.buffer_alarm: ("alarm",)} if self.buffer_alarm else {})

    def check_signals(self, history: History, own: str) -> None:
        history.check_reach(self, self.recent + self.earlier, own)

    def _buffer_is_due(self, decision: Decision, has_data: Array) -> Array:
        if self.buffer_alarm is None:
            due_from = decision.memory.get("buffer due", decision.advice_year)
            due = (due_from <= decision.advice_year) & has_data
            again = decision.advice_year + (self.buffer_interval or np.inf)
            decision.memory["buffer due"] = np.where(due, again, due_from)
            return due
        alarm = decision.signals[self.buffer_alarm]
        # Alarms count from the data year of the first decision, in the years between decisions too.
        raised = (
            alarm.last(alarm.last_year + 1 - decision.memory.setdefault("first alarm year", alarm.last_year))
            > 0
        )
        since_first = len(raised) - 1 - raised.argmax(axis=0)
        return raised[-1] & ((since_first == 0) | (since_first > self.buffer_pause))

    def advise(self, decision: Decision) -> Advice:
        amount = self._previous(decision) * index_trend(decision, self.recent, self.earlier)
        if self.buffer == 1:
            return self._stabilised(decision, amount)
        buffer = np.where(self._buffer_is_due(decision, np.isfinite(amount)), self.buffer, 1.0)
        if self.buffer_first:
            return self._stabilised(decision, amount * decision.note("precautionary buffer", buffer))
        advice = self._stabilised(decision, amount)
        return Advice(
            advice.control, advice.amount * decision.note("precautionary buffer", buffer), advice.limit
        )


class OneOverTwo(Category3, type="one_over_two"):
    """advice = previous × r, within ±80%, × min(1, I/Istat); r = last index / mean of the 2 before.

    It is ICES's rule for short-lived stocks, with in-year advice.
    """

    stability_bounds: Bounds = (0.2, 1.8)
    """The lowest and highest advice before the safeguard, as multiples of the previous advice."""
    trigger: Reference = Level(of="istat")
    """The index below which the safeguard cuts the advice. By default, Istat of the history."""

    def check_signals(self, history: History, own: str) -> None:
        history.check_reach(self, 3, own)
        history.check_level("trigger", self.trigger, own)

    def advise(self, decision: Decision) -> Advice:
        advice = self._stabilised(decision, self._previous(decision) * index_trend(decision, 1, 2))
        return Advice(advice.control, advice.amount * biomass_safeguard(decision, self.trigger), advice.limit)


class _Safeguarded(Category3):
    trigger: Reference = Level(of="lowest", times=1.4)
    """Itrigger, below which b = I/Itrigger cuts the advice. By default, 1.4 × the lowest historical index."""
    stability_below_trigger: bool = False
    """Whether the stability clause also holds while b < 1."""

    def check_signals(self, history: History, own: str) -> None:
        history.check_level("trigger", self.trigger, own)

    def _advice(self, decision: Decision, base: Array, multiplier: float) -> Advice:
        safeguard = biomass_safeguard(decision, self.trigger)
        amount = base * safeguard * decision.note("multiplier m", multiplier)
        return self._stabilised(decision, amount, applies=(safeguard == 1) | self.stability_below_trigger)


class Rb(_Safeguarded, type="rb"):
    """advice = previous × r × b × m, every 2 years (ICES 2022).

    r = mean of the last 2 indices / mean of the 3 before, and b = min(1, I/Itrigger). The stability clause
    applies only when b = 1. With m = 0.5 the advice shrinks unless the index grows fast.
    """

    default_interval: ClassVar[int] = 2

    multiplier: Positive = 0.5
    """m."""

    def check_signals(self, history: History, own: str) -> None:
        super().check_signals(history, own)
        history.check_reach(self, 5, own)

    def advise(self, decision: Decision) -> Advice:
        return self._advice(decision, self._previous(decision) * index_trend(decision, 2, 3), self.multiplier)


class _WithLengths(_Safeguarded):
    length_signal: str = "length"
    """The name, among the procedure's `signals`, of the mean length of fish above `capture_length`."""
    capture_length: Positive | None = None
    """Lc, the length at first capture, in mm."""
    linf: Positive | None = None
    """L∞, in mm."""
    target_length: Positive | None = None
    """The mean length at which f = 1, in mm, in place of 0.75·Lc + 0.25·L∞."""

    def _check_lengths(self) -> None:
        given = [length is not None for length in (self.capture_length, self.linf)]
        if given != [self.target_length is None] * 2:
            raise ValueError("give either capture_length and linf, or target_length.")
        if self.capture_length and self.linf and self.capture_length >= self.linf:
            raise ValueError(f"capture_length: must be below linf, {self.linf:g}.")

    @property
    def _target(self) -> float:
        return self.target_length or 0.75 * (self.capture_length or 0) + 0.25 * (self.linf or 0)

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        if own == self.length_signal:
            raise ValueError(f"rule: '{own}' cannot be both the index and the mean length. Name two signals.")
        return {own: self.signal_kinds, self.length_signal: ("length",)}


class Rfb(_WithLengths, type="rfb"):
    """advice = previous × r × f × b × m, every 2 years (Fischer et al. 2020; ICES 2022).

    r = mean of the last 2 indices / mean of the 3 before; f = mean length / (0.75·Lc + 0.25·L∞);
    b = min(1, I/Itrigger). The stability clause applies only when b = 1.
    """

    default_interval: ClassVar[int] = 2

    k: Positive | None = None
    """Von Bertalanffy's k, per year. It sets m: 0.95 below 0.2, and 0.90 below 0.32."""
    multiplier: NonNegative | None = None
    """m, in place of `k`."""
    without_length: Literal["carry_over", "neutral"] = "carry_over"
    """What to do in a year with no mean length, as when nothing was caught: keep the advice, or take f = 1."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_lengths()
        if (self.k is None) == (self.multiplier is None):
            raise ValueError("give one of k and multiplier.")
        if self.k is not None and self.k >= 0.32:
            raise ValueError("k: must be below 0.32 for rfb. Use chr, or give a `multiplier` instead.")
        return self

    def check_signals(self, history: History, own: str) -> None:
        super().check_signals(history, own)
        history.check_reach(self, 5, own)

    def advise(self, decision: Decision) -> Advice:
        trend, lengths = index_trend(decision, 2, 3), decision.signals[self.length_signal]
        length = decision.note(f"mean length in {lengths.last_year}", lengths.latest)
        proxy = length / decision.note("target length", self._target)
        if self.without_length == "neutral":
            proxy = np.where(np.isnan(proxy), 1.0, proxy)
        decision.note("fishing pressure proxy f", proxy)
        by_growth = 0.95 if (self.k or 0) < 0.2 else 0.9
        multiplier = by_growth if self.multiplier is None else self.multiplier
        return self._advice(decision, self._previous(decision) * trend * proxy, multiplier)


class Chr(_WithLengths, type="chr"):
    """TAC = I × HR × b × m, every year (Fischer et al. 2022; ICES 2022).

    HR is the mean of catch/I over the historical years whose mean length reached the target (f ≥ 1), unless
    `harvest_rate` or `reference_years` says otherwise. b = min(1, I/Itrigger). The stability clause applies
    only when b = 1.
    """

    harvest_rate: Positive | None = None
    """HR itself, as catch per unit of index."""
    reference_years: Span | None = None
    """Or the years over which catch/I is averaged, [first, last]."""
    multiplier: Positive = 0.5
    """m."""

    @property
    def control(self) -> Control:
        return "tac"

    @property
    def _by_length(self) -> bool:
        return self.harvest_rate is None and self.reference_years is None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.builds_on != "advice":
            raise ValueError("builds_on: does not apply to 'chr', which builds on the index. Remove it.")
        lengths = self.capture_length or self.linf or self.target_length
        if sum(value is not None for value in (self.harvest_rate, self.reference_years, lengths)) != 1:
            raise ValueError("give exactly one of harvest_rate, reference_years and the reference lengths.")
        if self._by_length:
            self._check_lengths()
        return self

    def needs(self, own: str) -> Mapping[str, tuple[SignalKind, ...]]:
        return super().needs(own) if self._by_length else {own: self.signal_kinds}

    def check_signals(self, history: History, own: str) -> None:
        super().check_signals(history, own)
        if self.harvest_rate is not None:
            return
        level, names = Level(years=self.reference_years), list(self.needs(own))
        for name in names:
            history.check_level("harvest_rate", level, name)
        history.check_catch("harvest_rate", level)
        first, last = level.span(history.first_year)
        signals = [signal for signal in map(history.signal, names) if signal is not None]
        known = last < history.first_year and len(signals) == len(names) and not history.made_up
        if known and np.isnan(self._rates([history.catch, *signals], first, last)).all():
            raise InputError(f"harvest_rate: {self._no_rate}. Give `reference_years`, or give a number.")

    @property
    def _no_rate(self) -> str:
        also = f", and a mean length of {self._target:g} mm or more" if self._by_length else ""
        return f"'chr' needs a reference year with a catch and an index above zero{also}, and there is none"

    def _rates(self, sources: list[Series], first: int, last: int) -> Array:
        """Catch/I in the years that count, and NaN in the rest. The sources are the catch, I and any mean length."""
        first = max(first, *(source.first_year for source in sources))
        catches, indices, *lengths = (between(source, first, last) for source in sources)
        usable = (indices > 0) & (lengths[0] >= self._target) if lengths else indices > 0
        return catches / np.where(usable, indices, np.nan)

    def _rate(self, decision: Decision) -> Any:
        if self.harvest_rate is not None or "rate" in decision.memory:
            return self.harvest_rate or decision.memory["rate"]
        sources = [decision.catch, *(decision.signals[name] for name in self.needs(decision.signal_name))]
        first, last = Level(years=self.reference_years).span(decision.first_year)
        seen = min(source.last_year for source in sources)
        if self.reference_years is not None and seen < last:
            return np.nan
        rate = mean(self._rates(sources, first, min(last, seen)))
        if seen >= last and not any(source.values.flags.writeable for source in sources):
            decision.memory["rate"] = rate
            if np.isnan(rate).all():
                warn(f"There is no harvest rate: {self._no_rate}.")
        return rate

    def advise(self, decision: Decision) -> Advice:
        rate = decision.note("harvest rate HR", self._rate(decision))
        return self._advice(decision, decision.signal.latest * rate, self.multiplier)
