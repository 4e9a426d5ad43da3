"""Alarms: the tests of `msefish diagnose`, applied each year to the signals of other assessments.

An alarm's signal is 1 in alarm, 0 out of it, and NaN where it has too few data to say.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from math import factorial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msefish.assessment.base import Assessment, year_by_year
from msefish.core.errors import InputError
from msefish.core.fields import Array, Count, NonNegative
from msefish.core.observations import Observations, Record, Signal, SignalKind
from msefish.monitoring.distances import ReferenceSpace, held_out_distances
from msefish.monitoring.kendall import EXACT_UP_TO, mann_kendall_tails
from msefish.monitoring.linear import fit_lines, t_statistic
from msefish.monitoring.reference import FEWEST_REFERENCE_YEARS, reference_moments, reference_years
from msefish.monitoring.run_lengths import choose_limit
from msefish.monitoring.samples import year_ranges
from msefish.numerics.compiling import kernel

Direction = Literal["down", "up", "either"]
Level = Annotated[float, Field(gt=0, le=0.5)]
Year = Annotated[int, Field(ge=0, le=9999)]
State = dict[str, Any]

# Under logarithms, a value is taken as no less than this share of the largest that it is compared with.
_FLOOR = 1e-4


class _Alarm(Assessment):
    @property
    def kind(self) -> SignalKind:
        return "alarm"

    @property
    @abstractmethod
    def _watched(self) -> Sequence[Assessment]:
        """The assessments whose signals are tested."""

    @abstractmethod
    def _alarm(self, year: int, signals: list[Signal], state: State) -> Array:
        """The alarm of one year. Years come in order, with the same `state`."""

    def surveys_used(self) -> set[str] | None:
        used = [assessment.surveys_used() for assessment in self._watched]
        return None if None in used else {name for names in used for name in names or ()}

    def check(self, observations: Observations) -> None:
        for assessment in self._watched:
            assessment.check(observations)

    def assess(self, observations: Observations, memory: State) -> Signal:
        inner = memory.setdefault("watched", [{} for _ in self._watched])
        signals = [one.assess(observations, own) for one, own in zip(self._watched, inner, strict=True)]
        first, last = max(s.first_year for s in signals), min(s.last_year for s in signals)
        replicates = signals[0].values.shape[1]
        # A fitted model revises its past estimates, and the sums built on them must start again.
        if "seen" not in memory or not all(map(_extends, signals, memory["seen"])):
            # Room that is never written costs no memory, and saves copying the record as it grows.
            record = Record(first, (replicates,), room=128)
            memory["state"] = {"first_managed": observations.first_year, "record": record}
        memory["seen"], state = signals, memory["state"]
        alarm = year_by_year(state, first, last, replicates, lambda year: self._alarm(year, signals, state))
        failures = [signal.failed for signal in signals if signal.failed is not None]
        return replace(alarm, failed=np.any(failures, axis=0)) if failures else alarm


class _Chart(_Alarm):
    reference: tuple[Year, ...] | None = None
    """The reference years: [first, last], or a longer list of years. By default, all before the first
    managed year. The alarm is silent until they have passed."""
    false_alarm_rate: Level = 0.02
    """False alarms per year that set `limit`, for independent normal values and a chart that restarts. It
    allows for the short reference period."""
    allowance: NonNegative = 0.5
    """k, in reference SDs: half the smallest shift that matters."""
    limit: Annotated[float, Field(gt=0, le=50)] | None = None
    """h, in reference SDs. Given, it overrides `false_alarm_rate`."""
    after_alarm: Literal["hold", "restart", "continue"] = "hold"
    """The sum after an alarm. "hold" keeps it at the limit, so the alarm ends in the first year within the
    allowance. "restart" sets it to zero. "continue" lets it grow, as `msefish diagnose` does, so the alarm
    can outlast a recovery by many years."""

    @model_validator(mode="after")
    def _enough_reference_years(self) -> Self:
        if any(getattr(assessment, "window", None) for assessment in self._watched):
            raise ValueError(
                "a fit with a 'window' leaves the reference years behind. Remove it, or use trend_alarm."
            )
        if self.reference is not None and len(reference_years(self.reference)) < FEWEST_REFERENCE_YEARS:
            raise ValueError(
                f"the reference period is too short. Give at least {FEWEST_REFERENCE_YEARS} years."
            )
        return self

    @abstractmethod
    def _baseline(self, years: list[int], signals: list[Signal], state: State) -> Array:
        """The charted values of the reference years, (year, replicate)."""

    @abstractmethod
    def _charted(self, year: int, signals: list[Signal], state: State) -> Array:
        """The charted value of a later year."""

    @property
    def _sides(self) -> tuple[int, ...]:
        return (1,)

    def check(self, observations: Observations) -> None:
        super().check(observations)
        first = self.assess(observations, {}).first_year
        years = self._reference(first, observations.first_year)
        if len(years) < FEWEST_REFERENCE_YEARS:
            asked = (
                year_ranges(reference_years(self.reference))
                if self.reference
                else f"before {observations.first_year}"
            )
            raise InputError(
                f"{self.type_name} needs {FEWEST_REFERENCE_YEARS} reference years with data, but its signal "
                f"starts in {first} and the reference years are {asked}. Set 'reference' to later years, "
                "or give the survey a longer history."
            )
        self._limit(len(years))

    def _reference(self, first_signal: int, first_managed: int) -> list[int]:
        years = reference_years(self.reference) if self.reference else range(first_signal, first_managed)
        return [year for year in years if year >= first_signal]

    def _limit(self, count: int) -> float:
        return self.limit or choose_limit(self.allowance, self.false_alarm_rate, count, len(self._sides) == 2)

    def _alarm(self, year: int, signals: list[Signal], state: State) -> Array:
        if "years" not in state:
            state["years"] = self._reference(year, state["first_managed"])
        if len(state["years"]) < FEWEST_REFERENCE_YEARS or year <= state["years"][-1]:
            return np.full(signals[0].values.shape[1], np.nan)
        if "chart" not in state:
            state["chart"] = self._start(self._baseline(state["years"], signals, state))
        return _advance(self._charted(year, signals, state), *state["chart"])

    def _start(self, baseline: Array) -> tuple[Any, ...]:
        """The arguments of `_advance` after the values. Gaps give some replicates a shorter reference."""
        counts = np.maximum((~np.isnan(baseline)).sum(axis=0), FEWEST_REFERENCE_YEARS)
        limits = np.array(
            [self._limit(count) if used else np.nan for count, used in enumerate(np.bincount(counts))]
        )
        sums, sides = np.zeros((len(self._sides), counts.size)), np.array(self._sides, dtype=float)
        after = self.after_alarm == "hold", self.after_alarm == "restart"
        return *reference_moments(baseline), sums, sides, float(self.allowance), limits[counts], *after


@kernel
def _advance(
    values: Array,
    mean: Array,
    sd: Array,
    sums: Array,
    sides: Array,
    k: float,
    limit: Array,
    hold: bool,
    restart: bool,
) -> Array:
    """Move each side's sum on by a year, in place, and give the alarm."""
    alarm = np.zeros(len(values))
    for side in range(len(sides)):
        sign, row = sides[side], sums[side]
        for r in range(len(values)):
            z = sign * (values[r] - mean[r]) / sd[r]
            known = abs(z) < np.inf
            total = max(row[r] + z - k, 0.0) if known else row[r]
            alarm[r] = max(alarm[r], 1.0 if total > limit[r] else 0.0) if known else np.nan
            row[r] = min(total, limit[r]) if hold else total
    if restart:
        for side in range(len(sides)):
            for r in range(len(values)):
                sums[side, r] = 0.0 if alarm[r] == 1.0 else sums[side, r]
    return alarm


class CusumAlarm(_Chart, type="cusum_alarm"):
    """An alarm from a CUSUM chart of one signal against its reference years (Page 1954).

    With z the signal standardised by the reference mean and SD, S = max(0, S ± z − allowance), and the
    alarm is on while S > limit. A year without data has no alarm either way, and leaves S as it was.
    """

    assessment: Assessment
    """The signal to watch."""
    direction: Direction | None = None
    """The change that raises the alarm. By default "up" for mortality and harvest rates, else "down"."""
    log: bool | None = None
    """Whether to chart logarithms. By default, for abundance only."""

    @property
    def _watched(self) -> Sequence[Assessment]:
        return (self.assessment,)

    @property
    def _sides(self) -> tuple[int, ...]:
        return _sides(self.direction, self.assessment)

    def _baseline(self, years: list[int], signals: list[Signal], state: State) -> Array:
        values, state["floor"] = _reference_values(signals[0], years, _logged(self.log, self.assessment))
        return values

    def _charted(self, year: int, signals: list[Signal], state: State) -> Array:
        return _transformed(signals[0].in_year(year), state["floor"])


class PcaAlarm(_Chart, type="pca_alarm"):
    """An alarm when several signals together move away from their reference years, for better or worse.

    The distance is Euclidean, on the first principal axes of the standardised reference years (Petitgas, in
    FISBOAT 2007). Its square root goes on an upper CUSUM chart, as in `cusum_alarm`.
    """

    assessments: Annotated[tuple[Assessment, ...], Field(min_length=2)]
    """The signals to watch."""
    components: Count = 2
    """How many principal axes to keep."""
    log: bool | None = None
    """Whether to take logarithms of the signals. By default, of abundance only."""

    @property
    def _watched(self) -> Sequence[Assessment]:
        return self.assessments

    def _baseline(self, years: list[int], signals: list[Signal], state: State) -> Array:
        pairs = zip(signals, self.assessments, strict=True)
        columns, state["floors"] = zip(
            *(_reference_values(s, years, _logged(self.log, a)) for s, a in pairs), strict=True
        )
        table = np.stack(columns, axis=1)
        state["space"] = ReferenceSpace.fit(table, self.components, ~np.isnan(table).any(axis=1))
        return np.sqrt(held_out_distances(table, self.components))

    def _charted(self, year: int, signals: list[Signal], state: State) -> Array:
        values = [
            _transformed(s.in_year(year), floor) for s, floor in zip(signals, state["floors"], strict=True)
        ]
        return np.sqrt(state["space"].distance(np.array(values)))


class TrendAlarm(_Alarm, type="trend_alarm"):
    """An alarm when a signal has a significant trend over its last few years.

    It needs no reference years, and ends when the signal levels off, however low.
    """

    assessment: Assessment
    """The signal to watch."""
    test: Literal["mann_kendall", "linear"] = "mann_kendall"
    """Mann-Kendall's exact test, or Student's t on the least-squares slope."""
    window: Annotated[int, Field(ge=3, le=EXACT_UP_TO)] = 7
    """The number of recent years to test. At least 3 of them must have data."""
    alpha: Level = 0.05
    """The chance of an alarm in a year, for independent values with no trend."""
    direction: Direction | None = None
    """The trend that raises the alarm. By default "up" for mortality and harvest rates, else "down"."""
    log: bool | None = None
    """Whether the linear test takes logarithms. By default, for abundance only."""

    @model_validator(mode="after")
    def _can_be_reached(self) -> Self:
        level = self.alpha / len(_sides(self.direction, self.assessment))
        if self.test == "mann_kendall" and factorial(self.window) < 1 / level:
            raise ValueError(
                f"no {self.window} years can be significant at {self.alpha:g}. Raise 'window' or 'alpha'."
            )
        return self

    @property
    def _watched(self) -> Sequence[Assessment]:
        return (self.assessment,)

    def _alarm(self, year: int, signals: list[Signal], state: State) -> Array:
        end = year - signals[0].first_year + 1
        window = _transformed(signals[0].values[max(end - self.window, 0) : end], None)
        count, sides = (~np.isnan(window)).sum(axis=0), _sides(self.direction, self.assessment)
        level = self.alpha / len(sides)
        if self.test == "mann_kendall":
            tails = dict(zip((-1, 1), mann_kendall_tails(window), strict=True))
            alarms = [tails[side] <= level for side in sides]
        else:
            from scipy.special import stdtrit

            if _logged(self.log, self.assessment):
                window = _transformed(window, _floor(window))
            t = t_statistic(*fit_lines(np.arange(float(len(window))), window)[:2])
            critical = stdtrit(np.arange(self.window + 1) - 2, 1 - level)[count]
            alarms = [side * t >= critical for side in sides]
        return np.where(count < 3, np.nan, np.any(alarms, axis=0))


def _sides(direction: Direction | None, assessment: Assessment) -> tuple[int, ...]:
    default = "up" if assessment.kind in ("mortality", "harvest_rate") else "down"
    return {"down": (-1,), "up": (1,), "either": (-1, 1)}[direction or default]


def _logged(log: bool | None, assessment: Assessment) -> bool:
    return assessment.kind == "abundance" if log is None else log


def _reference_values(signal: Signal, years: list[int], log: bool) -> tuple[Array, Array | None]:
    """The reference years' values, and the floor for later ones. A zero among them would swamp the SD."""
    values = _transformed(np.array([signal.in_year(year) for year in years]), None)
    return (np.log(np.where(values > 0, values, np.nan)), _floor(values)) if log else (values, None)


def _floor(values: Array) -> Array:
    return np.fmax(_FLOOR * np.fmax.reduce(values, axis=0), np.finfo(float).tiny)


def _transformed(values: Array, floor: Array | None) -> Array:
    """A copy with infinite values as gaps, and as logarithms if there is a floor: a zero is low, not missing."""
    values = np.array(values, dtype=float) if floor is None else np.log(np.maximum(values, floor))
    values[np.isinf(values)] = np.nan
    return values


def _extends(new: Signal, old: Signal) -> bool:
    """Whether a signal only adds years to what it was."""
    if new.first_year != old.first_year or len(new.values) < len(old.values):
        return False
    past = new.values[: len(old.values)]
    if past.__array_interface__ == old.values.__array_interface__:
        # The same memory: unchanged if it is a record's read-only view, and beyond telling otherwise.
        return not past.flags.writeable
    return np.array_equal(past, old.values, equal_nan=True)
