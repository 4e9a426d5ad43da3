"""One number a year: how far the indicators lie from the reference years (Petitgas, in FISBOAT 2007)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from msefish.core.errors import InputError
from msefish.core.observations import total
from msefish.monitoring.charts import CusumChart, cusum
from msefish.monitoring.medians import complete_years
from msefish.monitoring.reference import Reference, reference_mask
from msefish.monitoring.samples import is_constant


@dataclass(frozen=True)
class Distance:
    """Where the years without gaps lie on the first principal axes."""

    years: np.ndarray
    in_reference: np.ndarray
    distance: np.ndarray
    held_out: np.ndarray
    """As `distance`, but each reference year is measured against the other reference years. The years that
    define a centre lie nearer to it than new years do, even when nothing has changed."""
    scores: np.ndarray
    """By year and axis; for MFA by year, age and axis."""
    loadings: np.ndarray
    """The correlation of each indicator with each axis; for MFA, its mean over the years."""
    explained: np.ndarray
    """Each axis's share of the variance."""
    spectrum: np.ndarray | None = None
    """The same for every axis, kept or not."""
    yearly_loadings: np.ndarray | None = None
    """For MFA, the correlations by year, indicator and axis."""

    def chart(
        self, false_alarm_rate: float = 0.02, allowance: float | None = None, limit: float | None = None
    ) -> CusumChart:
        """The upper CUSUM of √held_out. A distance is skewed, and its root is nearly normal."""
        reference = self.years[self.in_reference]
        return cusum(
            self.years, np.sqrt(self.held_out), reference, false_alarm_rate, allowance, limit, two_sided=False
        )


@dataclass(frozen=True)
class ReferenceSpace:
    """The principal axes of reference years. Arrays may carry a last axis of replicates."""

    mean: np.ndarray
    scale: np.ndarray
    """1/SD, or 0 for a constant indicator."""
    axes: np.ndarray
    """By indicator and axis."""

    @classmethod
    def fit(cls, reference: np.ndarray, components: int, used: np.ndarray | None = None) -> "ReferenceSpace":
        """From values by year and indicator, of which only the `used` years count."""
        rows = np.ones_like(reference[:, :1], dtype=bool) if used is None else used[:, None]
        count = rows.sum(axis=0)
        mean = total(np.where(rows, reference, 0.0)) / np.maximum(count, 1)
        centred = np.where(rows, reference - mean, 0.0)
        sd = np.sqrt(total(centred**2) / np.maximum(count - 1, 1))
        scale = 1 / np.where(is_constant(np.where(rows, reference, np.nan)), np.inf, sd)
        _, sizes, axes = np.linalg.svd(np.moveaxis(centred * scale, (0, 1), (-2, -1)), full_matrices=False)
        # An axis along which the reference does not vary points anywhere.
        axes = (axes * (sizes > 1e-8)[..., None])[..., :components, :]
        axes = np.moveaxis(axes, (-1, -2), (0, 1))
        return cls(mean, scale, axes * leading_signs(axes))

    def scores(self, values: np.ndarray) -> np.ndarray:
        """One year's position on each axis, in SDs."""
        return total(((values - self.mean) * self.scale)[:, None] * self.axes)

    def distance(self, values: np.ndarray) -> np.ndarray:
        """One year's Euclidean distance from the centre."""
        return np.sqrt(total(self.scores(values) ** 2))


def held_out_distances(reference: np.ndarray, components: int) -> np.ndarray:
    """Each reference year's distance in the space of the other years that have no gap."""
    complete = ~np.isnan(reference).any(axis=1)
    distances = np.empty(complete.shape)
    for year in range(len(reference)):
        others = complete.copy()
        others[year] = False
        distances[year] = ReferenceSpace.fit(reference, components, others).distance(reference[year])
    return distances


def pca_distance(years: ArrayLike, values: ArrayLike, reference: Reference, components: int = 2) -> Distance:
    """Each year's distance, in SDs, from the centre of the reference years on their first principal axes.

    `values` is by year and indicator. The reference years alone set the scaling and the axes.
    """
    _check_components(components)
    time, table = complete_years(years, values)
    in_reference = reference_mask(time, reference)
    if (constant := is_constant(table[in_reference])).any():
        raise InputError(
            f"Column {constant.argmax() + 1} is constant over the reference years. Leave it out."
        )
    space = ReferenceSpace.fit(table[in_reference], components)
    scores = np.array([space.scores(year) for year in table])
    distance = np.linalg.norm(scores, axis=1)
    held_out = distance.copy()
    held_out[in_reference] = held_out_distances(table[in_reference], components)
    variances = scores[in_reference].var(axis=0, ddof=1)
    loadings, explained = space.axes * np.sqrt(variances), variances / table.shape[1]
    spectrum = np.linalg.eigvalsh(np.corrcoef(table[in_reference].T))[::-1].clip(0) / table.shape[1]
    return Distance(time.astype(int), in_reference, distance, held_out, scores, loadings, explained, spectrum)


def mfa_distance(years: ArrayLike, values: ArrayLike, reference: Reference, components: int = 2) -> Distance:
    """How far each year's pattern over ages lies from the reference pattern, summed over the ages.

    `values` is by year, age and indicator. In this multiple factor analysis (Escofier and Pagès 1994) each
    year's table is standardised over ages and divided by its first singular value. The principal axes of
    all the tables side by side give each age a position in each year.
    """
    _check_components(components)
    cube = np.asarray(values, dtype=float)
    if cube.ndim != 3 or cube.shape[1] < 3 or cube.shape[2] < 2:
        raise InputError(
            "MFA needs values by year, age and indicator, with at least 3 ages and 2 indicators."
        )
    time, rows = complete_years(years, cube.reshape(len(cube), -1))
    in_reference = reference_mask(time, reference)
    ages, indicators = cube.shape[1:]
    tables = rows.reshape(-1, ages, indicators).swapaxes(0, 1)
    standardised = (tables - tables.mean(axis=0)) / np.where(is_constant(tables), np.inf, tables.std(axis=0))
    first = np.linalg.norm(standardised, ord=2, axis=(0, 2)) / np.sqrt(ages)
    if not first.all():
        raise InputError(f"No indicator differs between the ages in {time[first.argmin()]:.0f}.")
    weighted = standardised / first[:, None]
    compromise, sizes, axes = np.linalg.svd(weighted.reshape(ages, -1), full_matrices=False)
    kept = min(components, ages - 1)
    signs = leading_signs(compromise[:, :kept])
    axes = (axes[:kept] * signs[:, None]).reshape(kept, time.size, indicators)
    scores = time.size * np.einsum("ayi,kyi->yak", weighted, axes)
    yearly = np.einsum("ayi,ak->yik", standardised, compromise[:, :kept] * signs) / np.sqrt(ages)
    by_age = _summed_over_ages(time, in_reference, scores, yearly.mean(axis=0), sizes)
    return replace(by_age, yearly_loadings=yearly)


def pooled_pca_distance(
    years: ArrayLike, values: np.ndarray, reference: Reference, components: int = 2
) -> Distance:
    """As `mfa_distance` for fewer than three ages: a PCA with a row for each age in each year."""
    time, rows = complete_years(years, values.reshape(len(values), -1))
    table = rows.reshape(-1, values.shape[2])
    standardised = (table - table.mean(axis=0)) / np.where(is_constant(table), np.inf, table.std(axis=0))
    if not standardised.any():
        raise InputError("No spatial indicator varies.")
    _, sizes, axes = np.linalg.svd(standardised / np.sqrt(len(table)), full_matrices=False)
    axes = axes[:components].T * leading_signs(axes[:components].T)
    scores = (standardised @ axes).reshape(time.size, values.shape[1], -1)
    return _summed_over_ages(time, reference_mask(time, reference), scores, axes * sizes[:components], sizes)


def _summed_over_ages(
    time: np.ndarray, in_reference: np.ndarray, scores: np.ndarray, loadings: np.ndarray, sizes: np.ndarray
) -> Distance:
    distance = np.linalg.norm(scores - scores[in_reference].mean(axis=0), axis=2).sum(axis=1)
    count, spectrum = in_reference.sum(), sizes**2 / (sizes**2).sum()
    held_out = np.where(in_reference, distance * count / (count - 1), distance)
    explained = spectrum[: scores.shape[2]]
    return Distance(time.astype(int), in_reference, distance, held_out, scores, loadings, explained, spectrum)


def leading_signs(axes: np.ndarray) -> np.ndarray:
    """The sign of each column's largest element. An axis's own sign differs between machines."""
    return np.sign(np.take_along_axis(axes, np.abs(axes).argmax(axis=0)[None], axis=0))[0]


def _check_components(components: int) -> None:
    if components < 1:
        raise InputError(f"components must be at least 1, not {components}.")
