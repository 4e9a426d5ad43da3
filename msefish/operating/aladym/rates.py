"""Yearly F and Z as ALADYM 12 measures them: along one monthly cohort of each age."""

import numpy as np

from msefish.core.fields import Array
from msefish.core.observations import total
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.traits import Traits


class FollowedCohorts:
    """The cohort of each whole age that a year's rate follows, from some month to the end of December.

    For age a that is the first to be 12a + 1 months old at the start of a month. For the first age it is the year's
    first recruits. The rate is the plain mean over those months, then over the ages, and then over the sexes.
    """

    def __init__(self, stock: AladymSettings, traits: Traits, ages: tuple[int, int] | None) -> None:
        first, last = ages or stock.whole_ages
        lag, months = stock.entry_lag, np.arange(12)
        self._ages = np.zeros((last - first + 1, 12), dtype=int)
        self._weights = np.zeros((last - first + 1, 12, 2))
        self._spans = []
        for row, whole in enumerate(range(first, last + 1)):
            is_later = whole > stock.whole_ages[0]
            age = 12 * whole + 1 - stock.recruitment_age if is_later else 0
            # A cohort that reaches its age only as the year ends is taken a month early.
            start = lag + int(np.argmax(traits.life.fertile[(months - age) % 12]))
            self._ages[row] = np.clip(age + months - start, 0, traits.oldest.max())
            followed = months >= min(start, 11)
            self._weights[row] = np.outer(
                followed / followed.sum(), [whole < sex.lifespan for sex in stock.sexes]
            )
            self._spans.append(slice(age, 12 * whole + 12 + is_later - stock.recruitment_age))
        self._weights /= np.maximum(self._weights.sum(axis=(0, 1)), 1e-300)
        self.sex_weights = self._weights.any(axis=(0, 1)) / self._weights.any(axis=(0, 1)).sum()

    def by_month(self, rates: Array) -> Array:
        """Each month's part in the yearly rate, (month, ..., sex, replicate), from (..., sex, age, replicate)."""
        met = np.moveaxis(rates[..., self._ages, :], (-3, -2), (0, 1))
        return total(met * self._weights.reshape(-1, 12, *[1] * (rates.ndim - 3), 2, 1))

    def nominal_mortality(self, mortality: Array) -> Array:
        """The mean M of the whole ages, (sex, replicate), which the original takes from Z to estimate F."""
        means = np.array(
            [total(np.moveaxis(mortality[:, span], 1, 0)) / (span.stop - span.start) for span in self._spans]
        )
        return total(means * self._weights.sum(axis=1)[..., None])
