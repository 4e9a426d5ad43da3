"""The decision-interval CUSUM chart (Page 1954; Mesnil and Petitgas, in FISBOAT 2007)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from msefish.core.errors import InputError
from msefish.monitoring import run_lengths
from msefish.monitoring.reference import Reference, reference_mask, reference_moments
from msefish.monitoring.samples import observed


@dataclass(frozen=True)
class CusumChart:
    """A chart over the years that have a value. The sums, the allowance and the limit are in SDs."""

    years: np.ndarray
    standardised: np.ndarray
    in_reference: np.ndarray
    upper: np.ndarray
    """0 or more."""
    lower: np.ndarray
    """0 or less."""
    mean: float
    sd: float
    allowance: float
    limit: float
    two_sided: bool
    lower_side: run_lengths.Side | None = None
    """The lower sum's allowance and limit, where they are its own."""

    @property
    def lower_limit(self) -> float:
        """How far below zero the lower sum may go."""
        return self.lower_side[1] if self.lower_side else self.limit

    @property
    def alarm(self) -> np.ndarray:
        """By year: 1 above the limit, -1 below it, else 0.

        A sum can stay beyond its limit for years after the indicator has crossed to the other side. Where
        both are beyond, the side that got there last is the news.
        """
        up, down = self.upper > self.limit, self.lower < -self.lower_limit
        index = np.arange(up.size)
        since_up, since_down = (np.maximum.accumulate(np.where(side, -1, index)) for side in (up, down))
        return np.where(up & down, np.where(since_up > since_down, 1, -1), up.astype(int) - down)

    @property
    def states(self) -> np.ndarray:
        """The traffic light by year: reference, above, below, drifting_up, drifting_down or within.

        A sum is drifting once it is more than half way to its limit.
        """
        alarm, up, down = self.alarm, self.upper / self.limit, -self.lower / self.lower_limit
        drifting = np.maximum(up, down) > 0.5
        tests = [self.in_reference, alarm > 0, alarm < 0, drifting & (up > down), drifting]
        return np.select(tests, ["reference", "above", "below", "drifting_up", "drifting_down"], "within")

    @property
    def alarm_since(self) -> int | None:
        """The first year of the alarm that holds in the last year, if one does."""
        alarm = self.alarm
        return int(self.years[np.flatnonzero(np.diff(alarm, prepend=0))[-1]]) if alarm[-1] else None


def cusum(
    years: ArrayLike,
    values: ArrayLike,
    reference: Reference,
    false_alarm_rate: float = 0.02,
    allowance: float | None = None,
    limit: float | None = None,
    two_sided: bool = True,
    lower_allowance: float | None = None,
    lower_limit: float | None = None,
) -> CusumChart:
    """Chart a series against its `reference` years, which are (first, last) or listed in full.

    With z standardised by the reference mean and SD, upper = max(0, upper + z − k) and
    lower = min(0, lower + z + k). The sums are zero in reference years and carry over gaps.

    The `allowance` k defaults to half the mean |z| outside the reference, within 0.5 to 1.5. The `limit` h
    defaults to the smallest that keeps to `false_alarm_rate` a year, allowing for the short reference.
    `lower_allowance` and `lower_limit` give the lower sum a k and an h of its own, for when a fall matters more
    than a rise, or less. A side whose h is chosen gets half the rate.
    """
    time, series = observed(years, values, at_least=1)
    in_reference = reference_mask(time, reference)
    mean, sd = map(float, reference_moments(series[in_reference]))
    if np.isnan(sd):
        raise InputError(
            "It is constant over the reference years, so no change can be measured against them."
        )
    z = (series - mean) / sd
    if allowance is None:
        shift = np.abs(z[~in_reference]).mean() if not in_reference.all() else 0.0
        allowance = round(float(np.clip(shift / 2, 0.5, 1.5)), 1)

    def side(k: float, h: float | None) -> run_lengths.Side:
        if h is None:
            h = run_lengths.choose_limit(k, false_alarm_rate, int(in_reference.sum()), two_sided)
        run_lengths.check_chart(k, h)
        return k, h

    above = side(allowance, limit)
    below = side(
        allowance if lower_allowance is None else lower_allowance,
        limit if lower_limit is None else lower_limit,
    )
    upper, lower = np.zeros(z.size + 1), np.zeros(z.size + 1)
    for year in np.flatnonzero(~in_reference):
        upper[year + 1] = max(0.0, upper[year] + z[year] - allowance)
        lower[year + 1] = min(0.0, lower[year] + z[year] + below[0]) if two_sided else 0.0
    return CusumChart(
        time.astype(int),
        z,
        in_reference,
        upper[1:],
        lower[1:],
        mean,
        sd,
        *above,
        two_sided,
        below if two_sided and below != above else None,
    )
