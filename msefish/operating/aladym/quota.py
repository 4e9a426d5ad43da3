"""The efforts that take a given catch: one for all fleets, or one for each fleet's share."""

from collections.abc import Callable, Sequence

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.operating.aladym import kernels
from msefish.operating.aladym.cohorts import MonthlyCohorts, Tally, Term
from msefish.operating.aladym.fishery import FishingPeriod

CATCH = Term(kernels.CAUGHT, kernels.WEIGHT)
_PRECISION = 1e-11


def fleet_term(fleet: int, part: int = kernels.FLEET_CAUGHT) -> Term:
    """The weight of a part of one fleet's catch."""
    return Term(kernels.FLEETS + kernels.FLEET_PARTS * fleet + part, kernels.WEIGHT)


def efforts_for(
    catch: Array, cohorts: MonthlyCohorts, periods: Sequence[FishingPeriod], max_f: float, guess: Array
) -> tuple[Array, Array]:
    """The efforts that take `catch`, and where `max_f` falls short of it. All are (fleet or 1, replicate)."""
    peaks = np.array([period.full_f(1.0).max(axis=1) * period.gears.peak for period in periods])
    peak = peaks.max(axis=0) if len(catch) > 1 else total(peaks.swapaxes(0, 1)).max(axis=0)[None]
    terms = [fleet_term(fleet) for fleet in range(len(catch))] if len(catch) > 1 else [CATCH]
    tally, per_f = Tally(cohorts.traits, terms), 1 / np.where(peak > 1e-100, peak, np.inf)

    def taken_at(f: Array) -> Array:
        tally.clear()
        cohorts.copy().run_periods(periods, f * per_f, tally)
        return tally.annual

    start = np.where(guess > 0, guess, 1.0) * peak
    f, taken = _solve(taken_at, catch * (per_f > 0), start, max_f)
    return f * per_f, taken < catch * (1 - 100 * _PRECISION)


def _solve(
    taken_at: Callable[[Array], Array], catch: Array, start: Array, max_f: float
) -> tuple[Array, Array]:
    """Each fleet's F on fully selected fish that takes its catch, and the catch that it gives.

    The answer is the fixed point of F × catch / taken. That is nearly linear in F, so Broyden's (1965) method
    needs few trial years. Each replicate stops by itself.
    """
    fleets, width = catch.shape
    identity = np.eye(fleets)[..., None] * np.ones(width)
    f, inverse = _within(np.where(catch > 0, np.maximum(start, 1e-6), 0.0), max_f), identity
    moving, last = np.ones(width, dtype=bool), None
    for trial in range(300):
        taken = taken_at(f)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gap = (
                _within(
                    np.where(catch > 0, np.minimum(f * (catch / np.maximum(taken, 1e-300)), 1e100), 0.0),
                    max_f,
                )
                - f
            )
            moving &= (np.abs(gap) > _PRECISION * f).any(axis=0)
            if not moving.any():
                break
            if last is not None:
                inverse = _updated(inverse, f - last[0], last[1] - gap)
            step = _times(inverse, gap)
            # Near a cap, or past the highest catch, the estimated slope misleads. The plain step never does.
            doubtful = (
                ~(total(step * gap) > 0) | ((f + step <= 0) & (catch > 0)).any(axis=0) | (trial % 10 == 9)
            )
            inverse, step = np.where(doubtful, identity, inverse), np.where(doubtful, gap, step)
            # A catch out of reach would be approached in ever so many small steps.
            step = np.where(doubtful & (gap > 1e-6 * f) & (trial % 10 != 9), np.maximum(step, f / 4), step)
        last = f, gap
        f = np.where(moving, _within(np.where(catch > 0, f + step, 0.0), max_f), f)
    return f, taken


def _within(f: Array, max_f: float) -> Array:
    """F by fleet with the highest cut alike, so that the sum is at most `max_f`. Modest fleets keep theirs."""
    cap = np.full(f.shape[1], max_f / len(f))
    for _ in range(len(f) - 1):
        over = f > cap
        cap = np.where(over.any(axis=0), (max_f - total(f * ~over)) / np.maximum(over.sum(axis=0), 1), cap)
    return np.minimum(f, cap)


def _times(matrix: Array, vector: Array) -> Array:
    return total((matrix * vector).swapaxes(0, 1))


def _updated(inverse: Array, moved: Array, closed: Array) -> Array:
    """Broyden's update of the inverse slope, after F has `moved` and the gap has `closed` by so much."""
    expected = _times(inverse, closed)
    return inverse + (moved - expected)[:, None] * _times(inverse.swapaxes(0, 1), moved) / total(
        moved * expected
    )
