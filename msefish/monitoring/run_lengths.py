"""How long a CUSUM chart runs before it signals, for independent normal values.

Page's (1954) integral equations are solved by Gauss-Legendre quadrature. The allowance k, the limit h and
the shift of the mean are all in SDs of the indicator. `lower` is the lower sum's own (k, h), if it has them.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss

from msefish.core.errors import InputError
from msefish.monitoring.reference import FEWEST_REFERENCE_YEARS
from msefish.monitoring.samples import check_probability

_LIMITS = (0.05, 50.0)

Side = tuple[float, float]


def average_run_length(
    allowance: float, limit: float, shift: float = 0.0, two_sided: bool = True, lower: Side | None = None
) -> float:
    """The mean number of years to the first alarm, with the reference mean and SD known.

    The one-sided chart is the upper one. Each sum is zero when the other signals, so the two sides' rates
    add exactly (Lucas and Crosier 1982). With unlike sides, that holds while the limits differ by no more
    than the sum of the allowances, and is a close approximation beyond.
    """
    sides = _sides(allowance, limit, two_sided, lower)
    rate = sum(
        _alarm_rates(*side, np.array([own]))[0] for side, own in zip(sides, (shift, -shift), strict=False)
    )
    return float(1 / rate) if rate > 0 else np.inf


def run_length_distribution(
    allowance: float,
    limit: float,
    years: int,
    shift: float = 0.0,
    two_sided: bool = True,
    lower: Side | None = None,
) -> np.ndarray:
    """The chance of an alarm by year 1, 2, … `years`, with the reference mean and SD known."""
    return np.cumsum(
        _first_alarms(_sides(allowance, limit, two_sided, lower), np.array([shift]), years)[:, 0]
    )


@lru_cache(maxsize=1024)
def false_alarm_rate(
    allowance: float,
    limit: float,
    reference_years: int | None = None,
    two_sided: bool = True,
    lower: Side | None = None,
) -> float:
    """False alarms per year, for a chart that restarts after each: 1/ARL.

    Given the number of `reference_years`, it is the mean of 1/ARL over the errors in a mean and an SD
    estimated from that many years. Without it the two are taken as known, which understates the rate.
    """
    if lower is not None:
        return sum(
            false_alarm_rate(*side, reference_years, False)
            for side in _sides(allowance, limit, two_sided, lower)
        )
    check_chart(allowance, limit)
    shifts, shift_weights, scales, scale_weights = _estimation_errors(reference_years)
    rates = [_alarm_rates(allowance * scale, limit * scale, shifts) @ shift_weights for scale in scales]
    return float((1 + two_sided) * (scale_weights @ rates))


@lru_cache(maxsize=1024)
def alarm_chance(
    allowance: float,
    limit: float,
    years: int,
    reference_years: int | None = None,
    two_sided: bool = True,
    lower: Side | None = None,
) -> float:
    """The chance of at least one false alarm in that many years. See `false_alarm_rate`."""
    sides = _sides(allowance, limit, two_sided, lower)
    shifts, shift_weights, scales, scale_weights = _estimation_errors(reference_years)
    chances = [_first_alarms([(k * s, h * s) for k, h in sides], shifts, years).sum(axis=0) for s in scales]
    return float(min(1.0, scale_weights @ chances @ shift_weights))


@lru_cache(maxsize=1024)
def choose_limit(
    allowance: float, rate: float, reference_years: int | None = None, two_sided: bool = True
) -> float:
    """The smallest limit h, to 0.01, at which false alarms per year are at most `rate`."""
    from scipy.optimize import brentq

    check_probability("false_alarm_rate", rate)

    def excess(limit: float) -> float:
        return np.log(max(false_alarm_rate(allowance, limit, reference_years, two_sided), 1e-300) / rate)

    low, high = _LIMITS[0], 2.0
    if excess(low) <= 0:
        return low
    while excess(high) > 0:
        if high == _LIMITS[1]:
            raise InputError(
                f"No limit up to {high:g} SD keeps false alarms to {rate:g} a year with an allowance of "
                f"{allowance:g}. Use more reference years, a higher rate or a larger allowance."
            )
        low, high = high, min(2 * high, _LIMITS[1])
    return float(np.ceil(100 * brentq(excess, low, high, xtol=1e-5)) / 100)


def check_chart(allowance: float, limit: float) -> None:
    """Refuse an allowance or a limit that no chart can have."""
    if not (0 <= allowance < np.inf and 0 < limit <= _LIMITS[1]):
        raise InputError(
            f"The allowance must be 0 or more and the limit above 0 and at most {_LIMITS[1]:g}, both in SDs, "
            f"not {allowance:g} and {limit:g}."
        )


def _sides(allowance: float, limit: float, two_sided: bool, lower: Side | None) -> list[Side]:
    sides = [(allowance, limit), lower or (allowance, limit)][: 1 + two_sided]
    for side in sides:
        check_chart(*side)
    return sides


@lru_cache(maxsize=256)
def _nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _transitions(allowance: float, limit: float, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each shift, the upper sum's moves between states (zero, then the nodes) and its chance of alarm."""
    from scipy.special import ndtr

    nodes, weights = (limit * x for x in _nodes(10 + int(2 * limit)))
    centre = np.append(0.0, nodes) - allowance + shifts[:, None]
    density = np.exp(-((nodes - centre[..., None]) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.concatenate([ndtr(-centre)[..., None], density * weights], axis=-1), ndtr(centre - limit)


def _alarm_rates(allowance: float, limit: float, shifts: np.ndarray) -> np.ndarray:
    """1/ARL of the upper chart: the chance that an excursion from zero ends in alarm, over its mean length.

    Unlike the equation for the ARL itself, this stays well conditioned when alarms are very rare.
    """
    moves, alarm = _transitions(allowance, limit, shifts)
    moves[..., 0] = 0
    solved = np.linalg.solve(np.eye(alarm.shape[1]) - moves, np.stack([alarm, np.ones_like(alarm)], axis=-1))
    return solved[:, 0, 0] / solved[:, 0, 1]


def _first_alarms(sides: list[Side], shifts: np.ndarray, years: int) -> np.ndarray:
    """The chance that the first alarm comes in each year, by year and shift."""
    alone = np.empty((len(sides), years, shifts.size))
    for side, own, chances in zip(sides, (shifts, -shifts), alone, strict=False):
        moves, alarm = _transitions(*side, own)
        for year in range(years):
            chances[year] = alarm[:, 0]
            alarm = (moves @ alarm[..., None])[..., 0]
    if len(sides) == 1:
        return alone[0]
    upper, lower = alone
    # A side starts afresh when the other signals, so take out the runs in which the other came first.
    upper_first, lower_first = upper.copy(), lower.copy()
    for year in range(1, years):
        upper_first[year] -= (lower_first[:year] * upper[year - 1 :: -1]).sum(axis=0)
        lower_first[year] -= (upper_first[:year] * lower[year - 1 :: -1]).sum(axis=0)
    return upper_first + lower_first


def _estimation_errors(count: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Nodes and weights for the error in the mean, N(0, 1/n), and for estimated over true SD, χ/√(n − 1)."""
    from scipy.special import chdtri

    if count is None:
        return np.zeros(1), np.ones(1), np.ones(1), np.ones(1)
    if count < FEWEST_REFERENCE_YEARS:
        raise InputError(f"A chart needs at least {FEWEST_REFERENCE_YEARS} reference years, not {count}.")
    shifts, shift_weights = hermegauss(24)
    low, high = np.sqrt(chdtri(count - 1, [1 - 1e-12, 1e-6]) / (count - 1))
    # Most false alarms come from SDs that were estimated too low, so the nodes crowd there.
    nodes, weights = _nodes(24)
    scales = low + (high - low) * nodes**2
    log_density = (count - 2) * np.log(scales) - (count - 1) * (scales**2 - 1) / 2
    weights = weights * nodes * np.exp(log_density)
    return shifts / np.sqrt(count), shift_weights / shift_weights.sum(), scales, weights / weights.sum()
