"""The super-individuals of a year class: how each grows, is fished, and shows in the survey."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from msefish.assessment.models.lensur.settings import LensurSettings
from msefish.biology.ogives import ogive
from msefish.core.fields import Array

STEPS_A_YEAR = 12


@cache
def _spread(count: int) -> tuple[Array, Array, float]:
    """Evenly spaced standard normal deviates of L∞, the share of the fish at each, and the SD within each.

    The spread within a super-individual just fills the gap to the next, which makes the fit a smooth function
    of growth. Fishing cannot take the larger fish of one first, so that spread must vanish as `count` grows.
    """
    gap = 2.7 / count**0.7
    deviates = gap * (np.arange(count) - (count - 1) / 2)
    within = min(0.5 * gap, 0.8)
    shares = np.exp(-(deviates**2) / (2 * (1 - within**2)))
    shares /= shares.sum()
    return deviates * np.sqrt((1 - within**2) / (shares @ deviates**2)), shares, within


def _shuffled(shares: Array, stride: float) -> Array:
    """Each super-individual's quantile of another trait. An irrational stride stands in for random draws."""
    order = np.argsort(np.arange(len(shares)) * stride % 1)
    return (np.cumsum(shares[order]) - shares[order] / 2)[np.argsort(order)]


class Trajectories:
    """Arrays are (row, years since entry, super-individual). `estimates` holds settings as (row,)."""

    def __init__(self, model: LensurSettings, estimates: Mapping[str, Array]) -> None:
        from scipy.special import ndtri

        self.model, self.estimates = model, estimates
        self.year = np.arange(model.lifespan)[:, None]
        deviates, self.shares, self.within = _spread(model.super_individuals)
        self.linf = self.value("growth.linf") * np.maximum(1 + model.linf_cv * deviates, 0.05)
        # Rid of any chance correlation with L∞, which would change the spread of length at age.
        rate = ndtri(_shuffled(self.shares, 5**0.5 / 2 - 0.5))
        rate -= self.shares @ rate + deviates * (self.shares @ (rate * deviates)) / (1 - self.within**2)
        self.k = self.value("growth.k") * np.exp(model.k_cv * rate / np.sqrt(self.shares @ rate**2))
        first, last = model.entry_timing
        self.entry = first + (last - first) * _shuffled(self.shares, 2**0.5)

    def length(self, time: Array) -> Array:
        """The length in mm at `time`, in years from 1 January of the year of entry."""
        age = self.model.entry_age + time - self.entry
        return self.linf * np.maximum(-np.expm1(-self.k * (age - self.value("growth.t0"))), 1e-6)

    def exposure(self, timing: float) -> Array:
        """Fishery selectivity summed over the time from 1 January, or from entry, to `timing`."""
        start = np.maximum(self.year, self.entry)
        step = np.maximum(self.year + timing - start, 0.0) / STEPS_A_YEAR
        lengths = (self.length(start + (i + 0.5) * step) for i in range(STEPS_A_YEAR))
        return step * sum(self.ogive("selectivity", length) for length in lengths)

    def unfished(self, timing: float) -> Array:
        """The share of a year class in each super-individual at `timing`, after natural deaths alone."""
        alive = self.year + timing - self.entry
        survival = np.exp(-self.value("natural_mortality") * np.maximum(alive, 0.0))
        return (alive >= 0) * survival * self.shares

    def classes(self, timing: float, edges: Array) -> Array:
        """The share of each super-individual in each length class, which is a further, last axis."""
        from scipy.special import ndtr

        length = self.length(self.year + timing)
        spread = self.within * self.model.linf_cv * length * self.value("growth.linf") / self.linf
        return np.diff(ndtr((edges - length[..., None]) / spread[..., None]))

    def seen(self, timing: float, edges: Array) -> Array:
        """What the survey catches of each super-individual by length class, per recruit and with no fishing."""
        caught = self.ogive("survey_selectivity", (edges[:-1] + edges[1:]).reshape(1, 1, -1) / 2)[:, :, None]
        return self.unfished(timing)[..., None] * self.classes(timing, edges) * caught

    def ogive(self, name: str, length: Array) -> Array:
        """One of the model's ogives at these lengths, or 1 if it has none of that name."""
        given = getattr(self.model, name)
        if given is None:
            return np.ones(length.shape)
        l50, width = self.value(f"{name}.l50"), self.value(f"{name}.range")
        if name == "maturity":
            return ogive(length, l50, width)
        return given.model_copy(update={"range": width}).selection(length, l50)

    def value(self, path: str) -> Array:
        """A setting's estimate in each row, or else its given value, as (row, 1, 1)."""
        return np.reshape(self.estimates.get(path, self.model._given(path)), (-1, 1, 1))
